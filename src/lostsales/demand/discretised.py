"""Continuous demand in whole steps: for the lost-sales solvers, and for numerical convolution."""

from typing import Any

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import Distribution


class Discretised(Discrete):
    """Demand counted in steps: each value is split between its two neighbouring multiples.

    The split is in proportion to nearness, which keeps the mean, and keeps E(D - x)⁺ exact
    at every multiple of the step. It adds at most step²/4 to the variance.
    """

    def __init__(self, base: Distribution, step: float) -> None:
        self.base, self.step = base, step
        self.name, self.parameters = base.name, {**base.parameters, "step": step}
        self.mean, self.variance = base.mean / step, base.variance / step**2 + 1 / 6
        self.least, self.greatest = np.floor(base.least / step), np.ceil(base.greatest / step)
        self.assumption = base.assumption

    def _across(self, function: Any, x: Any) -> tuple[Any, Any]:
        """Return `function` at the multiple below x, and its rise to the next, in steps."""
        whole = np.maximum(np.floor(x), 0)
        start, end = function(np.stack([whole, whole + 1]) * self.step) / self.step
        return start, end - start

    def cdf(self, x: Any) -> Any:
        return np.where(x < 0, 0.0, self._across(self.base.surplus, x)[1])

    def sf(self, x: Any) -> Any:
        return np.where(x < 0, 1.0, -self._across(self.base.shortage, x)[1])

    def shortage(self, x: Any) -> Any:
        start, rise = self._across(self.base.shortage, x)
        return start + rise * (x % 1)

    def surplus(self, x: Any) -> Any:
        start, rise = self._across(self.base.surplus, x)
        return start + rise * (x % 1)
