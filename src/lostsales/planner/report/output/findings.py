"""A plan in a few sentences."""

from typing import Any

from lostsales.planner.read.history.files.table import few
from lostsales.planner.report.output.backtests import (
    against,
    promised,
    rules_of,
    saving_half_width,
    tested,
    totals,
)
from lostsales.planner.report.output.looking_ahead import ahead_findings
from lostsales.planner.report.output.to_work_through import flag_findings, review_findings
from lostsales.planner.report.plan import Plan
from lostsales.planner.report.wording import money
from lostsales.support.checks import counted


def plan_findings(plan: Plan) -> list[str]:
    """A few sentences on a plan."""
    rows = plan.rows
    methods = rows.loc[rows["method"] != "", "method"].value_counts()
    by_method = (
        f" ({', '.join(f'{count:,} {method}' for method, count in methods.items())})"
        if len(methods)
        else ""
    )
    lines = [f"Planned {methods.sum():,} of {counted(len(rows), 'item')}{by_method}."]
    if (explained := rows[rows["reason"] != ""]).size:
        first = explained.iloc[0]
        lines.append(
            f"A result is missing, with its reason, for {counted(len(explained), 'item')}; the"
            f" first is {first['item']!r}: {first['reason']}."
        )
    lines += flag_findings(plan)
    if "order" in plan.meanings:
        lines[1:1] = [_todays_order(plan), *_of_transfers_and_calendars(plan), *plan.findings]
        lines += ahead_findings(plan)
    if plan.unsold:
        lines.append(f"Not planned, since they have stock but no sales: {few(plan.unsold)}.")
    if plan.idle:
        lines.append(f"Not planned, since they have neither sales nor stock: {few(plan.idle)}.")
    lines += review_findings(plan)
    if plan.looks_ahead:
        lines.append("Its costs and fill rates are forecasts.")
    elif drifting := (rows["drift"] != "").sum():
        lines.append(
            f"Sales plainly drift for {counted(drifting, 'item')}, while the model assumes steady"
            " demand; --forecast follows that, and --last N fits on recent periods."
        )
    if len(tested(plan)):
        lines += _rolling_backtest(plan) if plan.looks_ahead else [_steady_backtest(plan)]
    return lines


def _todays_order(plan: Plan) -> str:
    ordered = plan.rows[(plan.rows["order"].astype(float) > 0) & ~plan.is_transfer]
    units = float(ordered["order"].sum())
    text = f"{units:,.10g} units" if units % 1 else counted(int(units), "unit")
    text += f" of {counted(len(ordered), 'item')}"
    if "supplier" in plan.meanings:
        text += f" from {counted(len(set(ordered['supplier']) - {''}), 'supplier')}"
    if "order_value" in plan.meanings:
        text += f", worth {money(ordered['order_value'].sum())}"
    return f"Today's order is {text}."


def _of_transfers_and_calendars(plan: Plan) -> list[str]:
    rows, lines = plan.rows, []

    def having(*codes: str) -> Any:
        return rows.iloc[plan.flags.loc[plan.flags["code"].isin(codes), "item"].unique()]

    if plan.location:
        sent = rows[(rows["order"].astype(float) > 0) & plan.is_transfer]
        short = len(having("warehouse_short", "warehouse_empty"))
        lines.append(
            f"The warehouse sends {float(sent['order'].sum()):,.10g} units to "
            f"{counted(sent[plan.location].nunique(), 'store')}"
            + f"; it has too little of {counted(short, 'item')}" * bool(short)
            + "."
        )
    if len(waiting := having("supplier_closed", "not_its_day")):
        lines.append(
            f"No order is taken today for {counted(len(waiting), 'item')}; the first can be "
            f"ordered again on {waiting['next_order'].min()}."
        )
    if "next_order" in plan.meanings and len(
        ordered := rows[(rows["order"].astype(float) > 0) & ~plan.is_transfer]
    ):
        days = dict.fromkeys([ordered["next_order"].min(), ordered["next_order"].max()])
        lines.append(
            "Today's orders have to last until the next can be placed, "
            f"{'on' if len(days) == 1 else 'from'} {' to '.join(days)}."
        )
    return lines


def _steady_backtest(plan: Plan) -> str:
    items = tested(plan)
    (ours, our_fill), (theirs, their_fill) = (totals(items, rule) for rule in rules_of(plan))
    return (
        f"In the backtest of {counted(len(items), 'item')}, the lost-sales levels cost"
        f" {ours:,.2f} a period and met {our_fill:.1%} of demand; the textbook levels cost"
        f" {theirs:,.2f} and met {their_fill:.1%}. The lost-sales levels cost"
        f" {against(ours, theirs)}."
    )


def _rolling_backtest(plan: Plan) -> list[str]:
    items = tested(plan)
    ours, our_fill = totals(items, "backtest_")
    lines = [
        f"In a rolling backtest of {counted(len(items), 'item')} over"
        f" {counted(len(plan.replayed), plan.unit)}, in which all rules start empty, the forecast's"
        f" orders cost {ours:,.2f} a {plan.unit} and met {our_fill:.1%} of demand."
    ]
    if (share := promised(items)) is not None:
        lines.append(f"They were expected to meet {share:.1%}.")
    for rule, title in list(rules_of(plan).items())[1:]:
        (theirs, fill), half_width = totals(items, rule), saving_half_width(plan, rule)
        if half_width is None or not theirs:
            interval = "too little was replayed for an interval"
        else:
            ends = (against(max(ours + sign * half_width, 0), theirs) for sign in (-1, 1))
            interval = "95% interval: " + " to ".join(ends)
        lines.append(
            f"{title} cost {theirs:,.2f} and met {fill:.1%}; the forecast cost"
            f" {against(ours, theirs)} ({interval})."
        )
    return lines
