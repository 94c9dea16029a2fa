"""Demands on a coarse lattice, one on each side of a real demand in the convex order.

X lies below Y in that order if their means are equal and E(X - x)⁺ ≤ E(Y - x)⁺ for every x. Both
demands are counted in steps from an origin, below which the real demand is rare.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lostsales.demand.bins import Bins, binned
from lostsales.demand.discrete import Discrete, Tabulated
from lostsales.demand.discretised import Discretised
from lostsales.demand.distribution import Distribution
from lostsales.demand.pmf import Pmf
from lostsales.support.arrays import Floats

_BINS_A_STEP = 8
_MOST_POINTS = 3000
_MARGIN = 1e-6  # kept inside each constraint, since a linear program meets them only roughly
_ROUNDING = 1e-9  # in steps


class Coarse(NamedTuple):
    """A demand in steps, and about how much more variance it has than the real one, in units²."""

    demand: Discrete
    extra_variance: float


def origin_of(demand: Distribution, surplus: float) -> float:
    """About the greatest x with E(x - D)⁺ at most `surplus`."""
    low, high = demand.least, demand.mean
    for _ in range(3):
        points = np.linspace(low, high, 65)
        last = min(int(np.count_nonzero(demand.surplus(points[1:]) <= surplus)), 63)
        low, high = float(points[last]), float(points[last + 1])
    return low


class Split(Tabulated):
    """`Discretised` demand, counted from `first` steps. Any smaller demand counts as that."""

    def __init__(self, demand: Distribution, step: float, first: int) -> None:
        self._whole, self._first = Discretised(demand, step), first
        self.name, self.parameters = self._whole.name, {**self._whole.parameters, "first": first}
        self.mean, self.variance = float(self._whole.shortage(first)), self._whole.variance
        self.greatest = self._whole.greatest - first

    def head(self, n: int) -> tuple[Floats, float, float]:
        counts = self._first + np.arange(n + 1.0)
        beyond = self._whole.sf(counts)
        pmf = np.append(self._whole.cdf(counts[0]), np.maximum(-np.diff(beyond), 0))
        return pmf, float(beyond[-1]), float(self._whole.shortage(counts[-1]))


def _atoms(demand: Distribution, step: float, origin: float, cut: float) -> Bins:
    """Fine bins, each at its mean: a demand below the real one. The last holds the tail."""
    width = max(step / _BINS_A_STEP, demand.discrete)
    start = math.floor(origin) + 0.5 if width == 1 else origin
    chances, means = binned(demand, start + width * np.arange(math.ceil((cut - start) / width) + 1))
    return Bins(chances[chances > 0], means[chances > 0])


def above(demand: Distribution, step: float, first: int, cut: float) -> Coarse:
    """The least variable demand on the lattice above max(D, `first` steps)."""
    chances, means = _atoms(demand, step, first * step, cut)
    part = means / step % 1
    return Coarse(Split(demand, step, first), step**2 * float(chances @ (part * (1 - part))))


def below(demand: Distribution, step: float, origin: float, cut: float) -> Coarse | None:
    """The most variable demand on the lattice below D. Past `cut` only the mean is kept.

    None if there is none, as when the step is too coarse.
    """
    chances, means = _atoms(demand, step, origin, cut)
    atoms = (means - origin) / step
    first, last = math.ceil(atoms[0] - _ROUNDING), math.floor(atoms[-1] + _ROUNDING)
    mean = float(chances @ atoms)
    if not (first <= mean <= last and 1 <= last - first <= _MOST_POINTS):
        return None
    points, real = np.arange(first, last + 1.0), Bins(chances, atoms)
    pmf = _most_variable(real, points, mean)
    if pmf is None or abs(pmf @ points - mean) > _ROUNDING:
        return None
    # The real E(D - x)⁺ is straight between its atoms, so it is enough to compare there.
    inner = atoms[1:-1]
    if (_overshoot(Bins(pmf, points), mean, inner) > _overshoot(real, mean, inner)).any():
        return None
    extra = pmf @ (points - mean) ** 2 - chances @ (atoms - mean) ** 2
    return Coarse(Pmf(np.trim_zeros(pmf, "f")), step**2 * float(extra))


def _overshoot(demand: Bins, mean: float, at: Floats) -> Floats:
    """E(x - D)⁺ for x below the mean and E(D - x)⁺ above: each tail keeps its digits."""
    chances, values = demand
    gaps = np.diff(values)
    surplus = np.append(0, np.cumsum(np.cumsum(chances[:-1]) * gaps))
    shortage = np.append(np.cumsum(np.cumsum(chances[:0:-1]) * gaps[::-1])[::-1], 0)
    return np.where(at < mean, np.interp(at, values, surplus), np.interp(at, values, shortage))


def _most_variable(real: Bins, points: Floats, mean: float) -> Floats | None:
    """The chances of the points, from a linear program in their `_overshoot` y.

    They are y's second differences, plus the split of a sure demand at the mean. The sum of y is
    half of the variance that y adds to that split.
    """
    from scipy import optimize, sparse  # slow to import

    count, atoms = len(points), real.means[1:-1]
    sure = np.maximum(1 - np.abs(points - mean), 0)
    if count == 2:
        return sure
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(count, count))
    between = _interpolation(points, atoms)
    allowed = _overshoot(real, mean, atoms)
    room = allowed * (1 - _MARGIN) - _overshoot(Bins(sure, points), mean, atoms)
    # Rows and columns are scaled to about 1, and y is 0 at both ends.
    scales = np.maximum(_overshoot(real, mean, points), allowed.min(initial=1))
    rows = sparse.vstack([between / allowed[:, None], -bends / scales[:, None]])
    limits = np.concatenate([room / allowed, sure / scales])
    result = optimize.linprog(-scales[1:-1], (rows * scales).tocsc()[:, 1:-1], limits)
    if not result.success:
        return None
    return np.maximum(bends @ (np.pad(result.x, 1) * scales) + sure, 0)


def _interpolation(points: Floats, at: Floats) -> Any:
    """The sparse matrix that takes values at whole `points` to values `at` others."""
    from scipy import sparse

    places = np.clip(at - points[0], 0, len(points) - 1)
    left, rows = np.minimum(places.astype(np.int64), len(points) - 2), np.arange(len(at))
    weights = np.concatenate([left + 1 - places, places - left])
    entries = (np.tile(rows, 2), np.concatenate([left, left + 1]))
    return sparse.coo_array((weights, entries), shape=(len(at), len(points)))
