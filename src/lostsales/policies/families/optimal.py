"""The optimal policy, under the name "optimal"."""

from typing import Any

from lostsales.exact.ruled.solver import solver_for
from lostsales.model.lattice import Lattice
from lostsales.model.resources import Resources
from lostsales.model.rule import Rule
from lostsales.policies.family import Family

_SECONDS = 4e-7  # to find one state's order


class Optimal(Family):
    """Its cost is certified by the solver, even where its other means have to be simulated."""

    name = "optimal"
    by_review = keeps_its_step = True

    @classmethod
    def usual_specs(cls, system: Lattice) -> list[str]:
        return []  # a comparison has the optimum anyway

    def prepare(self, tolerance: float | None, resources: Resources) -> None:
        optimum = solver_for(self.system, tolerance, resources).solve(needs_policy=True)
        self.known_cost, self._orders = optimum.bracket, optimum.orders

    def rule(self, **parameters: Any) -> Rule:
        assert self._orders
        return Rule(self._orders, _SECONDS)
