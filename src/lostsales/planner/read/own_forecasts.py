"""A user's own forecasts: a file like a history, but of the periods that follow it."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.demand.specs import MAX_MEAN
from lostsales.planner.language.vocabulary import words
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.table import Table, few, first_table
from lostsales.planner.read.history.history import History, period_text
from lostsales.planner.read.history.layouts.period_headers import find_headings
from lostsales.planner.read.history.reader import read_history, source_name
from lostsales.planner.read.history.time.periods import read_periods
from lostsales.planner.read.terms.item_tables import match_items
from lostsales.planner.read.timeline import Timeline, length_of
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


def own_forecasts(
    source: Any, history: History, timeline: Timeline, reading: Reading, horizon: int
) -> tuple[Floats, str]:
    """Means by item and period ahead, NaN where the file has none, and a note on what it had."""
    marks = {name: getattr(reading, name) for name in ("date_order", "decimal", "encoding")}
    name = source_name(source, "forecast_file")
    with checks.inside(name):
        table = first_table(source, reading)
    strangers: list[str] = []
    named = [column for column in table.names if "forecast" in words(column)]
    if len(table.names) == len(history.key_names) + 1:
        with checks.inside(name):
            means = _one_for_each_item(table, history, timeline, reading, horizon)
    else:
        quantity = named[0] if len(named) == 1 and not find_headings(table, True) else None
        own = Reading(**marks, quantity_column=quantity, zeros="keep", absent="skip", blank="skip")
        forecasts = read_history(source, own)
        with checks.inside(name):
            means, strangers = _by_period(forecasts, history, timeline, horizon)
    with checks.inside(name):
        for item, period in np.argwhere(means > MAX_MEAN)[:1]:
            checks.number(
                f"the forecast of {history.names[item]!r}", means[item, period], most=MAX_MEAN
            )
    note = f"own forecasts for {counted((~np.isnan(means)).any(axis=1).sum(), 'item')}"
    unknown = f"; not in the history, and so not planned: {few(strangers)}"
    return means, note + unknown * bool(strangers)


def _one_for_each_item(
    table: Table, history: History, timeline: Timeline, reading: Reading, horizon: int
) -> Floats:
    """One column: of the period in its name, or under a name like "Forecast", of every period."""
    items, count = match_items(table, history, ""), len(history.keys)
    column = max(set(range(len(items.table.names))) - set(items.taken), default=0)
    cells, header, shares = items.cells(column), items.table.names[column], np.ones(horizon)
    if "forecast" not in words(header) or any(map(str.isdigit, header)):
        with checks.inside("name its column 'forecast', or by its period"):
            period = read_periods([header], reading.date_order, history.unit)
            found = _in_the_periods_ahead(np.ones((1, 1)), period, timeline, horizon)
        if found is None:
            first = period_text(timeline.ahead(1)[0])
            raise InputError(f"it is for {header!r}; give the periods from {first}")
        shares = found[0]
    numbers, owners = table.numbers(cells), items.matched.items
    for place in np.flatnonzero(np.isinf(numbers))[:1]:
        checks.number(f"the forecast of {history.names[owners[place]]!r}", cells[place])
    for item in np.flatnonzero(np.bincount(owners) > 1)[:1]:
        raise InputError(f"it has several rows for {history.names[item]!r}; add their periods")
    means = np.full(count, np.nan)
    means[owners] = numbers
    return means.clip(0)[:, None] * shares


def _by_period(
    forecasts: History, history: History, timeline: Timeline, horizon: int
) -> tuple[Floats, list[str]]:
    for item, problem in forecasts.problems.items():
        raise InputError(f"item {forecasts.names[item]!r}: {problem}")
    means = _in_the_periods_ahead(forecasts.sales, forecasts.periods, timeline, horizon)
    if means is None:
        raise InputError(
            f"it runs from {period_text(forecasts.periods[0])} to "
            f"{period_text(forecasts.periods[-1])}; give the periods from "
            f"{period_text(timeline.ahead(1)[0])}, the one after the history"
        )
    rows = forecasts.rows_for(history)
    if (rows < 0).all():
        raise InputError(
            f"none of its items, such as {forecasts.names[0]!r}, is in the history, which has "
            f"{history.names[0]!r}; give it the same key columns"
        )
    known = set(rows.tolist())
    strangers = [name for row, name in enumerate(forecasts.names) if row not in known]
    return np.where((rows >= 0)[:, None], means[rows], np.nan), strangers


def _in_the_periods_ahead(
    values: Floats, periods: pd.Index, timeline: Timeline, horizon: int
) -> Floats | None:
    """Put amounts by these periods into the plan's, or return None if they share no time.

    Where the lengths differ, an amount is spread evenly over the days on which the shop is open. A
    period that is at least half covered gets the same rate for its other days.
    """
    ahead, unit = timeline.ahead(horizon + 1), str(periods.name or "period")
    # One date alone does not show how long its period is.
    is_one_date = (len(periods), unit) == (1, "day")
    if unit in (timeline.unit, "period") or not timeline.is_known or is_one_date:
        columns = periods.astype(object).get_indexer(ahead[:-1].astype(object))
        return np.where(columns >= 0, values[:, columns], np.nan) if (columns >= 0).any() else None
    if not (isinstance(periods, pd.DatetimeIndex) and isinstance(ahead, pd.DatetimeIndex)):
        raise InputError(
            f"it is by {unit}, and the history by {timeline.unit}; date both, or give the same "
            "periods"
        )
    edges = periods.append(pd.DatetimeIndex([periods[-1] + length_of(unit)]))
    theirs, ours = timeline.open_days_before(edges), timeline.open_days_before(ahead)
    starts, ends = np.maximum(theirs[:-1, None], ours[:-1]), np.minimum(theirs[1:, None], ours[1:])
    shared = (ends - starts).clip(0)
    if not shared.any():
        return None
    covered = ~np.isnan(values) @ shared / np.diff(ours)
    amounts = np.nan_to_num(values) / np.diff(theirs).clip(1) @ shared
    return np.where(covered >= 0.5, amounts / covered.clip(0.5), np.nan)
