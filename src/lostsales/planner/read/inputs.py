"""A plan's files, read and checked."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults, flagged
from lostsales.planner.data.journal import Journal
from lostsales.planner.data.network import Network
from lostsales.planner.data.order_calendar import terms_at
from lostsales.planner.data.sales import EMPTY, STOCKED, UNKNOWN, Observed
from lostsales.planner.data.stock import Holdings
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.options.settings import Settings
from lostsales.planner.read.chosen import Chosen
from lostsales.planner.read.discontinued import discontinued_items, unnamed_status
from lostsales.planner.read.history.cleaning.last_periods import incomplete_last_period
from lostsales.planner.read.history.cleaning.zeros import least_stop
from lostsales.planner.read.history.files.cells import require_cells
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.history import History, Key, period_text
from lostsales.planner.read.history.reader import announced, read_history
from lostsales.planner.read.journal.earlier import EarlierPlans
from lostsales.planner.read.order_days import read_calendar
from lostsales.planner.read.own_forecasts import own_forecasts
from lostsales.planner.read.places import chain_history, network_of, unknown_places
from lostsales.planner.read.stock.holdings import StockFiles
from lostsales.planner.read.stock.receipts import Receipts, learn_lead_times
from lostsales.planner.read.stock.shelf_history import shelf_history
from lostsales.planner.read.successors import add_successors
from lostsales.planner.read.summary import Summary, drifts, summary_of
from lostsales.planner.read.terms.item_tables import (
    attributes,
    item_tables,
    items_not_in_the_history,
)
from lostsales.planner.read.terms.sheet import TermSheet
from lostsales.planner.read.terms.values import Lookup
from lostsales.planner.read.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask, Texts
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_SAID = 3  # the items whose learnt lead times are said with the notes
_SHORT = {"day": 14, "week": 8}  # observed periods; 6 of any other length
_FEW_DAYS, _MANY_WEEKS = 9, 26  # a duration of no more periods is never doubted, or of more always
_LONGEST_HORIZON, _NEARLY = 750, 0.1  # periods; 3 months are 13 weeks, and not 14
_PROJECTED = 4  # cells of a history that take as much memory as an item's period ahead
_READABLE = 20  # items, past which one warning says more than a flag on each


class ItemListing(NamedTuple):
    """Every item of the history, whether it can be planned or not, for the report.

    Attributes:
        sales: In grains, as items × periods.
        lead_time_sources: What the receipts say of each item, if any were given.
        attributes, used: The user's own columns, and for those that were read, the option that did.
        warehouse: In a chain, its name. The last part of each key is then its place.
        unsold, idle: Further items, which have no sales: those with stock, and those with none.
    """

    names: list[str]
    keys: list[Key]
    key_names: list[str]
    sales: Floats
    grains: Floats
    summary: Summary
    lead_time_sources: list[str] | None
    attributes: dict[str, Any]
    used: dict[str, str]
    unsold: list[str]
    idle: list[str]
    warehouse: str | None
    suppliers: Texts

    @property
    def order_kinds(self) -> list[str]:
        """In a chain, what each row's order is."""
        place = str(self.warehouse).casefold()
        return ["purchase" if key[-1].casefold() == place else "transfer" for key in self.keys]


class Inputs(NamedTuple):
    """All that a plan is made from.

    Attributes:
        numbers, drifts: For each item of the catalogue, its place in the listing, and its drift.
        given: The options that have a value, also by a column of their name.
        flags: On the items of the listing.
        notes, warnings: How the files were read, and what of that a planner must not miss.
    """

    catalogue: Catalogue
    listing: ItemListing
    numbers: Ints
    drifts: Floats
    timeline: Timeline
    given: frozenset[str]
    flags: list[Flag]
    notes: list[str]
    warnings: list[str]


def sales_of(source: Any, settings: Settings) -> History:
    """Read the history, and say what was read."""
    planning, fitting, reading = settings
    if planning.location is not None:
        return announced(chain_history(source, settings), source)
    history = read_history(source, reading, fitting.in_stock, planning.stock_columns)
    return announced(history, source)


def read_inputs(source: Any, settings: Settings) -> Inputs:
    """Read and check all files and terms of a plan. `source` is the history."""
    return _InputReader(source, settings).inputs()


class _InputReader:
    def __init__(self, source: Any, settings: Settings) -> None:
        self.planning, self.fitting, self.reading = settings
        planning = self.planning
        self.settings, self.history = settings, (history := sales_of(source, settings))
        self.timeline = timeline = Timeline(history)
        self._read_item_tables()
        self.heirs = np.arange(count := len(history.keys))
        if planning.replaces is not None:
            with checks.inside(f"replaces {checks.shown(planning.replaces)}"):
                sources = self.lookup.sources("replaces", str(planning.replaces))
                self.heirs, warning = add_successors(history, sources)
            if len(history.keys) > count:
                self._read_item_tables()
                self.lookup.used[sources[0].header] = "replaces"
            self.lookup.warn(warning)
        self.sheet = TermSheet(self.lookup, planning, len(history.keys))
        periods = timeline.open.sum() if planning.looks_ahead else len(history.periods)
        if planning.backtest and planning.backtest > periods - 2:
            raise InputError(
                f"backtest is {planning.backtest}, and the history has {periods} periods; leave at "
                "least 2 to fit on"
            )
        self.stock_files = StockFiles(settings, history, timeline, self.sheet, self.lookup)
        self.flags: list[Flag] = []

    def _read_item_tables(self) -> None:
        planning, history = self.planning, self.history
        self.tables = item_tables(history, planning, self.reading)
        self.network = network_of(history)
        self.lookup = Lookup(self.tables, self.timeline, len(history.keys), self.network)
        for table in (table for table in self.tables if table.name):
            for note in table.notes:
                self.lookup.note(note)
            with checks.inside(table.name):
                for warning in unknown_places(table.table, history, table.name):
                    self.lookup.warn(warning)

    def inputs(self) -> Inputs:
        history, lookup, planning = self.history, self.lookup, self.planning
        sources = None if planning.receipts is None else self._learn_lead_times()
        grains = self.sheet.grains(history.sales)
        if self.network:  # a transfer's units have to be the warehouse's
            np.minimum.at(grains, self.network.sources, grains.copy())
            grains = grains[self.network.sources]
        history.sales /= grains[:, None]
        recent = history.observed.last(self.fitting.last)
        summary = self._summary(recent)
        terms, unplanned = self.sheet.terms(grains, self.network)
        unplanned |= summary.faults
        if self.network:
            terms, unplanned = self._in_a_chain(self.network, terms, summary, unplanned)
        self.flags += faults("not_planned", unplanned)
        self.numbers = numbers = np.setdiff1d(range(len(grains)), list(unplanned))
        catalogue = self._catalogue(terms.only(numbers), grains[numbers], summary)
        if idle := items_not_in_the_history(self.tables, lookup.unsold):
            lookup.note(f"not planned, with neither sales nor stock: {few(idle)}")
        described = (attributes(self.tables, history, lookup.used), lookup.used)
        keys = (history.names, history.keys, history.key_names)
        sales = history.sales
        if self.network:  # a warehouse's row shows the sales of the whole chain
            sales = (together := self.network.with_totals(history.observed)).sales
            summary = summary_of(together.last(self.fitting.last), 0)
        listing = ItemListing(
            *keys,
            sales,
            grains,
            summary,
            sources,
            *described,
            lookup.unsold,
            idle,
            history.warehouse,
            self.suppliers,
        )
        given = {name for name, value in vars(planning).items() if value is not None} - {"forecast"}
        given |= {*self.sheet.values, "forecast" if planning.looks_ahead else "steady"}
        notes = history.notes + history.warnings + lookup.notes
        said = (self.flags, notes, history.warnings + lookup.warnings)
        drift = drifts(recent)[numbers]
        return Inputs(catalogue, listing, numbers, drift, self.timeline, frozenset(given), *said)

    def _in_a_chain(
        self, network: Network, terms: Terms, summary: Summary, unplanned: dict[int, str]
    ) -> tuple[Terms, dict[int, str]]:
        """Add the time from a warehouse on to its stores, and the rows that lack their partners."""
        for row in np.flatnonzero(np.isin(network.sources, list(unplanned))).tolist():
            why = unplanned[network.sources.item(row)]
            unplanned.setdefault(row, f"it cannot be planned at the warehouse, where {why}")
        is_planned = ~np.isin(np.arange(len(network.sources)), list(unplanned))
        has_no_store = network.total(is_planned * (summary.counts > 0)) == 0
        if self.planning.forecast_file is None:
            for row in np.flatnonzero(is_planned & network.is_warehouse & has_no_store).tolist():
                unplanned[row] = "none of its stores can be planned"
        # A delivery is sent on at the next review, which is never that of its own order.
        wait = np.ceil(terms.lead_time).clip(1) - terms.lead_time
        times = np.where(is_planned & network.is_store, terms.lead_time, 0)
        onward = wait + network.mean(times, np.nan_to_num(summary.means) * is_planned)
        return terms._replace(onward=np.where(network.is_store, 0, onward.round(2))), unplanned

    def _flag(self, flags: list[Flag]) -> None:
        """Keep flags on the catalogue's items."""
        self.flags += [flag._replace(item=int(self.numbers[flag.item])) for flag in flags]

    def _learn_lead_times(self) -> list[str]:
        names, lookup = self.history.names, self.lookup
        receipts = Receipts(self.planning, self.history, self.reading, lookup)
        with checks.inside("receipts"):
            a_day = self.timeline.periods_in("day")
        is_bought = self.network.is_warehouse if self.network else np.ones(len(names), bool)
        sources, flags = learn_lead_times(receipts, self.sheet, a_day, is_bought)
        self.flags += flags
        lookup.with_units.add("lead_time")
        for item in np.flatnonzero(is_bought)[:_SAID]:
            lookup.note(f"the lead time of {names[item]!r} is {sources[item]}")
        if len(names) > _SAID:
            lookup.note("the column lead_time_source says that of every item")
        return sources

    def _summary(self, recent: Observed) -> Summary:
        summary = summary_of(recent, 0 if self.planning.looks_ahead else 2)
        for values in (summary.counts, summary.means, summary.variances):
            values[list(self.history.problems)] = np.nan
        if self.planning.looks_ahead and self.planning.forecast_file is None:
            fault = "it has no observed period; give it a forecast in --forecast-file"
            is_blank = (summary.counts == 0) & (self.network.is_store if self.network else True)
            summary.faults.update(dict.fromkeys(np.flatnonzero(is_blank).tolist(), fault))
        self.flags += flagged((summary.counts == 1) & (summary.means >= 0), "one_period")
        return summary._replace(faults=summary.faults | self.history.problems)

    def _catalogue(self, terms: Terms, grains: Floats, summary: Summary) -> Catalogue:
        history, timeline, numbers = self.history, self.timeline, self.numbers
        # A large history is copied only where items or closed days have to be left out.
        is_whole = len(numbers) == len(history.keys)
        sales = history.observed if is_whole else history.observed.at(numbers)
        if not timeline.open.all():
            sales = sales.at(np.ix_(np.arange(len(numbers)), timeline.open))
        self._flag(flagged(terms.shelf_life < terms.review_period, "expires_between_orders"))
        self._flag_long_durations(terms)
        purchasing, is_retired = self._purchasing(grains), self._retired()
        network, horizon = self.network and self.network.only(numbers), self._horizon()
        calendar = None
        if len(numbers):
            reach = horizon + terms.horizon
            calendar = read_calendar(
                self.settings, timeline, self.lookup, purchasing.suppliers, numbers, reach
            )
        today, is_orderable = terms_at(calendar, terms)
        chosen = Chosen(numbers, grains, self.heirs, network)
        holdings, journal = self._stock(chosen, sales, terms, today.spans, purchasing)
        shelf = self._shelf(sales, holdings, journal, terms, is_retired)
        idle = self._periods_stopped(shelf)
        has_stopped = idle > 0
        self._flag(flagged(has_stopped & ~is_retired, "stopped", count=idle))
        gets_order = is_held = np.zeros(len(numbers), bool)
        if holdings:
            holds_back, is_steady = self.planning.stopped != "order", not self.planning.looks_ahead
            is_held = has_stopped & ~is_retired & holdings.is_read & holds_back
            is_left_out = is_held & (holdings.stock.committed == 0) & is_steady
            self._flag(flagged(is_left_out, "stopped_so_no_order"))
            gets_order = holdings.is_read & ~is_left_out
            is_undated = holdings.stock.on_hand > holdings.stock.lots.sum(axis=1) + 1e-6
            if undated := (is_undated & gets_order & np.isfinite(terms.shelf_life)).sum():
                self.lookup.warn(
                    "stock with no expiry date is taken to be fresh today, for "
                    f"{counted(undated, 'item')} with a shelf life; --expiry gives the dates"
                )
        lacks_cost = np.isnan(purchasing.unit_costs) & ("unit_cost" in self.sheet.values)
        bad_costs = self.sheet.faults_in("unit_cost")
        self.lookup.warn(
            incomplete_last_period(history, numbers[has_stopped | (shelf[:, -1] == EMPTY)])
        )
        self._flag_short_histories(summary.counts[numbers], has_stopped)
        own = np.empty((len(numbers), 0))
        if self.planning.looks_ahead and len(numbers):
            needed = max(k + terms_at(calendar, terms, k)[0].horizon for k in range(horizon or 1))
            own = self._own_forecasts(needed) / grains[:, None]
            is_held = is_held & ~(~np.isnan(own) & today.within_span(own.shape[1])).any(axis=1)
            if holdings and holdings.on_order.any() and not self.stock_files.has_arrival_times:
                self.lookup.note(
                    "stock on order is taken to arrive in equal parts, one for each review within "
                    "the lead time; --arriving says when it does, and so does --open-orders"
                )
        promoted = timeline.promoted(history, own.shape[1])[numbers]
        past, ahead = np.split(promoted, [timeline.open.sum()], axis=1)
        unlaunched = history.unlaunched
        return Catalogue(
            terms=terms,
            today=today,
            calendar=calendar,
            is_orderable=is_orderable,
            network=network,
            horizon=horizon,
            purchasing=purchasing,
            cost_faults={
                k: bad_costs.get(numbers[k], "") for k in np.flatnonzero(lacks_cost).tolist()
            },
            holdings=holdings,
            grains=grains,
            sales=sales._replace(sales=np.ascontiguousarray(sales.sales), promoted=past),
            is_open=timeline.open,
            shelf=shelf,
            unlaunched=None if unlaunched is None else unlaunched[np.ix_(numbers, timeline.open)],
            means=summary.means[numbers],
            variances=summary.variances[numbers],
            cycles=timeline.cycles,
            year=timeline.year,
            promoted=ahead,
            own_forecasts=own,
            has_stopped=has_stopped,
            is_held=is_held,
            is_retired=is_retired,
            gets_order=gets_order,
            journal=journal,
        )

    def _horizon(self) -> int:
        """How many periods to project."""
        if (given := self.planning.horizon) is None:
            return 0
        if (found := self.lookup.values("horizon", given)).columns:
            raise InputError(
                f"horizon is {checks.shown(given)}; give one time for all, such as 13w"
            )
        periods = math.ceil(checks.positive("horizon", found.numbers, _LONGEST_HORIZON) - _NEARLY)
        with checks.inside(f"horizon {checks.shown(given)}"):
            require_cells(_PROJECTED * len(self.numbers) * periods)
        return max(periods, 1)

    def _retired(self) -> Mask:
        """Which of the catalogue's items are discontinued or replaced."""
        names, is_replaced = self.history.names, self.heirs != np.arange(len(self.heirs))
        is_discontinued = discontinued_items(
            self.planning.discontinued or [], self.lookup, len(names)
        )
        if self.planning.discontinued is None:
            self.lookup.warn(unnamed_status(self.tables))
        self.flags += flagged(is_discontinued & ~is_replaced, "discontinued")
        for old in np.flatnonzero(is_replaced).tolist():
            self.flags.append(Flag(old, "replaced", {"name": names[self.heirs[old]]}))
            self.flags.append(Flag(self.heirs.item(old), "replaces", {"name": names[old]}))
        return (is_discontinued | is_replaced)[self.numbers]

    def _stock(
        self, chosen: Chosen, sales: Observed, terms: Terms, spans: Floats, purchasing: Purchasing
    ) -> tuple[Holdings | None, Journal | None]:
        """Today's stock and the earlier plans, as far as they are given."""
        earlier = None
        if self.planning.journal is not None and len(chosen.numbers):
            folder, names = Path(self.planning.journal), self.history.names
            earlier = EarlierPlans(folder, names, chosen, sales.sales, self.timeline, self.lookup)
        if "on_hand" not in self.sheet.values:
            unknown = np.full(len(chosen.numbers), np.nan)
            return None, earlier.until_today(unknown) if earlier else None
        holdings, journal, flags = self.stock_files.holdings(
            chosen, terms, spans, purchasing.suppliers, earlier
        )
        self._flag(flags)
        if journal and self.stock_files.is_newer_than_the_sales:
            self.lookup.warn(
                "this plan is not recorded in the journal, since its exports are of different dates"
            )
            journal = journal._replace(takes_today=False)
        return holdings, journal

    def _shelf(
        self,
        sales: Observed,
        holdings: Holdings | None,
        journal: Journal | None,
        terms: Terms,
        is_retired: Mask,
    ) -> Ints:
        """When the shelves were empty. The user's own word on that overrules all else."""
        if self.fitting.in_stock is not None:
            return np.broadcast_to(np.int8(STOCKED), sales.sales.shape)
        available = holdings.available if holdings else np.full(len(is_retired), np.nan)
        shelf = shelf_history(sales.sales, available, journal, terms, self.timeline.year / 4)
        shelf[is_retired] = STOCKED
        if self.reading.zeros == "keep":
            shelf[(shelf == UNKNOWN) | (sales.sales == 0)] = STOCKED
        return shelf

    def _periods_stopped(self, shelf: Ints) -> Ints:
        """How long ago each item stopped selling, or 0. An empty shelf explains its zeros."""
        stopped, idle = self.history.stopped, np.zeros(len(self.numbers), np.int64)
        for item in np.flatnonzero(np.isin(self.numbers, list(stopped))).tolist():
            ago = stopped[self.numbers.item(item)]
            ends = shelf[item, shelf.shape[1] - self.timeline.open[-ago:].sum() :]
            if EMPTY not in ends or (ends != EMPTY).sum() >= least_stop(self.history):
                idle[item] = ago
        return idle

    def _purchasing(self, grains: Floats) -> Purchasing:
        numbers, unknown = self.numbers, np.full(len(self.history.keys), np.nan)
        suppliers = np.full(len(unknown), "", object)
        if self.planning.supplier is not None:
            suppliers[:], conflicts = self.lookup.texts("supplier", self.planning.supplier)
            suppliers[list(conflicts)] = ""
            planned = conflicts.keys() & numbers.tolist()
            self.flags += faults("no_supplier", {item: conflicts[item] for item in planned})
        is_store = self.network.is_store if self.network else np.zeros(len(unknown), bool)
        self.suppliers = np.where(is_store, str(self.history.warehouse), suppliers)
        suppliers = self.suppliers[numbers]
        by_name: dict[str, float] = {}
        has_names = suppliers[~is_store[numbers]].any()
        bad = self.sheet.faults_in("supplier_minimum")
        values = np.where(is_store, np.nan, self.sheet.values.get("supplier_minimum", unknown))
        for number, name, value in zip(numbers, suppliers, values[numbers], strict=True):
            if number in bad and not is_store[number]:
                raise InputError(f"item {self.history.names[number]!r}: {bad[number]}")
            if value >= 0 and (name or not has_names) and by_name.setdefault(name, value) != value:
                raise InputError(
                    f"the supplier {name!r} has the minimums {by_name[name]:g} and {value:g}; "
                    "give it one, or name the items' suppliers with --supplier"
                )
        minimums = np.array([by_name.get(name, np.nan) for name in suppliers])
        unit_costs = self.sheet.values.get("unit_cost", unknown)[numbers] * grains
        minimums[is_store[numbers]] = np.nan
        return Purchasing(suppliers, minimums, unit_costs, self.planning.budget)

    def _flag_long_durations(self, terms: Terms) -> None:
        """A bare number counts periods, and so a long one may have been meant as days."""
        unit, longest = self.history.unit, len(self.history.periods) / 2
        longest = min(longest, _MANY_WEEKS) if unit == "week" else longest
        for name in ("lead_time", "review_period"):
            periods, what = getattr(terms, name), name.replace("_", " ")
            is_long = periods > max(longest, _FEW_DAYS)
            if is_long.any() and unit != "day" and name not in self.lookup.with_units:
                self.lookup.warn(
                    f"the {what} is up to {counted(round(periods.max()), unit)}, for "
                    f"{counted(is_long.sum(), 'item')}; if days are meant, write it as in 14d, or "
                    "as COLUMN*day"
                )
                self._flag(
                    flagged(is_long, "long_duration", what=[what] * len(periods), count=periods)
                )

    def _flag_short_histories(self, counts: Floats, has_stopped: Mask) -> None:
        unit, least = self.history.unit, _SHORT.get(self.history.unit, 6)
        is_short = (counts > 1) & (counts < least) & ~has_stopped
        if is_short.sum() <= max(_READABLE, len(counts) / 2):
            return self._flag(flagged(is_short, "short_history", count=counts.astype(int)))
        self.lookup.warn(
            f"{counted(is_short.sum(), 'item')} have under {counted(least, unit)} of history, "
            "so their numbers are rough; export a longer one if there is any"
        )

    def _own_forecasts(self, horizon: int) -> Floats:
        """Say what the periods ahead are, and read the user's own forecasts for them."""
        timeline, lookup, planning = self.timeline, self.lookup, self.planning
        with checks.inside("the forecast for the longest lead time"):
            require_cells(len(self.numbers) * horizon)
        if isinstance(coming := timeline.ahead(1), pd.DatetimeIndex):
            lookup.note(f"the coming {timeline.unit} is {period_text(coming[0])}")
        if not timeline.is_known:
            lookup.note(
                "no season is sought, since the periods are only numbered; --period names them"
            )
        if planning.forecast_file is None:
            return np.full((len(self.numbers), horizon), np.nan)
        means, note = own_forecasts(
            planning.forecast_file, self.history, timeline, self.reading, horizon
        )
        lookup.note(note + "; the backtest is of the model's" * bool(planning.backtest))
        return means[self.numbers]
