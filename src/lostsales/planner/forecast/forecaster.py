"""The demand ahead, for every item of a catalogue.

    mean = level · season · uplift if promoted · course

The last three are taken out of the past as its *exposure*, and the level is a smoothed ratio of
sales to exposure. docs/methods/forecast.md has each part's formula.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lostsales.planner.forecast.course import Course, find_course
from lostsales.planner.forecast.explained import Explained
from lostsales.planner.forecast.fit import fit, sample_of
from lostsales.planner.forecast.lumps import lump_dispersions, lump_levels
from lostsales.planner.forecast.smoothing import LEAST_DISPERSION, Past, Shared
from lostsales.support.arrays import Flags, Floats, Ints

_FEW_ITEMS, _FEW_SHARE = 3, 0.15


class Forecast(NamedTuple):
    """The demand ahead for each item of a catalogue.

    Demand over any stretch ahead is negative binomial, unless the item sells in lumps.

    Attributes:
        means: By item and period, from the one after the history.
        dispersions: Each item's variance over mean.
        sizes: For each item, equally likely sizes of its lumps, or zeros.
    """

    means: Floats
    dispersions: Floats
    sizes: Floats


class Prediction(NamedTuple):
    """A forecast, with the course that it found, and the catalogue's season by period."""

    forecast: Forecast
    course: Course
    shared_season: Floats


@dataclass
class Forecaster:
    """Fits a catalogue's shared numbers, and then forecasts each of its items.

    `spans` has, for each item, the periods until an order placed now has to last.
    """

    spans: Ints
    threads: int = 1
    shared: Shared = field(default_factory=Shared)

    def fit(self, past: Explained) -> None:
        """Choose the numbers that all items share."""
        items = sample_of(len(self.spans))
        past, spans = past.only(items), self.spans[items]
        self.shared = fit(past.sales, past.exposure, past.seasons, spans, self.shared, self.threads)
        # The course needs the fitted season. What it explains must not pass for noise, unless so
        # many items change that the smoother has to expect it.
        paths, starts, _ = self._course(past)
        if (paths != 1).any() and (starts > 0).sum() <= max(_FEW_ITEMS, _FEW_SHARE * len(starts)):
            self.shared = fit(
                past.sales, past.exposure * paths, past.seasons, spans, self.shared, self.threads
            )

    def predict(self, past: Explained, promoted: Flags, given: Floats | None = None) -> Prediction:
        """Forecast the periods ahead. `promoted` marks their promotions, as items × periods.

        Means that are `given`, and not NaN, replace ours.
        """
        count, ahead = past.sales.shape[1], np.arange(promoted.shape[1])
        course, seasons, lumpy = self._course(past), past.seasons, past.is_lumpy
        # A step would be taken for a faint season a year on.
        faint_powers = self.shared.faint_season * (course.starts[:, None] == 0)
        factors = seasons.factors(self.shared.season, faint_powers)
        smoother = Past(past.sales, past.exposure * course.paths, seasons, np.array([count]))
        exposure = smoother.exposure * factors[:, :count]
        levels = smoother.levels(self.shared, exposure)
        levels = np.where(smoother.rate > 0, levels, np.minimum(levels, smoother.rate_of_unsold()))
        levels[lumpy, 0] = lump_levels(past.sales[lumpy], exposure[lumpy])

        periods = np.append(np.arange(count), count + ahead % seasons.cycle)
        means = levels * factors[:, periods[count:]] * course.ahead(len(ahead), past.year)
        means *= np.where(promoted, past.uplifts[:, None], 1)
        if given is not None:
            means = np.where(np.isnan(given), means, given)

        spans = self.spans[:, None]
        mean = (means * (ahead < spans)).sum(axis=1, keepdims=True) / spans
        dispersions = smoother.dispersions(self.shared, mean.clip(1e-9), spans / spans.mean())[:, 0]
        dispersions[lumpy] = lump_dispersions(past.sizes[lumpy], mean[lumpy, 0])
        forecast = Forecast(means, dispersions.clip(LEAST_DISPERSION), past.sizes)
        return Prediction(forecast, course, seasons.shared(self.shared.season)[periods])

    def _course(self, past: Explained) -> Course:
        season = past.seasons.factors(self.shared.season, 0)[:, : past.sales.shape[1]]
        # A few lumps in a row are no step.
        exposure = past.exposure * season * ~past.is_lumpy[:, None]
        return find_course(past.sales, exposure, past.year, self.threads)
