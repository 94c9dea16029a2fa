"""What an order costs, what it may be, and when it may be placed."""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from lostsales.model.fields import check_keywords, keyword
from lostsales.support import checks
from lostsales.support.errors import TooLargeError

MAX_REVIEW_PERIOD = 1000
MAX_JOINT_CYCLE = 5000
_units = partial(checks.whole, most=1e12)
_periods = partial(checks.whole, least=1, most=MAX_REVIEW_PERIOD)


@dataclass(frozen=True)
class OrderRules:
    """Each is a keyword of `System` and a term of a plan. The defaults are no rule at all."""

    order_cost: float = keyword(0.0, "the cost of placing an order", checks.number, "COST")
    pack: int = keyword(1, "an order is a multiple of this", partial(_units, least=1), "UNITS")
    minimum_order: int = keyword(0, "an order is 0, or at least this", _units, "UNITS")
    review_period: int = keyword(
        1, "periods from one chance to order to the next", _periods, "PERIODS"
    )

    def __post_init__(self) -> None:
        check_keywords(self)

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
        """The rules that are not at their defaults, with their values."""
        return {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}

    def round_up(self, order: float) -> int:
        """The smallest order allowed that is at least this."""
        return max(self.pack * math.ceil(order / self.pack), self.least) if order > 0 else 0

    def round_all_up(self, orders: Any) -> Any:
        """Round each of an array of whole numbers up to an order that is allowed."""
        return (orders > 0) * (orders + -orders % self.pack).clip(self.least)

    def round_down(self, order: int) -> int:
        """The largest order allowed that is at most this, or else the smallest above 0."""
        return max(order - order % self.pack, self.least) if order > 0 else 0

    def orders_up_to(self, most: int) -> list[int]:
        """List the orders that are allowed, from 0 up to `most`."""
        return [0, *range(self.least, most + 1, self.pack)]

    def allows(self, orders: Any) -> Any:
        """Which of these whole numbers may be ordered."""
        return (orders == 0) | ((orders % self.pack == 0) & (orders >= self.least))


NO_RULES = OrderRules()
MEANINGS = {rule.name: rule.metadata["meaning"] for rule in fields(OrderRules)}


def check_joint_cycle(parts: int, rules: OrderRules) -> None:
    """Refuse a demand's cycle and a review period that take too long to repeat together."""
    if (periods := math.lcm(parts, rules.review_period)) > MAX_JOINT_CYCLE:
        raise TooLargeError(
            f"a cycle of {parts} with review_period {rules.review_period} repeats after "
            f"{periods:,} periods, past the limit of {MAX_JOINT_CYCLE:,}; let one divide the other"
        )
