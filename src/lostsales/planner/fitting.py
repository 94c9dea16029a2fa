"""From an item's observed sales to its demand distribution, and to the textbook's level."""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from lostsales.demand.specs import MAX_MEAN
from lostsales.planner.forecast.explained import Observed
from lostsales.planner.history.history import History
from lostsales.planner.history.options import Reading
from lostsales.planner.history.reader import read_history, source_name
from lostsales.planner.settings import Fitting
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_EMPIRICAL = 10_000
_DRIFT_PERIODS, _DRIFT_SCORE, _DRIFT_RATIO = 12, 3.0, 1.5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sample:
    """An item's observed periods: its sales, and the share of each for which it was in stock."""

    sales: Floats
    shares: Floats

    def __len__(self) -> int:
        return len(self.sales)

    @property
    def rates(self) -> Floats:
        """What each period would have sold, in stock throughout."""
        return self.sales / self.shares


def observed_sales(
    source: Any, fitting: Fitting, reading: Reading, stock: Collection[str] = ()
) -> History:
    """The history, with NaN wherever an item could not sell. Says what was read."""
    history = read_history(source, reading, fitting.in_stock, stock)
    log.info("Read %s: %s", source_name(source, "the history"), "\n  ".join(history.notes))
    for warning in history.warnings:
        log.warning(warning)
    return history


def observed(history: History, timeline: Timeline, items: Ints) -> Observed:
    """Return these items' sales in the periods in which the shop is open."""
    cells = np.ix_(items, np.flatnonzero(timeline.open))
    sales = history.sales[cells]
    shares = np.ones(sales.shape) if history.shares is None else history.shares[cells]
    return Observed(sales, shares, np.zeros(sales.shape, bool))


def recent(history: History, item: int, last: int | None, periods: slice = slice(None)) -> Sample:
    """An item's observed periods, among the `last` of these `periods`."""
    sales = history.sales[item]
    shares = np.ones(len(sales)) if history.shares is None else history.shares[item]
    sales, shares = (values[periods][-last if last else 0 :] for values in (sales, shares))
    seen = ~np.isnan(sales)
    return Sample(sales[seen], shares[seen])


def moments(sample: Sample) -> tuple[float, float]:
    """The mean and sample variance, rounded so that equal histories make equal cases."""
    sales, shares = sample.sales, sample.shares
    if len(sales) < 2:
        raise InputError(
            f"it has {counted(len(sales), 'observed period')}, and a fit needs at least 2"
        )
    checks.number("the largest sale", sales.max(), most=MAX_MEAN)
    # A share of a period has that share of its mean, and of its variance.
    mean = sales.sum() / shares.sum()
    variance = ((sales - mean * shares) ** 2 / shares).sum() / (len(sales) - 1)
    return float(f"{mean:.12g}"), float(f"{variance:.12g}")


def fit_demand(sample: Sample, fit: str | None) -> str:
    """A demand spec with the sales' mean: negative binomial if they vary more than Poisson."""
    (mean, variance), sales = moments(sample), sample.rates
    if fit == "empirical":
        if sales.max() > _MOST_EMPIRICAL:
            raise InputError(
                f"a sale of {sales.max():g} is past the empirical fit's limit of "
                f"{_MOST_EMPIRICAL:,}; use the default fit, or larger units"
            )
        # A fraction is split between its neighbours, which keeps the mean.
        whole, part = np.floor(sales).astype(int), sales % 1
        weights = np.tile(sample.shares, 2)
        counts = np.bincount(np.append(whole, whole + 1), np.append(1 - part, part) * weights)
        chances = np.trim_zeros(counts, "b") / sample.shares.sum()
        return "pmf:" + ",".join(map(checks.number_text, chances))
    if fit == "poisson" or variance <= mean * (1 + 1e-6):
        return checks.join_spec("poisson", {"mean": mean})
    return checks.join_spec("negative_binomial", {"mean": mean, "variance": variance})


def drifts(history: History, last: int | None) -> list[str]:
    """For each item, "rising" or "falling" if the two halves of its sales plainly differ, or ""."""
    rates = history.sales if history.shares is None else history.sales / history.shares.clip(1e-9)
    rates = rates[:, -last if last else 0 :]
    seen, halves = ~np.isnan(rates), []
    counts = seen.sum(axis=1)
    is_early = seen.cumsum(axis=1) <= counts[:, None] // 2
    with np.errstate(all="ignore"):  # too few periods, and sales past any limit, show no drift
        for half in (seen & is_early, seen & ~is_early):
            count, mean = half.sum(axis=1), rates.sum(axis=1, where=half) / half.sum(axis=1)
            squares = ((rates - mean[:, None]) ** 2).sum(axis=1, where=half)
            halves.append((mean, squares / (count - 1) / count))
        (early, early_error), (late, late_error) = halves
        low, high = np.minimum(early, late), np.maximum(early, late)
        differ = high - low > _DRIFT_SCORE * np.sqrt(early_error + late_error)
    differ &= (high >= _DRIFT_RATIO * low) & (counts >= _DRIFT_PERIODS)
    return np.where(differ, np.where(late > early, "rising", "falling"), "").tolist()
