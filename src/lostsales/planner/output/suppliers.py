"""Today's orders by supplier."""

import pandas as pd

from lostsales.planner.plan import Plan

NO_SUPPLIER = "(no supplier)"


def has_suppliers(plan: Plan) -> bool:
    """Whether the plan has orders, and says who gets them."""
    return {"order", "supplier"} <= plan.meanings.keys()


def by_supplier(plan: Plan) -> pd.DataFrame:
    """Each supplier that gets an order or waits, the largest first, and then the total."""
    rows, ours = plan.rows, plan.meanings
    orders = rows["order"].astype(float).fillna(0)
    sums = {"lines": orders > 0, "units": orders}
    sums |= {"value": rows["order_value"]} if "order_value" in ours else {}
    notes = rows["order_note"] if "order_note" in ours else pd.Series("", rows.index)
    names = rows["supplier"].replace("", NO_SUPPLIER)
    table = pd.DataFrame(sums).groupby(names).sum()
    if "supplier_minimum" in ours:
        table["minimum"] = rows["supplier_minimum"].groupby(names).max()
    raised, waits, cut = (
        notes.str.contains(text).groupby(names).any()
        for text in ("to meet the", "waiting costs", "budget")
    )
    said = {
        "raised to its minimum": raised,
        "waits, which costs less than its minimum": waits,
        "cut by the budget": cut,
    }
    table["note"] = [
        "; ".join(text for text, does in said.items() if does[name]) for name in table.index
    ]
    table = table[(table["lines"] > 0) | (table["note"] != "")]
    table = (
        table.sort_values(list(sums)[-1], ascending=False, kind="stable")
        .rename_axis("supplier")
        .reset_index()
    )
    total = {"supplier": "Total", **table[list(sums)].sum(), "note": ""}
    return pd.concat([table, pd.DataFrame([total])], ignore_index=True)
