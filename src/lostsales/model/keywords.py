"""The keywords of `System`. Each one's flag, axis in a grid and part of the store's key follow.

They stand apart so that `--help` can list them without importing NumPy.
"""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from lostsales.model.fields import keyword, same_as
from lostsales.model.order_rules import OrderRules
from lostsales.support import checks

MAX_SHELF_LIFE = 1000


def _limit(name: str, value: Any, most: float) -> int | None:
    """A whole number from 1 up. A dataset holds "no limit" as infinity, so that is read too."""
    if value is None or str(value).lower() in ("none", "inf"):
        return None
    return checks.whole(name, value, 1, most)


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """The keywords of `System`. A system can use one only if some model handles it."""

    order_cost: float = same_as(OrderRules, "order_cost")
    pack: int = same_as(OrderRules, "pack")
    minimum_order: int = same_as(OrderRules, "minimum_order")
    review_period: int = same_as(OrderRules, "review_period")
    maximum_order: int | None = keyword(
        None, "the largest order", partial(_limit, most=1e12), "UNITS"
    )
    shelf_life: int | None = keyword(
        None,
        "the periods in which a unit can be sold, counting the one in which it arrives",
        partial(_limit, most=MAX_SHELF_LIFE),
        "PERIODS",
    )
    waste: float = keyword(0.0, "the cost of a unit that expires", checks.number, "COST")
    freshest: float = keyword(
        0.0,
        "the chance that a unit of demand takes the freshest stock, and not the oldest",
        partial(checks.number, most=1),
        "SHARE",
    )
    purchase: float = keyword(
        0.0, "the cost of a unit, paid when it is ordered", checks.number, "COST"
    )
    discount: float = keyword(
        1.0,
        "what a cost counts for if it comes one period later",
        partial(checks.positive, most=1),
        "FACTOR",
    )
    in_order: bool = keyword(False, "orders with a random lead time never cross", checks.flag)


KEYWORDS = {one.name: one for one in fields(Keywords)}


def keywords_given(values: dict[str, Any]) -> dict[str, Any]:
    """Check these keywords of `System`, and drop those that are at their defaults."""
    checked = {name: check_keyword(name, value) for name, value in values.items()}
    return {name: value for name, value in checked.items() if value != KEYWORDS[name].default}


def check_keyword(name: str, value: Any) -> Any:
    """The value of one keyword of `System`, from what a user gave."""
    return KEYWORDS[name].metadata["check"](name, value)
