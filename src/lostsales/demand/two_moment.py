"""The discrete demand that Adan, van Eenige and Resing (1995) fit to a mean and a deviation.

With a = (variance - mean) / mean², it mixes two binomials if a < 0, two negative binomials if
0 < a < 1, and two geometric demands from there up.
"""

import math

from lostsales.demand.counts import Binomial, NegativeBinomial, Poisson
from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import Assumption
from lostsales.demand.mixture import DiscreteMixture
from lostsales.support.errors import InputError

_SAME = 1e-8  # a relative difference that comes from typing a square root in decimals


def two_moment(mean: float, sd: float) -> Discrete:
    """A demand in whole units, with exactly this mean and standard deviation."""
    variance, fraction = sd**2, mean % 1
    least = fraction * (1 - fraction)
    if variance < least * (1 - _SAME) or (mean == 0 < sd):
        fix = f"sd {math.sqrt(least):.9g} or more" if mean else "sd 0"
        raise InputError(f"no demand in whole units has mean {mean:g} and sd {sd:g}; give {fix}")
    if abs(variance - mean) <= _SAME * mean:
        return Poisson(mean)
    a = (max(variance, least) - mean) / mean**2
    if a < 0:
        return _binomials(mean, max(a, -1))
    mixture = _negative_binomials(mean, a) if a < 1 else _geometrics(mean, a)
    mixture.assumption = Assumption(True, None, "its mean residual life is bounded")
    return mixture


def _binomials(mean: float, a: float) -> Discrete:
    k = math.floor(-1 / a)
    root = math.sqrt(max(-a * k * (k + 1) - k, 0))
    weight = (1 + a * (k + 1) + root) / (1 + a) if a > -1 + 1e-12 else 1
    weight = min(max(weight, 0), 1)
    chance = min(mean / (k + 1 - weight), 1)
    return DiscreteMixture([Binomial(k, chance), Binomial(k + 1, chance)], [weight, 1 - weight])


def _negative_binomials(mean: float, a: float) -> Discrete:
    k = math.floor(1 / a)
    weight = (a * (k + 1) - math.sqrt(max((k + 1) * (1 - a * k), 0))) / (1 + a)
    weight = min(max(weight, 0), 1)
    each = mean / (k + 1 - weight)
    parts = [NegativeBinomial(r, r * each) for r in (k, k + 1)]
    return DiscreteMixture(parts, [weight, 1 - weight])


def _geometrics(mean: float, a: float) -> Discrete:
    large = 1 + a + math.sqrt(a * a - 1)
    sizes = (large, 2 * (1 + a) / large)
    parts = [NegativeBinomial(1.0, mean * size / 2) for size in sizes]
    return DiscreteMixture(parts, [1 / size for size in sizes])
