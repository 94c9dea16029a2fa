"""A history with a row for each item, and a column for each period."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import (
    KEY_ROLES,
    Role,
    mentions_total,
    period_unit,
    role_of,
)
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.calendar import within_the_ends
from lostsales.planner.read.history.cleaning.filters import chosen_rows, filtered_places
from lostsales.planner.read.history.cleaning.kinds import require_only_sales_by_words
from lostsales.planner.read.history.cleaning.other_tables import lone_cells, require_one_table
from lostsales.planner.read.history.cleaning.statuses import without_voided_names
from lostsales.planner.read.history.cleaning.totals import adds_up, named_totals, outline
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.history import History, require_size
from lostsales.planner.read.history.layouts.cellwise import read_sales
from lostsales.planner.read.history.layouts.period_headers import Heading, by_measure, periods_of
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import SAMPLE, Column, Rows, listing, where
from lostsales.planner.read.history.roles.groups import carried_down, repeats
from lostsales.planner.read.history.roles.keys import given_key, key_of_rows, pinned_key
from lostsales.planner.read.history.roles.labels import filled_down, filling_note
from lostsales.planner.read.history.roles.units import UnitsTest
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

_SAMPLE_ITEMS = 50
_LEVELS = 5  # columns for groups have places from minus this up, before the table's own


def read_items_in_rows(
    table: Table, headings: list[Heading], reading: Reading, is_mask: bool
) -> History:
    """Read a table with a row for each item, and a column for each period.

    With no `headings`, the columns of numbers are periods in order.
    """
    rows, notes, pinned = Rows.of(table).without(table.ignored), list[str](), {"layout": "rows"}
    if headings:
        chosen = _headings_of_units(table, headings, reading, notes)
        if reading.quantity_column and (chosen[0].measure or len(chosen) < len(headings)):
            pinned["quantity_column"] = reading.quantity_column
        places, labels = [h.place for h in chosen], [table.names[h.place] for h in chosen]
        others = [c for c in rows.columns if c.place not in {h.place for h in headings}]
        periods = periods_of(chosen, reading.date_order, period_unit(table.names[0]))
    else:
        places = _undated_periods(rows, reading)
        labels, periods = [table.names[k] for k in places], pd.Index(range(1, len(places) + 1))
        others = [column for column in rows.columns if column.place not in places]
    if periods.has_duplicates:
        twice = labels[int(periods.duplicated().argmax())]
        raise InputError(f"the period {twice!r} appears twice; keep one, or give --layout long")
    require_size(len(rows), len(places))
    rough = table.numbers(table.body[:, places], is_mask, roughly=True)
    _require_no_second_header(rows, rough)
    sums = _columns_of_sums(others, places, np.nan_to_num(rough, posinf=0), bool(headings))
    names = [column.place for column in others if column not in sums]
    rows = Rows(rows.lines, [rows[place] for place in names] or rows.columns[:1])
    rows, has_totals = _item_rows(rows, rough, reading, is_mask, notes)
    filtered = filtered_places(rows, reading)
    unsettled = [c for c in rows.columns if not c.is_numeric and c.place not in filtered]
    require_only_sales_by_words(unsettled)
    sales = rough[np.searchsorted(table.lines, rows.lines)]
    _require_no_prices([] if is_mask else unsettled, sales)
    key = key_of_rows(rows.columns if names else [], given_key(rows, reading))
    if not key:
        raise InputError("each row is an item, so --item-column needs a column that names them")
    named = ~np.all([column.blank for column in key], axis=0)
    if not named.all():
        notes.append(f"left out as unnamed, by line: {few(rows.lines[~named].tolist())}")
    keys = list(zip(*(column.cells[named] for column in key), strict=True))
    lines = rows.lines[named].tolist()

    order = periods.argsort()
    order = order[within_the_ends(periods[order], reading)]
    cells = table.body[np.ix_(np.searchsorted(table.lines, lines), np.array(places)[order])]
    has_totals |= bool(sums) and not is_mask
    labels = [labels[k] for k in order]
    sales, problems = read_sales(table, cells, keys, labels, has_totals, reading, is_mask, notes)
    notes.insert(0, f"items in rows, named by {listing(key)}")
    used, key_names = [*places, *(c.place for c in key)], [column.name for column in key]
    notes += filling_note(key)
    found = History(keys, key_names, periods[order], sales, table, lines, problems, notes, used)
    return replace(found, pinned=pinned | pinned_key(key))


def _require_no_second_header(rows: Rows, rough: Floats) -> None:
    """A row with words in the place of all its numbers may head another table."""
    has_numbers, has_words = np.isfinite(rough).any(axis=1), np.isinf(rough).any(axis=1)
    numbers_follow = np.logical_or.accumulate(np.flip(has_numbers))[::-1]
    if (misfits := has_words & ~has_numbers & numbers_follow).any():
        require_one_table(rows, misfits, lone_cells(rows))


def _require_no_prices(labels: list[Column], rough: Floats) -> None:
    """A row of prices hardly varies, and has a number wherever the row beside it has sales."""
    cells = pd.DataFrame(np.where(np.isfinite(rough) & (rough > 0), rough, np.nan)[:SAMPLE])
    is_steady = (cells.std(axis=1) <= 0.1 * cells.mean(axis=1)) & (cells.mean(axis=1) > 1)
    covers = [(cells.notna() >= cells.shift(step).notna()).all(axis=1) for step in (1, -1)]
    is_price = (is_steady & (covers[0] | covers[1])).where(cells.count(axis=1) > 1)
    for column in labels if 0.2 <= is_price.mean() <= 0.7 else ():
        shares = is_price.astype(float).groupby(column.cells[:SAMPLE]).agg(["mean", "count"])
        for text in shares.index[
            (shares["mean"] >= 0.9) & (shares["count"] >= max(2, 0.8 * is_price.sum()))
        ]:
            raise Question(
                f"the rows of {text!r} hardly vary, like prices; say with --where whether they are "
                "sales",
                [where(column, [text], keep=False), where(column, ["*"])],
            )


def _headings_of_units(
    table: Table, headings: list[Heading], reading: Reading, notes: list[str]
) -> list[Heading]:
    """Pick the columns of units, where each period has several, such as units and value."""
    groups = by_measure(headings)
    if len(groups) == 1:
        ((name, only),) = groups.items()
        if role_of(name) is Role.MONEY and reading.quantity_column is None:
            raise InputError(
                f"its numbers are {name!r}, which is money; export the units sold, or give "
                f"--quantity-column {name!r} if they are units"
            )
        if name and reading.quantity_column:
            checks.one_of("measure", str(reading.quantity_column).casefold(), [name.casefold()])
        return only
    width = min(map(len, groups.values()))

    def measure(name: str) -> Column:
        cells = table.body[:_SAMPLE_ITEMS, [heading.place for heading in groups[name][:width]]]
        return Column(table, -1, name or "unnamed", cells.ravel())

    measures = {measure(name): name for name in groups}
    test = UnitsTest(list(measures), *np.divmod(np.arange(len(next(iter(measures)).cells)), width))
    if reading.quantity_column is None:
        chosen = test.choose(or_rows=False)
    else:
        by_name = {found.name.casefold(): found for found in measures}
        chosen = by_name[checks.one_of("measure", str(reading.quantity_column).casefold(), by_name)]
        test.check(chosen, or_rows=False)
    assert chosen
    notes.append(f"units are in the columns of {chosen.name!r}")
    return groups[measures[chosen]]


def _undated_periods(rows: Rows, reading: Reading) -> list[int]:
    *upper, lowest = rows.table.levels.tolist() or [[]]
    if upper and 2 <= len(set(lowest[-6:])) <= 3 < len(lowest) // 2:
        raise InputError(
            f"its measures {few(list(dict.fromkeys(lowest[-6:])))} repeat under labels such as "
            f"{few([cell for cell in upper[-1] if cell][-1:])}, which are no periods; write those "
            "like 2024-01"
        )
    key = given_key(rows, reading) or key_of_rows(
        [c for c in rows.columns if not c.is_numeric or c.role or c is rows.columns[0]]
    )
    places = [
        column.place
        for column in rows.columns
        if column.is_numeric
        and column.place not in {part.place for part in key}
        and column.role in (None, Role.UNITS, Role.SALES, Role.CALENDAR)
        and not mentions_total(column.name)
    ]
    if not places:
        raise InputError("no column holds numbers of units; check the file, or give --layout")
    return places


def _columns_of_sums(
    others: list[Column], places: list[int], sales: Floats, headed: bool
) -> list[Column]:
    """The columns that sum periods. Stops at one that seems to be a period with a faulty header."""

    def shape(name: str) -> str:
        return re.sub(r"[^\W\d]+\.?", "a", re.sub(r"\d+", "9", name))

    table = others[0].table if others else None
    shapes = {shape(table.names[k]) for k in places} - {"a"} if table else set()
    sums, start = [], 0
    for column in others:
        if not column.is_numeric or not column.sample:
            continue
        total = np.nan_to_num(column.numbers)
        end = int(np.searchsorted(places, column.place))
        sample = sales[: len(total)].T
        firsts = {start, 0, *(end - span for span in (3, 12, 13, 52) if span <= end)}
        telling = np.count_nonzero(total) > 1 or mentions_total(column.name)
        spans = [sample, *(sample[k:end] for k in firsts if end - k > 1)]
        if telling and any(adds_up(span, total) for span in spans):
            sums.append(column)
            start = end
            continue
        among = 0 < end < len(places) or shape(column.name) in shapes or (end and not column.name)
        described = column.role not in (None, Role.CALENDAR) or mentions_total(column.name)
        coarser = re.search(r"(?<![a-z])(q|qtr|h) ?[1-4](?!\d)|^\d{4}$", column.name.lower())
        described |= column.place in column.table.of_stock
        if headed and among and not described and not coarser:
            raise InputError(
                f"the column {column} lies among the periods but its header is not one; write it "
                "like the others, or remove the column"
            )
    return sums


def _item_rows(
    rows: Rows, rough: Floats, reading: Reading, is_mask: bool, notes: list[str]
) -> tuple[Rows, bool]:
    """The rows that are items, with their labels complete, and whether totals agree with them."""
    all_lines, sales = rows.lines, np.nan_to_num(rough, posinf=0)

    def of(some: Rows, values: Any = sales) -> Any:
        return values[np.searchsorted(all_lines, some.lines)]

    def labels() -> list[Column]:
        found = [c for c in rows.columns if not c.is_numeric or c.role in KEY_ROLES]
        return [c for c in rows.columns if c in found or c is rows.columns[0]]

    is_unnamed = np.all([column.blank for column in labels()], axis=0)
    totals = named_totals(labels(), sales) | (is_unnamed & sales.any(axis=1))
    if totals.all():
        raise InputError("no item is left once totals and unnamed rows are set aside")
    rows = rows.keeping(~totals)
    rows = filled_down(rows, labels(), dated=False)
    rows = _under_headings(rows, np.isnan(of(rows, rough)).all(axis=1), labels())
    rows = rows.keeping(chosen_rows(rows, reading, notes))
    grand = sales[totals][-1] if totals.any() else None
    with_subtotals = len(rows)
    if not is_mask:
        rows = _without_subtotals(rows, of(rows), grand, labels())
    if len(rows) < len(all_lines):
        aside = np.setdiff1d(all_lines, rows.lines).tolist()
        notes.append(f"left out as totals, headings or other measures, by line: {few(aside)}")
    agrees = any(adds_up(of(rows), total) for total in sales[totals][-3:])
    agrees = agrees or len(rows) < with_subtotals or adds_up(of(rows), sales[totals].sum(axis=0))
    return without_voided_names(rows, reading, notes), agrees


def _without_subtotals(
    rows: Rows, sales: Floats, grand: Floats | None, labels: list[Column]
) -> Rows:
    """Rows that sum the group below them, or the group above, whatever they are called."""
    for direction in (1, -1):
        if (found := outline(sales[::direction], grand)) is None:
            continue
        depths = np.array(found[::direction])
        levels = range(depths.max())
        outer = [_label_of_group(labels, depths == k, direction, k - _LEVELS) for k in levels]
        return _with_groups(rows, outer, depths == depths.max(), labels)
    return rows


def _under_headings(rows: Rows, no_numbers: Any, labels: list[Column]) -> Rows:
    """Rows with a label and no number head a group, if the rows below them need that."""
    if not no_numbers[0] or no_numbers[-1] or not repeats(*(c.codes[~no_numbers] for c in labels)):
        return rows
    return _with_groups(rows, [_label_of_group(labels, no_numbers, 1, -1)], ~no_numbers, labels)


def _label_of_group(labels: list[Column], heads: Any, direction: int, place: int) -> Column:
    """A new column, with the name of the group that each row is in."""
    column = next((c for c in labels if not c.blank[heads].all()), labels[0])
    cells = carried_down(column.cells[::direction], heads[::direction])[::direction]
    name = "group" if place == -1 else f"group {place + _LEVELS + 1}"
    return Column(column.table, place, name, cells)


def _with_groups(rows: Rows, outer: list[Column], is_item: Any, labels: list[Column]) -> Rows:
    """The items' rows, with their groups' names if the items' own do not tell them apart."""
    needed = repeats(*(column.codes[is_item] for column in labels)) > 0
    return Rows(rows.lines, [*(outer if needed else []), *rows.columns]).keeping(is_item)
