"""Change points and trends: the steps and slopes that an item's sales plainly show.

The history is cut into stretches, each level or sloping, by optimal partitioning (Jackson and
others, 2005, IEEE Signal Processing Letters 12). A cut or a slope has to pay a penalty in squared
errors, so a steady item has one level stretch. The errors are those of `_evened` sales.

**Arrays.** `sales`, `exposure` and `Trends.paths` are items × periods, and each array of `_Totals`
has one more column. `cuts` lists the periods at which a stretch may start or end. `previous` and
`slopes` are scratch, with an entry for each cut.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.forecast.sums import running_sums
from lostsales.support.arrays import Floats, Ints, row_chunks
from lostsales.support.background import in_threads
from lostsales.support.jit import also_in_kernels, inner_kernel, kernel

_CUT_PENALTY, _SLOPE_PENALTY = 25, 16  # in units of the variance of the item's noise
_LEAST_SLOPING = 16  # periods
_EVERY_CUT, _OLDER_CUTS = 60, 100  # each recent period can start a stretch, and so many older ones
_DAMPING = 0.98  # of a trend, a week
_LAG = 2  # periods between those that noise is measured on
_WARINESS = 10  # noise beyond Poisson's comes in bursts and runs, which look like steps
_POISSON_NOISE = 0.2  # about the variance of the root of a small count
_LARGE = math.log(1.8)  # a little under 2, so that a doubling passes in spite of its noise
_STEEPEST = 8  # the logarithm of the most that a stretch grows or shrinks by


class Trends(NamedTuple):
    """The steps and trends of a catalogue. Each array has a row or an entry for each item.

    Attributes:
        paths: For each period, its level over that of the last period.
        starts: The period in which the last stretch starts, which is 0 if there is only one.
        growth: The logarithm of the last stretch's growth a period.
    """

    paths: Floats
    starts: Ints
    growth: Floats

    def if_large(self, year: float) -> "Trends":
        """Level the items, in place, whose mean has not about doubled or halved within a year.

        An item that sells thousands always has shifts that are beyond chance. They do not last, and
        the smoother does better to take them for noise.
        """
        recent = self.paths[:, -round(year) - 1 :]
        yearly = abs(self.growth) * year * (self.starts == 0)  # for a history of less than a year
        is_small = np.maximum(np.log(recent.max(axis=1) / recent.min(axis=1)), yearly) < _LARGE
        self.paths[is_small], self.starts[is_small], self.growth[is_small] = 1, 0, 0
        return self

    def ahead(self, periods: int, year: float) -> Floats:
        """The path from here on: a damped trend (Gardner and McKenzie, 1985)."""
        damping = _DAMPING ** (52 / year * np.arange(1, periods + 1))
        return np.exp(self.growth[:, None] * np.cumsum(damping))


class _Totals(NamedTuple):
    """Running sums over an item's periods, from which any stretch's line follows at once."""

    periods: Floats
    weight: Floats
    time: Floats
    time_squared: Floats
    value: Floats
    value_time: Floats


def find_trends(sales: Floats, exposure: Floats, year: float, threads: int = 1) -> Trends:
    """Find each item's steps and trends.

    `exposure` is what each period would sell at a level of 1, and is 0 where unobserved.
    """
    count = sales.shape[1]
    older = np.linspace(0, max(count - _EVERY_CUT, 0), _OLDER_CUTS + 1).astype(np.int64)
    cuts = np.union1d(older, np.arange(older[-1], count + 1))
    shortest = 2 if year < 20 else 3 if year < 200 else 5  # months, weeks or days
    trends = Trends(np.ones(sales.shape), np.zeros(len(sales), np.int64), np.zeros(len(sales)))

    def find_some(some: slice) -> None:
        observed = (np.ascontiguousarray(values[some]) for values in (sales, exposure))
        totals = _running_totals(sales[some], exposure[some])
        found = Trends(trends.paths[some], trends.starts[some], trends.growth[some])
        _find_all(*observed, totals, cuts, shortest, found)

    in_threads(find_some, row_chunks(sales), threads)
    return trends


def lasting_trends(sales: Floats, exposure: Floats, year: float) -> Floats:
    """The paths, around 1, of items that follow one trend throughout. Others have ones."""
    paths = np.ones(sales.shape)
    for some in row_chunks(sales):
        periods, *line = (sums[:, -1] for sums in _running_totals(sales[some], exposure[some]))
        with np.errstate(invalid="ignore", divide="ignore"):
            slopes = (periods >= _LEAST_SLOPING) & (_slope_gain(*line) > _SLOPE_PENALTY)
        items = some.start + np.flatnonzero(slopes)
        trends = find_trends(sales[items], exposure[items], year)
        paths[items[trends.starts == 0]] = trends.paths[trends.starts == 0]
    return paths / paths.mean(axis=1, keepdims=True)


def _running_totals(sales: Floats, exposure: Floats) -> _Totals:
    """Add up what a line's fit needs, for each item and each period from 0 to the end.

    Weights are in units of the item's noise.
    """
    weights, times = exposure.clip(0, 1), np.arange(sales.shape[1])
    values, noise = _evened(sales / exposure.clip(1e-9), weights)
    weights = weights / noise
    timed = weights * times
    terms = (weights > 0, weights, timed, timed * times, weights * values, timed * values)
    return _Totals(*map(running_sums, terms))


def _evened(rates: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The rates on a scale where the noise is the same at every level, and each item's noise.

    For a variance of m + c·m², that scale is asinh √(c·m) (Anscombe, 1948, Biometrika 35). Noise is
    measured between periods that are near each other, which a step or a trend hardly touches.
    """
    now, before = rates[:, _LAG:], rates[:, :-_LAG]
    # Two periods with no sale would make a lumpy item look calm.
    pairs = np.minimum(weights[:, _LAG:], weights[:, :-_LAG]) * (now + before > 0)
    count = (pairs > 0).sum(axis=1, keepdims=True).clip(1)
    excess = ((now - before) ** 2 - now - before) / ((now + before) ** 2 / 2 + 1)
    curve = ((pairs * excess).sum(axis=1, keepdims=True) / count).clip(1e-9)
    evened = np.arcsinh(np.sqrt(curve * rates)) / np.sqrt(curve)
    squares = pairs * (evened[:, _LAG:] - evened[:, :-_LAG]) ** 2 / 2
    noise = squares.sum(axis=1, keepdims=True) / count
    for _ in range(3):  # the steps themselves are no noise
        noise = np.minimum(squares, 9 * noise).sum(axis=1, keepdims=True) / count
    few_pairs = 1 + 8 / count  # which may be calm by chance
    return evened, np.maximum(noise, _POISSON_NOISE) * few_pairs * (1 + _WARINESS * curve)


@also_in_kernels
def _slope_gain(weight: Any, time: Any, time_squared: Any, value: Any, value_time: Any) -> Any:
    """By how much a line has smaller squared errors than a constant, from a stretch's sums."""
    return (value_time - time * value / weight) ** 2 / (time_squared - time * time / weight)


@kernel
def _find_all(
    sales: Floats, exposure: Floats, totals: _Totals, cuts: Ints, shortest: int, trends: Trends
) -> None:
    """Fill in `trends`."""
    previous, slopes = np.zeros(len(cuts), np.int64), np.zeros(len(cuts), np.int64)
    for item in range(len(sales)):
        _partition(totals, item, cuts, shortest, previous, slopes)
        last, path = len(cuts) - 1, trends.paths[item]
        if previous[last] == 0 and not slopes[last]:
            continue
        trends.starts[item] = cuts[previous[last]]
        while last > 0:
            stretch = slice(cuts[previous[last]], cuts[last])
            sold, exposed = sales[item, stretch], exposure[item, stretch]
            growth = _growth(sold, exposed) if slopes[last] else 0.0
            _fit_stretch(sold, exposed, growth, path[stretch])
            if last == len(cuts) - 1:
                trends.growth[item] = growth
            last = previous[last]
        level = path[-1]
        for period in range(len(path)):
            path[period] /= level


@inner_kernel
def _partition(
    totals: _Totals, item: int, cuts: Ints, shortest: int, previous: Ints, slopes: Ints
) -> None:
    """Find the best stretches for one item.

    For the history up to each cut, `previous` gets the cut at which its last stretch starts, and
    `slopes` whether that stretch slopes.
    """
    periods, weights, values = totals.periods[item], totals.weight[item], totals.value[item]
    times, squares, products = totals.time[item], totals.time_squared[item], totals.value_time[item]
    best = np.zeros(len(cuts))  # the squared errors that are explained, less the penalties
    for last in range(1, len(cuts)):
        end, most, previous[last], slopes[last] = cuts[last], -np.inf, 0, 0
        for first in range(last):
            start = cuts[first]
            length = periods[end] - periods[start]
            if length < shortest:
                break
            weight, value = weights[end] - weights[start], values[end] - values[start]
            by_slope = 0.0
            if length >= _LEAST_SLOPING:
                time, square = times[end] - times[start], squares[end] - squares[start]
                gain = _slope_gain(weight, time, square, value, products[end] - products[start])
                by_slope = max(gain - _SLOPE_PENALTY, 0.0)
            explained = best[first] + value * value / weight + by_slope - _CUT_PENALTY
            if explained > most:
                most, previous[last], slopes[last] = explained, first, by_slope > 0
        best[last] = most


@inner_kernel
def _fit_stretch(sales: Floats, exposure: Floats, growth: float, path: Floats) -> None:
    """Fill in the levels that grow so, and add up to the sales."""
    sold, expected = 0.5, 0.0  # half a sale more, so that no level is 0
    for time in range(len(sales)):
        path[time] = math.exp(growth * time)
        sold, expected = sold + sales[time], expected + exposure[time] * path[time]
    for time in range(len(sales)):
        path[time] *= sold / expected


@inner_kernel
def _growth(sales: Floats, exposure: Floats) -> float:
    """Poisson regression's slope: that at which the mean time of a sale is the one observed."""
    sold = timed = 0.0
    for time in range(len(sales)):
        sold, timed = sold + sales[time], timed + time * sales[time]
    low, high = -_STEEPEST / len(sales), _STEEPEST / len(sales)
    for _ in range(20):
        growth, total, moment, level = (low + high) / 2, 0.0, 0.0, 1.0
        factor = math.exp(growth)
        for time in range(len(sales)):
            total, moment = total + exposure[time] * level, moment + time * exposure[time] * level
            level *= factor
        if moment * sold < timed * total:
            low = growth
        else:
            high = growth
    return (low + high) / 2
