"""Stock that meets real sales, period by period, for a whole catalogue at once.

**Arrays.** `shelves` is items × deliveries × columns. Each item's shelf is as in `window.shelf`,
with one more column, and `counts` says how many of its rows are in use. `totals` has a row for each
of held, lost, wasted and position, and a column for each item.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.network import Network
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.window.scenarios import SCENARIOS, lead_time_at
from lostsales.planner.decide.window.shelf import (
    ARRIVES,
    COLUMNS,
    EXPIRES,
    MOMENT,
    UNITS,
    WASTED,
    on_shelf,
    put,
    sell,
)
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined_lean, lean_kernel

_DUE = COLUMNS  # a further column of a shelf: when its delivery was expected
_HELD, _LOST, _WASTED, _POSITION, _TOTALS = range(5)


class PeriodOutcome(NamedTuple):
    """One period's cost, and its units lost, wasted and left, with an entry for each item."""

    cost: Floats
    lost: Floats
    wasted: Floats
    held: Floats


class _Today(NamedTuple):
    """One period's inputs: each item's order, the rank of its lead time, and its demand."""

    now: float
    orders: Floats
    ranks: Ints
    wanted: Floats


@inlined_lean
def _tidy(shelf: Floats, now: float) -> int:
    """Drop what is gone, and join the arrived stock that never expires. Return the rows left."""
    kept = 0
    for row in range(len(shelf)):
        if kept and shelf[row, EXPIRES] == np.inf and shelf[row, ARRIVES] < now - MOMENT:
            shelf[kept - 1, UNITS] += shelf[row, UNITS]
        elif shelf[row, UNITS] > 0:
            for column in range(shelf.shape[1]):
                shelf[kept, column] = shelf[row, column]
            kept += 1
    return kept


@lean_kernel
def _play(terms: Terms, shelves: Floats, counts: Ints, period: _Today, totals: Floats) -> None:
    now, orders, ranks, wanted = period
    for item in range(len(counts)):
        shelf, count = shelves[item], counts[item]
        if orders[item] > 0:
            arrives = now + lead_time_at(
                terms.lead_time[item], terms.lead_time_sd[item], ranks[item]
            )
            row = put(shelf, count, orders[item], arrives, arrives + terms.shelf_life[item])
            shelf[row, _DUE], count = now + terms.lead_time[item], count + 1
        shelf = shelf[:count]
        totals[_LOST, item] = sell(shelf, now, now + 1, wanted[item], terms.freshest[item])
        totals[_HELD, item] = on_shelf(shelf, now + 1)
        totals[_POSITION, item] = on_shelf(shelf, np.inf)
        totals[_WASTED, item] = 0
        for row in range(count):
            totals[_WASTED, item] += shelf[row, WASTED]
        counts[item] = _tidy(shelf, now + 1)


class Shelves:
    """Each starts with `on_hand`, which is fresh, and with nothing on its way.

    Lead times that vary are drawn by item and period, so every rule meets the same ones.
    """

    def __init__(self, terms: Terms, on_hand: Floats) -> None:
        self._terms, self.position, self._now = terms, on_hand, 0
        self._shelves = np.zeros((len(on_hand), 2, COLUMNS + 1))
        self._shelves[:, 0, [UNITS, ARRIVES, EXPIRES]] = np.column_stack(
            [on_hand, np.full(len(on_hand), -1), terms.shelf_life]
        )
        self._counts = np.ones(len(on_hand), np.int64)

    @classmethod
    def holding(cls, terms: Terms, deliveries: pd.DataFrame) -> "Shelves":
        """Start with these deliveries: each one's `item`, `units`, `time` and when it `expires`."""
        shelves, rows = (
            cls(terms, np.zeros(len(terms.pack))),
            deliveries.sort_values("time", kind="stable"),
        )
        items, places = rows["item"].to_numpy(int), rows.groupby("item").cumcount().to_numpy()
        shelves._counts = np.bincount(items, minlength=len(terms.pack))
        shelves._shelves = np.zeros((len(terms.pack), shelves._counts.max() + 1, COLUMNS + 1))
        for column, name in (
            (UNITS, "units"),
            (ARRIVES, "time"),
            (EXPIRES, "expires"),
            (_DUE, "time"),
        ):
            shelves._shelves[items, places, column] = rows[name]
        shelves.position = shelves._shelves[:, :, UNITS].sum(axis=1)
        return shelves

    @property
    def stock(self) -> Stock:
        """What an order placed now has to go by. Of a delivery that is late, only that is known."""
        count, rows, _ = self._shelves.shape
        units = self._shelves[:, :, UNITS] * (np.arange(rows) < self._counts[:, None])
        arrives, expires, due = (
            self._shelves[:, :, k] - self._now for k in (ARRIVES, EXPIRES, _DUE)
        )
        delay, is_here = self._terms.lead_time % 1, arrives <= MOMENT
        periods = np.maximum(np.floor(due + MOMENT), (delay == 0)[:, None]) * ~is_here
        periods = (periods * (units > 0)).astype(int)
        width = max(int(self._terms.lead_time.max()) + 2, periods.max() + 1)
        cells = np.arange(count)[:, None] * width + periods
        arriving = (
            np.bincount(cells.ravel(), (units * ~is_here).ravel(), count * width)
            .astype(float)
            .reshape(count, width)
        )
        lots = units * is_here * np.isfinite(expires)
        return Stock((units * is_here).sum(axis=1), arriving, delay, np.zeros(count), lots, expires)

    def play(self, orders: Floats, sales: Floats, lead_time: Floats | None = None) -> PeriodOutcome:
        """Place the orders and meet one period's sales. An unobserved period costs nothing."""
        terms, count = self._terms, len(orders)
        terms = terms if lead_time is None else terms._replace(lead_time=lead_time)
        if self._counts.max() == (rows := self._shelves.shape[1]):
            self._shelves = np.pad(self._shelves, ((0, 0), (0, 1 + rows // 2), (0, 0)))
        ranks = np.random.default_rng(self._now).integers(SCENARIOS, size=count)
        period = _Today(float(self._now), orders.astype(float), ranks, np.nan_to_num(sales))
        _play(terms, self._shelves, self._counts, period, totals := np.empty((_TOTALS, count)))
        held, lost, wasted, self.position = totals
        self._now += 1
        cost = terms.holding * held + terms.penalty * lost + terms.order_cost * (orders > 0)
        is_seen = ~np.isnan(sales)
        return PeriodOutcome((cost + terms.waste * wasted) * is_seen, lost, wasted * is_seen, held)

    def up_to(
        self, levels: Floats, reorder_points: Floats, network: Network | None = None
    ) -> Floats:
        """The orders of a min-max rule. A position counts as the whole number below it."""
        position = self.position
        if network:  # a warehouse goes by the whole chain's
            position = np.where(network.is_store, position, network.total(position))
        is_low, wanted = position < reorder_points + 1 - 1e-9, levels - position
        # With no pack or minimum, a fraction that was sold is replaced as it is.
        allowed = np.where(self._terms.least > 1, self._terms.round_up(wanted), wanted.clip(0))
        return np.where(is_low, allowed, 0)
