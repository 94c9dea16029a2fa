"""Order up to a level: (S - IP)⁺."""

from typing import Any, ClassVar

from lostsales.exact.order_up_to import cost_of_loss, mean_loss
from lostsales.model.resources import Resources
from lostsales.model.rule import Pointer, Rule, compiled_rule
from lostsales.policies.family import Cost, Exact, Family, Kind, Parameters
from lostsales.policies.search import minimise
from lostsales.theory.bounds import level_bounds, level_guess

_LEVEL = 0  # its place in the rule's table


def _order(state: Pointer, lead_time: int, position: int, table: Pointer) -> int:
    return max(int(table[_LEVEL]) - position, 0)


class BaseStock(Family):
    """The cost is convex in the level, and Theorem 14 brackets the best one."""

    name = "base_stock"
    kinds: ClassVar = {"level": Kind.UNITS}
    candidate_share = 1.0  # a handful of levels settles it

    def rule(self, **parameters: Any) -> Rule:
        return compiled_rule(_order, [parameters["level"]], self.system.lead_time)

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        low, high = map(int, level_bounds(self.system))
        return {
            "level": minimise(lambda level: cost(level=level), level_guess(self.system), low, high)
        }

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        lost = mean_loss(self.system, parameters["level"], tolerance, resources)
        cost, stock = cost_of_loss(self.system, parameters["level"], lost)
        return Exact(cost, lambda: (lost.middle, stock))


class StandardBaseStock(BaseStock):
    """The level that would be optimal with backorders, s_{τ+1}."""

    name = "standard_base_stock"
    kinds: ClassVar = {}

    def _level(self) -> int:
        return self.system.fractile(self.system.lead_time + 1)

    def rule(self, **parameters: Any) -> Rule:
        return super().rule(level=self._level())

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        return super().exact(tolerance, resources, level=self._level())
