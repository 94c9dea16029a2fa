"""A purchase cost alone changes no decision that the classic model could not make.

In the long run each unit bought is sold. So the cost is that of the classic model with the penalty
b - c, plus c for all demand.
"""

import math
from dataclasses import replace

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum, Solver
from lostsales.exact.ruled.solver import classic_solver
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_rules import NO_RULES
from lostsales.model.resources import Resources


def classic_twin(model: ExtendedModel) -> ClassicModel | None:
    """The classic model at the shortest lead time, which costs no more. None if that is not known.

    It can have whatever a longer lead time brings, by ordering later.
    """
    if model.perishes or model.discount < 1 or model.penalty <= model.purchase:
        return None
    rules = NO_RULES if model.lead_time_chances else model.rules
    prices = (model.penalty - model.purchase, model.holding)
    return ClassicModel(model.demand, model.shortest_lead_time, *prices, rules)


def equals_its_twin(model: ExtendedModel) -> bool:
    """Whether the twin has the same optimal policy. By Morton's limits it may never order more."""
    if model.lead_time_chances or (twin := classic_twin(model)) is None:
        return False
    return math.isinf(model.maximum_order) or (
        is_plain(twin) and twin.holding > 0 and twin.fractile(1) <= model.maximum_order
    )


class TwinSolver(Solver[ExtendedModel]):
    """Solves the twin, and adds the purchases to its cost."""

    def __init__(self, model: ExtendedModel, tolerance: float | None, resources: Resources) -> None:
        twin = classic_twin(model)
        assert twin
        self._solver = classic_solver(twin, tolerance, resources)
        self._purchases = model.purchase * model.demand.mean
        super().__init__(model, tolerance, resources, self._moved())

    def _moved(self) -> Bracket:
        lower, upper = (end + self._purchases for end in self._solver.bracket)
        return Bracket(math.nextafter(lower, 0), math.nextafter(upper, 2 * upper))

    def solve(self, needs_policy: bool = False) -> Optimum:
        try:
            return replace(self._solver.solve(needs_policy), bracket=self._moved())
        finally:
            self.bracket = self._moved()

    def planned_seconds(self) -> float:
        return self._solver.planned_seconds()

    def tighten_bracket(self) -> None:
        self._solver.tighten_bracket()
        self.bracket = self._moved()
        self.estimate = self._solver.estimate and self._solver.estimate + self._purchases
