"""Labels as periods: dates, parts of years, or numbers that may start again each year."""

import calendar
import datetime
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.time.months import in_english
from lostsales.planner.read.history.time.stamps import Stamp, stamp
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_ORDERS = ("day-first", "month-first")
_MONTHS_IN = {"month": 1, "quarter": 3}
CYCLES = {"quarter": 4, "month": 12, "week": 52}


def stamps_of(labels: Sequence[str]) -> list[Stamp | None]:
    """Each label's stamp, in another language if English does not explain them all."""
    stamps = list(map(stamp, labels))
    return list(map(stamp, in_english(labels))) if None in stamps else stamps


def read_periods(
    labels: Sequence[str], date_order: str | None, unit: str | None = None
) -> pd.Index:
    """Dates or numbers, one for each label. `unit` is what their column's name says they are.

    The index is named after the length of a period, where the labels say it.
    """
    found = [one and one.as_a_serial_date() for one in stamps_of(labels)]
    dated = 2 * sum(bool(one and one.is_dated) for one in found) > len(found)
    daily = 2 * sum(bool(one and one.days) for one in found) > len(found)
    for label, one in zip(labels, found, strict=True):
        if dated and not (one and one.is_dated and bool(one.days) == daily):
            raise _unlike_the_others(label)
        if not dated and (one is None or one.is_dated):
            raise InputError(
                f"{label!r} is not a date or a period's number like the others; write it like "
                "2024-12-31, or remove its row"
            )
    stamps = cast(list[Stamp], found)
    if daily:
        return _days(labels, stamps, date_order)
    unit = next((one.unit for one in stamps if one.unit), unit)
    numbers = np.array([one.number for one in stamps])
    if not dated:
        unit = "year" if all(one.is_year for one in stamps) else unit
        return pd.Index(numbers, name=None if unit == "period" else unit)
    years = np.array([one.year for one in stamps])
    if all(one.day and one.day <= 31 for one in stamps) and _is_sparse(12 * years + numbers):
        return _days_with_no_year(numbers, np.array([one.day for one in stamps]))
    return of_years(years, numbers, unit)


def _unlike_the_others(label: str) -> InputError:
    return InputError(
        f"{label!r} is not a date like the others; write all dates in one way, such as 2024-12-31"
    )


def _days(labels: Sequence[str], stamps: list[Stamp], date_order: str | None) -> pd.Index:
    readings = {
        order: [one.days and one.days[place] for one in stamps]
        for place, order in enumerate(_ORDERS)
        if date_order in (None, order)
    }
    whole = [days for days in readings.values() if None not in days]
    if not whole:
        nearest = min(readings.values(), key=lambda days: days.count(None))
        raise _unlike_the_others(labels[nearest.index(None)])
    if whole[0] != whole[-1]:
        label = next(label for label, a, b in zip(labels, *whole, strict=True) if a != b)
        spans = [np.ptp(np.array(days, "datetime64[D]")) for days in whole]
        raise Question(
            f"{label!r} may be day first or month first, which --date-order settles",
            [{"date_order": _ORDERS[place]} for place in np.argsort(spans, kind="stable")],
        )
    return pd.DatetimeIndex(np.array(whole[0], "datetime64[s]"))


def _is_sparse(numbers: Ints) -> bool:
    distinct = np.unique(numbers)
    step = np.gcd.reduce(np.diff(distinct)) or 1
    return bool(step >= 12 or 3 * len(distinct) * step < np.ptp(distinct)) and len(distinct) > 3


def _days_with_no_year(months: Ints, days: Ints) -> pd.Index:
    """Labels like "6 Jan" and "13 Jan", for which the years 2006 and 2013 make no calendar."""

    def running(year: int) -> Ints:
        starts = np.array([datetime.date(year, month, 1).timetuple().tm_yday for month in months])
        return starts + days + (365 + calendar.isleap(year)) * turns(starts + days, 365)

    def step(numbers: Ints) -> int:
        return int(np.gcd.reduce(numbers - numbers[0]))

    # A leap year or not, whichever spaces the days more evenly.
    years = [2000] if ((months == 2) & (days == 29)).any() else [2001, 2000]
    numbers = max(map(running, years), key=step)
    unit = {1: "day", 7: "week", 14: "fortnight"}.get(step(numbers))
    return pd.Index((numbers - numbers.min()) // step(numbers) + 1, name=unit)


def of_years(years: Ints, numbers: Ints, unit: str | None) -> pd.Index:
    """Each period's first day, or its running number where the year is no calendar's."""
    in_thirteen = unit != "week" and numbers.max() == 13 and np.ptp(years) > 0
    if unit not in CYCLES:
        unit = "month" if numbers.min() >= 1 and numbers.max() <= 12 else "week"
    if unit in _MONTHS_IN and numbers.min() >= 1 and numbers.max() <= CYCLES[unit]:
        months = 12 * (years - 1970) + _MONTHS_IN[unit] * (numbers - 1)
        return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))
    if not in_thirteen and (mondays := _iso_weeks(years, numbers)) is not None:
        return mondays
    # Fiscal periods, or weeks that are not ISO's: each year is as long as the file shows it.
    running, start = np.zeros(len(years), int), 0
    for year in range(years.min(), years.max() + 1):
        seen = numbers[years == year]
        first, last = seen.min(initial=1), seen.max(initial=13 if in_thirteen else 52)
        running[years == year] = start + seen - first + 1
        start += last - first + 1
    return pd.Index(running, name="four-week period" if in_thirteen else "week")


def _iso_weeks(years: Ints, numbers: Ints) -> pd.Index | None:
    pairs = list(zip(years.tolist(), numbers.tolist(), strict=True))
    try:
        mondays = {pair: datetime.date.fromisocalendar(*pair, 1) for pair in set(pairs)}
    except ValueError:
        return None
    for year in range(years.min(), years.max()):
        is_long = datetime.date(year, 12, 28).isocalendar().week == 53
        if is_long and (year, 53) not in mondays and {(year, 52), (year + 1, 1)} <= mondays.keys():
            return None  # the file's years have 52 weeks
    return pd.DatetimeIndex(np.array([mondays[pair] for pair in pairs], "datetime64[s]"))


def turns(numbers: Ints, cycle: int) -> Ints:
    """How many years have begun, at each of some numbers that come in order of time."""
    steps = np.diff(numbers, prepend=numbers[0])
    return np.cumsum(steps < -cycle / 2) - np.cumsum(steps > 0.75 * cycle)


def cycle_of(periods: pd.Index) -> int | None:
    """Return the count after which these period numbers start again, or None if they do not."""
    if isinstance(periods, pd.DatetimeIndex) or periods.min() < 0:
        return None
    unit, most = periods.name, int(periods.max())
    if unit is None and most in (52, 53):
        return most
    return max(CYCLES[unit], most) if unit in CYCLES and most <= CYCLES[unit] + 1 else None


def unwrapped(periods: pd.Index, items: Ints) -> pd.Index:
    """Weeks such as 51, 52, 1, 2 as 51, 52, 53, 54. Each of `periods` belongs to one of `items`."""
    if (cycle := cycle_of(periods)) is None:
        return periods
    numbers = periods.to_numpy()
    fullest = numbers[items == np.bincount(items).argmax()]
    years = turns(fullest, cycle)
    if not _is_in_order(fullest + cycle * years) or not years.any():
        return pd.Index(
            numbers + cycle * (numbers < _after_the_gap(numbers, cycle)), name=periods.name
        )
    year, by_item = turns(numbers, cycle), np.count_nonzero(np.diff(items)) < 2 * (items.max() + 1)
    if by_item or not _is_in_order(numbers + cycle * year):
        year = _turns_by_item(numbers, items, cycle, fullest + cycle * years)
    return pd.Index(numbers + cycle * (year - year.min()), name=periods.name)


def _is_in_order(numbers: Ints) -> bool:
    return bool((np.diff(numbers) >= 0).all() or (np.diff(numbers) <= 0).all())


def _after_the_gap(numbers: Ints, cycle: int) -> int:
    """Find the first of some period numbers whose order in the file says nothing.

    If they span the end of a year, it is the one after their long gap.
    """
    distinct = np.unique(numbers)
    gaps, around = np.diff(distinct), distinct[0] + cycle - distinct[-1]
    if len(gaps) and around == 1 and gaps.max() > max(cycle / 4, 3 * np.median(gaps)):
        return int(distinct[gaps.argmax() + 1])
    return 0


def _turns_by_item(numbers: Ints, items: Ints, cycle: int, fullest: Ints) -> Ints:
    """Give each row a year, where rows are sorted by item and have only a week or month.

    Each item gets the years in which it best fits the item with the most rows.
    """
    years = np.zeros(len(numbers), int)
    first, last = fullest.min(), fullest.max()
    for rows in pd.Series(items).groupby(items).indices.values():
        own = turns(numbers[rows], cycle)
        running = numbers[rows] + cycle * own
        shifts = range(
            (last - running.min()) // cycle + 1, (first - running.max()) // cycle - 1, -1
        )
        outside = [
            max(first - running.min() - cycle * shift, 0)
            + max(running.max() + cycle * shift - last, 0)
            for shift in shifts
        ]
        years[rows] = own + shifts[int(np.argmin(outside))]
    return years
