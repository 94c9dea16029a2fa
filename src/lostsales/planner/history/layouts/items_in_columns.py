"""A history with a row for each period, and a column for each item."""

import re

import numpy as np
import pandas as pd

from lostsales.planner.history.cleaning.totals import adds_up, named_totals
from lostsales.planner.history.files.header import carried_levels
from lostsales.planner.history.files.table import Table
from lostsales.planner.history.history import History, Key, period_text, require_size
from lostsales.planner.history.layouts.cellwise import SalesCells, in_order, read_sales
from lostsales.planner.history.layouts.dated import Dated
from lostsales.planner.history.layouts.long import items_of, measure_of
from lostsales.planner.history.options import Reading
from lostsales.planner.history.roles.columns import SAMPLE, Column, listing, repeats
from lostsales.planner.history.roles.keys import DatedKeys, given_key
from lostsales.planner.history.roles.promotions import Promotions
from lostsales.planner.history.roles.units import UnitsTest, is_serial
from lostsales.planner.history.time.periods import unwrapped
from lostsales.planner.history.vocabulary import MEASURES, Role, is_total, role_of, words
from lostsales.support import checks
from lostsales.support.errors import InputError

_FILLERS = (
    "unit",
    "list",
    "net",
    "sales",
    "units",
    "of",
    "is",
    "sum",
    "name",
    "no",
    "number",
    "id",
)
_NO_ITEMS = (Role.OTHER, Role.MONEY, Role.CALENDAR, Role.DOCUMENT, Role.PARTY, Role.STATUS)
_COUNTER = re.compile(r"#|id|t|n|trend|(row|time) ?(index|id)?", re.IGNORECASE)


def item_columns(dated: Dated) -> list[Column]:
    """The columns that may each be an item. Where periods repeat, one may number the receipts."""
    columns = list(filter(_may_be_an_item, dated.spare))
    if not repeats(dated.slots):
        return columns
    return [c for c in columns if not is_serial(measure_of(c), dated.slots[:SAMPLE])]


def _may_be_an_item(column: Column) -> bool:
    """ "Price" is no item, but "Total Care 50ml" may well be one."""
    name = words(column.name)
    plain = [word for word in name.split() if word not in _FILLERS]
    described = bool(plain) and all(role_of(word) in _NO_ITEMS for word in plain)
    counts = _COUNTER.fullmatch(column.name) and (np.diff(column.rough_numbers) == 1).all()
    attribute = described or (column.role in (Role.CALENDAR, Role.DOCUMENT) and len(plain) < 3)
    return column.is_numeric and bool(name) and not (attribute or counts or is_total(column.name))


def read_items_in_columns(dated: Dated, reading: Reading, flags: bool) -> History:
    """Rows of one period are summed if they are its hours, or kept apart by a key."""
    rows, notes, table = dated.rows, list(dated.notes), dated.rows.columns[-1].table
    key = _key(dated, reading, notes)
    columns = [c for c in item_columns(dated) if c.place not in {part.place for part in key}]
    names = _units_by_name(table, columns, dated, reading)
    if not names:
        raise InputError("no column holds numbers of units; check the file, or give --layout")
    groups, group = items_of(key, len(rows), notes)
    when = (
        unwrapped(dated.when, group)
        if key
        else dated.when
        if dated.has_times
        else in_order(dated.when)
    )
    at, periods = pd.factorize(when, sort=True)
    periods = periods.rename(when.name)
    if not dated.has_times and (twice := pd.Index(group * len(periods) + at).duplicated()).any():
        raise InputError(
            f"the period {period_text(when[twice.argmax()])!r} appears twice; keep one, or give "
            "--layout long"
        )
    require_size(len(names) * len(groups), len(periods))

    columns = list(names)
    cells = np.array([column.cells for column in columns], object)
    rough = np.nan_to_num(table.numbers(cells, flags, roughly=True), posinf=0)
    titles = Column(table, -1, "", np.array(["/".join(names[c]) for c in columns], object))
    kept = ~named_totals([titles], rough)
    has_totals = _has_totals(dated, columns, kept, rough)
    columns, cells = [c for c, keep in zip(columns, kept, strict=True) if keep], cells[kept]
    labels = [period_text(period) for period in when]
    keys = [names[column] for column in columns]
    sales_cells = SalesCells(cells, keys, labels, has_totals)
    by_row, problems = read_sales(table, sales_cells, reading, flags, notes)

    sums = np.zeros((len(groups), len(periods), len(columns)))
    np.add.at(sums, (group, at), by_row.T)
    sales = sums.transpose(0, 2, 1).reshape(-1, len(periods))
    problems = {g * len(keys) + k: why for g in range(len(groups)) for k, why in problems.items()}
    keys = [(*(parts if key else ()), *name) for parts in groups for name in keys]
    key_names = [*(column.name for column in key), *[""] * (len(keys[0]) - len(key) - 1), "item"]
    used = [*dated.used, *(column.place for column in (*key, *columns))]
    notes.insert(0, "items in columns" + (f", by {listing(key)}" if key else ""))
    found = History(keys, key_names, periods, sales, table, None, problems, notes, used)
    if dated.promoted:  # a row's mark is for all of its items
        of_groups, count = dated.promoted.of_items(key, group, when), len(columns)
        items = (count * of_groups.items[:, None] + np.arange(count)).ravel()
        found.promotions = Promotions(items, of_groups.when.repeat(count))
    return found


def _key(dated: Dated, reading: Reading, notes: list[str]) -> list[Column]:
    """Columns such as a store's name, where periods repeat."""
    if not repeats(dated.slots):
        return []
    labels = [c for c in dated.spare if not c.is_numeric or c.role is Role.PLACE]
    given = given_key(dated.rows, reading)
    return DatedKeys(labels, dated.slots, notes).best() if given is None else given


def _units_by_name(
    table: Table, columns: list[Column], dated: Dated, reading: Reading
) -> dict[Column, Key]:
    """Each item's column and name, where a header may also give its revenue or its stock."""
    levels = np.array(carried_levels(table.levels), object)
    parts = {column: [part for part in levels[:, column.place] if part] for column in columns}
    said = {part for names in parts.values() for part in names}
    measures = {part for part in said if _is_a_measure(part)} if len(levels) > 1 else set()
    if measures:
        units = [m for m in measures if role_of(m) is Role.UNITS]
        units = units or [m for m in measures if role_of(m) is Role.SALES]
        if reading.quantity_column is not None or len(units) != 1:
            units = [checks.one_of("--quantity-column", reading.quantity_column, sorted(measures))]
        parts = {
            column: [part for part in names if part not in measures] or names
            for column, names in parts.items()
            if units[0] in names or measures.isdisjoint(names)
        }
    elif bare := [c for c in columns if _is_a_measure(c.name)]:
        if len(bare) == len(columns) > 1:  # one item's units, beside its revenue
            found = {measure_of(column): column for column in bare}
            slots = dated.slots[:SAMPLE]
            chosen = UnitsTest(list(found), 0 * slots, slots).choose(or_rows=False)
            parts = {column: [column.name] for m, column in found.items() if m is chosen}
    elif any(column.role is Role.UNITS for column in columns):  # "Bolt qty" and "Bolt value"
        parts = {c: names for c, names in parts.items() if c.role not in MEASURES[1:]}
    shared = set.intersection(*map(set, parts.values())) if len(parts) > 1 else set()
    names = {c: [part for part in said if part not in shared] or said for c, said in parts.items()}
    names = {c: said for c, said in names.items() if not any(map(is_total, said))}
    depth = max(map(len, names.values()), default=0)
    return {column: (*[""] * (depth - len(said)), *said) for column, said in names.items()}


def _is_a_measure(name: str) -> bool:
    plain = [word for word in words(name).split() if word not in ("sum", "of", "total", "net")]
    return bool(plain) and all(role_of(word) in (*MEASURES, Role.OTHER) for word in plain)


def _has_totals(dated: Dated, columns: list[Column], kept: np.ndarray, sales: np.ndarray) -> bool:
    """Whether a column or a row of totals agrees with the items."""
    table = columns[0].table
    sums = [c.cells for c in dated.rows.columns if is_total(c.name) and c.is_numeric]
    across = [np.nan_to_num(table.numbers(cells, roughly=True), posinf=0) for cells in sums]
    cells = np.array([dated.totals[column.place].cells for column in columns], object)[kept]
    down = np.nan_to_num(table.numbers(cells, roughly=True), posinf=0).T
    return any(adds_up(sales[kept], total) for total in across) or any(
        adds_up(sales[kept].T, total) for total in down
    )
