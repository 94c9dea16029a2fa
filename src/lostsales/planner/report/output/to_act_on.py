"""The part of a plan that a planner acts on, for the workbook, the page and the order files."""

import re

import pandas as pd

from lostsales.planner.language.vocabulary import Role, role_of
from lostsales.planner.report.plan import Plan

LOOK = "needs a look"
_LEADING = 3  # of the user's columns of text come before the order, and the others last
NO_SUPPLIER = "(no supplier)"
_NOTES = {
    "raised to its minimum": ["raised_for_supplier"],
    "waits, which costs less than its minimum": ["supplier_waits"],
    "cut by the budget": ["cut_for_budget", "unpriced_under_budget"],
    "takes no order today": ["supplier_closed", "not_its_day"],
    "larger than usual, before it closes": ["covers_a_closure"],
}
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,5})(\.\d{1,6})?|")  # longer ones are codes


def to_act_on(plan: Plan) -> pd.DataFrame:
    """What each item is, its order, what needs a look, and the figures behind the order."""
    rows, ours = plan.rows, plan.meanings
    keys = key_parts(plan)
    passed = [name for name in plan.users_columns if name not in keys]
    leading = [name for name in passed if _is_wording(rows[name])][:_LEADING]
    levels = ["reorder_point", "maximum"] if "maximum" in ours else ["level"]
    demand = ["forecast_demand", "forecast_periods"] if plan.looks_ahead else ["mean"]
    stock = [
        name for name in ("on_hand", "at_risk", "committed", "on_order", "runs_out") if name in ours
    ]
    money = [name for name in ("order_value", "order_note") if name in ours]
    supplier = ["supplier"] * ("supplier" in ours)
    rules = [name for name in ("pack", "minimum_order") if name in ours]
    learnt = ["lead_time_source"] * ("lead_time_source" in ours)
    first = [
        "item",
        *keys,
        *leading,
        *supplier,
        *(["order", *money] if "order" in ours else levels),
    ]
    later = [*stock, *demand, *(levels if stock else ()), "lead_time", *learnt, *rules]
    look = pd.Series(_looks(plan), index=rows.index, name=LOOK, dtype=str)
    rest = [name for name in passed if name not in leading]
    rest += [
        name
        for name in ("unit_cost", "next_order", "stranded", "excess", "stock_value")
        if name in ours
    ]
    return pd.concat(
        [rows[first], look, rows[later + rest].rename(columns={LOOK: f"{LOOK} (as given)"})], axis=1
    )


def key_parts(plan: Plan) -> list[str]:
    """The columns of a key that has several."""
    first_of_ours = plan.rows.columns.get_loc("periods")
    return [name for name in plan.users_columns if plan.rows.columns.get_loc(name) < first_of_ours]


def descriptions(plan: Plan) -> list[str]:
    """The user's columns that say what an item is called."""
    return [
        name
        for name in plan.users_columns
        if role_of(name) is Role.LABEL and name not in key_parts(plan)
    ]


def _is_wording(column: pd.Series) -> bool:
    is_text = not pd.api.types.is_numeric_dtype(column) and column.name != LOOK
    return is_text and bool(column.str.contains(r"[^\W\d]").any())


def _looks(plan: Plan) -> list[str]:
    texts = [plan.rows[name].tolist() for name in ("reason", "flag") if name in plan.meanings]
    if not plan.looks_ahead:  # a forecast follows the drift
        texts.append([drift and f"sales are {drift}" for drift in plan.rows["drift"]])
    return [". ".join(filter(None, parts)) for parts in zip(*texts, strict=True)]


def has_suppliers(plan: Plan) -> bool:
    """Whether the plan has orders, and says who gets them."""
    return {"order", "supplier"} <= plan.meanings.keys()


def by_supplier(plan: Plan) -> pd.DataFrame:
    """Each supplier's purchases, the largest first."""
    rows, ours = plan.rows[~plan.is_transfer], plan.meanings
    orders = rows["order"].astype(float).fillna(0)
    sums = {"lines": orders > 0, "units": orders}
    sums |= {"value": rows["order_value"]} if "order_value" in ours else {}
    names = supplier_names(plan)
    table = pd.DataFrame(sums).groupby(names).sum()
    if "supplier_minimum" in ours:
        table["minimum"] = rows["supplier_minimum"].groupby(names).max()
    table["note"] = ""
    for text, codes in _NOTES.items():
        for name in set(names.iloc[plan.flags.loc[plan.flags["code"].isin(codes), "item"]]):
            table.loc[name, "note"] += f"; {text}" if table.loc[name, "note"] else text
    table = table.sort_values(list(sums)[::-1], ascending=False, kind="stable")
    return table.rename_axis("supplier").reset_index()


def supplier_names(plan: Plan) -> pd.Series:
    """For each row, whom to list it under."""
    names = plan.rows["supplier"] if has_suppliers(plan) else pd.Series("", plan.rows.index)
    return names.replace("", NO_SUPPLIER)


def with_amounts(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Passed columns that hold plain numbers become numbers, so that they sort."""
    for name in rows.columns[rows.columns.get_loc(LOOK) + 1 :]:
        is_passed_text = name not in plan.meanings and not pd.api.types.is_numeric_dtype(rows[name])
        if is_passed_text and all(map(_PLAIN_NUMBER.fullmatch, rows[name])):
            rows[name] = pd.to_numeric(rows[name])
    return rows
