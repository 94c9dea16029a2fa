"""Today's orders by supplier."""

import pandas as pd

from lostsales.planner.report.plan import Plan

NO_SUPPLIER = "(no supplier)"
_NOTES = {
    "raised to its minimum": ["raised_for_supplier"],
    "waits, which costs less than its minimum": ["supplier_waits"],
    "cut by the budget": ["cut_for_budget", "unpriced_under_budget"],
}


def has_suppliers(plan: Plan) -> bool:
    """Whether the plan has orders, and says who gets them."""
    return {"order", "supplier"} <= plan.meanings.keys()


def by_supplier(plan: Plan) -> pd.DataFrame:
    """Each supplier that gets an order or waits, the largest first, and then the total."""
    rows, ours = plan.rows, plan.meanings
    orders = rows["order"].astype(float).fillna(0)
    sums = {"lines": orders > 0, "units": orders}
    sums |= {"value": rows["order_value"]} if "order_value" in ours else {}
    names = rows["supplier"].replace("", NO_SUPPLIER)
    table = pd.DataFrame(sums).groupby(names).sum()
    if "supplier_minimum" in ours:
        table["minimum"] = rows["supplier_minimum"].groupby(names).max()
    table["note"] = ""
    for text, codes in _NOTES.items():
        for name in set(names.iloc[[row for code in codes for row in plan.flagged.get(code, [])]]):
            table.loc[name, "note"] += f"; {text}" if table.loc[name, "note"] else text
    table = table[(table["lines"] > 0) | (table["note"] != "")]
    table = (
        table.sort_values(list(sums)[-1], ascending=False, kind="stable")
        .rename_axis("supplier")
        .reset_index()
    )
    total = {"supplier": "Total", **table[list(sums)].sum(), "note": ""}
    return pd.concat([table, pd.DataFrame([total])], ignore_index=True)
