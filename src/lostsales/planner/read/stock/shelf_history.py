"""When each item's shelf was empty, by today's stock, the journal's, and the sales in between."""

from functools import partial

import numpy as np

from lostsales.planner.data.journal import Journal
from lostsales.planner.data.sales import EMPTY, STOCKED, UNKNOWN
from lostsales.planner.data.terms import Terms
from lostsales.support.arrays import Floats, Ints, Mask, by_rows

_SELLS_EVERY_PERIOD = 2  # units, on average


def shelf_history(
    sales: Floats, available: Floats, journal: Journal | None, terms: Terms, quarter: float
) -> Ints:
    """Return what is known of the shelf at the end of each period, as items × periods.

    `available` is today's stock, or NaN where it is not known. `quarter` is the periods in a
    quarter of a year.
    """
    shelf, records = np.full(sales.shape, UNKNOWN, np.int8), journal.records if journal else []
    supplies = {record.start: record.figures.supply for record in records}
    counts = [
        *((record.start, record.figures.available) for record in records),
        (sales.shape[1], available),
    ]
    perishes, outlasts_a_review = terms.shelf_life < quarter, terms.shelf_life > terms.review_period
    for start, stock in counts:
        # What expires empties a shelf too, so there it takes more to show that an item sold out.
        sold, supply = sales[:, start - 1], supplies.get(start - 1, np.full(len(stock), np.nan))
        sold_out = np.where(supply >= 0, sold >= supply, ~(sold > 0) & outlasts_a_review)
        is_empty = (stock <= 0) & (sold_out | ~perishes)
        shelf[:, start - 1] = np.select([is_empty, stock > 0], [EMPTY, STOCKED], UNKNOWN)
    some = np.flatnonzero((shelf == EMPTY).any(axis=1))
    shelf[some] = by_rows(partial(_with_whole_stockouts, quarter=quarter), shelf[some], sales[some])
    return shelf


def _latest(marked: Mask) -> Ints:
    """For each period, the last marked one up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(marked.shape[1]), -1), axis=1)


def _with_whole_stockouts(shelf: Ints, sales: Floats, quarter: float) -> Ints:
    """Extend each empty shelf over the periods with no sale around it, for up to a quarter."""
    periods, rows = np.arange(shelf.shape[1]), np.arange(len(shelf))[:, None]
    last_sale, is_known = _latest(sales > 0), shelf != UNKNOWN
    before = np.pad(_latest(is_known)[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    after = periods[-1] - _latest(is_known[:, ::-1])[:, ::-1].clip(0)
    # With no sale to empty it, the shelf has been empty since the last one.
    emptied = last_sale[rows, after]
    stays_empty = (shelf[rows, after] == EMPTY) & (emptied <= periods)
    stays_empty &= after - np.maximum(emptied, before) <= quarter
    # An item that seldom misses a period is not back until it sells.
    is_fast = np.nansum(sales, axis=1) >= _SELLS_EVERY_PERIOD * (sales >= 0).sum(axis=1)
    awaits = (before >= 0) & (shelf[rows, before] == EMPTY) & (last_sale <= before)
    awaits &= is_fast[:, None] & (periods - before <= np.where(is_known, 1, quarter))
    is_empty = (shelf == EMPTY) | stays_empty | awaits
    # Before an item's first sale, there is no demand to go by.
    return np.where(is_empty, np.where(last_sale >= 0, EMPTY, UNKNOWN), shelf).astype(np.int8)
