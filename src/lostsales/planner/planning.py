"""A plan: one row for each item of a sales history."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lostsales.demand.specs import MAX_MEAN
from lostsales.engine.engine import Engine
from lostsales.planner import columns
from lostsales.planner.ahead import ASSUMED_ARRIVALS, AheadPlanner
from lostsales.planner.doubts.levels import flag_levels, flag_short_histories
from lostsales.planner.doubts.steady_fits import flag_steady_fits
from lostsales.planner.doubts.wording import Remarks
from lostsales.planner.entry import Entry, Row, remark
from lostsales.planner.fitting import drift, moments, observed, observed_sales, recent
from lostsales.planner.forecast.explained import year_of
from lostsales.planner.history.cleaning.last_periods import incomplete_last_period
from lostsales.planner.history.history import History, period_text
from lostsales.planner.history.options import Reading
from lostsales.planner.history.preview import as_frame
from lostsales.planner.own_forecasts import own_forecasts
from lostsales.planner.plan import Plan
from lostsales.planner.settings import Fitting, Planning, read_settings
from lostsales.planner.steady import plan_steady
from lostsales.planner.terms.item_tables import attributes, item_tables
from lostsales.planner.terms.sheet import TermSheet
from lostsales.planner.terms.values import Lookup
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_AS_NONE = "counted as none"
_SHOWN_PAST, _SHOWN_AHEAD = 160, 60  # periods


def preview_history(source: Any, options: Mapping[str, Any]) -> pd.DataFrame:
    """The sales as `make_plan` would understand them."""
    planning, fitting, reading = read_settings(options)
    return as_frame(observed_sales(source, fitting, reading, planning.stock_columns))


def make_plan(source: Any, options: Mapping[str, Any], engine: Engine) -> Plan:
    """Read, fit or forecast, solve through `engine`, and lay out the rows."""
    planning, fitting, reading = read_settings(options)
    history = observed_sales(source, fitting, reading, planning.stock_columns)
    timeline, tables = Timeline(history), item_tables(history, planning.items, reading)
    lookup = Lookup(tables, timeline)
    sheet = TermSheet(lookup, planning, len(history.keys))
    periods = timeline.open.sum() if planning.looks_ahead else len(history.periods)
    if planning.backtest and planning.backtest > periods - 2:
        raise InputError(
            f"backtest is {planning.backtest}, and the history has {periods} periods; leave at "
            "least 2 to fit on"
        )
    rows: list[Row] = [{"item": name} for name in history.names]
    entries = []
    for number, row in enumerate(rows):
        try:
            entries.append(_entry(number, row, history, sheet, planning, fitting))
        except InputError as error:
            remark(row, "reason", str(error))
    if short := sum(_AS_NONE in row.get("flag", "") for row in rows):
        lookup.note(f"negative stock on hand counts as none, for {counted(short, 'item')}")
    shown = {"sales": _by_period(history.sales, history.periods).iloc[:, -_SHOWN_PAST:]}
    remarks, year = Remarks(entries, history.periods, timeline), year_of(timeline.cycles)
    for warning in filter(None, [incomplete_last_period(history), flag_short_histories(remarks)]):
        lookup.note(warning, is_warning=True)
    if entries and planning.looks_ahead:
        planner = AheadPlanner(remarks, history, timeline, fitting, engine.cores)
        shown |= _plan_ahead(planner, history, timeline, planning, reading, lookup)
    elif entries:
        plan_steady(entries, history, fitting, planning.backtest, engine)
        sales = observed(history, timeline, remarks.numbers)
        flag_steady_fits(remarks, sales.last(fitting.last), year, fitting)
    flag_levels(remarks, year)
    meanings = _columns(sheet, planning)
    passed = {
        name: cells
        for name, cells in attributes(tables, history, lookup.used).items()
        if lookup.used.get(name) not in ("on_hand", "lead_time", *sheet.rules_given)
        and not (name in lookup.used and name in meanings)
    }
    frame = _frame(rows, list(meanings), history, passed)
    frame.attrs["notes"] = notes = history.notes + lookup.notes
    return Plan(
        frame, notes, meanings, history.unit, **shown, marks=remarks.marks, warnings=lookup.warnings
    )


def _entry(
    number: int, row: Row, history: History, sheet: TermSheet, planning: Planning, fitting: Fitting
) -> Entry:
    """Check an item, and put in its row what needs no solving."""
    if number in history.problems:
        raise InputError(history.problems[number])
    sample = recent(history, number, fitting.last)
    row["periods"] = len(sample)
    if len(sample) >= 2 or not planning.looks_ahead:
        row["mean"], row["variance"] = moments(sample)
    elif len(sample):
        row["mean"] = checks.number("the sale", sample.rates[0], most=MAX_MEAN)
        remark(row, "flag", "has only 1 observed period")
    elif planning.forecast_file is None:
        raise InputError("it has no observed period; give it a forecast in --forecast-file")
    terms = sheet.terms(number)
    row |= {"lead_time": terms.lead_time, "holding": terms.holding, **vars(terms.rules)}
    row |= {"drift": drift(sample.rates), "penalty": None if terms.fill_rate else terms.penalty}
    entry = Entry(number, row, sample, terms, has_stopped=number in history.stopped)
    if entry.has_stopped:
        remark(row, "flag", f"stopped selling {counted(history.stopped[number], history.unit)} ago")
    if not sheet.has_stock:
        return entry
    try:
        stock = sheet.stock(number)
    except InputError as error:
        remark(row, "reason", f"no order: {error}")
        return entry
    if stock.on_hand < 0:
        remark(row, "flag", f"stock on hand is {stock.on_hand:g}, {_AS_NONE}")
    stock = stock._replace(on_hand=max(stock.on_hand, 0))
    row |= {"on_hand": stock.on_hand, "on_order": stock.on_order}
    entry.stock = stock
    entry.is_held = entry.has_stopped and planning.stopped != "order"
    if entry.is_held and not planning.looks_ahead:
        remark(row, "reason", "no order: it has stopped selling; --stopped order orders it anyway")
        entry.stock = None
    return entry


def _plan_ahead(
    planner: AheadPlanner,
    history: History,
    timeline: Timeline,
    planning: Planning,
    reading: Reading,
    lookup: Lookup,
) -> dict[str, pd.DataFrame]:
    """Fill in the rows, and return the plan's other tables."""
    entries = planner.entries
    horizon, numbers, given = planner.terms.horizon, [entry.number for entry in entries], None
    ahead = timeline.ahead(horizon)
    lookup.note(f"the coming {history.unit} is {period_text(ahead[0])}")
    if not timeline.is_known:
        lookup.note("no season is sought, since the periods are only numbered; --period names them")
    if planning.forecast_file is not None:
        given, note = own_forecasts(planning.forecast_file, history, timeline, reading, horizon)
        given = given[numbers]
        lookup.note(note + "; the backtest is of the model's" * bool(planning.backtest))
    if any(entry.stock and entry.stock.on_order and not entry.stock.arriving for entry in entries):
        lookup.note(ASSUMED_ARRIVALS)
    means = np.full((len(history.keys), horizon), math.nan)
    means[numbers] = planner.plan(given)
    tables = {"forecasts": _by_period(means, ahead).iloc[:, :_SHOWN_AHEAD]}
    return tables | ({"replayed": planner.backtest(planning.backtest)} if planning.backtest else {})


def _by_period(values: Any, periods: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, columns=list(map(period_text, periods)), copy=False)


def _columns(sheet: TermSheet, planning: Planning) -> dict[str, str]:
    """The plan's own columns, in order, with their meanings."""
    names = [
        *columns.PLAN,
        *(columns.ORDER if sheet.has_stock else ()),
        *(columns.BACKTEST if planning.backtest else ()),
    ]
    names.sort(key=lambda name: name == "reason")
    names += [*columns.FURTHER, *sheet.rules_given]
    if not planning.looks_ahead:
        return {name: columns.MEANINGS[name] for name in names}
    names += [*columns.FORECAST, *(columns.ROLLING if planning.backtest else ())]
    names += columns.PATTERN
    return {name: columns.AHEAD.get(name, columns.MEANINGS[name]) for name in names}


def _frame(
    rows: list[Row], names: list[str], history: History, passed: dict[str, Any]
) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=names)
    for name in names:
        if name in columns.TEXT:
            frame[name] = frame[name].astype(object).fillna("").astype(str)
        else:
            numbers = frame[name].astype(float)
            is_whole = name in columns.WHOLE and not (numbers % 1 > 0).any()
            frame[name] = numbers.astype("Int64") if is_whole else numbers
    if len(history.key_names) > 1:
        for place, name in enumerate(history.key_names):
            free = name if name and name not in frame else f"key_{place + 1}"
            frame.insert(place + 1, free, [key[place] for key in history.keys])
    for name, cells in passed.items():
        is_ours = name in frame or name in columns.MEANINGS
        frame[f"{name} (as given)" if is_ours else name] = cells
    return frame
