"""Order up to a level: (S - IP)⁺."""

from typing import Any, ClassVar

from lostsales.exact.plain.order_up_to import cost_of_loss, mean_loss
from lostsales.model.resources import Resources
from lostsales.model.rule import Pointer, Rule
from lostsales.policies.family import Cost, Exact, Family, Kind, Means, Parameters
from lostsales.policies.reordering import Reordering
from lostsales.policies.tuning.search import minimise
from lostsales.theory.bounds import level_bounds, level_guess


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    return max(int(table[review]) - position, 0)


class BaseStock(Reordering):
    """In the plain model the cost is convex in the level, and Theorem 14 brackets the best one."""

    name = "base_stock"
    kinds: ClassVar = {"level": Kind.UNITS}
    order, positions = _order, ("level",)

    plain_share = 1.0  # a handful of levels settles it

    def start(self, point: int, size: int) -> dict[str, int]:
        return {"level": point + 1}

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        if not self.system.is_plain:
            return super().tune(cost, given)
        low, high = map(int, level_bounds(self.system))
        return {
            "level": minimise(lambda level: cost(level=level), level_guess(self.system), low, high)
        }

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        if not self.system.is_plain:
            return super().exact(tolerance, resources, **parameters)
        lost = mean_loss(self.system, parameters["level"], tolerance, resources)
        cost, stock = cost_of_loss(self.system, parameters["level"], lost)
        return Exact(cost, lambda: Means(lost.middle, stock, None))


class StandardBaseStock(Family):
    """The level that would be optimal with backorders, s_{τ+1}."""

    name = "standard_base_stock"

    def _level(self) -> int:
        return self.system.fractile(self.system.lead_time + 1)

    def rule(self, **parameters: Any) -> Rule:
        return BaseStock(self.system).rule(level=self._level())

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        return BaseStock(self.system).exact(tolerance, resources, level=self._level())
