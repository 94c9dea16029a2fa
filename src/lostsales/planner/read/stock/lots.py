"""The rows of a stock export as lots, each with its last day of sale."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.roles.columns import Rows
from lostsales.planner.read.history.time.periods import stamps_of
from lostsales.planner.read.stock.days import days_of, offering_choices
from lostsales.planner.read.stock.line_columns import date_columns, date_labels
from lostsales.planner.read.terms.gathering import Source
from lostsales.planner.read.terms.values import Lookup
from lostsales.planner.read.timeline import Timeline
from lostsales.support import checks
from lostsales.support.errors import InputError


def read_lots(
    expiry: Any, on_hand: list[Source], lookup: Lookup, timeline: Timeline, date_order: Any
) -> pd.DataFrame:
    """Return each lot's `item`, when it `expires`, its last `day`, and its `share` of the stock.

    Lots are in order of item, and then soonest first.
    """
    parts = []
    with checks.inside(f"expiry {checks.shown(expiry)}"), offering_choices():
        dated = {id(source.owner.table): source for source in lookup.sources("expiry", str(expiry))}
        if not any(id(source.owner.table) in dated for source in on_hand):
            raise InputError(
                "it is in no file with the stock on hand; give each lot's date by its quantity"
            )
        if not isinstance(timeline.ahead(1), pd.DatetimeIndex):
            raise InputError("the history's periods are only numbered; date them, or leave it out")
        for source in on_hand:
            units = source.owner.table.amounts(source.cells)
            is_stock = units > 0
            days = pd.DatetimeIndex([pd.NaT] * int(is_stock.sum()))
            if beside := dated.get(id(source.owner.table)):
                days = _last_days(beside, is_stock, date_order)
            lots = {"item": source.owner.matched.items[is_stock], "units": units[is_stock]}
            lots |= {"expires": timeline.times_after(days), "day": days.strftime("%Y-%m-%d")}
            parts.append(pd.DataFrame(lots).fillna({"day": ""}))
    units = pd.concat(parts).groupby(["item", "expires", "day"])["units"].sum()
    return (units / units.groupby("item").transform("sum")).reset_index(name="share")


def _last_days(source: Source, is_stock: Any, date_order: Any) -> pd.DatetimeIndex:
    """A date with no day, as medicines have, lasts to the end of its month."""
    columns = Rows.of(source.owner.table).columns
    column = columns[source.place].with_cells(source.cells[is_stock])
    labels = [label for label in date_labels(column) if label]
    months = {
        label for label, one in zip(labels, stamps_of(labels), strict=True) if one and not one.days
    }
    is_month = np.isin(column.cells, list(months))
    days = pd.Series(pd.NaT, range(len(is_month)), "datetime64[s]")
    for chosen, to_the_end in ((~is_month, 0), (is_month, 1)):
        found = days_of(column, chosen, date_columns(columns), date_order)
        days[chosen] = (found + pd.offsets.MonthEnd(0) if to_the_end else found).as_unit("s")
    return pd.DatetimeIndex(days)
