"""The simulation loop, for any built-in model.

A *run* is one path of the system, with its own stream of random numbers: one number a period gives
the demand, so that a seed gives the same demands under every policy. A run is played in stretches,
each in three short loops, which overlap better than one long one: draw, play, tally.

**Arrays.** `states` is runs × width, and `streams` has a counter for each run. `totals` is runs ×
parts of the demand's cycle × the columns below. The demand's tables are parts × stock.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.compiled import pick_case, play, position_of
from lostsales.model.order_function import CompiledOrdering, order_in, rules_of
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, inner_kernel, lean_kernel
from lostsales.support.pointers import Pointer, row, view
from lostsales.support.random_bits import EMPTYING_SALT, STRIDE, bits_at, uniform

# STOCK is what demand met. A user's model has what was held in its place, and more columns.
LOST, STOCK, WASTED, BOUGHT, ORDERS, COLUMNS = range(6)
_GUIDE_BITS = 12
_GUIDE = 1 << _GUIDE_BITS
_GIVEN = 0  # in the table of `replay`: how many of the orders after it were handed out
_STRETCH = 512  # periods


class Discounting(NamedTuple):
    """How a discounted cost is simulated.

    `weights` says how much each period of the cycle counts, and `emptying` is the chance that the
    system is emptied at the cycle's end.
    """

    weights: Floats
    emptying: float


class Sampler(NamedTuple):
    """The demand's tables, as kernels read them. Their last demand stands for all greater ones.

    A random number's first bits pick an entry of the guide. That is its demand, or if those bits
    do not settle it, ~d for the least demand d that they allow.
    """

    cdfs: Floats
    guides: Ints
    shortages: Floats
    discounting: Discounting | None

    @classmethod
    def of(cls, model: CheckedModel, most: int) -> Self:
        """Make a model's sampler, with tables up to at least the demand `most`."""
        tables = model.tables(most)
        cdfs = 1 - tables.beyond
        cdfs[:, -1] = np.inf
        edges, guides = np.arange(_GUIDE + 1) / _GUIDE, np.empty((len(cdfs), _GUIDE), np.int64)
        for cdf, guide in zip(cdfs, guides, strict=True):
            demands = np.searchsorted(cdf, edges[:-1], side="right")
            guide[:] = np.where(cdf[demands] >= edges[1:], demands, ~demands)
        discounting = Discounting(model.weights, model.emptying) if model.emptying else None
        return cls(cdfs, guides, np.ascontiguousarray(tables.shortage), discounting)


class Runs(NamedTuple):
    """Kernels advance these in place."""

    states: Ints
    streams: Any
    totals: Floats


class _Stretch(NamedTuple):
    """Some periods of one run from period `start`, when its stream stands at `stream`."""

    start: int
    stream: Any
    demands: Ints
    stocks: Ints  # that each demand met
    runway: Ints


def workspace(width: int) -> Ints:
    """What `advance` needs for a stretch."""
    return np.empty(3 * _STRETCH + width, np.int64)


@inlined
def _demand_at(counter: Any, cdf: Floats, guide: Ints) -> int:
    """Draw the demand that belongs to this counter, by inverting its cdf."""
    bits = bits_at(counter)
    demand = guide[bits >> np.uint64(64 - _GUIDE_BITS)]
    if demand < 0:
        demand = ~demand
        while uniform(bits) >= cdf[np.uint64(demand)]:
            demand += 1
    return demand


@inlined
def _weight(discounting: Discounting | None, period: int) -> Any:
    """Return how much a period counts.

    Without discounting it is a constant, which leaves no trace in the compiled loop.
    """
    if discounting is None:
        return 1
    return discounting.weights[period % len(discounting.weights)]


@inlined
def _is_emptied(discounting: Discounting | None, period: int, counter: Any) -> bool:
    if discounting is None:
        return False
    ends_a_cycle = (period + 1) % len(discounting.weights) == 0
    return ends_a_cycle and uniform(bits_at(counter ^ EMPTYING_SALT)) < discounting.emptying


@inner_kernel
def _draw(sampler: Sampler, stretch: _Stretch) -> None:
    demands, parts = stretch.demands, len(sampler.cdfs)
    for first in range(min(parts, len(demands))):
        part, period = (stretch.start + first) % parts, np.uint64(first)
        cdf, guide = row(sampler.cdfs, part), row(sampler.guides, part)
        counter = stretch.stream + np.uint64(first + 1) * STRIDE
        while period < np.uint64(len(demands)):
            demands[period] = _demand_at(counter, cdf, guide)
            counter += np.uint64(parts) * STRIDE
            period += np.uint64(parts)


@inner_kernel
def _play(
    dynamics: Any,
    ordering: CompiledOrdering,
    discounting: Discounting | None,
    stretch: _Stretch,
    totals: Floats,
) -> None:
    """Place the orders and meet the demands. The state moves a place along the runway each time."""
    start, stream, demands, stocks, runway = stretch
    width = len(runway) - len(demands)
    position = position_of(dynamics, view(runway, 0, width))
    _, _, review_period, reviews = rules_of(ordering)
    wait = -start % review_period
    review = (start + wait) // review_period % reviews
    wasted = bought = orders = 0
    for period in range(len(demands)):
        state, demand, order = view(runway, period, width), demands[period], 0
        if wait == 0:
            order = order_in(dynamics, ordering, state, position, review)
            wait = review_period
            review = review + 1 if review + 1 < reviews else 0
        wait -= 1
        counter = stream + np.uint64(period + 1) * STRIDE
        case = pick_case(dynamics, state, order, demand, counter)
        counts = play(dynamics, state, order, demand, case)[1]
        weight = _weight(discounting, start + period)
        wasted += weight * counts.wasted
        bought += weight * counts.bought
        orders += weight * (order > 0)
        gone = int(demand - counts.lost + counts.wasted)
        stocks[period], position = gone + counts.held, position + order - gone
        if _is_emptied(discounting, start + period, counter):
            position = 0
            for place in range(width):
                runway[period + 1 + place] = 0
    totals[WASTED] += wasted
    totals[BOUGHT] += bought
    totals[ORDERS] += orders


@inner_kernel
def _tally(sampler: Sampler, stretch: _Stretch, totals: Floats) -> int:
    """Add up the stock that each demand met, and the loss to expect. Return the most stock.

    The expected loss, given the stock, has the mean of the loss and far less noise.
    """
    stocks, parts, most = stretch.stocks, len(sampler.cdfs), 0
    for first in range(min(parts, len(stocks))):
        part, period, lost, offered = (stretch.start + first) % parts, np.uint64(first), 0.0, 0
        shortage = row(sampler.shortages, part)
        while period < np.uint64(len(stocks)):
            weight = _weight(sampler.discounting, stretch.start + np.int64(period))
            lost += weight * shortage[np.uint64(min(stocks[period], len(shortage) - 1))]
            offered += weight * stocks[period]
            most = max(most, stocks[period])
            period += np.uint64(parts)
        totals[part * COLUMNS + LOST] += lost
        totals[part * COLUMNS + STOCK] += offered
    return most


@lean_kernel
def advance(
    dynamics: Any,
    ordering: CompiledOrdering,
    sampler: Sampler,
    periods: tuple[int, int],
    runs: Runs,
    work: Ints,
) -> int:
    """Play each run from the first of `periods` up to the second. Return the most stock met."""
    states, streams, totals = runs
    (first, end), width, columns = periods, states.shape[1], totals.shape[1] * COLUMNS
    most = 0
    for run in range(len(states)):
        state, own_totals = row(states, run), view(totals, run * columns, columns)
        for start in range(first, end, _STRETCH):
            length = min(end - start, _STRETCH)
            demands, stocks = view(work, 0, length), view(work, _STRETCH, length)
            runway = view(work, 2 * _STRETCH, length + width)
            stretch = _Stretch(start, streams[run], demands, stocks, runway)
            streams[run] += np.uint64(length) * STRIDE
            for place in range(width):
                runway[place] = state[place]
            _draw(sampler, stretch)
            _play(dynamics, ordering, sampler.discounting, stretch, own_totals)
            most = max(most, _tally(sampler, stretch, own_totals))
            for place in range(width):
                state[place] = runway[length + place]
    return most


@lean_kernel
def one_period(
    dynamics: Any, sampler: Sampler, period: int, orders: Ints, runs: Runs, runway: Ints
) -> None:
    """Play one period of each run. Here `totals` gets rows: the four counts, then the demand."""
    states, streams, found = runs
    width, part = states.shape[1], period % len(sampler.cdfs)
    cdf, guide = row(sampler.cdfs, part), row(sampler.guides, part)
    for run in range(len(states)):
        streams[run] += STRIDE
        demand, state = _demand_at(streams[run], cdf, guide), view(runway, 0, width)
        for place in range(width):
            state[place] = states[run, place]
        case = pick_case(dynamics, state, orders[run], demand, streams[run])
        counts = play(dynamics, state, orders[run], demand, case)[1]
        is_emptied = _is_emptied(sampler.discounting, period, streams[run])
        for place in range(width):
            states[run, place] = 0 if is_emptied else runway[place + 1]
        found[0, run], found[1, run], found[2, run], found[3, run] = counts
        found[4, run] = demand


def replay(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    """An order function that hands out orders decided in Python."""
    table[_GIVEN] += 1
    return int(table[int(table[_GIVEN])])
