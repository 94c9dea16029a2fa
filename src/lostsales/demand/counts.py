"""Poisson, binomial, geometric and negative binomial demand, whose sums stay in the family."""

from abc import abstractmethod
from typing import Any

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import BOUNDED, INCREASING_FAILURE_RATE, Assumption
from lostsales.support import special


class _Counting(Discrete):
    """Families in which x·P(D = x) = mean·P(D' = x - 1) for a sibling D'."""

    @abstractmethod
    def _below(self, count: Any, sibling: int) -> Any:
        """P(D < count) for count ≥ 1; of D' if `sibling` is 1."""

    @abstractmethod
    def _from(self, count: Any, sibling: int) -> Any:
        """P(D ≥ count) for count ≥ 1; of D' if `sibling` is 1."""

    def cdf(self, x: Any, sibling: int = 0) -> Any:
        count = np.floor(x) + 1
        return np.where(count > 0, self._below(np.maximum(count, 1), sibling), 0.0)

    def sf(self, x: Any, sibling: int = 0) -> Any:
        count = np.floor(x) + 1
        return np.where(count > 0, self._from(np.maximum(count, 1), sibling), 1.0)

    def shortage(self, x: Any) -> Any:
        return np.maximum(self.mean * self.sf(x - 1, 1) - x * self.sf(x), 0)

    def surplus(self, x: Any) -> Any:
        return np.maximum(x * self.cdf(x) - self.mean * self.cdf(x - 1, 1), 0)


class Poisson(_Counting):
    """Poisson demand."""

    def __init__(self, mean: float) -> None:
        self.name, self.parameters = "poisson", {"mean": mean}
        self.mean = self.variance = mean
        self.assumption = INCREASING_FAILURE_RATE
        if mean == 0:
            self.greatest, self.assumption = 0.0, BOUNDED

    def _below(self, count: Any, sibling: int) -> Any:
        return special.gamma_above(count, self.mean)

    def _from(self, count: Any, sibling: int) -> Any:
        return special.gamma_below(count, self.mean)

    def _total(self, periods: int) -> "Poisson":
        return Poisson(periods * self.mean)


class Binomial(_Counting):
    """The successes in n trials."""

    def __init__(self, n: int, p: float) -> None:
        self.n, self.p = n, p
        self.name, self.parameters = "binomial", {"n": n, "p": p}
        self.mean, self.variance = n * p, n * p * (1 - p)
        self.least, self.greatest, self.assumption = float(n * (p == 1)), float(n), BOUNDED

    def _below(self, count: Any, sibling: int) -> Any:
        failures = self.n - sibling - count + 1
        return np.where(failures > 0, special.betaincc(count, np.maximum(failures, 1), self.p), 1.0)

    def _from(self, count: Any, sibling: int) -> Any:
        failures = self.n - sibling - count + 1
        return np.where(failures > 0, special.betainc(count, np.maximum(failures, 1), self.p), 0.0)

    def _total(self, periods: int) -> "Binomial":
        return Binomial(periods * self.n, self.p)


class NegativeBinomial(_Counting):
    """The failures before the r-th success. Geometric demand is r = 1, and starts at 0."""

    def __init__(
        self, r: float, mean: float, name: str = "", parameters: dict[str, float] | None = None
    ) -> None:
        self.r, self.p, self.mean = r, r / (r + mean), mean
        self._q = mean / (r + mean)  # 1 - p, with its digits when p is near 1
        self.variance = mean / self.p
        self.name = name or "negative_binomial"
        self.parameters = parameters or {"r": r, "p": self.p}
        if mean == 0:
            self.greatest, self.assumption = 0.0, BOUNDED
        elif r >= 1:
            self.assumption = INCREASING_FAILURE_RATE
        else:
            reason = "r < 1 fits no part of Theorem 4, but the mean residual life is at most 1/p"
            self.assumption = Assumption(True, None, reason)

    def _below(self, count: Any, sibling: int) -> Any:
        if self._q < 1e-4:
            return special.betaincc(count, self.r + sibling, self._q)
        return special.betainc(self.r + sibling, count, self.p)

    def _from(self, count: Any, sibling: int) -> Any:
        if self.p < 1e-4:
            return special.betaincc(self.r + sibling, count, self.p)
        return special.betainc(count, self.r + sibling, self._q)

    def _total(self, periods: int) -> "NegativeBinomial":
        return NegativeBinomial(periods * self.r, periods * self.mean)
