"""A shelf life so long that nothing expires under an optimal policy, which can then ignore it.

**The proof** is for oldest-first issuing, a shelf life m and a fixed lead time τ. A unit is *young*
if it will outlast the k-th period after a new order's arrival. A new unit that has Y young ones
before it is held until demand reaches it, or for k periods. As in `limits`, it is never ordered if
even that costs more than one sale is worth. So the young units never pass Y and one largest order.
If k is short enough that young units span half of all ages, the position never passes twice that.
A unit then expires only if m periods' demand stays below that position. Where that chance is lost
in rounding, the optimum is that of the same model with no shelf life.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.exact.extended.limits import proved_limits
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum, Solver
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Ints

_NEGLIGIBLE = 1e-20  # the chance to expire, times the most that one such unit can change in holding
_MOST_PERIODS, _MOST_UNITS = 400, 20_000  # for which the proof is tried


def without_expiry(model: ExtendedModel) -> ExtendedModel:
    """The same model, with goods that last."""
    return replace(model, shelf_life=None, waste=0.0)


def nothing_expires(model: ExtendedModel) -> bool:
    """Whether the proof holds for this model."""
    life, demand, worth = (
        model.shelf_life,
        model.demand,
        model.penalty / (model.holding or math.nan),
    )
    if (
        not life
        or model.freshest
        or model.lead_time_chances
        or model.discount < 1
        or not demand.mean
    ):
        return False
    periods = min(2 * worth + 2, (life - 3 * model.lead_time - 2) // 2, _MOST_PERIODS)
    if not periods > worth or (reach := math.ceil(demand.mean * life)) > 1e9:
        return False
    units = np.arange(min(reach, _MOST_UNITS))
    starts, held = range(len(demand.parts)), np.full(len(units), np.inf)
    for start in starts:  # the periods for which a unit behind so many others is held, on average
        totals = (demand.total_from(start, model.lead_time + k) for k in range(1, int(periods) + 1))
        held = np.minimum(
            held, sum(1 - total.tables(units[-1]).beyond[: len(units)] for total in totals)
        )
    if not (held > worth).any():
        return False
    position = 2 * (int((held > worth).argmax()) + proved_limits(model).order)
    if position >= reach:
        return False
    chance = max(
        demand.total_from(start, life).tables(int(position)).pmf[: int(position) + 1].sum()
        for start in starts
    )
    harm = position * (
        life
        + (model.penalty + model.waste + model.purchase + model.rules.order_cost) / model.holding
    )
    return bool(chance * harm < _NEGLIGIBLE)


class LastingOrders:
    """A policy for goods that last, which sees the first `shelf` entries of a state as one."""

    def __init__(self, shelf: int, orders: Any) -> None:
        self._shelf, self.orders = shelf, orders

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        on_hand = states[:, : self._shelf].sum(axis=1)
        return self.orders(np.column_stack([on_hand, states[:, self._shelf :]]), reviews)


class LastingSolver(Solver[ExtendedModel]):
    """Answers for a model in which nothing expires, by the `solver` for goods that last."""

    def __init__(self, model: ExtendedModel, solver: Solver[Any]) -> None:
        super().__init__(model, solver.tolerance, solver.resources, Bracket(*solver.bracket))
        self._solver = solver

    def solve(self, needs_policy: bool = False) -> Optimum:
        try:
            optimum = self._solver.solve(needs_policy)
        finally:
            self.bracket = self._solver.bracket
        return replace(
            optimum, orders=optimum.orders and LastingOrders(self.model.shelf_width, optimum.orders)
        )

    def planned_seconds(self) -> float:
        return self._solver.planned_seconds()

    def tighten_bracket(self) -> None:
        self._solver.tighten_bracket()
        self.bracket, self.estimate = self._solver.bracket, self._solver.estimate
