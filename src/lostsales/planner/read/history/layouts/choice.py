"""Where a table has its periods, and so which of the three layouts it is in."""

import re

import pandas as pd

from lostsales.planner.language.vocabulary import KEY_ROLES, MEASURES, Role, mentions_total, role_of
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.totals import totals_among_sales
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.layouts import items_in_columns, items_in_rows, long
from lostsales.planner.read.history.layouts.dated import Dated, dated_rows
from lostsales.planner.read.history.layouts.period_headers import Heading, by_measure, find_headings
from lostsales.planner.read.history.question import NoHistory, Question
from lostsales.planner.read.history.roles import timing
from lostsales.planner.read.history.roles.columns import Rows, listing
from lostsales.planner.read.history.roles.dated_keys import DatedKeys
from lostsales.planner.read.history.roles.derived import follows_a_label, product_among
from lostsales.planner.read.history.roles.groups import repeats
from lostsales.planner.read.history.roles.promotions import promotion_column
from lostsales.planner.read.history.roles.units import UnitsTest
from lostsales.support.errors import InputError

_MOST_MEASURES = 5  # columns of numbers, such as a price, the units and their product
_WHICH_LAYOUT = "its periods repeat, so its columns of numbers may be no items; give --layout"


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
            return items_in_rows.read_items_in_rows(table, headings, reading, is_mask)
        if reading.layout != "rows" and not _are_dates(headings, rows):
            if found := timing.find_timing(rows, reading, foreign):
                return _read_dated(dated_rows(rows, found, reading), reading, is_mask)
            if len(headings) > 2 and _is_unbroken(headings, rows):
                break
    if headings or reading.layout == "rows":
        return items_in_rows.read_items_in_rows(table, headings, reading, is_mask)
    if reading.layout == "columns":
        return items_in_columns.read_items_in_columns(_in_order(rows), reading, is_mask)
    raise NoHistory(
        f"no dates or periods were found in or under {listing(rows.columns)};"
        " give --date-column NAME, or for periods that are simply in order, --layout",
        [{"date_column": c.handle} for c in rows.columns[:10] if timing.may_hold_serial_dates(c)]
        + ([] if reading.layout else [{"layout": "rows"}, {"layout": "columns"}]),
    )


def _are_dates(headings: list[Heading], rows: Rows) -> bool:
    """Whether these headings are dates, and not the codes of items.

    Item codes such as 200101 can pass for months, so a first column of dates outranks them.
    """
    if not any(heading.is_dated for heading in headings):
        return False
    return not (all(h.label.isdecimal() for h in headings) and timing.holds_dates(rows.columns[0]))


def _is_unbroken(headings: list[Heading], rows: Rows) -> bool:
    """Whether every other column of numbers is known to be no period."""
    places = {heading.place for heading in headings}
    if any(role_of(name) is None for name in list(by_measure(headings))[1:]):
        return False  # as where the months under each year are in another language
    others = [column for column in rows.columns[1:] if column.place not in places]
    unsure = [column for column in others if column.role in (None, *MEASURES) and column.is_numeric]
    # "Mai Qty" has a role, and is a period all the same.
    unsure = [c for c in unsure if not re.match("(unit |list )?(price|cost)", c.name.lower())]
    return all(mentions_total(c.name) or (c.role and len(c.name.split()) < 2) for c in unsure)


def _in_order(rows: Rows) -> Dated:
    texts = [column for column in rows.columns if not column.is_numeric]
    totals = totals_among_sales(rows, texts, [texts[0].place], set()) if texts else rows.lines < 0
    summing, rows = rows.keeping(totals), rows.keeping(~totals)
    return Dated(rows, pd.Index(range(1, len(rows) + 1)), rows.columns, [], summing, False, [])


def _read_dated(dated: Dated, reading: Reading, is_mask: bool) -> History:
    """Where both layouts are possible, take the one that alone can be read, or else ask."""
    layouts = [reading.layout] if reading.layout else _possible_layouts(dated, reading)
    found: list[History | InputError] = []
    for layout in layouts:
        try:
            read = items_in_columns.read_items_in_columns if layout == "columns" else long.read_long
            found.append(read(dated, reading, is_mask))
        except InputError as error:
            found += [error] * (len(layouts) == 1 or isinstance(error, Question))
    if len(found) != 1:
        raise Question(_WHICH_LAYOUT, [{"layout": layout} for layout in layouts])
    if isinstance(found[0], InputError):
        raise found[0]
    return found[0]


def _possible_layouts(dated: Dated, reading: Reading) -> list[str]:
    """A dated table has a row for each item and date ("long"), or a column for each item."""
    several_levels = len(dated.rows.table.levels) > 1
    texts = [column for column in dated.spare if not column.is_numeric]
    repeated = repeats(dated.slots) > 0
    names_a_key = any(str(name).lower() != "none" for name in reading.item_column or ())
    if names_a_key or (reading.quantity_column and (repeated or not several_levels)):
        return ["long"]
    if any(column.role in (Role.ITEM, Role.LABEL) for column in texts):
        return ["long"]
    numbers = items_in_columns.item_columns(dated)
    roles = [column.role for column in numbers]
    has_units = any(role in MEASURES for role in roles)
    if len(numbers) <= 2 and has_units and Role.ITEM in roles:
        return ["long"]
    if len(numbers) <= _MOST_MEASURES and product_among([c for c in dated.spare if c.is_numeric]):
        return ["long"]
    keyed = DatedKeys(texts, dated.slots).has_candidates
    if not repeated:
        return ["long" if keyed and len(numbers) <= 1 + has_units else "columns"]
    unknown = like_sales = [c for c in numbers if c.role not in KEY_ROLES or c.role is Role.ITEM]
    if len(unknown) <= _MOST_MEASURES:  # a price, a size and a revenue are no items
        for label in (label for label in texts if 4 * label.count <= len(label.cells)):
            test = UnitsTest(numbers, label.codes, dated.slots)
            unknown = [c for c in unknown if not (follows_a_label(c, texts) or test.priced(c))]
            like_sales = [c for c in like_sales if c in unknown and test.varies_like_sales(c)]
    if has_units or len(unknown) <= 1:
        return ["long"]
    if dated.has_times and not keyed and (dated.names_hours or len(unknown) > 2):
        return ["columns"]
    if len(like_sales) <= 1:
        raise Question(_WHICH_LAYOUT, [{"layout": "long"}])
    return ["long", "columns"] if len(like_sales) == 2 else ["columns", "long"]
