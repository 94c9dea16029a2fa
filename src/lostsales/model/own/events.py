"""The random events of a user's model, checked and put into tables."""

import inspect
import math
from collections.abc import Container, Mapping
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


class Event(NamedTuple):
    """`chances` has an axis for each of the `causes` on which it depends, and then its values."""

    causes: tuple[str, ...]
    chances: Floats


class EventTables(NamedTuple):
    """All events in flat arrays, for kernels. `Period` says what *facts* are.

    Event e has sizes[e] values. Its row starts at starts[e] + Σ stride · facts[place], over the
    pairs of a place and a stride in causes[e], up to the first stride of 0. Each row ends with one
    more 0.

    Attributes:
        chances, at_least, excess: At k in a row: P(X = k), P(X ≥ k) and E[(X - k)⁺].
        runs: At k: how many values from k on have a chance above 0, with no gap.
    """

    sizes: Ints
    starts: Ints
    causes: Ints
    chances: Floats
    at_least: Floats
    excess: Floats
    runs: Ints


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


def is_a_function(event: Any) -> bool:
    """Whether a function gives an event's chances. SciPy's distributions are callable too."""
    return callable(event) and not hasattr(event, "support")


def causes_of(event: Any, known: Container[str]) -> list[str]:
    """The names on which an event's chances depend."""
    parameters = inspect.signature(event).parameters.values() if is_a_function(event) else ()
    return [p.name for p in parameters if p.name in known or p.default is p.empty]


def read_event(event: Any, ranges: Mapping[str, range]) -> Event:
    """Tabulate an event's chances. `ranges` has the values of all that it may depend on."""
    if not is_a_function(event):
        return Event((), _chances(event))
    checks.known_keys("parameter", causes := causes_of(event, ranges), ranges)
    shape = [len(ranges[cause]) for cause in causes]
    rows: list[Floats] = []
    for place in range(count := math.prod(shape)):
        places: Any = np.unravel_index(place, shape) if count <= _MOST_ROWS else [0] * len(shape)
        facts = {cause: ranges[cause][k] for cause, k in zip(causes, places, strict=True)}
        with checks.inside(f"where {', '.join(f'{k} is {v}' for k, v in facts.items())}"):
            rows.append(_chances(event(**facts)))
        if count > _MOST_ROWS or count * len(rows[-1]) > _MOST_CHANCES:
            raise TooLargeError(
                f"its chances differ for {count:,} values of {' and '.join(causes)}, too many to "
                "list; lower their limits, or split it into events that each depend on less"
            )
    return Event(tuple(causes), _stacked(rows).reshape(*shape, -1))


def demand_event(demand: Discrete, part: str) -> Event:
    """A demand as an event, which depends on the fact `part` if it is a cycle."""
    rows = _stacked(list(map(_chances, demand.parts)))
    return Event((part,), rows) if len(rows) > 1 else Event((), rows[0])


def _stacked(rows: list[Floats]) -> Floats:
    table = np.zeros((len(rows), max(map(len, rows))))
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table


def event_tables(events: list[Event], ranges: Mapping[str, range]) -> EventTables:
    """Lay the events out for kernels. `ranges` has every fact, in order."""
    causes = np.zeros((len(events), 1 + max(len(event.causes) for event in events), 2), np.int64)
    sizes, starts, tables = [], [], list[Any]()
    for number, (names, chances) in enumerate(events):
        sizes.append(size := chances.shape[-1])
        start, stride = sum(table[0].size for table in tables), size + 1
        for place, name in enumerate(reversed(names)):
            causes[number, place] = list(ranges).index(name), stride
            start, stride = start - stride * ranges[name].start, stride * len(ranges[name])
        starts.append(start)
        tables.append(_sums(np.pad(chances.reshape(-1, size), ((0, 0), (0, 1)))))
    flat = (np.concatenate([table.ravel() for table in kind]) for kind in zip(*tables, strict=True))
    return EventTables(np.array(sizes), np.array(starts), causes, *flat)


def _sums(chances: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    def from_the_end(values: Any, ufunc: Any = np.add) -> Any:
        return ufunc.accumulate(values[:, ::-1], axis=1)[:, ::-1]

    at_least, values = from_the_end(chances), np.arange(chances.shape[1])
    excess = np.pad(from_the_end(at_least)[:, 1:], ((0, 0), (0, 1)))
    gaps = from_the_end(np.where(chances > 0, values[-1], values), np.minimum)
    return chances, at_least, excess, gaps - values
