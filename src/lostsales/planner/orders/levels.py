"""The reorder point and maximum that come nearest to a forecast's orders.

They go by the position alone, so the open orders are taken to be the usual ones: each is what
its window will sell. The levels come from the highest position at which the order still is that.
"""

from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.orders.catalogue import BATCH, ORDER, Catalogue, advise
from lostsales.planner.orders.outcomes import Stock
from lostsales.support.arrays import Floats

_SOLD_SHARE = 0.9  # of the demand


class Levels(NamedTuple):
    """Each item's reorder point and maximum.

    `advice` is what `advise` gives at the item's usual position.
    """

    reorder_points: Floats
    maxima: Floats
    advice: Floats


def demand_until(means: Floats, times: Floats) -> Floats:
    """Each item's mean demand from now until the times in its row."""
    running = np.cumsum(means, axis=1)
    periods = np.minimum(times.astype(np.int64), means.shape[1] - 1)
    still_to_come = (periods + 1 - times) * np.take_along_axis(means, periods, axis=1)
    return np.take_along_axis(running, periods, axis=1) - still_to_come


def _usual_stock(terms: Catalogue, later: Floats, positions: Floats) -> Stock:
    """Split each item's position into stock on hand and the usual open orders.

    `later` is the usual amount that arrives in each period or after it.
    """
    later = np.minimum(later, positions[:, None])
    return Stock(positions - later[:, 0], -np.diff(later, axis=1), terms.lead_time % 1)


def _usually_later(terms: Catalogue, means: Floats) -> Floats:
    lead, review = terms.lead_time[:, None], terms.review_period[:, None]
    periods = np.arange(int(lead.max()) + 2)
    open_orders = np.maximum(lead - periods, 0) // review
    wanted = demand_until(means, lead) - demand_until(means, lead - open_orders * review)
    return np.floor(wanted + 0.5)


def levels_for(terms: Catalogue, forecast: Forecast, cores: int) -> Levels:
    """Find the reorder points and maxima, by a bisection for all items at once."""
    later = _usually_later(terms, forecast.means)

    def advice_at(positions: Floats, items: Any) -> Floats:
        stock = _usual_stock(terms, later, positions)
        return advise(np.flatnonzero(items), terms, forecast, stock, cores)

    until_arrival, total = demand_until(forecast.means, terms.arrivals).T
    low, high = np.zeros(len(total)), np.full(len(total), np.inf)
    advice = advice_at(low, high)
    sold = np.maximum(np.floor(_SOLD_SHARE * (total - until_arrival)), 1)
    usual = np.minimum(sold, advice[:, ORDER])
    # Stock on hand that expires before the window ends never puts off the order, so the search for
    # it ends at what the open orders can hold.
    is_brief = terms.shelf_life < terms.spans + 3 * terms.lead_time_sd
    left_over = (advice[:, ORDER] - usual) * (terms.shelf_life > terms.review_period)
    fullest = np.ceil(terms.lead_time / terms.review_period) * advice[:, ORDER] + left_over
    high[is_brief] = fullest[is_brief] + 1
    while (searching := (usual > 0) & (high - low > 1)).any():
        tried = np.where(
            np.isinf(high), np.maximum(2 * low, total // 1) + 1, np.floor((low + high) / 2)
        )
        found = advice_at(tried, searching)
        is_low = searching & (found[:, ORDER] >= usual)
        low[is_low], advice[is_low] = tried[is_low], found[is_low]
        high = np.where(searching & ~is_low, tried, high)
    orders = advice[:, ORDER]
    # Rounding up to the pack gives that order back.
    maxima = np.where(orders > 0, low + orders - terms.pack + 1, 0)
    return Levels(low + np.maximum(orders - advice[:, BATCH], 0), maxima, advice)
