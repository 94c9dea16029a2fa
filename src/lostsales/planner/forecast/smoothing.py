"""An item's level, by exponential smoothing, and a variance that grows with its lumpiness.

A few `Hyperparameters` are the same for the whole catalogue. All else is each item's own sales.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from lostsales.planner.forecast.seasons import Seasons
from lostsales.support.arrays import Floats, Ints, by_rows

LEAST_DISPERSION = 1.001
_LEAST_LEVEL, _SLOW_RATE = 0.01, 10.0
_PLAIN_DISCOUNT, _LONG_DISCOUNT = 0.85, 0.98
_POISSON_LUMP = 2 / (1 + _PLAIN_DISCOUNT)  # squared errors over sales, by chance alone
_STAND_IN = 0.3  # how much a period that says nothing counts
_FIRST_PERIODS = 8  # in which a first sale says nothing: every item has one


class Hyperparameters(NamedTuple):
    """The twelve hyperparameters that all items of a catalogue share.

    The optimiser needs numbers that can take any value. So a share is stored as its logit, and a
    positive amount as its logarithm. The defaults serve a history that is too short to fit on.

    The level blends a short and a long memory of the item's sales, and pulls a slow mover towards
    the catalogue's rate. The spread is

        variance / mean = 1 + (e^own_spread · lump^by_lump + e^spread · mean^by_mean) · span^by_span

    where `lump` measures the item's own past errors, `mean` is its forecast a period, and `span` is
    the time that its order has to last, against the catalogue's usual one.

    Attributes:
        fast: The logit of the weight on the newest period, in the short memory.
        slow: The logit of that weight in the long memory.
        mix: The logit of the short memory's share in the blend.
        prior_periods: The logarithm of how many periods the catalogue's rate counts for.
        prior_rate: The logarithm of a factor on that rate.
        season: The power to which the catalogue's season is raised. At 0 it is ignored.
        faint_season: The same for what an item seems to add to the catalogue's season.
        own_spread, by_lump, spread, by_mean, by_span: The terms of the spread above.
    """

    fast: float = -1.5
    slow: float = -3.5
    mix: float = 0.0
    prior_periods: float = -2.0
    prior_rate: float = 0.0
    season: float = 0.5
    faint_season: float = 0.3
    own_spread: float = -0.1
    by_lump: float = 1.0
    spread: float = -2.0
    by_mean: float = 0.5
    by_span: float = 0.0


def _share(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))


def _discounts(count: int, origins: Ints, discount: float) -> Floats:
    """The weight of each period (rows) for each origin."""
    age = origins - 1 - np.arange(count)[:, None]
    return np.where(age >= 0, (discount ** np.arange(count + 1))[age], 0.0)


class Past:
    """What a catalogue has sold, as seen from each of some `origins`: the periods to forecast from.

    Args:
        sales: By item and period.
        exposure: What each period would sell out of season at today's level of 1; 0 if unobserved.
    """

    def __init__(self, sales: Floats, exposure: Floats, seasons: Seasons, origins: Ints) -> None:
        self.count = sales.shape[1]
        # A fit changes one number at a time, and so asks for the same weights again.
        self.discounts = lru_cache(maxsize=4)(partial(_discounts, self.count, origins))
        self.sales, self.exposure, self._seasons = sales, exposure, seasons
        long = self.discounts(_LONG_DISCOUNT)
        sold, exposed = self.sales @ long, self.exposure @ long
        self.rate = sold / exposed.clip(1e-9)
        self._catalogue_rate = np.minimum((sold.sum(0) + 1e-3) / (exposed.sum(0) + 1e-3), 1)
        self._lump = ((self._squared_errors() @ long + 1) / (sold + 1) - _POISSON_LUMP).clip(0)

    def rate_of_unsold(self) -> Floats:
        """For each origin, the mean sales a period of items that had never sold before."""
        unsold, long = (
            by_rows(lambda sales: sales.cumsum(axis=1) == sales, self.sales),
            self.discounts(_LONG_DISCOUNT),
        )
        unsold[:, :_FIRST_PERIODS] = False
        sold, exposed = (
            values.sum(axis=0, where=unsold) @ long for values in (self.sales, self.exposure)
        )
        return sold / exposed.clip(1)

    def _squared_errors(self) -> Floats:
        """The squared one-step errors of simple exponential smoothing, by item and period."""
        exposure = self.exposure * self._seasons.factors(0, 0)[:, : self.count]
        errors = np.empty(self.sales.shape)
        sold, exposed = np.zeros((2, len(errors)))
        for period, (sales, share) in enumerate(zip(self.sales.T, exposure.T, strict=True)):
            missed = (sales - share * sold / exposed.clip(1e-300)) ** 2
            # A first sale has nothing to be compared with, and is taken to be somewhat lumpy.
            errors[:, period] = np.where(exposed > 0, missed, sales * np.minimum(sales, 10))
            sold, exposed = _PLAIN_DISCOUNT * sold + sales, _PLAIN_DISCOUNT * exposed + share
        return errors

    def levels(self, fitted: Hyperparameters, exposure: Floats) -> Floats:
        """Sales a period out of season, by item and origin. `exposure` has the season in it."""
        # An item that sells much needs no prior, and would only be dragged down by it.
        periods = math.exp(fitted.prior_periods) / (1 + (self.rate / _SLOW_RATE) ** 2)
        prior = periods * self._catalogue_rate * math.exp(fitted.prior_rate)

        long = self.discounts(_LONG_DISCOUNT)
        lasting = (self.sales @ long) / (exposure @ long).clip(1e-300)

        def smoothed(logit: float) -> Floats:
            weights = self.discounts(1 - _share(logit))
            exposed = exposure @ weights
            # Time out of stock or out of season says nothing, so the long run stands in for it.
            missing = _STAND_IN * (weights.sum(axis=0) - exposed).clip(0)
            sold = self.sales @ weights + missing * lasting
            return (sold + prior) / (exposed + missing + periods)

        mix = _share(fitted.mix)
        level = mix * smoothed(fitted.fast) + (1 - mix) * smoothed(fitted.slow)
        return level.clip(_LEAST_LEVEL)

    def dispersions(self, fitted: Hyperparameters, means: Floats, spans: Floats) -> Floats:
        """Variance over mean, given the mean a period and the span against the usual one."""
        own = math.exp(fitted.own_spread) * self._lump**fitted.by_lump
        common = math.exp(fitted.spread) * means**fitted.by_mean
        return LEAST_DISPERSION + (own + common) * spans**fitted.by_span
