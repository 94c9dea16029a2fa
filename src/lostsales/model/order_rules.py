"""What an order costs, what it may be, and when it may be placed.

Each field is a keyword of `System`, a flag, an axis of the grid and a term of a plan.
`docs/order-rules.md` says where a further rule goes.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from lostsales.support import checks

MAX_REVIEW_PERIOD = 1000
_MOST_UNITS = 1e12


def _rule(default: float, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class OrderRules:
    """The defaults are the plain model, which has no rule."""

    order_cost: float = _rule(0.0, "the cost of placing an order")
    pack: int = _rule(1, "an order is a multiple of this")
    minimum_order: int = _rule(0, "an order is 0, or at least this")
    review_period: int = _rule(1, "periods from one chance to order to the next")

    def __post_init__(self) -> None:
        vars(self).update(
            order_cost=checks.number("order_cost", self.order_cost),
            pack=checks.whole("pack", self.pack, 1, _MOST_UNITS),
            minimum_order=checks.whole("minimum_order", self.minimum_order, 0, _MOST_UNITS),
            review_period=checks.whole("review_period", self.review_period, 1, MAX_REVIEW_PERIOD),
        )

    @property
    def least(self) -> int:
        """The smallest order above 0."""
        return self.pack * max(math.ceil(self.minimum_order / self.pack), 1)

    @property
    def lumps(self) -> bool:
        """Whether they make orders larger and rarer than demand would."""
        return self.order_cost > 0 or self.least > 1

    @property
    def given(self) -> dict[str, float]:
        """Those that are not at their defaults."""
        return {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}

    def round_up(self, order: float) -> int:
        """The smallest order allowed that is at least this."""
        return max(self.pack * math.ceil(order / self.pack), self.least) if order > 0 else 0

    def round_all_up(self, orders: Any) -> Any:
        """The same for an array of whole numbers."""
        return (orders > 0) * (orders + -orders % self.pack).clip(self.least)

    def round_down(self, order: int) -> int:
        """The largest order allowed that is at most this, or else the smallest above 0."""
        return max(order - order % self.pack, self.least) if order > 0 else 0

    def allows(self, orders: Any) -> Any:
        """Which of these whole numbers may be ordered."""
        return (orders == 0) | ((orders % self.pack == 0) & (orders >= self.least))


NO_RULES = OrderRules()
MEANINGS = {rule.name: rule.metadata["meaning"] for rule in fields(OrderRules)}
