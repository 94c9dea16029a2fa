"""A history with a row for each period, and a column for each item."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, Role, is_total, role_of, words
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.calendar import all_periods
from lostsales.planner.read.history.cleaning.kinds import require_only_sales_by_words
from lostsales.planner.read.history.cleaning.totals import adds_up, named_totals
from lostsales.planner.read.history.files.header import carried_levels
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.history import History, Key, period_text, require_size
from lostsales.planner.read.history.layouts.cellwise import in_order, read_sales
from lostsales.planner.read.history.layouts.dated import Dated
from lostsales.planner.read.history.layouts.long import items_of
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles import derived
from lostsales.planner.read.history.roles.columns import Column, listing
from lostsales.planner.read.history.roles.dated_keys import DatedKeys
from lostsales.planner.read.history.roles.groups import joined, repeats
from lostsales.planner.read.history.roles.keys import given_key, pinned_key
from lostsales.planner.read.history.roles.labels import filling_note
from lostsales.planner.read.history.roles.promotions import Promotions
from lostsales.planner.read.history.roles.timing import series_of
from lostsales.planner.read.history.roles.units import UnitsTest, is_serial
from lostsales.planner.read.history.time.periods import unwrapped
from lostsales.support import checks
from lostsales.support.errors import InputError

_FILLERS = re.compile("units?|list|net|sales|of|is|sum|name|no|number|id")
_NO_ITEMS = (Role.OTHER, Role.MONEY, Role.CALENDAR, Role.DOCUMENT, Role.PARTY, Role.STATUS)
_MOST_PRICES = 200
_COUNTER = re.compile(r"#|id|t|n|trend|(row|time) ?(index|id)?", re.IGNORECASE)


def item_columns(dated: Dated) -> list[Column]:
    """The columns that may each be an item. Where periods repeat, one may number the receipts."""
    columns, is_a_log = filter(_may_be_an_item, dated.spare), repeats(dated.slots)
    return [column for column in columns if not (is_a_log and is_serial(column, dated.slots))]


def _may_be_an_item(column: Column) -> bool:
    """ "Price" is no item, but "Total Care 50ml" may well be one."""
    name = words(column.name)
    plain = [word for word in name.split() if not _FILLERS.fullmatch(word)]
    described = bool(plain) and all(role_of(word) in _NO_ITEMS for word in plain)
    counts = _COUNTER.fullmatch(column.name) and (np.diff(column.numbers) == 1).all()
    attribute = described or (column.role in (Role.CALENDAR, Role.DOCUMENT) and len(plain) < 3)
    return column.is_numeric and bool(name) and not (attribute or counts or is_total(column.name))


def read_items_in_columns(dated: Dated, reading: Reading, is_mask: bool) -> History:
    """Read a table with a row for each period, and a column for each item.

    Rows of one period are summed if they are its hours, or kept apart by a key.
    """
    rows, notes, table = dated.rows, list(dated.notes), dated.rows.table
    texts = [column for column in dated.spare if not column.is_numeric]
    require_only_sales_by_words([c for c in texts if c.place not in dated.filtered])
    key = _key(dated, reading)
    columns = [c for c in item_columns(dated) if c.place not in {part.place for part in key}]
    columns = columns if is_mask else _underived(columns, [c for c in texts if c not in key])
    for column in columns if reading.layout is None and not is_mask else ():
        if derived.is_a_price_list(column, columns):
            raise Question(
                f"{column} hardly ever changes, like a price; give --ignore-column if it is no "
                "item, or else --layout columns",
                [{"ignore_column": [column.handle]}, {"layout": "columns"}],
            )
    names = _units_by_name(table, columns, dated, reading)
    is_measure_named = reading.quantity_column in table.levels and (
        len(names) < len(columns) or len(names) == 1 or _is_a_measure(str(reading.quantity_column))
    )
    if not names:
        raise InputError("no column holds numbers of units; check the file, or give --layout")
    groups, group = items_of(key, len(rows), notes)
    is_summed = dated.has_times or (not key and bool(reading.item_column))
    when = (
        unwrapped(dated.when, series_of(dated.when, group, texts))
        if key or is_summed
        else in_order(dated.when)
    )
    at, periods = pd.factorize(when, sort=True)
    periods = periods.rename(when.name)
    if (twice := pd.Index(group * len(periods) + at).duplicated()).any():
        if not is_summed:
            raise InputError(
                f"the period {period_text(when[twice.argmax()])!r} appears twice; keep one, or "
                "give --layout long, or --item-column none to add its rows up"
            )
        if not _are_hours(dated):  # each row is an order: what it does not name, it did not buy
            periods, at = all_periods(when, reading.period)
            reading = replace(reading, blank=reading.blank or "zero")
    require_size(len(names) * len(groups), len(periods))

    columns = list(names)
    cells = np.array([column.cells for column in columns], object)
    rough = np.nan_to_num(table.numbers(cells, is_mask, roughly=True), posinf=0)
    titles = Column(table, -1, "", np.array(["/".join(names[c]) for c in columns], object))
    kept = ~named_totals([titles], rough)
    columns, cells = [c for c, keep in zip(columns, kept, strict=True) if keep], cells[kept]
    has_totals = _has_totals(dated, columns, rough[kept])
    labels = [period_text(period) for period in when]
    keys = [names[column] for column in columns]
    by_row, problems = read_sales(table, cells, keys, labels, has_totals, reading, is_mask, notes)

    sums = np.zeros((len(groups), len(periods), len(columns)))
    np.add.at(sums, (group, at), by_row.T)
    sales = sums.transpose(0, 2, 1).reshape(-1, len(periods))
    problems = {g * len(keys) + k: why for g in range(len(groups)) for k, why in problems.items()}
    keys = [(*(parts if key else ()), *name) for parts in groups for name in keys]
    key_names = [*(column.name for column in key), *[""] * (len(keys[0]) - len(key) - 1), "item"]
    used = [*dated.used, *(column.place for column in (*key, *columns))]
    notes.insert(0, "items in columns" + (f", by {listing(key)}" if key else ""))
    notes += filling_note(key)
    found = History(keys, key_names, periods, sales, table, None, problems, notes, used)
    found.pinned = {
        "layout": "columns",
        **(pinned_key(key) if twice.any() or key else {}),
        **dated.pinned,
        **({"quantity_column": reading.quantity_column} if is_measure_named else {}),
    }
    if dated.promoted:  # a row's mark is for all of its items
        of_groups, count = dated.promoted.of_items(key, group, when), len(columns)
        items = (count * of_groups.items[:, None] + np.arange(count)).ravel()
        found.promotions = Promotions(items, of_groups.when.repeat(count))
    return found


def _underived(columns: list[Column], labels: list[Column]) -> list[Column]:
    """The columns that follow from no others."""
    priced = [column for column in columns if column.role is not None][:_MOST_PRICES]
    money = {c for c in priced if derived.is_money_of_another(c, columns)}
    kept = [c for c in columns if c not in money and not derived.follows_a_label(c, labels)]
    takings = derived.weighted_sum_among(columns)
    return [column for column in kept if column is not takings] or columns


def _are_hours(dated: Dated) -> bool:
    """Whether the rows of a day are its hours, so that most days have as many."""
    rows = np.bincount(dated.slots)
    return dated.names_hours or (rows.max() >= 6 and (rows == rows.max()).mean() >= 0.8)


def _key(dated: Dated, reading: Reading) -> list[Column]:
    """Columns such as a store's name, where periods repeat."""
    given = given_key(dated.rows, reading)
    if given is not None or not repeats(dated.slots):
        return given or []
    labels = [c for c in dated.spare if not c.is_numeric or c.role is Role.PLACE]
    key = DatedKeys(labels, dated.slots).best()
    if all(column.role is Role.PLACE for column in key):
        return key
    # A store has one row a period from its first to its last. An order's area comes and goes.
    group = joined(*(column.codes for column in key))
    at = pd.Series(dated.slots).groupby(group)
    is_full = at.nunique().sum() >= 0.8 * (at.max() - at.min() + 1).sum()
    if is_full and (_are_hours(dated) or not repeats(group, dated.slots)):
        return key
    raise Question(
        f"its rows seem to be single orders, so {listing(key)} may be no part of an item's key; "
        "say which with --item-column",
        [pinned_key([]), pinned_key(key)],
    )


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
            chosen = next((c for c in bare if c.handle == reading.quantity_column), None)
            chosen = chosen or UnitsTest(bare, 0 * dated.slots, dated.slots).choose(or_rows=False)
            parts = {chosen: [chosen.name]} if chosen else {}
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


def _has_totals(dated: Dated, columns: list[Column], sales: np.ndarray) -> bool:
    """Whether a column or a row of totals agrees with the items' columns, which hold `sales`."""
    across = [c.amounts for c in dated.rows.columns if is_total(c.name) and c.is_numeric]
    down = np.array([dated.totals[column.place].amounts for column in columns]).T
    return any(adds_up(sales, one) for one in across) or any(adds_up(sales.T, one) for one in down)
