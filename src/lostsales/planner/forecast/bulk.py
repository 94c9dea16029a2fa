"""Bulk sales: a few periods in which an item sold far more than it otherwise does.

Each sale is divided by the running median around it, so that a trend, a step or a season of several
periods is no bulk sale. The largest of those ratios are then held against the tail of the others,
as in an exponential test for outliers (Barnett and Lewis, 1994, Outliers in Statistical Data).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lostsales.support.arrays import Floats, Mask, by_rows

_LEAST_SELLING = 8  # periods with a sale, to know what an ordinary one is
_TIMES_ORDINARY, _SPARE_UNITS = 2.5, 3  # the least by which a bulk sale passes ordinary ones
_TAIL_LENGTHS = 9  # an exponential tail goes this far once in 8,000 times
_FEW_SALES = 14
_WIDE = 25  # periods in the wide running median
_EVENT_ITEMS, _EVENT_SHARE = 3, 0.1


class BulkSales(NamedTuple):
    """The bulk sales of a catalogue, as arrays of items × periods.

    Attributes:
        found: Which sales are bulk sales.
        ordinary: All sales, with an ordinary one in place of each bulk sale.
    """

    found: Mask
    ordinary: Floats


def find_bulk_sales(sales: Floats, year: float) -> BulkSales:
    """Find the sales that are implausibly large for their item.

    `sales` is items × periods, with NaN where unobserved. `year` is the number of periods in a
    year.
    """
    count, selling = sales.shape[1], (sales > 0).sum(axis=1)
    found, ordinary = np.zeros(sales.shape, bool), sales.copy()
    judged = np.flatnonzero(selling >= _LEAST_SELLING)
    if not len(judged):
        return BulkSales(found, ordinary)
    rates, seen = sales[judged], ~np.isnan(sales[judged])
    # Two high weeks are two sales, but two high months are a new level.
    usual = by_rows(partial(_usual, narrow=5 if year > 20 else 3), rates)
    ratios = np.where(seen, (rates + 1) / (usual + 1), np.nan)
    # More than this many are a part of the item's demand.
    most = np.minimum(2 + int(2 * count / year), selling[judged] // _LEAST_SELLING)
    ordered = np.sort(np.nan_to_num(ratios), axis=1)[:, ::-1]
    places = np.column_stack([most, selling[judged] // 2])
    largest, middle = np.take_along_axis(ordered, places, axis=1).T
    tail = (largest - middle) / np.log((places[:, 1] + 1) / (most + 1))
    tail *= 1 + _FEW_SALES / places[:, 1]  # a tail that rests on few sales may be short by chance
    # An item that sells now and then, as a spare part does, is lumpy by nature.
    rarity = (seen.sum(axis=1) / selling[judged]) ** 2
    limits = np.maximum(_TIMES_ORDINARY * rarity * largest, largest + _TAIL_LENGTHS * tail)
    is_bulk = (rates + 1 - _SPARE_UNITS) / (usual + 1) > limits[:, None]
    is_bulk &= ~_are_events(ratios, largest)
    for item, period in np.argwhere(is_bulk):
        is_bulk[item, period] = not _comes_every_year(ratios[item], period, year)
    found[judged] = is_bulk
    ordinary[found] = usual[is_bulk]
    return BulkSales(found, ordinary)


def _usual(rates: Floats, narrow: int) -> Floats:
    """The larger of a narrow running median, which follows a step, and a wide one."""
    # A sale is held against other sales, and not against periods with none.
    middle = (rates > 0).sum(axis=1, keepdims=True) // 2
    rates = np.where(rates > 0, rates, -np.take_along_axis(np.sort(-rates, axis=1), middle, axis=1))
    return np.maximum(_running_median(rates, narrow), _running_median(rates, _WIDE))


def _running_median(values: Floats, width: int) -> Floats:
    """Return the median of the window around each period.

    Near either end, the window stays whole and is off centre.
    """
    count = values.shape[1]
    width = min(width, count)
    windows = sliding_window_view(values.astype(np.float32), width, axis=1)
    medians = np.sort(windows, axis=2)[:, :, (width - 1) // 2]
    return medians[:, (np.arange(count) - width // 2).clip(0, count - width)].astype(float)


def _are_events(ratios: Floats, largest: Floats) -> Mask:
    """The periods, such as Christmas, in which many items had their record."""
    is_record = (ratios == np.nanmax(ratios, axis=1, keepdims=True)) & (ratios > largest[:, None])
    others = is_record.sum(axis=0) - 1
    # Every item has its record somewhere, so a short history has many in each period by chance.
    by_chance = len(ratios) / ratios.shape[1]
    least = max(_EVENT_ITEMS, _EVENT_SHARE * len(ratios), by_chance + 4 * math.sqrt(by_chance))
    return others >= least


def _comes_every_year(ratios: Floats, period: int, year: float) -> bool:
    """Whether most other years have a sale of about this size at the same time."""
    turns = int(len(ratios) / year) + 1
    alike = []
    for time in period + year * np.delete(np.arange(-turns, turns + 1), turns):
        same = ratios[max(math.floor(time), 0) : max(math.ceil(time) + 1, 0)]
        if not np.isnan(same).all():
            alike.append(np.nanmax(same) > ratios[period] / 2)
    return 2 * sum(alike) > len(alike)
