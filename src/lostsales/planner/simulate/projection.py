"""The periods ahead, as the plan's own ordering would run them.

Each period sells its expected demand, less the loss that the orders expect in it. So every figure
is a mean, and the orders replace what will sell, and not what will be asked for.
"""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.stock import Holdings, Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.levels import Levels
from lostsales.planner.decide.today import Orders, proposal_of, shop_state
from lostsales.planner.forecast.demand import Demand, FittedDemand
from lostsales.planner.simulate.outlook import all_deliveries
from lostsales.planner.simulate.replay import Shop
from lostsales.planner.simulate.shelves import Shelves
from lostsales.support.arrays import Floats, Mask


class Projection(NamedTuple):
    """Arrays of items × periods ahead. A warehouse's `demand` includes its transfers.

    The closing `stock` is the last one, plus `arriving` and `lost`, less `demand` and `wasted`.
    """

    demand: Floats
    arriving: Floats
    order: Floats
    lost: Floats
    wasted: Floats
    stock: Floats


def project(
    catalogue: Catalogue,
    holdings: Holdings,
    demand: FittedDemand,
    levels: Levels,
    today: Orders,
    cores: int,
) -> Projection:
    """Place today's orders, and then each later period's, up to the horizon."""
    terms, network, horizon = catalogue.terms, catalogue.network, catalogue.horizon
    is_known, rows = ~np.isnan(today.units), np.arange(len(terms.pack))
    # An item that has stopped, or whose stock went to its successor, has no demand to project.
    sells = is_known & ~catalogue.is_held & ~(catalogue.is_retired & (holdings.stock.position <= 0))
    on_time = terms._replace(lead_time_sd=np.zeros(len(rows)))
    shelves = Shelves.holding(on_time, all_deliveries(holdings, terms))
    shop = Shop(Ordering(terms, catalogue.purchasing, network, cores), catalogue.calendar)
    wanted = (
        np.diff(demand.ahead.to_sell.until(np.tile(np.arange(horizon + 1.0), (len(rows), 1))))
        * sells[:, None]
    )
    can_lose = sells & (network.is_store if network else True)
    losses = _losses_before_any_order(catalogue, holdings.stock, demand.today, can_lose, cores)
    owed, held, periods = holdings.stock.committed, holdings.stock.on_hand, []
    for period, turn in enumerate(shop.turns(shelves, range(horizon), np.zeros(len(rows)))):
        now, is_due = turn.ordering.terms, turn.is_due & is_known & ~catalogue.is_retired
        ahead = demand.ahead.between(period, now.horizon)
        stock = shelves.stock._replace(committed=owed) if period else holdings.stock
        orders, advice = np.nan_to_num(today.units), None
        if period:
            # Levels count whole units, and the stock here is a mean.
            whole = stock._replace(on_hand=stock.on_hand + stock.position.round() - stock.position)
            state, proposal = shop_state(catalogue, stock, is_due), proposal_of(now, whole, levels)
            orders, advice, *_ = turn.ordering.decide(ahead, state, proposal)
        if advice is None:
            free, still_owed = stock.after_promises(now.lead_time)
            prospects = Prospects(now, ahead.to_sell.for_periods(now.horizon), free)
            advice = prospects.judged(is_due & can_lose, cores, (orders - still_owed).clip(0))
        _add_to_the_window(
            losses[:, period:], wanted[:, period:], now, advice.lost * is_due * can_lose
        )
        sales = wanted[:, period] - losses[:, period].clip(0, wanted[:, period])
        outcome, sent = turn.play(orders, sales + owed), turn.sent(orders)
        served = np.minimum(owed, sales + owed - outcome.lost)  # promises come first
        sold = sales + owed - outcome.lost - served
        arriving = outcome.held - held + sold + served + sent + outcome.wasted
        asked, lost = wanted[:, period] + served + sent, wanted[:, period] - sold
        periods.append((asked, arriving, orders, lost, outcome.wasted, outcome.held))
        owed, held = owed - served, outcome.held
    return Projection(*np.array(periods).transpose(1, 2, 0))


def _losses_before_any_order(
    catalogue: Catalogue, stock: Stock, demand: Demand, items: Mask, cores: int
) -> Floats:
    """The loss to expect in each period of the horizon that ends before an order can arrive."""
    terms, losses = catalogue.today, np.zeros((len(items), catalogue.horizon))
    free, forecast = (
        stock.after_promises(terms.lead_time)[0],
        demand.to_sell.for_periods(terms.horizon),
    )
    for period in range(min(int(terms.lead_time[items].max(initial=0)), catalogue.horizon)):
        one = Terms.of(
            len(items), lead_time=period, shelf_life=terms.shelf_life, freshest=terms.freshest
        )
        is_waiting = items & (period + 1 <= terms.lead_time)
        losses[:, period] = Prospects(one, forecast, free).judged(is_waiting, cores, 0.0).lost
    return losses


def _add_to_the_window(losses: Floats, wanted: Floats, terms: Terms, lost: Floats) -> None:
    """Put what each order is expected to lose at the end of its window, where stock is lowest."""
    rows, last = np.arange(len(lost)), np.ceil(terms.spans - 1e-9).astype(np.int64) - 1
    for back in range(int(np.ceil(terms.review_period.max()))):
        periods = (last - back).clip(0)
        is_inside = periods < losses.shape[1]
        periods = np.minimum(periods, losses.shape[1] - 1)
        part = np.minimum(lost, wanted[rows, periods])
        losses[rows, periods] += part * is_inside
        lost = lost - part
