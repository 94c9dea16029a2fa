"""How long a history's periods are, which seasons they can show, and which come next."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from lostsales.planner.read.history.cleaning.calendar import DAYS, places_among
from lostsales.planner.read.history.history import History
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.errors import InputError

_WEEK = 7
_USUAL_YEAR = 52  # periods that are only numbered are judged as weeks are
_FARTHEST = 2000  # periods: some systems write 9999-12-31 for no date
_OFFSETS = {"month": "MS", "quarter": "QS", "year": "YS", "half-month": "SMS-16"}


class Timeline:
    """A weekday on which nothing is ever observed is no period: the shop is closed.

    Attributes:
        open: Which of the history's periods are on the other days.
    """

    def __init__(self, history: History) -> None:
        self.unit, self.periods = history.unit, history.periods
        self._open_days = list(range(_WEEK))
        self.open = np.ones(len(self.periods), bool)
        if self.unit == "day" and len(self.periods) >= 2 * _WEEK:
            weekdays = _weekdays(self.periods)
            self._open_days = sorted(set(weekdays[~np.isnan(history.sales).all(axis=0)])) or [0]
            self.open = np.isin(weekdays, self._open_days)

    @property
    def is_known(self) -> bool:
        """Whether the length of a period is."""
        return self.unit in DAYS

    def periods_in(self, unit: str) -> float:
        """How many periods a day, a week or another unit of time has."""
        if not self.is_known:
            raise InputError(
                f"it is in {unit}s, and the history's periods are only numbered; say how long they "
                "are with --period day, week or month"
            )
        return DAYS[unit] / DAYS[self.unit] * len(self._open_days) / _WEEK

    @property
    def cycles(self) -> list[float]:
        """The lengths, in periods, of the week and the year where they span several."""
        if not self.is_known:
            return []
        lengths = [self.periods_in("year")]
        if self.unit == "day":  # 52 weeks, so that a day meets the same weekday
            lengths = [len(self._open_days), 52 * len(self._open_days)]
        return [length for length in lengths if length >= 2]

    @property
    def year(self) -> float:
        """The periods in a year, which is the longest cycle."""
        return max(self.cycles, default=_USUAL_YEAR)

    def promoted(self, history: History, ahead: int) -> Mask:
        """Mark the promotions, as items × the open periods and `ahead` further ones."""
        periods = self.periods[self.open].append(self.ahead(ahead + 1))
        promoted = np.zeros((len(history.keys), len(periods) - 1), bool)
        if history.promotions is not None:
            items, when = history.promotions
            places = places_among(periods, self.unit, when)
            promoted[items[places >= 0], places[places >= 0]] = True
        return promoted

    def periods_until(self, days: pd.Index) -> Ints:
        """The period ahead that holds each day, or for a closed day the next. One past has -1."""
        if not len(days):
            return np.empty(0, np.int64)
        ahead = self._ahead_past(days)
        if self.unit == "day":
            return np.where(days <= self.periods[-1], -1, ahead.searchsorted(days))
        return ahead.searchsorted(days, side="right") - 1

    def periods_since(self, days: pd.DatetimeIndex) -> Floats:
        """The periods from each day until the coming one, or 0 for a later or missing day."""
        if days.isna().all():
            return np.zeros(len(days))
        passed = (self.ahead(1).as_unit("s")[0] - days.as_unit("s")).days
        return np.nan_to_num(np.asarray(passed, float)).clip(0) * self.periods_in("day")

    def times_after(self, days: pd.DatetimeIndex) -> Floats:
        """The periods until the end of each day: infinite for one that is missing or far off."""
        ends = days.as_unit("s") + pd.Timedelta(days=1).as_unit("s")
        ahead = self._ahead_past(ends) if ends.notna().any() else self.ahead(1)
        starts, times = (index.as_unit("s").asi8.astype(float) for index in (ahead, ends))
        if self.unit == "day":  # a closed day takes no time
            found = np.searchsorted(starts, times).astype(float)
        else:
            found = np.interp(times, starts, np.arange(len(starts)))
        return np.where(ends.isna() | (times > starts[-1]), np.inf, found)

    def _ahead_past(self, days: pd.DatetimeIndex) -> pd.Index:
        wait = (days.as_unit("s").max() - self.ahead(1).as_unit("s")[0]).days
        return self.ahead(int(np.clip(wait / DAYS[self.unit], 0, _FARTHEST)) + 3)

    def open_days_before(self, days: pd.DatetimeIndex) -> Ints:
        """Count the days on which the shop is open, from the history's start until each day."""
        start, ends = np.datetime64(self.periods[0], "D"), days.to_numpy().astype("datetime64[D]")
        return np.busday_count(start, ends, [day in self._open_days for day in range(_WEEK)])

    def ahead(self, count: int) -> pd.Index:
        """The periods that follow the history."""
        periods, wanted = self.periods, count * _WEEK // len(self._open_days) + _WEEK
        if isinstance(periods, pd.DatetimeIndex):
            following = pd.date_range(periods[-1], periods=wanted + 1, freq=length_of(self.unit))
            following = following[following > periods[-1]]
        else:
            gap = periods[-1] - periods[-2] if len(periods) > 1 else 1
            following = pd.Index(periods[-1] + gap * np.arange(1, wanted + 1))
        if self.unit == "day":
            following = following[np.isin(_weekdays(following), self._open_days)]
        return following[:count]


def length_of(unit: str) -> Any:
    """The step from the start of such a period to that of the next."""
    return to_offset(_OFFSETS.get(unit) or f"{DAYS[unit]}D")


def _weekdays(days: pd.Index) -> np.ndarray:
    return np.asarray(days.day_of_week if isinstance(days, pd.DatetimeIndex) else days % _WEEK)
