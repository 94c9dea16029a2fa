"""A made-up shop that lives on its plans' orders, and exports only what an ERP would know."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import lostsales

KINDS = ("steady", "outage", "lost orders", "late orders", "triples", "ends")
LEAD_TIME, PENALTY, PAST = 2, 9, 52


class Season(NamedTuple):
    """The plans of each week, and by kind of item the cost and the share of demand met."""

    plans: list
    totals: pd.DataFrame


def run_shop(weeks, each, seed, journal=None, informed=False, as_totals=False):
    """An `informed` plan is told the demand, and when each open order will really come."""
    rng, kinds = np.random.default_rng(seed), np.repeat(KINDS, each)
    names, week = np.array([f"{kind} {k}" for k, kind in enumerate(kinds)]), np.arange(PAST + weeks)
    days, shape = (
        pd.date_range("2024-01-01", periods=PAST + weeks + 9, freq="7D"),
        (len(kinds), len(week)),
    )
    since = week - PAST - rng.integers(1, 5, (len(kinds), 1))
    factors = np.select([kinds == "triples", kinds == "ends"], [3, 0], 1)[:, None]
    means = rng.uniform(5, 35, (len(kinds), 1)) * np.where(since >= 0, factors, 1)
    demand = rng.negative_binomial(20, 20 / (20 + means))
    takes = LEAD_TIME + (kinds == "late orders")[:, None] * rng.choice([0, 0, 0, 0, 1, 2], shape)
    takes = np.where((kinds == "lost orders")[:, None] & (rng.random(shape) < 0.2), 999, takes)
    is_taken = ~((kinds == "outage")[:, None] & (since >= 0) & (since < 6))

    sales, stock, plans, cost = demand.copy(), np.round(4 * means[:, 0]), [], 0
    orders = np.zeros(shape)
    for now in week[PAST:]:
        items, placed = np.nonzero(
            orders * (week + takes >= now) * ((takes < 999) | (not informed))
        )
        due = placed + (takes[items, placed] if informed else LEAD_TIME)
        lines = pd.DataFrame({"SKU": names[items], "Open": orders[items, placed], "Due": days[due]})
        state = pd.DataFrame({"SKU": names, "Stock": stock})
        state["Coming"] = np.bincount(items, orders[items, placed], len(names))
        known = pd.DataFrame(
            (demand if informed else sales)[:, :now], pd.Index(names, name="SKU"), days[:now]
        )
        coming = {"on_order": "Coming"} if as_totals or lines.empty else {"open_orders": lines}
        options = {"lead_time": LEAD_TIME, "penalty": PENALTY, "forecast": True, "journal": journal}
        plans.append(
            lostsales.plan(known, items=state, on_hand="Stock", quiet=True, **options, **coming)
        )
        orders[:, now] = plans[-1]["order"].to_numpy(float) * is_taken[:, now]
        stock = stock + (orders * (week + takes == now)).sum(axis=1)
        sales[:, now] = np.minimum(stock, demand[:, now])
        stock -= sales[:, now]
        cost += stock + PENALTY * (demand[:, now] - sales[:, now])
    by_item = {
        "cost": cost,
        "sold": sales[:, PAST:].sum(axis=1),
        "demand": demand[:, PAST:].sum(axis=1),
    }
    totals = pd.DataFrame(by_item).groupby(kinds, sort=False).sum()
    return Season(plans, totals.assign(met=totals["sold"] / totals["demand"]))
