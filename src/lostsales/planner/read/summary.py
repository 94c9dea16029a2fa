"""The history in a few numbers for each item."""

from typing import NamedTuple

import numpy as np

from lostsales.demand.specs import MAX_MEAN
from lostsales.planner.data.sales import Observed
from lostsales.support import checks
from lostsales.support.arrays import Floats, by_rows, significant
from lostsales.support.checks import counted

_DRIFT_PERIODS, _DRIFT_SCORE, _DRIFT_RATIO = 12, 3.0, 1.5


class Summary(NamedTuple):
    """Each item's count of observed periods, and their mean and variance, or NaN.

    `faults` says why some items' sales cannot be used.
    """

    counts: Floats
    means: Floats
    variances: Floats
    faults: dict[int, str]


def summary_of(observed: Observed, least: int = 2) -> Summary:
    """Sum up the sales. An item needs `least` observed periods."""
    counts, found = observed.counts, {}
    for item in np.flatnonzero(counts < least).tolist():
        periods = counted(counts[item], "observed period")
        found[item] = f"it has {periods}, and a fit needs at least 2"
    largest = np.fmax.reduce(observed.sales, axis=1, initial=0)
    for item in np.flatnonzero((largest > MAX_MEAN) & (counts >= least)).tolist():
        sale = checks.shown(float(largest[item]))
        found[item] = f"the largest sale is {sale}; give at most {MAX_MEAN:g}"
    with np.errstate(over="ignore", invalid="ignore"):  # in sales past the limit
        # Rounded, so that equal histories make equal cases for the solver.
        means, variances = (significant(values, 12) for values in observed.moments())
    means[counts < 1] = variances[counts < 2] = np.nan
    means[list(found)] = variances[list(found)] = np.nan
    return Summary(counts.astype(float), means, variances, found)


def drifts(observed: Observed) -> Floats:
    """For each item, 1 if the later half of its sales is plainly higher, -1 if lower, or else 0."""
    return by_rows(lambda *some: _drifts(Observed(*some).rates), *observed)


def _drifts(rates: Floats) -> Floats:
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
    return np.where(differ, np.sign(late - early), 0)
