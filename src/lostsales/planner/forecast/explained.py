"""What a catalogue's sales show before anything is fitted: promotions, bulk, lumps and seasons."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.sales import Observed
from lostsales.planner.forecast.bulk import find_bulk_sales
from lostsales.planner.forecast.lumps import lump_sizes
from lostsales.planner.forecast.promotions import uplifts
from lostsales.planner.forecast.seasons import Seasons
from lostsales.planner.forecast.stockouts import Losses, Screened
from lostsales.planner.forecast.trends import lasting_trends
from lostsales.support.arrays import Floats, Ints, Mask

_MOST_PERIODS = 1500  # older ones add nothing to four years of days
_SEASON_POWER = 0.5  # on the catalogue's season, before its own is fitted


class Explained(NamedTuple):
    """A history with its bulk sales, promotions, lumps and seasons worked out.

    `sales`, `exposure` and `bulk` are arrays of items × periods.

    Attributes:
        sales: With an ordinary sale in place of a bulk one, and 0 where unobserved.
        exposure: The share of the period in stock, times the uplift if it was promoted.
        bulk: Which sales were set aside.
        uplifts: By item, the factor on its sales in a promotion.
        sizes: By item, those of its sales if it sells in lumps, and otherwise zeros.
        year: The periods in a year.
    """

    sales: Floats
    exposure: Floats
    bulk: Mask
    uplifts: Floats
    sizes: Floats
    seasons: Seasons
    year: float

    def only(self, items: Ints) -> "Explained":
        """Keep only these items."""
        return Explained(
            self.sales[items],
            self.exposure[items],
            self.bulk[items],
            self.uplifts[items],
            self.sizes[items],
            self.seasons.only(items),
            self.year,
        )

    @property
    def is_lumpy(self) -> Mask:
        """For each item, whether it sells in lumps."""
        return self.sizes[:, 0] > 0


def explain_demand(
    screened: Screened, cycles: list[float], year: float, keeps_bulk: bool
) -> tuple[Explained, Losses]:
    """Explain the sales, and add to those that sold out what they are thought to have lost."""
    past = explain(screened.observed, cycles, year, keeps_bulk)
    count = past.sales.shape[1]
    items = np.flatnonzero(screened.is_empty[:, -count:].any(axis=1))
    season = past.seasons.only(items).factors(_SEASON_POWER, 0)[:, :count]
    exposure = past.exposure[items]
    losses = screened.losses(past.sales[items], np.where(exposure > 0, exposure, 1) * season, items)
    # A lump or a bulk sale that clears the shelf says little of the next one.
    losses.units[past.is_lumpy[items, None] & (exposure > 0) | past.bulk[items]] = 0
    losses.jumped[past.is_lumpy[items]] = 0
    past.sales[items] += losses.units * (exposure > 0)
    return past, losses


def explain(
    observed: Observed, cycles: list[float], year: float, keeps_bulk: bool = False
) -> Explained:
    """Work out a history's bulk sales, promotions, lumps and seasons.

    `cycles` are the lengths of the seasons, and `year` that of a year, in periods.
    """
    sales, exposure, promoted = observed.last(_MOST_PERIODS)
    bulk, factors = np.zeros(sales.shape, bool), np.ones(len(sales))
    if not keeps_bulk:
        bulk, ordinary = find_bulk_sales(np.where(promoted, np.nan, sales), year)
        sales = np.where(bulk, ordinary, sales)
        del ordinary  # a large catalogue has no room to spare
    if promoted.any():
        factors = uplifts(sales, exposure, promoted)
        exposure = exposure * np.where(promoted, factors[:, None], 1)
    sizes = lump_sizes(sales / exposure.clip(1e-9))
    sales, exposure = np.nan_to_num(sales), np.where(np.isnan(sales), 0, exposure)
    # At the ends of a history, a trend would look like a season.
    trending = exposure * lasting_trends(sales, exposure * (sizes[:, :1] == 0), year)
    seasons = Seasons.of(sales, trending, sizes.mean(axis=1).clip(1), cycles)
    sizes[seasons.trust > 0.5] = 0  # lumps that come at their own time are a season
    return Explained(sales, exposure, bulk, factors, sizes, seasons, year)
