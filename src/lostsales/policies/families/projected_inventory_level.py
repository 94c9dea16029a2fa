"""Bring the expected stock at the order's arrival to a level (van Jaarsveld and Arts)."""

import math
from typing import Any, ClassVar

from lostsales.model.order_function import OrderFunction
from lostsales.policies.family import Cost, Kind, Parameters, SteadyFamily
from lostsales.policies.projection import (
    CEILING,
    FIRST_OWN_SETTING,
    SETTINGS,
    as_arrays,
    projecting_function,
    projection_table,
    stock_before_arrival,
)
from lostsales.policies.tuning.search import minimise
from lostsales.support.pointers import Pointer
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


class ProjectedInventoryLevel(SteadyFamily):
    """Bring the stock expected at the order's arrival up to a `level`.

    The order is (U - E J)⁺, rounded to the nearest unit. The level U is tuned in quarters of a
    unit.
    """

    name = "projected_inventory_level"
    kinds: ClassVar = {"level": Kind.AMOUNT}

    def order_function(self, **parameters: Any) -> OrderFunction:
        model, level = self.model, parameters["level"]
        ceiling = math.ceil(level + model.lead_time * model.demand.mean)  # as E J ≥ IP - τμ
        return projecting_function(_order, projection_table(model, ceiling, [level], []), model)

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        model = self.model
        pipeline = model.lead_time * model.demand.mean
        guess = max(level_guess(model) - pipeline, model.fractile(1)) * _STEPS_A_UNIT
        highest = int(newsvendor_level(model) + 1) * _STEPS_A_UNIT
        steps = minimise(lambda k: cost(level=k / _STEPS_A_UNIT), guess, 0, highest, _STEPS_A_UNIT)
        return {"level": steps / _STEPS_A_UNIT}
