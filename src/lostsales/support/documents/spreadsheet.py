"""Rows as CSV, in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from lostsales.support.files import write_text

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+\.?\d*")
# A spreadsheet that splits at semicolons or tabs heeds no quote that follows a comma.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=["\s]*[=+@]|"*-)')
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def _field(cell: Any) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    text = str(cell)
    if isinstance(cell, str) and _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + _INNER_FORMULA.sub("'", text).replace('"', '""') + '"'


def to_csv(frame: pd.DataFrame) -> str:
    """CSV at full precision, with whole numbers written as such."""
    columns = [map(_field, [name, *column.tolist()]) for name, column in frame.items()]
    return "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True))


def csv_for_excel(frame: pd.DataFrame) -> str:
    """Excel on Windows reads a file as UTF-8 only after a byte order mark, so accents get one."""
    text = to_csv(frame)
    return text if text.isascii() else "\ufeff" + text


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a DataFrame as a CSV file that is safe to open in a spreadsheet."""
    write_text(path, csv_for_excel(frame))
