"""Discrete demand given by its probabilities."""

import math

import numpy as np

from lostsales.demand.discrete import Tabulated
from lostsales.demand.distribution import BOUNDED
from lostsales.support import checks
from lostsales.support.arrays import Floats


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
