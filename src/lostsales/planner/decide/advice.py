"""Each item's own best order, and what any order is expected to hold, lose and waste.

**Arrays.** Each field of `Terms` and of `Advice` has an entry for each item. The forecast's `means`
is items × periods ahead. `items` lists the numbers of the items to work on.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.window.batches import batch_of
from lostsales.planner.decide.window.choice import order_for
from lostsales.planner.decide.window.exact import Item
from lostsales.planner.decide.window.outcomes import (
    AnyStock,
    LastingStock,
    order_to_leave,
    outcome,
    window_of,
)
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.background import in_threads
from lostsales.support.jit import inner_kernel, kernel

_CHUNK = 200
_SURE = 6  # deviations


class Advice(NamedTuple):
    """An order for each item, and what to expect of it.

    Attributes:
        held, lost: Over the order's window.
        wasted: What the order adds to the units that expire.
        batches: The item's usual size of order.
        needed: The order that its minimum stock calls for, or `OUT_OF_REACH`.
        on_arrival: The stock to expect just before the order arrives.
    """

    orders: Floats
    held: Floats
    lost: Floats
    wasted: Floats
    batches: Floats
    needed: Floats
    on_arrival: Floats

    def updated(self, items: Mask, other: "Advice") -> "Advice":
        """Take the other advice for these items."""
        return Advice(*np.where(items, other, self))

    def largest_orders(self, terms: Terms, owed: Floats | float = 0) -> Floats:
        """Return the largest orders that keep within the maximum stock.

        Units that are `owed` leave at once, and so take no room.
        """
        return terms.round_down((terms.maximum_stock - self.on_arrival).clip(0) + owed)

    def within_bounds(self, orders: Floats, terms: Terms, owed: Floats | float = 0) -> Floats:
        """Raise the orders for the minimum stock, and then cut them for the maximum."""
        raised = np.maximum(orders, terms.round_up(self.needed.clip(0) + owed))
        return np.minimum(raised, self.largest_orders(terms, owed))


@inner_kernel
def item_of(terms: Terms, forecast: Forecast, k: int) -> Item:
    """The k-th item. `Prospects.run` has rounded its minimum order up to the pack."""
    return Item(
        terms.lead_time[k],
        terms.review_period[k],
        terms.penalty[k],
        terms.holding[k],
        terms.fill_rate[k],
        terms.order_cost[k],
        terms.pack[k],
        terms.minimum_order[k],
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
    items: Ints, terms: Terms, forecast: Forecast, stock: AnyStock, advice: Advice
) -> None:
    """Fill in the advice for `items`. An order that is already there, and not NaN, is kept."""
    for k in items:
        item = item_of(terms, forecast, k)
        window = window_of(item, stock, k)
        if math.isnan(advice.orders[k]):
            advice.orders[k] = order_for(item, window)
        advice.batches[k], advice.on_arrival[k] = batch_of(item)[0], window.on_arrival
        expected = outcome(window, advice.orders[k])
        advice.held[k], advice.lost[k], wasted = expected.held, expected.lost, expected.wasted
        advice.wasted[k] = max(wasted - outcome(window, 0.0).wasted, 0) if wasted else 0.0
        if item.minimum_stock > 0:
            advice.needed[k] = order_to_leave(window, item.minimum_stock)


def _in_one_layout(arrays: Any) -> Any:
    """Each layout of an array would compile the kernels anew."""
    return arrays._make(np.require(values, float, ["C", "W"]) for values in arrays)


class Prospects(NamedTuple):
    """Everything that an item's own order depends on. The stock has no promises left to keep."""

    terms: Terms
    forecast: Forecast
    stock: Stock

    def run(self, work: Callable[..., None], items: Ints, cores: int, *further: Any) -> None:
        """Call a kernel on these items, a few at a time, with the prospects and `further`."""
        terms = _in_one_layout(self.terms._replace(minimum_order=self.terms.least))
        forecast, stock = _in_one_layout(self.forecast), _in_one_layout(self.stock)
        is_played = self._needs_scenarios()[items]
        # To the other items their shelf life makes no difference, so they are spared its work.
        lasting = terms._replace(shelf_life=np.full(len(terms.pack), np.inf))
        kinds = [
            (items[~is_played], lasting, LastingStock(*stock[:3]), _CHUNK),
            (items[is_played], terms, stock, _CHUNK // 20),
        ]
        chunks = [
            (some[first : first + size], terms, forecast, stock)
            for some, terms, stock, size in kinds
            for first in range(0, len(some), size)
        ]
        in_threads(lambda chunk: work(*chunk, *further), chunks, cores)

    def _needs_scenarios(self) -> Mask:
        """For each item: whether its lead time varies, or any stock that matters may expire."""
        terms, (means, dispersions, sizes), stock = self
        matters = np.where(terms.freshest > 0, np.inf, terms.spans + 1)
        needs = ((stock.lots > 0) & (stock.expiries < matters[:, None])).any(axis=1)
        needs |= terms.lead_time_sd > 0
        if not (perishes := np.isfinite(terms.shelf_life)).any():
            return needs
        dispersions = np.maximum(dispersions, sizes.max(axis=1))
        wanted = means.max(axis=1) * terms.spans
        economic = np.sqrt(2 * terms.order_cost * means.max(axis=1) / terms.holding)
        fullest = stock.position + terms.least + terms.minimum_stock
        fullest += wanted + _SURE * np.sqrt(wanted * dispersions) + 2 * economic
        selling = np.where(perishes, terms.shelf_life, 0) * means.min(axis=1) * (1 - terms.freshest)
        return needs | (perishes & (selling - _SURE * np.sqrt(selling * dispersions) < fullest))

    def judged(self, items: Mask, cores: int, orders: Floats | float = np.nan) -> Advice:
        """Return the advice on these orders, with zeros for the other items.

        An order that is NaN is chosen first, with no regard for bounds on the stock.
        """
        advice = Advice(*np.zeros((len(Advice._fields), len(items))))
        np.copyto(advice.orders, orders, where=items)
        self.run(_advise_all, np.flatnonzero(items), cores, advice)
        return advice

    def rejudged(self, advice: Advice, items: Mask, orders: Floats, cores: int) -> Advice:
        """Bring the advice for these items up to date with their orders."""
        if not (changed := items & (orders != advice.orders)).any():
            return advice
        return advice.updated(changed, self.judged(changed, cores, orders))


class Performance(NamedTuple):
    """What to expect of each item, a period. `wasted` is for one order. NaN is not known."""

    cost: Floats
    fill_rate: Floats
    stock: Floats
    wasted: Floats

    @classmethod
    def of(cls, advice: Advice, terms: Terms, forecast: Forecast) -> "Performance":
        """Sum up the windows of these orders."""
        wanted = window_demand(terms, forecast)
        lost, is_placed = np.minimum(advice.lost, wanted), advice.orders > 0
        cost = terms.holding * advice.held + terms.penalty * lost + terms.order_cost * is_placed
        cost += terms.waste * advice.wasted
        wasted = np.where(np.isfinite(terms.shelf_life), advice.wasted, np.nan)
        periods = terms.review_period
        return cls(cost / periods, fill_rates(lost, wanted), advice.held / periods, wasted)


def window_demand(terms: Terms, forecast: Forecast) -> Floats:
    """The mean demand from the arrival of an order placed now until that of the next."""
    return forecast.until(terms.spans) - forecast.until(terms.lead_time + terms.onward)


def fill_rates(lost: Floats, wanted: Floats) -> Floats:
    """Return the share of demand that was met, which is 1 where nothing was wanted."""
    return 1 - lost / np.where(wanted > 0, wanted, 1)
