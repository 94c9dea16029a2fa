"""Order up to a level, but never more than a cap (Xin 2021): min(cap, (S - IP)⁺)."""

import math
from functools import cache
from typing import Any, ClassVar

from lostsales.model.rule import Pointer, Rule, compiled_rule
from lostsales.policies.family import Cost, Family, Kind, Parameters
from lostsales.policies.search import minimise
from lostsales.theory.bounds import level_guess, newsvendor_level

_LEVEL, _CAP = range(2)  # places in the rule's table


def _order(state: Pointer, lead_time: int, position: int, table: Pointer) -> int:
    return min(max(int(table[_LEVEL]) - position, 0), int(table[_CAP]))


class CappedBaseStock(Family):
    """The cost is not convex in the pair, so each cap gets its own search for a level."""

    name = "capped_base_stock"
    kinds: ClassVar = {"level": Kind.UNITS, "cap": Kind.UNITS}

    def rule(self, **parameters: Any) -> Rule:
        table = [parameters["level"], parameters["cap"]]
        return compiled_rule(_order, table, self.system.lead_time)

    def resolution(self) -> float:
        # The cap acts over the whole lead time.
        return math.sqrt(self.system.demand.variance / (self.system.lead_time + 1)) / 6

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        # A low cap wants a high level: the policy then tends to a constant order.
        highest = 2 * int(newsvendor_level(self.system)) + 1
        guess = level_guess(self.system)

        @cache
        def level_for(cap: int) -> int:
            nonlocal guess
            if "level" in given:
                return int(given["level"])
            guess = minimise(lambda level: cost(level=level, cap=cap), guess, 0, highest)
            return guess

        cap = given.get("cap")
        if cap is None:
            start = math.ceil(self.system.demand.mean)
            cap = minimise(lambda cap: cost(level=level_for(cap), cap=cap), start, 0, highest, 2)
        return {"level": level_for(cap), "cap": cap}
