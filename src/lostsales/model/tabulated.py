"""Discrete demand known by its probabilities: an explicit pmf, or a convolution."""

import math
from typing import Any

import numpy as np

from lostsales import checks
from lostsales.errors import TooLargeError
from lostsales.model.arrays import Floats
from lostsales.model.distribution import BOUNDED, Discrete, Tables

_MAX_PRODUCTS = 2e10  # in one convolution: a few seconds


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


class Pmf(Tabulated):
    """Demand 0, 1, 2, … with the given probabilities."""

    def __init__(self, probabilities: Floats) -> None:
        self._given = np.trim_zeros(probabilities, "b")
        self.probabilities = self._given / math.fsum(self._given)
        units = np.arange(len(self.probabilities))
        self.name, self.parameters = "pmf", {}
        self.mean = float(units @ self.probabilities)
        self.variance = float((units - self.mean) ** 2 @ self.probabilities)
        self.least, self.greatest = float(np.flatnonzero(self._given)[0]), float(units[-1])
        self.assumption = BOUNDED

    @property
    def spec(self) -> str:
        return "pmf:" + ",".join(map(checks.number_text, self._given))

    def head(self, n: int) -> tuple[Floats, float, float]:
        kept, rest = self.probabilities[: n + 1], self.probabilities[n + 1 :]
        shortage = float(rest @ np.arange(1, len(rest) + 1))
        return np.pad(kept, (0, n + 1 - len(kept))), float(rest.sum()), shortage


class Sum(Tabulated):
    """The sum of two independent demands. Every term is positive, so tails keep their digits."""

    def __init__(self, first: Discrete, second: Discrete) -> None:
        self.first, self.second = first, second
        self.name, self.parameters = "sum", {}
        self.mean, self.variance = first.mean + second.mean, first.variance + second.variance
        self.least, self.greatest = first.least + second.least, first.greatest + second.greatest
        self.assumption = first.assumption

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
