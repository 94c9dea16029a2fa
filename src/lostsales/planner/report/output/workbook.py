"""A plan as a workbook: orders by supplier, a sheet to act on, every column, lists and notes."""

import io
import re
from typing import Any

import pandas as pd
import xlsxwriter

from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.to_act_on import LOOK, by_supplier, has_suppliers, to_act_on
from lostsales.planner.report.output.to_work_through import (
    REVIEW_SHARES,
    change_list,
    flag_list,
    review_list,
)
from lostsales.planner.report.plan import Plan
from lostsales.support.documents.sheet_rows import with_rows

_HEADER = {"bold": True, "bg_color": "#DDE8F0", "bottom": 1}
_WIDEST = 48  # characters
_SENTENCES = ("flag", "change")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,5})(\.\d{1,6})?|")  # longer ones are codes


def workbook_of(plan: Plan) -> bytes:
    """Return a plan as an Excel file.

    Text is always written as text, so that none of it becomes a formula or a link.
    """
    tables = {"orders": _with_amounts(to_act_on(plan), plan), "plan": plan.rows}
    if has_suppliers(plan):
        tables["orders"] = _by_supplier_first(tables["orders"])
    no_sales = {"item with stock and no sales": plan.unsold, "item with neither": plan.idle}
    further = {
        "flags": flag_list(plan),
        "changes": change_list(plan),
        "how we did": review_list(plan),
        "no sales": pd.DataFrame(
            {title: pd.Series(names) for title, names in no_sales.items() if names}
        ).fillna(""),
    }
    tables |= {title: rows for title, rows in further.items() if len(rows)}
    buffer, sheets = io.BytesIO(), {}
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        if has_suppliers(plan):
            _add_suppliers(book, plan)
        for title, rows in tables.items():
            _add_table(book, title, rows)
            sheets[len(book.worksheets())] = rows
        _add_notes(book, plan)
    with_rows(buffer, sheets, whole := io.BytesIO())
    return whole.getvalue()


def _by_supplier_first(rows: pd.DataFrame) -> pd.DataFrame:
    """The lines to order, supplier by supplier, and then the other items."""
    places = pd.DataFrame(
        {"idle": ~(rows["order"].astype(float) > 0), "name": rows["supplier"].str.lower()}
    )
    return rows.loc[places.sort_values(["idle", "name"], kind="stable").index]


def _add_suppliers(book: Any, plan: Plan) -> None:
    table, sheet = by_supplier(plan), book.add_worksheet("suppliers")
    for place, (name, column) in enumerate(table.items()):
        style, width = _style(str(name), column, "suppliers")
        sheet.set_column(place, place, max(width + 2, 12))
        aligned = {"indent": 1} if style["num_format"] == "@" else {"align": "right"}
        sheet.write_string(0, place, str(name), book.add_format(_HEADER | aligned))
        plain, last = book.add_format(style), book.add_format(style | {"bold": True, "top": 1})
        for number, cell in enumerate(column, 1):
            look = last if number == len(table) else plain
            if pd.isna(cell) or cell == "":
                sheet.write_blank(number, place, None, look)
            else:
                (sheet.write_string if isinstance(cell, str) else sheet.write_number)(
                    number, place, cell, look
                )
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for number, text in enumerate(
        [*plan.findings, *(f"Warning: {w}." for w in plan.warnings)], len(table) + 2
    ):
        sheet.merge_range(number, 0, number, table.shape[1] - 1, "", wrapped)
        sheet.write_string(number, 0, text, wrapped)
        sheet.set_row(number, 48)
    sheet.freeze_panes(1, 0)
    sheet.fit_to_pages(1, 0)


def _with_amounts(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Passed columns that hold plain numbers become numbers, so that they sort."""
    for name in rows.columns[rows.columns.get_loc(LOOK) + 1 :]:
        is_passed_text = name not in plan.meanings and not pd.api.types.is_numeric_dtype(rows[name])
        if is_passed_text and all(map(_PLAIN_NUMBER.fullmatch, rows[name])):
            rows[name] = pd.to_numeric(rows[name])
    return rows


def _number_format(name: str, column: pd.Series) -> str:
    if name.endswith(("fill_rate", "fill_rate_half_width")) or name in REVIEW_SHARES:
        return "0.0%"
    if name in ("value", "minimum", "order_value", "unit_cost", "supplier_minimum"):
        return "#,##0.00##" if name == "unit_cost" else "#,##0.00"
    if not (column.dropna() % 1).any():
        return "#,##0"
    if name in ("forecast_demand", "forecast_sd"):
        return "#,##0.0"
    return "#,##0.00##" if name in ("holding", "penalty", "order", "pack") else "#,##0.00"


def _style(name: str, column: pd.Series, title: str) -> tuple[dict[str, Any], int]:
    """A column's look, and the characters in its widest cell."""
    style: dict[str, Any] = {"bold": True, "bg_color": "#EEF5FA"} if name == "order" else {}
    style["valign"] = "top"
    if name == LOOK:
        style |= {"font_color": "#A63D00", "text_wrap": True}
    if name in _SENTENCES and title != "plan":
        style["text_wrap"] = True
    if pd.api.types.is_numeric_dtype(column):
        widest = f"{column.astype(float).abs().max():,.2f}"
        return style | {"num_format": _number_format(name, column)}, len(widest)
    return style | {"num_format": "@", "align": "left", "indent": 1}, max(
        map(len, column.tolist()), default=0
    ) + 2


def _add_table(book: Any, title: str, rows: pd.DataFrame) -> None:
    """Lay out a sheet as `with_rows` needs it."""
    sheet, header = book.add_worksheet(title), book.add_format(_HEADER)
    for place, (name, column) in enumerate(rows.items()):
        style, width = _style(str(name), column, title)
        widest = 2 * _WIDEST if "text_wrap" in style and name != LOOK else _WIDEST
        # The filter's button takes three characters of the header.
        sheet.set_column(place, place, min(max(width + 1, len(str(name)) + 4), widest))
        sheet.write_string(0, place, str(name), header)
        sheet.write_blank(1, place, None, book.add_format(style))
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
