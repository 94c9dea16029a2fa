"""What one label says about a period: a day, a part of a year, or a bare number."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from lostsales.planner.language.vocabulary import PERIOD_WORDS
from lostsales.planner.read.history.time.months import ENGLISH, is_weekday

TIME = re.compile(
    r"[ t]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d|[a-z]{1,2}[sd]?t)?$",
    re.I,
)
_NO_DATE = re.compile(r"\d{1,4}[.,]\d{1,3}|[\d:]+:[\d:]+|-\d+")  # 3.25 and 10:05:34
_WHOLE = re.compile(r"\d{1,8}\.00?|\d(\.\d+)?[eE]\+?0?\d")  # 2024.0, as programs write it
_SERIAL_WITH_TIME = re.compile(r"(\d{5})[.,]\d+")
_PREFIX = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=.*\d.*\D\d)"
    r"|(w/?[ce]|week (of|ending|starting|commencing|beginning))\.? )"
)
_WORD = r"(?P<word>[^\W\d_]+(-feira)?)\.?"
_BESIDE_A_WORD = (
    re.compile(rf"{_WORD},? (?P<rest>\d.*\D\d.*)"),
    re.compile(rf"(?P<rest>.*\d\D.*\d)\.?,? ?\(?{_WORD}\)?"),
)
_EAST_ASIAN_WEEKDAY = re.compile(
    r"(星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日?|.요일|\([^\x00-\u2fff]\)"
)
_YEAR_WORD = r"г|год\w*|р|рік|року|r|roku?|g|god\w*|év\w*|yılı?"  # as in "Июнь 2025 г."
_FILLER = re.compile(
    rf"(?<=\d)(st|nd|rd|th)\b|\bdel?\b|\bfy(?= ?\d)|(?<=\d{{4}})\.? ?({_YEAR_WORD})\b(?!\.? ?\d)"
)
_MONTH = re.compile(rf"\b({'|'.join(ENGLISH)})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b")
_UNITS = {word: unit for unit, known in PERIOD_WORDS.items() for word in known.split("|")}
_MOST = {"quarter": 4, "month": 12, "week": 53, "period": 53, None: 53}
_YEARS = range(1900, 2201)
SERIAL_DATES = range(30_001, 80_000)  # a spreadsheet's numbers for the days of 1982 to 2119


def serial_day(number: int) -> datetime.date:
    """The day that a spreadsheet means by one of the `SERIAL_DATES`."""
    return datetime.date(1899, 12, 30) + datetime.timedelta(number)


class Stamp(NamedTuple):
    """Either `days`, or a `number` of some `unit`, with or without its year.

    Attributes:
        days: The date if the day comes first, and if the month does.
        unit: None where the label does not say, as in "2024-07".
        day: For "Jan 24", which may be a month of a year: the day that it may be instead.
    """

    number: int = 0
    unit: str | None = None
    year: int | None = None
    days: tuple[datetime.date | None, datetime.date | None] | None = None
    day: int | None = None

    @property
    def is_dated(self) -> bool:
        """Whether it has a place in the calendar."""
        return self.days is not None or self.year is not None

    def as_a_serial_date(self) -> "Stamp":
        """The day that a spreadsheet means by this number, if it is such a number."""
        if self.is_dated or self.unit or self.number not in SERIAL_DATES:
            return self
        return Stamp(unit="day", days=(serial_day(self.number),) * 2)

    @property
    def is_year(self) -> bool:
        """Whether it is a whole year, such as "2024"."""
        return not self.is_dated and self.unit in (None, "year") and 1950 <= self.number <= 2100


@lru_cache(maxsize=1 << 14)
def stamp(label: str) -> Stamp | None:
    """Read a label as a period, or return None if it is none."""
    if _WHOLE.fullmatch(label) and float(label).is_integer():
        label = str(int(float(label)))
    if len(label) > 60 or _NO_DATE.fullmatch(label):
        return None
    if serial := _SERIAL_WITH_TIME.fullmatch(label):
        return Stamp(int(serial[1])) if int(serial[1]) in SERIAL_DATES else None
    text = _PREFIX.sub("", TIME.sub("", _without_east_asian_words(label).lower()))
    return _stamp(text) or _beside_a_weekday(text)


def _without_east_asian_words(label: str) -> str:
    """ "2024年3月4日(月)" as "2024 mar 4"."""
    if label.isascii():
        return label
    text = _EAST_ASIAN_WEEKDAY.sub("", unicodedata.normalize("NFKC", label))
    text = re.sub(r"(?<!\d)(0?[1-9]|1[0-2]) ?[月월]", lambda m: f" {ENGLISH[int(m[1]) - 1]} ", text)
    return " ".join(re.sub(r"(?<=\d) ?[年년日일]", " ", text).split())


def _beside_a_weekday(text: str) -> Stamp | None:
    for found in filter(None, (form.fullmatch(text) for form in _BESIDE_A_WORD)):
        day = _stamp(found["rest"])
        if day and day.days and is_weekday(found["word"]):
            return day
    return None


def _stamp(text: str) -> Stamp | None:
    start, *end = re.split(r" (?:-|–|to) ", text)
    if end and (first := stamp(start)) and first.days:  # a range goes by its start
        return first
    text = _FILLER.sub("", text)
    parts = _MONTH.sub(r"\1", " ".join(re.findall(r"[^\W\d_]+|\d+", text))).split()
    shape = "".join(map(_shape, parts))
    numbers = [
        ENGLISH.index(p) + 1 if p in ENGLISH else int(p) for p in parts if _shape(p) in "nY8M"
    ]
    unit = next((_UNITS[part] for part in parts if _shape(part) == "u"), None)
    return _read(shape, numbers, unit, len(parts[-1]) if parts else 0)


def _shape(part: str) -> str:
    """Reduce part of a label to a letter for its kind.

    n: a short number; Y: four digits; 8: a longer number; M: a month; u: a word like "week".
    """
    if part.isdecimal():
        return "n" if len(part) < 4 else "Y" if len(part) == 4 else "8"
    return "M" if part in ENGLISH else "u" if part in _UNITS else "?"


def _read(shape: str, numbers: list[int], unit: str | None, last_digits: int) -> Stamp | None:
    two_digits = last_digits == 2
    match shape, numbers:
        case "Ynn" | "YMn", [year, month, day]:
            return _day(year, (month, day), (month, day))
        case "nnY" | "nnn", [first, second, year] if two_digits or shape == "nnY":
            return _day(year, (second, first), (first, second))
        case "nMY" | "nMn", [day, month, year]:
            return _day(year, (month, day), (month, day))
        case "MnY" | "Mnn", [month, day, year]:
            return _day(year, (month, day), (month, day))
        case "8", [number] if last_digits == 8 and number // 10**6 in (19, 20):
            return _read("Ynn", [number // 10**4, number // 100 % 100, number % 100], None, 2)
        case "8" | "u8", [number] if last_digits == 6 and number // 10**4 in (19, 20):
            return _of_year(*divmod(number, 100), unit)
        case "n" | "Y" | "8" | "un" | "uY" | "u8", [number] if last_digits <= 5:
            return Stamp(number, unit)
        case "M", [month]:
            return Stamp(month, "month")
        case ("Yn" | "Yun", [year, number]) | ("nY" | "unY" | "nuY", [number, year]):
            return _of_year(year, number, unit)
        case ("unn", [number, year]) | ("nun", [year, number]) if two_digits or shape == "nun":
            return _of_year(_full(year), number, unit)
        case ("YM", [year, month]) | ("MY", [month, year]):
            return _of_year(year, month, "month")
        case ("Mn", [month, short]) | ("nM", [short, month]) if short < 100:
            return Stamp(month, "month", _full(short), day=short)
    return None


def _full(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def _of_year(year: int, number: int, unit: str | None) -> Stamp | None:
    least = 1 if unit in ("month", "quarter") else 0  # some calendars have a week 0
    fits = year in _YEARS and least <= number <= _MOST.get(unit, -1)
    return Stamp(number, unit, year) if fits else None


def _day(year: int, day_first: tuple[int, int], month_first: tuple[int, int]) -> Stamp | None:
    def date(month: int, day: int) -> datetime.date | None:
        try:
            return datetime.date(_full(year), month, day) if _full(year) in _YEARS else None
        except ValueError:
            return None

    days = (date(*day_first), date(*month_first))
    return Stamp(unit="day", days=days) if any(days) else None
