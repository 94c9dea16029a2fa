"""A history with a row for each item and date, or for each sale."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning import kinds, returns, unit_sizes
from lostsales.planner.read.history.cleaning.blanks import EMPTY, settle_blanks
from lostsales.planner.read.history.cleaning.calendar import all_periods, require_no_stray
from lostsales.planner.read.history.cleaning.in_stock import as_shares
from lostsales.planner.read.history.cleaning.last_periods import coming_note
from lostsales.planner.read.history.cleaning.statuses import Statuses
from lostsales.planner.read.history.history import History, Key, require_size
from lostsales.planner.read.history.layouts.dated import Dated
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, listing
from lostsales.planner.read.history.roles.dated_keys import DatedKeys
from lostsales.planner.read.history.roles.derived import is_a_band
from lostsales.planner.read.history.roles.groups import joined, repeats
from lostsales.planner.read.history.roles.keys import given_key, pinned_key
from lostsales.planner.read.history.roles.labels import filling_note
from lostsales.planner.read.history.roles.timing import series_of
from lostsales.planner.read.history.roles.units import UnitsTest
from lostsales.planner.read.history.time.periods import unwrapped
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


def read_long(dated: Dated, reading: Reading, is_mask: bool) -> History:
    """Read a table with a row for each sale, or for each item and period.

    Rows of one item and period are summed.
    """
    rows, notes = dated.rows, list(dated.notes)
    if not is_mask:
        kinds.require_no_from_and_to(dated.spare, dated.filtered)
    statuses = Statuses(len(rows), [] if is_mask else dated.spare, dated.filtered)
    given = _given_quantity(dated, reading)
    spare = [c for c in dated.spare if c not in statuses.columns and c is not given]
    of_units = [*filter(unit_sizes.holds_units, spare), *unit_sizes.factor_columns(spare)]
    keyable = [column for column in spare if not (kinds.names_kinds(column) or column in of_units)]
    chooser, key = DatedKeys(keyable, dated.slots, given), given_key(rows, reading)
    key = chooser.best() if key is None else chooser.checked(key)
    empty = [column for column in spare if column.role is Role.ITEM and not column.count]
    if empty and not key and not reading.item_column and repeats(dated.slots):
        raise InputError(f"{listing(empty)} is empty; fill it, or give --item-column none")
    keys, item = items_of(key, len(rows), notes)
    statuses.require_known(item)
    spare = [column for column in spare if column.place not in {part.place for part in key}]
    measures = [column for column in spare if not (column.is_numeric and column in of_units)]
    quantity = (
        _column_of_stock(measures) if is_mask else _quantity(dated, measures, given, item, reading)
    )
    notes.insert(0, f"units are in {quantity}" if quantity else "each row is one unit")

    when = unwrapped(dated.when, series_of(dated.when, item, spare))
    promotions = dated.promoted and dated.promoted.of_items(key, item, when)
    table = rows.table
    units = table.numbers(quantity.cells, is_mask) if quantity else np.ones(len(rows))
    taken = {column.place for column in (*key, quantity) if column}
    spare = [column for column in dated.spare if column.place not in taken]
    if quantity and _has_a_counterpart(units, spare):
        units = np.nan_to_num(units, posinf=np.inf)
    coming = _are_still_to_come(when, units, reading) & (not is_mask)
    if coming.any():
        notes.append(coming_note(coming.sum(), "row"))
        # They are not summed, and must not lengthen the calendar.
        when = when.where(~coming, when[~coming].max())
    require_no_stray(when, rows.lines, reading)
    periods, at = all_periods(when, reading.period)
    require_size(len(keys), len(periods))
    problems = _unreadable(quantity, np.isinf(units), item, rows.lines) if quantity else {}
    units[np.isinf(units)] = np.nan
    if not is_mask:
        sizes = unit_sizes.sizes_of_units(rows, spare, reading.unit_size or [])
        net = _net_units(units * sizes[0], item, at, statuses, reading, notes)
        is_signed = reading.sales_sign == "negative"
        outward = units < 0 if is_signed else kinds.stock_went_down(spare, item, units)
        numbers = [c for c in (*spare, quantity) if c and c.is_numeric]
        unsettled = [c for c in spare if c.place not in dated.filtered and c not in of_units]
        unsettled = [c for c in unsettled if kinds.names_kinds(c) or not is_a_band(c, numbers)]
        kinds.require_only_sales(unsettled, kinds.Movements(item, at, np.nan_to_num(net), outward))
        if reading.sales_sign is None:
            returns.require_positive_sales(net)
        unit_sizes.require_one_unit(spare, key, item, np.where(net == 0, np.nan, units), sizes)
        units = net
    cells, shape = (item * len(periods) + at)[~coming], (len(keys), len(periods))
    units = as_shares(units) if is_mask else units
    sales = _summed(units[~coming], cells, shape, reading, is_mask, notes)
    if not is_mask and quantity and np.isnan(units).any():
        blank = np.zeros(sales.shape, bool)
        blank.flat[cells] = np.isin(quantity.cells[~coming], EMPTY)
        observed = settle_blanks(sales, blank & np.isnan(sales), reading.blank, False, notes)
        sales = np.where(blank, observed, sales)
    latest = np.zeros(len(keys), int)
    by_date = np.argsort(np.where(coming, -1, at), kind="stable")
    latest[item[by_date]] = rows.lines[by_date]
    used = [*dated.used, *taken]
    notes.insert(0, "a row for each item and date" + (f", named by {listing(key)}" if key else ""))
    key_names = [column.name for column in key] or ["item"]
    notes += filling_note(key)
    found = History(keys, key_names, periods, sales, table, latest.tolist(), problems, notes, used)
    pinned = {"layout": "long", **pinned_key(key), **dated.pinned}
    pinned["quantity_column"] = quantity.handle if quantity else "none"
    return replace(found, promotions=promotions, warnings=chooser.warnings, pinned=pinned)


def _unreadable(quantity: Column, wrong: Mask, item: Ints, lines: Ints) -> dict[int, str]:
    """For each item that has one, its first quantity that is no number."""
    problems: dict[int, str] = {}
    for row in np.flatnonzero(wrong):
        cell = checks.shown(quantity.cells[row])
        if re.fullmatch(r"\d+( ?[,;+] ?\d+)+", quantity.cells[row]):
            raise InputError(
                f"line {lines[row]} lists several quantities, {cell}; give each item a row"
            )
        problems.setdefault(int(item[row]), f"{cell} on line {lines[row]} is not a number")
    return problems


def _has_a_counterpart(units: Floats, spare: list[Column]) -> bool:
    """Whether another column is filled just where the units are blank, as "In" is beside "Out"."""
    blank = np.isnan(units)
    others = [c for c in spare if c.is_numeric and c.sample] if blank.any() else []
    return any(
        (column.blank != blank).mean() >= 0.98
        and (~column.blank & blank).sum() >= 0.9 * blank.sum()
        for column in others
    )


def _are_still_to_come(when: pd.Index, units: Floats, reading: Reading) -> Mask:
    """The rows after the last quantity. Blanks that are said to be zeros are judged later."""
    has_quantity = ~np.isnan(units)
    if not has_quantity.any() or (reading.blank == "zero" and reading.promotion is None):
        return has_quantity & False
    return np.asarray(when > when[has_quantity].max())


def items_of(key: list[Column], count: int, notes: list[str]) -> tuple[list[Key], Ints]:
    """Each item's key, and each row's item."""
    if not key:
        return [("item",)], np.zeros(count, int)
    item = joined(*(column.codes for column in key))
    first = np.flatnonzero(~pd.Index(item).duplicated())
    if merged := sum(len(column.texts) - int(column.codes.max()) - 1 for column in key):
        notes.append(f"merged {counted(merged, 'name')} with others in another letter case")
    return list(zip(*(column.cells[first] for column in key), strict=True)), item


def _given_quantity(dated: Dated, reading: Reading) -> Column | None:
    name, table = reading.quantity_column, dated.rows.table
    counts_rows = name is None or (str(name).lower() == "none" and table.find(name) is None)
    return None if counts_rows else dated.rows.named(name)


def _quantity(
    dated: Dated, spare: list[Column], given: Column | None, item: Ints, reading: Reading
) -> Column | None:
    """The column of units; none if each row is one unit."""
    numeric = [c for c in spare if c.is_numeric and any(map(str.isdigit, "".join(c.sample[:50])))]
    test = UnitsTest([*numeric, given] if given else numeric, item, dated.slots)
    if given:
        test.check(given, or_rows=True)
        return given
    if reading.quantity_column is None:
        if chosen := test.choose(or_rows=not any(column.names_the_units for column in spare)):
            return chosen
        money = [column for column in numeric if column.role is Role.MONEY]
        full = 2 * len(item) > (item.max() + 1) * (dated.slots.max() + 1)
        if money and full and len(item) > 5 and not repeats(item, dated.slots):
            raise InputError(
                f"it has one row for each item and period, with money in {listing(money)} but no "
                "units; export the units sold, or name their column with --quantity-column"
            )
    if not reading.period:
        raise Question(
            "no column of quantities was found. If this is a till log, in which each row is one "
            "unit, give --period; otherwise give --quantity-column NAME",
            [{"period": period} for period in ("day", "week", "month")],
        )
    return None


def _column_of_stock(spare: list[Column]) -> Column:
    numeric = [column for column in spare if column.is_numeric and column.sample]
    named = [c for c in numeric if "stock" in c.name.lower() or "avail" in c.name.lower()]
    shares = [c for c in numeric if not (c.numbers > 1).any()]
    for found in (numeric, named, shares):
        if len(found) == 1:
            return found[0]
    raise InputError(
        "it is not plain which column says what was in stock; keep one, named in_stock"
    )


def _net_units(
    units: Floats, item: Ints, at: Ints, statuses: Statuses, reading: Reading, notes: list[str]
) -> Floats:
    """Each row's units, with none for a cancelled order or a sale that was reversed."""
    if reading.sales_sign == "negative":
        notes.append("negative quantities are the sales; positive ones are left out")
        return np.where(statuses.cancelled, 0, returns.as_sales(units, "negative"))
    units = np.where(statuses.returned, -np.abs(units), units)
    paired = returns.reversed_pairs(item, at, units)
    if paired.any():
        notes.append(f"{counted(paired.sum() // 2, 'sale')} left out with the row that reverses it")
    cancelled = statuses.cancelled & ~paired & ~(units < 0)
    if cancelled.any():
        rows = counted(cancelled.sum(), "row")
        notes.append(f"left out {rows} marked as cancelled (--where keeps them)")
    return np.where(paired | cancelled, 0, units)


def _summed(
    units: Floats, cells: Ints, shape: Any, reading: Reading, is_mask: bool, notes: list[str]
) -> Floats:
    """Add each row's units to its cell among items × periods, which are numbered row by row."""

    def total(weights: Any = None) -> Any:
        return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)

    rows, known = total(), total(~np.isnan(units))
    sales = total(np.nan_to_num(units)) / (np.maximum(known, 1) if is_mask else 1)
    sales[(rows > 0) & (known == 0)] = np.nan if reading.blank != "zero" or is_mask else 0
    if (rows > 1).any():
        notes.append("an item's rows in one period are added up")
    skip = is_mask or reading.absent == "skip"
    if (rows == 0).any():
        fate = "is left out" if skip else "counts as no sale (--absent skip leaves it out)"
        notes.append(f"a date with no row for an item {fate}")
    sales[(rows == 0) & skip] = np.nan
    return sales
