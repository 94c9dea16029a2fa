"""The largest order within Morton's bounds on the last k orders and on the position."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lostsales.model.order_function import OrderFunction, compiled_function
from lostsales.policies.family import Cost, Kind, Parameters, SteadyFamily
from lostsales.policies.tuning.search import minimise
from lostsales.support.pointers import Pointer


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    """Return the largest order within the bounds, where table[k] is s_{k+1}."""
    order, recent = int(table[lead_time]) - position, 0
    for k in range(lead_time):
        order = min(order, int(table[k]) - recent)
        recent += state[lead_time - 1 - k]
    return max(order, 0)


class VectorBaseStock(SteadyFamily):
    """Keep each sum of the latest orders within a fractile of demand.

    Each bound is the b / (b + h) fractile of its periods' demand.
    """

    name = "vector_base_stock"

    def _function(self, penalty: float, holding: float) -> OrderFunction:
        demand, lead_time = self.model.demand, self.model.lead_time
        limits = [demand.total(k + 1).fractile(penalty, holding) for k in range(lead_time + 1)]
        return compiled_function(_order, limits, self.model, 1e-9 * lead_time)

    def order_function(self, **parameters: Any) -> OrderFunction:
        return self._function(self.model.penalty, self.model.holding)


class BetterVectorBaseStock(VectorBaseStock):
    """Like vector_base_stock, with a `fractile` that is tuned."""

    name = "better_vector_base_stock"
    kinds: ClassVar = {"fractile": Kind.PROBABILITY}

    def order_function(self, **parameters: Any) -> OrderFunction:
        return self._function(parameters["fractile"], 1 - parameters["fractile"])

    @cached_property
    def _fractiles(self) -> list[float]:
        """One short decimal inside each range of fractiles that gives the same bounds."""
        model, steps = self.model, [np.zeros(1)]
        for periods in range(1, model.lead_time + 2):
            total = model.demand.total(periods)
            stocks = np.arange(total.fractile(1e-3, 1), model.fractile(periods) + 1)
            steps.append(total.cdf(stocks))
        edges = np.unique(np.concatenate(steps).round(14))
        digits = np.ceil(-np.log10(np.diff(edges) / 2)).astype(int)
        middles = (edges[1:] + edges[:-1]) / 2
        return [0.0, *map(round, middles.tolist(), digits.tolist())]

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        model, fractiles = self.model, self._fractiles
        span = model.penalty + (model.lead_time + 1) * model.holding / 2
        guess = int(np.searchsorted(fractiles, model.penalty / (span or 1)))
        patience = min(model.lead_time, 10) + 2  # the bounds step one at a time, so costs zigzag
        best = minimise(
            lambda k: cost(fractile=fractiles[k]), guess, 0, len(fractiles) - 1, patience
        )
        return {"fractile": fractiles[best]}
