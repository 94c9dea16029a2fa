"""Of the orders allowed, the cheapest over the window, or the least that meets a fill rate.

**Notation.** All work is for one `Item` and its window, which `window` describes. `outcome` says
what an order is expected to hold, lose and waste there, and `Prices` what those count for. `batch`
and `rate` are as in `batches`.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.planner.decide.window.batches import (
    NO_DEMAND,
    batch_of,
    batch_premium,
    cost_of_a_sale,
    cost_of_a_wasted_unit,
)
from lostsales.planner.decide.window.exact import Item, Outcome
from lostsales.planner.decide.window.outcomes import AnyWindow, outcome
from lostsales.support.jit import inner_kernel

# These were chosen against exact optima under steady demand.
_CAUTION, _BOLDNESS, _MOST_SPREAD, _WASTE_SHARE = 0.3, 0.18, 3, 0.85
_BAND_POINTS = 8
# The share of a further batch that has to sell, where a fill rate is out of reach.
_LEAST_USE = 0.01
_MOST_PACKS = 2**50


class Prices(NamedTuple):
    """What a lost sale counts for, and the share of the cost of waste that counts.

    `replacing` is what a later delivery of perishables costs for each unit sold, but for its waste.
    """

    sale: float
    waste_share: float
    replacing: float


@inner_kernel
def added_cost(item: Item, prices: Prices, before: Outcome, after: Outcome, units: float) -> float:
    """What so many further units cost, from the outcomes without them and with them.

    A unit that is left at the window's end could have come with the next order. It might have
    expired then too, after being held a review longer. So its waste counts only if it just missed
    a sale, which another unit now has to make, at the same risk.
    """
    cost = item.holding * (after.held - before.held) + prices.sale * (after.lost - before.lost)
    waste, unsold = item.waste * (after.wasted - before.wasted), after.unsold - before.unsold
    if unsold > 0 and item.shelf_life > item.review_period:
        if unsold >= units * (1 - 1e-9):  # none of them ever sells
            return max(cost, 0) + waste
        risk = cost_of_a_wasted_unit(item) * unsold / (units - unsold)
        waste += (item.waste + prices.replacing + risk) * (after.missed - before.missed)
        waste -= (item.waste + item.holding * item.review_period) * unsold
    return cost + prices.waste_share * waste


@inner_kernel
def _saving(item: Item, window: AnyWindow, prices: Prices, order: float, more: float) -> float:
    """Return what ordering `more` further units saves. A saving lost in rounding counts as none."""
    before, after = outcome(window, order), outcome(window, order + more)
    rounding = 1e-12 * (item.holding * before.held + prices.sale * before.lost)
    return -added_cost(item, prices, before, after, more) - rounding


@inner_kernel
def _is_enough(item: Item, window: AnyWindow, prices: Prices, order: float, batch: float) -> bool:
    """Whether a further `batch` is not worth having, or not needed for the fill rate."""
    if not item.fill_rate:
        return _saving(item, window, prices, order, batch) <= 0
    # Batches leave the stock anywhere in a band, and the fill rate is the band's average.
    points, lost, wanted = min(batch, _BAND_POINTS), 0.0, window.wanted
    for point in range(int(points)):
        lost += outcome(window, order + point * batch // points).lost / points
    short = outcome(window, order).lost
    if lost <= (1 - item.fill_rate) * wanted and short <= max(1 - item.fill_rate, 0.5) * wanted:
        return True
    # Where goods expire within the window, or may come after it, no order may be enough.
    if item.shelf_life < item.review_period + 6 * item.lead_time_sd:
        return outcome(window, order + batch).lost > short - _LEAST_USE * batch
    return order > wanted and outcome(window, 2 * order + batch).lost >= short


@inner_kernel
def _least_enough(item: Item, window: AnyWindow, prices: Prices) -> float:
    """The least order in packs that needs no further pack."""
    too_few, packs = -1, 0
    while packs < _MOST_PACKS and not _is_enough(
        item, window, prices, packs * item.pack, item.pack
    ):
        too_few, packs = packs, 2 * packs + 1
    while packs - too_few > 1:
        middle = (packs + too_few) // 2
        if _is_enough(item, window, prices, middle * item.pack, item.pack):
            packs = middle
        else:
            too_few = middle
    return packs * item.pack


@inner_kernel
def prices_for(item: Item, batch: float, rate: float, premium: float) -> Prices:
    """Return the prices for an item's window, corrected for what comes after it."""
    # A unit too many stays through the orders that are placed before that is known.
    open_orders = item.lead_time * rate / max(batch, rate * item.review_period)
    caution = 1 + _CAUTION * math.sqrt(open_orders)
    # Where lead times vary, a unit too few is missed for longer too.
    caution /= 1 + _BOLDNESS * min(item.lead_time_sd / item.review_period, _MOST_SPREAD)
    sale = (item.penalty + min(premium, 0)) / caution + max(premium, 0)
    if not item.review_period < item.shelf_life < np.inf:
        return Prices(sale, 1 / caution, 0.0)
    replacing = cost_of_a_sale(item, max(batch, rate * item.review_period), rate)[1]
    return Prices(sale, _WASTE_SHARE / caution, replacing)


@inner_kernel
def order_for(item: Item, window: AnyWindow) -> float:
    """What to order now."""
    batch, rate = batch_of(item)
    if min(window.wanted, rate) < NO_DEMAND:
        return 0.0
    a_review, premium = rate * item.review_period, batch_premium(item, batch, rate)
    prices = prices_for(item, batch, rate, premium)
    lasts = item.shelf_life > item.review_period
    if _is_enough(item, window, prices, 0.0, batch):
        # Whether to stock the item at all does not depend on the lead time.
        incautious = Prices(item.penalty + premium, 1.0, prices.replacing)
        if window.position > 0 or _is_enough(item, window, incautious, 0.0, batch):
            return 0.0
        return batch
    order = max(_least_enough(item, window, prices), item.least)
    if batch > a_review and lasts:
        return max(order, batch)
    saving = _saving(item, window, Prices(item.penalty, 1.0, prices.replacing), 0.0, order)
    return order if item.fill_rate or saving > item.order_cost else 0.0
