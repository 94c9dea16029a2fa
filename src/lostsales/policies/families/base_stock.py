"""Order up to a level: (S - IP)⁺."""

from typing import Any, ClassVar

from lostsales.exact.plain.order_up_to import cost_of_loss, mean_loss
from lostsales.model.classic import is_plain
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.policies.family import Cost, Exact, Kind, Means, Parameters, SteadyFamily
from lostsales.policies.reordering import Reordering
from lostsales.policies.tuning.search import minimise
from lostsales.support.pointers import Pointer
from lostsales.theory.bounds import level_bounds, level_guess


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    return max(int(table[review]) - position, 0)


class BaseStock(Reordering):
    """Order up to a `level` of stock on hand and on order.

    In the plain model the cost is convex in the level, and Theorem 14 brackets the best one.
    """

    name = "base_stock"
    kinds: ClassVar = {"level": Kind.UNITS}
    order, positions = _order, ("level",)

    plain_share = 1.0  # a handful of levels settles it

    def start(self, point: int, size: int) -> dict[str, int]:
        return {"level": point + 1}

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        if not is_plain(self.model):
            return super().tune(cost, given)
        low, high = map(int, level_bounds(self.model))
        return {
            "level": minimise(lambda level: cost(level=level), level_guess(self.model), low, high)
        }

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        if not is_plain(self.model):
            return super().exact(tolerance, resources, **parameters)
        lost = mean_loss(self.model, parameters["level"], tolerance, resources)
        cost, stock = cost_of_loss(self.model, parameters["level"], lost)
        return Exact(cost, lambda: Means(lost.middle, stock, None))


class StandardBaseStock(SteadyFamily):
    """Order up to the level that would be optimal with backorders.

    That level is s_{τ+1}, the b/(b + h) fractile of the demand of τ + 1 periods.
    """

    name = "standard_base_stock"

    def _level(self) -> int:
        return self.model.fractile(self.model.lead_time + 1)

    def order_function(self, **parameters: Any) -> OrderFunction:
        return BaseStock(self.model).order_function(level=self._level())

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        return BaseStock(self.model).exact(tolerance, resources, level=self._level())
