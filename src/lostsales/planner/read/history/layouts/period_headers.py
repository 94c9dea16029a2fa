"""The periods that a header names: in one row or several, perhaps for several measures."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, Role, mentions_total, role_of
from lostsales.planner.read.history.files.header import carried_levels
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.layouts.cellwise import in_order
from lostsales.planner.read.history.time.months import ENGLISH, in_english
from lostsales.planner.read.history.time.periods import CYCLES, of_years, read_periods, turns
from lostsales.planner.read.history.time.stamps import Stamp, stamp

_WORD = re.compile(r"[^\W\d_]+|[$€£¥]")
_AHEAD, _AGO = (re.compile(rf"[^\W\d_]+ ?{sign} ?\d+") for sign in (r"\+", "-"))


@dataclass(frozen=True)
class Heading:
    """What the header says of one column of periods."""

    place: int
    label: str
    stamp: Stamp
    year: int | None
    measure: str

    @property
    def is_dated(self) -> bool:
        """Whether it has a place in the calendar."""
        return self.stamp.is_dated or self.year is not None


def _split(part: str) -> tuple[str, str]:
    """ "Jan 2024 Qty" as its period and its measure."""
    if stamp(part) or role_of(part) not in (*MEASURES, Role.OTHER):
        return part, ""

    def is_measure(word: str) -> bool:
        filler = word.lower() in ("sum", "of", "net")
        return filler or role_of(word) in (*MEASURES, Role.OTHER)

    measure = [word for word in _WORD.findall(part) if is_measure(word)]
    rest = _WORD.sub(lambda word: "" if is_measure(word[0]) else word[0], part)
    return rest.strip(" _-:()/"), " ".join(measure)


def _heading(place: int, parts: list[str], originals: list[str]) -> Heading | None:
    found: list[tuple[str, Stamp]] = []
    measures = []
    for part, original in zip(parts, originals, strict=True):
        label, measure = _split(part)
        if label and (one := stamp(label)):
            found.append((label, one))
            measures += [measure] if measure else []
        elif mentions_total(part) and not _is_sum_of(part):
            return None
        elif original:
            measures.append(original)
    years = [one.number for _, one in found if one.is_year]
    found = [(label, one) for label, one in found if not one.is_year] or found[-1:]
    if not found:
        return None
    label, one = found[-1]
    if len(found) > 1 and (upper := found[-2][1]).unit == "month" and one.unit is None:
        its_year = upper.year or (years[0] if years else "")  # days under their month
        label = f"{one.number} {ENGLISH[upper.number - 1]} {its_year}".strip()
        one = stamp(label) or one
    elif len(found) > 1 and not one.is_dated:
        years += [upper.year for _, upper in found[:-1] if upper.year]
    year = years[0] if years and not (one.is_year or one.is_dated) else None
    return Heading(place, label, one, year, " ".join(measures))


def _is_sum_of(part: str) -> bool:
    """A pivot table calls its measure "Sum of Qty", and its total "Total Sum of Qty"."""
    return bool(re.match(r"(sum|summe|somme|suma|som) (of|von|de|van) ", part, re.IGNORECASE))


def find_headings(table: Table, foreign: bool) -> list[Heading]:
    """The columns of the finest periods that the header has: among months, a quarter is a total."""
    written = carried_levels(table.levels)
    levels = [_in_english(row) for row in written] if foreign else written
    found = [
        _heading(place, [row[place] for row in levels], [row[place] for row in written])
        for place in range(len(table.names))
        if place not in table.of_stock
    ]
    headings = [heading for heading in found if heading and heading.place not in table.ignored]
    # Beside past periods, "W+1" is an order or a forecast.
    past = [heading for heading in headings if not _AHEAD.fullmatch(heading.label)]
    headings = past if len(past) >= 2 else headings

    def kind(heading: Heading) -> tuple[bool, str | None]:
        unit = "year" if heading.stamp.is_year else heading.stamp.unit
        return heading.stamp.is_dated, unit

    counts = Counter(map(kind, headings))
    common = [found for found, count in counts.items() if count >= 2]
    if not common:
        return []
    # Dates outrank bare numbers, and the most frequent kind outranks the sums among it.
    chosen = max(common, key=lambda found: (found[0] and found[1] != "quarter", counts[found]))
    return [heading for heading in headings if kind(heading) == chosen]


def _in_english(row: list[str]) -> list[str]:
    """Translate a header row's month names. Only cells that then read as periods change."""
    named = [role_of(cell) is None or any(map(str.isdigit, cell)) for cell in row]
    translated = in_english([cell if keep else "" for cell, keep in zip(row, named, strict=True)])
    return [new or old for old, new in zip(row, translated, strict=True)]


def by_measure(headings: list[Heading]) -> dict[str, list[Heading]]:
    """The columns of each measure. Titles that span different periods are no measures."""
    groups = defaultdict(list)
    for heading in headings:
        groups[heading.measure].append(heading)
    labels = [{(h.label, h.year) for h in group} for group in groups.values()]
    overlap = len(set.union(*labels)) < sum(map(len, labels))
    roles = {role_of(name) for name in groups}
    if len(groups) > 1 and (overlap or {Role.OTHER, Role.MONEY} & roles):
        return dict(groups)
    return {headings[-1].measure: headings}


def periods_of(headings: list[Heading], date_order: str | None, unit: str | None) -> pd.Index:
    """One period for each heading."""
    periods = read_periods([heading.label for heading in headings], date_order, unit)
    is_counted_back = not isinstance(periods, pd.DatetimeIndex) and (np.diff(periods) == -1).all()
    if is_counted_back and periods[-1] <= 1 and _AGO.fullmatch(headings[0].label):  # W-3, W-2, W-1
        return periods[::-1]
    years: Any = pd.Series([heading.year for heading in headings], dtype=float)
    if isinstance(periods, pd.DatetimeIndex) or years.isna().all() or periods.max() > 53:
        return in_order(periods)
    numbers = periods.to_numpy()
    # A year that is not written over every column goes on as the numbers start again.
    begun = turns(numbers, CYCLES.get(periods.name, 53 if numbers.max() > 13 else 12))
    if years.nunique() == 1:
        first = years.first_valid_index()
        years = years[first] + begun - begun[first]
    else:
        years = (years - begun).bfill().ffill() + begun
    return of_years(np.asarray(years, int), numbers, periods.name)
