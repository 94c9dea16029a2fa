"""Units of time, as they are written after a number and in a column's name."""

import datetime
import re
from typing import Any

from lostsales.planner.language.vocabulary import words

_WORDS = {
    "day": "d|days?|tagen?|tag|jours?|j|días?|dias?|giorni|giorno|dagen|dagar|dage|dni",
    "week": "w|wks?|weeks?|wochen?|semaines?|semanas?|settimane|settimana|weken|veckor|uger",
    "fortnight": "fortnights?",
    "month": "m|mos?|mths?|months?|monate?|mois|mes|meses|mesi|mese|maanden|maand",
    "quarter": "qtrs?|quarters?",
    "year": "y|yrs?|years?|annum|jahre?|ans?|années?|años?|anos?|anni|jaar",
    "period": "periods?",
}
_RATES = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_WORKING = r"\b(working|work|business|trading|workdays?|arbeitstage|werktage|ouvrés|hours?|hrs?)\b"
_WITH_UNIT = re.compile(r"\s*([\d.,]+)\s*([^\W\d]+)\.?\s*")


def unit_named(word: str) -> str | None:
    """The unit that a word such as "wks" stands for."""
    return next((u for u, known in _WORDS.items() if re.fullmatch(known, word.lower())), None)


def as_typed(value: Any) -> Any:
    """A `pd.Timedelta` or the like as a text such as "14 days". Any other value stays."""
    if type(value).__name__ == "timedelta64":  # numpy's, which is slow to import for --help
        value = value.astype("timedelta64[us]").item()
    is_duration = isinstance(value, datetime.timedelta)
    return f"{value / datetime.timedelta(days=1):.10g} days" if is_duration else value


def split_unit(cell: str) -> tuple[str, str | None]:
    """A cell such as "14 days" as its number's text and its unit."""
    parts = _WITH_UNIT.fullmatch(cell)
    unit = parts and unit_named(parts[2])
    return (parts[1], unit) if parts and unit else (cell, None)


def unit_of_duration(header: str) -> str | None:
    """The unit of a column such as "Lead time (days)". A letter counts only in brackets."""
    bracketed = re.findall(r"[(\[]\s*(\w+)\.?\s*[)\]]", header)
    longer = [word for word in words(header).split() if len(word) > 2 or word in ("wk", "mo")]
    return next(filter(None, map(unit_named, bracketed + longer[::-1])), None)


def counts_working_time(header: str) -> bool:
    """Whether a column is in working days or hours, which no calendar converts."""
    return bool(re.search(_WORKING, words(header)))


def unit_of_rate(header: str) -> str | None:
    """The unit of a column such as "Holding cost per year" or "Annual holding cost"."""
    # One letter is not enough: a price per m is by the metre.
    after = re.findall(
        r"(?:\bper |\bpro |\bpar |/ ?)([^\W\d]{2,})", header.lower().replace("_", " ")
    )
    found = [*map(unit_named, after), *map(_RATES.get, words(header).split())]
    return next(filter(None, found), None)
