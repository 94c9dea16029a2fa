"""Whether an empty cell is a period with no sale, or one that was not observed."""

from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.planner.read.history.cleaning.zeros import settle_zeros
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.question import Question
from lostsales.support.arrays import Floats, Mask
from lostsales.support.checks import counted, shown

EMPTY = ("", "-", "–", "—", ".")  # unlike "NA", which says that it was not observed
_MUCH, _MUCH_FOR_ONE = 1.25, 1.5  # ratios of means, for all items and for a single one


def settle_blanks(
    sales: Floats, empty: Any, blank: str | None, has_totals: bool, notes: list[str]
) -> Floats:
    """Decide whether blank cells are no sale, and return `sales` with zeros for them if so.

    `empty` marks the cells that hold nothing at all.
    """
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


def skipped_blanks_warning(history: History, blanks: Mask, zeros: str | None) -> str | None:
    """Return a warning with both means, if counting the `blanks` as 0 would move them much."""
    if not blanks.any():
        return None

    def means(sales: Floats) -> Floats:
        settled = replace(history, sales=sales, notes=[])
        settle_zeros(settled, zeros)
        return np.nansum(sales, axis=1) / np.isfinite(sales).sum(axis=1).clip(1)

    skipping, counting = means(history.sales.copy()), means(np.where(blanks, 0, history.sales))
    # One item's blanks before its first number are a launch, and those after its last a stop.
    within = means(np.where(blanks & _between(~blanks), 0, history.sales))
    item = int((skipping / np.where(within > 0, within, 1)).argmax())
    if skipping.sum() >= _MUCH * counting.sum() > 0:
        what, skipped, counted_as_zero = "the average item", skipping.mean(), counting.mean()
    elif skipping[item] >= _MUCH_FOR_ONE * within[item] > 0:
        what, skipped, counted_as_zero = shown(history.names[item]), skipping[item], counting[item]
    else:
        return None
    return (
        f"blanks were left out as not observed, so {what} sells {mean_text(skipped)} a "
        f"{history.unit}. If a blank is no sale, that is {mean_text(counted_as_zero)}; give "
        "--blank zero or --blank skip"
    )


def mean_text(mean: float) -> str:
    """A mean, to two or more digits."""
    return f"{mean:,.1f}" if mean >= 1 else f"{mean:.2g}"
