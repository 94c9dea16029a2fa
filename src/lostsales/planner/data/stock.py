"""What is on the shelf and on its way."""

from typing import NamedTuple

import numpy as np

from lostsales.support.arrays import Floats, Ints, Mask, Texts


class Stock(NamedTuple):
    """Each item's stock. `arriving` is items × periods ahead, and the last two are items × lots.

    Attributes:
        arriving, delay: arriving[item, k] reaches the shelf at the time k + delay[item].
        committed: The units that are promised already.
        lots, expiries: lots[item, k] of the units on hand expire at expiries[item, k].
    """

    on_hand: Floats
    arriving: Floats
    delay: Floats
    committed: Floats
    lots: Floats
    expiries: Floats

    @classmethod
    def undated(cls, on_hand: Floats, arriving: Floats, delay: Floats) -> "Stock":
        """Make a stock with no promises and no lots."""
        no_lots = np.zeros((len(on_hand), 0))
        return cls(on_hand, arriving, delay, np.zeros(len(on_hand)), no_lots, no_lots)

    @property
    def position(self) -> Floats:
        """The stock on hand and on order, less what is promised."""
        return self.on_hand + self.arriving.sum(axis=1) - self.committed

    def after_promises(self, lead_time: Floats) -> tuple["Stock", Floats]:
        """Serve what is committed. Return the rest, and what is owed when a new order arrives."""
        short = np.maximum(self.committed - self.on_hand, 0)
        in_time = self.arriving * (np.arange(self.arriving.shape[1]) <= lead_time[:, None])
        free = self._replace(
            on_hand=np.maximum(self.on_hand - self.committed, 0),
            arriving=self.arriving - _taken_in_order(in_time, short),
            lots=self.lots - _taken_in_order(self.lots, self.committed),
            committed=np.zeros(len(short)),
        )
        return free, np.maximum(short - in_time.sum(axis=1), 0)


def _taken_in_order(amounts: Floats, wanted: Floats) -> Floats:
    return (wanted[:, None] - (amounts.cumsum(axis=1) - amounts)).clip(0, amounts)


class OrderLines(NamedTuple):
    """Open order lines, soonest first. Each array has an entry for each line.

    Attributes:
        units: What is outstanding.
        periods: When it is due. The coming period is 0, overdue is -1, and no date is NaN.
        ages: The periods since it was due, or 0.
        chances: The share of it that is counted.
        references, days: Its order's number and its due day, to name it by.
    """

    items: Ints
    units: Floats
    periods: Floats
    ages: Floats
    chances: Floats
    references: Texts
    days: Texts

    def only(self, lines: Mask) -> "OrderLines":
        """Keep only these lines."""
        return OrderLines._make(values[lines] for values in self)

    @property
    def counted(self) -> Floats:
        """The units to expect of each line."""
        return np.where(self.chances < 1, np.round(self.units * self.chances), self.units)

    def arrivals(self, lead_time: Floats) -> Ints:
        """An overdue line comes for the coming period, and an undated one before a new order."""
        before_new = np.ceil(lead_time[self.items]) - 1
        return np.where(np.isnan(self.periods), before_new, self.periods).clip(0).astype(np.int64)


NO_LINES = OrderLines(np.empty(0, np.int64), *np.empty((4, 0)), *np.empty((2, 0), object))


class Holdings(NamedTuple):
    """Today's stock, and what the files say beside it.

    Attributes:
        is_read: Whether an item's stock could be read. If not, its stock is zeros.
        on_order_later: The units that are due too late to count as on order.
        written_off: The units that are too long overdue to count.
        expired: The units that are past their day, or NaN for an item with no lots.
        lot_days: The last day of each of the stock's lots.
        lines, has_dates: The open order lines, and whether their file has due dates.
    """

    stock: Stock
    is_read: Mask
    on_order: Floats
    on_order_later: Floats
    written_off: Floats
    expired: Floats
    lot_days: Texts
    lines: OrderLines
    has_dates: bool

    @property
    def stock_count(self) -> Floats:
        """The units on the shelf, expired or not, or NaN where the stock could not be read."""
        return np.where(self.is_read, self.stock.on_hand + np.nan_to_num(self.expired), np.nan)

    @property
    def available(self) -> Floats:
        """Those of them that a new customer could buy, since they have not expired."""
        return np.where(self.is_read, self.stock.on_hand, np.nan)

    @property
    def outstanding(self) -> Floats:
        """All units on order, whether they count against today's order or not."""
        return self.on_order + self.on_order_later + self.written_off
