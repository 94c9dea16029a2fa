"""A plan as one page that needs nothing else. Its script draws a few rows at a time, from data."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.report.columns import PLAN_COLUMNS
from lostsales.planner.report.flags import in_order_of_work
from lostsales.planner.report.output import looking_ahead
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.order_lists import file_stem, line_columns, recipients, sending
from lostsales.planner.report.output.to_act_on import (
    LOOK,
    by_supplier,
    descriptions,
    has_suppliers,
    key_parts,
    to_act_on,
    with_amounts,
)
from lostsales.planner.report.output.to_work_through import REVIEW_SHARES, review_list
from lostsales.planner.report.plan import Mark, Plan
from lostsales.planner.report.wording import as_a_sentence
from lostsales.support.arrays import Floats
from lostsales.support.documents.templates import template

_DETAILS = (
    *("forecast_pattern", "forecast_sd", "forecast_source", "review_period", "order_cost"),
    *("penalty", "holding", "expected_cost", "half_width", "fill_rate", "method"),
    *("textbook_level", "on_order_later", "on_order_doubted", "change", "last_order"),
    *("last_forecast", "sold_since", "lost_since", "received_since"),
)
_IN_PERIODS = ("lead_time", "review_period", "forecast_periods")
_PROJECTED = ("demand", "arriving", "order", "lost", "stock")


def _cells(column: pd.Series) -> list[Any]:
    """A column for the page's JSON, which has no NaN."""
    if not pd.api.types.is_numeric_dtype(column):
        return column.fillna("").tolist()
    codes, values = pd.factorize(column.astype(float))
    cells = [None if not np.isfinite(v) else int(v) if v % 1 == 0 else v for v in values.tolist()]
    return np.array([*cells, None], object)[codes].tolist()


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [_cells(column) for _, column in table.items()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _lines_of(values: Floats) -> list[str]:
    """Each row as one text, which the page splits only when it draws that item."""
    codes, distinct = pd.factorize(np.round(values, 2).ravel())
    texts = np.array([*(f"{value:.10g}" for value in distinct.tolist()), ""], object)
    return list(map(",".join, texts[codes].reshape(values.shape).tolist()))


def _unit_of(name: str, plan: Plan) -> str:
    if name not in plan.meanings:
        return ""
    if name in _IN_PERIODS:
        return f"{plan.unit}s"
    own = {"mean": f"units a {plan.unit}", "holding": f"a unit and {plan.unit}"}
    own |= dict.fromkeys(("expected_cost", "half_width"), f"a {plan.unit}")
    own |= dict.fromkeys(("order_value", "stock_value"), "at cost")
    power = next((column.power for column in PLAN_COLUMNS if column.name == name), 0)
    return own.get(name) or {1: "units", -1: "a unit"}.get(power, "")


def _columns(plan: Plan) -> list[dict[str, Any]]:
    rows = with_amounts(to_act_on(plan), plan)
    leading = set(rows.columns[: rows.columns.get_loc(LOOK)]) - plan.meanings.keys()
    rows = pd.concat(
        [rows.drop(columns=LOOK), plan.rows.filter([n for n in _DETAILS if n in plan.meanings])],
        axis=1,
    )
    return [
        {
            "name": name,
            "isOurs": name in plan.meanings,
            "isSearched": name in leading
            or (name in ("item", "supplier") and name in plan.meanings),
            "meaning": plan.meanings.get(name, ""),
            "unit": _unit_of(name, plan),
            "cells": _cells(column),
        }
        for name, column in rows.items()
    ]


def _flags(plan: Plan) -> list[list[Any]]:
    """Each one's item, whether to act on it, its stake, whether it is new, and its sentences."""
    flags = in_order_of_work(plan.flags)
    texts = list(map(as_a_sentence, flags["text"], flags["code"]))
    columns = [_cells(flags[name]) for name in ("item", "acts", "stake", "is_new")]
    if not plan.looks_ahead:  # a forecast follows the drift
        drifting = plan.rows.loc[plan.rows["drift"] != "", "drift"]
        columns = [
            [*own, *more]
            for own, more in zip(
                columns,
                [drifting.index.tolist(), *([cell] * len(drifting) for cell in (0, None, None))],
                strict=True,
            )
        ]
        texts += [f"Its sales are {drift}." for drift in drifting]
    return list(map(list, zip(*columns, texts, strict=True)))


def _sending(plan: Plan) -> dict[str, Any]:
    """Who gets the lines, and all that their files need."""
    if "order" not in plan.meanings:
        return {"recipients": [], "lists": [], "sent": {}}
    everyone, totals = recipients(plan), _records(by_supplier(plan))
    of_supplier = {row["supplier"]: row for row in totals}
    lists, table = (
        [line_columns(plan, is_store) for is_store in (False, True)],
        sending(plan, everyone),
    )
    listed = []
    for one in everyone:
        own = {} if one.is_store else of_supplier[one.name] if has_suppliers(plan) else totals[0]
        listed.append(
            {
                "name": one.name if one.is_store or has_suppliers(plan) else "Today's order",
                "isStore": one.is_store,
                "reference": one.reference,
                "file": f"{file_stem(one.title)}.csv",
                "items": one.rows.tolist(),
                "minimum": own.get("minimum"),
                "note": own.get("note", ""),
            }
        )
    names = {name for columns in lists for name in columns.values()} - {"(reference)", "(packs)"}
    sent = {name: _cells(table[name]) for name in sorted(names)}
    return {"recipients": listed, "lists": [list(one.items()) for one in lists], "sent": sent}


def _warehouses(plan: Plan) -> list[int] | None:
    """In a chain, the row of each row's warehouse."""
    if not plan.location:
        return None
    parts = [plan.rows[name].str.casefold() for name in key_parts(plan) if name != plan.location]
    rows = plan.rows.index.to_series().where(~plan.is_transfer)
    return _cells(rows.groupby(parts).transform("max"))


def _codes(plan: Plan) -> list[str] | None:
    """In a chain, each item's name without its place, as a supplier or a picker knows it."""
    if not plan.location:
        return None
    first, *others = (plan.rows[name] for name in key_parts(plan) if name != plan.location)
    return (first.str.cat(others, sep="/") if others else first).tolist()


def _ahead(plan: Plan) -> dict[str, Any] | None:
    if plan.ahead.empty:
        return None
    totals = looking_ahead.totals_ahead(plan)
    items = plan.ahead["item"].to_numpy()[:: len(totals)]
    values = plan.ahead[list(_PROJECTED)].to_numpy().reshape(len(items), -1)
    return {
        "totals": _records(totals),
        "spend": _records(looking_ahead.spend_table(plan)),
        "months": list(looking_ahead.spend_table(plan))[1:],
        "service": _records(plan.service),
        "fields": _PROJECTED,
        "items": dict(zip(items.tolist(), _lines_of(values), strict=True)),
    }


def page_of(plan: Plan) -> str:
    """The page on which a buyer reviews the plan, changes it, and sends its orders."""
    marks: dict[int, list[list[int]]] = {}
    for item, *mark in plan.marks.to_numpy(int).tolist():
        marks.setdefault(item, []).append(mark)
    data = {
        "columns": _columns(plan),
        "description": next(iter(descriptions(plan)), None),
        "unit": plan.unit,
        "budget": plan.budget,
        "flags": _flags(plan),
        "periods": [*plan.sales.columns, *plan.forecasts.columns],
        "sales": _lines_of(plan.sales.to_numpy(float)),
        "forecasts": _lines_of(plan.forecasts.to_numpy(float)),
        "marks": marks,
        "kinds": {kind.name: kind.value for kind in Mark},
        "warehouses": _warehouses(plan),
        "codes": _codes(plan),
        "ahead": _ahead(plan),
        **_sending(plan),
    }
    # Edits are kept under this, and so belong to a plan with just these rows.
    identity = hashlib.sha256(json.dumps([plan.period, data["columns"]]).encode()).hexdigest()[:16]
    is_dated = "-" in plan.period
    when = (
        plan.period
        if plan.unit == "day" and is_dated
        else f"the {plan.unit} of {plan.period}"
        if is_dated
        else f"{plan.unit} {plan.period}"
    )
    return template(Path(__file__).with_name("page_parts") / "page.html.j2").render(
        when=when if plan.period else "",
        findings=plan_findings(plan),
        notes=plan.notes,
        warnings=plan.warnings,
        review=review_list(plan).to_dict("records"),
        shares=REVIEW_SHARES,
        data=json.dumps(data | {"identity": identity}, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
    )
