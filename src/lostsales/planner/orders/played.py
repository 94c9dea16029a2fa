"""An order's window where stock may expire, or lead times vary: played out in scenarios.

Every plan has the same scenarios. Each random number of a scenario, such as one period's demand, is
one of SCENARIOS equally likely values, and takes each of them in exactly one scenario. They are
paired so that no two numbers are correlated.

A scenario is played once until the order arrives. For each order that is tried, it is then played
through the window, which ends when a later order arrives, and on until all that was there has sold
or expired. Meanwhile later deliveries keep the shelf about as full as this one leaves it.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lostsales.planner.orders.chances import Chances, grid_step
from lostsales.planner.orders.selling import (
    COLUMNS,
    EXPIRES,
    MOMENT,
    UNITS,
    WASTED,
    on_shelf,
    put,
    sell,
)
from lostsales.planner.orders.window import Item, Outcome, demand_between, demand_of
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import also_in_kernels, inlined, inlined_lean, inner_kernel

SCENARIOS = 512
_NUMBERS = 128  # past so many, a scenario's random numbers are those of another scenario
_SEED = 158  # of 200, it gave sums of normal demands the truest tails
_SCORES = np.array([NormalDist().inv_cdf((k + 0.5) / SCENARIOS) for k in range(SCENARIOS)])
_FINE_STEPS, _COARSE_STEPS = 16, 12  # after the window: so many periods, then so many strides
_LEAST_WHOLE_SD = 0.4  # periods
_HELD_BACK = 0.5  # of later deliveries, where each would bury all older stock
_LONGEST = 5000.0  # periods that any stock is followed for


def _uncorrelated_ranks() -> Ints:
    normals = np.random.default_rng(_SEED).standard_normal((SCENARIOS, _NUMBERS))
    orthogonal = np.linalg.qr(np.column_stack([np.ones(SCENARIOS), normals]))[0][:, 1:]
    return np.ascontiguousarray(orthogonal.T.argsort(axis=1).argsort(axis=1), np.int16)


_RANKS = _uncorrelated_ranks()


class ItemStock(NamedTuple):
    """One item's part of a `DatedStock`."""

    on_hand: float
    arriving: Floats
    delay: float
    lots: Floats
    expiries: Floats


class _Steps(NamedTuple):
    """Time from edges[k] to edges[k + 1] has rates[scenario, k] of demand a period."""

    edges: Floats
    rates: Floats


class _Draws(NamedTuple):
    """All lead times; and room for a scenario's, of the orders to come and of the open ones."""

    times: Floats
    drawn: Floats
    ranks: Ints


class PlayedWindow(NamedTuple):
    """The first four fields are as in `Window`. The arrays are by scenario.

    Attributes:
        shelves: Each as the order finds it, in its first `counts` rows. The order's own row is
            `own`, and the last stands for all later deliveries.
        starts, ends: Of the window.
        scale: From a sum over the scenarios to a mean over a window as long as a review period.
    """

    on_arrival: float
    position: float
    wanted: float
    spare: float
    shelves: Floats
    counts: Ints
    own: Ints
    starts: Floats
    ends: Floats
    steps: _Steps
    scale: float
    item: Item


@inlined
def _rank(scenario: int, number: int) -> int:
    """Which of its values the scenario's random number of this count takes."""
    return _RANKS[number % _NUMBERS, (scenario + number // _NUMBERS) % SCENARIOS]


@also_in_kernels
def lead_time_at(mean: float, deviation: float, rank: int) -> float:
    """One of SCENARIOS equally likely lead times, from short to long. They are lognormal.

    Where they spread over several periods they are whole ones, from 1 up. Rounding then adds up
    to a twelfth to the variance, and is allowed for.
    """
    if deviation == 0:
        return mean
    is_whole = deviation >= _LEAST_WHOLE_SD and mean >= 1 + _LEAST_WHOLE_SD**2
    least = 0.5 if is_whole else 0.0
    rounding = min(1 / 12, deviation**2 / 6) if is_whole else 0.0
    variance = (deviation**2 - rounding) / max(mean - least, MOMENT) ** 2
    spread = math.sqrt(math.log1p(variance))
    time = least + (mean - least) * math.exp(spread * _SCORES[rank] - spread**2 / 2)
    return (time + 0.5) // 1 if is_whole else time


@inner_kernel
def _slice_means(chances: Chances, found: Floats) -> None:
    """The means of equally likely slices of a distribution, from low to high."""
    place, left = 0, chances.of[0] * SCENARIOS
    for rank in range(SCENARIOS):
        needed, total = 1.0, 0.0
        while left < needed and place + 1 < len(chances.of):
            needed, total = needed - left, total + left * place
            place, left = place + 1, chances.of[place + 1] * SCENARIOS
        found[rank], left = chances.low + chances.step * (total + needed * place), left - needed


@inner_kernel
def _steps_for(item: Item, latest_end: float, last_expiry: float) -> _Steps:
    fine = math.ceil(max(latest_end, min(last_expiry, latest_end + _FINE_STEPS)))
    count = fine + (_COARSE_STEPS if last_expiry > fine else 0)
    steps = _Steps(np.empty(count + 1), np.empty((SCENARIOS, count)))
    for k in range(count + 1):
        steps.edges[k] = min(k, fine) + max(k - fine, 0) * (last_expiry - fine) / _COARSE_STEPS
    values = np.empty(SCENARIOS)
    for k in range(count):
        length = steps.edges[k + 1] - steps.edges[k]
        mean = demand_between(item.means, steps.edges[k], steps.edges[k + 1])
        _slice_means(demand_of(item, mean, length, grid_step(mean, item.dispersion, 1.0)), values)
        for scenario in range(SCENARIOS):
            steps.rates[scenario, k] = values[_rank(scenario, k)] / length
    return steps


@inlined_lean
def _put_stock(shelf: Floats, item: Item, stock: ItemStock, times: Floats, ranks: Ints) -> int:
    """Lay out the lots and the open orders, and return their count. Undated stock is fresh.

    Where lead times vary, an open order takes one that it has not outlived yet.
    """
    count, undated = 0, stock.on_hand
    for lot in range(len(stock.lots)):
        if stock.lots[lot] > 0:
            put(shelf, count, stock.lots[lot], -1.0, stock.expiries[lot])
            count, undated = count + 1, undated - stock.lots[lot]
    put(shelf, count, max(undated, 0.0), -1.0, item.shelf_life)
    count += 1
    for period in range(len(stock.arriving)):
        if stock.arriving[period] > 0:
            arrives = period + stock.delay
            if item.lead_time_sd > 0 and arrives > 0:
                age = item.lead_time - arrives
                passed = min(int(np.searchsorted(times, age + MOMENT)), SCENARIOS - 1)
                rank = passed + ranks[period] * (SCENARIOS - passed) // SCENARIOS
                arrives = max(times[rank] - age, 0.0)
            put(shelf, count, stock.arriving[period], arrives, arrives + item.shelf_life)
            count += 1
    return count


@inlined_lean
def _put_orders(shelf: Floats, count: int, item: Item, times: Floats) -> tuple[int, int, float]:
    """Add this order, and any later ones that overtake it. `times` has each one's lead time.

    Return the count of rows, this order's row, and when the first order after it arrives.
    """
    start, end = times[0], np.inf
    for later in range(1, len(times)):
        placed = later * item.review_period
        arrives = placed + times[later]
        if arrives > start + MOMENT:
            end = min(end, arrives)
        else:
            due = placed + item.lead_time
            units = demand_between(item.means, due, due + item.review_period)
            units = (units / item.least + 0.5) // 1 * item.least
            put(shelf, count, units, arrives, arrives + item.shelf_life)
            count += 1
    return count + 1, put(shelf, count, 0.0, start, start + item.shelf_life), end


@inlined_lean
def _without_empty_rows(shelf: Floats, count: int, own: int) -> tuple[int, int]:
    """Return the new count, and the order's new row."""
    kept, moved = 0, own
    for row in range(count):
        if shelf[row, UNITS] > 0 or row == own:
            moved = kept if row == own else moved
            for column in range(COLUMNS):
                shelf[kept, column] = shelf[row, column]
            kept += 1
    return kept, moved


@inlined_lean
def _play_until_arrival(
    window: PlayedWindow, stock: ItemStock, draws: _Draws
) -> tuple[float, float]:
    """Fill in the window's arrays. Return the stock to expect on arrival, and with all to come."""
    item, (times, drawn, ranks) = window.item, draws
    on_arrival = position = 0.0
    for scenario in range(SCENARIOS):
        shelf, first = (
            window.shelves[scenario],
            len(window.steps.edges),
        )  # after the demands' numbers
        for order in range(len(drawn)):
            drawn[order] = times[_rank(scenario, first + order)]
        for period in range(len(ranks) if item.lead_time_sd else 0):
            ranks[period] = _rank(scenario, first + len(drawn) + period)
        count = _put_stock(shelf, item, stock, times, ranks)
        count, own, end = _put_orders(shelf, count, item, drawn)
        for period in range(math.ceil(drawn[0] - MOMENT)):
            rate, until = window.steps.rates[scenario, period], min(period + 1.0, drawn[0])
            sell(shelf[:count], 1.0 * period, until, rate, item.freshest)
        count, window.own[scenario] = _without_empty_rows(shelf, count, own)
        on_arrival += on_shelf(shelf[:count], drawn[0] + 2 * MOMENT)
        position += on_shelf(shelf[:count], np.inf)
        put(shelf[count:], 0, 0.0, end, np.inf)
        window.counts[scenario], window.starts[scenario] = count + 1, drawn[0]
        window.ends[scenario] = end
    return on_arrival / SCENARIOS, position / SCENARIOS


@inner_kernel
def played_window(item: Item, stock: ItemStock) -> PlayedWindow:
    """Play each scenario until the order arrives."""
    times, review = np.empty(SCENARIOS), item.review_period
    for rank in range(SCENARIOS):
        times[rank] = lead_time_at(item.lead_time, item.lead_time_sd, rank)
    orders = 2 + int((times[-1] - times[0]) / review)  # the last of which cannot overtake this one
    latest_end = times[-1] + (orders - 1) * review
    last_expiry = times[-1] + item.shelf_life + review if item.shelf_life < np.inf else 0.0
    for lot in range(len(stock.lots)):
        last_expiry = max(last_expiry, stock.expiries[lot] if stock.lots[lot] > 0 else 0.0)
    steps = _steps_for(item, latest_end, min(last_expiry, latest_end + _LONGEST))
    rows = len(stock.lots) + np.count_nonzero(stock.arriving) + orders + 2
    shelves, counts = np.empty((SCENARIOS, rows, COLUMNS)), np.empty(SCENARIOS, np.int64)
    own, starts, ends = np.empty(SCENARIOS, np.int64), np.empty(SCENARIOS), np.empty(SCENARIOS)
    arrays = (shelves, counts, own, starts, ends, steps)
    draws = _Draws(times, np.empty(orders), np.empty(len(stock.arriving), np.int64))
    unfilled = PlayedWindow(0.0, 0.0, 0.0, 0.0, *arrays, 0.0, item)
    on_arrival, position = _play_until_arrival(unfilled, stock, draws)
    position = min(position, stock.on_hand + stock.arriving.sum())  # without any later orders
    wanted = demand_between(item.means, item.lead_time, item.lead_time + review)
    scale = review / (ends.sum() - starts.sum())
    return PlayedWindow(on_arrival, position, wanted, -wanted, *arrays, scale, item)


@inlined_lean
def _play_on(window: PlayedWindow, scenario: int, shelf: Floats, level: float) -> None:
    """From the window's end until all that it has left is gone, with the shelf kept at `level`."""
    edges, now, item = window.steps.edges, window.ends[scenario], window.item
    for step in range(int(now + MOMENT), len(edges) - 1):
        older, then = on_shelf(shelf[:-1], np.inf), edges[step + 1]
        if older <= 0:
            break
        shelf[-1, UNITS] += max(level - older - shelf[-1, UNITS], 0) // item.least * item.least
        sell(shelf, now, then, window.steps.rates[scenario, step], item.freshest)
        now = then


@inlined_lean
def _demand_after(steps: _Steps, scenario: int, start: float, periods: float) -> float:
    wanted = 0.0
    for step in range(len(steps.edges) - 1):
        overlap = min(steps.edges[step + 1], start + periods) - max(steps.edges[step], start)
        wanted += steps.rates[scenario, step] * max(overlap, 0.0)
    return wanted


@inlined_lean
def _means_over_scenarios(window: PlayedWindow, order: float, room: Floats) -> Outcome:
    item = window.item
    level = (1 - _HELD_BACK * item.freshest**2) * (window.on_arrival + order)
    held = lost = left = wasted = unsold = missed = 0.0
    for scenario in range(SCENARIOS):
        shelf, own = room[: window.counts[scenario]], window.own[scenario]
        for row in range(len(shelf)):
            shelf[row, WASTED] = 0
            for column in range(WASTED):
                shelf[row, column] = window.shelves[scenario, row, column]
        shelf[own, UNITS], now, end = order, window.starts[scenario], window.ends[scenario]
        for period in range(int(now + MOMENT), math.ceil(end - MOMENT)):
            then = min(period + 1.0, end)
            lost += sell(shelf, now, then, window.steps.rates[scenario, period], item.freshest)
            held += on_shelf(shelf, then) if then > period + 1 - MOMENT else 0.0
            now = then
        left += on_shelf(shelf, end)
        _play_on(window, scenario, shelf, level)
        for row in range(len(shelf)):
            wasted += shelf[row, WASTED]
        if shelf[own, WASTED] > 0:
            later = _demand_after(window.steps, scenario, shelf[own, EXPIRES], item.review_period)
            unsold, missed = unsold + shelf[own, WASTED], missed + min(shelf[own, WASTED], later)
    each = 1 / SCENARIOS
    in_the_window = (held * window.scale, lost * window.scale)
    return Outcome(*in_the_window, left * each, wasted * each, unsold * each, missed * each)


@inner_kernel
def played_outcome(window: PlayedWindow, order: float) -> Outcome:
    """As `outcome`."""
    return _means_over_scenarios(window, order, np.empty(window.shelves.shape[1:]))
