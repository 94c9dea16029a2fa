"""The tables that hold items' own columns: the history itself, and further files."""

from collections.abc import Container
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import Planning
from lostsales.planner.read.history.files.cells import read_cells
from lostsales.planner.read.history.files.table import CellGrid, Table, few
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.reader import source_name
from lostsales.planner.read.history.roles.columns import Rows
from lostsales.planner.read.terms.item_table import ItemTable, first_of_each
from lostsales.planner.read.terms.matching import Matched, NoMatchError, match_rows
from lostsales.planner.read.terms.vendors import with_one_vendor
from lostsales.support import checks
from lostsales.support.arrays import Texts
from lostsales.support.errors import InputError

_MOST_PASSED = 30
# Double-entry systems book what was sold, bought or lost to such places. Beside one of them,
# "Production" and "Scrap" are of that kind too.
_NO_PLACE = (
    r"(partners|(partner|virtual) locations)/.*|(customer|vendor|supplier)s?( location)?"
    r"|inventory (adjustment|loss)|kunden|lieferanten|clients|fournisseurs|clientes|proveedores"
)
_BESIDE_THOSE = "production|scrap|inter-company transit"


def item_tables(history: History, planning: Planning, reading: Reading) -> list[ItemTable]:
    """The further files, and then the history. A file may list suppliers in place of items."""
    tables: list[ItemTable] = []
    sources, supplier, unmatched = planning.items or [], planning.supplier, []
    for number, source in enumerate(sources, 1):
        name = source_name(source, "items" if len(sources) == 1 else f"items {number}")
        with checks.inside(name):
            table = side_table(source, history, reading)
            if any(np.array_equal(table.body, other.table.body) for other in tables):
                raise InputError("it is given twice, which would double its stock; give it once")
            try:
                tables.append(match_items(table, history, name))
            except NoMatchError as error:
                unmatched.append((table, name, error))
    named = _suppliers(tables, supplier, len(history.keys))
    tables, own = [with_one_vendor(source, planning, named) for source in tables], []
    if history.lines is not None:
        rows, none = np.searchsorted(history.table.lines, history.lines), np.empty(0, int)
        matched = Matched(np.arange(len(rows)), rows, [], none, False, [])
        own.append(ItemTable(history.table, matched, history.used, ""))
    for table, name, problem in unmatched:
        with checks.inside(name):
            named = _suppliers(tables + own, supplier, len(history.keys))
            matched = _by_supplier(table, str(supplier), named, problem)
        tables.append(ItemTable(table, matched, matched.columns, name))
    return tables + own


def _by_supplier(table: Table, supplier: str, named: Texts, problem: InputError) -> Matched:
    """Match a list of suppliers, each with one row, to the items that have those suppliers."""
    with suppress(NoMatchError):
        matched = match_rows(table, [supplier], [(name,) for name in named])
        if len(set(matched.rows)) == len(set(table.body[matched.rows, matched.columns[0]])):
            return matched._replace(is_partial=True, parts=[])
    raise problem


def _suppliers(tables: list[ItemTable], supplier: Any, count: int) -> Texts:
    """Each item's supplier in lower case, by the first table that gives it just one."""
    named = np.full(count, "", object)
    for source in tables if supplier is not None else ():
        if (place := source.table.find(supplier)) is not None:
            named = np.where(named == "", _agreed(source, place, count), named)
    return np.array([name.casefold() for name in named], object)


def _agreed(source: ItemTable, column: int, count: int) -> Any:
    """Each item's cell, which is blank if it has none or its rows differ."""
    cells = source.cells(column)
    first, other = first_of_each(source.matched.items, cells, cells != "", count)
    return np.where((first >= 0) & (other < 0), cells[first], "")


def attributes(tables: list[ItemTable], history: History, terms: Container[str]) -> dict[str, Any]:
    """The columns that describe items: as text, unless they are among `terms`."""
    found: dict[str, Any] = {}
    for source in tables:
        table = source.table
        is_log = table is history.table and len(table.lines) > 1.5 * len(history.keys)
        keys = [place for place, name in enumerate(table.names) if name in history.key_names]
        parts = [table.lines * 0, *table.body[:, keys].T]
        owners = pd.MultiIndex.from_arrays(parts).factorize()[0] if is_log else None
        for place, name in enumerate(table.names):
            if not name or name in found or place in source.taken or len(found) == _MOST_PASSED:
                continue
            cells = _agreed(source, place, len(history.keys))
            if is_log:
                describes = _is_constant(table.body[:, place], owners)
            else:
                describes = _is_constant(source.cells(place), source.matched.items) or name in terms
            if any(cells) and describes:
                are_numbers = name in terms and not np.isinf(table.numbers(cells)).any()
                found[name] = table.numbers(cells) if are_numbers else pd.array(cells, dtype=str)
    return found


def items_not_in_the_history(tables: list[ItemTable], but: list[str]) -> list[str]:
    """The names of the items that only further files list."""
    names = [
        name for one in tables if one.matched.parts for name in one.names_of(one.matched.strangers)
    ]
    known = set(but)
    return [name for name in dict.fromkeys(names) if name not in known]


def _is_constant(cells: Any, owners: Any) -> bool:
    """Whether nearly every item has one value. A few may have been renamed."""
    values = pd.Series(cells[cells != ""]).groupby(owners[cells != ""]).agg(["nunique", "size"])
    repeated = values[values["size"] > 1]
    return bool((repeated["nunique"] > 1).sum() <= 0.1 * len(repeated))


def side_table(source: Any, history: History, reading: Reading) -> Table:
    """A further file. Of a workbook's sheets, the one that names items and is not the history."""
    plain = Reading(encoding=reading.encoding, decimal=reading.decimal)
    sheets = read_cells(source, plain)
    if len(sheets) == 1:
        return Table(CellGrid(*sheets.values()), plain)
    found = []
    for cells in sheets.values():
        with suppress(InputError):
            table = Table(CellGrid(cells), plain)
            if table.names != history.table.names:
                match_rows(table, history.key_names, history.keys)
                found.append(table)
    named = [t for t in found if all(t.find(name) is not None for name in history.key_names)]
    if len(found) != 1 and len(named) != 1:
        raise InputError(
            f"it has several sheets ({few(list(sheets))}); keep one with the columns "
            f"{few(history.key_names)}"
        )
    return (named if len(named) == 1 else found)[0]


def match_items(table: Table, history: History, name: str) -> ItemTable:
    """A further file's rows, but for those at a place that holds no stock."""
    matched, notes = match_rows(table, history.key_names, history.keys), []
    for column in Rows.of(table).columns:
        if column.role is Role.PLACE and column.place not in matched.columns:
            texts = pd.Series(column.texts, dtype=object).str.lower()
            is_virtual = texts.str.fullmatch(_NO_PLACE).to_numpy(bool)
            is_virtual = is_virtual | (texts.str.fullmatch(_BESIDE_THOSE) & is_virtual.any())
            is_real = ~column.per_row(is_virtual)
            if (kept := is_real[matched.rows]).any() and not is_real.all():
                strangers = matched.strangers[is_real[matched.strangers]]
                matched = matched._replace(
                    items=matched.items[kept], rows=matched.rows[kept], strangers=strangers
                )
                notes.append(f"left out as holding no stock: {few([*column.texts[is_virtual]])}")
    return ItemTable(table, matched, matched.columns, name, notes=tuple(notes))
