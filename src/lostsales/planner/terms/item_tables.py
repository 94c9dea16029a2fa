"""The tables that hold items' own columns: the history itself, and a second file."""

from collections import Counter
from collections.abc import Container
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.history.files.cells import read_cells
from lostsales.planner.history.files.table import CellGrid, Table, few
from lostsales.planner.history.history import History, folded
from lostsales.planner.history.options import Reading
from lostsales.planner.history.reader import source_name
from lostsales.planner.history.roles.columns import Rows
from lostsales.planner.history.roles.keys import key_of_rows
from lostsales.support import checks
from lostsales.support.errors import InputError

_MOST_PASSED = 30


class ItemTable(NamedTuple):
    """A table, each item's line in it or why it has none, and its columns that are no attribute."""

    table: Table
    lines: list[int | str]
    taken: list[int]

    def cells(self, column: int) -> Any:
        """Each item's cell, which is blank if it has no line."""
        cells = self.table.cells(column, [0 if isinstance(k, str) else k for k in self.lines])
        return np.where([isinstance(line, str) for line in self.lines], "", cells)

    @property
    def faults(self) -> dict[int, str]:
        """Why items, by number, have no line."""
        return {item: line for item, line in enumerate(self.lines) if isinstance(line, str)}


def item_tables(history: History, items: Any, reading: Reading) -> list[ItemTable]:
    """Those that there are, the second file first."""
    tables = []
    if items is not None:
        with checks.inside(source_name(items, "items")):
            tables.append(match_items(items, history, reading))
    if history.lines is not None:
        tables.append(ItemTable(history.table, list(history.lines), history.used))
    return tables


def attributes(tables: list[ItemTable], history: History, terms: Container[str]) -> dict[str, Any]:
    """The columns that describe items: as text, unless they are among `terms`."""
    found: dict[str, Any] = {}
    for source in tables:
        table = source.table
        keys = [place for place, name in enumerate(table.names) if name in history.key_names]
        is_log = table is history.table and len(table.lines) > 1.5 * len(history.keys)
        owners = pd.MultiIndex.from_arrays([table.lines * 0, *table.body[:, keys].T]).factorize()[0]
        for place, name in enumerate(table.names):
            if not name or name in found or place in source.taken or len(found) == _MOST_PASSED:
                continue
            cells = source.cells(place)
            if any(cells) and (not is_log or _is_constant(table.body[:, place], owners)):
                are_numbers = name in terms and not np.isinf(table.numbers(cells)).any()
                found[name] = table.numbers(cells) if are_numbers else pd.array(cells, dtype=str)
    return found


def _is_constant(cells: Any, owners: Any) -> bool:
    """Whether nearly every item has one value. A few may have been renamed."""
    values = pd.Series(cells[cells != ""]).groupby(owners[cells != ""]).agg(["nunique", "size"])
    repeated = values[values["size"] > 1]
    return bool((repeated["nunique"] > 1).sum() <= 0.1 * len(repeated))


def _sheet_of_items(source: Any, reading: Reading, history: History) -> Table:
    """Of a workbook's sheets, the one that has the history's key, and is not the history."""
    sheets = read_cells(source, reading)
    if len(sheets) == 1:
        return Table(CellGrid(*sheets.values()), reading)
    found = []
    for cells in sheets.values():
        with suppress(InputError):
            table = Table(CellGrid(cells), reading)
            keyed = all(table.find(name) is not None for name in history.key_names)
            found += [table] if keyed and table.names != history.table.names else []
    if len(found) != 1:
        raise InputError(
            f"it has several sheets ({few(list(sheets))}); keep one with the columns "
            f"{few(history.key_names)}"
        )
    return found[0]


def match_items(source: Any, history: History, reading: Reading) -> ItemTable:
    """A second file, with a row for each item."""
    plain = Reading(encoding=reading.encoding, decimal=reading.decimal)
    table = _sheet_of_items(source, plain, history)
    named = [table.find(name) for name in history.key_names]
    columns = [k for k in named if k is not None]
    if len(columns) < len(named):
        columns = [column.place for column in key_of_rows(Rows.of(table).columns)]
    keys = [folded(tuple(key)) for key in table.body[:, columns]]
    counts, line_of = Counter(keys), dict(zip(keys, table.lines.tolist(), strict=True))
    if not any(folded(key) in counts for key in history.keys):
        raise InputError(
            f"none of its items, such as {'/'.join(keys[0])!r}, is in the history, which has "
            f"{history.names[0]!r}; give it the same key columns"
        )
    lines = [
        line_of[key]
        if counts[key] == 1
        else f"the items file has {counts[key]} rows for it; give it one"
        for key in map(folded, history.keys)
    ]
    return ItemTable(table, lines, columns)
