"""Orders for a whole catalogue."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.orders.batches import BEYOND, batch_of
from lostsales.planner.orders.choice import order_for
from lostsales.planner.orders.window import Item, outcome, window_of
from lostsales.planner.terms.sheet import Terms
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import kernel

ORDER, HELD, LOST, BATCH = range(4)  # held and lost are over the order's window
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

    @classmethod
    def of(cls, terms: Sequence[Terms]) -> Self:
        """From the terms of each item."""
        rows = [
            (
                *(one.lead_time, one.rules.review_period, one.penalty, one.holding),
                *(one.fill_rate or 0, one.rules.order_cost, one.rules.pack, one.rules.least),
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


class Stock(NamedTuple):
    """arriving[item, k] reaches the shelf at the time k + delay[item]."""

    on_hand: Floats
    arriving: Floats
    delay: Floats


@kernel
def _advise_all(
    items: Ints, terms: Catalogue, forecast: Forecast, stock: Stock, found: Floats
) -> None:
    for k in items:
        item = Item(
            terms.lead_time[k],
            terms.review_period[k],
            terms.penalty[k],
            terms.holding[k],
            terms.fill_rate[k],
            terms.order_cost[k],
            terms.pack[k],
            terms.least[k],
            forecast.dispersions[k],
            forecast.means[k],
            forecast.sizes[k],
        )
        window = window_of(item, stock.on_hand[k], stock.arriving[k], stock.delay[k])
        found[k, ORDER], found[k, BATCH] = order_for(item, window), batch_of(item)[0]
        found[k, HELD], found[k, LOST] = outcome(window, found[k, ORDER])


def advise(items: Ints, terms: Catalogue, forecast: Forecast, stock: Stock, cores: int) -> Floats:
    """A row for each item of the catalogue, filled for `items`, with the columns named above."""
    found = np.zeros((len(terms.pack), BATCH + 1))
    # One layout of the arrays, so one compilation.
    forecast = Forecast(*(np.require(values, float, ["C", "W"]) for values in forecast))
    stock = Stock(*(np.require(values, float, ["C", "W"]) for values in stock))

    def advise_chunk(first: int) -> None:
        _advise_all(items[first : first + _CHUNK], terms, forecast, stock, found)

    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(advise_chunk, range(0, len(items), _CHUNK)))
    return found
