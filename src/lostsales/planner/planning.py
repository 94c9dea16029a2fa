"""A plan: one row for each item of a sales history."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lostsales.engine.engine import Engine
from lostsales.planner.ahead import AheadPlanner
from lostsales.planner.doubts.levels import flag_levels, flag_short_histories
from lostsales.planner.doubts.steady_fits import flag_steady_fits
from lostsales.planner.doubts.wording import Remarks
from lostsales.planner.fitting import observed, observed_sales
from lostsales.planner.forecast.explained import year_of
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.history.cleaning.last_periods import incomplete_last_period
from lostsales.planner.history.history import period_text
from lostsales.planner.history.preview import as_frame
from lostsales.planner.inputs import Inputs, entries_of, read_inputs
from lostsales.planner.layout import columns_of, frame_of
from lostsales.planner.own_forecasts import own_forecasts
from lostsales.planner.plan import Plan
from lostsales.planner.purchase.buying import Buying
from lostsales.planner.purchase.todays_orders import place_orders
from lostsales.planner.settings import read_settings
from lostsales.planner.steady import plan_steady
from lostsales.planner.stock.arrivals import ASSUMED_ARRIVALS
from lostsales.planner.stock.outlook import look_ahead
from lostsales.planner.terms.grains import to_users_units

_SHOWN_PAST, _SHOWN_AHEAD = 160, 60  # periods


def preview_history(source: Any, options: Mapping[str, Any]) -> pd.DataFrame:
    """The sales as `make_plan` would understand them."""
    planning, fitting, reading = read_settings(options)
    return as_frame(observed_sales(source, fitting, reading, planning.stock_columns))


def make_plan(source: Any, options: Mapping[str, Any], engine: Engine) -> Plan:
    """Read, fit or forecast, solve through `engine`, order, and lay out the rows."""
    inputs = read_inputs(source, options)
    history, timeline, lookup, planning = (
        inputs.history,
        inputs.timeline,
        inputs.lookup,
        inputs.planning,
    )
    rows, entries = entries_of(inputs)
    remarks, year = Remarks(entries, history.periods, timeline), year_of(timeline.cycles)
    buying = Buying(remarks, inputs.sheet, lookup, planning)
    for warning in filter(None, [incomplete_last_period(history), flag_short_histories(remarks)]):
        lookup.note(warning, is_warning=True)
    sales = history.sales[:, -_SHOWN_PAST:] * inputs.grains[:, None]
    tables, forecast = {"sales": _by_period(sales, history.periods[-_SHOWN_PAST:])}, None
    if entries and planning.looks_ahead:
        planner = AheadPlanner(remarks, history, timeline, inputs.fitting, engine.cores)
        forecast = _plan_ahead(planner, inputs, tables)
    elif entries:
        plan_steady(entries, history, inputs.fitting, planning.backtest, engine)
        past = observed(history, timeline, remarks.numbers).last(inputs.fitting.last)
        flag_steady_fits(remarks, past, year, inputs.fitting)
    if entries and inputs.sheet.has_stock:
        place_orders(remarks, forecast, buying, engine.cores)
        means = forecast.means if forecast else np.array([[e.row["mean"]] for e in entries])
        look_ahead(remarks, means, timeline, year)
    flag_levels(remarks, year)
    for number in np.flatnonzero(inputs.grains != 1):
        to_users_units(rows[number], inputs.grains[number])
    meanings = columns_of(inputs)
    frame = frame_of(rows, meanings, inputs)
    frame.attrs["notes"] = notes = history.notes + history.warnings + lookup.notes
    warnings = history.warnings + lookup.warnings
    said = {"warnings": warnings, "findings": buying.findings, "unsold": lookup.unsold}
    return Plan(frame, notes, meanings, history.unit, **tables, marks=remarks.marks, **said)


def _plan_ahead(planner: AheadPlanner, inputs: Inputs, tables: dict[str, Any]) -> Forecast:
    """Fill in the rows, and add the forecasts and any backtest to the plan's `tables`."""
    history, timeline, lookup, planning = (
        inputs.history,
        inputs.timeline,
        inputs.lookup,
        inputs.planning,
    )
    horizon, numbers, given = planner.terms.horizon, [e.number for e in planner.entries], None
    ahead, grains = timeline.ahead(horizon), inputs.grains[numbers, None]
    if isinstance(ahead, pd.DatetimeIndex):
        lookup.note(f"the coming {history.unit} is {period_text(ahead[0])}")
    if not timeline.is_known:
        lookup.note("no season is sought, since the periods are only numbered; --period names them")
    if planning.forecast_file is not None:
        given, note = own_forecasts(
            planning.forecast_file, history, timeline, inputs.reading, horizon
        )
        given = given[numbers] / grains
        lookup.note(note + "; the backtest is of the model's" * bool(planning.backtest))
    if any(e.stock and e.stock.on_order and not e.stock.arriving for e in planner.entries):
        lookup.note(ASSUMED_ARRIVALS)
    forecast, means = planner.plan(given), np.full((len(history.keys), horizon), math.nan)
    means[numbers] = forecast.means * grains
    tables["forecasts"] = _by_period(means, ahead).iloc[:, :_SHOWN_AHEAD]
    if planning.backtest:
        tables["replayed"] = planner.backtest(planning.backtest)
    return forecast


def _by_period(values: Any, periods: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, columns=list(map(period_text, periods)), copy=False)
