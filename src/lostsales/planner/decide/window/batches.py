"""How large an order should be where packs or order costs make it lumpy.

A *batch* is the usual size of such an order. It may last far beyond the window that an order is
judged on, and `batch_premium` corrects for that.

**Notation.** `rate` is the mean demand a period once the order has arrived, and `dispersion` is the
demand's variance over its mean. All work is for one `Item`. A *table* of shortages is a `Chances`
that gives the expected demand beyond each amount.
"""

import math

import numpy as np

from lostsales.planner.data.terms import BEYOND
from lostsales.planner.decide.window.chances import (
    Chances,
    certain,
    expected_shortage,
    grid_step,
    shortages,
)
from lostsales.planner.decide.window.exact import Item, demand_between, demand_of
from lostsales.support.jit import inner_kernel

NO_DEMAND = 1e-6
_RISK = 0.35  # deviations of the demand at risk, by which a batch passes the economic quantity
_SMALL_BATCH = 100
_TRIES = 40  # sizes of a batch of perishables


@inner_kernel
def _shortages_over(item: Item, periods: float, rate: float) -> Chances:
    mean = periods * rate
    return shortages(demand_of(item, mean, periods, grid_step(mean, item.dispersion, 1.0)))


@inner_kernel
def _sold_of(batch: float, table: Chances) -> float:
    """How much of a batch sells, on an otherwise empty shelf, against a table of shortages."""
    empty = certain(0.0, table.step)
    return expected_shortage(table, empty, 0.0) - expected_shortage(table, empty, batch)


@inner_kernel
def _within_its_life(item: Item, economic: float, rate: float) -> float:
    """The batch, up to the economic one, with the least cost for each unit that it sells."""
    table, best, least = _shortages_over(item, item.shelf_life, rate), economic, np.inf
    most = min(economic, table.low + table.step * len(table.of))
    for tried in range(_TRIES + 1):
        batch = item.least + (most - item.least) * tried / _TRIES
        sold = _sold_of(batch, table)
        holding = item.holding * batch * min(batch / rate, item.shelf_life) / 2
        each = (item.order_cost + holding + item.waste * (batch - sold)) / sold
        if each < least:
            best, least = batch, each
    return economic if best == most else best


@inner_kernel
def _held_of(item: Item, batch: float, rate: float, ends: int) -> float:
    """The units of a batch that are held, on an otherwise empty shelf, at so many periods' ends."""
    held, stride = 0.0, max(ends // _TRIES, 1)
    for end in range(1, ends + 1, stride):
        count = min(stride, ends + 1 - end)
        held += count * (
            batch - _sold_of(batch, _shortages_over(item, end + (count - 1) / 2, rate))
        )
    return held


@inner_kernel
def cost_of_a_sale(item: Item, batch: float, rate: float) -> tuple[float, float]:
    """What a batch of perishables costs for each unit that it sells: in all, and but for waste."""
    sold = _sold_of(batch, _shortages_over(item, item.shelf_life, rate))
    held = _held_of(item, batch, rate, math.ceil(item.shelf_life) - 1)
    whole = (item.order_cost + item.holding * held + item.waste * (batch - sold)) / sold
    return whole, whole - cost_of_a_wasted_unit(item) * (batch - sold) / sold


@inner_kernel
def cost_of_a_wasted_unit(item: Item) -> float:
    """Return the cost of a unit that expires, with its holding until then."""
    return item.waste + item.holding * (math.ceil(item.shelf_life) - 1)


@inner_kernel
def _premium_of_perishables(item: Item, batch: float, rate: float) -> float:
    """Return the `batch_premium` of goods that expire.

    The window's costs are counted as `choice.added_cost` counts them.
    """
    life, review = item.shelf_life, item.review_period
    whole_life = cost_of_a_sale(item, batch, rate)[0]
    sold = _sold_of(batch, _shortages_over(item, life, rate))
    missed = _sold_of(batch, _shortages_over(item, life + review, rate)) - sold
    held = _held_of(item, batch, rate, int(review)) - review * (batch - sold)
    window = item.holding * held + (item.waste + whole_life) * missed
    return window / _sold_of(batch, _shortages_over(item, review, rate)) - whole_life


@inner_kernel
def batch_of(item: Item) -> tuple[float, float]:
    """Return the order size that costs and rules call for, and the demand a period by then."""
    periods = max(item.review_period, BEYOND)
    rate = demand_between(item.means, item.lead_time, item.lead_time + periods) / periods
    economic = math.sqrt(2 * item.order_cost * rate / item.holding)
    if economic > rate * item.review_period:  # each order also ends a time at risk of running out
        economic += _RISK * math.sqrt(
            item.dispersion * rate * (item.lead_time + item.review_period)
        )
    if item.shelf_life <= item.review_period:  # a larger order would not put off the next
        economic = 0.0
    elif item.shelf_life < np.inf and economic > item.least:
        economic = _within_its_life(item, economic, rate)
    below = max(economic // item.pack * item.pack, item.least)
    return below + item.pack * (economic**2 > below * (below + item.pack)), rate


@inner_kernel
def _mean_wait(batch: float, rate: float, dispersion: float) -> float:
    """Return how many periods a batch's average unit is held, on an otherwise empty shelf."""
    if batch > _SMALL_BATCH:
        return max((batch + dispersion) / (2 * rate) - 0.5, 0.0)
    size, chances = rate / (dispersion - 1), np.empty(int(batch))
    visits, held = np.empty(int(batch)), -batch
    for sold in range(int(batch)):
        # The mean number of periods that start with just so many sold, by the renewal equation.
        if sold == 0:
            chances[0], arrivals = dispersion**-size, 1.0
        else:
            chances[sold] = chances[sold - 1] * (1 - 1 / dispersion) * (size + sold - 1) / sold
            arrivals = 0.0
        for before in range(sold):
            arrivals += visits[before] * chances[sold - before]
        visits[sold] = arrivals / (1 - chances[0])
        held += visits[sold] * (batch - sold)
    return held / batch


@inner_kernel
def batch_premium(item: Item, batch: float, rate: float) -> float:
    """Return what to add to the penalty, so that one window judges a whole batch rightly.

    A window is short, and a batch may last much longer. In its first window, a batch of 24 for an
    item that sells 2 pays to hold 22 units and earns only 2 sales. It would look like a loss even
    where it pays over its whole life.

    So the premium is the window's holding cost for each unit sold, less what a unit costs to hold
    and order over the batch's whole life. With it, a batch on an empty shelf pays in one window
    exactly when it pays over its life.
    """
    if item.shelf_life <= item.review_period:  # one window is its whole life
        return 0.0
    a_review = rate * item.review_period
    ordering = item.order_cost / max(batch, a_review)
    if item.shelf_life < np.inf and batch > a_review / 2:
        return _premium_of_perishables(item, batch, rate) + item.order_cost / batch - ordering
    if batch <= max(a_review / 2, 1):
        return -ordering
    step, held, sold = grid_step(a_review, item.dispersion, 1.0), 0.0, 0.0
    for period in range(1, int(item.review_period) + 1):
        table = shortages(demand_of(item, period * rate, float(period), step))
        sold = _sold_of(batch, table)
        held += batch - sold
    return item.holding * (held / sold - _mean_wait(batch, rate, item.dispersion)) - ordering
