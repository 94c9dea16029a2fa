"""The columns of a plan, and what each one means."""

from lostsales.model.order_rules import MEANINGS as RULES

PLAN = {
    "item": "the item's key",
    "periods": "observed periods that the fit used",
    "mean": "mean sales a period",
    "variance": "sample variance of sales",
    "demand": "the fitted demand, as a spec",
    "lead_time": "lead time in periods",
    "penalty": "penalty for a lost unit; empty under a fill-rate target",
    "holding": "holding cost a unit and period",
    "level": "order-up-to level, which is the maximum",
    "expected_cost": "long-run cost a period at that level",
    "half_width": "half-width of that cost's bounds or 95% interval",
    "fill_rate": "long-run share of demand met",
    "mean_stock": "mean stock at the end of a period",
    "method": "exact, simulation, coarse simulation, newsvendor (with bounds) or forecast",
    "gap_pct": "percent above the optimal policy's cost, where that was solved",
    "gap_bound_pct": "the most that this gap can be",
    "textbook_level": "level by the normal safety-stock formula",
    "textbook_cost": "long-run cost a period at that level",
    "textbook_half_width": "half-width of that cost's bounds or 95% interval",
    "textbook_fill_rate": "long-run share of demand met at that level",
    "drift": "rising or falling, if the history plainly is",
    "reason": "why the item, its order or its backtest is missing",
}
ORDER = {
    "on_hand": "stock on hand",
    "on_order": "stock on its way",
    "order": "units to order now",
}
BACKTEST = {
    "backtest_periods": "observed periods that were replayed",
    "backtest_demand": "units demanded in them",
    "backtest_level": "level fitted without them",
    "backtest_cost": "its cost a period in the replay",
    "backtest_fill_rate": "its share of demand met in the replay",
    "backtest_textbook_level": "textbook level fitted without them",
    "backtest_textbook_cost": "its cost a period in the replay",
    "backtest_textbook_fill_rate": "its share of demand met in the replay",
}
# These follow `reason`, so that the columns before them keep their places.
FURTHER = {
    "fill_rate_half_width": "half-width of the fill rate's bounds or 95% interval",
    "flag": "what needs a look",
    "reorder_point": "order once stock on hand and on order is at most this",
    "maximum": "and then up to this, rounded up to the pack and the minimum",
}
FORECAST = {
    "forecast_periods": "periods until an order placed now has to last",
    "forecast_demand": "demand expected in them",
    "forecast_sd": "its standard deviation",
    "forecast_source": "model, file, or file and model",
}
ROLLING = {
    "backtest_smoothing_cost": "cost a period of tuned smoothing in the replay",
    "backtest_smoothing_fill_rate": "its share of demand met in the replay",
    "backtest_forecast_demand": "units that the forecast expected in the replayed periods",
    "backtest_promised_fill_rate": "the share of them that its orders were expected to meet",
}
PATTERN = {"forecast_pattern": "the trend, step, season, lumps or promotions that were found"}
# A user's column of one of these names keeps it, in a plan that does not have ours.
OPTIONAL = {
    "runs_out": "when stock and open orders are expected to run out, without today's order",
    "stock_lasts": "periods until then",
    "committed": "units already promised",
    "on_order_later": "units due too late to count against today's order",
    "supplier": "who supplies the item",
    "unit_cost": "what a unit costs to buy",
    "order_value": "today's order times the unit cost",
    "supplier_minimum": "the least value that its supplier accepts",
    "order_note": "why the order is not the one that the item alone would get",
    "lead_time_sd": "standard deviation of the lead time, in periods",
    "lead_time_source": "what the receipts say of the lead time",
    "shelf_life": "periods in which a unit can be sold, from its arrival",
    "waste": "cost of a unit that expires",
    "freshest": "share of demand that takes the freshest stock",
    "expired": "units that have expired, and are not counted as on hand",
    "at_risk": "units on hand that will expire, if the item sells just as expected",
    "expected_waste": "units that the order is expected to add to those that expire",
    "waste_share": "long-run share of units that expire, at that level",
    "backtest_wasted": "units that expired in the replay",
}
# What some columns mean in a plan for a forecast.
AHEAD = {
    "demand": "forecast demand a period until the order has to last, as a spec",
    "expected_cost": "forecast cost a period, from this order's arrival until the next one's",
    "fill_rate": "forecast share of demand met in that time",
    "mean_stock": "forecast stock at the end of a period in that time",
    **dict.fromkeys(("backtest_level", "backtest_textbook_level"), "empty, since levels roll"),
    "backtest_textbook_cost": "cost a period of the textbook rule in the replay",
    "backtest_cost": "cost a period of the forecast's orders in the replay",
}
MEANINGS = PLAN | ORDER | BACKTEST | FURTHER | RULES | FORECAST | ROLLING | PATTERN
TEXT = (
    "item",
    "demand",
    "method",
    "drift",
    "reason",
    "flag",
    "forecast_source",
    *PATTERN,
    "runs_out",
    "supplier",
    "order_note",
    "lead_time_source",
)
WHOLE = (
    *(name for name in MEANINGS if name.endswith(("level", "periods"))),
    *("lead_time", "order", "reorder_point", "maximum", "pack", "minimum_order", "review_period"),
)
