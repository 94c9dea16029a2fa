"""Rows as CSV or xlsx, in which users' text stays text."""

import io
import re
from pathlib import Path

import pandas as pd

from lostsales.support.files import replacing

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


def write_rows(frame: pd.DataFrame, path: Path) -> None:
    """Write a workbook if the name ends in .xlsx, and CSV otherwise."""
    if path.suffix.lower() == ".xlsx":
        buffer = io.BytesIO()
        options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        with pd.ExcelWriter(
            buffer, engine="xlsxwriter", engine_kwargs={"options": options}
        ) as writer:
            sheet = writer.book.add_worksheet("plan")
            # Without this, "{=…}" would still become an array formula.
            sheet.add_write_handler(
                str,
                lambda s, row, col, text, *rest: (
                    s.write_string(row, col, text, *rest) if text else 0
                ),
            )
            frame.to_excel(writer, sheet_name="plan", index=False, freeze_panes=(1, 1))
            sheet.autofit()
        content = buffer.getvalue()
    else:
        content = to_csv(frame).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(content)
