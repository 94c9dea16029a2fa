"""The flags as a list to work through: those to act on first, and by what is at stake."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lostsales.planner.data.flags import Flag
from lostsales.planner.report.plan import FLAG_FIELDS
from lostsales.planner.report.results import Results
from lostsales.planner.report.wording import NEEDS_ACTION, TO_CHECK_ONCE
from lostsales.support.arrays import Floats

_LISTED = ("reason", "flag")  # the other columns of words only explain


def flag_table(results: Results, told: list[tuple[Flag, str, str]]) -> pd.DataFrame:
    """A row for each flag, as `Plan.flags` has them."""
    journal, prices = results.inputs.catalogue.journal, _prices(results)
    earlier = journal.flags if journal and journal.records else None
    rows = []
    for (item, code, values), column, text in told:
        priced = [values[name] * prices[name][item] for name in values.keys() & prices.keys()]
        stake = round(sum(priced) if priced else prices[""][item], 2)
        is_new = np.nan if earlier is None else (item, code) not in earlier
        acts = code in NEEDS_ACTION or (code in TO_CHECK_ONCE and is_new != 0)
        rows.append((item, column, code, acts, stake, float(is_new), text))
    return pd.DataFrame(rows, columns=list(FLAG_FIELDS)).astype(FLAG_FIELDS)


def _prices(results: Results) -> dict[str, list[float]]:
    """For each item of the listing, what a unit costs that is `short`, in `excess` or `wasted`.

    A flag with no such units doubts the item's whole plan. Its stake is that plan's expected cost
    until the order has to last, under "".
    """
    inputs, terms = results.inputs, results.inputs.catalogue.terms
    held = terms.holding * terms.spans
    # A fill rate stands for the penalty under which a newsvendor would choose it.
    implied = terms.holding * terms.review_period * terms.fill_rate / (1 - terms.fill_rate)
    cost = results.orders.performance.cost if results.orders else np.nan * held
    if results.orders and terms.fill_rate.any() and results.demand:
        lost = (1 - results.orders.performance.fill_rate) * results.demand.means
        cost = cost + implied * lost

    def listed(prices: Floats) -> list[float]:
        return list(pd.Series(prices, inputs.numbers).reindex(range(len(inputs.listing.names))))

    return {
        "short": listed(terms.penalty + implied),
        "excess": listed(held),
        "wasted": listed(terms.waste + held),
        "": listed(cost * terms.spans),
    }


def in_order_of_work(flags: pd.DataFrame) -> pd.DataFrame:
    """The reasons and flags: those to act on first, and by stake. An unknown stake leads."""
    listed = flags[flags["column"].isin(_LISTED)]
    return listed.sort_values(
        ["acts", "stake"], ascending=False, na_position="first", kind="stable"
    )


def flag_columns(flags: pd.DataFrame, count: int, names: Iterable[str]) -> dict[str, pd.Series]:
    """The plan's columns of words with these `names`, and those that sum up each item's flags."""

    def joined(some: pd.DataFrame, field: str, between: str) -> pd.Series:
        texts: list[list[str]] = [[] for _ in range(count)]
        for item, text in zip(some["item"].tolist(), some[field].tolist(), strict=True):
            texts[item].append(text)
        return pd.Series(map(between.join, texts)).astype(str)

    columns = {
        name: joined(
            flags[flags["column"] == name], "text", "; " if name == "forecast_pattern" else ". "
        )
        for name in names
    }
    listed = in_order_of_work(flags)
    first = listed.drop_duplicates("item").set_index("item").reindex(range(count))
    # What only informs does not make an old flag to act on look new.
    leading = listed[listed["acts"] == first["acts"].to_numpy()[listed["item"]]]
    is_new = leading.groupby("item")["is_new"].max().reindex(range(count))
    return columns | {
        "flag_action": first["acts"].map({True: "act", False: "inform"}).fillna("").astype(str),
        "flag_codes": joined(listed.drop_duplicates(["item", "code"]), "code", " "),
        "flag_stake": first["stake"],
        "flag_is_new": is_new.map({1: "yes", 0: "no"}).fillna("").astype(str),
    }
