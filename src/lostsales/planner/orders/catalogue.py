"""Orders for a whole catalogue.

**Arrays.** Each field of a `Catalogue` has an entry for each item. The forecast's `means` is items
× periods ahead. `items` lists the numbers of the items to work on. *Advice*, which kernels call
`found`, is items × the columns named below.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.orders.batches import batch_of
from lostsales.planner.orders.choice import order_for
from lostsales.planner.orders.outcomes import (
    AnyStock,
    DatedStock,
    Stock,
    order_to_leave,
    outcome,
    window_of,
)
from lostsales.planner.orders.window import BEYOND, Item
from lostsales.planner.terms.sheet import Terms
from lostsales.support.arrays import Flags, Floats, Ints
from lostsales.support.background import in_threads
from lostsales.support.jit import inner_kernel, kernel

# Held and lost are over the order's window. The minimum stock calls for an order of NEEDED, and
# ON_ARRIVAL is the stock to expect just before the order arrives. WASTED is what the order adds to
# the units that expire.
ORDER, HELD, LOST, BATCH, NEEDED, ON_ARRIVAL, WASTED, _COLUMNS = range(8)
_CHUNK = 200
_FORECAST_LIFE = 28  # the most periods of a shelf life that get a forecast of their own
_SURE = 6  # deviations


class Catalogue(NamedTuple):
    """Each item's terms, as in `Item`."""

    lead_time: Floats
    review_period: Floats
    penalty: Floats
    holding: Floats
    fill_rate: Floats
    order_cost: Floats
    pack: Floats
    least: Floats
    minimum_stock: Floats
    maximum_stock: Floats
    shelf_life: Floats
    waste: Floats
    freshest: Floats
    lead_time_sd: Floats

    @classmethod
    def of(cls, terms: Sequence[Terms]) -> Self:
        """Gather the terms of each item into arrays."""
        rows = [
            (
                *(one.lead_time, one.rules.review_period, one.penalty, one.holding),
                *(one.fill_rate or 0, one.rules.order_cost, one.rules.pack, one.rules.least),
                *(one.minimum_stock, one.maximum_stock),
                *(one.shelf_life, one.waste, one.freshest, one.lead_time_sd),
            )
            for one in terms
        ]
        return cls(*np.array(rows, float).reshape(-1, len(cls._fields)).T.copy())

    def only(self, items: Any) -> Self:
        """Keep only these items."""
        return type(self)(*(values[items] for values in self))

    @property
    def spans(self) -> Floats:
        """The periods from now until an order placed now has to last."""
        return self.lead_time + self.review_period

    @property
    def arrivals(self) -> Floats:
        """For each item, when an order placed now arrives, and when the next one does."""
        return np.column_stack([self.lead_time, self.spans])

    @property
    def horizon(self) -> int:
        """How many periods of forecast the orders need."""
        life = np.nan_to_num(self.shelf_life, posinf=0).clip(BEYOND, _FORECAST_LIFE)
        latest = self.lead_time + 3 * self.lead_time_sd
        return math.ceil((latest + np.maximum(self.review_period, life)).max())

    def round_up(self, wanted: Floats) -> Floats:
        """The smallest orders allowed that are at least these."""
        packs = np.ceil(wanted / self.pack - 1e-9)
        return np.where(packs > 0, np.maximum(packs * self.pack, self.least), 0)

    def round_down(self, allowed: Floats) -> Floats:
        """The largest orders allowed that are at most these."""
        orders = np.floor(allowed / self.pack + 1e-9) * self.pack
        return np.where(orders >= self.least, orders, 0)

    def largest_orders(self, advice: Floats, owed: Floats | float = 0) -> Floats:
        """Return the largest orders that keep within the maximum stock.

        Units that are `owed` leave at once, and so take no room.
        """
        return self.round_down((self.maximum_stock - advice[:, ON_ARRIVAL]).clip(0) + owed)

    def within_bounds(self, orders: Floats, advice: Floats, owed: Floats | float = 0) -> Floats:
        """Raise the orders for the minimum stock, and then cut them for the maximum."""
        raised = np.maximum(orders, self.round_up(advice[:, NEEDED] + owed))
        return np.minimum(raised, self.largest_orders(advice, owed))


@inner_kernel
def item_of(terms: Catalogue, forecast: Forecast, k: int) -> Item:
    """The k-th item of the catalogue."""
    return Item(
        terms.lead_time[k],
        terms.review_period[k],
        terms.penalty[k],
        terms.holding[k],
        terms.fill_rate[k],
        terms.order_cost[k],
        terms.pack[k],
        terms.least[k],
        terms.minimum_stock[k],
        terms.shelf_life[k],
        terms.waste[k],
        terms.freshest[k],
        terms.lead_time_sd[k],
        forecast.dispersions[k],
        forecast.means[k],
        forecast.sizes[k],
    )


@kernel
def _advise_all(
    items: Ints, terms: Catalogue, forecast: Forecast, stock: AnyStock, found: Floats
) -> None:
    """Choose an order for each of `items`, and fill in its row of `found`.

    An order that is already in `found`, and not NaN, is kept.
    """
    for k in items:
        item = item_of(terms, forecast, k)
        window = window_of(item, stock, k)
        if math.isnan(found[k, ORDER]):
            found[k, ORDER] = order_for(item, window)
        found[k, BATCH], found[k, ON_ARRIVAL] = batch_of(item)[0], window.on_arrival
        expected = outcome(window, found[k, ORDER])
        found[k, HELD], found[k, LOST], wasted = expected.held, expected.lost, expected.wasted
        found[k, WASTED] = max(wasted - outcome(window, 0.0).wasted, 0) if wasted else 0.0
        if item.minimum_stock > 0:
            found[k, NEEDED] = order_to_leave(window, item.minimum_stock)


class Prospects(NamedTuple):
    """Everything that today's orders depend on."""

    terms: Catalogue
    forecast: Forecast
    stock: AnyStock

    def run(self, work: Callable[..., None], items: Ints, cores: int, *further: Any) -> None:
        """Call a kernel on these items, a few at a time, with the prospects and `further`."""
        # One layout of the arrays, so one compilation.
        forecast = Forecast(*(np.require(values, float, ["C", "W"]) for values in self.forecast))
        stock = type(self.stock)(*(np.require(values, float, ["C", "W"]) for values in self.stock))
        undated = Stock(stock.on_hand, stock.arriving, stock.delay)
        no_lots = np.zeros((len(stock.on_hand), 0))
        dated = stock if isinstance(stock, DatedStock) else DatedStock(*undated, no_lots, no_lots)
        is_played = self._needs_scenarios()[items]
        # To the other items their shelf life makes no difference, so they are spared its work.
        lasting = self.terms._replace(shelf_life=np.full(len(self.terms.pack), np.inf))
        kinds = [
            (items[~is_played], lasting, undated, _CHUNK),
            (items[is_played], self.terms, dated, _CHUNK // 20),
        ]
        chunks = [
            (some[first : first + size], terms, forecast, stock)
            for some, terms, stock, size in kinds
            for first in range(0, len(some), size)
        ]
        in_threads(lambda chunk: work(*chunk, *further), chunks, cores)

    def _needs_scenarios(self) -> Flags:
        """For each item: whether its lead time varies, or any stock that matters may expire."""
        terms, (means, dispersions, sizes), stock = self
        needs = terms.lead_time_sd > 0
        if isinstance(stock, DatedStock):
            matters = np.where(terms.freshest > 0, np.inf, terms.spans + 1)
            needs |= ((stock.lots > 0) & (stock.expiries < matters[:, None])).any(axis=1)
        if not (perishes := np.isfinite(terms.shelf_life)).any():
            return needs
        dispersions = np.maximum(dispersions, sizes.max(axis=1))
        wanted = means.max(axis=1) * terms.spans
        economic = np.sqrt(2 * terms.order_cost * means.max(axis=1) / terms.holding)
        fullest = stock.on_hand + stock.arriving.sum(axis=1) + terms.least + terms.minimum_stock
        fullest += wanted + _SURE * np.sqrt(wanted * dispersions) + 2 * economic
        selling = np.where(perishes, terms.shelf_life, 0) * means.min(axis=1) * (1 - terms.freshest)
        return needs | (perishes & (selling - _SURE * np.sqrt(selling * dispersions) < fullest))

    def judged(self, items: Ints, orders: Floats, cores: int) -> Floats:
        """Return the advice for these orders: what each is expected to hold, lose and waste.

        An order that is NaN is chosen first, with no regard for bounds on the stock.
        """
        found = np.zeros((len(orders), _COLUMNS))
        found[items, ORDER] = orders[items]
        self.run(_advise_all, items, cores, found)
        return found


def advise(
    items: Ints, terms: Catalogue, forecast: Forecast, stock: AnyStock, cores: int
) -> Floats:
    """A row for each item of the catalogue, filled for `items`, with the columns named above."""
    prospects = Prospects(terms, forecast, stock)
    found = prospects.judged(items, np.full(len(terms.pack), np.nan), cores)
    orders = terms.within_bounds(found[:, ORDER], found)
    if len(changed := np.flatnonzero(orders != found[:, ORDER])):
        found[changed] = prospects.judged(changed, orders, cores)[changed]
    return found
