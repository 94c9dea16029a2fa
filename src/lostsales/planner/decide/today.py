"""Today's orders for a catalogue, and flags on the levels and orders that look implausible."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Performance
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.levels import Levels
from lostsales.planner.decide.orders import Proposal, ShopState
from lostsales.planner.decide.purchasing import Spending
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Mask, significant

_LONG_ORDER = 0.5  # years of demand, beyond the time that the order has to last
_FEW_UNITS = 5
_MUCH_WASTE = 1 / 3  # of an order
_SELLS_WELL = 100  # units a year


class Orders(NamedTuple):
    """Today's units and their values, which are NaN where they cannot be known.

    Attributes:
        performance: That of the order where a forecast chose one, and otherwise of the levels.
        stranded: In a chain, the part of a store's stock that the purchase does not count on.
    """

    units: Floats
    values: Floats
    performance: Performance
    spending: Spending | None
    stranded: Floats
    flags: list[Flag]


def ordering_of(catalogue: Catalogue, cores: int) -> Ordering:
    """Today's terms and limits."""
    return Ordering(catalogue.today, catalogue.purchasing, catalogue.network, cores)


def known_orders(catalogue: Catalogue, levels: Levels) -> Mask:
    """Which orders can be worked out. In a chain, those need the warehouse's stock."""
    is_known = catalogue.gets_order & (levels.maxima >= 0)
    return is_known & is_known[catalogue.network.sources] if catalogue.network else is_known


def shop_state(catalogue: Catalogue, stock: Stock, is_due: Mask) -> ShopState:
    """A warehouse buys for its stores, even if its own sales have stopped."""
    is_held, network = catalogue.is_held, catalogue.network
    if network:  # and what a store that has dropped the item still has is stranded
        is_held = (is_held | catalogue.is_retired) & network.is_store
    return ShopState(stock, is_due, is_held)


def _is_beyond_levels(terms: Terms, stock: Stock) -> Mask:
    """A level knows neither the stock's age nor how long an order has been on its way."""
    return terms.perishes_or_lead_time_varies | stock.lots.any(axis=1)


def proposal_of(terms: Terms, stock: Stock, levels: Levels) -> Proposal:
    """Under steady demand, orders go by the levels. Under a forecast, nothing is proposed."""
    is_low = stock.position < levels.reorder_points + 1 - 1e-9
    by_levels = terms.round_up(np.ceil(levels.maxima - stock.position - 1e-9)) * is_low
    is_proposed = (levels.solved is not None) & ~_is_beyond_levels(terms, stock)
    return Proposal(np.where(is_proposed, by_levels, np.nan), levels.reorder_points)


def order_today(catalogue: Catalogue, demand: FittedDemand, levels: Levels, cores: int) -> Orders:
    """Order for each item whose stock is known. Under steady demand, orders go by the levels."""
    terms, purchasing, is_steady = catalogue.today, catalogue.purchasing, demand.specs is not None
    is_known, performance = known_orders(catalogue, levels), levels.performance
    is_due = is_known & ~catalogue.is_retired & catalogue.is_orderable
    if catalogue.holdings is None:
        unknown = np.full(len(is_due), np.nan)
        return Orders(
            unknown,
            unknown,
            performance,
            None,
            unknown,
            _doubts(catalogue, demand, levels, unknown, is_due),
        )
    stock = catalogue.holdings.stock
    state, ordering = shop_state(catalogue, stock, is_due), ordering_of(catalogue, cores)
    proposal = proposal_of(terms, stock, levels)
    is_beyond_levels = _is_beyond_levels(terms, stock)
    orders, advice, is_changed, spending, flags = ordering.decide(demand.today, state, proposal)
    if advice is not None:
        if not is_steady:
            ordered = Performance.of(advice, terms, demand.forecast)
            performance = Performance(*np.where(is_due, ordered, performance))
        wasted = np.where(is_due & is_beyond_levels, advice.wasted, performance.wasted)
        performance = performance._replace(wasted=wasted)
    units, has_line = np.where(is_known, orders, np.nan), (orders > 0) | is_changed
    stranded = np.zeros(len(units))
    if network := catalogue.network:
        stranded = ordering.stranded(demand.today, state)
        has_line &= network.is_warehouse  # a transfer buys nothing
        flags += _of_a_chain(catalogue, stranded, demand.forecast)
    flags += _of_the_calendar(catalogue, is_known & ~catalogue.is_retired, orders)
    values = significant(np.where(has_line, units * purchasing.unit_costs, 0 * units), 12)
    for item, error in catalogue.cost_faults.items():
        flags += [Flag(item, "no_unit_cost", {"error": error})] if has_line[item] else []
    is_late = (stock.arriving * ~terms.within_span(stock.arriving.shape[1])).sum(axis=1) > 0
    flags += flagged(is_late & (not is_steady), "arrives_too_late")
    is_wasteful = (performance.wasted > _MUCH_WASTE * units) & (units > _FEW_UNITS)
    flags += flagged(is_wasteful, "order_expires", order=units, wasted=performance.wasted)
    unserved = stock.after_promises(terms.lead_time)[1] - units
    flags += flagged(unserved > 1e-9, "promise_unserved", short=unserved)
    flags += _doubts(catalogue, demand, levels, units, is_changed)
    return Orders(units, values, performance, spending, stranded, flags)


def _of_a_chain(catalogue: Catalogue, stranded: Floats, forecast: Forecast) -> list[Flag]:
    """Flag stock that its store has no use for, and that the others would sell within a year."""
    network, holdings, rates = catalogue.network, catalogue.holdings, forecast.means.mean(axis=1)
    assert network and holdings
    elsewhere = (rates[network.sources] - rates * ~catalogue.is_held).clip(0)
    units = np.floor(
        np.minimum(np.minimum(stranded, holdings.stock.on_hand), elsewhere * catalogue.year)
    )
    # A store that sells its surplus nearly as soon as the others would may as well keep it.
    is_idle = stranded > rates * ~catalogue.is_held * catalogue.today.spans[network.sources]
    flags = flagged(is_idle & (units >= _FEW_UNITS), "worth_moving", excess=units)
    is_unread = network.is_store & holdings.is_read & ~holdings.is_read[network.sources]
    flags += flagged(is_unread, "no_transfer")
    return flags + flagged(network.total(~holdings.is_read & network.is_store) > 0, "stock_unknown")


def _of_the_calendar(catalogue: Catalogue, is_wanted: Mask, orders: Floats) -> list[Flag]:
    """Say why an item gets no order now, or a larger one than usual."""
    if (calendar := catalogue.calendar) is None:
        return []
    usual, is_its_day = calendar.without_closures().terms_at(catalogue.terms, calendar.now)
    first, following = (
        calendar.days[calendar.groups, k] for k in calendar.chances(catalogue.terms, calendar.now)
    )
    today, is_open = catalogue.today, catalogue.is_orderable
    is_longer = is_open & (orders > 0) & (today.spans > usual.spans + 1e-6)
    return [
        *flagged(is_wanted & ~is_open & is_its_day, "supplier_closed", day=first),
        *flagged(is_wanted & ~is_open & ~is_its_day, "not_its_day", day=first),
        *flagged(
            is_open & (orders > 0) & (today.lead_time > catalogue.terms.lead_time),
            "placed_later",
            day=first,
        ),
        *flagged(is_longer, "covers_a_closure", day=following, longer=today.spans - usual.spans),
    ]


def _doubts(
    catalogue: Catalogue, demand: FittedDemand, levels: Levels, orders: Floats, is_changed: Mask
) -> list[Flag]:
    """Flag a good seller that is given no stock, and an order that would last very long."""
    terms, year = catalogue.today, catalogue.year
    means, variances = np.nan_to_num([catalogue.means, catalogue.variances])
    ahead = demand.forecast.until(terms.spans) / terms.spans * (demand.specs is None)
    rates = np.where(ahead > 0, ahead, means)
    if catalogue.network:
        means, variances = demand.means, demand.variances
    is_judged = (levels.maxima >= 0) & ~catalogue.is_held & ~catalogue.is_retired & (rates > 0)
    has_no_room = is_judged & (terms.least > terms.maximum_stock) & (terms.maximum_stock > 0)
    flags = flagged(
        has_no_room,
        "no_order_fits",
        least=terms.least,
        most=terms.maximum_stock,
        short=rates * terms.review_period,
    )
    gets_none = is_judged & (levels.maxima == 0) & ~catalogue.has_stopped
    gets_none &= (rates * catalogue.grains * year >= _SELLS_WELL) & (
        terms.least <= terms.maximum_stock
    )
    causes = {
        "no_stock_by_rules": (terms.least > 1) | (terms.order_cost > 0),
        "no_stock_for_uneven": variances > 4 * means,
    }
    flags += _by_first_cause(
        gets_none, causes, "no_stock_by_costs", rate=rates, short=rates * terms.review_period
    )
    if levels.solved:
        shares = np.where(np.isnan(orders), levels.solved.waste_share, 0)
        flags += flagged(shares > _MUCH_WASTE, "level_expires", percent=100 * shares)

    # With no stock given, the order is the least that the levels lead to.
    orders = np.where(
        np.isnan(orders), terms.round_up(np.ceil(levels.maxima - levels.reorder_points)), orders
    )
    committed = catalogue.holdings.stock.committed if catalogue.holdings else 0
    periods = (orders - committed) / np.where(is_judged, np.maximum(rates, means), np.inf)
    is_large = ~gets_none & (orders > _FEW_UNITS) & (periods > terms.spans + _LONG_ORDER * year)
    causes = {
        "large_by_limits": is_changed,
        "large_by_rules": orders <= terms.least,
        "large_by_order_cost": terms.order_cost > 0,
    }
    return flags + _by_first_cause(
        is_large,
        causes,
        "large_for_uneven",
        order=orders,
        months=12 * periods / year,
        excess=orders - rates * terms.spans,
    )


def _by_first_cause(
    items: Mask, causes: dict[str, Mask], otherwise: str, **values: Floats
) -> list[Flag]:
    codes = np.select(list(causes.values()), list(causes), otherwise)
    return [
        flag
        for code in (*causes, otherwise)
        for flag in flagged(items & (codes == code), code, **values)
    ]
