"""What a plan's projection comes to: by item, by month and supplier, and over time."""

import re

import pandas as pd

from lostsales.planner.report.output.to_act_on import supplier_names
from lostsales.planner.report.plan import Plan
from lostsales.planner.report.wording import money
from lostsales.support.checks import counted


def ahead_list(plan: Plan) -> pd.DataFrame:
    """The projection, with the items by name."""
    if plan.ahead.empty:
        return plan.ahead
    return plan.ahead.assign(item=plan.rows["item"].to_numpy()[plan.ahead["item"]])


def tables_ahead(plan: Plan) -> dict[str, pd.DataFrame]:
    """The tables of a plan with a horizon, for a program."""
    tables = {"ahead": ahead_list(plan), "spend": spend_table(plan), "service": plan.service}
    return {name: table for name, table in tables.items() if len(table)}


def has_values(plan: Plan) -> bool:
    """Whether amounts can be given in money. Otherwise they are in units."""
    return "unit_cost" in plan.meanings


def spend_table(plan: Plan) -> pd.DataFrame:
    """The purchases, with a row for each supplier and a column for each month of ordering."""
    if plan.ahead.empty:
        return plan.ahead
    ahead = plan.ahead[~plan.is_transfer.to_numpy()[plan.ahead["item"]]]
    months = {
        p: p[:7] if re.fullmatch(r"\d+-\d+-\d+", p) else f"{plan.unit} {p}"
        for p in ahead["period"].unique()
    }
    keys = [supplier_names(plan).to_numpy()[ahead["item"]], ahead["period"].map(months).to_numpy()]
    table = ahead["order_value" if has_values(plan) else "order"].groupby(keys).sum().unstack()
    table = table.reindex(columns=list(dict.fromkeys(months.values())))
    table = table.assign(total=table.sum(axis=1)).sort_values(
        "total", ascending=False, kind="stable"
    )
    return table.rename_axis("supplier").reset_index()


def totals_ahead(plan: Plan) -> pd.DataFrame:
    """A row for each period: what is bought and lost in it, and the stock at its end."""
    if plan.ahead.empty:
        return plan.ahead
    ahead = plan.ahead
    is_bought = ~plan.is_transfer.to_numpy()[ahead["item"]]
    totals = {"order": ahead["order"] * is_bought, "lost": ahead["lost"], "stock": ahead["stock"]}
    if has_values(plan):
        values = ahead["stock"] * plan.rows["unit_cost"].to_numpy()[ahead["item"]]
        totals |= {"order_value": ahead["order_value"], "stock_value": values}
    return pd.DataFrame(totals).groupby(ahead["period"], sort=False).sum().reset_index()


def ahead_findings(plan: Plan) -> list[str]:
    """Today's stock and its excess, what the horizon will take, and what more service would."""
    if plan.ahead.empty:
        return []
    rows, totals, is_money = plan.rows, totals_ahead(plan), has_values(plan)
    excess, ending = rows["excess"].astype(float), "_value" * is_money

    def amount(value: float) -> str:
        return money(round(value)) + " units" * (not is_money)

    stock = f"The stock is {rows['on_hand'].sum():,.0f} units"
    beyond = (
        f"{excess.sum():,.0f} units of {counted(int((excess > 0).sum()), 'item')} are in excess"
    )
    if is_money:
        stock += f", worth {amount(rows['stock_value'].sum())}"
        beyond += f", worth {amount((excess * rows['unit_cost']).sum())}"
    lines = [
        f"{stock}; {beyond}.",
        f"Over the next {counted(len(totals), plan.unit)}, the orders are projected to come to "
        f"{amount(totals[f'order{ending}'].sum())}, with today's. About "
        f"{totals['lost'].sum():,.0f} units of sales are lost, and the stock ends at "
        f"{amount(totals[f'stock{ending}'].iloc[-1])}."
        + " The budget applies to each period."
        * (plan.budget is not None),
    ]
    if is_money and (
        unpriced := plan.ahead.loc[plan.ahead["order_value"].isna(), "item"].nunique()
    ):
        lines.append(f"Those values leave out {counted(unpriced, 'item')} with no unit cost.")
    for today in (
        plan.service[plan.service["is_today"]].to_dict("records") if len(plan.service) else ()
    ):
        lines.append(
            f"In a simulation of the long run, today's setting meets {today['fill_rate']:.1%} of "
            f"demand, with a stock of {amount(today[f'stock{ending}'])} ± "
            f"{today[f'stock{ending}_half_width']:,.0f}."
        )
    return lines
