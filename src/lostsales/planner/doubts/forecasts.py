"""Flags on a forecast: bulk sales, recent steps, unknown promotions, and a break with the past."""

import numpy as np

from lostsales.planner.doubts.wording import Mark, Remarks, amount
from lostsales.planner.forecast.explained import Explained
from lostsales.planner.forecast.forecaster import Prediction
from lostsales.support.arrays import Flags, Floats
from lostsales.support.checks import counted

_PLAIN_STEP = 1.5  # times
_FAR, _FAR_DEVIATIONS = 2, 4  # times, and deviations of the recent sales


class ForecastDoubts:
    """Flags the items whose forecast a planner should look at.

    `promoted` marks the planned promotions, as items × periods ahead.
    """

    def __init__(
        self, remarks: Remarks, past: Explained, prediction: Prediction, promoted: Flags
    ) -> None:
        self._remarks, self._past, self._promoted = remarks, past, promoted
        self._forecast, self._course, self._season = prediction
        self._count = past.sales.shape[1]

    def flag_bulk_sales(self, sold: Floats) -> None:
        """Flag each bulk sale. `sold` is items × periods, as it was read."""
        for item in np.flatnonzero(self._past.bulk.any(axis=1)).tolist():
            periods = np.flatnonzero(self._past.bulk[item]) - self._count
            seen = self._remarks.bulk_sales(item, sold[item], periods.tolist())
            done = "it is set aside as a bulk sale" if len(periods) == 1 else "they are set aside"
            self._remarks.flag(item, f"{seen}; {done}, unless --bulk keep is given")
            self._remarks.mark(item, periods, Mark.SET_ASIDE)

    def flag_steps(self) -> None:
        """Flag each step of the last quarter. Older ones are only marked on the chart."""
        past, remarks, (paths, starts, _) = self._past, self._remarks, self._course
        for item in np.flatnonzero(starts).tolist():
            start, ago = starts[item], self._count - starts[item]
            remarks.mark(item, [-ago], Mark.CHANGE)
            ratio = paths[item, start] / paths[item, start - 1]
            is_recent = ago <= max(past.year / 4, 4)
            if is_recent and max(ratio, 1 / ratio) >= _PLAIN_STEP and not self._has_stopped(item):
                before = self._rate(item, slice(max(start - max(ago, 4), 0), start))
                since = self._rate(item, slice(start, None))
                remarks.flag(
                    item,
                    f"sales went from {remarks.amount(item, before)} to "
                    f"{remarks.rate(item, since)} {remarks.when(-ago)}; the forecast follows the "
                    "new level",
                )

    def flag_unknown_promotions(self, spans: Floats) -> None:
        """Flag promotions that today's order must cover, with no past one to go by."""
        soon = self._promoted & (np.arange(self._promoted.shape[1]) < spans[:, None])
        for item in np.flatnonzero(soon.any(axis=1) & (self._past.uplifts == 1)).tolist():
            self._remarks.flag(
                item,
                "a promotion is planned, but the history has none to learn from; it is forecast "
                "as usual, unless --forecast-file gives its sales",
            )

    def flag_breaks_with_the_past(self, spans: Floats, is_given: Flags) -> None:
        """A forecast far from recent sales, unless promotions or a shared season explain it."""
        past, remarks = self._past, self._remarks
        soon = np.arange(self._promoted.shape[1]) < spans[:, None]
        ahead = (
            soon * self._season[self._count :] * np.where(self._promoted, past.uplifts[:, None], 1)
        )
        demand = (self._forecast.means * soon).sum(axis=1)
        month = max(round(past.year / 13), 3)
        lengths = np.zeros(len(spans), np.int64)
        for length in np.minimum([max(month // 2, 2), month], self._count):
            lengths[self._is_far(demand / ahead.sum(axis=1), length)] = length
        has_season = past.seasons.trust > 0.5
        for item in np.flatnonzero(lengths * ~past.is_lumpy).tolist():
            length = int(lengths[item])
            if self._has_stopped(item):
                continue
            forecast = remarks.rate(item, demand[item] / soon[item].sum())
            recent = self._rate(item, slice(-length, None))
            why = (
                "your forecast file is followed"
                if is_given[item]
                else "it follows the item's season in earlier years"
                if has_season[item]
                else "it goes by a longer past"
            )
            remarks.flag(
                item,
                f"the forecast is {forecast}, and the last "
                f"{counted(length, remarks.unit)} sold {remarks.rate(item, recent)}; {why}",
            )
            remarks.mark(item, range(-length, 0), Mark.COMPARED)

    def _is_far(self, levels: Floats, length: int) -> Flags:
        """Whether the last `length` periods sold far more or less than these levels would have."""
        recent = np.s_[..., self._count - length : self._count]
        exposure = self._past.exposure[recent] * self._course.paths[recent] * self._season[recent]
        sold, expected = self._past.sales[recent].sum(axis=1), levels * exposure.sum(axis=1)
        low, high = np.minimum(sold, expected), np.maximum(sold, expected)
        noise = np.sqrt(self._forecast.dispersions * (low + high) / 2) + 1
        return (high > _FAR * low) & (high - low > _FAR_DEVIATIONS * noise)

    def pattern(self, item: int, has_promotions: bool) -> str:
        """What the forecast found in the item's sales, beside their level."""
        past, remarks = self._past, self._remarks
        start, growth, uplift = (
            self._course.starts[item],
            self._course.growth[item],
            past.uplifts[item],
        )
        found = []
        if past.sizes[item, 0]:
            found.append(f"lumps of about {remarks.amount(item, past.sizes[item].mean())}")
        if growth:
            way = "grows" if growth > 0 else "falls"
            found.append(f"{way} {amount(100 * abs(np.expm1(growth)))}% a {remarks.unit}")
        if start:
            found.append(f"changed {remarks.when(start - self._count)}")
        if any(part.trust[item, 0] > 0.5 for part in past.seasons.parts):
            found.append("a season of its own")
        if has_promotions and uplift != 1:
            found.append(f"sells {uplift:.1f} times as much in a promotion")
        return "; ".join(found)

    def _rate(self, item: int, periods: slice) -> float:
        exposed = self._past.exposure[item, periods].sum()
        return float(self._past.sales[item, periods].sum() / max(exposed, 1e-9))

    def _has_stopped(self, item: int) -> bool:
        """An item that has stopped selling has its own flag."""
        return self._remarks.entries[item].has_stopped
