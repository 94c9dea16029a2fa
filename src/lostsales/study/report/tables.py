"""An experiment's tables: in the paper's layout, or a summary where that would be too long."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lostsales.study.report.frames import (
    axes_of,
    axis_text,
    compared,
    constants,
    demand_columns,
    known_gap,
    spread_out,
    title_of,
    value_text,
    varying,
)
from lostsales.support.checks import split_spec
from lostsales.support.documents.markup import ReportTable, to_latex, to_markdown
from lostsales.support.documents.spreadsheet import write_csv
from lostsales.support.files import write_text

MOST_ROWS = 500
MISSING = "–"
_BOUNDED_GAP = "A gap marked ≤ is an upper bound."


def write_tables(
    rows: pd.DataFrame, table: ReportTable, csv: Path, markdown: Path, latex: Path
) -> None:
    """Write all rows as CSV, and the table for reading as Markdown and LaTeX."""
    write_csv(rows, csv)
    write_text(markdown, to_markdown(table))
    write_text(latex, to_latex(table))


def decimals_for(costs: pd.Series) -> int:
    """Choose how many decimals to show: two as in the paper, or more for small costs."""
    least = costs[costs > 1e-9].min()
    return 2 if pd.isna(least) else min(max(2 - math.floor(math.log10(least)), 2), 8)


def cost_text(row: Any, prefix: str, decimals: int) -> str:
    """A policy's cost, with its interval if it is simulated."""
    cost, half_width = row[f"{prefix}cost"], row[f"{prefix}half_width"]
    if pd.isna(cost):
        return MISSING
    text = f"{cost:.{decimals}f}"
    if row[f"{prefix}method"] == "simulation":
        text += f" ± {max(half_width, 10**-decimals):.{decimals}f}"
    if pd.notna(step_error := row.get(f"{prefix}step_error")):
        text += f" (~{max(step_error, 10**-decimals):.{decimals}f})"
    return text


def optimum_text(row: Any, decimals: int) -> str:
    """The optimal cost, or its bracket."""
    if pd.notna(row["optimal_cost"]):
        is_limited = pd.notna(row.get("order_limit")) or row.get("limits_proved") == 0
        return f"{row['optimal_cost']:.{decimals}f}" + " †" * is_limited
    return _bracket(row, "optimal", decimals)


def _bracket(row: Any, name: str, decimals: int) -> str:
    if pd.isna(row[f"{name}_lower"]):
        return MISSING
    scale = 10**decimals  # rounded outwards, so that it is still a bracket
    lower, upper = np.floor(row[f"{name}_lower"] * scale), np.ceil(row[f"{name}_upper"] * scale)
    return f"[{lower / scale:.{decimals}f}, {upper / scale:.{decimals}f}]"


def percent(value: float, bound: bool = False) -> str:
    """A gap, marked if it is only an upper bound."""
    return MISSING if pd.isna(value) else f"{'≤ ' if bound else ''}{value:.2f}%"


def _gap(row: Any, prefix: str) -> str:
    bound = pd.isna(row[f"{prefix}gap_pct"])
    return percent(row[f"{prefix}gap_bound_pct" if bound else f"{prefix}gap_pct"], bound)


def caption_of(frame: pd.DataFrame, subject: str, prefixes: list[str], has_holes: bool) -> str:
    """Explain each mark that the rows' data call for. `prefixes` name the policies' columns."""

    def of_policies(name: str) -> pd.DataFrame:
        return frame.reindex(columns=[prefix + name for prefix in prefixes])

    is_bracketed = frame["optimal_cost"].isna() & frame["optimal_lower"].notna()
    is_continuous = "continuous_lower" in frame and frame["continuous_lower"].notna().any()
    shows_gaps = prefixes != [""]
    notes = {
        "A pair in brackets bounds an optimum that was too large to solve, or is continuous.": (
            is_bracketed.any() or is_continuous
        ),
        "An optimum marked † is optimal within limits on its orders that are not proved.": (
            "order_limit" in frame and frame["order_limit"].notna().any()
        ),
        "An optimum marked † presses against a limit of the model, and is optimal within it.": (
            "limits_proved" in frame and frame["limits_proved"].eq(0).any()
        ),
        _BOUNDED_GAP: shows_gaps and any(_has_bounded_gap(frame, p) for p in prefixes),
        "A cost with ± is simulated, with its 95% interval; the others are exact.": (
            of_policies("method").eq("simulation").any(axis=None)
        ),
        "Costs are for discretised demand; ~ estimates how far one lies from the continuous "
        "cost.": (of_policies("step_error").notna().any(axis=None)),
        "A dash is a value that could not be found or is not defined; the CSV file gives any "
        "reason.": has_holes,
    }
    shared = f" ({text})" if (text := constants(frame)) else ""
    explained = [note for note, applies in notes.items() if applies]
    return " ".join([f"{subject}{shared}.", *(explained or ["All costs are exact."])])


def _has_bounded_gap(frame: pd.DataFrame, prefix: str) -> bool:
    return bool((frame[f"{prefix}gap_pct"].isna() & known_gap(frame, prefix).notna()).any())


def key_columns(frame: pd.DataFrame, *across: str) -> list[str]:
    """Order a table's key columns as the paper does: lead time, penalty, then demand.

    If there are several families of demand, they come first. Axes that lie `across` are left out.
    """
    demand = demand_columns(frame)
    rest = [axis for axis in varying(frame) if axis not in ("demand", *across)]
    keys = demand + rest if {"demand", "distribution"} & set(demand) else rest + demand
    return keys or (["penalty"] if "penalty" in frame else axes_of(frame)[:1])


def in_blocks(rows: list[list[str]], keys: int) -> list[list[str]]:
    """Blank the leading keys that repeat the row above, except on a page's first row."""
    shown = [list(row) for row in rows]
    for number in range(1, len(rows)):
        for k in range(keys - 1 if number % 50 else 0):
            if rows[number][: k + 1] == rows[number - 1][: k + 1] and rows[number][k]:
                shown[number][k] = ""
    return shown


def headings_of(keys: list[str]) -> tuple[list[tuple[str, str]], set[int]]:
    """The columns for these keys, and the places of those that hold text."""
    text = {k for k, key in enumerate(keys) if key in ("demand", "distribution")}
    return [("", title_of(key)) for key in keys], text


def system_table(frame: pd.DataFrame) -> ReportTable:
    """The optimal cost and the two levels."""
    if len(frame) > MOST_ROWS and compared(frame):
        return _summary(frame)
    keys, decimals = (
        key_columns(frame),
        decimals_for(frame.get("best_cost", frame["optimal_lower"])),
    )
    order = [key for key in keys if key not in ("demand", "distribution")]
    is_ranked = all(frame[key].dtype.kind in "iufb" for key in order)  # text keeps its order
    frame = frame.sort_values(order, kind="stable") if order == keys and is_ranked else frame
    rows = [
        [*(axis_text(key, row[key]) for key in keys), optimum_text(row, decimals)]
        + [
            cell
            for prefix in compared(frame)
            for cell in (
                _rule(row["rule"]) if prefix == "rule_" else _level(row[f"{prefix}level"]),
                cost_text(row, prefix, decimals),
                _gap(row, prefix),
            )
        ]
        + ([percent(100 * row["rule_waste_share"])] if "rule_waste_share" in frame else [])
        + ([_bracket(row, "continuous", decimals)] if "continuous_lower" in frame else [])
        for row in frame.to_dict("records")
    ]
    columns, text = headings_of(keys)
    columns += [
        ("", "Optimal cost"),
        *(
            (group, name)
            for prefix, group in compared(frame).items()
            for name in ("Rule" if prefix == "rule_" else "Level", "Cost", "Gap")
        ),
    ]
    subject = (
        "Order-up-to levels against the optimal policy" if compared(frame) else "Optimal costs"
    )
    if "rule" in frame:
        subject = "Simple rules, with their parameters in order, against the optimal policy"
        text.add(len(columns) - 3)
    if "rule_waste_share" in frame:
        columns.append((compared(frame)["rule_"], "Wasted"))
    if "continuous_lower" in frame:
        columns.append(("", "Optimal, continuous"))
    prefixes = list(compared(frame))
    needed = [f"{prefix}cost" for prefix in prefixes] + ["optimal_lower", "continuous_lower"]
    values = [*(frame[n] for n in needed if n in frame), *(known_gap(frame, p) for p in prefixes)]
    values += [frame["rule_waste_share"]] if "rule_waste_share" in frame else []
    caption = caption_of(frame, subject, prefixes, any(column.isna().any() for column in values))
    return ReportTable(caption, columns, in_blocks(rows, min(len(keys), 2)), text)


def _rule(spec: str) -> str:
    """Such as "min_max 17, 23". The CSV file names the parameters."""
    name, given = split_spec(spec)
    values = "by period" if ";" in spec else ", ".join(given.values())
    return f"{name} {values}" if name else MISSING


def _level(level: float) -> str:
    return MISSING if pd.isna(level) else f"{level:.12g}"


def _gap_range(frame: pd.DataFrame, prefix: str) -> list[str]:
    gaps, bound = known_gap(frame, prefix), _has_bounded_gap(frame, prefix)
    return [percent(gaps.median(), bound), percent(gaps.max(), bound)]


def _summary(frame: pd.DataFrame) -> ReportTable:
    rows = []
    for axis in varying(frame):
        for value in spread_out(frame[axis].unique().tolist(), 12):
            cases = frame[frame[axis] == value]
            gaps = [cell for prefix in compared(frame) for cell in _gap_range(cases, prefix)]
            rows.append([title_of(axis), value_text(value), str(len(cases)), *gaps])
    columns = [("", "Axis"), ("", "Value"), ("", "Cases")]
    columns += [
        (group, name) for group in compared(frame).values() for name in ("Median gap", "Worst gap")
    ]
    caption = (
        f"Gaps to the optimal policy over {len(frame):,} cases, for up to 12 values of each axis. A"
        " gap marked ≤ is an upper bound. The CSV file has every case, and how each cost was"
        " found."
    )
    return ReportTable(caption, columns, in_blocks(rows, 2), {0, 1})


def policy_summary(frame: pd.DataFrame) -> ReportTable:
    """Each policy's typical and worst gap, best first."""
    ranked = sorted(
        frame.groupby("policy"), key=lambda pair: known_gap(pair[1], "").fillna(math.inf).median()
    )
    rows = [
        [
            str(policy),
            *(str((cases["method"] == m).sum()) for m in ("exact", "simulation", "failed")),
            *_gap_range(cases, ""),
        ]
        for policy, cases in ranked
    ]
    columns = [
        ("", "Policy"),
        ("Cases", "Exact"),
        ("Cases", "Simulated"),
        ("Cases", "Failed"),
        ("Gap", "Median"),
        ("Gap", "Worst"),
    ]
    bounded = f" {_BOUNDED_GAP}" if _has_bounded_gap(frame, "") else ""
    return ReportTable(
        f"How far each policy is from the optimal cost.{bounded}", columns, rows, {0}
    )


def policy_table(frame: pd.DataFrame) -> ReportTable:
    """Costs by policy and lead time, as the literature prints them."""
    lead_times = frame["lead_time"].unique().tolist()
    if len(lead_times) > 8 or len(frame) > MOST_ROWS * len(lead_times):
        return policy_summary(frame)
    keys, decimals, rows = key_columns(frame, "lead_time"), decimals_for(frame["cost"]), []
    for values, block in frame.groupby(keys, sort=False, dropna=False):
        start = list(map(axis_text, keys, values))
        systems = block.drop_duplicates("lead_time").to_dict("records")
        rows.append([*start, "optimal", *(optimum_text(row, decimals) for row in systems)])
        for policy, cases in block.groupby("policy", sort=False):
            rows.append(
                [
                    *start,
                    str(policy),
                    *(cost_text(row, "", decimals) for row in cases.to_dict("records")),
                ]
            )
    columns, text = headings_of(keys)
    columns += [("", "Policy"), *(("Lead time", value_text(lead_time)) for lead_time in lead_times)]
    has_holes = bool(frame[["cost", "optimal_lower"]].isna().any(axis=None))
    caption = caption_of(frame, "Long-run average cost of each policy", [""], has_holes)
    return ReportTable(caption, columns, in_blocks(rows, len(keys) + 1), text | {len(keys)})
