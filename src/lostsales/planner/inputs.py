"""A plan's files and options, read and checked, and each item's entry from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lostsales.demand.specs import MAX_MEAN
from lostsales.planner.doubts.wording import listed
from lostsales.planner.entry import Entry, Row, remark
from lostsales.planner.fitting import drifts, moments, observed_sales, recent
from lostsales.planner.history.history import History
from lostsales.planner.history.options import Reading
from lostsales.planner.settings import Fitting, Planning, read_settings
from lostsales.planner.stock.arrivals import with_lines
from lostsales.planner.stock.coverage import unlisted_items
from lostsales.planner.stock.lead_times import learn_lead_times
from lostsales.planner.stock.lots import read_lots, with_lots
from lostsales.planner.stock.order_lines import OpenOrders, read_open_orders
from lostsales.planner.stock.receipts import Receipts
from lostsales.planner.terms.grains import grains_of
from lostsales.planner.terms.item_tables import ItemTable, item_tables
from lostsales.planner.terms.sheet import Lot, OrderLine, TermSheet
from lostsales.planner.terms.values import Lookup
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Flags, Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_AS_NONE = "counted as none"
_SAID = 3  # the items whose learnt lead times are said with the notes


@dataclass
class Inputs:
    """All that a plan is made from. Items go by their numbers in the history.

    Attributes:
        grains: The unit in which each item is planned, and in which `history` has its sales.
        unlisted: The items that the stock file lacks.
        learnt: For each item, what its row says of a lead time that receipts gave.
    """

    planning: Planning
    fitting: Fitting
    reading: Reading
    history: History
    timeline: Timeline
    tables: list[ItemTable]
    lookup: Lookup
    sheet: TermSheet
    grains: Floats
    unlisted: Flags
    open_orders: OpenOrders
    lots: dict[int, list[Lot]]
    learnt: list[Row]


def read_inputs(source: Any, options: Mapping[str, Any]) -> Inputs:
    """Read and check all files and terms of a plan. `source` is the history."""
    planning, fitting, reading = read_settings(options)
    history = observed_sales(source, fitting, reading, planning.stock_columns)
    timeline = Timeline(history)
    tables = item_tables(history, planning.items or [], reading, planning.supplier)
    lookup = Lookup(tables, timeline, len(history.keys))
    sheet = TermSheet(lookup, planning, len(history.keys))
    periods = timeline.open.sum() if planning.looks_ahead else len(history.periods)
    if planning.backtest and planning.backtest > periods - 2:
        raise InputError(
            f"backtest is {planning.backtest}, and the history has {periods} periods; leave at "
            "least 2 to fit on"
        )
    unlisted = unlisted_items(sheet.stock_columns, history, lookup)
    orders = OpenOrders({}, False, [], [])
    if planning.open_orders is not None:
        orders = read_open_orders(planning, history, timeline, reading)
    for note in orders.notes + orders.warnings:
        lookup.note(note, is_warning=note in orders.warnings)
    lots, learnt = {}, []
    if planning.expiry is not None:
        on_hand = sheet.stock_columns[0].sources if sheet.stock_columns else []
        lots = read_lots(planning.expiry, on_hand, lookup, timeline, reading.date_order)
    if planning.receipts is not None:
        receipts = Receipts(planning, history, reading, lookup)
        learnt = learn_lead_times(receipts, sheet, timeline, len(history.keys))
        for name, row in zip(history.names[:_SAID], learnt, strict=False):
            lookup.note(f"the lead time of {name!r} is {row['lead_time_source']}")
        if len(learnt) > _SAID:
            lookup.note("the column lead_time_source says that of every item")
    grains = grains_of(sheet, history.sales)
    history.sales /= grains[:, None]
    return Inputs(
        planning,
        fitting,
        reading,
        history,
        timeline,
        tables,
        lookup,
        sheet,
        grains,
        unlisted,
        orders,
        lots,
        learnt,
    )


def entries_of(inputs: Inputs) -> tuple[list[Row], list[Entry]]:
    """A row for each item, and an entry for each that can be planned."""
    rows: list[Row] = [{"item": name} for name in inputs.history.names]
    for row, learnt in zip(rows, inputs.learnt, strict=False):
        row |= learnt
    entries = []
    for number, drift in enumerate(drifts(inputs.history, inputs.fitting.last)):
        try:
            entries.append(_entry(number, rows[number], inputs))
        except InputError as error:
            remark(rows[number], "reason", str(error))
        else:
            rows[number]["drift"] = drift
            if inputs.sheet.has_stock:
                _add_stock(entries[-1], inputs)
    if short := sum(_AS_NONE in row.get("flag", "") for row in rows):
        inputs.lookup.note(f"negative stock on hand counts as none, for {counted(short, 'item')}")
    if undated := sum(_has_undated_stock(entry) for entry in entries):
        inputs.lookup.note(
            f"stock with no expiry date is taken to be fresh today, for {counted(undated, 'item')} "
            "with a shelf life; --expiry gives the dates",
            is_warning=True,
        )
    return rows, entries


def _has_undated_stock(entry: Entry) -> bool:
    if not entry.stock or math.isinf(entry.terms.shelf_life):
        return False
    return entry.stock.on_hand > sum(lot.units for lot in entry.stock.lots) + 1e-6


def _entry(number: int, row: Row, inputs: Inputs) -> Entry:
    history, planning, grain = inputs.history, inputs.planning, float(inputs.grains[number])
    if number in history.problems:
        raise InputError(history.problems[number])
    sample = recent(history, number, inputs.fitting.last)
    row["periods"] = len(sample)
    if len(sample) >= 2 or not planning.looks_ahead:
        row["mean"], row["variance"] = moments(sample)
    elif len(sample):
        row["mean"] = checks.number("the sale", sample.rates[0], most=MAX_MEAN)
        remark(row, "flag", "has only 1 observed period")
    elif planning.forecast_file is None:
        raise InputError("it has no observed period; give it a forecast in --forecast-file")
    terms = inputs.sheet.terms(number, grain)
    row |= {"lead_time": terms.lead_time, "holding": terms.holding, **vars(terms.rules)}
    row |= {name: getattr(terms, name) for name in ("waste", "freshest", "lead_time_sd")}
    row["shelf_life"] = terms.shelf_life if math.isfinite(terms.shelf_life) else None
    if terms.shelf_life < terms.rules.review_period:
        remark(
            row,
            "flag",
            "expires before the next order can arrive, so it is out of stock in between",
        )
    row["penalty"] = None if terms.fill_rate else terms.penalty
    if has_stopped := number in history.stopped:
        remark(row, "flag", f"stopped selling {counted(history.stopped[number], history.unit)} ago")
    return Entry(number, row, sample, terms, has_stopped=has_stopped, grain=grain)


def _add_stock(entry: Entry, inputs: Inputs) -> None:
    row, grain, planning = entry.row, entry.grain, inputs.planning
    try:
        stock = inputs.sheet.stock(entry.number, grain)
    except InputError as error:
        return remark(row, "reason", f"no order: {error}")
    if inputs.unlisted[entry.number]:
        remark(row, "flag", "is not in the stock file, and is taken to have none")
    if stock.on_hand < 0:
        remark(row, "flag", f"stock on hand is {stock.on_hand * grain:g}, {_AS_NONE}")
        stock = stock._replace(on_hand=0.0)
    if lots := inputs.lots.get(entry.number):
        stock, expired = with_lots(stock, lots)
        row["expired"] = sum(lot.units for lot in expired)
        if expired:
            named = listed([f"{lot.units * grain:,.10g} (until {lot.day})" for lot in expired])
            remark(row, "flag", f"expired stock is not counted: {named}")
    if lines := inputs.open_orders.lines.get(entry.number):
        in_grains = [OrderLine(line.quantity / grain, *line[1:]) for line in lines]
        stock = with_lines(stock, in_grains, entry.terms, inputs.open_orders.has_dates)
    later = max(sum(line.quantity for line in stock.lines) - stock.on_order, 0)
    row |= {"on_hand": stock.on_hand, "on_order": stock.on_order}
    row |= {"committed": stock.committed, "on_order_later": round(later, 9)}
    entry.stock, entry.is_held = stock, entry.has_stopped and planning.stopped != "order"
    if entry.is_held and not planning.looks_ahead and not stock.committed:
        remark(row, "reason", "no order: it has stopped selling; --stopped order orders it anyway")
        entry.stock = None
