"""A rule, played against real sales. Every rule's orders pass through the plan's own ordering."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.order_calendar import OrderCalendar, terms_at
from lostsales.planner.data.sales import EMPTY, Observed
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.orders import Decision, Proposal, ShopState
from lostsales.planner.forecast.demand import Demand
from lostsales.planner.simulate.shelves import PeriodOutcome, Shelves
from lostsales.support.arrays import Floats, Ints, Mask


class Trajectory(NamedTuple):
    """What a rule did, as arrays of items × periods of the window."""

    orders: Floats
    cost: Floats
    lost: Floats
    wasted: Floats
    held: Floats


def sales_to_meet(catalogue: Catalogue) -> Observed:
    """The sales of a replay. A period that is known to have had no stock is not observed."""
    sales = catalogue.sales
    is_out = (catalogue.shelf == EMPTY) & (sales.sales == 0)
    return sales._replace(sales=np.where(is_out, np.nan, sales.sales)) if is_out.any() else sales


class Turn(NamedTuple):
    """One period's chance to order: its terms, the shelves, and which items are due."""

    ordering: Ordering
    shelves: Shelves
    is_due: Mask

    def decide(self, demand: Demand, proposal: Proposal | None = None) -> Decision:
        """Order as a plan would, with these shelves as its stock."""
        state = ShopState(self.shelves.stock, self.is_due, np.zeros(len(self.is_due), bool))
        return self.ordering.decide(demand, state, proposal)

    def by_levels(self, demand: Demand, points: Floats, maxima: Floats) -> Floats:
        """Order up to the maxima from the reorder points, within the bounds and limits."""
        orders = self.shelves.up_to(maxima, points, self.ordering.network)
        return self.decide(demand, Proposal(orders, points)).orders

    def sent(self, orders: Floats) -> Floats:
        """What these orders take out of each warehouse."""
        network = self.ordering.network
        return network.total(orders * network.is_store) if network else 0 * orders

    def play(self, orders: Floats, sales: Floats) -> PeriodOutcome:
        """Place the orders, and meet the period's sales."""
        return self.shelves.play(orders, sales + self.sent(orders), self.ordering.terms.lead_time)


# From the period and its turn, it gives the orders.
OrderingRule = Callable[[int, Turn], Floats]


class Shop(NamedTuple):
    """The usual terms and limits under which every rule orders, and the calendar."""

    ordering: Ordering
    calendar: OrderCalendar | None

    def turns(self, shelves: Shelves, periods: range, first_due: Floats) -> Iterator[Turn]:
        """Go through these periods, which are counted from now."""
        usual, next_due = self.ordering.terms, first_due
        for period in periods:
            terms, is_open = terms_at(self.calendar, usual, period)
            is_due = is_open & (period >= next_due)
            next_due = np.where(is_due, period + usual.review_period, next_due)
            yield Turn(self.ordering._replace(terms=terms), shelves, is_due)

    def replay(
        self, rule: OrderingRule, sales: Floats, window: int, starts: Ints, on_hand: Floats
    ) -> Trajectory:
        """Play each item from its period in `starts`, and keep the last `window` periods.

        The first of those is a review of every item. The sales end with the history.
        """
        terms, now, periods = self.ordering.terms, sales.shape[1], []
        first_due = starts + (now - window - starts) % terms.review_period - now
        turns = self.turns(Shelves(terms, on_hand), range(starts.min() - now, 0), first_due)
        for period, turn in enumerate(turns, starts.min()):
            orders = rule(period, turn) if turn.is_due.any() else np.zeros(len(sales))
            periods.append((orders, *turn.play(orders, sales[:, period])))
        return Trajectory(*np.array(periods[-window:]).transpose(1, 2, 0))
