"""A grid of text as a table: its header found, and its columns named."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from lostsales.planner.language.vocabulary import words
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.cells import Cells, read_cells
from lostsales.planner.read.history.files.header import column_names, find_header
from lostsales.planner.read.history.files.numbers import BLANKS, Numbers
from lostsales.planner.read.history.question import NoHistory
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_UNNAMED = re.compile(r"Unnamed: (\d+)(_level_\d+)?")  # how pandas writes a blank header


def _tidy(cell: str) -> str:
    cell = " ".join(
        unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").split()
    )
    if cell.startswith("Unnamed: ") and _UNNAMED.fullmatch(cell):
        return ""
    # Exports write ="007" to keep a code as text.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


class CellGrid:
    """The rows and columns that hold anything, tidied. Each distinct cell is tidied once."""

    def __init__(self, source: Cells) -> None:
        self.source, codes = source, source.codes
        self.distinct = np.array([_tidy(cell) for cell in source.texts], object)
        filled = (self.distinct != "")[codes]
        self.lines = 1 + np.flatnonzero(filled.any(axis=1))
        by_column = codes.T[filled.any(axis=0)][:, self.lines - 1].copy()
        self.cells = self.distinct[by_column].T
        self.cells.flags.writeable = False  # tables share them


class Table:
    """A file's cells under their header. `body` is an array of `lines` × `names`.

    `levels` are the rows of the header, from the top. The columns in `of_stock` are known to hold
    stock, however much their names look like periods. Those in `ignored` say nothing of sales.
    """

    def __init__(self, grid: CellGrid, reading: Reading, stock: Collection[str] = ()) -> None:
        if len(grid.lines) < 2:
            raise NoHistory("it has no rows of data; give a header row, then the sales", [])
        self.notes = list(grid.source.notes)
        self.numbers = Numbers(grid.source, reading.decimal, grid.distinct)
        first, end = find_header(grid.cells, grid.lines, reading.header, grid.source.header_rows)
        if first:
            self.notes.append(f"skipped {counted(first, 'title row')}")
        if end - first > 1:
            top, bottom = grid.lines[[first, end - 1]]
            self.notes.append(f"the header is on lines {top} to {bottom}")
        header, body = grid.cells[first:end], grid.cells[end:]
        last_line = grid.lines[-1] if reading.last_line is None else reading.last_line
        kept = grid.lines[end:] <= checks.whole("last_line", last_line, 1)
        for row in header:  # pages repeat their header
            alike = np.flatnonzero(body[:, (row != "").argmax()] == row[(row != "").argmax()])
            kept[alike[(body[alike] == row).all(axis=1)]] = False
        if not kept.any():
            raise NoHistory("it has no rows of data below its header; add the sales", [])
        used = np.flatnonzero([any(column) for column in grid.cells[first:].T])
        self.levels, self.lines = header[:, used], grid.lines[end:][kept]
        self.levels[1:][np.isin(self.levels[1:], list(BLANKS))] = ""
        is_whole = kept.all() and len(used) == body.shape[1]
        self.body = body if is_whole else np.asfortranarray(body[np.ix_(kept, used)])
        self.names = column_names(self.levels)
        named = {name.casefold() for name in stock}
        with checks.inside("ignore_column"):
            self.ignored = set(map(self.column, reading.ignore_column or ()))
        self.of_stock = {k for k, name in enumerate(self.names) if name.casefold() in named}

    def find(self, name: Any) -> int | None:
        """The column of this name in any letter case, or else the only one that starts with it."""
        wanted = words(str(name))
        for matches in (
            lambda known: known == str(name),
            lambda known: wanted and words(known) == wanted,
            lambda known: wanted and f"{words(known)} ".startswith(f"{wanted} "),
        ):
            found = [k for k, known in enumerate(self.names) if matches(known)]
            if len(found) > 1:
                raise InputError(
                    f"{checks.shown(name)} fits the columns {self.listing(found)}; name one of"
                    f" them, or number it as in 'column {found[0] + 1}'"
                )
            if found:
                return found[0]
        if unnamed := _UNNAMED.fullmatch(str(name)):
            wanted = f"column {int(unnamed[1]) + 1}"
        numbered = re.fullmatch(r"column ([1-9]\d*)", wanted)
        return int(numbered[1]) - 1 if numbered and int(numbered[1]) <= len(self.names) else None

    def column(self, name: Any) -> int:
        """Return the place of the named column, or raise an error that suggests the nearest."""
        found = self.find(name)
        if found is None:
            return self.names.index(checks.one_of("column", name, self.names[:30]))
        return found

    def handle(self, column: int) -> str:
        """A name by which `find` finds this column, and an option can give it."""
        name = self.names[column] if column < len(self.names) else ""
        usable = name and self.names.count(name) == 1 and "# " not in name
        return name if usable and name.lower() != "none" else f"column {column + 1}"

    def listing(self, columns: list[int]) -> str:
        """Some columns' names, for a message."""
        return few([self.names[k] or f"column {k + 1}" for k in columns])

    def amounts(self, cells: Any) -> Any:
        """Cells as numbers to be summed, with 0 for any other."""
        return np.nan_to_num(self.numbers(cells, roughly=True), posinf=0)

    def cells(self, column: int, lines: list[int]) -> Any:
        """A column's cells on these lines."""
        return self.body[np.searchsorted(self.lines, lines), column]


def first_table(source: Any, reading: Reading) -> Table:
    """A further file's first sheet. Only the history's encoding and decimal mark apply to it."""
    plain = Reading(encoding=reading.encoding, decimal=reading.decimal)
    return Table(CellGrid(next(iter(read_cells(source, plain).values()))), plain)


def few(names: list[Any]) -> str:
    """The first few of some names, for a message."""
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(map(checks.shown, names[:6])) + more
