"""The reorder point and the maximum that come nearest to a forecast's orders.

Levels go by the position alone, so the open orders are taken to be the usual ones: each is what its
window will sell. The levels come from the highest position at which the order still is that.
"""

import numpy as np

from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Advice, Prospects, window_demand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Mask

_SOLD_SHARE = 0.9  # of the demand
_FAR_DEVIATIONS = 50  # of the demand, past which a position is not tried


def _usually_later(terms: Terms, forecast: Forecast) -> Floats:
    """The amount on order that usually arrives in each period or after it."""
    lead, review = terms.lead_time[:, None], terms.review_period[:, None]
    open_orders = np.maximum(lead - np.arange(int(lead.max()) + 2), 0) // review
    return np.floor(forecast.until(lead) - forecast.until(lead - open_orders * review) + 0.5)


def nearest_levels(terms: Terms, forecast: Forecast, cores: int) -> tuple[Floats, Floats, Advice]:
    """Return reorder points, maxima, and the advice at the usual position, by one bisection."""
    usually_later = _usually_later(terms, forecast)

    def advice_at(positions: Floats, items: Mask) -> Advice:
        later = np.minimum(usually_later, positions[:, None])
        stock = Stock.undated(positions - later[:, 0], -np.diff(later, axis=1), terms.lead_time % 1)
        prospects = Prospects(terms, forecast, stock)
        own = prospects.judged(items, cores)
        return prospects.rejudged(own, items, own.within_bounds(own.orders, terms), cores)

    total = forecast.until(terms.spans)
    low, high = np.zeros(len(total)), np.full(len(total), np.inf)
    advice = advice_at(low, np.ones(len(total), bool))
    sold = np.maximum(np.floor(_SOLD_SHARE * window_demand(terms, forecast)), 1)
    usual = np.minimum(sold, advice.orders)
    # Stock on hand that expires before the window ends never puts off the order, so the search for
    # it ends at what the open orders can hold.
    is_brief = terms.shelf_life < terms.spans + 3 * terms.lead_time_sd
    is_brief |= (terms.shelf_life <= terms.spans) & (terms.minimum_stock > 0)
    left_over = (advice.orders - usual) * (terms.shelf_life > terms.review_period)
    fullest = np.ceil(terms.lead_time / terms.review_period) * advice.orders + left_over
    high[is_brief] = fullest[is_brief] + 1
    # Nor does any search go on past a position that no demand could use up.
    spread = np.sqrt(np.maximum(forecast.dispersions, forecast.sizes.max(axis=1)) * total)
    farthest = 4 * (total + advice.orders + terms.minimum_stock) + _FAR_DEVIATIONS * spread
    while (searching := (usual > 0) & (high - low > 1) & (low < farthest)).any():
        tried = np.where(
            np.isinf(high), np.maximum(2 * low, total // 1) + 1, np.floor((low + high) / 2)
        )
        found = advice_at(tried, searching)
        is_low = searching & (found.orders >= usual)
        low[is_low], advice = tried[is_low], advice.updated(is_low, found)
        high = np.where(searching & ~is_low, tried, high)
    # All that is sold until the order has to last comes out of the position. With a low target the
    # shelf is often empty, and the search ends below that.
    is_unbounded = (advice.orders > 0) & np.isinf(terms.maximum_stock)
    low = np.maximum(low, np.ceil(terms.fill_rate * total * is_unbounded - advice.orders))
    # Rounding up to the pack gives that order back.
    maxima = np.where(advice.orders > 0, low + advice.orders - terms.pack + 1, 0)
    return low + np.maximum(advice.orders - advice.batches, 0), maxima, advice
