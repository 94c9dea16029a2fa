"""Computed values against Tables 2-5 of Huh, Janakiraman, Muckstadt and Rusmevichientong (2006)."""

from pathlib import Path

import pandas as pd

from lostsales.report.frames import plain_rows
from lostsales.report.markup import Table

PUBLISHED = Path(__file__).parent / "published" / "huh2006_tables.csv"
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


def _keyed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reindex(columns=[*frame.columns.union(_KEYS)])
    numbers = frame[_KEYS[1:]].astype(float)
    return frame.assign(**numbers.assign(mean=numbers["mean"].where(numbers["r"].isna())))


def compare_with_paper(experiments: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each published cell that these experiments computed."""
    published = _keyed(pd.read_csv(PUBLISHED))
    experiments = list(map(plain_rows, experiments))
    computed = [_keyed(rows[rows["holding"] == 1])[[*_KEYS, *TOLERANCES]] for rows in experiments]
    ours = (
        pd.concat(computed).drop_duplicates(_KEYS)
        if computed
        else published[[*_KEYS, *TOLERANCES]].iloc[:0]
    )
    both = published.merge(ours, on=_KEYS, suffixes=("", "_computed"))
    cells = pd.concat(
        both[["table", *_KEYS]].assign(
            quantity=name,
            published=both[name],
            computed=both[f"{name}_computed"],
            tolerance=tolerance,
        )
        for name, tolerance in TOLERANCES.items()
    ).sort_index(kind="stable")
    return cells.assign(agrees=(cells["computed"] - cells["published"]).abs() <= cells["tolerance"])


def verdict(cells: pd.DataFrame) -> str:
    """How many cells agree."""
    if cells.empty:
        return "No case of this run is in the paper's Tables 2-5, so there is nothing to compare."
    return (
        f"{cells['agrees'].sum():,} of {len(cells):,} cells agree with the paper's Tables 2-5 "
        "(levels equal, costs within 0.006, gaps within 0.1 point)."
    )


def agreement_table(cells: pd.DataFrame) -> Table:
    """The agreement of each published table."""
    rows = []
    for number, part in cells.groupby("table"):
        error = (part["computed"] - part["published"]).abs()
        worst = (error[part["quantity"].str.endswith(kind)].max() for kind in ("cost", "pct"))
        rows.append(
            [
                f"Table {number}",
                str(len(part)),
                str(part["agrees"].sum()),
                *(f"{e:.4f}" for e in worst),
            ]
        )
    columns = [
        ("", "Published"),
        ("", "Cells"),
        ("", "Agree"),
        ("Largest difference", "Cost"),
        ("Largest difference", "Gap"),
    ]
    return Table(verdict(cells), columns, rows, {0})
