"""A buyer's lists beside the orders: the flags, the changes, and how earlier plans came out."""

import pandas as pd

from lostsales.planner.report.flags import in_order_of_work
from lostsales.planner.report.output.to_act_on import descriptions
from lostsales.planner.report.plan import Plan
from lostsales.planner.report.wording import WHAT_TO_DO
from lostsales.support.checks import counted

REVIEW_TITLES = {
    "plan": "plan for",
    "lost": "lost (estimate)",
    "forecast_error": "forecast error",
    "promised_fill_rate": "promised fill rate",
    "fill_rate": "fill rate (estimate)",
    "sold_out": "items sold out",
}
REVIEW_SHARES = [
    REVIEW_TITLES[name] for name in ("forecast_error", "promised_fill_rate", "fill_rate")
]
_CHANGES = {
    "new_item": "new to the plan",
    "forecast_moved": "with a plainly different forecast",
    "order_missing": "whose last order is neither on order nor received",
    "ran_out": "that ran out",
    "restocked": "back in stock",
}


def _of_items(plan: Plan, flags: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Put each flag's item, and what that is called, before these columns."""
    names = [name for name in descriptions(plan)[:1] if name not in columns]
    items = plan.rows[["item", *names]].iloc[flags["item"]].set_axis(flags.index)
    return items.assign(**columns).reset_index(drop=True)


def flag_list(plan: Plan) -> pd.DataFrame:
    """A row for each reason and flag, in the order in which to work through them."""
    flags = in_order_of_work(plan.flags)
    columns = {"action": flags["acts"].map({True: "act", False: "inform"}), "stake": flags["stake"]}
    if flags["is_new"].notna().any():
        columns["new"] = flags["is_new"].map({1: "yes", 0: "no"})
    columns |= {"flag": flags["text"], "code": flags["code"]}
    return _of_items(
        plan, flags, columns | {"what to do": flags["code"].map(WHAT_TO_DO).fillna("").astype(str)}
    )


def change_list(plan: Plan) -> pd.DataFrame:
    """A row for each change since the last plan."""
    flags = plan.flags[plan.flags["column"] == "change"]
    return _of_items(plan, flags, {"change": flags["text"], "code": flags["code"]})


def review_list(plan: Plan) -> pd.DataFrame:
    """A row for each earlier plan, the latest first."""
    units = dict.fromkeys(("forecast", "lost"), 1)
    return plan.review[::-1].round(units).rename(columns=REVIEW_TITLES).reset_index(drop=True)


def flag_findings(plan: Plan) -> list[str]:
    """How many items have flags of either kind, and the weightiest."""
    flags = in_order_of_work(plan.flags[plan.flags["column"] == "flag"])
    acting, lines = flags[flags["acts"]], []
    if len(acting):
        new = acting.loc[acting["is_new"] == 1, "item"].nunique()
        newly = f", {new:,} of them newly" if acting["is_new"].notna().any() else ""
        first = acting.iloc[0]
        lines.append(
            f"A flag asks for a look at {counted(acting['item'].nunique(), 'item')}{newly}; the "
            f"first is {plan.rows['item'].iloc[first['item']]!r}: {first['text']}."
        )
    if others := len(set(flags["item"]) - set(acting["item"])):
        lines.append(
            f"For {counted(others, 'further item' if lines else 'item')}, a flag only informs."
        )
    return lines


def review_findings(plan: Plan) -> list[str]:
    """How the last plan came out, how all in the review did, and what has changed."""
    review = plan.review
    if review.empty:
        return []

    def outturn(rows: pd.DataFrame) -> str:
        forecast, sold, lost = rows[["forecast", "sold", "lost"]].sum()
        periods = counted(int(rows["periods"].sum()), plan.unit)
        text = f"{sold:,.0f} units sold in {periods}, against a forecast of {forecast:,.0f}."
        if not sold + lost:
            return text
        text += (
            f" An estimated {lost:,.0f} more were lost, so about {sold / (sold + lost):.1%} of "
            "demand was met"
        )
        promises = rows.dropna(subset="promised_fill_rate")
        if promises["forecast"].sum() > 0:
            promised = (
                promises["promised_fill_rate"] @ promises["forecast"] / promises["forecast"].sum()
            )
            text += f"; the orders had promised {promised:.1%}"
        return f"{text}."

    lines = [f"Since the last plan, {outturn(review[-1:])}"]
    if len(review) > 1:
        lines.append(f"Over the last {len(review)} plans, {outturn(review)}")
    counts = plan.flags["code"].value_counts()
    if changes := [
        f"{counted(counts[code], 'item')} {text}"
        for code, text in _CHANGES.items()
        if code in counts
    ]:
        lines.append(f"Changed since the last plan: {'; '.join(changes)}.")
    return lines
