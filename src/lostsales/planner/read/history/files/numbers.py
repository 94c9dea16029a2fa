"""Cells as numbers, whichever marks their writer uses."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.files.cells import Cells
from lostsales.planner.read.history.question import Question

CURRENCY = re.compile("[$€£¥]")
BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "."}
TRUTHS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
# Between digits, a space can only set off thousands. "1, 2" is a list.
_DRESSING = re.compile(r"['’$€£¥]|(?<![\d.,])\s|\s(?![\d.,])|(?<=\d)\s(?=\d{3}(?!\d))")
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
FEW_DISTINCT = 1024  # else pandas makes room for every cell to differ
UNREADABLE = np.inf  # stands for a cell that is neither a number nor blank


def _bare(cell: str) -> str:
    text = _DRESSING.sub("", cell).replace("−", "-").lower()
    negative = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return "-" + (negative[1] or negative[2]) if negative else text


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark, or true or false."""
    if cell.isdecimal() or cell.lower() in TRUTHS:
        return True
    bare = _bare(cell).removesuffix("%")
    return any(form.fullmatch(bare) for form in _NUMBER.values())


class Numbers:
    """Reads one table's cells. `everything` lists them all, as evidence of the decimal mark."""

    def __init__(self, source: Cells, decimal: str | None, everything: Iterable[str]) -> None:
        self._source, self._decimal, self._everything = source, decimal, everything

    def __call__(self, cells: Any, truths: bool = False, roughly: bool = False) -> Any:
        """An array of cells as floats: NaN for a blank, UNREADABLE for other text.

        To judge what a column holds, read it `roughly`: a mark in doubt then marks thousands.
        """
        cells = np.asarray(cells, object)
        codes, distinct = pd.factorize(cells.ravel(), size_hint=FEW_DISTINCT)
        numbers = [self._number(cell, truths, roughly) for cell in distinct]
        return np.array(numbers, float)[codes].reshape(cells.shape)

    @cached_property
    def _evidence(self) -> set[str]:
        """The decimal marks that some cell can be read with, and with no other."""
        marks: set[str] = set()
        for cell in self._everything:
            if "," in cell or "." in cell:
                fits = [name for name, form in _NUMBER.items() if form.fullmatch(_bare(cell))]
                marks.update(fits if len(fits) == 1 else ())
        return marks

    def _mark_for(self, cell: str, roughly: bool) -> str:
        """The decimal mark with which to read `cell`."""
        if self._decimal:
            return self._decimal
        bare = _bare(cell).removesuffix("%")
        if not _EITHER.fullmatch(bare):
            return "point" if _NUMBER["point"].fullmatch(bare) else "comma"
        if self._source.decimal and "." in bare:
            return self._source.decimal
        if len(self._evidence) == 1:
            return next(iter(self._evidence))
        if self._source.commas_separate and "." in bare and not self._evidence:
            return "point"
        as_decimal, as_thousands = ("point", "comma") if "." in bare else ("comma", "point")
        if roughly:
            return as_thousands
        raise Question(
            f"{cell!r} may have a decimal mark or a thousands mark, which --decimal settles",
            [{"decimal": as_thousands}, {"decimal": as_decimal}],
        )

    def _number(self, cell: str, truths: bool, roughly: bool) -> float:
        if cell.isdecimal() and len(cell) < 20:
            return float(cell)
        if cell.lower() in BLANKS:
            return np.nan
        if truths and cell.lower() in TRUTHS:
            return TRUTHS[cell.lower()]
        style, bare = self._mark_for(cell, roughly), _bare(cell)
        scale = 0.01 if bare.endswith("%") else 1
        if not _NUMBER[style].fullmatch(bare := bare.removesuffix("%")):
            return UNREADABLE
        mark, group = _MARKS[style]
        return scale * float(bare.replace(group, "").replace(mark, "."))
