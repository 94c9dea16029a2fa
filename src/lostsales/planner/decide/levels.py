"""Each item's reorder point and maximum.

Under a forecast they are those that come nearest to its orders. They go by the position alone, so
the open orders are taken to be the usual ones: each is what its window will sell. The levels come
from the highest position at which the order still is that.
"""

from typing import NamedTuple

import numpy as np

from lostsales.engine.engine import Engine
from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Advice, Performance, Prospects, window_demand
from lostsales.planner.decide.steady import SteadySolution, rounding_flags, solve_steady
from lostsales.planner.decide.textbook import textbook_levels
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Mask

_SOLD_SHARE = 0.9  # of the demand
_FAR_DEVIATIONS = 50  # of the demand, past which a position is not tried


class Levels(NamedTuple):
    """The levels, which are NaN for an item that could not be solved.

    Attributes:
        textbook: The textbook's level, to compare with.
        performance: In the long run, or under a forecast from the item's usual position.
        solved: All that the solver found, if demand is steady.
    """

    reorder_points: Floats
    maxima: Floats
    textbook: Floats
    performance: Performance
    solved: SteadySolution | None
    flags: list[Flag]


def set_levels(catalogue: Catalogue, demand: FittedDemand, engine: Engine) -> Levels:
    """Find the levels. An item that is never ordered again has levels of 0, and no costs."""
    levels, is_retired = _levels(catalogue.terms, demand, engine), catalogue.is_retired
    return levels._replace(
        reorder_points=np.where(is_retired, 0, levels.reorder_points),
        maxima=np.where(is_retired, 0, levels.maxima),
        performance=Performance(*np.where(is_retired, np.nan, levels.performance)),
    )


def _levels(terms: Terms, demand: FittedDemand, engine: Engine) -> Levels:
    """By the solver for steady demand, or else from the forecast's orders."""
    textbook = textbook_levels(terms, demand.means, demand.variances)
    if demand.specs is None:
        points, maxima, advice = nearest_levels(terms, demand.forecast, engine.cores)
        return Levels(
            points, maxima, textbook, Performance.of(advice, terms, demand.forecast), None, []
        )
    solved, errors = solve_steady(terms, demand.specs, demand.means, textbook, engine)
    is_solved, unknown = solved.level >= 0, np.full(len(textbook), np.nan)
    performance = Performance(solved.expected_cost, solved.fill_rate, solved.mean_stock, unknown)
    flags = faults("not_solved", errors) + rounding_flags(terms, is_solved)
    textbook = np.where(is_solved, textbook, np.nan)
    return Levels(solved.reorder_point, solved.level, textbook, performance, solved, flags)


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
    # Rounding up to the pack gives that order back.
    maxima = np.where(advice.orders > 0, low + advice.orders - terms.pack + 1, 0)
    return low + np.maximum(advice.orders - advice.batches, 0), maxima, advice
