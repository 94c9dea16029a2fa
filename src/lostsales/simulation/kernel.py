"""The simulation loop."""

from typing import Any

import numpy as np

from lostsales.model.rule import Ordering, Pointer, call_rule
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel, lean_kernel

_GUIDE_BITS = 12
_GUIDE = 1 << _GUIDE_BITS  # entries in the table that starts the search for a demand
LOST, ON_HAND, ORDERS = range(3)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_GIVEN = 0  # in the table of `replay`: how many of the orders after it were handed out
_STRETCH = 512  # periods at a time: separate short loops overlap better than one long one


def sampler(beyond: Floats) -> tuple[Floats, Ints]:
    """From P(D > x) for each part of the cycle, what `_draw` reads. The last x takes the tail."""
    cdfs = 1 - beyond
    cdfs[:, -1] = np.inf
    guides = [np.searchsorted(cdf, np.arange(_GUIDE) / _GUIDE, side="right") for cdf in cdfs]
    return cdfs, np.array(guides, np.int64)


@lean_kernel
def _draw(counter: Any, cdf: Floats, guide: Ints, first: int, stride: int, demands: Ints) -> None:
    """Fill demands[first::stride] by inversion.

    The bits are SplitMix64's (Steele, Lea and Flood), whose state is a counter: one step a period.
    """
    period = np.uint64(first)
    state = counter + (period + np.uint64(1)) * _STEP
    while period < np.uint64(len(demands)):
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        uniform = np.int64(bits >> np.uint64(11)) * 2.0**-53
        demand = guide[bits >> np.uint64(64 - _GUIDE_BITS)]
        while uniform >= cdf[np.uint64(demand)]:
            demand += 1
        demands[period] = demand
        state += np.uint64(stride) * _STEP
        period += np.uint64(stride)


@inlined
def _meet(
    rule: int, table: Floats, ordering: Ordering, start: int, demands: Ints, runway: Ints
) -> int:
    """Meet `demands` from period `start`, and count the orders.

    The state slides along `runway`, and leaves each period's stock behind.
    """
    width, position, on_hand, orders = max(ordering.lead_time, 1), 0, runway[0], 0
    for place in range(width):
        position += runway[place]
    wait = -start % ordering.review_period
    review = (start + wait) // ordering.review_period % ordering.reviews
    for period in range(len(demands)):
        placed = 0
        if wait == 0:
            placed = call_rule(rule, table, ordering, runway, period, position, review)
            wait = ordering.review_period
            review = review + 1 if review + 1 < ordering.reviews else 0
        wait -= 1
        position += placed
        orders += placed > 0
        if ordering.lead_time == 0:
            on_hand, placed = on_hand + placed, 0
            runway[period] = on_hand
        sale = min(demands[period], on_hand)
        position -= sale
        runway[np.uint64(period + width)] = placed
        on_hand += runway[period + 1] - sale
        runway[period + 1] = on_hand
    return orders


@lean_kernel
def _play(
    rule: int, table: Floats, ordering: Ordering, start: int, demands: Ints, runway: Ints
) -> int:
    # Constants let the compiler make a loop for the plain model with no trace of the rules.
    if ordering.least == ordering.review_period == ordering.reviews == 1:
        return _meet(rule, table, Ordering(ordering.lead_time, 1, 1, 1, 1), 0, demands, runway)
    return _meet(rule, table, ordering, start, demands, runway)


@lean_kernel
def _tally(stocks: Ints, shortage: Floats, first: int, stride: int, totals: Floats) -> int:
    """Add up the stock and the loss in stocks[first::stride]. Return the most stock."""
    period, last, lost, held, most = np.uint64(first), len(shortage) - 1, 0.0, 0, 0
    while period < np.uint64(len(stocks)):
        # The expected loss, given the stock, has the mean of the loss and far less noise.
        lost += shortage[np.uint64(min(stocks[period], last))]
        held += stocks[period]
        most = max(most, stocks[period])
        period += np.uint64(stride)
    totals[LOST] += lost
    totals[ON_HAND] += held
    return most


@kernel
def advance(
    rule: int,
    table: Floats,
    ordering: Ordering,
    start: int,
    periods: int,
    cdfs: Floats,
    guides: Ints,
    shortages: Floats,
    states: Ints,
    streams: Any,
    totals: Floats,
) -> int:
    """Advance the runs' states, streams and totals in place. Return the most stock on hand."""
    width, parts, most_on_hand = states.shape[1], len(cdfs), 0
    demands, runway = np.empty(_STRETCH, np.int64), np.empty(_STRETCH + width, np.int64)
    for run in range(len(states)):
        for now in range(start, start + periods, _STRETCH):
            stretch = min(start + periods - now, _STRETCH)
            for first in range(min(parts, stretch)):
                part = (now + first) % parts
                _draw(streams[run], cdfs[part], guides[part], first, parts, demands[:stretch])
            streams[run] += np.uint64(stretch) * _STEP
            for place in range(width):
                runway[place] = states[run, place]
            totals[run, 0, ORDERS] += _play(rule, table, ordering, now, demands[:stretch], runway)
            for place in range(width):
                states[run, place] = runway[stretch + place]
            for first in range(min(parts, stretch)):
                part = (now + first) % parts
                most = _tally(runway[:stretch], shortages[part], first, parts, totals[run, part])
                most_on_hand = max(most_on_hand, most)
    return most_on_hand


@kernel
def one_period(
    replaying: int,
    orders: Floats,
    ordering: Ordering,
    period: int,
    cdf: Floats,
    guide: Ints,
    states: Ints,
    streams: Any,
) -> tuple[Ints, Ints]:
    """Advance each run by a period, in place. Return its stock and the demand that met it.

    `replaying` is the address of `replay`, and `orders` is its table.
    """
    width = states.shape[1]
    stocks, demands = np.empty(len(states), np.int64), np.empty(len(states), np.int64)
    demand, runway = np.empty(1, np.int64), np.empty(width + 1, np.int64)
    for run in range(len(states)):
        _draw(streams[run], cdf, guide, 0, 1, demand)
        streams[run] += _STEP
        for place in range(width):
            runway[place] = states[run, place]
        _play(replaying, orders, ordering, period, demand, runway)
        for place in range(width):
            states[run, place] = runway[place + 1]
        stocks[run], demands[run] = runway[0], demand[0]
    return stocks, demands


def replay(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    """A rule that hands out orders decided in Python."""
    table[_GIVEN] += 1
    return int(table[int(table[_GIVEN])])
