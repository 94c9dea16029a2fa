"""The damped projection in the extended model, where J comes from scenarios."""

import math

import numpy as np

from lostsales.model.extended import ExtendedModel
from lostsales.model.order_function import OrderFunction, compiled_function
from lostsales.policies.scenarios import (
    FIRST_OWN_SETTING,
    Outlook,
    as_array,
    outlook,
    outlook_from,
    projection_seconds,
    scenario_table,
)
from lostsales.support.pointers import Pointer

_LEVEL, _DAMPING, _SAFETY, _AGEING = range(FIRST_OWN_SETTING, FIRST_OWN_SETTING + 4)


def _order(state: Pointer, lead_time: int, position: int, review: int, numbers: Pointer) -> int:
    table = as_array(numbers)
    stock, deviation, root_age = outlook(state, table)
    wanted = table[_LEVEL] - table[_DAMPING] * stock + table[_SAFETY] * deviation
    return max(math.ceil(wanted - table[_AGEING] * root_age - 0.5 - 1e-9), 0)


class ExtendedProjection:
    """The age A is scaled by the mean demand, so that its root is an amount of stock."""

    def __init__(self, model: ExtendedModel) -> None:
        self.model, self._table = model, scenario_table(model)
        self._age_scale = math.sqrt(model.demand.mean / max((model.shelf_life or 0) - 1, 1))

    def order_function(
        self, level: float, damping: float, safety: float, ageing: float = 0.0
    ) -> OrderFunction:
        """The policy with these parameters."""
        table = self._table.copy()
        table[_LEVEL : _AGEING + 1] = level, damping, safety, ageing * self._age_scale
        return compiled_function(_order, table, self.model, projection_seconds(self.model))

    def typical(self) -> tuple[float, Outlook]:
        """A good policy's usual order and outlook, roughly."""
        model, mean = self.model, self.model.demand.mean
        risk = model.holding * (1 + 0.6 * model.mean_lead_time) + model.waste_risk
        margin = model.penalty - model.purchase
        soon = model.demand.total(round(model.mean_lead_time) + 1)
        spare = max(soon.fractile(margin, max(risk, 1e-3 * margin)) - soon.mean, 0)
        state = np.zeros(model.width)
        state[model.shelf_width - 1] = spare + mean * (model.lead_time > 0)
        state[model.shelf_width :] = mean * (1 - model.arrival_chances.cumsum()[-2:0:-1])
        stock, deviation, root_age = outlook_from(state, self._table)
        return mean, Outlook(stock, deviation, root_age * self._age_scale)
