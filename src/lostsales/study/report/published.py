"""Computed values against Tables 2-5 of Huh, Janakiraman, Muckstadt and Rusmevichientong (2006)."""

from pathlib import Path

import pandas as pd

from lostsales.study.report.frames import plain_rows
from lostsales.support.checks import counted
from lostsales.support.documents.markup import ReportTable

PUBLISHED = Path(__file__).with_name("huh2006_tables.csv")
# The paper prints two decimals, and stopped iterating at 0.001.
TOLERANCES = {
    "optimal_cost": 0.006,
    "best_level": 0,
    "best_cost": 0.006,
    "best_gap_pct": 0.1,
    "newsvendor_level": 0,
    "newsvendor_cost": 0.006,
    "newsvendor_gap_pct": 0.1,
}
_KEYS = ["distribution", "mean", "r", "p", "lead_time", "penalty"]
_COLUMNS = ["table", *_KEYS, "quantity", "published", "computed", "tolerance", "agrees", "method"]


def _keyed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reindex(columns=[*frame.columns.union(_KEYS)])
    numbers = frame[_KEYS[1:]].astype(float)
    return frame.assign(**numbers.assign(mean=numbers["mean"].where(numbers["r"].isna())))


def _methods(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """How each quantity was found. One that builds on another is exact only if both are."""

    def weakest(*columns: str) -> pd.Series:
        found = pd.Series("exact", rows.index)
        for column in columns:
            found = found.where(rows[column] == "exact", rows[column].replace("", "failed"))
        return found

    return {
        "optimal_cost": weakest("optimal_method"),
        "best_level": weakest("best_tuned_by"),
        "best_cost": weakest("best_tuned_by", "best_method"),
        "best_gap_pct": weakest("best_tuned_by", "best_method", "optimal_method"),
        "newsvendor_level": weakest().where(rows["optimal_method"] != "failed", "failed"),
        "newsvendor_cost": weakest("newsvendor_method"),
        "newsvendor_gap_pct": weakest("newsvendor_method", "optimal_method"),
    }


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    """The published cells among one experiment's rows."""
    both = _keyed(pd.read_csv(PUBLISHED)).reset_index(names="row")
    both = both.merge(_keyed(rows[rows["holding"] == 1]), on=_KEYS, suffixes=("_published", ""))
    parts = []
    for name, method in _methods(both).items():
        published, computed, tolerance = both[f"{name}_published"], both[name], TOLERANCES[name]
        agrees = ((computed - published).abs() <= tolerance).astype("boolean")
        is_judged = method == "exact"
        if name == "optimal_cost":  # a certified lower bound can still contradict the paper
            is_judged |= both["optimal_lower"] > published + tolerance
        cell = {"quantity": name, "published": published, "computed": computed}
        cell |= {"tolerance": tolerance, "agrees": agrees.where(is_judged), "method": method}
        parts.append(both[["row", "table", *_KEYS]].assign(**cell))
    return pd.concat(parts)


def compare_with_paper(experiments: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each published cell that these experiments computed.

    `agrees` is empty for a cell that was simulated or only bracketed, which settles nothing.
    """
    if not experiments:
        return pd.DataFrame(columns=_COLUMNS)
    cells = pd.concat(map(_cells, map(plain_rows, experiments)), ignore_index=True)
    judged_first = cells.sort_values("agrees", key=pd.Series.isna, kind="stable")
    once = judged_first.drop_duplicates(["row", "quantity"])
    place = once["quantity"].map(list(TOLERANCES).index)
    return once.assign(place=place).sort_values(["row", "place"])[_COLUMNS]


def verdict(cells: pd.DataFrame) -> str:
    """How many cells agree."""
    if cells.empty:
        return "No case of this run is in the paper's Tables 2-5, so there is nothing to compare."
    text = (
        f"{cells['agrees'].sum():,} of {cells['agrees'].count():,} cells agree with the paper's "
        "Tables 2-5 (levels equal, costs within 0.006, gaps within 0.1 point)."
    )
    if left_out := cells["agrees"].isna().sum():
        text += f" Not compared, for lack of an exact value: {counted(left_out, 'more cell')}."
    return text


def agreement_table(cells: pd.DataFrame) -> ReportTable:
    """The agreement of each published table."""
    rows = []
    for number, part in cells.dropna(subset="agrees").groupby("table"):
        error = (part["computed"] - part["published"]).abs()
        worst = (error[part["quantity"].str.endswith(kind)].max() for kind in ("cost", "pct"))
        rows.append(
            [
                f"Table {number}",
                str(len(part)),
                str(part["agrees"].sum()),
                *("" if pd.isna(e) else f"{e:.4f}" for e in worst),
            ]
        )
    columns = [
        ("", "Published"),
        ("", "Cells"),
        ("", "Agree"),
        ("Largest difference", "Cost"),
        ("Largest difference", "Gap"),
    ]
    return ReportTable(verdict(cells), columns, rows, {0})
