"""The demand ahead, for every item of a catalogue.

    mean = level · season · uplift if promoted · trend

The last three are taken out of the past as its *exposure*, and the level is a smoothed ratio of
sales to exposure. docs/methods/forecast.md outlines each part.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lostsales.planner.forecast.explained import Explained
from lostsales.planner.forecast.fit import fit, sample_of
from lostsales.planner.forecast.lumps import lump_dispersions, lump_levels
from lostsales.planner.forecast.smoothing import LEAST_DISPERSION, Hyperparameters, Past
from lostsales.planner.forecast.trends import Trends, find_trends
from lostsales.support.arrays import Floats, Ints, Mask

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

    @classmethod
    def steady(cls, means: Floats, variances: Floats) -> "Forecast":
        """Make a flat forecast. Its one period stands for all."""
        dispersions = (variances / means.clip(1e-300)).clip(LEAST_DISPERSION)
        return cls(means[:, None], dispersions, np.zeros((len(means), 1)))

    def for_periods(self, count: int) -> "Forecast":
        """A flat forecast with its one period written out so often. Any other stays as it is."""
        is_flat = self.means.shape[1] == 1
        return self._replace(means=self.means.repeat(count, axis=1)) if is_flat else self

    def only(self, items: Ints) -> "Forecast":
        """Keep only these items."""
        return Forecast(*(values[items] for values in self))

    def until(self, times: Floats, items: Ints | None = None) -> Floats:
        """The mean demand from now until each time. The last period's goes on for good.

        `times` has an entry or a row for each item, unless `items` says whose each time is.
        """
        if items is None:
            items = np.arange(len(times)).reshape(-1, *[1] * (times.ndim - 1))
        periods = np.minimum(times, self.means.shape[1] - 1).astype(np.int64)
        still_to_come = (periods + 1 - times) * self.means[items, periods]
        return np.cumsum(self.means, axis=1)[items, periods] - still_to_come


class Prediction(NamedTuple):
    """A forecast, with the trends that it found, and the catalogue's season by period."""

    forecast: Forecast
    trends: Trends
    shared_season: Floats


@dataclass
class Forecaster:
    """Fits the catalogue-wide hyperparameters, and then forecasts each of its items.

    `spans` has, for each item, the periods until an order placed now has to last.
    """

    spans: Ints
    threads: int = 1
    fitted: Hyperparameters = field(default_factory=Hyperparameters)

    def fit(self, past: Explained, among: Mask | None = None) -> None:
        """Choose the hyperparameters, from all items or from those `among` them."""
        items = np.arange(len(self.spans)) if among is None else np.flatnonzero(among)
        items = items[sample_of(len(items))]
        past, spans = past.only(items), self.spans[items]
        self.fitted = fit(past.sales, past.exposure, past.seasons, spans, self.fitted, self.threads)
        # Change points need the fitted season. What they explain must not pass for noise, unless so
        # many items change that the smoother has to expect it.
        paths, starts, _ = self._trends(past)
        if (paths != 1).any() and (starts > 0).sum() <= max(_FEW_ITEMS, _FEW_SHARE * len(starts)):
            self.fitted = fit(
                past.sales, past.exposure * paths, past.seasons, spans, self.fitted, self.threads
            )

    def predict(self, past: Explained, promoted: Mask, given: Floats | None = None) -> Prediction:
        """Forecast the periods ahead. `promoted` marks their promotions, as items × periods.

        Means that are `given`, and not NaN, replace ours.
        """
        count, ahead = past.sales.shape[1], np.arange(promoted.shape[1])
        trends, seasons, lumpy = self._trends(past), past.seasons, past.is_lumpy
        # A step would be taken for a faint season a year on.
        faint_powers = self.fitted.faint_season * (trends.starts[:, None] == 0)
        smoother = Past(past.sales, past.exposure * trends.paths, seasons, np.array([count]))
        factors = seasons.factors(self.fitted.season, faint_powers)
        exposure = smoother.exposure * factors[:, :count]
        levels = smoother.levels(self.fitted, exposure)
        levels = np.where(smoother.rate > 0, levels, np.minimum(levels, smoother.rate_of_unsold()))
        levels[lumpy, 0] = lump_levels(past.sales[lumpy], exposure[lumpy])

        periods = np.append(np.arange(count), count + ahead % seasons.cycle)
        means = levels * factors[:, periods[count:]] * trends.ahead(len(ahead), past.year)
        means *= np.where(promoted, past.uplifts[:, None], 1)
        if given is not None:
            means = np.where(np.isnan(given), means, given)

        spans = self.spans[:, None]
        mean = (means * (ahead < spans)).sum(axis=1, keepdims=True) / spans
        dispersions = smoother.dispersions(self.fitted, mean.clip(1e-9), spans / spans.mean())[:, 0]
        dispersions[lumpy] = lump_dispersions(past.sizes[lumpy], mean[lumpy, 0])
        forecast = Forecast(means, dispersions.clip(LEAST_DISPERSION), past.sizes)
        return Prediction(forecast, trends, seasons.shared(self.fitted.season)[periods])

    def _trends(self, past: Explained) -> Trends:
        season = past.seasons.factors(self.fitted.season, 0)[:, : past.sales.shape[1]]
        # A few lumps in a row are no step.
        exposure = past.exposure * season * ~past.is_lumpy[:, None]
        return find_trends(past.sales, exposure, past.year, self.threads).if_large(past.year)
