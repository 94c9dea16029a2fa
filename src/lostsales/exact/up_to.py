"""An order-up-to level as the optimal policy, where no iteration is needed to know that."""

from dataclasses import dataclass

from lostsales.model.order_rules import OrderRules
from lostsales.support.arrays import Ints


@dataclass(frozen=True)
class UpTo:
    """Orders up to a level. It is called like `Greedy`, with an array of states."""

    level: int
    rules: OrderRules

    def __call__(self, states: Ints, reviews: Ints | None = None) -> Ints:
        return self.rules.round_all_up(self.level - states.sum(axis=1))
