"""The calendar that a file's periods make: its spacing, its ends, and sums into longer periods."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.history import History, period_text
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.time.periods import read_periods
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

DAYS = {
    "day": 1,
    "week": 7,
    "fortnight": 14,
    "half-month": 365.25 / 24,
    "four-week period": 28,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
_SPANS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_FEW_DATES = 4  # too few to show a spacing longer than a week


def spacing(dates: pd.DatetimeIndex, wanted: str | None = None) -> str:
    """The longest period of which the dates are the starts, or the ends.

    Dates that nearly are, like a week's that a holiday moved, count for the `wanted` period.
    """
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return "day"
    if dates.is_month_end.all() or (dates.day == dates.day[0]).all():
        months = int(np.gcd.reduce(np.diff(12 * dates.year + dates.month)))
        return {3: "quarter", 12: "year"}.get(months, "month")
    days = (dates - dates[0]).days
    step, enough = int(np.gcd.reduce(days)), len(dates) >= _FEW_DATES
    if step % 7 == 0:
        regular = enough and np.median(np.diff(days)) == step
        return {14: "fortnight", 28: "four-week period"}.get(step * regular, "week")
    halves = np.diff(_half_months(dates))
    if enough and halves.min() == np.median(halves) == 1 and np.diff(days).min() >= 13:
        return "half-month"
    if wanted in _SPANS and enough:
        spans = dates.to_period(_SPANS[wanted])
        if spans.nunique() >= 0.85 * max(len(dates), spans[-1].ordinal - spans[0].ordinal + 1):
            return str(wanted)
    return "day"


def _half_months(dates: pd.DatetimeIndex) -> Ints:
    # Halves are dated by their starts (the 1st, and the 15th or 16th) or by their ends.
    second = dates.day > (20 if dates.is_month_end.any() else 10)
    return np.asarray(2 * (12 * dates.year + dates.month) + second)


def all_periods(when: pd.Index, period: str | None) -> tuple[pd.Index, Ints]:
    """Every period from the first to the last, and the place of each of `when` among them."""
    if not isinstance(when, pd.DatetimeIndex):
        step = int(np.gcd.reduce(when - when.min())) or 1
        unit = when.name if step == 1 else "fortnight" if (when.name, step) == ("week", 2) else None
        every = pd.RangeIndex(when.min(), when.max() + 1, step, name=unit)
        return every, ((when - when.min()) // step).to_numpy()
    unit = spacing(when, period)
    unit = unit if period in (None, unit) or unit not in _SPANS else "day"
    first, days = when.min(), (when - when.min()).days.to_numpy()
    if unit == "day" and not period and 2 * when.nunique() < days.max():
        gap = np.median(np.diff(np.unique(days)))
        likeliest = sorted(("day", "week", "month"), key=lambda p: abs(math.log(DAYS[p] / gap)))
        raise Question(
            "its dates are unevenly spaced, and most days have no row, so it needs a --period",
            [{"period": period} for period in likeliest],
        )
    if unit in _SPANS:
        spans = when.to_period(_SPANS[unit])
        every = pd.period_range(spans.min(), spans.max())
        weekday = pd.Timedelta(days=np.bincount(when.day_of_week).argmax() if unit == "week" else 0)
        return (every.to_timestamp() + weekday).rename(unit), every.get_indexer(spans)
    if unit == "half-month":
        halves = _half_months(when)
        every = np.arange(halves.min(), halves.max() + 1)
        months = (every // 2 - 1 - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        return pd.DatetimeIndex(months + 15 * (every % 2), name=unit), halves - halves.min()
    at = days // int(DAYS[unit])
    return pd.date_range(first, periods=at.max() + 1, freq=f"{DAYS[unit]}D", name=unit), at


def places_among(periods: pd.Index, unit: str, when: pd.Index) -> Ints:
    """The place of the period that holds each of `when`, or -1. The last period only ends them."""
    if unit in _SPANS and isinstance(periods, pd.DatetimeIndex):
        return periods[:-1].to_period(_SPANS[unit]).get_indexer(when.to_period(_SPANS[unit]))
    if unit == "day":  # a closed day is in no period
        return periods[:-1].get_indexer(when)
    places = periods.searchsorted(when, side="right") - 1
    return np.where(places < len(periods) - 1, places, -1)


def within_the_ends(when: pd.Index, reading: Reading) -> Any:
    """Which of these periods lie between `--start` and `--end`."""
    kept = np.ones(len(when), bool)
    for name, inside in (("start", np.greater_equal), ("end", np.less_equal)):
        if (given := getattr(reading, name)) is None:
            continue
        with checks.inside(name):
            end = read_periods([str(given)], reading.date_order, when.name)
        if isinstance(end, pd.DatetimeIndex) != isinstance(when, pd.DatetimeIndex):
            raise InputError(f"{name} is {given!r}; write it like {period_text(when.min())}")
        kept &= inside(when, end[0])
    if not kept.any():
        raise InputError(
            f"no period lies between --start and --end; it runs from {period_text(when.min())} to "
            f"{period_text(when.max())}"
        )
    return kept


def require_no_stray(when: pd.Index, lines: Ints, reading: Reading) -> None:
    """A mistyped date far from the rest would invent a long time with no sales."""
    distinct = when.unique().sort_values()
    dated = isinstance(when, pd.DatetimeIndex)
    numbers = np.asarray((distinct - distinct[0]).days if dated else distinct)
    gaps, most = np.diff(numbers), max(2, len(numbers) // 50)
    if len(gaps) < _FEW_DATES:
        return
    for name, ends in (("start", range(most)), ("end", range(len(gaps) - most, len(gaps)))):
        at = max(ends, key=lambda place: gaps[place])
        others = gaps[most:-most] if len(gaps) > 3 * most else np.sort(gaps)[:-1]
        step, mean = np.gcd.reduce(others) if others.min() < 28 else others.min(), others.mean()
        # The chance of such a gap, if the dates were sprinkled as thickly as the others are.
        chance = len(gaps) * max(1 - step / mean, 0.3) ** (gaps[at] / step - 1)
        if getattr(reading, name) is None and chance < 1e-4 and gaps[at] > 3 * others.max():
            stray, near = distinct[[at, at + 1] if name == "start" else [at + 1, at]]
            far = distinct[0 if name == "start" else -1]
            raise Question(
                f"{period_text(stray)} on line {lines[int((when == stray).argmax())]} is far from "
                f"the other periods, which {name} at {period_text(near)}, and the time between "
                f"would count as no sales. Fix it, or give --{name}",
                [{name: period_text(near)}, {name: period_text(far)}],
            )


def in_periods(history: History, period: str | None, shares: bool) -> History:
    """Sum days into weeks (from Monday) or months, leaving out a first or last that is partial."""
    dates = history.periods
    if not isinstance(dates, pd.DatetimeIndex):
        if period and history.unit == "period":  # it says how long they are
            return replace(history, periods=dates.rename(period))
        if period not in (None, dates.name):
            raise InputError("--period needs dates, and the periods are numbered; leave it out")
        return history
    unit = str(dates.name or spacing(dates, period))
    if period in (None, unit):
        by_month = DAYS[unit] >= DAYS["month"]
        starts = dates.to_period(_SPANS[unit]).to_timestamp() if by_month else dates
        return replace(history, periods=starts.rename(unit))
    if unit != "day" or period is None:
        raise InputError(
            f"its periods are {unit}s, which do not add up to {period}s; leave --period out"
        )
    spans = dates.to_period(_SPANS[period])
    first = np.flatnonzero(~spans.duplicated())
    sales = (_in_stock_by_span if shares else _sales_by_span)(history.sales, first)
    spans = spans[first]
    # A shop that never opens at weekends has a whole week by Friday.
    open_days = set(dates[np.nansum(history.sales, axis=0) > 0].day_of_week)
    open_days = open_days if len(dates) >= 14 and len(open_days) >= 5 else set(range(7))
    whole = np.ones(len(spans), bool)
    for place in (0, -1):
        days = pd.date_range(spans[place].start_time, spans[place].end_time)
        whole[place] = open_days.isdisjoint(
            days[(days < dates[0]) | (days > dates[-1])].day_of_week
        )
    if not whole.any():
        raise InputError(f"it covers no whole {period}; give a shorter --period")
    if not whole.all():
        history.notes.append(f"{counted((~whole).sum(), 'partial ' + period)} left out at the ends")
    return replace(
        history, periods=spans[whole].to_timestamp().rename(period), sales=sales[:, whole]
    )


def _sales_by_span(sales: Any, first: Ints) -> Any:
    """A span with an unobserved day is unobserved, unless no item was observed on that day."""
    closed = np.isnan(sales).all(axis=0) & (len(sales) > 1)
    sums = np.add.reduceat(np.where(closed, 0, sales), first, axis=1)
    return np.where(np.logical_and.reduceat(closed, first), np.nan, sums)


def _in_stock_by_span(shares: Any, first: Ints) -> Any:
    """Combine the days' in-stock values into one for each longer period.

    Shares are averaged. Of values that are true or false, one false makes the span false.
    """
    if not ((shares > 0) & (shares < 1)).any():
        return np.fmin.reduceat(shares, first, axis=1)
    days = np.add.reduceat(~np.isnan(shares), first, axis=1)
    return np.add.reduceat(np.nan_to_num(shares), first, axis=1) / np.where(days, days, np.nan)
