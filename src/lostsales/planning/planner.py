"""A plan: one row for each item of a sales history."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lostsales.engine.case import Case, Record
from lostsales.engine.engine import Engine
from lostsales.history.history import History
from lostsales.history.preview import as_frame
from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources, available_cores
from lostsales.planning import columns
from lostsales.planning.backtest import replay, split
from lostsales.planning.fitting import (
    Sample,
    drift,
    fit_demand,
    moments,
    observed_sales,
    recent,
    textbook_level,
)
from lostsales.planning.settings import Fitting, read_settings
from lostsales.planning.terms import Terms, TermSheet
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError
from lostsales.support.messages import show_messages

Row = dict[str, Any]

# A fitted demand is far less certain than this, and no item may hold up a catalogue.
_ACCURACY = Accuracy(precision=0.01)
_RESOURCES = Resources(
    threads=1,
    max_memory="500MB",
    max_seconds=0.03,
    exact_seconds=0.03,
    simulation_seconds=0.1,
    bracket_seconds=0,
)

log = logging.getLogger(__name__)


class _Request(NamedTuple):
    """A level that a row is waiting for. `replayed` is set for a backtest."""

    row: Row
    terms: Terms
    case: Case
    replayed: tuple[Floats, Floats] | None = None


def plan(
    history: Any,
    *,
    cores: int | None = None,
    store: Any = None,
    quiet: bool = False,
    preview: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Stock levels, and today's orders, from a sales history.

    Args:
        history: A DataFrame, or the path of a CSV, Excel or Parquet file, in any layout.
        cores: How many cores to use. Default: all.
        store: A folder in which to keep solved cases from one call to the next.
        quiet: Do not say on standard error what was read.
        preview: Plan nothing, and give the sales as they were understood, by item and period.
        **options: Those of `lostsales plan`, with `_` for `-`: `lead_time`, `penalty` or
            `fill_rate`, `holding`, and the rest. A file may be a DataFrame too.
    """
    cores = available_cores() if cores is None else checks.whole("cores", cores, 1, 1024)
    if not quiet and not log.hasHandlers():
        show_messages()
    if preview:
        return preview_history(history, options)
    engine = Engine(store and Path(store), cores, may_spawn=False, shows_progress=not quiet)
    return make_plan(history, options, engine)


def preview_history(source: Any, options: Mapping[str, Any]) -> pd.DataFrame:
    """The sales as `make_plan` would understand them."""
    return as_frame(observed_sales(source, *read_settings(options)[1:]))


def make_plan(source: Any, options: Mapping[str, Any], engine: Engine) -> pd.DataFrame:
    """Read, fit, solve through `engine`, and lay out the rows."""
    planning, fitting, reading = read_settings(options)
    history = observed_sales(source, fitting, reading)
    sheet = TermSheet(history, planning, reading)
    if planning.backtest and planning.backtest > len(history.periods) - 2:
        raise InputError(
            f"backtest is {planning.backtest}, and the history has {len(history.periods)} "
            "periods; leave at least 2 to fit on"
        )
    rows: list[Row] = [{"item": name, "reason": ""} for name in history.names]
    requests: list[_Request] = []
    for item, row in enumerate(rows):
        try:
            if item in history.problems:
                raise InputError(history.problems[item])
            sales = recent(history, item, fitting.last)
            row["periods"] = len(sales)
            row["mean"], row["variance"] = moments(sales)
            terms = sheet.terms(item)
            requests.append(_Request(row, terms, _case(sales, terms, fitting)))
            row |= {
                "demand": requests[-1].case.demand,
                "drift": drift(sales.rates),
                **terms._asdict(),
            }
            row |= {"fill_rate": None, "penalty": None if terms.fill_rate else terms.penalty}
        except InputError as error:
            row["reason"] = str(error)
            continue
        if item in history.stopped:
            row["flag"] = f"stopped selling {counted(history.stopped[item], history.unit)} ago"
        if sheet.has_stock:
            try:
                row["on_hand"], row["on_order"] = sheet.stock(item)
                if "flag" in row and planning.stopped != "order":
                    raise InputError("it has stopped selling; --stopped order orders it anyway")
                row["order"] = 0
            except InputError as error:
                _explain(row, f"no order: {error}")
        if planning.backtest:
            try:
                parts = split(history, item, planning.backtest, fitting.last)
                replayed = (parts[0].rates, parts[1].rates)
                requests.append(_Request(row, terms, _case(parts[0], terms, fitting), replayed))
            except InputError as error:
                _explain(row, f"no backtest: {error}")
    for request, record in zip(
        requests, engine.run("plan", [r.case for r in requests]), strict=True
    ):
        _fill(request, record)
    wanted = [
        *columns.PLAN,
        *(columns.ORDER if sheet.has_stock else ()),
        *(columns.BACKTEST if planning.backtest else ()),
    ]
    return _frame(rows, wanted, history)


def _explain(row: Row, reason: str) -> None:
    row["reason"] = f"{row['reason']}. {reason}" if row["reason"] else reason


def _case(sales: Sample, terms: Terms, fitting: Fitting) -> Case:
    """Costs are in units of the holding cost, so items that differ only in price are one case."""
    odds = float(f"{terms.penalty / terms.holding:.12g}")
    argument = (textbook_level(sales, terms.lead_time, odds, terms.fill_rate), terms.fill_rate)
    demand = fit_demand(sales, fitting.fit)
    return Case("plan", demand, terms.lead_time, odds, 1.0, None, argument, _ACCURACY, _RESOURCES)


def _fill(request: _Request, record: Record) -> None:
    row, terms, case, replayed = request
    if "error" in record:
        _explain(row, ("no backtest: " if replayed else "") + record["error"])
        if not replayed:
            row.pop("order", None)
    elif replayed:
        row |= {"backtest_periods": len(replayed[1]), "backtest_demand": float(replayed[1].sum())}
        for prefix, level in (
            ("backtest_", record["level"]),
            ("backtest_textbook_", case.argument[0]),
        ):
            found = {"level": level, **replay(level, *replayed, terms)._asdict()}
            row |= {prefix + key: value for key, value in found.items()}
    else:
        row |= record | {"textbook_level": case.argument[0]}
        for cost in ("expected_cost", "half_width", "textbook_cost", "textbook_half_width"):
            row[cost] *= terms.holding
        if "order" in row:
            row["order"] = max(math.ceil(row["level"] - row["on_hand"] - row["on_order"] - 1e-9), 0)


def _frame(rows: list[Row], wanted: list[str], history: History) -> pd.DataFrame:
    wanted.sort(key=lambda name: name == "reason")
    wanted += columns.FURTHER
    frame = pd.DataFrame(rows, columns=wanted)
    for name in wanted:
        if name in columns.TEXT:
            frame[name] = frame[name].astype(object).fillna("").astype(str)
        else:
            whole = name.endswith(("level", "periods")) or name in ("lead_time", "order")
            frame[name] = frame[name].astype("Int64" if whole else float)
    if len(history.key_names) > 1:
        for place, name in enumerate(history.key_names):
            free = name if name and name not in frame else f"key_{place + 1}"
            frame.insert(place + 1, free, [key[place] for key in history.keys])
    frame.attrs["notes"] = history.notes
    return frame
