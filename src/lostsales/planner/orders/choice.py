"""Of the orders allowed, the cheapest over the window, or the least that meets a fill rate."""

import math

from lostsales.planner.orders.batches import batch_of, batch_premium
from lostsales.planner.orders.window import Item, Window, outcome
from lostsales.support.jit import inner_kernel

_CAUTION = 0.3  # chosen against exact optima under steady demand
_BAND_POINTS = 8
NO_DEMAND = 1e-6


@inner_kernel
def _cost(item: Item, window: Window, worth: float, order: float) -> float:
    held, lost = outcome(window, order)
    return item.holding * held + worth * lost


@inner_kernel
def _is_enough(item: Item, window: Window, worth: float, order: float, batch: float) -> bool:
    """Whether a further `batch` is not worth having, or not needed for the fill rate."""
    if not item.fill_rate:
        more = _cost(item, window, worth, order + batch)
        return more >= _cost(item, window, worth, order) * (1 - 1e-12)
    # Batches leave the stock anywhere in a band, and the fill rate is the band's average.
    points, lost, wanted = min(batch, _BAND_POINTS), 0.0, window.means[-1]
    for point in range(int(points)):
        lost += outcome(window, order + point * batch // points)[1] / points
    runs_out = outcome(window, order)[1] > max(1 - item.fill_rate, 0.5) * wanted
    return lost <= (1 - item.fill_rate) * wanted and not runs_out


@inner_kernel
def _least_enough(item: Item, window: Window, worth: float) -> float:
    """The least order in packs that needs no further pack."""
    too_few, packs = -1, 0
    while not _is_enough(item, window, worth, packs * item.pack, item.pack):
        too_few, packs = packs, 2 * packs + 1
    while packs - too_few > 1:
        middle = (packs + too_few) // 2
        if _is_enough(item, window, worth, middle * item.pack, item.pack):
            packs = middle
        else:
            too_few = middle
    return packs * item.pack


@inner_kernel
def worth_of_a_sale(item: Item, batch: float, rate: float, premium: float) -> float:
    """The penalty, corrected for what comes after the window."""
    # A unit too many stays through the orders that are placed before that is known.
    open_orders = item.lead_time * rate / max(batch, rate * item.review_period)
    caution = 1 + _CAUTION * math.sqrt(open_orders)
    return (item.penalty + min(premium, 0)) / caution + max(premium, 0)


@inner_kernel
def order_for(item: Item, window: Window) -> float:
    """What to order now."""
    batch, rate = batch_of(item)
    if min(window.means[-1], rate) < NO_DEMAND:
        return 0.0
    a_review, premium = rate * item.review_period, batch_premium(item, batch, rate)
    worth = worth_of_a_sale(item, batch, rate, premium)
    if _is_enough(item, window, worth, 0.0, batch):
        # Whether to stock the item at all does not depend on the lead time.
        if window.position > 0 or _is_enough(item, window, item.penalty + premium, 0.0, batch):
            return 0.0
        return batch
    order = max(_least_enough(item, window, worth), item.least)
    if batch > a_review:
        return max(order, batch)
    saving = _cost(item, window, item.penalty, 0.0) - _cost(item, window, item.penalty, order)
    return order if item.fill_rate or saving > item.order_cost else 0.0
