"""A grid of text as a table: its header found, its columns named, and its numbers read."""

import re
import unicodedata
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lostsales.history.cells import read_cells, require_cells
from lostsales.history.options import Reading
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "."}
_TRUTHS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_DRESSING = re.compile(r"[\s'’$€£¥]")
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
UNREADABLE = np.inf  # stands for a cell that is neither a number nor blank


def _tidy(cell: str) -> str:
    cell = " ".join(
        unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "").split()
    )
    # Exports write ="007" to keep a code as text.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _tidy_grid(rows: list[list[str]]) -> pd.DataFrame:
    """The rows at one width, indexed by line. Each distinct cell is tidied once."""
    width = max(map(len, rows), default=0)
    require_cells(len(rows) * width)
    grid = np.full((len(rows), width), "", object)
    for line, row in enumerate(rows):
        grid[line, : len(row)] = row
    codes, distinct = pd.factorize(grid.ravel())
    tidied = np.array([_tidy(cell) for cell in distinct], object)[codes].reshape(grid.shape)
    return pd.DataFrame(tidied, range(1, len(rows) + 1), dtype=object)


def words(name: str) -> str:
    """A name in lower case, with single spaces for whatever separates its words."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _bare(cell: str) -> str:
    text = _DRESSING.sub("", cell).replace("−", "-").lower()
    negative = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return "-" + (negative[1] or negative[2]) if negative else text


class Table:
    """`body` has a column for each of `names`, numbered from 0, and is indexed by line."""

    def __init__(self, source: Any, reading: Reading) -> None:
        self._cells = cells = read_cells(source, reading)
        self._decimal, self.notes = reading.decimal, list(cells.notes)
        grid = _tidy_grid(cells.rows)
        cells.rows.clear()
        grid = grid.loc[(grid != "").any(axis=1), (grid != "").any(axis=0)]
        if len(grid) < 2:
            raise InputError("it has no rows of data; give a header row, then the sales")
        at = _header_row((grid.iloc[:200] != "").to_numpy())
        if at:
            self.notes.append(f"skipped {counted(at, 'title row')}")
        header, body = grid.iloc[at], grid.iloc[at + 1 :]
        used = ((header != "") | (body != "").any()).to_numpy()
        body = body.loc[(body != header).any(axis=1), used]  # pages repeat their header
        if body.empty:
            raise InputError("it has no rows of data below its header; add the sales")
        self.names: list[str] = header[used].tolist()
        self.body = body.set_axis(range(len(self.names)), axis=1)

    def find(self, name: Any) -> int | None:
        """The column of this name in any letter case, or else the only one that starts with it."""
        wanted = words(str(name))
        for matches in (
            lambda known: known == str(name),
            lambda known: words(known) == wanted,
            lambda known: wanted and f"{words(known)} ".startswith(f"{wanted} "),
        ):
            found = [k for k, known in enumerate(self.names) if matches(known)]
            if len(found) > 1:
                raise InputError(
                    f"{checks.shown(name)} fits the columns {self.listing(found)}; name one of them"
                )
            if found:
                return found[0]
        return None

    def column(self, name: Any) -> int:
        """Like `find`, for a column that has to be there."""
        found = self.find(name)
        return (
            self.names.index(checks.one_of("column", name, self.names[:30]))
            if found is None
            else found
        )

    def listing(self, columns: list[int]) -> str:
        """Some columns' names, for a message."""
        return few([self.names[k] or f"(unnamed column {k + 1})" for k in columns])

    def is_numeric(self, column: int) -> bool:
        """Whether most of what the column holds is numbers."""
        values = [cell for cell in self.body[column].iloc[:2000] if cell.lower() not in _BLANKS]
        numbers = sum(
            any(form.fullmatch(_bare(cell)) for form in _NUMBER.values()) or cell.lower() in _TRUTHS
            for cell in values
        )
        return 2 * numbers >= len(values)

    @cached_property
    def _decimal_evidence(self) -> dict[str, str]:
        """For each decimal mark, a cell that can be read with it alone."""
        evidence: dict[str, str] = {}
        for cell in pd.unique(self.body.to_numpy().ravel()):
            if "," in cell or "." in cell:
                fits = [name for name, form in _NUMBER.items() if form.fullmatch(_bare(cell))]
                if len(fits) == 1:
                    evidence.setdefault(fits[0], cell)
        return evidence

    def _mark_for(self, cell: str) -> str:
        """The decimal mark with which to read `cell`."""
        if self._decimal:
            return self._decimal
        bare = _bare(cell)
        if not _EITHER.fullmatch(bare):
            return "point" if _NUMBER["point"].fullmatch(bare) else "comma"
        evidence = self._decimal_evidence
        if self._cells.decimal and "." in bare:
            return self._cells.decimal
        if len(evidence) == 1:
            return next(iter(evidence))
        if self._cells.commas_separate and "." in bare and not evidence:
            return "point"
        raise InputError(
            f"{cell!r} may have a decimal mark or a thousands mark; "
            "give --decimal point or --decimal comma"
        )

    def _number(self, cell: str, truths: bool) -> float:
        if cell.lower() in _BLANKS:
            return np.nan
        if truths and cell.lower() in _TRUTHS:
            return _TRUTHS[cell.lower()]
        style, bare = self._mark_for(cell), _bare(cell)
        scale = 0.01 if bare.endswith("%") else 1
        if not _NUMBER[style].fullmatch(bare := bare.removesuffix("%")):
            return UNREADABLE
        mark, group = _MARKS[style]
        return scale * float(bare.replace(group, "").replace(mark, "."))

    def numbers(self, cells: Any, truths: bool = False) -> Any:
        """An array of cells as floats: NaN for a blank, UNREADABLE for other text."""
        cells = np.asarray(cells, object)
        codes, distinct = pd.factorize(cells.ravel())
        return np.array([self._number(cell, truths) for cell in distinct], float)[codes].reshape(
            cells.shape
        )


def _header_row(filled: Any) -> int:
    """The first row that names every column in real use. The first may go unnamed."""
    in_use = filled.sum(axis=0) >= max(0.5 * len(filled), 2)
    in_use[0] = False
    counts = filled.sum(axis=1)
    candidates = (
        filled[:, in_use].all(axis=1)
        & (counts >= min(2, counts.max()) - ~filled[:, 0])
        & (2 * counts >= counts.max())
    )
    return int(candidates.argmax() if candidates.any() else counts.argmax())


def few(names: list[Any]) -> str:
    """The first few of some names, for a message."""
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(map(checks.shown, names[:6])) + more
