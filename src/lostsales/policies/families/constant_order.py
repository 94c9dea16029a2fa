"""Order the same quantity in every period (Reiman 2004)."""

import math
from typing import Any, ClassVar

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.plain.constant_order import mean_stock
from lostsales.model.order_function import OrderFunction, compiled_function
from lostsales.model.resources import Resources
from lostsales.policies.family import Cost, Exact, Kind, Means, Parameters, SteadyFamily
from lostsales.policies.tuning.search import minimise
from lostsales.support.errors import InputError
from lostsales.support.pointers import Pointer

_QUANTITY = 0  # its place in the order function's table
_ROUNDING = 1e-8  # an allowance for the closed form's floating-point error


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    return int(table[_QUANTITY])


class ConstantOrder(SteadyFamily):
    """Order the same `quantity` in every period.

    All that is ordered sells in the end, so the loss is μ - r at every lead time.
    """

    name = "constant_order"
    kinds: ClassVar = {"quantity": Kind.UNITS}

    def _largest(self) -> int:
        demand, rules = self.model.demand, self.model.rules
        largest = max(math.ceil(demand.mean * (1 - 1e-12)) - 1, int(demand.least))
        return rules.round_down(largest) if largest >= rules.least else 0

    def _checked(self, quantity: int) -> int:
        if (quantity := self.model.rules.round_up(quantity)) > self._largest():
            raise InputError(
                f"a constant order of {quantity} units is not below the mean demand of "
                f"{self.model.demand.mean:g}, so stock grows without limit; "
                f"give at most {self._largest()}"
            )
        return quantity

    def order_function(self, **parameters: Any) -> OrderFunction:
        return compiled_function(_order, [self._checked(parameters["quantity"])], self.model)

    def _unordered(self) -> float:
        """The heavy-traffic optimum leaves σ·√(h / 2b) of the mean demand unordered."""
        model = self.model
        variance = min(model.demand.variance, 1e30)
        return math.sqrt(variance * model.holding / (2 * model.penalty or 1e-30))

    def resolution(self) -> float:
        return self._unordered() / 6

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        guess = self.model.demand.mean - self._unordered() - 1
        rules, largest = self.model.rules, self._largest()
        if not rules.lumps or not largest:
            return {"quantity": minimise(lambda r: cost(quantity=r), guess, 0, largest)}
        ends = (guess // rules.pack, rules.least // rules.pack, largest // rules.pack)
        best = rules.pack * minimise(lambda packs: cost(quantity=rules.pack * packs), *ends)
        return {"quantity": min(0, best, key=lambda quantity: cost(quantity=quantity))}

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        model, quantity = self.model, self._checked(parameters["quantity"])
        lost, stock = max(model.demand.mean - quantity, 0), mean_stock(model.demand, quantity)
        cost = (
            model.penalty * lost + model.holding * stock + model.rules.order_cost * (quantity > 0)
        )
        means = Means(lost, stock, float(quantity > 0))
        return Exact(Bracket(cost * (1 - _ROUNDING), cost * (1 + _ROUNDING)), lambda: means)
