"""Where a table has its periods, and so which of the three layouts it is in."""

import re

import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, Role, mentions_total, role_of
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.totals import totals_among_sales
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.layouts.dated import Dated, dated_rows
from lostsales.planner.read.history.layouts.items_in_columns import (
    item_columns,
    read_items_in_columns,
)
from lostsales.planner.read.history.layouts.items_in_rows import read_items_in_rows
from lostsales.planner.read.history.layouts.long import read_long
from lostsales.planner.read.history.layouts.period_headers import Heading, by_measure, find_headings
from lostsales.planner.read.history.question import NoHistory, Question
from lostsales.planner.read.history.roles.columns import SAMPLE, Column, Rows, listing, repeats
from lostsales.planner.read.history.roles.dated_keys import DatedKeys
from lostsales.planner.read.history.roles.derived import follows_a_label, product_among
from lostsales.planner.read.history.roles.keys import KEY_ROLES
from lostsales.planner.read.history.roles.promotions import promotion_column
from lostsales.planner.read.history.roles.timing import (
    Timing,
    find_timing,
    holds_dates,
    may_hold_serial_dates,
)
from lostsales.planner.read.history.roles.units import UnitsTest, measure_of

_MOST_MEASURES = 5  # columns of numbers, such as a price, the units and their product


def read_table(table: Table, reading: Reading, is_mask: bool) -> History:
    """The history in a table, or if it `is_mask`, when each item was in stock."""
    rows = Rows.of(table).without(table.ignored)
    if reading.promotion is not None:
        rows = rows.without({promotion_column(table, reading.promotion)})
    headings: list[Heading] = []
    # Other languages take time to load, so they wait until English leaves a doubt.
    for foreign in (False, True):
        if reading.layout in (None, "rows") and reading.date_column is None:
            headings = find_headings(table, foreign)
        if _are_dates(headings, rows) and (foreign or _is_unbroken(headings, rows)):
            return read_items_in_rows(table, headings, reading, is_mask)
        if reading.layout != "rows" and not _are_dates(headings, rows):
            if timing := find_timing(rows, reading, foreign):
                return _read_dated(rows, timing, reading, is_mask)
            if len(headings) > 2 and _is_unbroken(headings, rows):
                break
    if headings or reading.layout == "rows":
        return read_items_in_rows(table, headings, reading, is_mask)
    if reading.layout == "columns":
        return read_items_in_columns(_in_order(rows), reading, is_mask)
    raise NoHistory(
        f"no dates or periods were found in or under {listing(rows.columns)};"
        " give --date-column NAME, or for periods that are simply in order, --layout",
        [
            {"date_column": column.handle}
            for column in rows.columns[:10]
            if may_hold_serial_dates(column)
        ]
        + ([] if reading.layout else [{"layout": "rows"}, {"layout": "columns"}]),
    )


def _are_dates(headings: list[Heading], rows: Rows) -> bool:
    """Whether these headings are dates, and not the codes of items.

    Item codes such as 200101 can pass for months, so a first column of dates outranks them.
    """
    if not any(heading.is_dated for heading in headings):
        return False
    return not (all(h.label.isdecimal() for h in headings) and holds_dates(rows.columns[0]))


def _is_unbroken(headings: list[Heading], rows: Rows) -> bool:
    """Whether every other column of numbers is known to be no period."""
    places = {heading.place for heading in headings}
    if any(role_of(name) is None for name in list(by_measure(headings))[1:]):
        return False  # as where the months under each year are in another language
    others = [column for column in rows.columns[1:] if column.place not in places]
    unsure = [column for column in others if column.role in (None, *MEASURES) and column.is_numeric]
    # "Mai Qty" has a role, and is a period all the same.
    return all(
        mentions_total(c.name) or (c.role and len(c.name.split()) < 2) or _is_priced(c)
        for c in unsure
    )


def _is_priced(column: Column) -> bool:
    return column.role is Role.MONEY and bool(
        re.match("(unit |list )?(price|cost)", column.name.lower())
    )


def _in_order(rows: Rows) -> Dated:
    texts = [column for column in rows.columns if not column.is_numeric]
    totals = totals_among_sales(rows, texts, [texts[0].place], set()) if texts else rows.lines < 0
    summing = Rows(rows.lines[totals], [c.with_cells(c.cells[totals]) for c in rows.columns])
    rows = rows.keeping(~totals)
    return Dated(rows, pd.Index(range(1, len(rows) + 1)), rows.columns, [], summing, False, [])


def _read_dated(rows: Rows, timing: Timing, reading: Reading, is_mask: bool) -> History:
    dated = dated_rows(rows, timing, reading)
    if reading.layout == "columns" or not (reading.layout or _is_long(dated, reading)):
        return read_items_in_columns(dated, reading, is_mask)
    return read_long(dated, reading, is_mask)


def _is_long(dated: Dated, reading: Reading) -> bool:
    """Whether a dated table has a row for each item and date, and not a column for each item."""
    several_levels = len(dated.rows.columns[-1].table.levels) > 1
    texts = [column for column in dated.spare if not column.is_numeric]
    repeated = repeats(dated.slots) > 0
    names_a_key = any(str(name).lower() != "none" for name in reading.item_column or ())
    if names_a_key or (reading.quantity_column and (repeated or not several_levels)):
        return True
    if any(column.role in (Role.ITEM, Role.LABEL) for column in texts):
        return True
    numbers = item_columns(dated)
    roles = [column.role for column in numbers]
    has_units = any(role in MEASURES for role in roles)
    if len(numbers) <= 2 and has_units and Role.ITEM in roles:
        return True
    if len(numbers) <= _MOST_MEASURES and product_among([c for c in dated.spare if c.is_numeric]):
        return True
    keyed = DatedKeys(texts, dated.slots).has_candidates
    if not repeated:
        return keyed and len(numbers) <= 2 and (has_units or len(numbers) <= 1)
    unknown = like_sales = [c for c in numbers if c.role not in KEY_ROLES or c.role is Role.ITEM]
    if len(unknown) <= _MOST_MEASURES:  # a price, a size and a revenue are no items
        measures = {column: measure_of(column) for column in numbers}
        for label in (label for label in texts if 4 * label.count <= len(label.cells)):
            test = UnitsTest(list(measures.values()), label.codes[:SAMPLE], dated.slots[:SAMPLE])
            unknown = [
                c for c in unknown if not (follows_a_label(c, texts) or test.priced(measures[c]))
            ]
            like_sales = [
                c for c in like_sales if c in unknown and test.varies_like_sales(measures[c])
            ]
    if has_units or len(unknown) <= 1:
        return True
    hourly = any("hour" in column.name.lower() for column in dated.rows.columns)
    if dated.has_times and not keyed and (hourly or len(unknown) > 2):
        return False
    layouts = [{"layout": "long"}, {"layout": "columns"}][:: 1 if len(like_sales) == 2 else -1]
    raise Question(
        "its periods repeat, and it is not plain whether its columns of numbers are items; give "
        "--layout",
        layouts if len(like_sales) > 1 else [{"layout": "long"}],
        decides=len(like_sales) > 1,
    )
