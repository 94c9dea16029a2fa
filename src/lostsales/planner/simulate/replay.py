"""A rule, played against real sales. Every rule's orders pass through `decide_orders`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.sales import EMPTY, Observed
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.decide.orders import Decision, Proposal, ShopState, decide_orders
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.simulate.shelves import Shelves
from lostsales.support.arrays import Floats, Ints, Mask

# From the period, the shelves and which items are due, it gives the orders.
OrderingRule = Callable[[int, Shelves, Mask], Floats]


class Trajectory(NamedTuple):
    """What a rule did, as arrays of items × periods of the window."""

    orders: Floats
    cost: Floats
    lost: Floats
    wasted: Floats


def sales_to_meet(catalogue: Catalogue) -> Observed:
    """The sales of a replay. A period that is known to have had no stock is not observed."""
    sales = catalogue.sales
    is_out = (catalogue.shelf == EMPTY) & (sales.sales == 0)
    return sales._replace(sales=np.where(is_out, np.nan, sales.sales)) if is_out.any() else sales


class Shop(NamedTuple):
    """The terms and limits under which every rule orders."""

    terms: Terms
    purchasing: Purchasing
    cores: int

    def decide(
        self, forecast: Forecast, shelves: Shelves, due: Mask, proposal: Proposal | None = None
    ) -> Decision:
        """Order as a plan would, with these shelves as its stock."""
        state = ShopState(shelves.stock, due, np.zeros(len(due), bool))
        return decide_orders(self.terms, self.purchasing, forecast, state, self.cores, proposal)

    def by_levels(
        self, forecast: Forecast, shelves: Shelves, due: Mask, points: Floats, maxima: Floats
    ) -> Floats:
        """Order up to the maxima from the reorder points, within the bounds and limits."""
        return self.decide(
            forecast, shelves, due, Proposal(shelves.up_to(maxima, points), points)
        ).orders

    def replay(
        self, rule: OrderingRule, sales: Floats, window: int, starts: Ints, on_hand: Floats
    ) -> Trajectory:
        """Play each item from its period in `starts`, and keep the last `window` periods.

        The first of those is a review of every item.
        """
        shelves, first, periods = Shelves(self.terms, on_hand), sales.shape[1] - window, []
        for period in range(starts.min(), sales.shape[1]):
            due = (period >= starts) & ((period - first) % self.terms.review_period == 0)
            orders = rule(period, shelves, due) if due.any() else np.zeros(len(sales))
            periods.append((orders, *shelves.play(orders, sales[:, period])))
        return Trajectory(*np.array(periods[-window:]).transpose(1, 2, 0))
