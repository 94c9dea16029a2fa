"""Labels as periods: dates in their many spellings, or numbered periods."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lostsales.support.errors import InputError

_TIME = re.compile(r"[ t]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_MONTH = re.compile(
    r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b"
)
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_FORMATS = {
    r"\d{4} \d\d? \d\d?": "%Y %m %d",
    r"(19|20)\d{6}": "%Y%m%d",
    r"(19|20)\d{4}": "%Y%m",
    r"\d{4} \d\d?": "%Y %m",
    r"\d\d? \d{4}": "%m %Y",
    r"[a-z]{3} \d{4}": "%b %Y",
    r"[a-z]{3} \d\d": "%b %y",
    r"\d{4} [a-z]{3}": "%Y %b",
    r"\d\d? [a-z]{3} \d{4}": "%d %b %Y",
    r"\d\d? [a-z]{3} \d\d": "%d %b %y",
    r"[a-z]{3} \d\d? \d{4}": "%b %d %Y",
    r"\d{4} [a-z]{3} \d\d?": "%Y %b %d",
    r"\d{4} w \d\d? 1": "%G w %V %u",
}
_NUMBERED = re.compile(
    r"(?:(week|wk|w|kw|period|per|p|month|m|day|d|t|q|quarter|year)[ _-]?)?(\d{1,5})", re.I
)
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
STEPS = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def _plain(label: str) -> str:
    """A date's parts in lower case, with one space between them."""
    text = _WEEKDAY.sub("", _TIME.sub("", label.lower()))
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)))
    text = _MONTH.sub(r"\1", text)
    text = re.sub(r"^(w|wk|week|q) (\d\d?) (\d{4})$", r"\3 \1 \2", text)
    text = re.sub(r"^(\d{4}) (?:w|wk|week) (\d\d?)$", r"\1 w \2 1", text)
    text = re.sub(r"^(\d{4}) q ([1-4])$", lambda m: f"{m[1]} {3 * int(m[2]) - 2}", text)
    return re.sub(r"^(\d{4}) m (\d\d?)$", r"\1 \2", text)


def _parse(plain: pd.Series, day_first: bool) -> pd.Series:
    slashed = _DAY_FIRST if day_first else _MONTH_FIRST
    formats = {**_FORMATS, r"\d\d? \d\d? \d{4}": slashed[0], r"\d\d? \d\d? \d\d": slashed[1]}
    dates = pd.Series(pd.NaT, plain.index, "datetime64[s]")
    for shape, form in formats.items():
        if (fits := plain.str.fullmatch(shape)).any():
            dates[fits] = pd.to_datetime(plain[fits], format=form, errors="coerce").dt.as_unit("s")
    return dates.where(dates.dt.year.between(1900, 2200))


def _readings(labels: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    # 3.25 is a number and 10:05:34 a time, however much they resemble dates.
    other = re.compile(r"\d{1,4}[.,]\d{1,3}|[\d:]+:[\d:]+")
    plain = pd.Series(
        ["" if other.fullmatch(label) else _plain(label) for label in labels], dtype=object
    )
    return _parse(plain, True), _parse(plain, False)


def are_dates(labels: Sequence[str]) -> Any:
    """Which labels are dates, in some order of day and month."""
    day_first, month_first = _readings(labels)
    return (day_first.notna() | month_first.notna()).to_numpy()


def as_dates(labels: Sequence[str], date_order: str | None) -> pd.DatetimeIndex:
    """The labels as days. Stops where the order of day and month is not certain."""
    day_first, month_first = _readings(labels)
    readings = {"day-first": day_first, "month-first": month_first}
    if date_order:
        readings = {date_order: readings[date_order]}
    whole = [dates for dates in readings.values() if dates.notna().all()]
    if not whole:
        nearest = max(readings.values(), key=lambda dates: dates.count())
        raise InputError(
            f"{labels[int(nearest.isna().argmax())]!r} is not a date like the others; "
            "write all dates in one way, such as 2024-12-31"
        )
    if not whole[0].equals(whole[-1]):
        raise InputError(
            f"{labels[int((whole[0] != whole[-1]).argmax())]!r} may be day first or month first; "
            "give --date-order day-first or --date-order month-first"
        )
    return pd.DatetimeIndex(whole[0])


def period_number(label: str) -> int | None:
    """The number in "12", "W12" or "Week 12", or that of a month's name."""
    if numbered := _NUMBERED.fullmatch(label):
        return int(numbered[2])
    names = _MONTH_NAMES.split()
    return names.index(name) + 1 if (name := _plain(label)) in names else None


def spacing(dates: pd.DatetimeIndex) -> str:
    """The longest period of which the dates are the starts, or the ends."""
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return "day"
    if dates.is_month_end.all() or (dates.day == dates.day[0]).all():
        months = int(np.gcd.reduce(np.diff(12 * dates.year + dates.month)))
        return {3: "quarter", 12: "year"}.get(months, "month")
    return "day" if np.gcd.reduce((dates - dates[0]).days) % 7 else "week"
