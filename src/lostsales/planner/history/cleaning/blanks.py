"""Whether an empty cell is a period with no sale, or one that was not observed."""

from typing import Any

import numpy as np

from lostsales.planner.history.question import Question
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted

EMPTY = ("", "-", "–", "—", ".")  # unlike "NA", which says that it was not observed


def settle_blanks(
    sales: Floats, empty: Any, blank: str | None, has_totals: bool, notes: list[str]
) -> Floats:
    """`sales` with its blanks as zeros where they are. `empty` marks those that say nothing."""
    if blank:
        return np.nan_to_num(sales) if blank == "zero" else sales
    # A period or an item with no number at all says nothing either way.
    seen: Any = ~np.isnan(sales)
    empty = (
        empty & seen.any(axis=1)[:, None] & (seen.any(axis=0) | _between(seen.any(axis=0)[None]))
    )
    if 4 * (sales == 0).sum() >= empty.sum():  # the file writes its zeros out
        return sales
    if has_totals:
        notes.append(
            f"{counted(empty.sum(), 'blank')} counted as no sale, as in the table's totals "
            "(--blank skip leaves them out)"
        )
        return np.where(empty, 0, sales)
    inner = (empty & _between(seen)).sum(axis=1)
    scattered = ((inner >= 3) & (4 * inner >= inner + seen.sum(axis=1))).any()
    many = inner.sum() >= max(0.1 * sales.size, 4) or (inner.any() and empty.mean() >= 0.4)
    if scattered or many:
        raise Question(
            f"{empty.sum():,} of its {sales.size:,} cells are blank, and hardly any is 0. A blank "
            "may be no sale, or a period that was not observed; give --blank",
            [{"blank": "zero"}, {"blank": "skip"}],
        )
    return sales


def _between(seen: Any) -> Any:
    """Which cells lie from a row's first number to its last."""
    onwards = np.logical_or.accumulate
    return onwards(seen, axis=1) & onwards(seen[:, ::-1], axis=1)[:, ::-1]
