"""An experiment's figures, chosen by what its grid varies."""

import textwrap
from functools import partial
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lostsales.model.keywords import KEYWORDS
from lostsales.study.report.frames import (
    axes_of,
    axis_text,
    compared,
    constants,
    is_numeric,
    is_of_a_model,
    is_spec,
    known_gap,
    parameters,
    policy_rows,
    setting,
    spread_out,
    system_rows,
    title_of,
    value_text,
    varying,
)
from lostsales.study.report.gaps import gap_plots, gap_rows
from lostsales.support.checks import counted
from lostsales.support.documents.drawing import COLOURS, Plot, logarithmic, look, panels

_MOST_PANEL_ROWS = 3
_MOST_MARKERS = 20
_TITLE_WIDTH = 38
_SYSTEM_AXES = ["penalty", "lead_time", "holding", "step", *KEYWORDS]
_GAP = "Cost above the optimum (%)"


class _Height(NamedTuple):
    """What a figure shows against a keyword. Open markers show `bound` where `column` is empty."""

    name: str
    title: str
    column: str
    bound: str
    factor: float = 1


_COST = _Height("cost", "optimal cost a period", "optimal_cost", "optimal_lower")
_WASTE = _Height(
    "waste", "waste of the best simple rule (%)", "rule_waste_share", "rule_waste_share", 100
)


def experiment_plots(dataset: xr.Dataset) -> list[Plot]:
    """The gap against each axis that varies, and the policies if there are any."""
    frame = system_rows(dataset)
    if is_of_a_model(frame):
        is_solved = frame["optimal_lower"].notna().any()
        plots = [_keyword_plot(frame, axis) for axis in varying(frame) if is_solved]
        plots = plots or [_cost_plot(frame)]
    else:
        plots = _system_plots(frame)
    if "policy" in dataset.dims and known_gap(policies := policy_rows(dataset), "").notna().any():
        plots.append(_policy_plot(policies))
    if "policy" in dataset.dims or is_of_a_model(frame):
        plots += gap_plots(gap_rows(dataset))
    return plots


def _system_plots(frame: pd.DataFrame) -> list[Plot]:
    gapped = frame[known_gap(frame, "best_").notna()]
    axes = [axis for axis in varying(gapped, _SYSTEM_AXES) if is_numeric(gapped[axis])]
    # Across families alone, a line through the demands would mean nothing.
    spans = gapped.groupby("distribution")[["mean", "variance_to_mean"]].nunique().gt(1).any()
    of_demand = spans.index[spans].tolist()
    given = [label for label in gapped["demand"].unique() if is_spec(label)]
    if spans.all() and not any("mean=" in spec for spec in given):
        of_demand.remove("mean")  # it only follows from the parameters that were varied
    if (
        of_demand
        and len(axes) == 1
        and gapped[axes[0]].nunique() <= len(COLOURS) < gapped["demand"].nunique()
    ):
        axes = []  # its values are already the lines of the figures by demand
    plots = [_gap_plot(gapped, x) for x in axes + of_demand] or [_cost_plot(frame)]
    random = [] if frame["lead_time"].dtype.kind in "iuf" else ["lead_time"]
    plots[:0] = [_keyword_plot(frame, name) for name in varying(frame, [*random, *KEYWORDS])]
    if "rule_waste_share" in frame and "shelf_life" in axes:
        plots.append(_keyword_plot(frame.dropna(subset="rule_waste_share"), "shelf_life", _WASTE))
    return plots


def _gap_plot(frame: pd.DataFrame, x: str) -> Plot:
    frame = frame[np.isfinite(frame[x])]
    others = [axis for axis in varying(frame, _SYSTEM_AXES) if axis != x]
    if x in ("mean", "variance_to_mean"):
        others += varying(frame, ["distribution"])
        for name in varying(frame, [*parameters(frame), "mean", "variance_to_mean"]):
            if name != x and frame.duplicated([x, *others]).any():
                others.append(name)
    else:
        others += varying(frame, ["demand"])
    series, facets = (others[0] if others else None), others[1:]
    pooled = bool(facets) and len(frame[facets].drop_duplicates()) > _MOST_PANEL_ROWS
    caption = _gap_caption(frame, x)
    if pooled:
        caption += " Each line is the median over the cases that the figure does not tell apart."
    if series and frame[series].nunique() > len(COLOURS):
        caption += f" Lines are drawn for {len(COLOURS)} of {frame[series].nunique()} values."
    draw = partial(_draw_gaps, frame, x, series, [] if pooled else facets)
    return Plot(f"gap_vs_{x}", caption, draw)


def _gap_caption(frame: pd.DataFrame, x: str) -> str:
    low, high = frame[x].min(), frame[x].max()
    moves = []
    for prefix, title in compared(frame).items():
        gaps = known_gap(frame, prefix)
        first, last = (gaps[frame[x] == end].median() for end in (low, high))
        if pd.notna(first + last):
            moves.append(f"from {first:.2f}% to {last:.2f}% for the {title.lower()}")
    shared = f" ({text})" if (text := constants(frame)) else ""
    rules = "simple rules" if "rule" in frame else "ordering up to a level"
    caption = (
        f"The cost of {rules}, above the optimal policy's{shared}. As the"
        f" {title_of(x).lower()} goes from {value_text(low)} to {value_text(high)}, the median gap"
        f" goes {', and '.join(moves) or 'undefined'}."
    )
    if frame["best_gap_pct"].isna().any():
        caption += (
            " Open markers, and medians that include them, are upper bounds: there the optimum is"
            " only bracketed."
        )
    if frame[[f"{prefix}method" for prefix in compared(frame)]].eq("simulation").any(axis=None):
        caption += " Some levels' costs are simulated; the table gives their intervals."
    return caption


def _draw_gaps(
    frame: pd.DataFrame, x: str, series: str | None, facets: list[str], figure: Any
) -> None:
    parts = list(frame.groupby(facets, sort=False, dropna=False)) if facets else [((), frame)]
    grid = panels(figure, len(parts), 2, 2.7 if len(parts) == 1 else 2.2, sharex=True, sharey=True)
    lines = spread_out(frame[series].dropna().unique().tolist(), len(COLOURS)) if series else [None]
    legend: dict[Any, Any] = {}
    for row, (_, part) in zip(grid, parts, strict=True):
        for axes, (prefix, title) in zip(row, compared(frame).items(), strict=True):
            for number, value in enumerate(lines):
                cases = part[part[series] == value] if series else part
                gaps = known_gap(cases, prefix).groupby(cases[x]).median()
                style = look(number) | ({"marker": ""} if len(gaps) > _MOST_MARKERS else {})
                (legend[value],) = axes.plot(gaps.index, gaps, **style)
                bounded = gaps[cases[f"{prefix}gap_pct"].isna().groupby(cases[x]).any()]
                axes.plot(
                    bounded.index,
                    bounded,
                    **look(number),
                    linestyle="",
                    markerfacecolor="white",
                    markersize=5,
                )
            heading = f"{title}: {setting(part.iloc[0], facets)}" if facets else title
            # Matplotlib's own wrapping reads text between dollar signs as mathematics.
            axes.set_title(textwrap.fill(heading, _TITLE_WIDTH))
        row[0].set_ylabel(_GAP)
    _scale(
        grid[0, 0], frame[x], pd.concat([known_gap(frame, prefix) for prefix in compared(frame)])
    )
    for axes in grid[-1]:
        axes.set_xlabel(title_of(x))
    if series:
        # A family that all lines share is named in the caption.
        family = "" if varying(frame, ["distribution"]) else f"{frame['distribution'].iloc[0]}:"
        labels = [
            value.removeprefix(family).replace(",", ", ")
            if family and series == "demand" and is_spec(value) and len(value) <= _TITLE_WIDTH
            else axis_text(series, value)
            for value in legend
        ]
        figure.legend(legend.values(), labels, title=title_of(series), loc="outside right center")


def _scale(axes: Any, x: pd.Series, gaps: pd.Series) -> None:
    if x.min() > 0 and x.max() > 20 * x.min():
        logarithmic(axes, "x")
    elif x.nunique() <= 6 and (x % 1 == 0).all():
        axes.set_xticks(x.unique())
    if gaps.min() > 1e-4 and gaps.max() > 30 * gaps.min():
        logarithmic(axes, "y")
    else:
        axes.set_ylim(bottom=min(0, gaps.fillna(0).min()))


def _keyword_plot(frame: pd.DataFrame, x: str, measure: _Height = _COST) -> Plot:
    """What a keyword of the system costs, even under the optimal policy, or another measure."""
    others, values = [axis for axis in varying(frame) if axis != x], frame[x].unique().tolist()
    # Values that are no numbers, such as "none", stand at even distances.
    on_a_scale = is_numeric(frame[x]) and np.isfinite(frame[x]).all()
    cases = frame.assign(
        place=frame[x] if on_a_scale else frame[x].map(values.index),
        height=measure.factor * frame[measure.column].fillna(frame[measure.bound]),
    )
    lines = list(cases.groupby(others, sort=False, dropna=False)) if others else [((), cases)]
    shown: list[Any] = spread_out(list(lines), len(COLOURS))

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1, 3 + 0.6 * (len(others) > 1))[0, 0]
        handles = []
        for number, (_, line) in enumerate(shown):
            handles += axes.plot(line["place"], line["height"], **look(number))
            bounded = line[line[measure.column].isna()]
            open_markers = {**look(number), "linestyle": "", "markerfacecolor": "white"}
            axes.plot(bounded["place"], bounded["height"], **open_markers, markersize=5)
        axes.set(xlabel=title_of(x), ylabel=measure.title.capitalize())
        axes.set_ylim(0, 1.06 * np.nan_to_num(cases["height"].max()) or None)
        if on_a_scale:
            axes.xaxis.get_major_locator().set_params(integer=bool((frame[x] % 1 == 0).all()))
        else:
            axes.set_xticks(range(len(values)), [textwrap.fill(value_text(v), 14) for v in values])
        if others:  # given outright, since a legend would skip a name that starts with _
            labels = [
                textwrap.fill(setting(line.iloc[0], others), _TITLE_WIDTH) for _, line in shown
            ]
            figure.legend(handles, labels, loc="outside right center")

    first, last = (cases.loc[cases[x] == values[end], "height"].median() for end in (0, -1))
    measured = measure.title.removesuffix(" a period")
    caption = (
        f"As the {title_of(x).lower()} goes from {value_text(values[0])} to "
        f"{value_text(values[-1])}, the median {measured} goes from {first:.4g} to {last:.4g}."
    )
    if len(lines) > len(shown):
        caption += f" Lines are drawn for {len(shown)} of {len(lines)} settings."
    if frame[measure.column].isna().any():
        caption += " Open markers, and medians that include them, are lower bounds."
    return Plot(f"{measure.name}_vs_{x}", caption, draw)


def _cost_plot(frame: pd.DataFrame) -> Plot:
    shown = frame.head(12)
    columns = {
        "optimal_lower": "Optimal policy (lower bound)",
        **{f"{p}cost": t for p, t in compared(frame).items()},
    }

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1, 1.3 + 0.45 * len(shown))[0, 0]
        for number, (column, title) in enumerate(columns.items()):
            bars = axes.barh(
                np.arange(len(shown)) + 0.27 * (number - (len(columns) - 1) / 2),
                shown[column],
                0.25,
                color=COLOURS[number],
                label=title,
            )
            axes.bar_label(bars, fmt="%.4g", padding=2, fontsize=8)
        axes.set_yticks(
            range(len(shown)),
            [
                fill(setting(row, varying(frame) or axes_of(frame)[:1]), 40)
                for _, row in shown.iterrows()
            ],
        )
        axes.invert_yaxis()
        axes.set_xlabel("Long-run average cost")
        figure.legend(loc="outside upper center", ncols=3)

    caption = (
        "The long-run average cost of the optimal "
        f"policy{' and two simple ones' * (len(columns) > 1)}, for {len(shown)} of "
        f"{counted(len(frame), 'case')}."
    )
    return Plot("costs", caption, draw)


def _policy_plot(frame: pd.DataFrame) -> Plot:
    frame = frame.assign(gap=known_gap(frame, "").clip(lower=0)).dropna(subset="gap")
    medians = frame.groupby("policy")["gap"].median().sort_values()

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1, 0.9 + 0.3 * len(medians))[0, 0]
        for place, policy in enumerate(medians.index):
            cases = frame[frame["policy"] == policy]
            cases = cases.iloc[:: len(cases) // 500 + 1]
            faces = np.where(cases["gap_pct"].isna(), "white", COLOURS[0]).tolist()
            heights = place + np.linspace(-0.22, 0.22, len(cases)) * (len(cases) > 1)
            axes.scatter(
                cases["gap"],
                heights,
                9,
                faces,
                edgecolors=COLOURS[0],
                linewidths=0.6,
                alpha=0.7,
                clip_on=False,
            )
        axes.plot(
            medians, range(len(medians)), "|", color=COLOURS[1], markersize=16, markeredgewidth=2
        )
        axes.set_yticks(range(len(medians)), list(map(value_text, medians.index)))
        logarithmic(axes, "x", linthresh=0.1, linscale=0.5)
        axes.set_xlim(left=0)
        axes.set_ylim(len(medians) - 0.5, -0.5)
        axes.set_xlabel(_GAP)

    caption = (
        f"Each dot is one system, and the bar is the policy's median. {medians.index[0]} comes "
        f"closest to the optimal cost, with a median gap of {medians.iloc[0]:.2f}%"
        + (
            f"; {medians.index[-1]} is farthest, at {medians.iloc[-1]:.2f}%."
            if len(medians) > 1
            else "."
        )
    )
    if frame["gap_pct"].isna().any():
        caption += " Open dots, and medians that include them, are upper bounds."
    return Plot("policies", caption, draw)
