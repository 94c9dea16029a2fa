"""Zeros that are no demand: on closed days, before a launch, and after an item has stopped.

A run of zeros is set aside only where the item's other sales make it implausible. A slow mover's
zeros are real.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.history import History, period_text
from lostsales.support.arrays import Floats, Mask
from lostsales.support.checks import counted

_LEAST_OPEN = 8  # periods, to know what an open one is like
_LEAST_STOP = {"day": 14, "week": 4}  # periods with no sale; 3 of any other length


def chance_of_zero(sales: Floats) -> Floats:
    """Estimate each row's chance of a period with no sale.

    It is the row's share of zeros, or a fitted negative binomial's, whichever is larger.
    """
    seen = np.maximum((~np.isnan(sales)).sum(axis=1), 1)
    mean = np.nansum(sales, axis=1) / seen
    variance = np.nansum((sales - mean[:, None]) ** 2, axis=1) / np.maximum(seen - 1, 1)
    excess = np.maximum(variance / np.maximum(mean, 1e-300) - 1, 1e-9)
    return np.maximum(np.exp(-mean * np.log1p(excess) / excess), (sales == 0).sum(axis=1) / seen)


def settle_zeros(history: History, zeros: str | None) -> None:
    """Leave out closed periods and the time before launches, unless `zeros` is "keep"."""
    if zeros != "keep":
        _leave_out_closed_periods(history)
        _leave_out_the_time_before_launches(history)


def _leave_out_closed_periods(history: History) -> None:
    """Periods in which nothing sold, where that is too rare to be chance."""
    sales, periods = history.sales, history.periods
    sold, observed = (sales > 0).any(axis=0), ~np.isnan(sales).all(axis=0)
    idle = observed & ~sold
    if not idle.any() or sold.sum() < _LEAST_OPEN:
        return
    closed = _closed_weekdays(periods, sold, idle) if history.unit == "day" else idle & False
    rest = idle & ~closed
    count, others = int(rest.sum()), int(sold.sum())
    by_chance = (count + others) * np.prod(chance_of_zero(sales[:, sold]))
    # Items that one customer orders together, now and then, are not a shop that is often shut.
    seldom = count <= 0.3 * (count + others) or (np.diff(rest * 1, prepend=0) == 1).sum() <= 2
    is_no_chance = (sales > 0).any(axis=1).sum() >= 2 and by_chance < 0.05 * count
    if is_no_chance:
        closed = idle if seldom else closed | _holes(rest, sold)
    if closed.any():
        sales[:, closed] = np.nan
        history.notes.append(
            f"{counted(closed.sum(), history.unit)} with no sale at all left out as closed, so "
            f"means and lead times are by open {history.unit} (--zeros keep counts them): "
            + few([period_text(period) for period in periods[closed]])
        )
    if (kept := idle & ~closed).any() and (is_no_chance or len(sales) > 1):
        (history.warnings if is_no_chance else history.notes).append(
            f"nothing sold in {counted(idle.sum(), history.unit)}, and {kept.sum():,} of them "
            "count as no demand; check that the export is whole: "
            + few([period_text(period) for period in periods[kept]])
        )


def _holes(idle: Any, sold: Any) -> Mask:
    """The runs of idle periods that are too long to be like the others."""
    runs = np.cumsum(sold)
    lengths = np.bincount(runs, idle)
    usual = np.median(lengths[lengths > 0])
    return idle & (lengths[runs] > max(3 * usual, 6))


def _closed_weekdays(periods: pd.Index, sold: Any, idle: Any) -> Any:
    weekdays = np.asarray(
        periods.day_of_week if isinstance(periods, pd.DatetimeIndex) else periods % 7
    )
    closed = idle & ~np.isin(weekdays, weekdays[sold])
    days = len(set(weekdays[closed]))
    quiet = ((idle & ~closed).sum() + 0.5) / ((idle & ~closed).sum() + sold.sum() + 1)
    if not 0 < days <= 3 or closed.sum() < 2 * days:
        return closed & False
    return closed & (math.comb(7, days) * quiet ** int(closed.sum()) < 0.01)


def implausible_leads(sales: Floats) -> dict[int, int]:
    """Find the rows with too many zeros before their first sale, and that sale's period."""
    sold, zero = sales > 0, sales == 0
    started = np.logical_or.accumulate(sold, axis=1)
    runs = (zero & ~started).sum(axis=1)
    rows = np.flatnonzero((runs > 0) & (sold.sum(axis=1) >= 2))
    chances = chance_of_zero(np.where(started[rows], sales[rows], np.nan))
    found = {}
    for row, chance in zip(rows.tolist(), chances.tolist(), strict=True):
        if chance ** runs[row] > 1e-6:
            continue
        later = sales[row][started[row] & ~np.isnan(sales[row])]
        selling = np.flatnonzero(later > 0)
        longest = np.diff(selling, append=len(later)).max() - 1
        # If its sales were sprinkled over all periods, the chance that none falls in the run.
        sprinkled = math.comb(len(later), len(selling)) / math.comb(
            len(later) + int(runs[row]), len(selling)
        )
        if runs[row] > 2 * longest and sprinkled < (0.02 if chance < 0.05 else 1e-4):
            found[row] = int(started[row].argmax())
    return found


def _leave_out_the_time_before_launches(history: History) -> None:
    """Zeros before a first sale, where the later rate makes so long a run implausible."""
    launches = implausible_leads(history.sales)
    history.unlaunched = history.sales == 0
    for item, first in launches.items():
        history.sales[item, :first] = np.nan
    history.unlaunched &= np.isnan(history.sales)
    if launches:
        names = history.names
        history.notes.append(
            f"{counted(len(launches), 'item')} launched late, with the zeros before the first sale "
            f"left out (--zeros keep counts them): {few([names[item] for item in launches])}"
        )


def least_stop(history: History) -> int:
    """For how many periods an item has to sell nothing before it may have stopped."""
    return min(_LEAST_STOP.get(history.unit, 3), max(len(history.periods) // 4, 3))


def stopped_items(history: History, unlisted: Any) -> dict[int, int]:
    """The items that have implausibly stopped selling, and how many periods ago.

    A blank counts as no sale where it is `unlisted`: not when the item was out of stock.
    """
    sales = history.sales
    ended = ~np.logical_or.accumulate(sales[:, ::-1] > 0, axis=1)
    backwards = np.where(
        ended & (unlisted & ~np.isnan(sales).all(axis=0))[:, ::-1], 0, sales[:, ::-1]
    )
    leads, least = implausible_leads(backwards), least_stop(history)
    return {item: ago for item, ago in leads.items() if (backwards[item, :ago] == 0).sum() >= least}
