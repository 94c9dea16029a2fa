"""Order the same quantity in every period (Reiman 2004)."""

import math
from typing import Any, ClassVar

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.plain.constant_order import mean_stock
from lostsales.model.resources import Resources
from lostsales.model.rule import Pointer, Rule, compiled_rule
from lostsales.policies.family import Cost, Exact, Family, Kind, Means, Parameters
from lostsales.policies.tuning.search import minimise
from lostsales.support.errors import InputError

_QUANTITY = 0  # its place in the rule's table
_ROUNDING = 1e-8  # an allowance for the closed form's floating-point error


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    return int(table[_QUANTITY])


class ConstantOrder(Family):
    """All that is ordered sells in the end, so the loss is μ - r at every lead time."""

    name = "constant_order"
    kinds: ClassVar = {"quantity": Kind.UNITS}

    def _largest(self) -> int:
        demand, rules = self.system.demand, self.system.rules
        largest = max(math.ceil(demand.mean * (1 - 1e-12)) - 1, int(demand.least))
        return rules.round_down(largest) if largest >= rules.least else 0

    def _checked(self, quantity: int) -> int:
        if (quantity := self.system.rules.round_up(quantity)) > self._largest():
            raise InputError(
                f"a constant order of {quantity} units is not below the mean demand of "
                f"{self.system.demand.mean:g}, so stock grows without limit; "
                f"give at most {self._largest()}"
            )
        return quantity

    def rule(self, **parameters: Any) -> Rule:
        return compiled_rule(_order, [self._checked(parameters["quantity"])], self.system)

    def _unordered(self) -> float:
        """The heavy-traffic optimum leaves σ·√(h / 2b) of the mean demand unordered."""
        system = self.system
        variance = min(system.demand.variance, 1e30)
        return math.sqrt(variance * system.holding / (2 * system.penalty or 1e-30))

    def resolution(self) -> float:
        return self._unordered() / 6

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        guess = self.system.demand.mean - self._unordered() - 1
        rules, largest = self.system.rules, self._largest()
        if not rules.lumps or not largest:
            return {"quantity": minimise(lambda r: cost(quantity=r), guess, 0, largest)}
        ends = (guess // rules.pack, rules.least // rules.pack, largest // rules.pack)
        best = rules.pack * minimise(lambda packs: cost(quantity=rules.pack * packs), *ends)
        return {"quantity": min(0, best, key=lambda quantity: cost(quantity=quantity))}

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        system, quantity = self.system, self._checked(parameters["quantity"])
        lost, stock = max(system.demand.mean - quantity, 0), mean_stock(system.demand, quantity)
        cost = (
            system.penalty * lost
            + system.holding * stock
            + system.rules.order_cost * (quantity > 0)
        )
        means = Means(lost, stock, float(quantity > 0))
        return Exact(Bracket(cost * (1 - _ROUNDING), cost * (1 + _ROUNDING)), lambda: means)
