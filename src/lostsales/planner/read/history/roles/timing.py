"""Which columns say when a row's sales were made, and which only repeat that."""

import re
from dataclasses import dataclass
from statistics import mode

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, Role, period_unit
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, Rows, listing
from lostsales.planner.read.history.roles.derived import follows_the_date
from lostsales.planner.read.history.roles.groups import determines, joined
from lostsales.planner.read.history.time.months import in_english
from lostsales.planner.read.history.time.periods import cycle_of, of_years, read_periods, stamps_of
from lostsales.planner.read.history.time.stamps import SERIAL_DATES, TIME, Stamp, serial_day, stamp
from lostsales.support.arrays import Ints, Mask
from lostsales.support.errors import InputError

_FINEST_FIRST = ("day", "week", "period", "month", "quarter", "year")
_MOST_COLUMNS = 40
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_A_YEAR = re.compile(
    r"(19|20)\d\d|\b(fy ?\d+|\d\d/\d\d|year|last|previous|prior|current|[lpct]y)\b", re.IGNORECASE
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(\.|s|rs|[a-z]*day)?", re.IGNORECASE)


@dataclass(frozen=True)
class Timing:
    """The places of the column of periods, and of those that hold their year and month."""

    main: int
    year: int | None = None
    month: int | None = None

    @property
    def places(self) -> list[int]:
        """The places of all columns that say when a sale was."""
        return [place for place in (self.year, self.month, self.main) if place is not None]


def _stamps(column: Column, foreign: bool) -> list[Stamp | None]:
    sample = list(dict.fromkeys(column.sample[:500]))[:60]
    return list(map(stamp, in_english(sample) if foreign and not column.is_numeric else sample))


def holds_dates(column: Column, foreign: bool = False) -> bool:
    """Whether most cells have a place in the calendar. Codes such as 200101 need a name too."""
    if column.role in (Role.STATUS, Role.ITEM, Role.VARIANT) and "date" not in column.name.lower():
        return False
    stamps = _stamps(column, foreign)
    share = sum(bool(one and one.is_dated) for one in stamps) / max(len(stamps), 1)
    named = column.role is Role.CALENDAR or period_unit(column.name) is not None
    if column.is_numeric and not named:
        return share == 1 and len(stamps) >= 4 and column.role is None and _is_dense(column)
    # A second table further down must not hide the dates of the first.
    return share > 0.6 or (len(stamps) > 6 and all(one and one.days for one in stamps[:6]))


def may_hold_serial_dates(column: Column) -> bool:
    """Whether its numbers could be a spreadsheet's dates, which codes and prices could be too."""
    numbers = column.numbers if column.is_numeric and column.role is None else np.zeros(1)
    if not ((numbers >= SERIAL_DATES.start) & (numbers < SERIAL_DATES.stop)).all():
        return False
    return all(1990 <= serial_day(int(number)).year <= 2050 for number in set(numbers))


def _is_dense(column: Column) -> bool:
    numbers = np.unique(column.numbers[np.isfinite(column.numbers)])
    return bool(np.median(np.diff(numbers)) <= 100) and numbers[0] >= 199000


def _unit_of_numbers(column: Column, foreign: bool) -> str | None:
    """Return the period's length for a column such as 1, 2, 3 under Week, or Jan, Feb."""
    stamps = _stamps(column, foreign)
    found = [one for one in stamps if one and not one.is_dated]
    if len(found) <= 0.6 * len(stamps):
        return None
    spelled = [one.unit for one in found if one.unit]
    if column.role is Role.CALENDAR:
        clock = re.search("hour|time|minute|stunde|weekday|dow|end|season", column.name.lower())
        unit = spelled[0] if spelled else period_unit(column.name)
        return unit or (None if clock or "of" in column.name.lower() else "period")
    if column.role is None and all(one.is_year for one in found) and _spans_few_years(found):
        return "year"
    # "P1" and "M8" may well be products, and "Week 1" or "Jan" is not.
    worded = all(re.match(r"[^\W\d]{2}|20\d\d$|Q\d", cell) for cell in column.sample[:20])
    return (
        mode(spelled) if len(spelled) > 0.6 * len(stamps) and worded and not column.role else None
    )


def _spans_few_years(years: list[Stamp]) -> bool:
    return max(one.number for one in years) - min(one.number for one in years) < len(years) <= 10


def find_timing(rows: Rows, reading: Reading, foreign: bool) -> Timing | None:
    """Find the columns that hold the periods, or return None if there are none.

    Languages other than English are tried only if `foreign`.
    """
    columns = rows.columns[:_MOST_COLUMNS]
    if reading.date_column is not None:
        main = rows.named(reading.date_column)
        if holds_dates(main, foreign=True):
            return Timing(main.place)
    else:
        dated = [column for column in columns if holds_dates(column, foreign)]
        if dated:
            return Timing(_choose_dates(dated).place)
    foreign |= reading.date_column is not None
    units = {column: unit for column in columns if (unit := _unit_of_numbers(column, foreign))}
    if reading.date_column is None:
        ranked = sorted(units, key=lambda column: _FINEST_FIRST.index(units[column]))
        if "week" in units.values() and "month" not in units.values():
            ranked = [column for column in ranked if units[column] != "day"]  # a weekday
        # Beside a year, there may be months in a language that has not been tried yet.
        if not ranked or (units[ranked[0]] == "year" and not (foreign and ranked[0].role)):
            return None
        main = ranked[0]
        if units[main] == "year":
            _require_no_finer(columns)
        if len(rivals := [column for column in ranked if units[column] == units[main]]) > 1:
            main = _choose_dates(rivals)

    def part(unit: str) -> int | None:
        return next((c.place for c in units if units[c] == unit and c is not main), None)

    if units.get(main) == "year":
        return Timing(main.place)
    of_month = units.get(main) == "day" and np.nanmax(main.numbers, initial=0) <= 31
    return Timing(main.place, part("year"), part("month") if of_month else None)


def _require_no_finer(columns: list[Column]) -> None:
    """Stop if another column seems to divide the periods more finely.

    Months that cannot be read must not be summed into years.
    """
    for column in columns:
        if column.role is Role.CALENDAR and period_unit(column.name) in ("month", "week"):
            raise InputError(
                f"{column} holds {few(column.sample[:1])}, which is no month or week; write it as "
                "a number, or give --date-column for whole years"
            )


def _choose_dates(dated: list[Column]) -> Column:
    """The finest, if the others are the same days, the months around them, or mostly empty."""
    full = [column for column in dated if column.blank.mean() < 0.5] or dated
    varying = [column for column in full if column.count > 1] or full
    if len(varying) == 1:
        return varying[0]
    days = {column: without_times(column) for column in varying}
    finest = max(days, key=lambda column: days[column].count)

    def repeats_it(column: Column) -> bool:
        of_days = all(one.days for one in _stamps(column, foreign=False) if one)
        coarser = not of_days or period_unit(column.name) not in (None, "day")
        same = (days[column].cells == days[finest].cells).all()
        return same or (coarser and determines(days[finest].codes, days[column].codes))

    if all(map(repeats_it, varying)):
        return finest
    # Demand arises when it is ordered.
    varying.sort(key=lambda column: not re.search("order|purchase|creat|sale", column.name.lower()))
    raise Question(
        f"the columns {listing(varying)} all hold dates or periods; choose one with --date-column",
        [{"date_column": column.handle} for column in varying],
    )


def without_times(column: Column) -> Column:
    """Cut the time of day off a column's dates, which leaves far fewer labels to read."""
    if not any(":" in cell for cell in column.sample[:50]):
        return column
    return column.with_cells(
        column.per_row(np.array([TIME.sub("", t) for t in column.texts], object))
    )


def has_no_period(rows: Rows, timing: Timing, among: Mask) -> Mask:
    """Which of the rows `among` have no period in the column of periods."""
    column = rows[timing.main]
    labels = without_times(column.with_cells(column.cells[among]))
    found = np.zeros(len(rows), bool)
    found[among] = labels.per_row([one is None for one in stamps_of(labels.texts.tolist())])
    return found


def read_when(rows: Rows, timing: Timing, reading: Reading) -> pd.Index:
    """Each row's period."""
    for place in timing.places:
        if rows[place].blank.any():
            line = rows.lines[rows[place].blank.argmax()]
            raise InputError(f"line {line} has no date; give it one, or remove the line")

    def periods(place: int) -> pd.Index:
        column = without_times(rows[place])
        unit = period_unit(column.name)
        return column.per_row(read_periods(column.texts.tolist(), reading.date_order, unit))

    when = periods(timing.main)
    if isinstance(when, pd.DatetimeIndex) or (timing.year is None and timing.month is None):
        return when
    numbers = when.to_numpy()
    years = np.full(len(when), 2000) if timing.year is None else periods(timing.year).to_numpy()
    years = np.where(years < 100, years + 2000, years)
    if when.name != "day":
        return of_years(years, numbers, when.name) if numbers.max() <= 53 else when
    months = np.ones(len(when), int) if timing.month is None else periods(timing.month).to_numpy()
    firsts = (12 * (years - 1970) + months - 1).astype("datetime64[M]").astype("datetime64[s]")
    return pd.DatetimeIndex(firsts + (numbers - 1).astype("timedelta64[D]"))


def is_helper(column: Column, when: pd.Index) -> bool:
    """Whether a column only says when: by its name, or since it is a field of the date."""
    if column.role is Role.CALENDAR:
        return True
    if not column.is_numeric:
        says_when = all(_CLOCK.fullmatch(c) or _WEEKDAY.fullmatch(c) for c in column.sample[:50])
        return says_when or holds_dates(column)
    is_dated = isinstance(when, pd.DatetimeIndex) and column.role in (None, Role.VAGUE)
    return is_dated and follows_the_date(column.numbers, when)


def series_of(when: pd.Index, item: Ints, spare: list[Column]) -> Ints:
    """A number for each run of periods. Months that start again for each site are no new year."""
    if cycle_of(when) is None:
        return item
    order = np.argsort(item, kind="stable")
    restarts = (np.diff(when.to_numpy()[order]) < 0) & (np.diff(item[order]) == 0)
    for column in spare if restarts.any() else []:
        if column.role in MEASURES or (column.is_numeric and column.role is not Role.PLACE):
            continue
        changes = (np.diff(column.codes[order]) != 0) & (np.diff(item[order]) == 0)
        is_a_year = any(_A_YEAR.search(text) for text in column.sample[:50])
        # Each site has one stretch of an item's rows, and the periods start again with most.
        stretches = joined(item, column.codes).max() - item.max()
        is_a_site = changes.any() and changes.sum() == stretches and not is_a_year
        if is_a_site and restarts[changes].mean() > 0.5:
            others = [other for other in spare if other is not column]
            return series_of(when, joined(item, column.codes), others)
    return item
