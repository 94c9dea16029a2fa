"""The one table of a plan's columns. The frame, the workbook's notes and the manual follow it."""

from collections.abc import Container
from enum import Enum, auto
from typing import NamedTuple

from lostsales.model.order_rules import MEANINGS as RULES


class CellKind(Enum):
    """What a column holds. `WHOLE` numbers are integers, if none has a fraction."""

    NUMBER = auto()
    WHOLE = auto()
    ROUNDED = auto()  # to two decimals
    TEXT = auto()


class PlanColumn(NamedTuple):
    """One column of a plan.

    Attributes:
        source: Its path in the `Results`. With none, `flag_columns` makes it from the flags.
        power: Of the item's unit: 1 for an amount, and -1 for a cost of each unit.
        needs: The options that it comes with. All are needed, but of `a|b` either will do.
        ahead: What it means instead in a plan for a forecast.
    """

    name: str
    source: str
    meaning: str
    cells: CellKind = CellKind.NUMBER
    power: int = 0
    needs: str = ""
    ahead: str = ""

    def applies(self, given: Container[str]) -> bool:
        """Whether a plan with these options has the column."""
        return all(
            any(option in given for option in need.split("|")) for need in self.needs.split()
        )


_NUMBER, _WHOLE, _ROUNDED, _TEXT = CellKind
_ROLLS = "empty, since levels roll"
_BOTH = "backtest forecast"

# fmt: off
# A user's column of one of these names is always renamed. Programs rely on their order.
RESERVED = [
    PlanColumn("item", "listing.names", "the item's key", _TEXT),
    PlanColumn("periods", "listing.summary.counts", "observed periods that the fit used", _WHOLE),
    PlanColumn("mean", "listing.summary.means", "mean sales a period", power=1),
    PlanColumn("variance", "listing.summary.variances", "sample variance of sales", power=2),
    PlanColumn("demand", "derived.spec", "the fitted demand, as a spec", _TEXT,
               ahead="forecast demand a period until the order has to last, as a spec"),
    PlanColumn("lead_time", "terms.lead_time", "lead time in periods", _WHOLE),
    PlanColumn("penalty", "derived.penalty",
               "penalty for a lost unit; empty under a fill-rate target", power=-1),
    PlanColumn("holding", "terms.holding", "holding cost a unit and period", power=-1),
    PlanColumn("level", "levels.maxima", "order-up-to level, which is the maximum", _WHOLE, 1),
    PlanColumn("expected_cost", "orders.performance.cost", "long-run cost a period at that level",
               ahead="forecast cost a period, from this order's arrival until the next one's"),
    PlanColumn("half_width", "levels.solved.half_width",
               "half-width of that cost's bounds or 95% interval"),
    PlanColumn("fill_rate", "orders.performance.fill_rate", "long-run share of demand met",
               ahead="forecast share of demand met in that time"),
    PlanColumn("mean_stock", "orders.performance.stock", "mean stock at the end of a period",
               power=1, ahead="forecast stock at the end of a period in that time"),
    PlanColumn("method", "derived.method",
               "exact, simulation, coarse simulation, newsvendor (with bounds) or forecast", _TEXT),
    PlanColumn("gap_pct", "levels.solved.gap_pct",
               "percent above the optimal policy's cost, where that was solved"),
    PlanColumn("gap_bound_pct", "levels.solved.gap_bound_pct", "the most that this gap can be"),
    PlanColumn("textbook_level", "levels.textbook",
               "level by the normal safety-stock formula", _WHOLE, 1),
    PlanColumn("textbook_cost", "levels.solved.textbook_cost",
               "long-run cost a period at that level"),
    PlanColumn("textbook_half_width", "levels.solved.textbook_half_width",
               "half-width of that cost's bounds or 95% interval"),
    PlanColumn("textbook_fill_rate", "levels.solved.textbook_fill_rate",
               "long-run share of demand met at that level"),
    PlanColumn("drift", "derived.drift", "rising or falling, if the history plainly is", _TEXT),
    PlanColumn("on_hand", "holdings.stock.on_hand", "stock on hand", _NUMBER, 1, "on_hand"),
    PlanColumn("on_order", "holdings.on_order", "stock on its way", _NUMBER, 1, "on_hand"),
    PlanColumn("order", "orders.units", "units to order now", _WHOLE, 1, "on_hand"),
    PlanColumn("backtest_periods", "backtest.periods",
               "observed periods that were replayed", _WHOLE, 0, "backtest"),
    PlanColumn("backtest_demand", "backtest.demand",
               "units demanded in them", _NUMBER, 1, "backtest"),
    PlanColumn("backtest_level", "backtest.ours.level",
               "level fitted without them", _WHOLE, 1, "backtest", _ROLLS),
    PlanColumn("backtest_cost", "backtest.ours.cost", "its cost a period in the replay",
               needs="backtest", ahead="cost a period of the forecast's orders in the replay"),
    PlanColumn("backtest_fill_rate", "backtest.ours.fill_rate",
               "its share of demand met in the replay", needs="backtest"),
    PlanColumn("backtest_textbook_level", "backtest.textbook.level",
               "textbook level fitted without them", _WHOLE, 1, "backtest", _ROLLS),
    PlanColumn("backtest_textbook_cost", "backtest.textbook.cost",
               "its cost a period in the replay",
               needs="backtest", ahead="cost a period of the textbook rule in the replay"),
    PlanColumn("backtest_textbook_fill_rate", "backtest.textbook.fill_rate",
               "its share of demand met in the replay", needs="backtest"),
    PlanColumn("reason", "", "why the item, its order or its backtest is missing", _TEXT),
    PlanColumn("fill_rate_half_width", "levels.solved.fill_rate_half_width",
               "half-width of the fill rate's bounds or 95% interval"),
    PlanColumn("flag", "", "what needs a look", _TEXT),
    PlanColumn("reorder_point", "levels.reorder_points",
               "order once stock on hand and on order is at most this", _WHOLE, 1),
    PlanColumn("maximum", "levels.maxima",
               "and then up to this, rounded up to the pack and the minimum", _WHOLE, 1),
    PlanColumn("order_cost", "terms.order_cost", RULES["order_cost"], needs="order_cost"),
    *(PlanColumn(name, f"terms.{name}", RULES[name], _WHOLE, power, name)
      for name, power in (("pack", 1), ("minimum_order", 1), ("review_period", 0))),
    PlanColumn("forecast_periods", "today.spans",
               "periods until an order placed now has to last", _WHOLE, 0, "forecast"),
    PlanColumn("forecast_demand", "derived.forecast_demand",
               "demand expected until an order placed now has to last", _NUMBER, 1, "forecast"),
    PlanColumn("forecast_sd", "derived.forecast_sd",
               "standard deviation of that demand", _NUMBER, 1, "forecast"),
    PlanColumn("forecast_source", "derived.forecast_source",
               "model, file, or file and model", _TEXT, 0, "forecast"),
    PlanColumn("backtest_smoothing_cost", "backtest.smoothing.cost",
               "cost a period of tuned smoothing in the replay", needs=_BOTH),
    PlanColumn("backtest_smoothing_fill_rate", "backtest.smoothing.fill_rate",
               "its share of demand met in the replay", needs=_BOTH),
    PlanColumn("backtest_forecast_demand", "backtest.expected_demand",
               "units that the forecast expected in the replayed periods", _NUMBER, 1, _BOTH),
    PlanColumn("backtest_promised_fill_rate", "backtest.promised_fill_rate",
               "the share of them that its orders were expected to meet", needs=_BOTH),
    PlanColumn("forecast_pattern", "",
               "the trend, step, season, lumps or promotions that were found",
               _TEXT, 0, "forecast"),
]
# A user's column of one of the further names keeps it, in a plan that does not have ours.
PLAN_COLUMNS = [
    *RESERVED,
    PlanColumn("runs_out", "derived.runs_out",
               "when stock and open orders are expected to run out, without today's order",
               _TEXT, 0, "on_hand"),
    PlanColumn("stock_lasts", "outlook.lasts", "periods until then", _ROUNDED, 0, "on_hand"),
    PlanColumn("committed", "holdings.stock.committed",
               "units already promised", _NUMBER, 1, "committed"),
    PlanColumn("on_order_later", "holdings.on_order_later",
               "units due too late to count against today's order", _NUMBER, 1, "open_orders"),
    PlanColumn("supplier", "listing.suppliers", "who supplies the item", _TEXT, 0, "supplier"),
    PlanColumn("unit_cost", "purchasing.unit_costs",
               "what a unit costs to buy", _NUMBER, -1, "unit_cost"),
    PlanColumn("order_value", "orders.values",
               "today's order times the unit cost", needs="on_hand unit_cost"),
    PlanColumn("supplier_minimum", "purchasing.minimums",
               "the least value that its supplier accepts", needs="supplier_minimum"),
    PlanColumn("order_note", "", "why the order is not the one that the item alone would get",
               _TEXT, 0, "on_hand minimum_stock|maximum_stock|supplier_minimum|budget|location|"
               "order_days|closed"),
    PlanColumn("lead_time_sd", "terms.lead_time_sd",
               "standard deviation of the lead time, in periods", needs="lead_time_sd|receipts"),
    PlanColumn("lead_time_source", "listing.lead_time_sources",
               "what the receipts say of the lead time", _TEXT, 0, "receipts"),
    PlanColumn("shelf_life", "terms.shelf_life",
               "periods in which a unit can be sold, from its arrival", needs="shelf_life"),
    PlanColumn("waste", "terms.waste", "cost of a unit that expires", _NUMBER, -1, "waste"),
    PlanColumn("freshest", "terms.freshest",
               "share of demand that takes the freshest stock", needs="freshest"),
    PlanColumn("expired", "holdings.expired",
               "units that have expired, and are not counted as on hand", _NUMBER, 1, "expiry"),
    PlanColumn("at_risk", "outlook.at_risk",
               "units on hand that will expire, if the item sells just as expected",
               _ROUNDED, 1, "on_hand shelf_life|expiry"),
    PlanColumn("expected_waste", "orders.performance.wasted",
               "units that the order is expected to add to those that expire",
               _NUMBER, 1, "shelf_life on_hand|forecast"),
    PlanColumn("waste_share", "levels.solved.waste_share",
               "long-run share of units that expire, at that level", needs="shelf_life steady"),
    PlanColumn("backtest_wasted", "backtest.ours.wasted",
               "units that expired in the replay", _NUMBER, 1, "shelf_life backtest"),
    PlanColumn("on_order_doubted", "holdings.written_off",
               "units that are too long overdue to count as on order",
               _NUMBER, 1, "on_hand open_orders|journal"),
    PlanColumn("flag_action", "", "act if any reason or flag calls for it, or else inform", _TEXT),
    PlanColumn("flag_codes", "", "the codes of its reasons and flags, the weightiest first", _TEXT),
    PlanColumn("flag_stake", "", "a rough estimate of the cost that is at stake in the first"),
    PlanColumn("flag_is_new", "", "whether the last plan lacked any of those of that action",
               _TEXT, 0, "journal"),
    PlanColumn("change", "", "what has changed since the last plan", _TEXT, 0, "journal"),
    PlanColumn("last_order", "review.last.ordered", "the last plan's order", _WHOLE, 1, "journal"),
    PlanColumn("last_forecast", "review.last.forecast",
               "the demand that it expected until today", _ROUNDED, 1, "journal"),
    PlanColumn("sold_since", "review.last.sold", "units sold since then", _NUMBER, 1, "journal"),
    PlanColumn("lost_since", "review.last.lost",
               "an estimate of the demand lost since then", _ROUNDED, 1, "journal"),
    PlanColumn("received_since", "review.last.received",
               "units received since then, by the stock and the sales", _ROUNDED, 1, "journal"),
    PlanColumn("order_kind", "listing.order_kinds",
               "a transfer to a store, or a purchase for the whole chain", _TEXT, 0, "location"),
    PlanColumn("stranded", "orders.stranded",
               "units that the store will not sell in time, and that the purchase does not count "
               "on", _WHOLE, 1, "location on_hand"),
    PlanColumn("next_order", "derived.next_order",
               "the next day on which it can be ordered", _TEXT, 0, "closed|order_days"),
    PlanColumn("excess", "derived.excess",
               "units on hand beyond both its maximum and the horizon's demand",
               _WHOLE, 1, "horizon"),
    PlanColumn("stock_value", "derived.stock_value",
               "stock on hand times the unit cost", needs="horizon"),
]
# fmt: on
