"""Bring the expected stock at the order's arrival to a level (van Jaarsveld and Arts)."""

import math
from typing import Any, ClassVar

from lostsales.model.rule import Pointer, Rule
from lostsales.policies.family import Cost, Family, Kind, Parameters
from lostsales.policies.projection import (
    CEILING,
    FIRST_OWN_SETTING,
    SETTINGS,
    as_arrays,
    projecting_rule,
    stock_before_arrival,
)
from lostsales.policies.tuning.search import minimise
from lostsales.theory.bounds import level_guess, newsvendor_level

_LEVEL = FIRST_OWN_SETTING  # U
_STEPS_A_UNIT = 4


def _order(amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    if position >= table[SETTINGS, CEILING]:
        return 0
    shortfall = table[SETTINGS, _LEVEL]
    for stock, chance in enumerate(stock_before_arrival(state, position, table)):
        shortfall -= stock * chance
    return max(math.ceil(shortfall - 0.5 - 1e-9), 0)


class ProjectedInventoryLevel(Family):
    """Orders (U - E J)⁺, rounded to the nearest unit. U is tuned in quarters of a unit."""

    name = "projected_inventory_level"
    kinds: ClassVar = {"level": Kind.AMOUNT}

    def rule(self, **parameters: Any) -> Rule:
        system, level = self.system, parameters["level"]
        ceiling = math.ceil(level + system.lead_time * system.demand.mean)  # as E J ≥ IP - τμ
        return projecting_rule(system, _order, ceiling, [level], [])

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        system = self.system
        pipeline = system.lead_time * system.demand.mean
        guess = max(level_guess(system) - pipeline, system.fractile(1)) * _STEPS_A_UNIT
        highest = int(newsvendor_level(system) + 1) * _STEPS_A_UNIT
        steps = minimise(lambda k: cost(level=k / _STEPS_A_UNIT), guess, 0, highest, _STEPS_A_UNIT)
        return {"level": steps / _STEPS_A_UNIT}
