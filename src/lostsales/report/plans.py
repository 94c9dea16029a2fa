"""What a plan and its backtest come to."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.report.drawing import COLOURS, Plot, logarithmic, panels
from lostsales.report.markup import Table
from lostsales.support.checks import counted

_RULES = {"backtest_": "Lost-sales level", "backtest_textbook_": "Textbook level"}
_SIZES = {"up to 1": 1, "1 to 10": 10, "above 10": np.inf}


def _tested(plan: pd.DataFrame) -> pd.DataFrame:
    return plan.dropna(subset="backtest_cost") if "backtest_cost" in plan else plan.iloc[:0]


def _totals(items: pd.DataFrame, rule: str) -> tuple[float, float]:
    """The summed cost a period, and the share of all demand that was met."""
    demand = items["backtest_demand"]
    met = (items[f"{rule}fill_rate"] * demand).sum() / demand.sum() if demand.any() else 1.0
    return float(items[f"{rule}cost"].sum()), float(met)


def _against(ours: float, theirs: float) -> str:
    if ours == theirs or not theirs:
        return "the same" if ours == theirs else "more"
    return f"{abs(ours / theirs - 1):.1%} {'less' if ours < theirs else 'more'}"


def plan_findings(plan: pd.DataFrame) -> list[str]:
    """A few sentences on a plan."""
    methods = plan.loc[plan["method"] != "", "method"].value_counts()
    by_method = (
        f" ({', '.join(f'{count:,} {method}' for method, count in methods.items())})"
        if len(methods)
        else ""
    )
    lines = [f"Planned {methods.sum():,} of {counted(len(plan), 'item')}{by_method}."]
    if (explained := plan[plan["reason"] != ""]).size:
        first = explained.iloc[0]
        lines.append(
            f"A result is missing, with its reason, for {counted(len(explained), 'item')}; the"
            f" first is {first['item']!r}: {first['reason']}."
        )
    if "flag" in plan and (flagged := plan[plan["flag"] != ""]).size:
        first = flagged.iloc[0]
        lines.append(
            f"A flag asks for a look at {counted(len(flagged), 'item')}; the first is"
            f" {first['item']!r}: {first['flag']}."
        )
    if drifting := (plan["drift"] != "").sum():
        lines.append(
            f"Sales plainly drift for {counted(drifting, 'item')}, while the model assumes steady"
            " demand; --last N fits on recent periods."
        )
    if len(tested := _tested(plan)):
        (ours, our_fill), (theirs, their_fill) = (_totals(tested, rule) for rule in _RULES)
        lines.append(
            f"In the backtest of {counted(len(tested), 'item')}, the lost-sales levels cost"
            f" {ours:,.2f} a period and met {our_fill:.1%} of demand; the textbook levels cost"
            f" {theirs:,.2f} and met {their_fill:.1%}. The lost-sales levels cost"
            f" {_against(ours, theirs)}."
        )
    return lines


def _by_size(tested: pd.DataFrame) -> dict[str, pd.DataFrame]:
    sizes = pd.cut(tested["mean"], [-1, *_SIZES.values()], labels=list(_SIZES))
    return {str(size): items for size, items in tested.groupby(sizes, observed=True)}


def backtest_table(plan: pd.DataFrame) -> Table:
    """The replay's costs and fill rates, by size of item."""
    tested, rows = _tested(plan), []
    for size, items in {**_by_size(tested), "all": tested}.items():
        totals = [_totals(items, rule) for rule in _RULES]
        cells = [text for cost, met in totals for text in (f"{cost:,.2f}", f"{met:.1%}")]
        rows.append([size, f"{len(items):,}", *cells, _against(totals[0][0], totals[1][0])])
    columns = [
        ("", "Mean sales"),
        ("", "Items"),
        *((rule, name) for rule in _RULES.values() for name in ("Cost", "Fill rate")),
        ("", "Difference"),
    ]
    caption = (
        "Backtest: each rule was fitted without the last periods, which were then replayed. Costs"
        " are realised costs a period, summed over items."
    )
    return Table(caption, columns, rows, {0})


def plan_plots(plan: pd.DataFrame) -> list[Plot]:
    """Our levels against the textbook's, and the backtest if there is one."""
    planned, tested = plan.dropna(subset="level"), _tested(plan)

    def scatter(axes: Any, theirs: pd.Series, ours: pd.Series, what: str) -> None:
        most = 1.3 * max([*theirs, *ours, 1])
        axes.plot([0, most], [0, most], color="0.5", linewidth=0.8)
        axes.scatter(
            theirs,
            ours,
            10,
            COLOURS[0],
            alpha=0.7 if len(ours) < 100 else 0.3,
            linewidths=0,
            rasterized=len(ours) > 2000,
            clip_on=False,
        )
        for which in "xy" if most > 60 else "":
            logarithmic(axes, which, linthresh=1, linscale=0.3)
        axes.set(
            xlabel=f"{what}, textbook",
            ylabel=f"{what}, lost-sales model",
            xlim=(0, most),
            ylim=(0, most),
        )

    def draw_levels(figure: Any) -> None:
        scatter(
            panels(figure, 1, 1, 3.0)[0, 0],
            planned["textbook_level"].astype(float),
            planned["level"].astype(float),
            "Level",
        )

    def draw_backtest(figure: Any) -> None:
        left, right = panels(figure, 1, 2, 3.0)[0]
        scatter(left, tested["backtest_textbook_cost"], tested["backtest_cost"], "Item's cost")
        sizes = _by_size(tested)
        for number, (rule, title) in enumerate(_RULES.items()):
            costs = [_totals(items, rule)[0] for items in sizes.values()]
            right.bar(
                np.arange(len(sizes)) + 0.4 * number - 0.2,
                costs,
                0.38,
                color=COLOURS[number],
                label=title,
            )
        right.set_xticks(range(len(sizes)), list(sizes))
        right.set(xlabel="Mean sales a period", ylabel="Summed cost a period")
        figure.legend(loc="outside upper right", ncols=2)

    def tally(difference: pd.Series) -> str:
        return (
            f"lower for {counted((difference < 0).sum(), 'item')}, equal for"
            f" {(difference == 0).sum():,} and higher for {(difference > 0).sum():,}"
        )

    plots = [
        Plot(
            "levels",
            "Each dot is an item. Against the textbook's normal safety stock, the level is"
            f" {tally(planned['level'] - planned['textbook_level'])}.",
            draw_levels,
        )
    ]
    if len(tested):
        difference = tested["backtest_cost"] - tested["backtest_textbook_cost"]
        plots.append(
            Plot(
                "backtest",
                "Realised costs in the replayed periods. Below the diagonal the lost-sales level"
                f" wins; its cost is {tally(difference)}.",
                draw_backtest,
            )
        )
    return plots
