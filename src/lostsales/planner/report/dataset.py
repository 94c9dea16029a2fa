"""A plan as an xarray dataset, and back.

Attributes are JSON. One of `_PLAN_TABLES` has the column titles and then the rows, and one of
`_MIXED_TABLES` a list for each column. `period` is the coming one, and `location` a chain's column.
"""

import json
from typing import Any

import pandas as pd
import xarray as xr

from lostsales.planner.report.plan import FLAG_FIELDS, Plan

# Attributes, and not variables: programs rely on `item` being a plan's only dimension.
_PLAN_TABLES = ("sales", "forecasts", "replayed", "marks")
_PLAN_TEXTS = ("warnings", "findings", "unsold", "idle")
_MIXED_TABLES = ("flags", "review", "ahead", "service", "dates")  # of words and numbers
# Earlier releases stored no codes of flags. These are the ones that outputs need, by their words.
_FORMER_NOTES = {
    "raised_for_supplier": "to meet the",
    "supplier_waits": "waiting costs",
    "cut_for_budget": "budget",
}


def plan_dataset(plan: Plan) -> xr.Dataset:
    """A plan along the dimension `item`. Users' columns get plain names, which NetCDF needs."""
    variables: dict[str, Any] = {}
    for place, (title, column) in enumerate(plan.rows.items()):
        numeric = pd.api.types.is_numeric_dtype(column)
        values = (
            column.to_numpy(float, na_value=float("nan")) if numeric else column.to_numpy(object)
        )
        name = str(title) if title in plan.meanings else f"key_{place}"
        variables[name] = ("item", values, {"long_name": plan.meanings.get(name, title)})
    attributes = {
        "columns": json.dumps(dict(zip(variables, plan.rows, strict=True))),
        "notes": "; ".join(plan.notes),
        "note_list": json.dumps(plan.notes),
        "period_unit": plan.unit,
        "period": plan.period,
        "location": plan.location,
        "budget": json.dumps(plan.budget),
        **{name: json.dumps(getattr(plan, name).to_dict("list")) for name in _MIXED_TABLES},
        **{name: json.dumps(getattr(plan, name)) for name in _PLAN_TEXTS},
    }
    for name in _PLAN_TABLES:
        if (table := getattr(plan, name)).size:
            attributes[name] = json.dumps([list(table), table.to_numpy(float).tolist()])
    return xr.Dataset(variables, attrs=attributes)


def plan_of(dataset: xr.Dataset) -> Plan:
    """The inverse of `plan_dataset`. The first release stored the rows and notes alone."""
    columns, attributes = json.loads(dataset.attrs["columns"]), dataset.attrs
    stored = {name: json.loads(attributes[name]) for name in _PLAN_TABLES if name in attributes}
    tables = {name: pd.DataFrame(rows, columns=titles) for name, (titles, rows) in stored.items()}
    rows = pd.DataFrame({title: dataset[name].values for name, title in columns.items()})
    flags = json.loads(attributes["flags"]) if "flags" in attributes else _former_flags(dataset)
    return Plan(
        rows,
        json.loads(attributes["note_list"]) if "note_list" in attributes else [attributes["notes"]],
        {name: dataset[name].attrs["long_name"] for name in columns if not name.startswith("key_")},
        attributes.get("period_unit", "period"),
        flags=pd.DataFrame(flags, columns=list(FLAG_FIELDS)).astype(FLAG_FIELDS),
        period=attributes.get("period", ""),
        budget=json.loads(attributes.get("budget", "null")),
        location=attributes.get("location", ""),
        **{
            name: pd.DataFrame(json.loads(attributes.get(name, "{}"))) for name in _MIXED_TABLES[1:]
        },
        **tables,
        **{name: json.loads(attributes.get(name, "[]")) for name in _PLAN_TEXTS},
    )


def _former_flags(dataset: xr.Dataset) -> list[tuple[Any, ...]]:
    """The rows of `Plan.flags`, from words alone. Every reason and flag is one to act on."""
    flags = []
    for column in dataset.keys() & {"reason", "flag", "order_note"}:
        for item, text in enumerate(dataset[column].values.tolist()):
            codes = [code for code, words in _FORMER_NOTES.items() if words in text]
            for code in codes if column == "order_note" else [""] * bool(text):
                flags.append((item, column, code, not code, float("nan"), float("nan"), text))
    return sorted(flags)
