"""The optimal policy, under the name "optimal"."""

from typing import Any

from lostsales.exact.solvers import solver_for
from lostsales.model.checked import CheckedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.policies.family import Family

_SECONDS = 4e-7  # to find one state's order


class Optimal(Family):
    """Order what the optimal policy does.

    Its cost is certified by the solver, even where its other means have to be simulated.
    """

    name = "optimal"
    keeps_its_step = True

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return []  # a comparison has the optimum anyway

    def prepare(self, tolerance: float | None, resources: Resources) -> None:
        optimum = solver_for(self.model, tolerance, resources).solve(needs_policy=True)
        self.known_cost, self._orders = optimum.bracket, optimum.orders

    def order_function(self, **parameters: Any) -> OrderFunction:
        assert self._orders
        return OrderFunction(self._orders, _SECONDS)
