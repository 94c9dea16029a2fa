"""Minimise a noisy or stepped cost over a few real numbers, by fitting quadratics to it."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from lostsales.support.arrays import Floats

# A cost at a point, from this share of the full effort.
NoisyCost = Callable[[Floats, float], float]

_GOLDEN = (1 + math.sqrt(5)) / 2
# The corners of an icosahedron: the fewest points that see a quadratic equally well from all sides.
_CORNERS = np.array(
    [
        np.roll([0, first, second * _GOLDEN], turn)
        for first, second, turn in itertools.product((-1, 1), (-1, 1), range(3))
    ]
) / math.hypot(1, _GOLDEN)
# Those of a 24-cell, which do the same in four dimensions.
_CORNERS_IN_FOUR = np.array(
    [corner for corner in itertools.product((-1, 0, 1), repeat=4) if np.count_nonzero(corner) == 2]
) / math.sqrt(2)
# For each round: how far above the least cost its corners should lie, and its share of the effort.
_ROUNDS = ((0.01, 0.08), (0.004, 0.25), (0.002, 1.0))
_MOST_REPEATS = 8  # of a cheap round whose minimum lay outside its corners
_LONGEST_MOVE, _MOST_STRETCH = 1.5, 2.0
_CLIFF = 15  # a corner this many times higher than intended would dominate the fit
_FIRST_TRIES, _LAST_TRIES = (0, 1.5, -1.5, 3, -3, 4.5, 6), 16


def settle(cost: NoisyCost, start: Floats, scales: Floats) -> Floats:
    """A point near the minimum, in up to four dimensions.

    Each column of `scales` is a direction that may change, at a length over which the cost is
    roughly quadratic.
    """
    # Whole orders make plateaus, on which a quadratic sees no way down.
    along_the_first = [start + distance * scales[:, 0] for distance in _FIRST_TRIES]
    start = min(along_the_first, key=lambda point: cost(point, _ROUNDS[0][1]))
    region = _Region(lambda point, effort: cost(start + scales @ point, effort), scales.shape[1])
    for rise, effort in _ROUNDS:
        for _ in range(2 + int(_MOST_REPEATS * (1 - effort))):
            if region.refit(effort, rise):
                break
    return start + scales @ region.best_nearby()


class _Region:
    """An ellipsoid that follows the minimum and takes its shape. No axis grows longer than 1."""

    def __init__(self, cost: NoisyCost, size: int) -> None:
        self._cost, self._centre, self._axes = cost, np.zeros(size), np.eye(size)
        corners = _CORNERS_IN_FOUR if size == 4 else np.unique(_CORNERS[:, :size], axis=0)
        self._offsets = np.vstack([np.zeros(size), corners])
        self._cheapest, self._rise = self._centre, _ROUNDS[0][0]

    def refit(self, effort: float, rise: float) -> bool:
        """Move and reshape once. Say whether the fitted minimum was well inside the region."""
        points = self._centre + self._offsets @ self._axes.T
        costs = np.array([self._cost(point, effort) for point in points])
        self._cheapest, intended, self._rise = points[costs.argmin()], self._rise, rise
        if costs.min() <= 0 or costs.max() > (1 + _CLIFF * intended) * costs.min():
            # Walk downhill, and look closer once the centre is the best.
            self._centre, self._rise = self._cheapest, intended
            self._axes = self._axes * (0.8 if costs.argmin() else 0.5)
            return bool(costs.min() <= 0)
        slope, curvature = _fit_quadratic(self._offsets, np.log(costs))
        bends, directions = np.linalg.eigh(curvature)
        bends = np.maximum(bends, 2 * rise / _MOST_STRETCH**2)
        move = -directions @ (directions.T @ slope / bends)
        distance = float(np.linalg.norm(move))
        self._centre = self._centre + self._axes @ move / max(distance / _LONGEST_MOVE, 1)
        turned, lengths, _ = np.linalg.svd(self._axes @ directions * np.sqrt(2 * rise / bends))
        self._axes = turned * np.minimum(lengths, 1)
        return distance < 0.7

    def best_nearby(self) -> Floats:
        """The cheapest of some points around the centre: rounded orders make pits in the trend."""

        def cost(point: Floats) -> float:
            return self._cost(point, 1.0)

        best, generator = min(self._centre, self._cheapest, key=cost), np.random.default_rng(0)
        for reach in np.geomspace(0.6, 0.15, _LAST_TRIES):
            best = min(best, best + reach * self._axes @ generator.normal(size=len(best)), key=cost)
        return best


def _fit_quadratic(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian at 0, by least squares."""
    count, size = points.shape
    products = (points[:, :, None] * points[:, None, :] / 2).reshape(count, -1)
    terms = np.column_stack([np.ones(count), points, products])
    fitted = np.linalg.lstsq(terms, values)[0]  # the least norm makes the Hessian symmetric
    return fitted[1 : 1 + size], fitted[1 + size :].reshape(size, size)
