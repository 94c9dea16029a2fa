"""Demand in whole units: its tables, and the sum of several periods."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lostsales.demand.distribution import Distribution
from lostsales.support.arrays import Floats
from lostsales.support.errors import TooLargeError

MAX_TABLE = 1 << 24
_MAX_PRODUCTS = 2e10  # in one convolution: a few seconds


class Tables(NamedTuple):
    """What kernels need of a demand D, as arrays by stock x = 0, 1, …

    Attributes:
        pmf: P(D = x)
        at_least: P(D ≥ x)
        beyond: P(D > x)
        shortage: E(D - x)⁺
        surplus: E(x - D)⁺
    """

    pmf: Floats
    at_least: Floats
    beyond: Floats
    shortage: Floats
    surplus: Floats


class Discrete(Distribution):
    """Demand in whole units."""

    discrete = True

    @cached_property
    def moving(self) -> float:
        """P(D > 0)"""
        return float(self.sf(0))

    def density(self, x: Any) -> Any:
        whole = np.floor(x)
        below = self.cdf(whole) - self.cdf(whole - 1)
        above = self.sf(whole - 1) - self.sf(whole)
        return np.where(whole == x, np.maximum(np.where(x < self.mean, below, above), 0), 0.0)

    def head(self, n: int) -> tuple[Floats, float, float]:
        """P(D = 0), …, P(D = n), then P(D > n) and E(D - n)⁺, which stand in for the rest."""
        middle = min(int(self.mean), n)
        below = np.diff(self.cdf(np.arange(middle + 1.0)), prepend=0)
        beyond = self.sf(np.arange(middle, n + 1.0))
        pmf = np.maximum(np.concatenate([below, -np.diff(beyond)]), 0)
        return pmf, float(beyond[-1]), float(self.shortage(n))

    def tables(self, n: int) -> Tables:
        """Tables for stock up to at least n. Nothing is truncated."""
        if n >= MAX_TABLE:
            raise TooLargeError(
                f"stock of {n:,} units is past the limit of {MAX_TABLE:,}; "
                "count demand in larger units, such as cases or pallets"
            )
        # Rounding the size up keeps the last digits independent of what was asked before.
        size = max(1 << int(n).bit_length(), 64)
        if (key := ("tables", size)) not in self._memo:
            pmf, beyond, shortage = self.head(size - 1)
            at_least = beyond + np.cumsum(pmf[::-1])[::-1]
            self._memo[key] = Tables(
                pmf,
                at_least,
                np.append(at_least[1:], beyond),
                shortage + np.append(np.cumsum(at_least[:0:-1])[::-1], 0),
                np.append(0, np.cumsum(np.cumsum(pmf[:-1]))),
            )
        return self._memo[key]

    def _total(self, periods: int) -> "Discrete":
        return Sum(self.total(periods // 2), self.total(periods - periods // 2))

    def total(self, periods: int) -> "Discrete":
        return super().total(periods)  # type: ignore[return-value]

    def total_from(self, first: int, periods: int) -> "Discrete":
        """The demand of this many periods from period `first`, which matters only in a cycle."""
        return self.total(periods)


class Tabulated(Discrete):
    """Answers every question from `head`, which subclasses provide."""

    def _locate(self, x: Any) -> tuple[Tables, Any]:
        whole = np.clip(np.floor(x), -1, self.greatest).astype(np.int64)
        return self.tables(int(whole.max(initial=0)) + 1), whole

    def sf(self, x: Any) -> Any:
        tables, whole = self._locate(x)
        return tables.at_least[whole + 1]

    def cdf(self, x: Any) -> Any:
        tables, whole = self._locate(x)
        return np.append(0, np.cumsum(tables.pmf))[whole + 1]

    def shortage(self, x: Any) -> Any:
        tables, whole = self._locate(x)
        return tables.shortage[whole + 1] + (whole + 1 - x) * tables.at_least[whole + 1]

    def surplus(self, x: Any) -> Any:
        tables, whole = self._locate(x)
        return tables.surplus[np.maximum(whole, 0)] + (x - whole) * self.cdf(x)


class Sum(Tabulated):
    """The sum of two independent demands. Every term is positive, so tails keep their digits."""

    def __init__(self, first: Discrete, second: Discrete) -> None:
        self.first, self.second = first, second
        self.name, self.parameters = "sum", {}
        self.mean, self.variance = first.mean + second.mean, first.variance + second.variance
        self.least, self.greatest = first.least + second.least, first.greatest + second.greatest
        self.assumption = first.assumption

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.first, self.second

    def head(self, n: int) -> tuple[Floats, float, float]:
        first, second = self.first.tables(n), self.second.tables(n)
        chances = first.pmf[: n + 1]
        beyond = first.beyond[n] + chances @ second.beyond[n::-1]
        shortage = first.shortage[n] + first.beyond[n] * self.second.mean
        shortage += chances @ second.shortage[n::-1]
        return _convolve(chances, second.pmf[: n + 1]), float(beyond), float(shortage)


def _convolve(first: Floats, second: Floats) -> Floats:
    """The start of the convolution, summed directly: an FFT would bury the tail in its noise."""
    result = np.zeros(len(first))
    # Leaving out what would underflow in a product also avoids slow subnormal arithmetic.
    spans = [np.flatnonzero(pmf > 1e-150) for pmf in (first, second)]
    if not all(map(len, spans)):
        return result
    first, second = (
        pmf[at[0] : at[-1] + 1] for pmf, at in zip((first, second), spans, strict=True)
    )
    if len(first) * len(second) > _MAX_PRODUCTS:
        raise TooLargeError(
            f"the lead-time demand spreads over more than {len(first):,} values, too many to "
            "convolve; count demand in larger units, or use a named distribution"
        )
    target = result[spans[0][0] + spans[1][0] :]
    if len(target):
        product = np.convolve(first[: len(target)], second[: len(target)])[: len(target)]
        target[: len(product)] = product
    return result
