"""Zeros that say nothing of demand, by the sales alone: likely stock-outs, and fresh launches.

Each test sees only the sales that it is given, so a backtest can repeat it at every period.
"""

import numpy as np

from lostsales.planner.data.sales import EMPTY, STOCKED, UNKNOWN
from lostsales.planner.forecast.sums import running_sums
from lostsales.support.arrays import Floats, Ints, Mask

_BY_CHANCE = 0.002  # how often in a year, at most, so long a run of zeros would come anyway
_LEAST_AROUND, _LEAST_BEFORE = 8, 4  # periods: those that are looked at on either side, and needed
_ALIKE = 4  # times: sales after a stock-out are near those before it
_YOUNG, _LEAST_WAIT = 4, 4  # periods since a launch, and before it
_LEAST_LAUNCH = 3  # units a period
_CATALOGUE_COUNTS = 2  # for so many launches that were seen to the end


def likely_stockouts(sales: Floats, shelf: Ints, year: float, most_zeros: float) -> Mask:
    """Mark the runs of zeros, between sales, that are too long for what the item sells around them.

    A run is real if it outlasts a quarter, comes every year, or had stock on the shelf. So is
    that of an item whose chance of a zero is above `most_zeros`.
    """
    sales, found = (
        np.where(shelf == EMPTY, np.where(sales > 0, sales, np.nan), sales),
        np.zeros(sales.shape, bool),
    )
    rows = np.flatnonzero(((sales == 0) & (shelf == UNKNOWN)).any(axis=1))
    for _ in range(2):  # a long run can hide a short one beside it
        if len(rows):
            new = _implausible_runs(
                np.where(found[rows], np.nan, sales[rows]), shelf[rows], year, most_zeros
            )
            found[rows] |= new
            rows = rows[new.any(axis=1)]
    return found


def _implausible_runs(sales: Floats, shelf: Ints, year: float, most_zeros: float) -> Mask:
    count, reach = sales.shape[1], max(_LEAST_AROUND, round(year / 13))
    items, selling = np.nonzero(sales > 0)
    is_run = (np.diff(items) == 0) & (np.diff(selling) > 1) & (np.diff(selling) <= year / 4 + 1)
    items, starts, ends = items[1:][is_run], selling[:-1][is_run] + 1, selling[1:][is_run]
    units = np.nan_to_num(sales)
    seen, sold, squares, zeros, stocked = map(
        running_sums, (sales >= 0, units, units**2, sales == 0, shelf == STOCKED)
    )

    def total(running: Floats, first: Ints, last: Ints) -> Floats:
        return running[items, last.clip(0, count)] - running[items, first.clip(0, count)]

    def beside(running: Floats, reach: int) -> Floats:
        return np.array(
            [total(running, starts - reach, starts), total(running, ends, ends + reach)]
        )

    periods, length = beside(seen, reach), total(zeros, starts, ends)
    means = beside(sold, reach) / periods
    errors = (beside(squares, reach) - periods * means**2).sum(axis=0)
    excess = (errors / ((periods - 1) * means).sum(axis=0).clip(1e-9) - 1).clip(1e-9)
    # A negative binomial's chance of a zero, or the share of zeros nearby if that is larger.
    chance = np.exp(-means.min(axis=0) * np.log1p(excess) / excess)
    chance = np.maximum(
        chance, beside(zeros, 3 * reach).sum(axis=0) / beside(seen, 3 * reach).sum(axis=0)
    )
    is_out = (
        (chance**length * year < _BY_CHANCE)
        & (chance <= most_zeros)
        & (periods[0] >= _LEAST_BEFORE)
    )
    is_out &= (means.max(axis=0) <= _ALIKE * means.min(axis=0)) & (
        total(stocked, starts, ends) == 0
    )
    for shift in (-round(year), round(year)):
        is_out &= 2 * total(zeros, starts + shift, ends + shift) <= length
    edges = np.zeros(sales.shape, np.int8)
    edges[items[is_out], starts[is_out]], edges[items[is_out], ends[is_out]] = 1, -1
    return (edges.cumsum(axis=1) > 0) & (sales == 0)


def first_sales(sales: Floats) -> tuple[Ints, Mask]:
    """Find the items that have only just begun to sell, and briskly.

    Return for each item how many periods ago it did, or 0, and whether that is taken for a launch.
    A spare part's first large sale looks the same, so the rest of the catalogue has to decide.
    """
    is_sale, count = sales > 0, sales.shape[1]
    firsts, selling = is_sale.argmax(axis=1), is_sale.sum(axis=1)
    early = np.take_along_axis(
        sales, (firsts[:, None] + np.arange(_YOUNG)).clip(0, count - 1), axis=1
    )
    waited = ((sales == 0) & (np.arange(count) < firsts[:, None])).sum(axis=1)
    is_brisk = (early[:, 0] >= _LEAST_LAUNCH) & (selling > 0)
    ages = count - firsts
    is_new = (
        is_brisk & (ages <= _YOUNG) & (selling == ages) & (waited >= np.maximum(_LEAST_WAIT, ages))
    )
    if not is_new.any():
        return 0 * ages, is_new
    went_on = (early > 0).sum(axis=1) > _YOUNG / 2
    is_lesson = is_brisk & (firsts >= _LEAST_WAIT) & (ages > _YOUNG)
    sells_mostly = (2 * selling > ages)[selling > 0].mean()
    chance = (went_on[is_lesson].sum() + _CATALOGUE_COUNTS * sells_mostly) / (
        is_lesson.sum() + _CATALOGUE_COUNTS
    )
    # Each further period with a sale makes a launch likelier.
    return ages * is_new, is_new & (chance * 2.0 ** (ages - 1) >= 0.5)
