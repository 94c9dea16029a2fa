"""Flags on a forecast: what it found in the sales, and what a planner should look at."""

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.forecast.explained import Explained
from lostsales.planner.forecast.forecaster import Prediction
from lostsales.planner.forecast.promotions import is_always_promoted
from lostsales.support.arrays import Floats, Mask

_PLAIN_STEP = 1.5  # times
_FAR, _FAR_DEVIATIONS = 2, 4  # times, and deviations of the recent sales


def bulk_flags(code: str, bulk: Mask, sales: Floats) -> list[Flag]:
    """Flag each item that has bulk sales. Both arrays end with the latest period."""
    flags = []
    for item in np.flatnonzero(bulk.any(axis=1)).tolist():
        periods = (np.flatnonzero(bulk[item]) - bulk.shape[1]).tolist()
        sold = list(zip(sales[item, periods], periods, strict=True))
        flags.append(Flag(item, code, {"periods": periods, "sales": sold}))
    return flags


class ForecastDoubts:
    """Compares a prediction with the past that it was made from."""

    def __init__(self, catalogue: Catalogue, past: Explained, prediction: Prediction) -> None:
        self._catalogue, self._past, self._count = catalogue, past, past.sales.shape[1]
        self._forecast, self._trends, self._season = prediction
        self._soon = catalogue.today.within_span(catalogue.promoted.shape[1])
        self._is_given = np.isfinite(catalogue.own_forecasts).sum(axis=1) > 0

    def flags(self) -> list[Flag]:
        """Return them all."""
        catalogue = self._catalogue
        past = self._past
        is_own = np.isfinite(self._catalogue.own_forecasts)
        is_blind = np.isnan(catalogue.means) & (self._soon & ~is_own).any(axis=1)
        return [
            *bulk_flags("bulk_set_aside", past.bulk, catalogue.sales.sales),
            *self._steps(),
            *self._promotions(),
            *self._breaks_with_the_past(),
            *flagged(is_blind, "never_observed"),
            *flagged((catalogue.means == 0) & ~(self._soon & is_own).any(axis=1), "never_sold"),
            *self._patterns(),
        ]

    def _promotions(self) -> list[Flag]:
        """Planned promotions that the item's own past says nothing of, and those that never end."""
        sales, uplifts = self._catalogue.sales, self._past.uplifts
        planned = self._catalogue.promoted & self._soon & ~self._is_given[:, None]
        if not (planned.any() or sales.promoted.any()):
            return []
        is_always = is_always_promoted(sales.sales, sales.promoted)
        is_planned, demand = (
            planned.any(axis=1) & ~is_always,
            (self._forecast.means * planned).sum(axis=1),
        )
        is_first = is_planned & (uplifts != 1) & ~(sales.promoted & (sales.sales >= 0)).any(axis=1)
        return [
            *flagged(is_planned & (uplifts == 1), "unknown_promotion", short=demand),
            *flagged(is_first, "borrowed_uplift", uplift=uplifts, excess=demand - demand / uplifts),
            *flagged(is_always, "always_promoted"),
        ]

    def _steps(self) -> list[Flag]:
        """Every step is a pattern. A plain one of the last quarter also needs a look."""
        (paths, starts, _), flags = self._trends, []
        for item in np.flatnonzero(starts).tolist():
            start, ago = starts[item], self._count - starts[item]
            flags.append(Flag(item, "changed", {"periods": [-ago]}))
            ratio = paths[item, start] / paths[item, start - 1]
            is_plain = ago <= max(self._past.year / 4, 4) and max(ratio, 1 / ratio) >= _PLAIN_STEP
            if is_plain and not self._catalogue.has_stopped[item]:
                before = self._rate(item, slice(max(start - max(ago, 4), 0), start))
                since = self._rate(item, slice(start, None))
                flags.append(Flag(item, "step", {"before": before, "since": since, "period": -ago}))
        return flags

    def _breaks_with_the_past(self) -> list[Flag]:
        """A forecast far from recent sales, unless promotions or a shared season explain it."""
        past, soon, flags = self._past, self._soon, []
        uplifts = np.where(self._catalogue.promoted, past.uplifts[:, None], 1)
        exposure = (soon * self._season[self._count :] * uplifts).sum(axis=1)
        demand, month = (self._forecast.means * soon).sum(axis=1), max(round(past.year / 13), 3)
        lengths = np.zeros(len(soon), np.int64)
        for length in np.minimum([max(month // 2, 2), month], self._count):
            lengths[self._is_far(demand / exposure, length)] = length
        causes = [self._is_given, past.seasons.trust > 0.5]
        codes = np.select(causes, ["far_by_file", "far_by_season"], "far_by_longer_past").tolist()
        for item in np.flatnonzero(
            lengths * ~past.is_lumpy * ~self._catalogue.has_stopped
        ).tolist():
            count = int(lengths[item])
            rates = {
                "ahead": demand[item] / soon[item].sum(),
                "recent": self._rate(item, slice(-count, None)),
            }
            flags.append(
                Flag(item, codes[item], rates | {"count": count, "periods": range(-count, 0)})
            )
        return flags

    def _is_far(self, levels: Floats, length: int) -> Mask:
        """Whether the last `length` periods sold far more or less than these levels would have."""
        recent = np.s_[..., self._count - length : self._count]
        exposure = self._past.exposure[recent] * self._trends.paths[recent] * self._season[recent]
        sold, expected = self._past.sales[recent].sum(axis=1), levels * exposure.sum(axis=1)
        low, high = np.minimum(sold, expected), np.maximum(sold, expected)
        noise = np.sqrt(self._forecast.dispersions * (low + high) / 2) + 1
        return (high > _FAR * low) & (high - low > _FAR_DEVIATIONS * noise)

    def _patterns(self) -> list[Flag]:
        """What the forecast found in the items' sales, beside their levels and steps."""
        catalogue, past, growth = self._catalogue, self._past, self._trends.growth
        is_promoted = catalogue.sales.promoted.any(axis=1) | catalogue.promoted.any(axis=1)
        percents = 100 * abs(np.expm1(growth))
        return [
            *flagged(past.is_lumpy, "lumps", size=past.sizes.mean(axis=1)),
            *flagged(growth > 0, "grows", percent=percents),
            *flagged(growth < 0, "falls", percent=percents),
            *flagged(past.seasons.trust > 0.5, "own_season"),
            *flagged(is_promoted & (past.uplifts != 1), "uplift", uplift=past.uplifts),
        ]

    def _rate(self, item: int, periods: slice) -> float:
        exposed = self._past.exposure[item, periods].sum()
        return float(self._past.sales[item, periods].sum() / max(exposed, 1e-9))
