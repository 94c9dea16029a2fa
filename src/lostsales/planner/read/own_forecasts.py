"""A user's own forecasts: a file like a history, but of the periods that follow it."""

from typing import Any

import numpy as np

from lostsales.demand.specs import MAX_MEAN
from lostsales.planner.language.vocabulary import words
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.cells import read_cells
from lostsales.planner.read.history.files.table import CellGrid, Table, few
from lostsales.planner.read.history.history import History, period_text
from lostsales.planner.read.history.reader import read_history, source_name
from lostsales.planner.read.history.time.periods import read_periods
from lostsales.planner.read.terms.item_tables import match_items
from lostsales.planner.read.timeline import Timeline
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
        table = Table(
            CellGrid(next(iter(read_cells(source, Reading(**marks)).values()))), Reading(**marks)
        )
    strangers: list[str] = []
    named = [column for column in table.names if "forecast" in words(column)]
    if len(table.names) == len(history.key_names) + 1:
        with checks.inside(name):
            means = _one_for_each_item(table, history, timeline, reading, horizon)
    else:
        quantity = named[0] if len(named) == 1 else None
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
    return means, note + (
        f"; not in the history, and so not planned: {few(strangers)}" if strangers else ""
    )


def _one_for_each_item(
    table: Table, history: History, timeline: Timeline, reading: Reading, horizon: int
) -> Floats:
    """One column: of the period in its name, or under a name like "Forecast", of every period."""
    items, count = match_items(table, history, ""), len(history.keys)
    column = max(set(range(len(items.table.names))) - set(items.taken), default=0)
    cells, header, periods = items.cells(column), items.table.names[column], np.ones(horizon, bool)
    if "forecast" not in words(header) or any(map(str.isdigit, header)):
        ahead = timeline.ahead(horizon)
        with checks.inside("name its column 'forecast', or by its period"):
            periods = (
                ahead.astype(object) == read_periods([header], reading.date_order, history.unit)[0]
            )
        if not periods.any():
            raise InputError(f"it is for {header!r}; give the periods from {period_text(ahead[0])}")
    numbers, owners = table.numbers(cells), items.matched.items
    for place in np.flatnonzero(np.isinf(numbers))[:1]:
        checks.number(f"the forecast of {history.names[owners[place]]!r}", cells[place])
    for item in np.flatnonzero(np.bincount(owners) > 1)[:1]:
        raise InputError(f"it has several rows for {history.names[item]!r}; add their periods")
    means = np.full(count, np.nan)
    means[owners] = numbers
    return np.where(periods, means.clip(0)[:, None], np.nan)


def _by_period(
    forecasts: History, history: History, timeline: Timeline, horizon: int
) -> tuple[Floats, list[str]]:
    for item, problem in forecasts.problems.items():
        raise InputError(f"item {forecasts.names[item]!r}: {problem}")
    ahead = timeline.ahead(horizon)
    units = {forecasts.unit, history.unit} - {"period"}
    if len(forecasts.periods) > 1 and len(units) > 1:
        raise InputError(
            f"it is by {forecasts.unit}, and the history by {history.unit}; give the same periods"
        )
    columns = forecasts.periods.astype(object).get_indexer(ahead.astype(object))
    if (columns < 0).all():
        raise InputError(
            f"it runs from {period_text(forecasts.periods[0])} to "
            f"{period_text(forecasts.periods[-1])}; give the periods from {period_text(ahead[0])}, "
            "the one after the history"
        )
    rows = forecasts.rows_for(history)
    if (rows < 0).all():
        raise InputError(
            f"none of its items, such as {forecasts.names[0]!r}, is in the history, which has "
            f"{history.names[0]!r}; give it the same key columns"
        )
    matched, known = (rows >= 0)[:, None] & (columns >= 0), set(rows.tolist())
    strangers = [name for row, name in enumerate(forecasts.names) if row not in known]
    return np.where(matched, forecasts.sales[np.ix_(rows, columns)], np.nan), strangers
