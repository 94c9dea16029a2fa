"""The keywords of `System`. Each one's flag, axis in a grid and part of the store's key follow.

They stand apart so that `--help` can list them without importing NumPy.
"""

from dataclasses import dataclass, fields
from typing import Any

from lostsales.model.fields import same_as
from lostsales.model.order_rules import OrderRules


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """Each needs a model that handles it."""

    order_cost: float = same_as(OrderRules, "order_cost")
    pack: int = same_as(OrderRules, "pack")
    minimum_order: int = same_as(OrderRules, "minimum_order")
    review_period: int = same_as(OrderRules, "review_period")


KEYWORDS = {one.name: one for one in fields(Keywords)}


def keywords_given(values: dict[str, Any]) -> dict[str, Any]:
    """These keywords of `System` checked, without those at their defaults."""
    checked = {name: check_keyword(name, value) for name, value in values.items()}
    return {name: value for name, value in checked.items() if value != KEYWORDS[name].default}


def check_keyword(name: str, value: Any) -> Any:
    """The value of one keyword of `System`, from what a user gave."""
    return KEYWORDS[name].metadata["check"](name, value)
