"""Replay real sales against levels that stay as they are."""

import math

import numpy as np

from lostsales.planner.backtest.shelves import Shelves
from lostsales.planner.fitting import Sample, recent
from lostsales.planner.history.history import History
from lostsales.planner.orders.catalogue import Catalogue
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


def split(history: History, item: int, periods: int, last: int | None) -> tuple[Sample, Sample]:
    """The observed sales to fit on, and those of the final `periods` to replay."""
    before, after = recent(history, item, last, slice(-periods)), recent(history, item, periods)
    if not len(after):
        raise InputError(f"none of the last {periods} periods was observed")
    return before, after


def fill_rates(lost: Floats, wanted: Floats) -> Floats:
    """Return the share of demand that was met, which is 1 where nothing was wanted."""
    return 1 - lost / np.where(wanted > 0, wanted, 1)


def replay(
    points: Floats, maxima: Floats, before: list[Floats], after: list[Floats], terms: Catalogue
) -> tuple[Floats, Floats, Floats]:
    """Each item's cost a period, fill rate and waste in `after`. `before` fills the pipeline."""
    run_ins = [
        sales[-3 * math.ceil(span) :] for sales, span in zip(before, terms.spans, strict=True)
    ]
    first, lengths = max(map(len, run_ins)), np.array(list(map(len, after)))
    sales = np.full((len(after), first + lengths.max()), np.nan)
    for item, (run_in, replayed) in enumerate(zip(run_ins, after, strict=True)):
        sales[item, first - len(run_in) : first + len(replayed)] = np.append(run_in, replayed)
    shelves, totals = Shelves(terms, maxima), np.zeros((3, len(after)))
    for period, sold in enumerate(sales.T, -first):
        due = period % terms.review_period == 0
        outcome = shelves.play(due * shelves.up_to(maxima, points), sold)
        if period >= 0:
            totals += outcome
    cost, lost, wasted = totals
    return cost / lengths, fill_rates(lost, np.nansum(sales[:, first:], axis=1)), wasted
