"""The damped projection in the classic model, where the distribution of J is worked out."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lostsales.model.classic import ClassicModel
from lostsales.model.order_function import (
    FORESEEN_LOST,
    FORESEEN_ON_HAND,
    Foresight,
    OrderFunction,
    allowed,
)
from lostsales.policies.projection import (
    CEILING,
    CELL,
    FIRST_OWN_ROW,
    FIRST_OWN_SETTING,
    SETTINGS,
    Coarseness,
    as_arrays,
    expect,
    extent,
    mean_and_deviation,
    on_grid,
    project,
    projecting_function,
    projection_table,
    stock_before_arrival,
)
from lostsales.policies.scenarios import Outlook
from lostsales.support.pointers import Pointer
from lostsales.theory.bounds import newsvendor_level
from lostsales.theory.lookahead import lookahead_bound

_SHORTAGE = FIRST_OWN_ROW
_LEVEL, _DAMPING, _SAFETY, _PACK, _SMALLEST = range(FIRST_OWN_SETTING, FIRST_OWN_SETTING + 5)
_CELLS_A_SPREAD = 4
_MOST_CELLS = 400
_NEGLIGIBLE = 1e-7  # far below the noise of any simulation


def _order(amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    settings = table[SETTINGS]
    if position >= settings[CEILING]:
        return 0
    chances, cell = stock_before_arrival(state, position, table), settings[CELL]
    mean, deviation = mean_and_deviation(chances)
    wanted = settings[_LEVEL] + cell * (settings[_SAFETY] * deviation - settings[_DAMPING] * mean)
    order = max(math.ceil(wanted - 0.5 - 1e-9), 0)
    order = allowed(order, int(settings[_PACK]), int(settings[_SMALLEST]))

    cells = int(order / cell)
    lost = expect(chances, table[_SHORTAGE], cells)
    if cell > 1:
        lost += (order / cell - cells) * (expect(chances, table[_SHORTAGE], cells + 1) - lost)
    settings[FORESEEN_LOST] += cell * lost
    settings[FORESEEN_ON_HAND] += cell * mean + order
    return order


class ClassicProjection:
    """The damped projection in the classic model.

    It also foresees the period in which its order arrives, which makes a simulation less noisy.
    """

    def __init__(self, model: ClassicModel) -> None:
        self.model = model

    @cached_property
    def _cell(self) -> int:
        """The units in a cell of the grid.

        J is carried on a grid that is fine for the demand, and not too long for its tail.
        """
        model = self.model
        safety_stock = newsvendor_level(model) - model.lead_time_demand.mean
        return max(int(max(model.demand.spread / _CELLS_A_SPREAD, safety_stock / _MOST_CELLS)), 1)

    def _ceiling(self, level: float, damping: float, safety: float) -> int:
        """A position that the policy never reaches, and from which it orders nothing."""
        total = self.model.demand.mean * self.model.lead_time
        # A grid's rounding adds at most a quarter of a cell² to each demand and each arrival.
        variance = self.model.lead_time * (self.model.demand.variance + self._cell**2)
        position = total
        for _ in range(200):
            # E J ≥ position - τμ, and J lies within the pipeline's demand of the position.
            deviation = math.sqrt(min(variance, position * total) + self._cell**2)
            largest = max(level + max(safety, 0) * deviation, 0)
            position = max(total + largest / damping, 1)
        return math.ceil(position + largest + 2) + 2 * self.model.rules.least

    def order_function(self, level: float, damping: float, safety: float) -> OrderFunction:
        """The policy with these parameters."""
        model, cell = self.model, self._cell
        ceiling = self._ceiling(level, damping, safety)
        shortage = on_grid(model.demand, cell).tables(extent(ceiling, cell) + 1).shortage
        settings = [level, damping, safety, model.rules.pack, model.rules.least]
        table = projection_table(
            model, ceiling, settings, [shortage], Coarseness(cell, _NEGLIGIBLE)
        )
        function = projecting_function(_order, table, model)
        return replace(function, foresight=Foresight.EXACT if cell == 1 else Foresight.ROUGH)

    def typical(self) -> tuple[float, Outlook]:
        """A good policy's usual order and outlook, judged from the lower bound."""
        model = self.model
        _, stock, lost = lookahead_bound(
            model.demand, model.lead_time, model.penalty, model.holding
        )
        order = max(model.demand.mean - lost, 0)
        supplied = np.round(stock + order * np.arange(1, model.lead_time + 1))
        state = np.diff(supplied, prepend=0).astype(np.int64)
        table = projection_table(model, int(state.sum()) + 1, [], [], Coarseness(self._cell))
        _, deviation = mean_and_deviation(project(np.ones(1), state, table))
        return order, Outlook(stock, self._cell * float(deviation), 0.0)
