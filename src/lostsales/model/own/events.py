"""The random events of a user's model beside demand, checked and put into tables."""

import inspect
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.demand.specs import distribution
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError, TooLargeError

_NEGLIGIBLE = 1e-18  # a chance that a float cannot add to 1
_MOST_VALUES = 1 << 16  # of one random number
_MOST_ROWS, _MOST_CHANCES = 100_000, 10**7  # in the table of one event
_SLACK = 1e-9  # in the sum of chances


class EventTables(NamedTuple):
    """The *facts* of a period are its state, its order, its demand and its events, in that order.

    Event e is k with chance chances[starts[e] + strides[e] · facts + k], for k below sizes[e].
    """

    sizes: Ints
    starts: Ints
    strides: Ints
    chances: Floats


def last_value(random: Discrete) -> int:
    """A value past which both the chance and the expected excess are lost in rounding."""
    reach = 63
    while True:
        tables = random.tables(reach)
        is_past = np.maximum(tables.beyond, tables.shortage) <= _NEGLIGIBLE
        if random.greatest <= reach or is_past.any():
            return int(min(is_past.argmax() if is_past.any() else reach, random.greatest))
        if (reach := 2 * reach + 1) > _MOST_VALUES:
            raise TooLargeError(
                f"{checks.shown(random)} takes more than {_MOST_VALUES:,} values, too many for a "
                "model of your own; count in larger units, or give a pmf that ends sooner"
            )


def _chances(given: Any) -> Floats:
    """Read an event's distribution as the chances of 0, 1, 2, …"""
    if isinstance(given, list | tuple | np.ndarray) and all(map(checks.is_number, given)):
        chances = np.array(given, float)
        if not (chances >= 0).all():
            raise InputError(f"a chance is {chances.min():g}; give chances from 0 to 1")
        if abs(chances.sum() - 1) > _SLACK:
            raise InputError(
                f"the chances add up to {chances.sum():.12g}; give ones that add up to 1"
            )
        return chances / chances.sum()
    random = distribution(given)
    if not isinstance(random, Discrete) or len(random.parts) > 1:
        raise InputError(f"it is {checks.shown(random)}; give one distribution of whole numbers")
    last = last_value(random)
    return np.append(random.tables(last).pmf[:last], random.tables(last).at_least[last])


def _table(event: Any, sizes: dict[str, int]) -> tuple[list[str], Floats]:
    """The facts that an event depends on, and a row of chances for each of their values."""
    if not callable(event) or hasattr(event, "support"):  # SciPy's distributions can be called
        return [], _chances(event)[None]
    parameters = inspect.signature(event).parameters.values()
    causes = [p.name for p in parameters if p.name in sizes or p.default is p.empty]
    checks.known_keys("parameter", causes, sizes)
    count = math.prod(sizes[cause] for cause in causes)
    rows: list[Floats] = []
    for values in itertools.product(*(range(sizes[cause]) for cause in causes)):
        facts = dict(zip(causes, values, strict=True))
        with checks.inside(f"where {', '.join(f'{k} is {v}' for k, v in facts.items())}"):
            rows.append(_chances(event(**facts)))
        if count > _MOST_ROWS or count * len(rows[-1]) > _MOST_CHANCES:
            raise TooLargeError(
                f"its chances differ for {count:,} values of {' and '.join(causes)}, too many to "
                "list; lower their limits, or split it into events that each depend on less"
            )
    widest = max(map(len, rows))
    return causes, np.array([np.pad(row, (0, widest - len(row))) for row in rows])


def event_tables(events: Mapping[str, Any], sizes: Mapping[str, int]) -> EventTables:
    """Tabulate the chances of each event, for every combination of what it depends on.

    `sizes` says how many values each entry of the state, the order and the demand can take.
    """
    sizes, strides = dict(sizes), np.zeros((len(events), len(sizes) + len(events)), np.int64)
    tables = []
    for number, (name, event) in enumerate(events.items()):
        if name in sizes:
            raise InputError(f"an event is named {name!r}, which is taken; give it another name")
        with checks.inside(f"the event {name!r}"):
            causes, table = _table(event, sizes)
        stride = sizes[name] = table.shape[1]
        for cause in reversed(causes):
            strides[number, list(sizes).index(cause)] = stride
            stride *= sizes[cause]
        tables.append(table.ravel())
    starts = np.cumsum([0, *map(len, tables)])[:-1]
    own_sizes = np.array([sizes[name] for name in events], np.int64)
    return EventTables(own_sizes, starts, strides, np.concatenate([np.empty(0), *tables]))
