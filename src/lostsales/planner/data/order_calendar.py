"""When each item can be ordered."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.terms import Terms
from lostsales.support.arrays import Floats, Ints, Mask, Texts


class OrderCalendar(NamedTuple):
    """Items with the same order days and closures share a row of the arrays of groups × periods.

    The periods are the open ones of the history, and from `now` those ahead.

    Attributes:
        groups: Each item's row.
        waits: How far into the period its order is placed, or NaN if none can be.
        usual_waits: The same, with no closure.
        days: The day on which that order is placed.
    """

    groups: Ints
    waits: Floats
    usual_waits: Floats
    days: Texts
    now: int

    def only(self, items: Ints) -> "OrderCalendar":
        """Keep only these items."""
        return self._replace(groups=self.groups[items])

    def without_closures(self) -> "OrderCalendar":
        """The calendar of the order days alone."""
        return self._replace(waits=self.usual_waits)

    def chances(self, terms: Terms, period: int) -> tuple[Ints, Ints]:
        """Each item's first chance to order from this period on, and then its next one."""
        count = self.waits.shape[1]
        periods = np.where(np.isnan(self.waits), count - 1, np.arange(count))
        from_then = np.minimum.accumulate(periods[:, ::-1], axis=1)[:, ::-1]
        first = from_then[self.groups, period]
        return first, from_then[
            self.groups, (first + terms.review_period.astype(int)).clip(0, count - 1)
        ]

    def terms_at(self, terms: Terms, period: int) -> tuple[Terms, Mask]:
        """Return the terms of the first order from this period on, and whether it is placed then.

        Its lead time includes the wait for it, and it has to last until the next can be placed.
        """
        first, following = self.chances(terms, period)
        placed, next_placed = (
            k + np.nan_to_num(self.waits[self.groups, k]) for k in (first, following)
        )
        lead_time, review_period = terms.lead_time + placed - period, (next_placed - placed).clip(1)
        return terms._replace(
            lead_time=lead_time.round(9), review_period=review_period.round(9)
        ), first == period


def terms_at(calendar: OrderCalendar | None, terms: Terms, period: int = 0) -> tuple[Terms, Mask]:
    """As `OrderCalendar.terms_at`, for so many periods from now. With no calendar, all are open."""
    if calendar is None:
        return terms, np.ones(len(terms.pack), bool)
    return calendar.terms_at(terms, calendar.now + period)
