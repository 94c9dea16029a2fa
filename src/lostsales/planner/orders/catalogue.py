"""Orders for a whole catalogue."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.orders.batches import BEYOND, batch_of
from lostsales.planner.orders.chances import expected
from lostsales.planner.orders.choice import order_for
from lostsales.planner.orders.window import Item, order_to_leave, outcome, window_of
from lostsales.planner.terms.sheet import Terms
from lostsales.support.arrays import Floats, Ints
from lostsales.support.background import in_threads
from lostsales.support.jit import inner_kernel, kernel

# Held and lost are over the order's window. The minimum stock calls for an order of NEEDED, and
# ON_ARRIVAL is the stock to expect just before the order arrives.
ORDER, HELD, LOST, BATCH, NEEDED, ON_ARRIVAL = range(6)
_CHUNK = 200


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

    @classmethod
    def of(cls, terms: Sequence[Terms]) -> Self:
        """From the terms of each item."""
        rows = [
            (
                *(one.lead_time, one.rules.review_period, one.penalty, one.holding),
                *(one.fill_rate or 0, one.rules.order_cost, one.rules.pack, one.rules.least),
                *(one.minimum_stock, one.maximum_stock),
            )
            for one in terms
        ]
        return cls(*np.array(rows, float).reshape(-1, len(cls._fields)).T.copy())

    def only(self, items: Any) -> Self:
        """The same for some of the items."""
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
        return math.ceil((self.lead_time + np.maximum(self.review_period, BEYOND)).max())

    def round_up(self, wanted: Floats) -> Floats:
        """The smallest orders allowed that are at least these."""
        packs = np.ceil(wanted / self.pack - 1e-9)
        return np.where(packs > 0, np.maximum(packs * self.pack, self.least), 0)

    def round_down(self, allowed: Floats) -> Floats:
        """The largest orders allowed that are at most these."""
        orders = np.floor(allowed / self.pack + 1e-9) * self.pack
        return np.where(orders >= self.least, orders, 0)

    def largest_orders(self, advice: Floats, owed: Floats | float = 0) -> Floats:
        """Under the maximum stock. Units that are `owed` leave at once, and take no room."""
        return self.round_down((self.maximum_stock - advice[:, ON_ARRIVAL]).clip(0) + owed)

    def within_bounds(self, orders: Floats, advice: Floats, owed: Floats | float = 0) -> Floats:
        """Raised for the minimum stock, and then cut for the maximum."""
        raised = np.maximum(orders, self.round_up(advice[:, NEEDED] + owed))
        return np.minimum(raised, self.largest_orders(advice, owed))


class Stock(NamedTuple):
    """arriving[item, k] reaches the shelf at the time k + delay[item]."""

    on_hand: Floats
    arriving: Floats
    delay: Floats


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
        forecast.dispersions[k],
        forecast.means[k],
        forecast.sizes[k],
    )


@kernel
def _advise_all(
    items: Ints, terms: Catalogue, forecast: Forecast, stock: Stock, found: Floats
) -> None:
    """An order that is already in `found`, and not NaN, is kept."""
    for k in items:
        item = item_of(terms, forecast, k)
        window = window_of(item, stock.on_hand[k], stock.arriving[k], stock.delay[k])
        if math.isnan(found[k, ORDER]):
            found[k, ORDER] = order_for(item, window)
        found[k, BATCH], found[k, ON_ARRIVAL] = batch_of(item)[0], expected(window.stock)
        found[k, HELD], found[k, LOST] = outcome(window, found[k, ORDER])
        if item.minimum_stock > 0:
            found[k, NEEDED] = order_to_leave(window, item.minimum_stock)


class Prospects(NamedTuple):
    """All that today's orders go by."""

    terms: Catalogue
    forecast: Forecast
    stock: Stock

    def run(self, work: Callable[..., None], items: Ints, cores: int, *further: Any) -> None:
        """Call a kernel on these items, a few at a time, with the prospects and `further`."""
        # One layout of the arrays, so one compilation.
        forecast = Forecast(*(np.require(values, float, ["C", "W"]) for values in self.forecast))
        stock = Stock(*(np.require(values, float, ["C", "W"]) for values in self.stock))
        chunks = [items[first : first + _CHUNK] for first in range(0, len(items), _CHUNK)]
        in_threads(lambda some: work(some, self.terms, forecast, stock, *further), chunks, cores)

    def judged(self, items: Ints, orders: Floats, cores: int) -> Floats:
        """Like `advise`, for these orders. One that is NaN is chosen, with no bound on stock."""
        found = np.zeros((len(orders), ON_ARRIVAL + 1))
        found[items, ORDER] = orders[items]
        self.run(_advise_all, items, cores, found)
        return found


def advise(items: Ints, terms: Catalogue, forecast: Forecast, stock: Stock, cores: int) -> Floats:
    """A row for each item of the catalogue, filled for `items`, with the columns named above."""
    prospects = Prospects(terms, forecast, stock)
    found = prospects.judged(items, np.full(len(terms.pack), np.nan), cores)
    orders = terms.within_bounds(found[:, ORDER], found)
    if len(changed := np.flatnonzero(orders != found[:, ORDER])):
        found[changed] = prospects.judged(changed, orders, cores)[changed]
    return found
