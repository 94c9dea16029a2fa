"""What an order placed now will meet: the *window* from its arrival to that of the next order.

Time runs in periods from now, and demand is spread evenly within a period. Here the lead time is
fixed and nothing expires, so all chances are worked out. `played` has the other cases.

**Arrays.** All work is for one item. `Item.means` and `arriving` have an entry for each period
ahead. A `Window` has an entry in `tables`, `means` and `late` for each of its *times*: the end of
each period within it, and its own end.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.planner.data.terms import BEYOND
from lostsales.planner.decide.window.chances import (
    Chances,
    after_demand,
    certain,
    demand,
    expected,
    expected_shortage,
    grid_step,
    lumps,
    shortages,
)
from lostsales.support.arrays import Floats
from lostsales.support.jit import inner_kernel


class Item(NamedTuple):
    """One item's entries in `Terms` and in a `Forecast`, as kernels take them.

    Attributes:
        least: The smallest order above 0.
        shelf_life: Infinite if nothing expires but dated lots.
        means: The demand of each period ahead.
        sizes: Of its sales, if it sells in lumps, and otherwise zeros.
    """

    lead_time: float
    review_period: float
    penalty: float
    holding: float
    fill_rate: float
    order_cost: float
    pack: float
    least: float
    minimum_stock: float
    shelf_life: float
    waste: float
    freshest: float
    lead_time_sd: float
    dispersion: float
    means: Floats
    sizes: Floats


class Outcome(NamedTuple):
    """Units to expect: held at the window's periods' ends, lost in it, and left when it ends.

    Attributes:
        wasted: Of all that has arrived by the window's end, whenever it expires.
        unsold: Those of them that are of this order.
        missed: Those of the unsold that would have sold, had they lasted one review longer.
    """

    held: float
    lost: float
    left: float
    wasted: float
    unsold: float
    missed: float


class Window(NamedTuple):
    """What an order meets in its window. It is worked out once, for all sizes of order."""

    on_arrival: float  # the stock to expect just before the order arrives
    position: float  # on hand and on order now
    wanted: float  # the window's mean demand
    spare: float  # with no order, at least so much is expected to be left at its end
    stock: Chances  # just before the order arrives
    tables: list[Chances]  # the shortages of the demand until each of those times
    means: Floats  # that demand's mean
    late: Floats  # the open orders that have arrived in the window by then
    period_ends: int  # at how many of the times holding is charged


@inner_kernel
def demand_between(means: Floats, start: float, end: float) -> float:
    """The mean demand between two times. Past the forecast, it goes on at its latest average."""
    total = 0.0
    for period in range(int(start), min(math.ceil(end), len(means))):
        total += means[period] * (min(period + 1, end) - max(period, start))
    for period in range(len(means) - BEYOND if end > len(means) else len(means), len(means)):
        total += means[period] / BEYOND * (end - max(start, len(means)))
    return total


@inner_kernel
def demand_of(item: Item, mean: float, periods: float, step: float) -> Chances:
    """The item's demand over so many periods, in which it has this mean."""
    if item.sizes[0] > 0:
        return lumps(mean, periods, item.sizes, step)
    return demand(mean, item.dispersion, step)


@inner_kernel
def exact_window(item: Item, on_hand: float, arriving: Floats, delay: float) -> Window:
    """Carry the stock's distribution to the order's arrival, and tabulate the window's demand.

    arriving[k] reaches the shelf at time k + delay.
    """
    arrival, end = item.lead_time, item.lead_time + item.review_period
    step = grid_step(demand_between(item.means, 0.0, end), item.dispersion, end)
    stock, now, due = certain(on_hand, step), 0.0, 0
    while now < arrival or (due < len(arriving) and due + delay <= arrival):
        is_open = due < len(arriving) and due + delay <= arrival
        if not is_open or arriving[due] > 0:
            then = due + delay if is_open else arrival
            wanted = demand_of(item, demand_between(item.means, now, then), then - now, step)
            left = after_demand(stock, wanted)
            stock, now = Chances(left.low + (arriving[due] if is_open else 0), step, left.of), then
        due += is_open
    count = math.ceil(end) - int(arrival)
    means, late, arrived = np.empty(count), np.empty(count), 0.0
    for place in range(count):
        time = min(int(arrival) + place + 1.0, end)
        while due < len(arriving) and due + delay < time:
            arrived, due = arrived + arriving[due], due + 1
        means[place], late[place] = demand_between(item.means, arrival, time), arrived
    tables = [
        shortages(demand_of(item, means[k], min(int(arrival) + k + 1.0, end) - arrival, step))
        for k in range(count)
    ]
    on_arrival, position = expected(stock), on_hand + arriving.sum()
    totals = (on_arrival, position, means[-1], on_arrival + late[-1] - means[-1])
    return Window(*totals, stock, tables, means, late, int(item.review_period))


@inner_kernel
def exact_outcome(window: Window, order: float) -> Outcome:
    """Return what an order is expected to hold and lose in its window."""
    supply, held, lost = window.on_arrival + order, 0.0, 0.0
    for place in range(len(window.means)):
        late = window.late[place]
        # A late order does not bring back what was lost before it.
        lost = max(lost, expected_shortage(window.tables[place], window.stock, order + late))
        if place < window.period_ends:
            held += max(supply + late - window.means[place] + lost, 0)
    return Outcome(held, lost, window.spare + order + lost, 0.0, 0.0, 0.0)
