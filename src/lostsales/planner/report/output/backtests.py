"""What a plan's backtest comes to, by rule."""

import math

import numpy as np
import pandas as pd

from lostsales.planner.report.plan import Plan
from lostsales.support import special
from lostsales.support.documents.markup import ReportTable

_STEADY = {"backtest_": "Lost-sales level", "backtest_textbook_": "Textbook level"}
_ROLLING = {
    "backtest_": "Forecast",
    "backtest_textbook_": "Textbook",
    "backtest_smoothing_": "Tuned smoothing",
}
_SIZES = {"up to 1": 1, "1 to 10": 10, "above 10": np.inf}
_BLOCKS = 6  # of periods: one period's cost is much like the next one's


def rules_of(plan: Plan) -> dict[str, str]:
    """The prefix of each rule's columns, and its title. Ours is first."""
    return _ROLLING if plan.looks_ahead else _STEADY


def tested(plan: Plan) -> pd.DataFrame:
    """The rows that have a backtest."""
    rows = plan.rows
    return rows.dropna(subset="backtest_cost") if "backtest_cost" in rows else rows.iloc[:0]


def totals(items: pd.DataFrame, rule: str) -> tuple[float, float]:
    """The summed cost a period, and the share of all demand that was met."""
    demand = items["backtest_demand"]
    met = (items[f"{rule}fill_rate"] * demand).sum() / demand.sum() if demand.any() else 1.0
    return float(items[f"{rule}cost"].sum()), float(met)


def promised(items: pd.DataFrame) -> float | None:
    """The share of demand that the forecast expected its orders to meet, if it expected any."""
    if "backtest_forecast_demand" not in items or not items["backtest_forecast_demand"].any():
        return None
    expected = items["backtest_forecast_demand"]
    return float(items["backtest_promised_fill_rate"] @ expected / expected.sum())


def against(ours: float, theirs: float) -> str:
    """Such as "5.0% less"."""
    if ours == theirs or not theirs:
        return "the same" if ours == theirs else "more"
    return f"{abs(ours / theirs - 1):.1%} {'less' if ours < theirs else 'more'}"


def saving_half_width(plan: Plan, rule: str) -> float | None:
    """Return the 95% half-width of what a rolling backtest saves a period against `rule`.

    Items share good and bad periods, and periods share items. So this is the wider of Student's
    intervals over items and over blocks of periods.
    """
    items, periods = tested(plan), plan.replayed
    by_item = (items["backtest_cost"] - items[f"{rule}cost"]).to_numpy() * len(items)
    by_period = (periods["forecast"] - periods[rule.split("_")[1]]).to_numpy()
    blocks = np.array_split(by_period, max(min(_BLOCKS, len(by_period) // 2), 1))
    samples = [by_item] * (len(items) >= _BLOCKS) + [np.array([block.mean() for block in blocks])]
    widths = [
        special.stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
        for sample in samples
        if len(sample) > 1
    ]
    return max(widths, default=None)


def by_size(items: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Slow, medium and fast movers."""
    sizes = pd.cut(items["mean"], [-1, *_SIZES.values()], labels=list(_SIZES))
    return {str(size): group for size, group in items.groupby(sizes, observed=True)}


def backtest_table(plan: Plan) -> ReportTable:
    """The replay's costs and fill rates, by size of item."""
    rules, rows, has_promise = rules_of(plan), [], promised(tested(plan)) is not None
    for size, items in {**by_size(tested(plan)), "all": tested(plan)}.items():
        found = [totals(items, rule) for rule in rules]
        cells = [text for cost, met in found for text in (f"{cost:,.2f}", f"{met:.1%}")]
        if has_promise:
            cells.insert(2, "" if (share := promised(items)) is None else f"{share:.1%}")
        best_rival = min(cost for cost, _ in found[1:])
        rows.append([size, f"{len(items):,}", *cells, against(found[0][0], best_rival)])
    columns = [
        ("", "Mean sales"),
        ("", "Items"),
        *((rule, name) for rule in rules.values() for name in ("Cost", "Fill rate")),
        ("", "Against the better rival" if plan.looks_ahead else "Difference"),
    ]
    if has_promise:
        columns.insert(4, (rules["backtest_"], "Promised"))
    how = (
        "each period's orders used only the past"
        if plan.looks_ahead
        else "each rule was fitted without the last periods, which were then replayed"
    )
    caption = f"Backtest: {how}. Costs are realised costs a period, summed over items."
    return ReportTable(caption, columns, rows, {0})
