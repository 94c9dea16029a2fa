"""What a user's compiled methods reach: other methods, functions, constants and attributes."""

import dis
import inspect
import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import typeof

from lostsales.model.definition import Counts
from lostsales.support.errors import InputError
from lostsales.support.hashes import digest
from lostsales.support.user_code import place_of

NUMBERS: Any = int | float | np.number | np.bool_
_LIBRARIES = {"numpy", "scipy", "numba", "lostsales", *sys.stdlib_module_names} - {"__main__"}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for part in code.co_consts:
        if isinstance(part, CodeType):
            yield from _codes(part)


def names_in(function: Any) -> set[str]:
    """The globals and the attributes that a function names."""
    return {name for code in _codes(function.__code__) for name in code.co_names}


def attributes_read(function: Any) -> set[str]:
    """The attributes that a function reads, and the parameters that it uses more than once."""
    steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
    uses = [
        name
        for step in steps
        if "LOAD_FAST" in step.opname or "LOAD_DEREF" in step.opname
        for name in np.ravel(step.argval)
    ]
    texts = {
        step.argval
        for step in steps
        if step.opname == "LOAD_CONST" and isinstance(step.argval, str)
    }
    loaded = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    return loaded | texts | {name for name in function.__code__.co_varnames if uses.count(name) > 1}


def is_a_librarys(value: Any) -> bool:
    """Whether a module, a class or a function belongs to a library, and not to the user."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    home = home or type(value).__module__
    return home.split(".")[0] in _LIBRARIES and not home.startswith("lostsales.built_in.")


def helper_behind(value: Any) -> Any:
    """The user's function that we compile in place of this value, or None."""
    if getattr(value, "_can_compile", False):  # marked with numba.njit, but given no signature
        value = value.py_func
    if not isinstance(value, FunctionType) or is_a_librarys(value):
        return None
    with suppress(ValueError):
        if typeof(value):  # its owner has told numba how to compile it
            return None
    return value


def outer_values(function: Any) -> dict[str, Any]:
    """The globals and outer variables that a function names, also in modules and classes."""
    code, names = function.__code__, names_in(function)
    values = {
        name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())
    }
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # which is not yet set
            values[name] = cell.cell_contents
    owners = [(path, value, {id(value)}) for path, value in values.items()]
    for path, owner, outer in owners:
        if isinstance(owner, ModuleType) or (isinstance(owner, type) and not is_a_librarys(owner)):
            for name in sorted(names.intersection(dir(owner))):
                if id(value := inspect.getattr_static(owner, name, None)) not in outer:
                    values[f"{path}.{name}"] = value = getattr(value, "__func__", value)
                    owners.append((f"{path}.{name}", value, outer | {id(value)}))
    return values


class Reach:
    """All that some methods of a class reach.

    Attributes:
        functions: Those methods, and the user's methods and functions that they call.
        methods: The class's members that are called, by name.
        names: Every global and attribute that any of them names.
    """

    def __init__(self, kind: type, roots: Iterable[Any]) -> None:
        self.functions = list(dict.fromkeys(roots))
        self.methods, self.names = dict[str, Any](), set[str]()
        for function in self.functions:
            self.names |= (names := names_in(function))
            members = {name: inspect.getattr_static(kind, name, None) for name in sorted(names)}
            called = {
                name: member
                for name, member in members.items()
                if helper_behind(getattr(member, "__func__", member))
            }
            self.methods |= called
            for value in (*called.values(), *outer_values(function).values()):
                value = getattr(value, "__func__", value)
                found = getattr(value, "py_func", value)
                if (
                    isinstance(found, FunctionType)
                    and not is_a_librarys(found)
                    and found not in self.functions
                ):
                    self.functions.append(found)

    def require_no_draws(self) -> None:
        """A step that drew its own random numbers would give a wrong cost that looked exact."""
        for function in self.functions:
            for value in outer_values(function).values():
                owner = getattr(value, "__self__", value)  # as after `from random import randint`
                is_generator = isinstance(
                    owner, random.Random | np.random.RandomState | np.random.Generator
                )
                if (
                    is_generator
                    or value is np.random
                    or value is random
                    or "random" in names_in(function)
                ):
                    raise InputError(
                        f"{place_of(function)}{function.__name__} draws random numbers of its own, "
                        "whose chances cannot be "
                        "known; list them in `events`, and take each as a parameter of step"
                    )

    def fingerprint(self) -> tuple[str, bool]:
        """Hash the code and the constants in it. Say whether another process could trust that."""
        unknown: list[Any] = []

        def spelt(value: Any) -> Any:
            value = getattr(value, "py_func", value)
            if (
                value is None
                or value is Ellipsis
                or isinstance(value, NUMBERS | str | bytes | complex)
            ):
                return repr(value)
            if isinstance(value, tuple | frozenset):
                parts = list(map(spelt, value))
                return [
                    getattr(value, "_fields", ""),
                    parts if isinstance(value, tuple) else sorted(map(str, parts)),
                ]
            if isinstance(value, np.ndarray) and value.dtype != object:
                return [str(value.dtype), value.shape, value.tobytes().hex()]
            if isinstance(value, CodeType):
                names = (value.co_names, value.co_varnames, value.co_freevars, value.co_argcount)
                return [
                    value.co_code.hex(),
                    value.co_exceptiontable.hex(),
                    names,
                    spelt(value.co_consts),
                ]
            if helper_behind(value) in self.functions:
                return self.functions.index(value)
            if isinstance(value, ModuleType | type):  # whose members that matter are spelt too
                return [value.__name__, getattr(value, "_fields", "")]
            if value is Counts or (
                callable(value) and is_a_librarys(value) and hasattr(value, "__name__")
            ):
                return f"{getattr(value, '__module__', '')}.{value.__name__}"
            unknown.append(value)
            return repr(value)

        parts = [
            [
                spelt(f.__code__),
                spelt(f.__defaults__),
                {k: spelt(v) for k, v in outer_values(f).items()},
            ]
            for f in self.functions
        ]
        methods = {
            name: [type(m).__name__, spelt(getattr(m, "__func__", m))]
            for name, m in self.methods.items()
        }
        return digest(sys.version, parts, methods), not unknown
