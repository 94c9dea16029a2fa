"""Several periods of a continuous demand, by numerical convolution."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lostsales.demand.discretised import Discretised
from lostsales.demand.distribution import Distribution
from lostsales.support.errors import TooLargeError

CONVOLUTION_TOLERANCE = 1e-6
_POINTS = [1 << power for power in range(9, 18)]


class _Gridded(Distribution):
    """A sum of continuous demands on [0, end], from lattices of `points` and twice as many steps.

    A lattice errs by a multiple of step², which Richardson's extrapolation removes.
    """

    def __init__(self, total: "NumericalSum", end: float, points: int) -> None:
        from scipy.interpolate import CubicSpline

        coarse, fine = total.lattice(end, points), total.lattice(end, 2 * points)
        nodes = np.arange(points) * (end / points)
        self._shortage, self._surplus = (
            CubicSpline(nodes, (4 * fine[side][::2] - coarse[side]) / 3) for side in (0, 1)
        )
        self.mean = total.mean

    def cdf(self, x: Any) -> Any:
        return np.clip(self._surplus(x, 1), 0, 1)

    def sf(self, x: Any) -> Any:
        return np.clip(-self._shortage(x, 1), 0, 1)

    def density(self, x: Any) -> Any:
        return np.maximum(np.where(x < self.mean, self._surplus(x, 2), self._shortage(x, 2)), 0)

    def shortage(self, x: Any) -> Any:
        return self._shortage(x)

    def surplus(self, x: Any) -> Any:
        return self._surplus(x)

    def _total(self, periods: int) -> Distribution:
        raise TypeError("a grid covers part of one sum only")


class NumericalSum(Distribution):
    """Several periods of a continuous demand whose sum has no closed form.

    Each answer comes from a grid refined until doubling it moves the expected shortage and
    surplus at that point by less than CONVOLUTION_TOLERANCE of the smaller.
    """

    def __init__(self, base: Distribution, periods: int) -> None:
        self.base, self.periods = base, periods
        self.name, self.parameters = base.name, {**base.parameters, "periods": periods}
        self.mean, self.variance = periods * base.mean, periods * base.variance
        self.least, self.greatest = periods * base.least, periods * base.greatest
        self.assumption = base.assumption
        self.note = (
            "The lead-time demand is a numerical convolution, with an estimated relative error "
            f"below {CONVOLUTION_TOLERANCE:g} in each cost."
        )

    def lattice(self, end: float, points: int) -> tuple[Any, Any]:
        """The shortage and surplus of the discretised sum, at `points` steps from 0."""
        if (key := ("lattice", end, points)) not in self._memo:
            step = end / points
            tables = Discretised(self.base, step).total(self.periods).tables(points - 1)
            self._memo[key] = step * tables.shortage, step * tables.surplus
        return self._memo[key]

    def _grid(self, end: float, points: int) -> _Gridded:
        if (key := ("grid", end, points)) not in self._memo:
            self._memo[key] = _Gridded(self, end, points)
        return self._memo[key]

    def _end(self, x: float) -> float:
        """A round end for a grid that holds x well inside, so that nearby points share it."""
        return float(self.mean * 2.0 ** math.ceil(math.log2(max(1.05 * x / self.mean, 1e-3))))

    def _accurate(self, end: float, point: Callable[[_Gridded], float]) -> _Gridded:
        """The first grid that agrees with the one before it, at the point that it picks."""
        rough = self._grid(end, _POINTS[0])
        for points in _POINTS[1:]:
            grid = self._grid(end, points)
            x = point(grid)
            shortage, surplus = grid.shortage(x), grid.surplus(x)
            change = shortage - rough.shortage(x) if x > self.mean else surplus - rough.surplus(x)
            scale = max(min(shortage, max(surplus, 1e-3 * shortage)), 1e-14 * self.mean)
            if abs(change) <= CONVOLUTION_TOLERANCE * scale:
                return grid
            rough = grid
        raise TooLargeError(
            f"the sum of {self.periods} periods of {self.base} cannot be computed accurately at "
            f"{x:g}; give the lead-time demand directly, or use gamma demand"
        )

    def _at(self, method: str, x: Any) -> Any:
        def at(y: float) -> float:
            grid = self._accurate(self._end(y), lambda _: y)
            return max(float(getattr(grid, method)(y)), 0.0)

        return np.vectorize(at)(x)

    def cdf(self, x: Any) -> Any:
        return self._at("cdf", x)

    def sf(self, x: Any) -> Any:
        return self._at("sf", x)

    def density(self, x: Any) -> Any:
        return self._at("density", x)

    def shortage(self, x: Any) -> Any:
        return self._at("shortage", x)

    def surplus(self, x: Any) -> Any:
        return self._at("surplus", x)

    def _search(self, odds: float) -> float:
        # Search within one grid at a time: refining at every probe would be wasted.
        def level(grid: _Gridded) -> float:
            return grid.search_below(end / 1.01, odds)

        end = self._end(self.mean)
        while not self._grid(end, _POINTS[0]).covers(end / 1.05, odds):
            end *= 2
        end = self._end(level(self._grid(end, _POINTS[0])))
        return level(self._accurate(end, level))

    def _total(self, periods: int) -> Distribution:
        return NumericalSum(self.base, self.periods * periods)
