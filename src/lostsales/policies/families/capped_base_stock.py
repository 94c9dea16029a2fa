"""Order up to a level, but never more than a cap (Xin 2021): min(cap, (S - IP)⁺)."""

import math
from functools import cache
from typing import ClassVar

from lostsales.model.classic import is_plain
from lostsales.policies.family import Cost, Kind, Parameters
from lostsales.policies.reordering import Reordering
from lostsales.policies.tuning.search import minimise
from lostsales.support.pointers import Pointer
from lostsales.theory.bounds import level_guess, newsvendor_level

# The places in a review's row of the order function's table, and that row's length.
_LEVEL, _CAP, _ROW = range(3)


def _order(state: Pointer, lead_time: int, position: int, review: int, table: Pointer) -> int:
    row = _ROW * review
    return min(max(int(table[row + _LEVEL]) - position, 0), int(table[row + _CAP]))


class CappedBaseStock(Reordering):
    """Order up to a `level`, but never more than a `cap`.

    The cost is not convex in the pair, so each cap gets its own search for a level.
    """

    name = "capped_base_stock"
    kinds: ClassVar = {"level": Kind.UNITS, "cap": Kind.UNITS}
    order, positions = _order, ("level",)

    def start(self, point: int, size: int) -> dict[str, int]:
        return {"level": point + 1, "cap": self.roomy_cap(size)}

    def resolution(self) -> float:
        # The cap acts over the whole lead time.
        return math.sqrt(self.model.demand.variance / (self.model.lead_time + 1)) / 6

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        if not is_plain(self.model):
            return super().tune(cost, given)
        # A low cap wants a high level: the policy then tends to a constant order.
        highest = 2 * int(newsvendor_level(self.model)) + 1
        guess = level_guess(self.model)

        @cache
        def level_for(cap: int) -> int:
            nonlocal guess
            if "level" in given:
                return int(given["level"])
            guess = minimise(lambda level: cost(level=level, cap=cap), guess, 0, highest)
            return guess

        cap = given.get("cap")
        if cap is None:
            start = math.ceil(self.model.demand.mean)
            cap = minimise(lambda cap: cost(level=level_for(cap), cap=cap), start, 0, highest, 2)
        return {"level": level_for(cap), "cap": cap}
