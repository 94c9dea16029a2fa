"""The functions of `compiled` for a model of a user's own. They trust nothing that it returns.

A *case* numbers the outcomes of the period's events, as digits do a number: the first event is case
% sizes[0], and so on.

**Arrays.** A period's *facts* are one flat array: the state, the order, the demand, and then each
event. `events.chances` is flat too. An event's chances start at its entry of `starts`, plus the
facts times its row of `strides`, which is events × facts. `limits` and `is_stock` have an entry for
each entry of a state.
"""

from collections import namedtuple
from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from lostsales.model.compiled import largest_order, pick_case, play, position_of
from lostsales.model.definition import Counts
from lostsales.model.own.events import EventTables
from lostsales.support.arrays import Ints
from lostsales.support.jit import compiled_as, inlined, inner_kernel, lean_kernel
from lostsales.support.pointers import view
from lostsales.support.random_bits import EVENTS_SALT, STRIDE, bits_at, uniform

_CAREFUL = {"_nrt": True, "boundscheck": True, "error_model": "python", "forceinline": False}
_CLASSES: dict[Any, Any] = {}
_SERIAL = count()


class OwnDynamics(NamedTuple):
    """What kernels know of a user's model.

    `attributes` is the `self` that the model's methods get. Its class holds those methods,
    compiled.
    """

    attributes: Any
    limits: Ints
    is_stock: Ints
    maximum_order: int
    events: EventTables
    witness: Ints  # gets the facts of a period that went wrong, for Python to say why


class WrongStepError(Exception):
    """`step` failed on the witness's facts."""


class WrongLimitError(Exception):
    """`largest_order` failed in the witness's state."""


def as_attributes(values: Mapping[str, Any], methods: tuple[Any, Any], events: int) -> Any:
    """A named tuple of these values, whose class carries a `step` and a `largest_order`."""
    # numba fixes a global's value when it compiles, so a changed one needs a new compilation.
    key = (tuple(values), methods, events, *map(_as_key, methods))
    if key not in _CLASSES:
        name = f"Attributes{next(_SERIAL)}"  # numba tells named tuples apart by their names
        kind = cast(Any, namedtuple)(name, values, module="a user's")
        step, largest = (inner_kernel(method, **_CAREFUL) for method in methods)
        # numba cannot unpack arguments within a `try`, so this does it.
        spread = inner_kernel(lambda own, state, rest: step(own, state, *rest), **_CAREFUL)
        kind.methods_ = (spread, largest, events)
        _CLASSES[key] = kind
    return _CLASSES[key](**values)


def outer_values(function: Any) -> dict[str, Any]:
    """The globals and enclosing variables that a function names. An attribute's name has None."""
    code, cells = function.__code__, function.__closure__ or ()
    values = {name: function.__globals__.get(name) for name in code.co_names}
    return values | {n: cell.cell_contents for n, cell in zip(code.co_freevars, cells, strict=True)}


def _as_key(function: Any) -> tuple[Any, ...]:
    values = outer_values(function).values()
    return tuple(v.tobytes() if isinstance(v, np.ndarray) else repr(v) for v in values)


def _is_own(dynamics: Any) -> bool:
    return dynamics.instance_class is OwnDynamics


@inlined
def _facts(events: EventTables, state: Ints, order: int, demand: int) -> Ints:
    facts = np.zeros(events.strides.shape[1], np.int64)
    for place in range(len(state)):
        facts[place] = state[place]
    facts[len(state)], facts[len(state) + 1] = order, demand
    return facts


@inlined
def _testify(witness: Ints, facts: Ints) -> None:
    for place in range(len(facts)):
        witness[place] = facts[place]


@inlined
def _first_chance(events: EventTables, event: int, facts: Ints) -> int:
    place = events.starts[event]
    for fact in range(len(facts)):
        place += events.strides[event, fact] * facts[fact]
    return place


@inlined
def _put_next(entries: Any, limits: Ints, following: Ints) -> bool:
    """Say whether the entries make a state."""
    is_a_state = len(entries) == len(limits)
    for place in range(len(limits) if is_a_state else 0):
        following[place] = entries[place]
        is_a_state &= 0 <= entries[place] <= limits[place] and entries[place] == following[place]
    return is_a_state


@compiled_as(pick_case, _nrt=True)
def _pick_case(dynamics: Any, state: Any, order: Any, demand: Any, seed: Any) -> Any:
    def by_inversion(dynamics: Any, state: Any, order: Any, demand: Any, seed: Any) -> int:
        events, counter = dynamics.events, bits_at(seed ^ EVENTS_SALT)
        facts, case, digit = _facts(events, state, order, demand), 0, 1
        for event, size in enumerate(events.sizes):
            counter += STRIDE
            first, left, value = _first_chance(events, event, facts), uniform(bits_at(counter)), 0
            for candidate in range(size):
                if left >= 0 and events.chances[first + candidate] > 0:
                    value, left = candidate, left - events.chances[first + candidate]
            facts[len(state) + 2 + event] = value
            case, digit = case + digit * value, digit * size
        return case

    return by_inversion if _is_own(dynamics) else None


@compiled_as(play, _nrt=True, forceinline=False)
def _play(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
    if not _is_own(dynamics):
        return None
    step, _, event_count = dynamics[0].instance_class.methods_
    given = 2 + event_count

    def checked(dynamics: Any, state: Any, order: Any, demand: Any, case: Any) -> Any:
        events, width, chance = dynamics.events, len(state), 1.0
        facts = _facts(events, state, order, demand)
        for event, size in enumerate(events.sizes):
            case, value = divmod(case, size)
            chance *= events.chances[_first_chance(events, event, facts) + value]
            facts[width + 2 + event] = value
        if chance == 0:
            return 0.0, Counts(0.0, 0.0, 0.0, 0.0)
        arguments, is_right = to_fixed_tuple(view(facts, width, given), given), True
        try:
            following, found = step(dynamics.attributes, state.copy(), arguments)
        except Exception:
            is_right = False
        if is_right:
            is_right = _put_next(np.asarray(following), dynamics.limits, view(state, 1, width))
        counts = Counts(1.0 * found.lost, 1.0 * found.held, 1.0 * found.wasted, 1.0 * found.bought)
        for amount in counts:
            is_right &= 0 <= amount < np.inf
        if not is_right:
            _testify(dynamics.witness, facts)
            raise WrongStepError
        return chance, counts

    return checked


@compiled_as(largest_order, _nrt=True, forceinline=False)
def _largest_order(dynamics: Any, state: Any) -> Any:
    if not _is_own(dynamics):
        return None
    largest = dynamics[0].instance_class.methods_[1]

    def checked(dynamics: Any, state: Any) -> int:
        try:
            most = largest(dynamics.attributes, state.copy())
        except Exception:
            most = -1
        if not most >= 0:
            _testify(dynamics.witness, state)
            raise WrongLimitError
        return int(min(most, dynamics.maximum_order))

    return checked


@compiled_as(position_of)
def _position_of(dynamics: Any, state: Any) -> Any:
    def total(dynamics: Any, state: Any) -> int:
        position = 0
        for place in range(len(state)):
            position += dynamics.is_stock[place] * state[place]
        return position

    return total if _is_own(dynamics) else None


@lean_kernel
def fill_largest_orders(dynamics: Any, states: Ints, found: Ints) -> None:
    """Put the largest order for each row of `states` into `found`."""
    for number in range(len(states)):
        found[number] = largest_order(dynamics, states[number])
