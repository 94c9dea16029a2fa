"""The random number generators that a user's function can reach, to see whether it draws."""

import functools
import inspect
import pickle
import random
import sys
import types
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

_MOST_OBJECTS = 5000
# Names in a function's code that make random numbers from a source with no state to watch.
_FRESH = {"default_rng", "RandomState", "SystemRandom", "urandom", "secrets", "uuid4"}


class _Generator(NamedTuple):
    state: Callable[[], Any]
    rewind: Callable[[Any], Any]


class Generators:
    """The global generators, and those among a function's variables and attributes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.unwatched = False  # whether the function seems to have a source that is not here
        self._found = [
            _Generator(random.getstate, random.setstate),
            _Generator(np.random.get_state, np.random.set_state),
        ]
        if torch := sys.modules.get("torch"):
            self._found.append(
                _Generator(
                    lambda: torch.get_rng_state().numpy(),
                    lambda state: torch.set_rng_state(torch.from_numpy(state)),
                )
            )
        for thing in _reachable(function):
            self._adopt(thing)

    def _adopt(self, thing: Any) -> None:
        if isinstance(thing, random.SystemRandom):
            self.unwatched = True
        elif isinstance(thing, types.CodeType):
            self.unwatched |= not _FRESH.isdisjoint(thing.co_names)
        elif isinstance(thing, random.Random):
            self._found.append(_Generator(thing.getstate, thing.setstate))
        elif isinstance(thing, np.random.RandomState):
            self._found.append(_Generator(thing.get_state, thing.set_state))
        elif isinstance(thing, np.random.Generator):
            bits = thing.bit_generator
            rewind = functools.partial(setattr, bits, "state")
            self._found.append(_Generator(lambda: bits.state, rewind))

    def states(self) -> list[Any]:
        """Where each generator stands."""
        return [generator.state() for generator in self._found]

    def rewind(self, states: list[Any]) -> None:
        """Put each generator back where it stood."""
        for generator, state in zip(self._found, states, strict=True):
            generator.rewind(state)

    def moved_since(self, states: list[Any]) -> bool:
        """Whether any number was drawn."""
        return pickle.dumps(self.states()) != pickle.dumps(states)


def _reachable(function: Any) -> Iterator[Any]:
    """What a function refers to, nearest first."""
    waiting, seen = deque([function]), {id(function): function}
    while waiting:
        yield (thing := waiting.popleft())
        for part in _parts(thing):
            plain = isinstance(part, int | float | str | bytes | np.ndarray | np.generic)
            if len(seen) < _MOST_OBJECTS and not plain and id(part) not in seen:
                seen[id(part)] = part
                waiting.append(part)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, types.FunctionType):
        if _is_from_a_library(thing):
            return []
        codes = _codes(thing.__code__)
        names = {name for code in codes for name in code.co_names}
        used = [thing.__globals__[name] for name in names & thing.__globals__.keys()]
        # As in `settings.rng`, where settings is a module.
        modules = [vars(part) for part in used if isinstance(part, types.ModuleType)]
        used += [module[name] for module in modules for name in names & module.keys()]
        defaults = (thing.__defaults__, thing.__kwdefaults__)
        return [*codes, *used, *(thing.__closure__ or ()), *defaults, vars(thing)]
    if isinstance(thing, types.CellType):
        return [thing.cell_contents] if thing != types.CellType() else []
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, dict | list | tuple):
        few = len(thing) <= 200  # a large one is a table of orders
        return list(thing.values() if isinstance(thing, dict) else thing) if few else []
    if inspect.isroutine(thing):
        return [getattr(thing, name, None) for name in ("__self__", "__func__", "__wrapped__")]
    if isinstance(thing, types.ModuleType):
        return []
    attributes = getattr(thing, "__dict__", {})
    return [*attributes.values(), *([] if isinstance(thing, type) else [type(thing)])]


def _codes(code: types.CodeType) -> list[types.CodeType]:
    inner = [part for part in code.co_consts if isinstance(part, types.CodeType)]
    return [code, *(nested for part in inner for nested in _codes(part))]


def _is_from_a_library(function: types.FunctionType) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package in ("lostsales", "numpy", "scipy", "pandas", *sys.stdlib_module_names)
