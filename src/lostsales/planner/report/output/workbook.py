"""A plan as a workbook: orders by supplier, a sheet to act on, every column, lists and notes."""

import io
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.looking_ahead import (
    ahead_list,
    spend_table,
    totals_ahead,
)
from lostsales.planner.report.output.to_act_on import (
    LOOK,
    by_supplier,
    has_suppliers,
    supplier_names,
    to_act_on,
    with_amounts,
)
from lostsales.planner.report.output.to_work_through import (
    REVIEW_SHARES,
    change_list,
    flag_list,
    review_list,
)
from lostsales.planner.report.output.workbook_charts import add_chart
from lostsales.planner.report.plan import Plan
from lostsales.support.documents.sheet_rows import SheetRows, with_rows

_HEADER = {"bold": True, "bg_color": "#DDE8F0", "bottom": 1}
_WIDEST = 48  # characters
_SENTENCES = ("flag", "change", "what to do")
_OF_PURCHASES = (
    "supplier",
    "order_value",
    "pack",
    "minimum_order",
    "lead_time_source",
    "next_order",
)
_SHORT = "short of its minimum"
_MOST_ROWS = 1_048_575  # of a sheet, below its header
_LIST = "supplier number"  # a formula that matched names would read * and = in them as operators
_MONEY = ("value", "minimum", "order_value", "unit_cost", "supplier_minimum", "stock_value")


def workbook_of(plan: Plan) -> bytes:
    """Return a plan as an Excel file. A line's value and the totals follow a changed order.

    Text is always written as text, so that none of it becomes a formula or a link.
    """
    lines = with_amounts(to_act_on(plan), plan)
    orders, totals = (
        lines[~plan.is_transfer],
        by_supplier(plan) if "order" in plan.meanings else None,
    )
    if totals is not None and has_suppliers(plan):
        numbers = pd.Index(totals["supplier"]).get_indexer(supplier_names(plan)[orders.index]) + 1
        orders = _in_groups(orders.assign(**{_free(_LIST, orders): numbers}), "supplier")
    tables = {"orders": SheetRows(orders, _line_values(orders, plan))}
    if plan.location:
        transfers = lines[plan.is_transfer].drop(
            columns=[c for c in _OF_PURCHASES if c in plan.meanings and c in lines]
        )
        tables["transfers"] = SheetRows(
            _in_groups(transfers, plan.location) if "order" in plan.meanings else transfers
        )
    tables["plan"] = SheetRows(plan.rows)
    tables |= {title: SheetRows(rows) for title, rows in _further_tables(plan).items() if len(rows)}
    buffer, sheets = io.BytesIO(), {}
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        if totals is not None and has_suppliers(plan):
            _add_totals(book, "suppliers", totals, orders, plan)
        for title, rows in tables.items():
            add_chart(book, _add_table(book, title, rows.table), rows.table, plan)
            sheets[len(book.worksheets())] = rows
        if totals is not None and not has_suppliers(plan) and "value" in totals:
            _add_totals(book, "totals", totals, orders, plan)
        _add_notes(book, plan)
    with_rows(buffer, sheets, whole := io.BytesIO())
    return whole.getvalue()


def _free(name: str, rows: pd.DataFrame) -> str:
    return _free(f"{name} ", rows) if name in rows else name


def _further_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    no_sales = {"item with stock and no sales": plan.unsold, "item with neither": plan.idle}
    ahead = ahead_list(plan)
    return {
        "flags": flag_list(plan),
        "spend": spend_table(plan),
        "stock ahead": totals_ahead(plan),
        "service": plan.service.drop(columns="is_today", errors="ignore"),
        **{
            f"ahead {part + 1}" if part else "ahead": ahead.iloc[first : first + _MOST_ROWS]
            for part, first in enumerate(range(0, len(ahead), _MOST_ROWS))
        },
        "changes": change_list(plan),
        "how we did": review_list(plan),
        "no sales": pd.DataFrame(
            {title: pd.Series(names) for title, names in no_sales.items() if names}
        ).fillna(""),
    }


def _in_groups(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The lines to order, by supplier or by store, and then the other items."""
    places = pd.DataFrame(
        {"idle": ~(rows["order"].astype(float) > 0), "name": rows[column].str.lower()}
    )
    return rows.loc[places.sort_values(["idle", "name"], kind="stable").index]


def _letter(rows: pd.DataFrame, name: Any) -> str:
    return str(xl_col_to_name(rows.columns.get_loc(name)))


def _line_values(orders: pd.DataFrame, plan: Plan) -> dict[str, pd.Series]:
    if "order_value" not in plan.meanings:
        return {}
    formula = f"{_letter(orders, 'order')}#*{_letter(orders, 'unit_cost')}#"
    return {"order_value": orders["unit_cost"].notna().map({True: formula, False: ""})}


def _add_totals(
    book: Any, title: str, table: pd.DataFrame, orders: pd.DataFrame, plan: Plan
) -> None:
    """Add each supplier's totals and then their sum, as formulas on the sheet of orders."""

    def cells(name: Any) -> str:
        letter = _letter(orders, name)
        return f"orders!${letter}$2:${letter}${len(orders) + 1}"

    def formula(name: str, row: int) -> str | None:
        summed = {"lines": "order", "units": "order", "value": "order_value"}.get(name)
        if name == _SHORT and row < len(table):
            value, least = (f"{_letter(table, one)}{row + 1}" for one in ("value", "minimum"))
            return f"IF({value}>0,MAX({least}-{value},0),0)"
        if summed is None:
            return None
        if row == len(table):
            return f'COUNTIF({cells(summed)},">0")' if name == "lines" else f"SUM({cells(summed)})"
        own = f"{cells(orders.columns[-1])},{row}"
        return (
            f'COUNTIFS({own},{cells(summed)},">0")'
            if name == "lines"
            else f"SUMIF({own},{cells(summed)})"
        )

    if "minimum" in table:
        table[_SHORT] = (table["minimum"] - table["value"]).clip(0) * (table["value"] > 0)
    total = {"supplier": "Total", **table.filter(["lines", "units", "value"]).sum(), "note": ""}
    table = pd.concat(
        [table.iloc[: len(table) * has_suppliers(plan)], pd.DataFrame([total])], ignore_index=True
    )
    sheet = book.add_worksheet(title)
    for place, (name, column) in enumerate(table.items()):
        style, width = _style(str(name), column, title)
        sheet.set_column(place, place, min(max(width + 2, len(str(name)) + 2, 12), _WIDEST))
        aligned = {"indent": 1} if style["num_format"] == "@" else {"align": "right"}
        sheet.write_string(0, place, str(name), book.add_format(_HEADER | aligned))
        plain, last = book.add_format(style), book.add_format(style | {"bold": True, "top": 1})
        for row, cell in enumerate(column, 1):
            look = last if row == len(table) else plain
            if pd.isna(cell) or cell == "":
                sheet.write_blank(row, place, None, look)
            elif own := formula(str(name), row):
                sheet.write_formula(row, place, own, look, cell)
            else:
                (sheet.write_string if isinstance(cell, str) else sheet.write_number)(
                    row, place, cell, look
                )
    row, wrapped = len(table) + 2, book.add_format({"text_wrap": True, "valign": "top"})
    if plan.budget is not None:
        amount, spent = book.add_format({"num_format": "#,##0.00"}), table.columns.get_loc("value")
        sheet.write_string(row, 0, "Left of the budget")
        left = f"{plan.budget!r}-{_letter(table, 'value')}{len(table) + 1}"
        sheet.write_formula(row, spent, left, amount, plan.budget - total["value"])
        row += 2
    for number, text in enumerate(
        [*plan.findings, *(f"Warning: {w}." for w in plan.warnings)], row
    ):
        sheet.merge_range(number, 0, number, table.shape[1] - 1, "", wrapped)
        sheet.write_string(number, 0, text, wrapped)
        sheet.set_row(number, 48)
    sheet.freeze_panes(1, 0)
    sheet.fit_to_pages(1, 0)


def _number_format(name: str, column: pd.Series) -> str:
    if name.endswith(("fill_rate", "fill_rate_half_width")) or name in (*REVIEW_SHARES, "target"):
        return "0.0%"
    if name in (*_MONEY, _SHORT):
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


def _add_table(book: Any, title: str, rows: pd.DataFrame) -> Any:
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
    return sheet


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
