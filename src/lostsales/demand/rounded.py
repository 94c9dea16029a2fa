"""A continuous demand rounded to the nearest unit, as the literature on perishables has it."""

import math

import numpy as np

from lostsales.demand.discrete import MAX_TABLE, Tabulated
from lostsales.demand.distribution import Distribution
from lostsales.support.arrays import Floats
from lostsales.support.errors import TooLargeError

_RAREST = 1e40  # the odds against a demand that changes no digit of any sum


class Rounded(Tabulated):
    """Unlike a step, rounding moves the mean a little."""

    def __init__(self, base: Distribution) -> None:
        if (last := base.fractile(_RAREST, 1)) >= MAX_TABLE / 4:
            raise TooLargeError(
                f"a rounded demand of mean {base.mean:g} takes too many values; leave it "
                "continuous, or count it in larger units"
            )
        self._base, self.assumption = base, base.assumption
        self._tail = base.sf(np.arange(math.ceil(last) + 1) + 0.5)  # P(D > k)
        self.mean = float(self._tail.sum())
        pmf = self.head(len(self._tail))[0]
        self.variance = float((np.arange(len(pmf)) - self.mean) ** 2 @ pmf)

    def head(self, n: int) -> tuple[Floats, float, float]:
        edges = np.arange(n + 1) + 0.5
        below, beyond = self._base.cdf(edges), self._base.sf(edges)
        pmf = np.where(edges < self.mean, np.diff(below, prepend=0), -np.diff(beyond, prepend=1))
        return np.maximum(pmf, 0), float(beyond[-1]), float(self._tail[n:].sum())
