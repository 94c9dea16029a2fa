"""An order's window where stock may expire, or lead times vary: played out in scenarios.

A scenario is played once until the order arrives. For each order that is tried, it is then played
through the window, which ends when a later order arrives, and on until all that was there has sold
or expired. Meanwhile later deliveries keep the shelf about as full as this one leaves it.

**Arrays.** `shelves` is scenarios × deliveries × the columns of `shelf`. `counts`, `own`,
`starts` and `ends` have an entry for each scenario. `times` holds the SCENARIOS equally likely lead
times, from short to long.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.planner.decide.window.exact import Item, Outcome, demand_between
from lostsales.planner.decide.window.scenarios import (
    SCENARIOS,
    Steps,
    demand_after,
    lead_time_at,
    rank_of,
    steps_for,
)
from lostsales.planner.decide.window.shelf import (
    COLUMNS,
    EXPIRES,
    MOMENT,
    UNITS,
    WASTED,
    on_shelf,
    put,
    sell,
)
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined_lean, inner_kernel

_HELD_BACK = 0.5  # of later deliveries, where LIFO would leave all older stock unsold
_LONGEST = 5000.0  # periods that any stock is followed for


class ItemStock(NamedTuple):
    """One item's part of a `Stock`."""

    on_hand: float
    arriving: Floats
    delay: float
    lots: Floats
    expiries: Floats


class _Draws(NamedTuple):
    """The lead times to draw from, and scratch for one scenario's draws.

    Attributes:
        times: All equally likely lead times, from short to long.
        drawn: The lead time of this order, and of each later one.
        ranks: For each open order, which of the times it takes.
    """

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
    steps: Steps
    scale: float
    item: Item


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
        shelf = window.shelves[scenario]
        first = len(window.steps.edges)  # the random numbers before this one are the demands'
        for order in range(len(drawn)):
            drawn[order] = times[rank_of(scenario, first + order)]
        for period in range(len(ranks) if item.lead_time_sd else 0):
            ranks[period] = rank_of(scenario, first + len(drawn) + period)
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
    steps = steps_for(item, latest_end, min(last_expiry, latest_end + _LONGEST))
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
    """Play on after the window until all that it left is gone, keeping the shelf at `level`."""
    edges, now, item = window.steps.edges, window.ends[scenario], window.item
    for step in range(int(now + MOMENT), len(edges) - 1):
        older, then = on_shelf(shelf[:-1], np.inf), edges[step + 1]
        if older <= 0:
            break
        shelf[-1, UNITS] += max(level - older - shelf[-1, UNITS], 0) // item.least * item.least
        sell(shelf, now, then, window.steps.rates[scenario, step], item.freshest)
        now = then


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
            later = demand_after(window.steps, scenario, shelf[own, EXPIRES], item.review_period)
            unsold, missed = unsold + shelf[own, WASTED], missed + min(shelf[own, WASTED], later)
    each = 1 / SCENARIOS
    in_the_window = (held * window.scale, lost * window.scale)
    return Outcome(*in_the_window, left * each, wasted * each, unsold * each, missed * each)


@inner_kernel
def played_outcome(window: PlayedWindow, order: float) -> Outcome:
    """Return what an order is expected to hold, lose and waste, over the scenarios."""
    return _means_over_scenarios(window, order, np.empty(window.shelves.shape[1:]))
