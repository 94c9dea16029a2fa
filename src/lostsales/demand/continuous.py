"""Continuous demand with closed forms for one period."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from lostsales.demand.distribution import (
    INCREASING_FAILURE_RATE,
    LIGHT_ENOUGH,
    Assumption,
    Distribution,
)
from lostsales.demand.numerical_sum import NumericalSum
from lostsales.support import special

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Continuous(Distribution):
    """Demand with a density. Arguments are 0 or more."""

    def _total(self, periods: int) -> Distribution:
        return NumericalSum(self, periods)


class _PartialMeans(Continuous):
    @abstractmethod
    def _share_of_mean(self, x: Any) -> tuple[Any, Any]:
        """The shares of the mean that come from demands up to x, and from those above."""

    def shortage(self, x: Any) -> Any:
        return np.maximum(self.mean * self._share_of_mean(x)[1] - x * self.sf(x), 0)

    def surplus(self, x: Any) -> Any:
        return np.maximum(x * self.cdf(x) - self.mean * self._share_of_mean(x)[0], 0)


class Gamma(_PartialMeans):
    """Gamma demand. Exponential demand is shape 1."""

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.name, self.parameters = "gamma", {"shape": shape, "scale": scale}
        self.mean, self.variance = shape * scale, shape * scale**2
        self.assumption = INCREASING_FAILURE_RATE if shape >= 1 else LIGHT_ENOUGH

    def cdf(self, x: Any) -> Any:
        return special.gamma_below(self.shape, x / self.scale)

    def sf(self, x: Any) -> Any:
        return special.gamma_above(self.shape, x / self.scale)

    def density(self, x: Any) -> Any:
        y = x / self.scale
        return np.exp(special.xlogy(self.shape - 1, y) - y - math.lgamma(self.shape)) / self.scale

    def _share_of_mean(self, x: Any) -> tuple[Any, Any]:
        y = x / self.scale
        return special.gamma_below(self.shape + 1, y), special.gamma_above(self.shape + 1, y)

    def _total(self, periods: int) -> Distribution:
        return Gamma(periods * self.shape, self.scale)


class Weibull(_PartialMeans):
    """P(D > x) = exp(-(x / scale)^shape), the paper's Example 1."""

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.name, self.parameters = "weibull", {"shape": shape, "scale": scale}
        self.mean = scale * math.gamma(1 + 1 / shape)
        self.variance = scale**2 * math.gamma(1 + 2 / shape) - self.mean**2
        self.assumption = INCREASING_FAILURE_RATE if shape >= 1 else LIGHT_ENOUGH

    def _hazard(self, x: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.power(x / self.scale, self.shape)

    def cdf(self, x: Any) -> Any:
        return -np.expm1(-self._hazard(x))

    def sf(self, x: Any) -> Any:
        return np.exp(-self._hazard(x))

    def density(self, x: Any) -> Any:
        power = special.xlogy(self.shape - 1, x / self.scale)
        return self.shape / self.scale * np.exp(power - self._hazard(x))

    def _share_of_mean(self, x: Any) -> tuple[Any, Any]:
        order, hazard = 1 + 1 / self.shape, self._hazard(x)
        return special.gamma_below(order, hazard), special.gamma_above(order, hazard)


class Lognormal(_PartialMeans):
    """log D is normal with mean `mu` and standard deviation `sigma`."""

    def __init__(self, mu: float, sigma: float) -> None:
        self.mu, self.sigma = mu, sigma
        self.name, self.parameters = "lognormal", {"mu": mu, "sigma": sigma}
        self.mean = math.exp(mu + sigma**2 / 2)
        self.variance = math.expm1(sigma**2) * self.mean**2
        self.assumption = LIGHT_ENOUGH

    def _score(self, x: Any) -> Any:
        return (np.log(np.maximum(x, 1e-300)) - self.mu) / self.sigma

    def cdf(self, x: Any) -> Any:
        return special.ndtr(self._score(x))

    def sf(self, x: Any) -> Any:
        return special.ndtr(-self._score(x))

    def density(self, x: Any) -> Any:
        return _bell(self._score(x)) / (self.sigma * np.maximum(x, 1e-300))

    def _share_of_mean(self, x: Any) -> tuple[Any, Any]:
        score = self._score(x) - self.sigma
        return special.ndtr(score), special.ndtr(-score)


class Pareto(Continuous):
    """P(D > x) = (1 + x / scale)^-shape, the paper's section 4.1 with θ = shape."""

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.name, self.parameters = "pareto", {"shape": shape, "scale": scale}
        self.mean = scale / (shape - 1)
        self.variance = self.mean**2 * shape / (shape - 2) if shape > 2 else math.inf
        reason = f"m(t)/t tends to 1/(shape - 1) = {1 / (shape - 1):g}, by Proposition 7"
        self.assumption = Assumption(False, None, reason)

    def cdf(self, x: Any) -> Any:
        return -np.expm1(-self.shape * np.log1p(x / self.scale))

    def sf(self, x: Any) -> Any:
        return np.exp(-self.shape * np.log1p(x / self.scale))

    def density(self, x: Any) -> Any:
        return self.shape * self.sf(x) / (self.scale + x)

    def shortage(self, x: Any) -> Any:
        return self.sf(x) * (self.scale + x) / (self.shape - 1)

    def surplus(self, x: Any) -> Any:
        sold = -self.mean * np.expm1((1 - self.shape) * np.log1p(x / self.scale))
        return np.maximum(x - sold, 0)


class Normal(Continuous):
    """Normal demand, with every negative draw counted as a demand of 0."""

    def __init__(self, mean: float, sd: float) -> None:
        self._centre, self.sd = mean, sd
        self.name, self.parameters = "normal", {"mean": mean, "sd": sd}
        score = mean / sd
        negative = math.erfc(score / math.sqrt(2)) / 2
        bell = float(_bell(score))
        self._lift = sd * max(bell - score * negative, 0)
        self.mean = mean + self._lift
        self.variance = sd**2 * (1 - negative) - self._lift * self.mean
        self.assumption = INCREASING_FAILURE_RATE
        self._plain = self._lift < 1e-9 * sd
        if not self._plain:
            self.note = (
                f"A normal draw is negative with probability {negative:.2g} here. It counts as "
                f"no demand, which makes the mean {self.mean:.8g}."
            )

    def cdf(self, x: Any) -> Any:
        return special.ndtr((x - self._centre) / self.sd)

    def sf(self, x: Any) -> Any:
        return special.ndtr((self._centre - x) / self.sd)

    def density(self, x: Any) -> Any:
        return _bell((x - self._centre) / self.sd) / self.sd

    def shortage(self, x: Any) -> Any:
        return self.sd * _normal_loss((x - self._centre) / self.sd)

    def surplus(self, x: Any) -> Any:
        return np.maximum(self.sd * _normal_loss((self._centre - x) / self.sd) - self._lift, 0)

    def _total(self, periods: int) -> Distribution:
        if self._plain:
            return Normal(periods * self._centre, math.sqrt(periods) * self.sd)
        return super()._total(periods)


def _bell(score: Any) -> Any:
    return np.exp(-np.square(score) / 2) / _ROOT_TWO_PI


def _normal_loss(score: Any) -> Any:
    return np.maximum(_bell(score) - score * special.ndtr(-score), 0)
