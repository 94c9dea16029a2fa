"""The end of a history: periods that are still to come, and a last one that is not over."""

from dataclasses import replace

import numpy as np

from lostsales.planner.read.history.cleaning.calendar import DAYS
from lostsales.planner.read.history.cleaning.zeros import chance_of_zero
from lostsales.planner.read.history.history import History, period_text
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import counted

_IMPLAUSIBLE = 1e-3
_BEFORE, _COMPARED = 4, 26  # periods: those that say what is usual, and those that show the noise
_LEAST_ITEMS = 3
_LOW, _DEVIATIONS = 0.8, 4
_MEDIAN_DEVIATION = 0.6745  # of a standard normal


def coming_note(count: int, noun: str) -> str:
    """What is said of rows or periods that are still to come."""
    return f"taken as still to come, with no quantity after the last sales: {counted(count, noun)}"


def without_coming_periods(history: History, blank: str | None) -> History:
    """Periods after the last number are not history, so "today" does not move past them.

    Where a blank is said to be no sale, that holds only if so many zeros are implausible.
    """
    sales = history.sales
    has_numbers = np.count_nonzero(sales > 0 if blank == "zero" else ~np.isnan(sales), axis=0) > 0
    coming = int(has_numbers[::-1].argmax())
    kept = len(has_numbers) - coming
    if not coming:
        return history
    if blank == "zero" and chance_of_zero(sales[:, :kept]).prod() ** coming > _IMPLAUSIBLE:
        return history
    history.notes.append(coming_note(coming, history.unit))
    return replace(history, periods=history.periods[:kept], sales=sales[:, :kept])


def incomplete_last_period(history: History, explained: Ints) -> str | None:
    """A warning, if sales fell off across the catalogue in the last period as they never do.

    The `explained` items have sold out or stopped, and do not count unless they are most.
    """
    sales = history.sales / (1 if history.shares is None else history.shares.clip(1e-9))
    if 2 * len(explained) < len(sales):
        sales[explained] = np.nan
    last, lag = sales.shape[1] - 1, 7 if history.unit == "day" else 1
    found = _against_the_usual(sales, last, lag)
    if found is None or found[0] > _LOW:
        return None
    ratio, by_chance = found
    earlier = [_against_the_usual(sales, last - back, lag) for back in range(1, _COMPARED)]
    ratios = [one[0] for one in earlier if one]
    spread = np.median(np.abs(np.subtract(ratios, 1))) / _MEDIAN_DEVIATION if ratios else 0
    if 2 * (1 - np.sqrt(ratio)) < _DEVIATIONS * max(spread, by_chance):
        return None
    if history.unit in DAYS:
        year = 364 if lag > 1 else round(DAYS["year"] / DAYS[history.unit])
        last_year = _against_the_usual(sales, last - year, lag)
        if year > 1 and last_year and last_year[0] < (1 + ratio) / 2:
            return None
    name, before = map(period_text, history.periods[[-1, -2]])
    return (
        f"the last {history.unit}, {name}, looks incomplete: across the catalogue it sold "
        f"{ratio:.0%} of what is usual. It is counted; --end {before} leaves it out"
    )


def _against_the_usual(sales: Floats, period: int, lag: int) -> tuple[float, float] | None:
    """A period's sales over the mean of those before, and that ratio's deviation by chance."""
    before = sales[:, list(range(period - lag, -1, -lag)[:_BEFORE])]
    if before.shape[1] < 2:
        return None
    usual = np.nansum(before, axis=1) / np.isfinite(before).sum(axis=1).clip(1)
    selling = np.isfinite(sales[:, period]) & (usual > 0)
    if selling.sum() < _LEAST_ITEMS:
        return None
    # Neither a large item nor a large sale is to speak for the catalogue.
    sold, usual = sales[selling, period], usual[selling]
    weights = 1 / (usual + 3)
    expected = weights @ usual
    ratio = weights @ np.minimum(sold, 3 * usual + 3) / expected
    variances = np.maximum(np.nanvar(before[selling], axis=1), usual)
    return float(ratio), float(np.sqrt(weights**2 @ variances) / expected)
