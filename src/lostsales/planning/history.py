"""A table, in any layout, as units sold by item and period."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales import checks
from lostsales.checks import counted
from lostsales.errors import InputError, TooLargeError
from lostsales.model.arrays import Floats
from lostsales.planning.cells import require_cells
from lostsales.planning.layout import Layout, find_layout, is_total, role
from lostsales.planning.periods import STEPS, are_dates, as_dates, period_number, spacing
from lostsales.planning.settings import Reading
from lostsales.planning.table import Table, few, words

MAX_ITEMS = 100_000
Key = tuple[str, ...]
_LAYOUTS = {
    "rows": "items in rows",
    "columns": "items in columns",
    "long": "a row for each item and date",
}


@dataclass
class History:
    """`sales[item, period]` is NaN where the period was not observed.

    Attributes:
        keys, key_names: Each item's key, and the columns that it came from.
        lines: For each item, the row of `table` that holds its attributes, if there is one.
        problems: Why an item, by number, cannot be planned.
        notes: What was read, and how.
    """

    keys: list[Key]
    key_names: list[str]
    periods: pd.Index
    sales: Floats
    table: Table
    lines: list[int] | None = None
    problems: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Each item's key as one text."""
        return ["/".join(key) for key in self.keys]


def folded(key: Key) -> Key:
    """A key as it is matched between rows and files: in any letter case."""
    return tuple(part.casefold() for part in key)


def read_history(source: Any, reading: Reading, flags: bool = False) -> History:
    """Read sales, or in-stock `flags`, which are 1 or 0."""
    table = Table(source, reading)
    layout = find_layout(table, reading, flags)
    if layout.kind != "long" and not layout.values:
        raise InputError("no column holds numbers of units; check the file, or give --layout")
    history = (_long if layout.kind == "long" else _wide)(table, layout, reading, flags)
    if not history.keys:
        raise InputError("no item is left once totals and unnamed rows are set aside")
    used = {*layout.keys, *layout.values, layout.period}
    if ignored := [k for k in range(len(table.names)) if k not in used]:
        history.notes.insert(0, f"not read as sales: {table.listing(ignored)}")
    key = f", named by {table.listing(layout.keys)}" if layout.keys else ""
    first, last = (str(period).removesuffix(" 00:00:00") for period in history.periods[[0, -1]])
    unit = history.periods.name or "period"
    summary = (
        f"{counted(len(history.keys), 'item')} over {counted(len(history.periods), str(unit))},"
        f" {first} to {last}; {_LAYOUTS[layout.kind]}{key}"
    )
    history.notes = [summary, *table.notes, *history.notes, *([] if flags else _clean(history))]
    return history


def _clean(history: History) -> list[str]:
    """Count net returns as no sale, and say what else is unusual."""
    sales = history.sales
    blanks, returns, fractions = np.isnan(sales).sum(), (sales < 0).sum(), (sales % 1 > 1e-9).sum()
    sales[sales < 0] = 0
    return [
        f"blanks: {counted(blanks, 'period')} left out as not observed; "
        f"returns: {counted(returns, 'period')} with net returns counted as no sale; "
        f"fractions: {fractions:,} kept as they are, while levels are whole units"
    ]


def _require_size(items: int, periods: int) -> None:
    if items > MAX_ITEMS:
        raise TooLargeError(f"it has {items:,} items, past the limit of {MAX_ITEMS:,}; split it")
    require_cells(items * periods)


def _read_periods(labels: list[str], reading: Reading, in_order: bool = False) -> pd.Index:
    """Dates, or numbers. Headers that are neither stand for periods `in_order`."""
    if are_dates(labels).mean() > 0.5:
        return as_dates(labels, reading.date_order)
    if reading.period:
        raise InputError(f"--period needs dates, and {labels[0]!r} is not one; leave it out")
    numbers = [period_number(label) for label in labels]
    if in_order and (None in numbers or not (np.diff(numbers) > 0).all()):  # type: ignore[arg-type]
        newest_first = None not in numbers and (np.diff(numbers) < 0).all()  # type: ignore[arg-type]
        return pd.Index(numbers if newest_first else range(1, len(labels) + 1))
    if None in numbers:
        raise InputError(
            f"{labels[numbers.index(None)]!r} is not a date or a period's number; "
            "write it like 2024-12-31, or remove its row"
        )
    return pd.Index(numbers)


def _dated_rows(table: Table, layout: Layout, notes: list[str]) -> pd.DataFrame:
    """The rows that are not totals or footnotes."""
    body, aside = table.body, pd.Series(False, table.body.index)
    for column in (layout.period, *layout.keys):
        aside |= body[column].isin([name for name in body[column].unique() if is_total(name)])
    lone = (body != "").sum(axis=1) == 1
    labels = body.loc[lone, layout.period].tolist()
    aside[lone] |= np.array(
        [
            not date and period_number(label) is None
            for label, date in zip(labels, are_dates(labels), strict=True)
        ],
        bool,
    )
    if aside.any():
        notes.append(f"left out as totals or footnotes, by line: {few(body.index[aside].tolist())}")
    body = body[~aside]
    if body.empty:
        raise InputError("no row is left once totals and footnotes are set aside")
    if (undated := body[layout.period] == "").any():
        raise InputError(f"line {undated.idxmax()} has no date; give it one, or remove the line")
    return body


def _wide(table: Table, layout: Layout, reading: Reading, flags: bool) -> History:
    notes: list[str] = []
    if layout.kind == "rows":
        body, lines = table.body, table.body.index.tolist()
        keys = list(body[layout.keys].itertuples(index=False, name=None))
        labels, cells = [table.names[k] for k in layout.values], body[layout.values].to_numpy()
    else:
        body, lines = _dated_rows(table, layout, notes), None
        keys = [(table.names[k],) for k in layout.values]
        labels, cells = body[layout.period].tolist(), body[layout.values].to_numpy().T
    _require_size(*cells.shape)
    periods, sales = _read_periods(labels, reading, in_order=True), table.numbers(cells, flags)
    if periods.has_duplicates:
        twice = labels[int(periods.duplicated().argmax())]
        raise InputError(f"the period {twice!r} appears twice; keep one, or give --layout long")
    kept = ~_totals(keys, np.nan_to_num(sales, posinf=0))
    if not kept.all():
        aside = ["/".join(key) for key, keep in zip(keys, kept, strict=True) if not keep]
        notes.append(f"left out as totals or unnamed: {few(aside)}")
    keys, cells, sales = [keys[k] for k in np.flatnonzero(kept)], cells[kept], sales[kept]
    problems = {
        item: f"{checks.shown(cells[item, at])} in period {labels[at]} is not a number"
        for item, at in np.argwhere(np.isinf(sales))[::-1].tolist()
    }
    counts = Counter(keys)
    repeated = (
        "the item appears more than once; merge its sales, or complete its key with --item-column"
    )
    problems |= {item: repeated for item, key in enumerate(keys) if counts[key] > 1}
    sales[np.isinf(sales)] = np.nan
    sales = np.nan_to_num(sales) if reading.blank == "zero" and not flags else sales
    order = periods.argsort()
    key_names = [table.names[k] for k in layout.keys] or ["item"]
    lines = lines and np.array(lines)[kept].tolist()
    history = History(
        keys, key_names, periods[order], sales[:, order], table, lines, problems, notes
    )
    return _in_periods(history, reading.period, flags)


def _totals(keys: list[Key], sales: Floats) -> Any:
    """Which rows are unnamed or totals. "Total Care" is one only if it sums the rows before it."""
    totals = np.array([not any(key) or any(map(is_total, key)) for key in keys], bool)
    start = 0
    for row, key in enumerate(keys):
        if not totals[row] and words(" ".join(key)).startswith(("total ", "subtotal ", "sum ")):
            groups = (
                sales[start:row],
                sales[:row][~totals[:row]],
                sales[row + 1 :][~totals[row + 1 :]],
            )
            totals[row] = any(len(g) > 1 and np.allclose(g.sum(axis=0), sales[row]) for g in groups)
        start = row + 1 if totals[row] else start
    return totals


def _long(table: Table, layout: Layout, reading: Reading, flags: bool) -> History:
    if not layout.values and not reading.period:
        raise InputError(
            "no column of quantities was found. If this is a till log, in which each row is one "
            "unit, give --period day, week or month; otherwise give --quantity-column NAME"
        )
    notes = [
        f"units are in {table.listing(layout.values)}" if layout.values else "each row is one unit"
    ]
    body = _dated_rows(table, layout, notes)
    parts = body[layout.keys] if layout.keys else pd.DataFrame({0: "item"}, body.index)
    item = parts.map(str.casefold).groupby(list(parts), sort=False).ngroup().to_numpy()
    keys = list(parts[~pd.Index(item).duplicated()].itertuples(index=False, name=None))
    if merged := len(parts.drop_duplicates()) - len(keys):
        notes.append(f"merged {counted(merged, 'name')} with others in another letter case")
    codes, labels = pd.factorize(body[layout.period])
    when = _read_periods(list(labels), reading)[codes]
    periods, at = _all_periods(when, reading.period)
    _require_size(len(keys), len(periods))
    cells = body[layout.values[0]].to_numpy() if layout.values else np.full(len(body), "1", object)
    units = table.numbers(cells, flags)
    problems = {
        int(item[row]): f"{checks.shown(cells[row])} on line {body.index[row]} is not a number"
        for row in np.flatnonzero(np.isinf(units))[::-1]
    }
    problems |= {k: "its rows name no item" for k, key in enumerate(keys) if not any(key)}
    units[np.isinf(units)] = np.nan
    units = np.nan_to_num(units) if reading.blank == "zero" and not flags else units
    sales, rows = np.zeros((len(keys), len(periods))), np.zeros((len(keys), len(periods)), np.int32)
    np.add.at(sales, (item, at), units)
    np.add.at(rows, (item, at), 1)
    if (rows > 1).any():
        if layout.values and not reading.period and not reading.item_column:
            _require_whole_key(table, layout, body, item * len(periods) + at)
        notes.append(f"summed several rows in {counted((rows > 1).sum(), 'item-period')}")
    skip = flags or reading.absent == "skip"
    if absent := (rows == 0).sum():
        fate = "left out" if skip else "counted as no sale (--absent skip leaves them out)"
        notes.append(f"{counted(absent, 'item-period')} with no row: {fate}")
    sales[(rows == 0) & skip] = np.nan
    lines = (
        pd.Series(body.index[np.argsort(at, kind="stable")])
        .groupby(item[np.argsort(at, kind="stable")])
        .last()
    )
    key_names = [table.names[k] for k in layout.keys] or ["item"]
    history = History(keys, key_names, periods, sales, table, lines.tolist(), problems, notes)
    return _in_periods(history, reading.period, flags)


def _require_whole_key(table: Table, layout: Layout, body: pd.DataFrame, slot: Any) -> None:
    """Rows that repeat an item and date may be different items, told apart by another column."""
    for k, name in enumerate(table.names):
        spare = k not in (*layout.keys, *layout.values, layout.period) and role(name) != "other"
        if spare and not pd.DataFrame({"slot": slot, "part": body[k]}).duplicated().any():
            raise InputError(
                f"items repeat within a period and differ in {table.listing([k])}; name each key "
                "column with --item-column, or give --period to sum the rows"
            )


def _all_periods(when: pd.Index, period: str | None) -> tuple[pd.Index, Any]:
    """Every period from the first to the last, and the place of each of `when` among them."""
    if not isinstance(when, pd.DatetimeIndex):
        step = int(np.gcd.reduce(when - when.min())) or 1
        return (
            pd.RangeIndex(when.min(), when.max() + 1, step),
            ((when - when.min()) // step).to_numpy(),
        )
    unit = spacing(when)
    unit = unit if period in (None, unit) else "day"
    spans = when.to_period(STEPS[unit])
    every = pd.period_range(spans.min(), spans.max())
    starts = every.to_timestamp() + (when[0] - spans[0].start_time) * int(unit == "week")
    return starts.rename(unit), every.get_indexer(spans)


def _in_periods(history: History, period: str | None, flags: bool) -> History:
    """Sum days into weeks (from Monday) or months, leaving out a first or last that is partial."""
    dates = history.periods
    if not isinstance(dates, pd.DatetimeIndex):
        return history
    unit = str(dates.name or spacing(dates))
    if period in (None, unit):
        starts = dates if unit in ("day", "week") else dates.to_period(STEPS[unit]).to_timestamp()
        return replace(history, periods=starts.rename(unit))
    if unit != "day" or period is None:
        raise InputError(
            f"its periods are {unit}s, which do not add up to {period}s; leave --period out"
        )
    spans = dates.to_period(STEPS[period])
    first = np.flatnonzero(~spans.duplicated())
    sales = (np.fmin if flags else np.add).reduceat(history.sales, first, axis=1)
    spans = spans[first]
    whole = (spans.start_time >= dates[0]) & (spans.end_time.normalize() <= dates[-1])
    if not whole.any():
        raise InputError(f"it covers no whole {period}; give a shorter --period")
    if not whole.all():
        history.notes.append(f"{counted((~whole).sum(), 'partial ' + period)} left out at the ends")
    return replace(
        history, periods=spans[whole].to_timestamp().rename(period), sales=sales[:, whole]
    )
