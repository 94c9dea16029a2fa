"""Today's orders for a catalogue, and flags on the levels and orders that look implausible."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.decide.advice import Performance
from lostsales.planner.decide.levels import Levels
from lostsales.planner.decide.orders import Proposal, ShopState, decide_orders
from lostsales.planner.decide.purchasing import Spending
from lostsales.planner.forecast.demand import FittedDemand
from lostsales.support.arrays import Floats, Mask, significant

_LONG_ORDER = 0.5  # years of demand, beyond the time that the order has to last
_FEW_UNITS = 5
_MUCH_WASTE = 1 / 3  # of an order
_SELLS_WELL = 100  # units a year


class Orders(NamedTuple):
    """Today's units and their values, which are NaN where they cannot be known.

    `performance` is that of the order where a forecast chose one, and otherwise of the levels.
    """

    units: Floats
    values: Floats
    performance: Performance
    spending: Spending | None
    flags: list[Flag]


def order_today(catalogue: Catalogue, demand: FittedDemand, levels: Levels, cores: int) -> Orders:
    """Order for each item whose stock is known. Under steady demand, orders go by the levels."""
    terms, purchasing, is_steady = catalogue.terms, catalogue.purchasing, demand.specs is not None
    is_known, performance = catalogue.gets_order & (levels.maxima >= 0), levels.performance
    is_due = is_known & ~catalogue.is_retired
    if catalogue.holdings is None:
        unknown = np.full(len(is_due), np.nan)
        return Orders(
            unknown, unknown, performance, None, _doubts(catalogue, demand, levels, unknown, is_due)
        )
    stock = catalogue.holdings.stock
    # A level knows neither the stock's age nor how long an order has been on its way.
    is_beyond_levels = terms.perishes_or_lead_time_varies | stock.lots.any(axis=1)
    is_low = stock.position < levels.reorder_points + 1 - 1e-9
    by_levels = terms.round_up(np.ceil(levels.maxima - stock.position - 1e-9)) * is_low
    proposal = Proposal(
        np.where(is_steady & ~is_beyond_levels, by_levels, np.nan), levels.reorder_points
    )
    state = ShopState(stock, is_due, catalogue.is_held)
    orders, advice, is_changed, spending, flags = decide_orders(
        terms, purchasing, demand.forecast, state, cores, proposal
    )
    if advice is not None:
        if not is_steady:
            ordered = Performance.of(advice, terms, demand.forecast)
            performance = Performance(*np.where(is_due, ordered, performance))
        wasted = np.where(is_due & is_beyond_levels, advice.wasted, performance.wasted)
        performance = performance._replace(wasted=wasted)
    units, has_line = np.where(is_known, orders, np.nan), (orders > 0) | is_changed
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
    return Orders(units, values, performance, spending, flags)


def _doubts(
    catalogue: Catalogue, demand: FittedDemand, levels: Levels, orders: Floats, is_changed: Mask
) -> list[Flag]:
    """Flag a good seller that is given no stock, and an order that would last very long."""
    terms, year = catalogue.terms, catalogue.year
    means, variances = np.nan_to_num([catalogue.means, catalogue.variances])
    ahead = demand.forecast.until(terms.spans) / terms.spans * (demand.specs is None)
    rates = np.where(ahead > 0, ahead, means)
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
