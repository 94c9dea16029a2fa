"""Each item's reorder point and maximum."""

from typing import NamedTuple

import numpy as np

from lostsales.engine.engine import Engine
from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.decide.advice import Performance
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.nearest_levels import nearest_levels
from lostsales.planner.decide.steady import SteadySolution, rounding_flags, solve_steady
from lostsales.planner.decide.textbook import textbook_levels
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.support.arrays import Floats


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
    ordering = Ordering(catalogue.today, catalogue.purchasing, catalogue.network, engine.cores)
    levels, is_retired = _levels(ordering, demand, engine), catalogue.is_retired
    return levels._replace(
        reorder_points=np.where(is_retired, 0, levels.reorder_points),
        maxima=np.where(is_retired, 0, levels.maxima),
        performance=Performance(*np.where(is_retired, np.nan, levels.performance)),
    )


def _levels(ordering: Ordering, demand: FittedDemand, engine: Engine) -> Levels:
    """By the solver for steady demand, or else from the forecast's orders."""
    terms, forecast = ordering.as_items(demand.today)
    textbook = textbook_levels(terms, demand.means, demand.variances)
    if demand.specs is None:
        points, maxima, advice = nearest_levels(terms, forecast, engine.cores)
        performance = Performance.of(advice, ordering.terms, forecast)
        return Levels(points, maxima, textbook, performance, None, [])
    solved, errors = solve_steady(terms, demand.specs, demand.means, textbook, engine)
    is_solved, unknown = solved.level >= 0, np.full(len(textbook), np.nan)
    performance = Performance(solved.expected_cost, solved.fill_rate, solved.mean_stock, unknown)
    flags = faults("not_solved", errors) + rounding_flags(terms, is_solved)
    textbook = np.where(is_solved, textbook, np.nan)
    return Levels(solved.reorder_point, solved.level, textbook, performance, solved, flags)
