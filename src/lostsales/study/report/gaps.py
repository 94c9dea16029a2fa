"""Each policy against the optimum, or its lower bound: the table and the figures for a paper."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lostsales.study.report import frames, tables
from lostsales.support.documents.drawing import COLOURS, Plot, logarithmic, look, panels
from lostsales.support.documents.markup import ReportTable
from lostsales.support.user_code import split_reference

_OPTIMUM = ["optimal_cost", "optimal_lower", "optimal_upper", "order_limit", "limits_proved"]
_OF_A_POLICY = ["cost", "half_width", "method", "gap_pct", "gap_bound_pct"]
_WIDEST = 92  # characters, for a table to fit a page
_MOST_TICKS = 12
_BOUND = "lower bound"


def gap_rows(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each system and policy. With no `policies`, those are the two simple rules.

    `gap_pct` is to what `gap_to` names, and `gap_half_width` is its 95% interval if simulated.
    """
    if "policy" in dataset.dims:
        frame = frames.policy_rows(dataset)
    else:
        frame = _simple_rules(frames.system_rows(dataset))
    keys = list(frame.columns[: frame.columns.get_loc("policy") + 1])
    is_bound = frame["gap_pct"].isna() & frame["gap_bound_pct"].notna()
    gap = frames.known_gap(frame, "")
    # A gap's bound includes the half-width of the cost, which is shown beside it here.
    top = frame["cost"] + frame["half_width"] * is_bound
    within = ((100 + gap) * frame["half_width"] / top).where(frame["method"] == "simulation")
    return frame[
        [*keys, "cost", "half_width", "method", *(c for c in _OPTIMUM if c in frame)]
    ].assign(
        gap_pct=(gap - within.fillna(0) * is_bound).clip(lower=0),
        gap_half_width=within,
        gap_to=np.where(is_bound, _BOUND, np.where(gap.notna(), "optimum", "")),
    )


def _simple_rules(systems: pd.DataFrame) -> pd.DataFrame:
    keys = list(systems.columns[: systems.columns.get_loc("optimal_cost")])
    optimum = [name for name in _OPTIMUM if name in systems]
    parts = [
        systems[keys + optimum].assign(
            policy=title, **{c: systems[prefix + c] for c in _OF_A_POLICY}
        )
        for prefix, title in frames.compared(systems).items()
    ]
    frame = pd.concat(parts).sort_index(kind="stable") if parts else systems.iloc[:0]
    frame = frame.reindex(columns=[*keys, "policy", *_OF_A_POLICY, *optimum])
    frame.attrs = systems.attrs
    return frame.reset_index(drop=True)


def _names(frame: pd.DataFrame) -> dict[str, str]:
    """Each policy's name without its file, where that still tells them apart."""
    short = {}
    for policy in frame["policy"].unique():
        place, fixed = split_reference(policy) or ("", "")
        short[policy] = f"{place.rpartition(':')[2]}:{fixed}".rstrip(":") or policy
    return short if len(set(short.values())) == len(short) else {policy: policy for policy in short}


def _gap_text(gap: float, within: float, is_bound: bool) -> str:
    if pd.isna(gap):
        return tables.MISSING
    interval = f" ± {max(within, 0.01):.2f}" if pd.notna(within) else ""
    return f"{'≤ ' * is_bound}{gap:.2f}{interval}"


def gap_table(frame: pd.DataFrame) -> ReportTable:
    """The rows of `gap_rows`, with each policy's mean gap at the end."""
    if frame.empty:
        return ReportTable("The experiment has no policies to compare.", [("", "Policy")], [])

    def cell(row: Any) -> str:
        return _gap_text(row["gap_pct"], row["gap_half_width"], row["gap_to"] == _BOUND)

    def mean(cases: pd.DataFrame) -> str:
        gap, within, is_bound = _pooled(cases)
        return _gap_text(gap, within or np.nan, is_bound)

    notes = {
        "A pair in brackets bounds an optimum that was too large to solve. A gap marked ≤ is to "
        "its "
        "lower end.": (frame["optimal_cost"].isna() & frame["optimal_lower"].notna()).any(),
        "An optimum marked † is optimal within limits that are not proved.": any(
            "†" in tables.optimum_text(row, 2)
            for row in frame.head(_most_rows(frame)).to_dict("records")
        ),
        "A gap with ± is simulated, with its 95% interval; the others are exact.": (
            frame["gap_half_width"].notna().any()
        ),
        "A dash is a gap that is not known.": frame["gap_pct"].isna().any(),
    }
    shared = f" ({text})" if (text := frames.constants(frame)) else ""
    explained = [note for note, applies in notes.items() if applies] or ["All are exact."]
    caption = " ".join([f"Each policy's cost above the optimum, in percent{shared}.", *explained])
    means = {policy: mean(cases) for policy, cases in frame.groupby("policy", sort=False)}
    return _by_policy(frame, caption, "Gap", cell, means)


def cost_table(frame: pd.DataFrame) -> ReportTable:
    """The costs in `policy_rows`, in the layout of the gaps."""
    decimals = tables.decimals_for(frame["cost"])
    has_holes = bool(frame[["cost", "optimal_lower"]].isna().any(axis=None))
    caption = tables.caption_of(frame, "Long-run average cost of each policy", [""], has_holes)
    if len(frame) > _most_rows(frame):
        return tables.policy_summary(frame)
    return _by_policy(frame, caption, "Cost", lambda row: tables.cost_text(row, "", decimals), {})


def _most_rows(frame: pd.DataFrame) -> int:
    return tables.MOST_ROWS * frame["policy"].nunique()


def _by_policy(
    frame: pd.DataFrame, caption: str, what: str, cell: Callable[[Any], str], means: dict[str, str]
) -> ReportTable:
    """A row for each system. The policies are columns if those fit a page, and otherwise rows."""
    names, keys = _names(frame), tables.key_columns(frame)
    if len(frame) > _most_rows(frame):
        rows = [[names[policy], mean] for policy, mean in means.items()]
        caption += (
            f" These are means over {len(frame) // len(names):,} systems, which the CSV file lists."
        )
        return ReportTable(caption, [("", "Policy"), ("", f"Mean {what.lower()}")], rows, {0})
    decimals, records = tables.decimals_for(frame["cost"]), frame.to_dict("records")
    rows = []
    for first in range(0, len(records), len(names)):
        system, cells = records[first], map(cell, records[first : first + len(names)])
        start = [frames.axis_text(key, system[key]) for key in keys]
        rows.append([*start, tables.optimum_text(system, decimals), *cells])
    if means and len(rows) > 1:
        rows.append(["Mean", *[""] * len(keys), *means.values()])
    columns, text = tables.headings_of(keys)
    columns.append(("", "Optimal cost"))
    headings = [*("" for _ in columns), *names.values()]
    if sum(max(map(len, column)) + 2 for column in zip(headings, *rows, strict=True)) <= _WIDEST:
        columns += [("", name) for name in names.values()]
        return ReportTable(caption, columns, tables.in_blocks(rows, min(len(keys), 2)), text)
    count = len(columns)
    rows = [
        [*(row[:count] if place == 0 else [""] * count), name, row[count + place]]
        for row in rows
        for place, name in enumerate(names.values())
    ]
    return ReportTable(caption, [*columns, ("", "Policy"), ("", what)], rows, text | {count})


def _pooled(cases: pd.DataFrame) -> tuple[float, float, bool]:
    """The mean gap, its interval, and whether it is only a bound. It is unknown if any gap is.

    The cases share their random numbers, so their intervals are averaged, and do not shrink.
    """
    is_bound = bool(cases["gap_to"].eq(_BOUND).any())
    return cases["gap_pct"].mean(skipna=False), cases["gap_half_width"].fillna(0).mean(), is_bound


def closest_policy(frame: pd.DataFrame) -> list[str]:
    """A sentence on the policy with the least mean gap, if any has all of its gaps known."""
    pooled = {policy: _pooled(cases) for policy, cases in frame.groupby("policy", sort=False)}
    known = [policy for policy in pooled if pd.notna(pooled[policy][0])]
    if not known:
        return []
    gap, within, is_bound = pooled[best := min(known, key=lambda policy: pooled[policy][0])]
    amount = _gap_text(gap, within or np.nan, is_bound)
    return [f"{_names(frame)[best]} comes closest, with a mean gap of {amount}%."]


def gap_plots(frame: pd.DataFrame) -> list[Plot]:
    """The rows of `gap_rows` along each axis that varies."""
    if frame["gap_pct"].isna().all():
        return []
    return [_along(frame, axis) for axis in frames.varying(frame)]


def _along(frame: pd.DataFrame, axis: str) -> Plot:
    names, others = _names(frame), [name for name in frames.varying(frame) if name != axis]
    known = frame.dropna(subset="gap_pct")
    policies = known.groupby("policy")["gap_pct"].mean().nsmallest(len(COLOURS)).index
    values = frame[axis].unique().tolist()
    is_scale = frames.is_numeric(frame[axis]) and bool(np.isfinite(frame[axis]).all())
    values = values if is_scale else frames.spread_out(values, _MOST_TICKS)
    places = np.array(values if is_scale else range(len(values)))

    def draw(figure: Any) -> None:
        axes, handles = panels(figure, 1, 1, 3)[0, 0], []
        for number, policy in enumerate(policies):
            by_value = frame[frame["policy"] == policy].groupby(axis)
            gaps, within, is_bound = np.array([_pooled(by_value.get_group(v)) for v in values]).T
            style = look(number) | {"linestyle": "-" if is_scale else ":"}
            handles += axes.plot(places, gaps, **style)
            axes.vlines(places, gaps - within, gaps + within, style["color"], linewidth=0.8)
            style |= {"linestyle": "", "markerfacecolor": "white", "markersize": 5}
            axes.plot(places[is_bound > 0], gaps[is_bound > 0], **style)
        axes.set(xlabel=frames.title_of(axis), ylabel="Cost above the optimum (%)")
        axes.set_ylim(bottom=0)
        if not is_scale:
            width = 90 // max(len(values), 4)
            axes.set_xticks(places, [textwrap.fill(frames.value_text(v), width) for v in values])
            axes.margins(x=0.15)
        elif places.min() > 0 and places.max() > 20 * places.min():
            logarithmic(axes, "x")
        elif len(values) <= 6:
            axes.set_xticks(places, list(map(frames.value_text, values)))
        labels = [textwrap.fill(names[policy], 32) for policy in policies]
        figure.legend(handles, labels, loc="outside right center")

    sentences = {
        f"Each policy's cost above the optimum, by {frames.title_of(axis).lower()}.": True,
        f"A point is the mean over the values of {', '.join(others)}.": bool(others),
        "Bars are 95% intervals of simulated costs.": frame["gap_half_width"].notna().any(),
        "Open markers are gaps to a lower bound, or include some.": frame["gap_to"]
        .eq(_BOUND)
        .any(),
        "A point is left out if one of its gaps is not known.": len(known) < len(frame),
        f"These are the best {len(policies)} of {len(names)} policies.": len(policies) < len(names),
    }
    caption = " ".join(sentence for sentence, applies in sentences.items() if applies)
    return Plot(f"policies_vs_{axis}", caption, draw)
