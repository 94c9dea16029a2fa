"""The items that can be planned, and all that is known of them."""

from typing import NamedTuple

from lostsales.planner.data.journal import Journal
from lostsales.planner.data.network import Network
from lostsales.planner.data.order_calendar import OrderCalendar
from lostsales.planner.data.sales import Observed
from lostsales.planner.data.stock import Holdings
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.support.arrays import Floats, Ints, Mask


class Catalogue(NamedTuple):
    """The stages after reading number items by their places here, and count units in `grains`.

    Attributes:
        today: The terms of today's order, which a `calendar` may have changed.
        is_orderable: Whether the calendar allows an order now.
        horizon: How many periods to project, or 0.
        cost_faults: If unit costs are given, the items that lack one, with any error in it.
        grains: The amount that an item is counted in. It is 1, unless its pack is fractional.
        sales: Of the periods in which the shop is open.
        is_open: For each period of the history, whether it is one of those.
        shelf: Like `sales`: `EMPTY`, `STOCKED`, or `UNKNOWN` where the sales may show which.
        unlaunched: Like `sales`: the zeros that were left out as before a launch, if checked.
        means, variances: Of the sales that a fit uses, or NaN where there are too few.
        cycles, year: The lengths of the seasons and of a year, in periods.
        promoted: The planned promotions, as items × periods ahead.
        own_forecasts: The user's own means for those periods, or NaN.
        has_stopped, is_held: Whether an item has stopped selling, and is not to be ordered for it.
        is_retired: Whether it is discontinued or replaced, and so is never ordered.
        gets_order: Whether today's order is to be worked out.
    """

    terms: Terms
    today: Terms
    calendar: OrderCalendar | None
    is_orderable: Mask
    network: Network | None
    horizon: int
    purchasing: Purchasing
    cost_faults: dict[int, str]
    holdings: Holdings | None
    grains: Floats
    sales: Observed
    is_open: Mask
    shelf: Ints
    unlaunched: Mask | None
    means: Floats
    variances: Floats
    cycles: list[float]
    year: float
    promoted: Mask
    own_forecasts: Floats
    has_stopped: Mask
    is_held: Mask
    is_retired: Mask
    gets_order: Mask
    journal: Journal | None

    def periods(self, count: int | None, end: int | None = None) -> slice:
        """The open periods before `end`, or so many of the latest of them."""
        end = self.sales.sales.shape[1] if end is None else end
        return slice(max(end - count, 0) if count is not None else 0, end)

    def open_among(self, latest: int | None) -> int:
        """How many of these latest periods are open. A steady plan's options count closed ones."""
        return int(self.is_open[-latest if latest else 0 :].sum())
