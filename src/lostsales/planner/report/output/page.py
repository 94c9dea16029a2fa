"""A plan as one page that needs nothing else. Its script draws a few rows at a time, from data."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.to_act_on import (
    LOOK,
    NO_SUPPLIER,
    by_supplier,
    has_suppliers,
    to_act_on,
)
from lostsales.planner.report.output.to_work_through import REVIEW_SHARES, flag_list, review_list
from lostsales.planner.report.plan import Mark, Plan
from lostsales.support.documents.templates import template

_DETAILS = (
    *("forecast_pattern", "forecast_sd", "forecast_source", "review_period", "order_cost"),
    *("penalty", "holding", "expected_cost", "half_width", "fill_rate", "method"),
    *("textbook_level", "unit_cost", "on_order_later", "on_order_doubted"),
    *("flag_action", "flag_stake", "flag_is_new", "change", "last_order", "last_forecast"),
    *("sold_since", "lost_since", "received_since"),
)
_LISTED = 100  # flags; the table below has them all
_LEVELS = {"reorder_point", "maximum"}
_IN_THE_TABLE = {"on_hand", "on_order", "runs_out", "forecast_demand", "mean", *_LEVELS}


def _cell(value: Any) -> Any:
    """Shorten a value for the page's JSON, which has no NaN."""
    if isinstance(value, str):
        return value
    if pd.isna(value) or not math.isfinite(value):
        return None
    if value % 1 == 0:
        return round(value)
    return round(value, 2) if abs(value) >= 10 else float(f"{value:.4g}")


def _cells(table: pd.DataFrame) -> list[list[Any]]:
    return [list(map(_cell, row)) for row in table.itertuples(index=False, name=None)]


def _marks(plan: Plan) -> dict[int, list[list[int]]]:
    """List each item's chart marks, each as its period from today and its kind."""
    marks: dict[int, list[list[int]]] = {}
    for item, *mark in plan.marks.to_numpy(int).tolist():
        marks.setdefault(item, []).append(mark)
    return marks


def page_of(plan: Plan) -> str:
    """Each item has its history, its forecast or its mean, and its order."""
    rows = to_act_on(plan)
    first = rows.columns.get_loc(LOOK)
    # A buyer's table has more columns, and needs no levels: they move to each item's details.
    in_the_table = set(_IN_THE_TABLE) - (
        _LEVELS if "order_value" in rows or has_suppliers(plan) else set()
    )
    shown = [
        *rows.columns[:first],
        *(name for name in rows.columns[first:] if name in in_the_table),
        LOOK,
    ]
    rows = pd.concat(
        [rows, plan.rows[[name for name in _DETAILS if name in plan.meanings]]], axis=1
    )
    columns = [
        {
            "name": name,
            "title": name.replace("_", " ") if name in plan.meanings else name,
            "meaning": plan.meanings.get(name, ""),
            "isNumber": pd.api.types.is_numeric_dtype(column),
        }
        for name, column in rows.items()
    ]
    data = {
        "columns": columns,
        "shown": [list(rows).index(name) for name in shown],
        "rows": _cells(rows),
        "unit": plan.unit,
        "periods": [*plan.sales.columns, *plan.forecasts.columns],
        "sales": _cells(plan.sales),
        "forecasts": _cells(plan.forecasts),
        "marks": _marks(plan),
        "kinds": {kind.name: kind.value for kind in Mark},
    }
    acting = flag_list(plan).query("action == 'act'")
    return template(Path(__file__).with_name("plan.html.j2")).render(
        findings=plan_findings(plan),
        notes=plan.notes,
        warnings=plan.warnings,
        has_orders="order" in plan.meanings,
        suppliers=by_supplier(plan).to_dict("records") if has_suppliers(plan) else [],
        no_supplier=NO_SUPPLIER,
        to_act_on=acting[:_LISTED].to_dict("records"),
        more_to_act_on=max(len(acting) - _LISTED, 0),
        review=review_list(plan).to_dict("records"),
        shares=REVIEW_SHARES,
        data=data,
    )
