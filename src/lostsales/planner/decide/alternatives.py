"""The orders that each item could place in place of its own, and what each would cost.

A cost is that of the order's window, as the item's own order weighs it. Units that are brought
forward are also held after the window: until any surplus that the item has is sold, and then until
later orders have fallen by as much.

**Arrays.** Each field of `Wishes` has an entry for each item. `OrderOptions` is flat, with all
items' options end to end. The rest is as in `advice`.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Prospects, item_of
from lostsales.planner.decide.window.batches import NO_DEMAND, batch_of, batch_premium
from lostsales.planner.decide.window.choice import Prices, added_cost, prices_for
from lostsales.planner.decide.window.outcomes import AnyStock, outcome, window_of
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import kernel

_ALL_OPTIONS, _FEWEST, _MOST = 600_000, 6, 300  # of a catalogue; of an item on either side
_LEAST_COST = 1e-6  # of holding, for each unit by which an order is changed


class Wishes(NamedTuple):
    """What each item would do on its own.

    Attributes:
        orders: Its own order.
        largest: The largest order that it could place.
        owed: The units that it has promised and cannot yet serve.
        surplus: The units that it has to sell before it would order again.
    """

    orders: Floats
    largest: Floats
    owed: Floats
    surplus: Floats


class OrderOptions(NamedTuple):
    """Each possible order, its cost above the item's own order, and the units that it loses.

    An item's options are from starts[item] to starts[item + 1], from small to large.
    """

    orders: Floats
    costs: Floats
    lost: Floats
    starts: Ints


def options_for(prospects: Prospects, wishes: Wishes, items: Ints, cores: int) -> OrderOptions:
    """List and price the orders that each of `items` could place.

    Where those are too many, ever fewer are kept the further they lie from the item's own order.
    """
    terms, own = prospects.terms.only(items), wishes.orders[items, None]
    count = int(np.clip(_ALL_OPTIONS // (2 * len(items)), _FEWEST, _MOST))
    pack, least, largest = terms.pack[:, None], terms.least[:, None], wishes.largest[items, None]
    below, above = (_steps(packs, count) for packs in (own / pack, (largest - own) / pack))
    orders = np.hstack(
        [own - pack * below, own + pack * above, 0 * own, np.minimum(least, largest)]
    )
    orders = np.sort(np.where(orders < least, 0, orders), axis=1)
    is_new = np.diff(orders, axis=1, prepend=-1) > 0
    counts = np.zeros(len(wishes.orders), np.int64)
    counts[items] = is_new.sum(axis=1)
    costs, lost = np.zeros((2, counts.sum()))
    options = OrderOptions(orders[is_new], costs, lost, np.append(0, counts.cumsum()))
    prospects.run(_price_all, items, cores, wishes, options)
    return options


def _steps(most: Floats, count: int) -> Floats:
    """Spread `count` + 1 whole numbers from 0 to each row's `most`, closest together near 0."""
    shares = np.arange(count + 1) / count
    spread = (most + 1) ** shares - 1 if count > 50 else most * shares**1.5
    return np.minimum(
        np.round(np.maximum(np.arange(count + 1), (spread + most * shares) / 2)), np.round(most)
    )


@kernel
def _price_all(
    items: Ints,
    terms: Terms,
    forecast: Forecast,
    stock: AnyStock,
    wishes: Wishes,
    options: OrderOptions,
) -> None:
    for k in items:
        item, own, owed = item_of(terms, forecast, k), wishes.orders[k], wishes.owed[k]
        window = window_of(item, stock, k)
        batch, rate = batch_of(item)
        rate = max(rate, NO_DEMAND)
        a_review = rate * item.review_period
        prices = prices_for(item, batch, rate, batch_premium(item, batch, rate))
        if item.fill_rate:  # the penalty at which a newsvendor meets demand that often
            odds = item.fill_rate / (1 - item.fill_rate)
            prices = Prices(item.holding * item.review_period * odds, 0.0, 0.0)
        # A batch that is put off still has to be ordered, so only a further one costs more.
        order_cost = item.order_cost if batch <= a_review or own == 0 else 0.0
        # The periods after the window that pass before the item needs any further unit.
        idle = min(max(wishes.surplus[k] - a_review, 0.0) / rate, item.shelf_life)
        own_cost, without = 0.0, outcome(window, 0.0)
        for place in range(options.starts[k], options.starts[k + 1]):
            order = options.orders[place]
            expected = outcome(window, max(order - owed, 0.0))
            early, unserved = max(order - own, 0.0), max(owed - order, 0.0)
            held_later = early * (idle + max(early - a_review, 0.0) / (2 * rate))
            cost = added_cost(item, prices, without, expected, order - owed)
            cost += item.holding * held_later + max(prices.sale, item.penalty) * unserved
            options.costs[place] = cost + order_cost * (order > 0)
            options.lost[place] = expected.lost + unserved
            if order == own:
                own_cost = options.costs[place]
        for place in range(options.starts[k], options.starts[k + 1]):
            # The item's own order also allows for what these costs leave out, and so stays best.
            change = _LEAST_COST * item.holding * abs(options.orders[place] - own)
            options.costs[place] = max(options.costs[place] - own_cost, change)
