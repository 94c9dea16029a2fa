"""Order up to a level, and replace what is expected to expire first: (S - IP + Ô)⁺, rounded up.

This is the EWA policy of Broekmeulen and van Donselaar (2009). Ô is what would expire in the next
τ + R - 1 periods, with R the review period, if each of them had exactly its mean demand. With a
random lead time, τ is its mean, and each order on its way is taken to arrive when it is expected.
"""

import math
from typing import Any

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_function import OrderFunction, compiled_function
from lostsales.policies.families.base_stock import BaseStock
from lostsales.support.pointers import Pointer

# The table has these settings, each review's level, each order's delay, and each period's demand.
_LIFE, _SHELF_WIDTH, _FRESHEST, _HORIZON, _REVIEWS, _REVIEW_PERIOD, _LEVELS = range(7)


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    life, shelf_width, horizon = int(table[_LIFE]), int(table[_SHELF_WIDTH]), int(table[_HORIZON])
    delays = _LEVELS + int(table[_REVIEWS])
    demands = delays + max(lead_time - 1, 0) + review * int(table[_REVIEW_PERIOD])
    batches = np.zeros(max(horizon, lead_time) + life)  # by the period in which each expires
    for entry in range(shelf_width):
        batches[entry] = state[entry]
    for entry in range(lead_time - 1):
        batches[int(table[delays + entry]) + life - 1] += state[shelf_width + entry]
    wasted = 0.0
    for period in range(horizon):
        wanted = table[demands + period] * table[_FRESHEST]
        for batch in range(period + life - 1, period - 1, -1):
            sold = min(batches[batch], wanted)
            batches[batch], wanted = batches[batch] - sold, wanted - sold
        wanted = table[demands + period] * (1 - table[_FRESHEST])
        for batch in range(period, period + life):
            sold = min(batches[batch], wanted)
            batches[batch], wanted = batches[batch] - sold, wanted - sold
        wasted += batches[period]
    return max(math.ceil(table[_LEVELS + review] - position + wasted - 1e-9), 0)


class ExpectedWaste(BaseStock):
    """Order up to a `level`, and replace what is expected to expire.

    Where nothing is known to expire, it is an order-up-to level.
    """

    name = "expected_waste"

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return super().usual_specs(model) if model.perishes else []

    def order_function(self, **parameters: Any) -> OrderFunction:
        model = self.model
        if not (isinstance(model, ExtendedModel) and model.shelf_life):
            return super().order_function(**parameters)
        review_period = model.rules.review_period
        horizon = round(model.mean_lead_time) + review_period - 1
        shelf = (model.shelf_life, model.shelf_width, model.freshest)
        table = [
            *(*shelf, horizon, model.reviews, review_period),
            *self.table(parameters).ravel(),
            *(_expected_delay(model, age) for age in range(model.lead_time - 1, 0, -1)),
            *np.resize([part.mean for part in model.demand.parts], model.periods + horizon),
        ]
        return compiled_function(_order, table, model, 4e-8 + 4e-9 * horizon * model.shelf_life)


def _expected_delay(model: ExtendedModel, age: int) -> int:
    """The periods until an order of this age arrives, given that it has not."""
    later = model.arrival_chances[age + 1 :]
    return round(later @ np.arange(1, len(later) + 1) / later.sum())
