"""A plan as a workbook: a sheet to act on, one with every column, and one of notes."""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from lostsales.planner.output.findings import plan_findings
from lostsales.planner.output.to_act_on import LOOK, to_act_on
from lostsales.planner.plan import Plan
from lostsales.support.files import replacing

_WIDEST = 48  # characters
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,5})(\.\d{1,6})?|")  # longer ones are codes


def write_workbook(plan: Plan, path: Path) -> None:
    """Text is always written as text, so that none of it becomes a formula or a link."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        _add_table(book, "orders", _with_amounts(to_act_on(plan), plan))
        _add_table(book, "plan", plan.rows)
        _add_notes(book, plan)
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.getvalue())


def _with_amounts(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Passed columns that hold plain numbers become numbers, so that they sort."""
    for name in rows.columns[rows.columns.get_loc(LOOK) + 1 :]:
        is_passed_text = name not in plan.meanings and not pd.api.types.is_numeric_dtype(rows[name])
        if is_passed_text and all(map(_PLAIN_NUMBER.fullmatch, rows[name])):
            rows[name] = pd.to_numeric(rows[name])
    return rows


def _number_format(name: str, column: pd.Series) -> str:
    if name.endswith(("fill_rate", "fill_rate_half_width")):
        return "0.0%"
    if not (column.dropna() % 1).any():
        return "#,##0"
    return (
        "#,##0.0"
        if name in ("forecast_demand", "forecast_sd")
        else "#,##0.00##"
        if name in ("holding", "penalty")
        else "#,##0.00"
    )


def _add_table(book: Any, title: str, rows: pd.DataFrame) -> None:
    sheet, writers = book.add_worksheet(title), []
    header = book.add_format({"bold": True, "bg_color": "#DDE8F0", "bottom": 1})
    for place, (name, column) in enumerate(rows.items()):
        style: dict[str, Any] = {"bold": True, "bg_color": "#EEF5FA"} if name == "order" else {}
        if pd.api.types.is_numeric_dtype(column):
            style["num_format"], write = _number_format(str(name), column), sheet.write_number
            width = len(f"{column.astype(float).abs().max():,.2f}")
        else:
            style["num_format"], write = "@", sheet.write_string
            width = max(map(len, column), default=0)
        if name == LOOK:
            style["font_color"] = "#A63D00"
        writers.append((write, book.add_format(style)))
        # The filter's button takes three characters of the header.
        sheet.set_column(place, place, min(max(width + 1, len(str(name)) + 4), _WIDEST))
        sheet.write_string(0, place, str(name), header)
    for number, cells in enumerate(rows.itertuples(index=False, name=None), 1):
        for place, ((write, look), cell) in enumerate(zip(writers, cells, strict=True)):
            if not pd.isna(cell) and cell not in ("", float("inf")):
                write(number, place, cell, look)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)


def _add_notes(book: Any, plan: Plan) -> None:
    sheet = book.add_worksheet("notes")
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 30, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
    sections = {
        "Warnings": plan.warnings,
        "Summary": plan_findings(plan),
        "How it was read": plan.notes,
    }
    lines = [
        (title if place == 0 else "", text)
        for title, texts in sections.items()
        if texts
        for place, text in enumerate([*texts, ""])
    ]
    for number, cells in enumerate([*lines, *plan.meanings.items()]):
        for place, text in enumerate(cells):
            if text:
                sheet.write_string(number, place, text)
