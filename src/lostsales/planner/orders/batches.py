"""How large an order should be where rules make it lumpy, and what that does to a sale's worth."""

import math

import numpy as np

from lostsales.planner.orders.chances import (
    certain,
    expected_shortage,
    grid_step,
    shortages,
)
from lostsales.planner.orders.window import Item, demand_between, demand_of
from lostsales.support.jit import inner_kernel

BEYOND = 7  # periods of forecast from the arrival, at least, which say how fast a batch will sell
_RISK = 0.35  # deviations of the demand at risk, by which a batch passes the economic quantity
_SMALL_BATCH = 100


@inner_kernel
def batch_of(item: Item) -> tuple[float, float]:
    """The size of order that its cost and the rules call for, and the demand a period by then."""
    periods = max(item.review_period, BEYOND)
    rate = demand_between(item.means, item.lead_time, item.lead_time + periods) / periods
    economic = math.sqrt(2 * item.order_cost * rate / item.holding)
    if economic > rate * item.review_period:  # each order also ends a time at risk of running out
        economic += _RISK * math.sqrt(
            item.dispersion * rate * (item.lead_time + item.review_period)
        )
    below = max(economic // item.pack * item.pack, item.least)
    return below + item.pack * (economic**2 > below * (below + item.pack)), rate


@inner_kernel
def _mean_wait(batch: float, rate: float, dispersion: float) -> float:
    """For how many periods' ends a unit of a batch is held, on an otherwise empty shelf."""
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
    """What a lost sale costs beyond its penalty: the unit stays at the bottom of a batch.

    With it, one window says that a batch pays on an empty shelf just when it does over its life.
    """
    a_review = rate * item.review_period
    ordering = item.order_cost / max(batch, a_review)
    if batch <= max(a_review / 2, 1):
        return -ordering
    step, held, sold = grid_step(a_review, item.dispersion, 1.0), 0.0, 0.0
    empty = certain(0.0, step)
    for period in range(1, int(item.review_period) + 1):
        table = shortages(demand_of(item, period * rate, float(period), step))
        sold = expected_shortage(table, empty, 0.0) - expected_shortage(table, empty, batch)
        held += batch - sold
    return item.holding * (held / sold - _mean_wait(batch, rate, item.dispersion)) - ordering
