"""The outline of this stage: from the others' results to a plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.history import History, period_text
from lostsales.planner.read.inputs import Inputs, ItemListing
from lostsales.planner.report.ahead import ahead_table, service_table
from lostsales.planner.report.columns import PLAN_COLUMNS, RESERVED, CellKind, PlanColumn
from lostsales.planner.report.flags import flag_columns, flag_table
from lostsales.planner.report.journal import review_table
from lostsales.planner.report.plan import Mark, Plan
from lostsales.planner.report.results import Results
from lostsales.planner.report.wording import MARKS, TEMPLATES, Wording
from lostsales.support.arrays import Floats, Ints, Mask, significant

_SHOWN_PAST, _SHOWN_AHEAD = 160, 60  # periods
_NOT_AS_GIVEN = {"penalty", "holding", "fill_rate", "on_order"}  # so the user's column stays too


def report(results: Results) -> Plan:
    """Lay out a row for each item of the history, with its amounts in the user's units."""
    inputs, listing, timeline = results.inputs, results.inputs.listing, results.inputs.timeline
    flags, wording, looks_ahead = results.flags, Wording(inputs), "forecast" in inputs.given
    columns = {one.name: one for one in PLAN_COLUMNS if one.applies(inputs.given)}
    table = flag_table(results, wording.told(flags))
    words = flag_columns(table, len(listing.names), TEMPLATES)
    rows = pd.DataFrame(
        {name: _cells(one, results) if one.source else words[name] for name, one in columns.items()}
    )
    _add_users_columns(rows, listing)
    rows.attrs["notes"] = inputs.notes
    meanings = {name: (looks_ahead and one.ahead) or one.meaning for name, one in columns.items()}
    plan = Plan(rows, inputs.notes, meanings, timeline.unit, marks=_marks(results), flags=table)
    plan.warnings, plan.unsold, plan.idle = inputs.warnings, listing.unsold, listing.idle
    plan.period, plan.budget = period_text(timeline.ahead(1)[0]), inputs.catalogue.purchasing.budget
    plan.dates = _dates(inputs) if "order" in columns else plan.dates
    plan.location = "" if listing.warehouse is None else rows.columns[len(listing.key_names)]
    sales = listing.sales[:, -_SHOWN_PAST:] * listing.grains[:, None]
    plan.sales = _by_period(sales, timeline.periods[-_SHOWN_PAST:])
    if results.review:
        plan.review = review_table(inputs, results.review)
        rows.attrs["review"] = plan.review.to_dict("records")
    if looks_ahead and results.demand:
        means = results.demand.ahead.to_cover.means[:, :_SHOWN_AHEAD]
        forecasts = np.full((len(rows), means.shape[1]), np.nan)
        forecasts[inputs.numbers] = means * inputs.catalogue.grains[:, None]
        plan.forecasts = _by_period(forecasts, timeline.ahead(means.shape[1]))
    if results.orders and results.orders.spending:
        plan.findings = [wording.of_budget(results.orders.spending)]
    if results.projection and results.orders:
        plan.ahead = ahead_table(inputs, results.projection, ~np.isnan(results.orders.units))
    if service := results.service:
        plan.service = service_table(service)
        sample = f"the table of service against stock is from a sample of {service.sampled:,} rows"
        plan.notes += [sample] * bool(service.sampled)
    if (tested := results.backtest) and tested.ours and tested.textbook and tested.smoothing:
        costs = [rule.cost_by_period for rule in (tested.ours, tested.textbook, tested.smoothing)]
        plan.replayed = pd.DataFrame(costs, ["forecast", "textbook", "smoothing"]).T
    return plan


def _dates(inputs: Inputs) -> pd.DataFrame:
    """When each item's order is placed, and when it should arrive."""
    catalogue, timeline, calendar = inputs.catalogue, inputs.timeline, inputs.catalogue.calendar
    placed = np.full(len(inputs.numbers), period_text(timeline.ahead(1)[0]), object)
    if calendar:
        placed = calendar.days[calendar.groups, calendar.chances(catalogue.terms, calendar.now)[0]]
    if isinstance(timeline.periods, pd.DatetimeIndex) and timeline.unit != "day":
        days = np.ceil(catalogue.terms.lead_time / timeline.periods_in("day") - 0.01).astype(int)
        wanted = (placed.astype("datetime64[D]") + days).astype(str)
    else:
        periods = np.ceil(catalogue.today.lead_time).astype(int)
        wanted = np.array(list(map(period_text, timeline.ahead(periods.max(initial=0) + 1))))[
            periods
        ]
    dates = pd.DataFrame({"order_date": placed, "date_wanted": wanted}, inputs.numbers)
    return dates.reindex(range(len(inputs.listing.names)), fill_value="")


def _marks(results: Results) -> pd.DataFrame:
    inputs, catalogue, timeline = results.inputs, results.inputs.catalogue, results.inputs.timeline
    of_flags = [
        (item, period, MARKS[code])
        for item, code, values in results.flags
        if code in MARKS
        for period in values["periods"]
    ]

    def marked(cells: Mask, first: int, kind: Mark) -> Ints:
        items, periods = np.nonzero(cells)
        return np.column_stack([inputs.numbers[items], periods + first, np.full(len(items), kind)])

    promoted = np.hstack([catalogue.sales.promoted, catalogue.promoted])
    parts = [
        np.array(of_flags, int).reshape(-1, 3),
        marked(promoted, -timeline.open.sum(), Mark.PROMOTED),
    ]
    if results.demand:
        is_empty = results.demand.is_empty[:, -_SHOWN_PAST:]
        parts.append(marked(is_empty, -is_empty.shape[1], Mark.EMPTY))
    marks = np.vstack(parts)
    # A chart also shows the days on which the shop is closed.
    places, is_past = np.flatnonzero(timeline.open) - len(timeline.periods), marks[:, 1] < 0
    marks[is_past, 1] = places[marks[is_past, 1]]
    return pd.DataFrame(marks, columns=["item", "period", "kind"])


def _cells(column: PlanColumn, results: Results) -> Any:
    (found, rows), grains = results.at(column.source), results.inputs.listing.grains
    values = (
        np.full(len(grains), "", object)
        if column.cells is CellKind.TEXT
        else np.full(len(grains), np.nan)
    )
    if found is not None:
        values[rows] = found
    if column.cells is CellKind.TEXT:
        return pd.Series(values).astype(str)
    values[np.isinf(values)] = np.nan
    if column.cells is CellKind.ROUNDED:
        values[:] = [round(value, 2) for value in values.tolist()]
    if column.power and (in_grains := grains != 1).any():
        values[in_grains] = significant((values * grains**column.power)[in_grains], 12)
    is_whole = column.cells is CellKind.WHOLE and not (values % 1 > 0).any()
    return pd.Series(values).astype("Int64") if is_whole else values


def _add_users_columns(rows: pd.DataFrame, listing: ItemListing) -> None:
    """The key's parts go after `item`, and the other columns last, unless ours repeat them."""
    ours, reserved = set(rows), {column.name for column in RESERVED}
    for place, name in enumerate(listing.key_names if len(listing.key_names) > 1 else ()):
        free = name if name and name not in rows else f"key_{place + 1}"
        rows.insert(place + 1, free, [key[place] for key in listing.keys])
    for name, cells in listing.attributes.items():
        option = listing.used.get(name)
        if option is None or (option not in ours - _NOT_AS_GIVEN and name not in ours):
            rows[f"{name} (as given)" if name in rows or name in reserved else name] = cells


def _by_period(values: Floats, periods: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, columns=list(map(period_text, periods)), copy=False)


def preview_frame(history: History) -> pd.DataFrame:
    """A row for each item and a column for each period, with NaN where it is not counted."""
    frame = _by_period(history.sales, history.periods)
    frame.insert(
        0, "mean", frame.sum(axis=1) / (frame.notna() * history.observed.shares).sum(axis=1)
    )
    frame.insert(0, "item", history.names)
    frame.attrs["notes"] = history.notes + history.warnings
    return frame
