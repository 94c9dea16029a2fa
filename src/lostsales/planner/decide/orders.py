"""One period's orders, from a forecast and a state. Plans and backtests both come here."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.decide.advice import Advice, Prospects
from lostsales.planner.decide.alternatives import Wishes
from lostsales.planner.decide.nearest_levels import nearest_levels
from lostsales.planner.decide.purchasing import Spending, within_limits
from lostsales.planner.decide.window.outcomes import OUT_OF_REACH
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.read.history.files.cells import require_cells
from lostsales.support.arrays import Floats, Mask


class ShopState(NamedTuple):
    """The stock, which items can be ordered now, and which of those get only what they owe."""

    stock: Stock
    is_due: Mask
    is_held: Mask


class Proposal(NamedTuple):
    """What a rule of levels would order, with NaN where the forecast is to choose."""

    orders: Floats
    reorder_points: Floats


class Decision(NamedTuple):
    """The orders, which are 0 for an item that is not due.

    Attributes:
        advice: What to expect of them, unless the proposal could be taken as it was.
        is_changed: Whether a bound, a minimum or the budget changed the item's own order.
    """

    orders: Floats
    advice: Advice | None
    is_changed: Mask
    spending: Spending | None
    flags: list[Flag]


def decide_orders(
    terms: Terms,
    purchasing: Purchasing,
    forecast: Forecast,
    state: ShopState,
    cores: int = 1,
    proposal: Proposal | None = None,
) -> Decision:
    """Choose each item's own order, then apply its stock bounds, minimums and the budget.

    This is a pure function: it reads no file, and changes none of its arguments.
    """
    is_due, is_held = state.is_due, state.is_held & state.is_due
    proposed = np.where(is_due, proposal.orders if proposal else np.nan, 0)
    if not (np.isnan(proposed).any() or is_held.any() or terms.has_bounds or purchasing.has_limits):
        return Decision(proposed, None, np.zeros(len(is_due), bool), None, [])
    if forecast.means.shape[1] == 1:
        require_cells(len(is_due) * terms.horizon)
        forecast = forecast.for_periods(terms.horizon)
    stock, owed = state.stock.after_promises(terms.lead_time)
    prospects, owed = Prospects(terms, forecast, stock), owed * is_due
    advice = prospects.judged(is_due, cores, proposed)
    # A rule of levels has allowed for what is owed already.
    own = _with_owed(prospects, advice.orders, owed * np.isnan(proposed), cores)
    bounded = advice.within_bounds(own, terms, owed)
    flags = flagged(bounded > own, "raised_for_stock", wanted=own)
    flags += flagged(bounded < own, "cut_for_stock", wanted=own)
    flags += flagged(
        advice.needed == OUT_OF_REACH, "minimum_out_of_reach", units=terms.minimum_stock
    )
    orders = np.where(is_held, np.minimum(terms.round_up(owed), bounded), bounded)
    flags += flagged(orders < bounded, "held_back", units=bounded - orders)
    is_changed, spending = bounded != own, None
    if purchasing.has_limits:
        points = proposal.reorder_points if proposal else nearest_levels(terms, forecast, cores)[0]
        surplus = np.where(is_due & (orders == 0), (state.stock.position - points).clip(0), 0)
        largest = np.where(is_held, orders, advice.largest_orders(terms, owed))
        wishes = Wishes(terms.round_up(orders), largest, owed, surplus)
        orders, changes, spending = within_limits(
            prospects, purchasing, wishes, np.flatnonzero(is_due), cores
        )
        is_changed, flags = is_changed | (orders != wishes.orders), flags + changes
    advice = prospects.rejudged(advice, np.isnan(proposed), np.maximum(orders - owed, 0), cores)
    return Decision(orders, advice._replace(orders=orders), is_changed, spending, flags)


def _with_owed(prospects: Prospects, orders: Floats, owed: Floats, cores: int) -> Floats:
    """Add what is owed. It is added before rounding up, since a pack may have room for it."""
    if not owed.any():
        return orders
    terms, none = prospects.terms, np.zeros(len(owed))
    loose = terms._replace(pack=none + 1, minimum_order=none, order_cost=none)
    needed = prospects._replace(terms=loose).judged(owed > 0, cores).orders
    return np.maximum(orders, terms.round_up(needed + owed))
