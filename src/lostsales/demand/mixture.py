"""A demand that is one of several, at random."""

import math
from collections.abc import Sequence
from typing import Any

from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import BOUNDED, Distribution


class Mixture(Distribution):
    """Each of `components` with its weight."""

    def __init__(self, components: Sequence[Distribution], weights: Sequence[float]) -> None:
        self._weighted = [(w, part) for w, part in zip(weights, components, strict=True) if w > 0]
        self.name, self.parameters = "mixture", {}
        self.mean = math.fsum(weight * part.mean for weight, part in self._weighted)
        self.variance = math.fsum(
            weight * (part.variance + (part.mean - self.mean) ** 2)
            for weight, part in self._weighted
        )
        self.least = min(part.least for _, part in self._weighted)
        self.greatest = max(part.greatest for _, part in self._weighted)
        if math.isfinite(self.greatest):
            self.assumption = BOUNDED

    def cdf(self, x: Any) -> Any:
        return sum(weight * part.cdf(x) for weight, part in self._weighted)

    def sf(self, x: Any) -> Any:
        return sum(weight * part.sf(x) for weight, part in self._weighted)

    def density(self, x: Any) -> Any:
        return sum(weight * part.density(x) for weight, part in self._weighted)

    def shortage(self, x: Any) -> Any:
        return sum(weight * part.shortage(x) for weight, part in self._weighted)

    def surplus(self, x: Any) -> Any:
        return sum(weight * part.surplus(x) for weight, part in self._weighted)


class DiscreteMixture(Mixture, Discrete):
    """A mixture of demands in whole units."""
