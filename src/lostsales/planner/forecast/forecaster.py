"""The demand ahead, for every item of a catalogue."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lostsales.planner.forecast.fit import fit
from lostsales.planner.forecast.smoothing import Past, Shared
from lostsales.support.arrays import Floats, Ints

_MOST_PERIODS = 1500  # older ones add nothing to four years of days


class Forecast(NamedTuple):
    """Demand over any stretch ahead is negative binomial.

    Attributes:
        means: By item and period, from the one after the history.
        dispersions: Each item's variance over mean.
    """

    means: Floats
    dispersions: Floats


@dataclass
class Forecaster:
    """Sales are by item and period, with NaN where unobserved, and `shares` are of time in stock.

    Attributes:
        cycles: The lengths of the seasons, in periods.
        spans: For each item, the periods until an order placed now has to last.
    """

    cycles: list[float]
    spans: Ints
    shared: Shared = field(default_factory=Shared)

    def fit(self, sales: Floats, shares: Floats) -> None:
        """Choose the numbers that all items share."""
        recent = np.s_[:, -_MOST_PERIODS:]
        self.shared = fit(sales[recent], shares[recent], self.cycles, self.spans, self.shared)

    def predict(
        self, sales: Floats, shares: Floats, periods: int, given: Floats | None = None
    ) -> Forecast:
        """The next `periods`. Means that are `given`, and not NaN, replace ours."""
        sales, shares = sales[:, -_MOST_PERIODS:], shares[:, -_MOST_PERIODS:]
        count, ahead = sales.shape[1], np.arange(periods)
        past = Past(sales, shares, self.cycles, np.array([count]))
        factors = past.factors(self.shared)
        levels = past.levels(self.shared, past.exposure * factors[:, :count])
        levels = np.where(past.rate > 0, levels, np.minimum(levels, past.rate_of_unsold()))
        means = levels * factors[:, count + ahead % past.cycle]
        if given is not None:
            means = np.where(np.isnan(given), means, given)
        spans = self.spans[:, None]
        mean = (means * (ahead < spans)).sum(axis=1, keepdims=True) / spans
        dispersions = past.dispersions(self.shared, mean.clip(1e-9), spans / spans.mean())
        return Forecast(means, dispersions[:, 0])
