"""The rows of a stock export as lots, each with its last day of sale."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.history.roles.columns import Column, Rows
from lostsales.planner.history.time.periods import stamps_of
from lostsales.planner.stock.days import days_of, offering_choices
from lostsales.planner.stock.line_columns import date_columns, date_labels
from lostsales.planner.terms.gathering import Source
from lostsales.planner.terms.sheet import Holdings, Lot
from lostsales.planner.terms.values import Lookup
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.errors import InputError


def read_lots(
    expiry: Any, on_hand: list[Source], lookup: Lookup, timeline: Timeline, date_order: Any
) -> dict[int, list[Lot]]:
    """Each item's lots by its number, soonest first, in the units of the stock's own column."""
    lots: dict[int, list[Lot]] = defaultdict(list)
    with checks.inside(f"expiry {checks.shown(expiry)}"), offering_choices():
        dated = {id(source.owner): source for source in lookup.sources("expiry", str(expiry))}
        if not any(id(source.owner) in dated for source in on_hand):
            raise InputError(
                "it is in no file with the stock on hand; give each lot's date by its quantity"
            )
        if not isinstance(timeline.ahead(1), pd.DatetimeIndex):
            raise InputError("the history's periods are only numbered; date them, or leave it out")
        for source in on_hand:
            units = source.owner.table.numbers(source.cells, roughly=True)
            is_stock = np.isfinite(units) & (units > 0)
            days = pd.DatetimeIndex([pd.NaT] * int(is_stock.sum()))
            if beside := dated.get(id(source.owner)):
                days = _last_days(beside, is_stock, date_order)
            times = timeline.times_after(days)
            items = source.owner.matched.items[is_stock].tolist()
            for item, amount, time, day in zip(items, units[is_stock], times, days, strict=True):
                lots[item].append(
                    Lot(float(time), float(amount), "" if pd.isna(day) else f"{day:%Y-%m-%d}")
                )
    return {item: sorted(own) for item, own in lots.items()}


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
        some: Column = column.with_cells(column.cells[chosen])
        found = days_of(some, date_columns(columns), date_order)
        days[chosen] = (found + pd.offsets.MonthEnd(0) if to_the_end else found).as_unit("s")
    return pd.DatetimeIndex(days)


def with_lots(stock: Holdings, lots: list[Lot]) -> tuple[Holdings, list[Lot]]:
    """The stock without its expired lots, and those. Lots are scaled to add up to the stock."""
    scale = stock.on_hand / sum(lot.units for lot in lots)
    joined: dict[tuple[float, str], float] = defaultdict(float)
    for lot in lots:
        joined[lot.expires, lot.day] += lot.units * scale
    lots = [Lot(time, round(units, 9), day) for (time, day), units in joined.items() if units]
    expired = [lot for lot in lots if lot.expires <= 0]
    on_hand = round(stock.on_hand - sum(lot.units for lot in expired), 9)
    dated = [lot for lot in lots if 0 < lot.expires < math.inf]
    return stock._replace(on_hand=max(on_hand, 0.0), lots=dated), expired
