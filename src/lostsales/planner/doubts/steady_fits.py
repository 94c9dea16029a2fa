"""Flags on items that steady demand describes badly, each with its mend. No number changes."""

import numpy as np

from lostsales.planner.doubts.wording import Mark, Remarks
from lostsales.planner.forecast.bulk import find_bulk_sales
from lostsales.planner.forecast.course import find_course
from lostsales.planner.forecast.explained import Observed
from lostsales.planner.forecast.lumps import lump_sizes
from lostsales.planner.settings import Fitting
from lostsales.support.arrays import Floats

_PLAIN_CHANGE = 1.5  # times the mean
_PLAIN_SWING = 0.5  # the deviation of the item's course, over its mean


def flag_steady_fits(remarks: Remarks, observed: Observed, year: float, fitting: Fitting) -> None:
    """Flag the items that are not steady, using the forecast's own tests."""
    sold, count = observed.sales, observed.sales.shape[1]
    bulk, sales = find_bulk_sales(sold, year)
    for item in np.flatnonzero(bulk.any(axis=1) & (fitting.bulk != "keep")).tolist():
        periods = np.flatnonzero(bulk[item]) - count
        remarks.flag(
            item,
            f"{remarks.bulk_sales(item, sold[item], periods.tolist())}; that counts as its usual "
            "demand, and --forecast would set it aside",
        )
        remarks.mark(item, periods, Mark.BULK)
    sizes = lump_sizes(sales / observed.shares.clip(1e-9)).mean(axis=1)
    for item in np.flatnonzero((sizes > 0) & (fitting.fit != "empirical")).tolist():
        remarks.flag(
            item,
            f"sells about {remarks.amount(item, sizes[item])} at a time, which the fitted demand "
            "does not; --fit empirical or --forecast would use its own sizes",
        )
    exposure = np.where(np.isnan(sales), 0, observed.shares)
    _flag_changes(remarks, np.nan_to_num(sales), exposure * (sizes[:, None] == 0), year)


def _flag_changes(remarks: Remarks, sales: Floats, exposure: Floats, year: float) -> None:
    paths, starts, growth = find_course(sales, exposure, year)
    for item in np.flatnonzero((starts > 0) | (growth != 0)).tolist():
        weights = exposure[item] / exposure[item].sum()
        mean, usual = sales[item].sum() / exposure[item].sum(), weights @ paths[item]
        swing = np.sqrt(weights @ (paths[item] / usual - 1) ** 2)
        if remarks.entries[item].has_stopped:
            continue
        if max(usual, 1 / usual) >= _PLAIN_CHANGE:
            seen = f"now sells about {remarks.rate(item, mean / usual)}"
        elif swing >= _PLAIN_SWING:
            low, high = np.array([paths[item].min(), paths[item].max()]) * mean / usual
            seen = f"has ranged from {remarks.amount(item, low)} to {remarks.rate(item, high)}"
        else:
            continue
        remarks.flag(
            item,
            f"{seen}, and its level is for a steady {remarks.amount(item, mean)}; "
            "--forecast would follow its sales",
        )
        if starts[item]:
            remarks.mark(item, [starts[item] - sales.shape[1]], Mark.CHANGE)
