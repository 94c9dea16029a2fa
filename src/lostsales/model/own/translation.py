"""Compile a user's methods with numba, which by itself would take neither `self` nor helpers.

A pass over numba's own form of each function puts compiled versions in the place of the user's
helpers and methods. It also replaces `Counts`, so that it takes the model's own names, and
`np.append`, so that moving a pipeline on takes no memory from the heap.

**Arrays.** `self` is a named tuple of the model's numbers. Its `room_` is a flat array on the
stack, whose first entry says how much of it is taken.
"""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from itertools import count
from types import ModuleType
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.untyped_passes import InlineClosureLikes

from lostsales.model.definition import Counts
from lostsales.model.own.source import helper_behind, is_a_librarys
from lostsales.support.jit import compiled_as, inlined, inner_kernel
from lostsales.support.linking import LinkingCompiler
from lostsales.support.pointers import view

_SERIAL = count()


def named_tuple(fields: Sequence[str]) -> Any:
    """Make a class with a name of its own, by which numba tells it from all others."""
    return cast(Any, namedtuple)(f"Fields{next(_SERIAL)}", fields, rename=True)


def _append(own: Any, array: Any, value: Any) -> Any:
    raise NotImplementedError


@compiled_as(_append, _nrt=True)
def _append_for(own: Any, array: Any, value: Any) -> Any:
    def on_the_stack(own: Any, array: Any, value: Any) -> Any:
        room, size = own.room_, len(array) + 1
        taken = room[0]
        room[0] = taken + size
        longer = view(room, taken, size) if taken + size <= len(room) else np.empty(size, np.int64)
        for place in range(size - 1):
            longer[place] = array[place]
        longer[size - 1] = value
        return longer

    is_flat = isinstance(array, types.Array) and array.ndim == 1 and array.dtype == types.int64
    if is_flat and types.unliteral(value) == types.int64:
        return on_the_stack
    return lambda own, array, value: np.append(array, value)


@inlined
def _append_to(own: Any, array: Any, value: Any) -> Any:
    return _append(own, array, value)


class Translator:
    """Compiles the functions of one model, which has these `methods` and names for `Counts`."""

    def __init__(self, methods: Mapping[str, Any], count_names: Sequence[str]) -> None:
        self._methods, self._compiled = methods, dict[Any, Any]()
        self._compiler = type("Compiler", (_UsersCompiler,), {"translator": self})
        # All are floats, so that a step's branches return one type. The names are identifiers.
        scope = {"Fields": named_tuple(count_names)}
        defaults, floats = (
            ", ".join(f"{n}=0" for n in count_names),
            ", ".join(f"1.0 * {n}" for n in count_names),
        )
        self._counts = inlined(eval(f"lambda {defaults}: Fields({floats})", scope))

    def compiled(self, function: Any) -> Any:
        """The function, for other compiled code to call. A bad index or a division by 0 raises."""
        if function not in self._compiled:
            options = {
                "_nrt": True,
                "boundscheck": True,
                "error_model": "python",
                "forceinline": True,
            }
            self._compiled[function] = inner_kernel(
                function, pipeline_class=self._compiler, **options
            )
        return self._compiled[function]

    def translate(self, code: Any) -> None:
        """Change a function's intermediate form in place."""
        assignments = [one for block in code.blocks.values() for one in block.find_insts(ir.Assign)]
        is_method = "self" in code.arg_names[:1] or code.func_id.func in self._methods.values()
        first = (
            a.target for a in assignments if isinstance(a.value, ir.Arg) and a.value.index == 0
        )
        own = next(first, None) if is_method else None
        calls = {
            a.value.func.name: a.value for a in assignments if getattr(a.value, "op", "") == "call"
        }
        changes = [
            (a, self._stand_in(code, a.value, own, calls.get(a.target.name))) for a in assignments
        ]
        for assignment, (function, takes_self) in changes:
            if function is not None:
                assignment.value = ir.Global(function.__name__, function, assignment.loc)
            if takes_self:
                call = calls[assignment.target.name]
                call.args = [own, *call.args]
        code._definitions = build_definitions(code.blocks)

    def _stand_in(self, code: Any, expression: Any, own: Any, call: Any) -> tuple[Any, bool]:
        """What replaces an expression, or None; and whether its call has to be given `self`."""
        if getattr(expression, "op", "") == "getattr" and own and expression.value.name == own.name:
            member = self._methods.get(expression.attr)
            function = member and self.compiled(helper_behind(getattr(member, "__func__", member)))
            return function, bool(member and call) and not isinstance(member, staticmethod)
        value = _constant(code, expression)
        if (
            value is np.append
            and own is not None
            and call is not None
            and len(call.args) == 2
            and not call.kws
        ):
            return _append_to, True
        if value is Counts:
            return self._counts, False
        return (helper := helper_behind(value)) and self.compiled(helper), False


def _constant(code: Any, expression: Any) -> Any:
    """The value of a global, or of a member of a global module or class. Otherwise None."""
    if isinstance(expression, ir.Global | ir.FreeVar):
        return expression.value
    if getattr(expression, "op", "") == "getattr":
        owner = _constant(code, guard(get_definition, code, expression.value))
        if isinstance(owner, ModuleType) or (isinstance(owner, type) and not is_a_librarys(owner)):
            return getattr(owner, expression.attr, None)
    return None


@register_pass(mutates_CFG=False, analysis_only=False)
class _Translation(FunctionPass):
    _name = "lostsales_translation"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        state.pipeline.translator.translate(state.func_ir)
        return True


class _UsersCompiler(LinkingCompiler):
    translator: Translator

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Translation, InlineClosureLikes)
        passes.finalize()
        return [passes]
