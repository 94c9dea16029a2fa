"""How a kernel asks a built-in model what happens.

Each function here exists only inside kernels. Its first argument is a model's `dynamics`, a named
tuple, and the type of that picks the code when the kernel is compiled. So one kernel serves every
model, and runs as fast as if it were written for it.

A state lies on a *runway*: an array with at least one free place after the state. `play` leaves the
next state one place further along.

A model's `step` makes its next state with `moved_on`. One with events beside demand also has
`events_of` and `draw_events`. A model of a user's own is played by `own/program.py` instead.

**Arrays.** A state is a flat array of whole numbers, as long as the model's `width`. A *case* says
how the period's events other than demand turn out.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import typeof, types
from numba.extending import typeof_impl

from lostsales.model.definition import CountFields, Counts, CountsType, moved_on
from lostsales.support.arrays import Ints
from lostsales.support.jit import compiled_as, inlined
from lostsales.support.pointers import compile_as_a_slide

_NO_LIMIT = 2**63 - 1


class StockEntries(NamedTuple):
    """The `dynamics` of a user's model, which are just enough for a policy to find the position."""

    is_stock: Ints


def play(dynamics: Any, state: Ints, order: int, demand: int, case: Any) -> tuple[float, Counts]:
    """Play a period whose events beside demand turn out as in `case`.

    That is a number from 0 to `cases` - 1, or else comes from `pick_case`. Return the chance of a
    numbered case, and the period's counts. With no chance, those and the next state mean nothing.
    """
    raise NotImplementedError


def pick_case(dynamics: Any, state: Ints, order: int, demand: int, seed: Any) -> Any:
    """A case at random, from 64 bits that differ in each period."""
    raise NotImplementedError


def largest_order(dynamics: Any, state: Ints) -> int:
    """The most that can be ordered."""
    raise NotImplementedError


def position_of(dynamics: Any, state: Ints) -> int:
    """The inventory position: all stock on hand and on order."""
    raise NotImplementedError


@inlined
def _counts(lost: Any = 0, held: Any = 0, wasted: Any = 0, bought: Any = 0) -> CountFields:
    return CountFields(lost, held, wasted, bought)


typeof_impl.register(CountsType)(lambda kind, context: typeof(_counts))
compile_as_a_slide(moved_on)


def _has_events(dynamics: Any) -> bool:
    return hasattr(dynamics.instance_class, "events_of")


@cache
def _method(kind: Any, name: str) -> Callable[..., Any]:
    return inlined(getattr(kind, name))


@compiled_as(play)
def _play(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
    step = _method(dynamics.instance_class, "step")

    def without_events(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
        return 1.0, step(dynamics, state, order, demand)[1]

    if not _has_events(dynamics):
        return without_events
    events_of = _method(dynamics.instance_class, "events_of")

    def numbered(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
        chance, events = events_of(dynamics, demand, case)
        return chance, step(dynamics, state, order, demand, events)[1]

    def drawn(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
        return 1.0, step(dynamics, state, order, demand, case)[1]

    return numbered if isinstance(case, types.Integer) else drawn


@compiled_as(pick_case)
def _pick_case(dynamics: Any, state: Any, order: Any, demand: Any, seed: Any) -> Any:
    if _has_events(dynamics):
        draw = _method(dynamics.instance_class, "draw_events")
        return lambda dynamics, state, order, demand, seed: draw(dynamics, demand, seed)
    return lambda dynamics, state, order, demand, seed: 0


@compiled_as(largest_order)
def _largest_order(dynamics: Any, state: Any) -> Any:
    if "maximum_order" in dynamics.fields:
        return lambda dynamics, state: dynamics.maximum_order
    return lambda dynamics, state: _NO_LIMIT


@compiled_as(position_of)
def _position_of(dynamics: Any, state: Any) -> Any:
    def total(dynamics: Any, state: Any) -> int:
        position = 0
        for place in range(len(state)):
            position += state[place]
        return position

    def of_the_stock(dynamics: Any, state: Any) -> int:
        position = 0
        for place in range(len(state)):
            position += dynamics.is_stock[place] * state[place]
        return position

    return of_the_stock if dynamics.instance_class is StockEntries else total
