"""Today's order for each item whose stock is known, under a forecast or steady demand."""

import numpy as np

from lostsales.planner.backtest.steady import fill_rates
from lostsales.planner.doubts.wording import Remarks
from lostsales.planner.entry import Entry, remark
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.forecast.smoothing import LEAST_DISPERSION
from lostsales.planner.history.files.cells import require_cells
from lostsales.planner.orders.catalogue import HELD, LOST, ORDER, WASTED, Catalogue, Prospects
from lostsales.planner.orders.levels import demand_until
from lostsales.planner.purchase.buying import Buying
from lostsales.planner.purchase.options import Wishes
from lostsales.planner.stock.arrivals import free_stock
from lostsales.support.arrays import Floats, Ints


def place_orders(remarks: Remarks, forecast: Forecast | None, buying: Buying, cores: int) -> None:
    """Fill in the entries' rows. With no `forecast`, orders go by the steady levels."""
    entries = remarks.entries
    items = np.flatnonzero([bool(entry.stock) and "maximum" in entry.row for entry in entries])
    terms, orders = Catalogue.of([entry.terms for entry in entries]), np.full(len(entries), np.nan)
    # A level knows neither the stock's age nor how long an order has been on its way.
    unsure = np.array([k for k in items.tolist() if entries[k].is_unsure], np.int64)
    if forecast is None:
        by_levels = np.setdiff1d(items, unsure)
        orders[by_levels] = [entries[item].order_by_levels() for item in by_levels]
    has_bounds = terms.minimum_stock.any() or np.isfinite(terms.maximum_stock).any()
    has_held = any(entries[item].is_held for item in items)
    if forecast or len(unsure) or has_bounds or has_held or buying.has_limits:
        stock, owed = free_stock(entries)
        prospects = Prospects(terms, forecast or _steady(entries, terms.horizon), stock)
        advice = prospects.judged(items, orders, cores)
        not_yet_added = owed * np.isnan(orders)  # a level's order has it already
        own = _with_owed(prospects, advice[:, ORDER], not_yet_added, cores)
        orders = terms.within_bounds(own, advice, owed)
        _explain_bounds(entries, own, orders)
        largest = terms.largest_orders(advice, owed)
        for item in [k for k in items.tolist() if entries[k].is_held]:
            allowed = min(entries[item].terms.rules.round_up(owed[item]), orders[item])
            if orders[item] > allowed:
                units = f"{(orders[item] - allowed) * entries[item].grain:,.10g}"
                remarks.flag(item, f"its order of {units} is held back, until --stopped order")
            orders[item] = largest[item] = allowed
        if buying.has_limits:
            surplus = np.zeros(len(entries))
            surplus[items] = [entries[k].surplus if orders[k] == 0 else 0.0 for k in items]
            wishes = Wishes(orders, largest, owed, surplus)
            orders = buying.within_limits(prospects, wishes, items, cores)
        free, judged = np.maximum(orders - owed, 0), items if forecast else unsure
        changed = judged[(free != advice[:, ORDER])[judged]]
        advice[changed] = prospects.judged(changed, free, cores)[changed]
        advice[:, ORDER] = orders
        if forecast:
            fill_outcomes(entries, items, terms, forecast, advice)
        for item in unsure.tolist():
            entries[item].row["expected_waste"] = advice[item, WASTED]
    for item, order in zip(items.tolist(), orders[items].tolist(), strict=True):
        entries[item].row["order"] = order
    buying.fill_values(orders, items)


def _steady(entries: list[Entry], horizon: int) -> Forecast:
    """Make a flat forecast with each item's mean and variance, as a negative binomial."""
    require_cells(len(entries) * horizon)
    means, variances = np.array([(e.row["mean"], e.row["variance"]) for e in entries]).T
    dispersions = (variances / means.clip(1e-300)).clip(LEAST_DISPERSION)
    return Forecast(means[:, None].repeat(horizon, axis=1), dispersions, np.zeros((len(means), 1)))


def _with_owed(prospects: Prospects, orders: Floats, owed: Floats, cores: int) -> Floats:
    """Add what is owed. It is added before rounding up, since a pack may have room for it."""
    terms, owing = prospects.terms, np.flatnonzero(owed)
    if not len(owing):
        return orders
    loose = terms._replace(pack=1 + 0 * owed, least=1 + 0 * owed, order_cost=0 * owed)
    needed = prospects._replace(terms=loose).judged(owing, np.nan * owed, cores)[:, ORDER]
    return np.maximum(orders, terms.round_up(needed + owed))


def _explain_bounds(entries: list[Entry], own: Floats, orders: Floats) -> None:
    for item in np.flatnonzero(orders != own).tolist():
        done, bound = ("raised", "minimum") if orders[item] > own[item] else ("cut", "maximum")
        wanted = f"{own[item] * entries[item].grain:,.10g}"
        remark(entries[item].row, "order_note", f"{done} from {wanted}: for the {bound} stock")


def fill_outcomes(
    entries: list[Entry], items: Ints, terms: Catalogue, forecast: Forecast, advice: Floats
) -> None:
    """What the orders in `advice` are expected to cost, meet and hold, over their windows."""
    until_arrival, until_next = demand_until(forecast.means, terms.arrivals).T
    wanted, held = until_next - until_arrival, advice[:, HELD]
    lost = np.minimum(advice[:, LOST], wanted)
    costs = terms.holding * held + terms.penalty * lost + terms.order_cost * (advice[:, ORDER] > 0)
    costs += terms.waste * advice[:, WASTED]
    for item in items[np.isfinite(terms.shelf_life[items])].tolist():
        entries[item].row["expected_waste"] = advice[item, WASTED]
    found = np.column_stack(
        [costs / terms.review_period, fill_rates(lost, wanted), held / terms.review_period]
    )
    for item, (cost, fill_rate, stock) in zip(items.tolist(), found[items].tolist(), strict=True):
        entries[item].row |= {"expected_cost": cost, "fill_rate": fill_rate, "mean_stock": stock}
