"""Rows as CSV, in which users' text stays text."""

import re
from pathlib import Path

import pandas as pd

from lostsales.support.files import write_text

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+\.?\d*")


def _inert(cell: object) -> object:
    """A spreadsheet runs a CSV cell that starts like a formula, unless a quote comes first."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def to_csv(frame: pd.DataFrame) -> str:
    """CSV at full precision, with whole numbers written as such."""
    frame = frame.copy()
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.map(_inert)
    return frame.rename(columns=_inert).to_csv(
        index=False, lineterminator="\n", float_format=lambda x: repr(float(x)).removesuffix(".0")
    )


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a DataFrame as a CSV file that is safe to open in a spreadsheet.

    Excel on Windows reads a file as UTF-8 only after a byte order mark, so accents get one.
    """
    text = to_csv(frame)
    write_text(path, text if text.isascii() else "\ufeff" + text)
