"""A plan's figures, and its section of the workflow's report."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.report.output import backtests
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.plan import Plan
from lostsales.support.checks import counted
from lostsales.support.documents.drawing import COLOURS, Plot, logarithmic, panels
from lostsales.support.documents.section import Section


def plan_plots(plan: Plan) -> list[Plot]:
    """Our levels against the textbook's, and the backtest if there is one."""
    planned, tested = plan.rows.dropna(subset="level"), backtests.tested(plan)
    rules, model = backtests.rules_of(plan), "forecast" if plan.looks_ahead else "lost-sales model"
    width = 0.8 / len(rules)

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
            ylabel=f"{what}, {model}",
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
        sizes = backtests.by_size(tested)
        for number, (rule, title) in enumerate(rules.items()):
            costs = [backtests.totals(items, rule)[0] for items in sizes.values()]
            right.bar(
                np.arange(len(sizes)) + width * (number + 0.5) - 0.4,
                costs,
                0.95 * width,
                color=COLOURS[number],
                label=title,
            )
        right.set_xticks(range(len(sizes)), list(sizes))
        right.set(xlabel="Mean sales a period", ylabel="Summed cost a period")
        figure.legend(loc="outside upper right", ncols=len(rules))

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
                f"Realised costs in the replayed periods. Below the diagonal the {model}"
                f" wins; its cost is {tally(difference)}.",
                draw_backtest,
            )
        )
    return plots


def plan_section(name: str, plan: Plan, figures: Path) -> Section:
    """Make a plan's section of the report. `figures` has a folder for each study."""
    tables = [backtests.backtest_table(plan)] if "backtest_cost" in plan.rows else []
    findings, notes = plan_findings(plan), [f"Read: {'; '.join(plan.notes)}."]
    return Section(
        name, f"Plan: {name}", findings, plan_plots(plan), figures / name, tables, notes=notes
    )
