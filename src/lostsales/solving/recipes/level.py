"""The paper's recipe for an item: the best level where that is cheap, else the newsvendor level."""

import math
from contextlib import suppress

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import evaluate_policy
from lostsales.solving.recipes.fill_rate import level_for_backorders, level_for_fill_rate
from lostsales.support.errors import TooLargeError
from lostsales.theory.bounds import cost_bounds, newsvendor_level

_MOST_DEMAND = 50_000  # a period; past it, even tabulating the demand takes too long


def _is_cheap(system: System) -> bool:
    return system.demand.fractile(1000, 1) <= _MOST_DEMAND


def _from_theory(system: System, level: float) -> Evaluation:
    """Lemma 13's bounds on the cost, and the least that the fill rate can be."""
    lower, upper = cost_bounds(system, level)
    total = system.lead_time_demand
    fill_rate = system.model.fill_rate(float(total.shortage(level)))
    return Evaluation(
        "base_stock",
        {"level": level},
        cost=(lower + upper) / 2,
        half_width=(upper - lower) / 2,
        method="newsvendor",
        fill_rate=fill_rate,
        fill_rate_half_width=math.nan,
        mean_stock=float(total.surplus(level)),
    )


def cost_of_level(
    system: System, level: int, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """A level's cost, by the best method that is cheap."""
    if _is_cheap(system):
        with suppress(TooLargeError):
            return evaluate_policy(system, f"base_stock:level={level}", accuracy, resources)
    return _from_theory(system, level)


def choose_level(
    system: System, fill_rate: float | None, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """The cheapest level, or the least one that meets `fill_rate`."""
    if _is_cheap(system):
        with suppress(TooLargeError):
            if fill_rate is None:
                return evaluate_policy(system, "base_stock", accuracy, resources)
            return level_for_fill_rate(system, fill_rate, accuracy, resources)
    if fill_rate is None:
        return _from_theory(system, newsvendor_level(system))
    allowed = (1 - fill_rate) * system.demand.mean
    return _from_theory(system, level_for_backorders(system.lead_time_demand, allowed))
