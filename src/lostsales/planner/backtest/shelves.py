"""Stock that meets real sales, period by period, for a whole catalogue at once."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.orders.catalogue import Catalogue, Stock
from lostsales.support.arrays import Floats


class PeriodOutcome(NamedTuple):
    """Of one period, by item."""

    cost: Floats
    lost: Floats


class Shelves:
    """Each starts with `on_hand`, and nothing on its way."""

    def __init__(self, terms: Catalogue, on_hand: Floats) -> None:
        self._terms, self._items = terms, np.arange(len(on_hand))
        self._whole, self._delay = terms.lead_time.astype(np.int64), terms.lead_time % 1
        self._on_hand, self.position = on_hand, on_hand
        self._arriving = np.zeros((self._whole.max() + 1, len(on_hand)))  # a ring, from `_now`
        self._now = 0

    @property
    def stock(self) -> Stock:
        """What an order placed now has to go by."""
        return Stock(self._on_hand, np.roll(self._arriving, -self._now, axis=0).T, self._delay)

    def play(self, orders: Floats, sales: Floats) -> PeriodOutcome:
        """Place the orders and meet one period's sales. An unobserved period costs nothing."""
        terms, wanted, ring = self._terms, np.nan_to_num(sales), self._arriving
        ring[(self._now + self._whole) % len(ring), self._items] += orders
        # Sales are spread evenly over the period, so some come before a late arrival.
        early = np.minimum(self._on_hand, self._delay * wanted)
        available = self._on_hand - early + ring[self._now]
        late = np.minimum(available, (1 - self._delay) * wanted)
        self._on_hand, self.position = available - late, self.position + orders - early - late
        ring[self._now], self._now = 0, (self._now + 1) % len(ring)
        lost = np.maximum(wanted - early - late, 0)
        cost = (
            terms.holding * self._on_hand + terms.penalty * lost + terms.order_cost * (orders > 0)
        )
        return PeriodOutcome(np.where(np.isnan(sales), 0, cost), lost)

    def up_to(self, levels: Floats, reorder_points: Floats) -> Floats:
        """The orders of a min-max rule. A position counts as the whole number below it."""
        is_low, wanted = self.position < reorder_points + 1 - 1e-9, levels - self.position
        # With no pack or minimum, a fraction that was sold is replaced as it is.
        allowed = np.where(self._terms.least > 1, self._terms.round_up(wanted), wanted.clip(0))
        return np.where(is_low, allowed, 0)
