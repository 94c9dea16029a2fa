"""What the two layouts with a column of periods share: which rows count, and when each one is."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import KEY_ROLES, Role
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning import other_tables
from lostsales.planner.read.history.cleaning.calendar import within_the_ends
from lostsales.planner.read.history.cleaning.filters import chosen_rows, filtered_places
from lostsales.planner.read.history.cleaning.statuses import without_voided_names
from lostsales.planner.read.history.cleaning.totals import totals_among_sales, without
from lostsales.planner.read.history.history import folded
from lostsales.planner.read.history.question import Choice
from lostsales.planner.read.history.roles import promotions
from lostsales.planner.read.history.roles.columns import Column, Rows
from lostsales.planner.read.history.roles.groups import carried_down
from lostsales.planner.read.history.roles.labels import filled_down, filling_note
from lostsales.planner.read.history.roles.timing import Timing, has_no_period, is_helper, read_when
from lostsales.planner.read.history.time.periods import stamps_of
from lostsales.support.arrays import Ints, Mask
from lostsales.support.errors import InputError


class Promoted(NamedTuple):
    """Which rows are marked as promotions, and the marked rows outside --start and --end."""

    marked: Mask
    outside: Rows
    outside_when: pd.Index

    def of_items(self, key: list[Column], item: Ints, when: pd.Index) -> promotions.Promotions:
        """Give each promoted row the number of its item.

        `key`, `item` and `when` are those of the rows that count.
        """
        first = np.unique(item, return_index=True)[1]
        known = zip(item[first], *(column.cells[first] for column in key), strict=True)
        number_of = {folded(tuple(parts)): number for number, *parts in known}
        named = zip(self.outside.lines, *(self.outside[c.place].cells for c in key), strict=True)
        later = np.array([number_of.get(folded(tuple(parts)), -1) for _, *parts in named], int)
        return promotions.Promotions(
            np.append(item[self.marked], later[later >= 0]),
            when[self.marked].append(self.outside_when[later >= 0]),
        )


@dataclass(frozen=True)
class Dated:
    """Rows, each with its period. `totals` are those that were set aside as such.

    `spare` are the columns that say neither when a row is, nor only repeat that.
    `filtered` are the places of those that `--where` names.
    """

    rows: Rows
    when: pd.Index
    spare: list[Column]
    used: list[int]
    totals: Rows
    has_times: bool
    notes: list[str]
    promoted: Promoted | None = None
    filtered: set[int] = field(default_factory=set)
    pinned: Choice = field(default_factory=dict)

    @property
    def names_hours(self) -> bool:
        """Whether some column is named for the hour."""
        return any("hour" in column.name.lower() for column in self.rows.columns)

    @cached_property
    def slots(self) -> Ints:
        """A number for each row's period."""
        return pd.factorize(self.when, sort=True)[0]


def dated_rows(rows: Rows, timing: Timing, reading: Reading) -> Dated:
    """Set totals aside, fill labels down, and read each row's period."""
    notes: list[str] = []

    def labels() -> list[Column]:
        naming, dates = (*KEY_ROLES, Role.DOCUMENT), timing.places
        return [c for c in rows.columns if c.place in dates or not c.is_numeric or c.role in naming]

    everything, remarks = rows, has_no_period(rows, timing, other_tables.lone_cells(rows))
    if has_no_period(rows, timing, rows.lines == rows.lines[0]).any():
        remarks |= other_tables.heads_a_sum(
            rows, has_no_period(rows, timing, ~rows[timing.main].blank)
        )
    rows = other_tables.with_sections(rows, remarks)
    filtered = filtered_places(rows, reading)
    summing = totals_among_sales(rows, labels(), timing.places, filtered)
    totals, rows = rows.keeping(summing), without(rows, summing | remarks, notes)
    rows = filled_down(rows, labels(), dated=True)
    rows, timing = _with_years_from_headings(rows, timing, notes)
    rows = rows.keeping(chosen_rows(rows, reading, notes))
    rows = without_voided_names(rows, reading, notes)
    try:
        when = read_when(rows, timing, reading)
    except InputError:
        wrong = rows.lines[has_no_period(rows, timing, rows.lines > 0)]
        other_tables.require_one_table(everything, np.isin(everything.lines, wrong), remarks)
        raise
    notes += filling_note([rows[place] for place in timing.places])
    inside = within_the_ends(when, reading)
    table, used, promoted = rows.table, timing.places, None
    if reading.promotion is not None:
        marked = promotions.marked_lines(table, reading.promotion, rows.lines, notes)
        promoted = Promoted(marked[inside], rows.keeping(marked & ~inside), when[marked & ~inside])
        used = [*used, promotions.promotion_column(table, reading.promotion)]
    rows, when = rows.keeping(inside), when[inside]
    others = [column for column in rows.columns if column.place not in timing.places]
    spare = [column for column in others if not is_helper(column, when)]
    clocks = [rows[timing.main], *(column for column in others if column not in spare)]
    has_times = any(
        "hour" in column.name.lower() or len({c[-8:] for c in column.sample[:50] if ":" in c}) > 1
        for column in clocks
    )
    pinned = {"date_column": rows[timing.main].handle}
    return Dated(rows, when, spare, used, totals, has_times, notes, promoted, filtered, pinned)


def _with_years_from_headings(rows: Rows, timing: Timing, notes: list[str]) -> tuple[Rows, Timing]:
    """A pivot table may list years and quarters as rows above their months."""
    column = rows[timing.main]
    if timing.year is not None or column.count > 200:
        return rows, timing
    stamps = stamps_of(column.texts.tolist())
    if not any(one and one.unit in ("month", "week") and not one.is_dated for one in stamps):
        return rows, timing
    is_year = column.per_row([bool(one and one.is_year) for one in stamps])
    headings = is_year | column.per_row([bool(one and one.unit == "quarter") for one in stamps])
    if is_year[0]:
        years = carried_down(column.cells, is_year)
        rows = Rows(rows.lines, [Column(column.table, -1, "year", years), *rows.columns])
        timing = Timing(timing.main, year=-1)
    return without(rows, headings, notes), timing
