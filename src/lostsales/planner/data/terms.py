"""Each item's lead time, costs and order rules, and the limits that tie items' orders together."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.support.arrays import Floats, Mask, Texts

BEYOND = 7  # periods of forecast from the arrival, at least, which say how fast a batch will sell
_FORECAST_LIFE = 28  # the most periods of a shelf life that get a forecast of their own
_DEFAULTS = dict.fromkeys(("holding", "pack", "review_period"), 1.0)  # any other term's is 0
_DEFAULTS |= dict.fromkeys(("maximum_stock", "shelf_life"), math.inf)


class Terms(NamedTuple):
    """The options of these names, by item. An item has a fill rate or a penalty; the other is 0.

    A store's `lead_time` is its transfer time. `onward` is 0, but for a warehouse: there it is the
    mean time from a delivery until it can be on the stores' shelves.
    """

    lead_time: Floats
    penalty: Floats
    holding: Floats
    fill_rate: Floats
    order_cost: Floats
    pack: Floats
    minimum_order: Floats
    review_period: Floats
    minimum_stock: Floats
    maximum_stock: Floats
    shelf_life: Floats
    waste: Floats
    freshest: Floats
    lead_time_sd: Floats
    onward: Floats

    @classmethod
    def of(cls, count: int, **given: Any) -> Self:
        """Make the terms of `count` items. Each one that is given is a number or an array."""
        values = dict.fromkeys(cls._fields, 0.0) | _DEFAULTS | given
        return cls(**{name: np.full(count, value, float) for name, value in values.items()})

    def only(self, items: Any) -> Self:
        """Keep only these items."""
        return type(self)(*(values[items] for values in self))

    def of_item(self, item: int) -> Any:
        """Return one item's terms, with a float in the place of each array."""
        return type(self)(*(values.item(item) for values in self))  # type: ignore[arg-type]

    @property
    def least(self) -> Floats:
        """The smallest order above 0."""
        return self.pack * np.maximum(np.ceil(self.minimum_order / self.pack), 1)

    @property
    def spans(self) -> Floats:
        """The periods from now until an order placed now has to last."""
        return self.lead_time + self.onward + self.review_period

    def within_span(self, periods: int) -> Mask:
        """Mark the periods ahead that an order placed now has to last for, as items × periods."""
        return np.arange(periods) < self.spans[:, None]

    @property
    def horizon(self) -> int:
        """How many periods of forecast the orders need."""
        life = np.nan_to_num(self.shelf_life, posinf=0).clip(BEYOND, _FORECAST_LIFE)
        latest = self.lead_time + self.onward + 3 * self.lead_time_sd
        return math.ceil((latest + np.maximum(self.review_period, life)).max(initial=BEYOND))

    @property
    def perishes_or_lead_time_varies(self) -> Mask:
        """Which items are beyond the classic model."""
        return np.isfinite(self.shelf_life) | (self.lead_time_sd > 0)

    @property
    def has_bounds(self) -> bool:
        """Whether any item has a minimum or a maximum stock."""
        return bool(self.minimum_stock.any() or np.isfinite(self.maximum_stock).any())

    def round_up(self, wanted: Floats) -> Floats:
        """The smallest orders allowed that are at least these."""
        packs = np.ceil(wanted / self.pack - 1e-9)
        return np.where(packs > 0, np.maximum(packs * self.pack, self.least), 0)

    def round_down(self, allowed: Floats) -> Floats:
        """The largest orders allowed that are at most these."""
        orders = np.floor(allowed / self.pack + 1e-9) * self.pack
        return np.where(orders >= self.least, orders, 0)


class Purchasing(NamedTuple):
    """Suppliers and money. A name that is not known is empty, and a number NaN.

    Attributes:
        minimums: By item, the least value of an order that its supplier accepts.
        budget: The most to spend in one period, on all items.
    """

    suppliers: Texts
    minimums: Floats
    unit_costs: Floats
    budget: float | None

    def only(self, items: Any) -> "Purchasing":
        """Keep only these items."""
        suppliers, minimums, unit_costs, budget = self
        return Purchasing(suppliers[items], minimums[items], unit_costs[items], budget)

    @property
    def has_limits(self) -> bool:
        """Whether any minimum or budget may change an order."""
        return bool((self.minimums > 0).any()) or self.budget is not None
