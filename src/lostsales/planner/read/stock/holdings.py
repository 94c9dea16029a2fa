"""Today's stock, put together from the stock file, its lots, and the open orders."""

import numpy as np
import pandas as pd

from lostsales.planner.data.flags import Flag, faults, flagged
from lostsales.planner.data.journal import Journal
from lostsales.planner.data.stock import NO_LINES, Holdings, OrderLines, Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.options.settings import Settings
from lostsales.planner.read.chosen import Chosen
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.history import History
from lostsales.planner.read.journal.earlier import EarlierPlans
from lostsales.planner.read.stock import overdue
from lostsales.planner.read.stock.lots import read_lots
from lostsales.planner.read.stock.order_lines import OpenOrders, read_open_orders
from lostsales.planner.read.terms.gathering import TermColumn
from lostsales.planner.read.terms.sheet import TermSheet
from lostsales.planner.read.terms.values import Lookup
from lostsales.planner.read.timeline import Timeline
from lostsales.support.arrays import Floats, Ints, Mask, Texts
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_RECENT = 13  # periods


class StockFiles:
    """What the files say of the stock of all items of the history.

    Attributes:
        is_newer_than_the_sales: Whether `holdings` found the order lines to be.
    """

    def __init__(
        self,
        settings: Settings,
        history: History,
        timeline: Timeline,
        sheet: TermSheet,
        lookup: Lookup,
    ) -> None:
        (planning, _, reading), columns = settings, sheet.stock_columns
        self._sheet, self._lookup, self._timeline = sheet, lookup, timeline
        self.is_newer_than_the_sales = False
        self._unlisted = _unlisted_items(columns, history, lookup)
        self._orders, self._lots = OpenOrders(NO_LINES, False, [], []), None
        if planning.open_orders is not None:
            self._orders = read_open_orders(planning, history, timeline, reading)
        for note in self._orders.notes:
            lookup.note(note)
        for warning in self._orders.warnings:
            lookup.warn(warning)
        if planning.expiry is not None:
            on_hand = columns[0].sources if columns else []
            self._lots = read_lots(planning.expiry, on_hand, lookup, timeline, reading.date_order)

    @property
    def has_arrival_times(self) -> bool:
        """Whether the files say when open orders arrive."""
        return self._orders.has_dates or "arriving" in self._sheet.values

    def holdings(
        self,
        chosen: Chosen,
        terms: Terms,
        spans: Floats,
        suppliers: Texts,
        earlier: EarlierPlans | None,
    ) -> tuple[Holdings, Journal | None, list[Flag]]:
        """Return the stock of the chosen items, the journal up to today, and flags.

        `spans` says until when each item's next order has to last.
        """
        sheet, (numbers, grains, heirs, _) = self._sheet, chosen
        unread = sheet.faults_in("arriving", "on_order", "committed", "on_hand")
        unread |= {heirs.item(item): fault for item, fault in unread.items()}
        is_read = ~np.isin(numbers, list(unread))
        reasons = {k: unread[numbers[k]] for k in np.flatnonzero(~is_read).tolist()}
        flags = faults("no_order", reasons)
        none, owners = np.zeros(len(heirs)), chosen.owners(is_read)
        given = [sheet.values.get(name, none) for name in ("on_hand", "on_order", "committed")]
        on_hand, on_order, committed = (chosen.pooled(units.clip(0), owners) for units in given)
        flags += flagged(self._unlisted[numbers] & is_read, "not_in_stock_file")
        is_negative = (given[0][numbers] < 0) & is_read
        flags += flagged(is_negative, "negative_stock", units=given[0][numbers] / grains)
        if is_negative.any():
            self._lookup.note(
                f"negative stock on hand counts as none, for {counted(is_negative.sum(), 'item')}"
            )
        journal = earlier.until_today(np.where(is_read, on_hand, np.nan)) if earlier else None
        grace = overdue.grace_periods(terms, self._timeline)
        onward = spans - terms.lead_time - terms.review_period
        lines = self._lines(owners, grains, terms._replace(onward=onward))
        lines = overdue.with_chances(lines, grace, journal, suppliers)
        flags += overdue.overdue_flags(lines)

        count, units, has_dates = len(numbers), lines.counted, self._orders.has_dates
        later, delay = np.zeros((2, count))
        written_off = np.bincount(lines.items, lines.units - units, count).astype(float)
        if has_dates:
            # A line that is due after the window of today's order does not count as on order.
            periods, ends = lines.arrivals(terms.lead_time), np.ceil(spans).astype(np.int64)
            arriving, counts = np.zeros((count, ends.max(initial=1))), periods < ends[lines.items]
            np.add.at(arriving, (lines.items[counts], periods[counts]), units[counts])
            np.add.at(later, lines.items[~counts], units[~counts])
        elif self.has_arrival_times:
            arriving = np.column_stack([chosen.pooled(one, owners) for one in sheet.arriving.T])
        else:
            np.add.at(on_order, lines.items, units)
            if journal and journal.records and self._orders.ordered.isna().all():
                now = int(self._timeline.open.sum())
                written_off = overdue.stale_on_order(journal, now, on_order, terms, grace)
                flags += flagged(written_off > 0, "stale_on_order", excess=written_off)
                on_order -= written_off
            arriving, delay = _spread_over_reviews(on_order, terms)
        if self.has_arrival_times:
            on_order = arriving.cumsum(axis=1)[:, -1]

        stock = Stock.undated(on_hand, arriving, delay)._replace(committed=committed)
        no_lots = (np.full(count, np.nan), np.empty((count, 0), object))
        totals = (on_order, later.round(9), written_off.round(9))
        holdings = Holdings(stock, is_read, *totals, *no_lots, lines, has_dates)
        if self._lots is not None:
            lots = self._lots[owners[self._lots["item"]] >= 0]
            items, units = owners[lots["item"]], lots["share"] * given[0][lots["item"]].clip(0)
            lots = lots.assign(item=items, units=units / grains[items])
            holdings, expired = _with_lots(holdings, lots)
            flags += expired
        return holdings, journal, flags

    def _lines(self, owners: Ints, grains: Floats, terms: Terms) -> OrderLines:
        """The lines of the chosen items. Those placed after the coming period are taken as its."""
        is_ours = owners[self._orders.lines.items] >= 0
        lines = self._orders.lines.only(is_ours)
        items = owners[lines.items]
        lines = lines._replace(items=items, units=lines.units / grains[items])
        ordered = self._orders.ordered[is_ours]
        # Some systems give no due date, or the day of the order, so the lead time has to pass too.
        waited = (self._timeline.periods_since(ordered) - terms.lead_time[items]).clip(0)
        ages = np.where(np.isnan(lines.periods), waited, np.minimum(lines.ages, waited))
        lines = lines._replace(ages=np.where(ordered.isna(), lines.ages, ages))
        lags, warning = overdue.newer_than_the_sales(lines, ordered, terms, self._timeline)
        self._lookup.warn(warning)
        self.is_newer_than_the_sales = warning is not None
        periods = np.where(lags > 0, (lines.periods - lags).clip(0), lines.periods)
        return lines._replace(periods=periods)


def _spread_over_reviews(on_order: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """Share each total among the earlier reviews whose orders can still be open.

    Return what arrives in each period, and how far into it.
    """
    reviews, first = np.divmod(np.floor(terms.lead_time)[:, None], terms.review_period[:, None])
    periods, totals = np.arange(int(terms.lead_time.max(initial=1))), on_order[:, None]
    arrived = (periods - first) // terms.review_period[:, None] + 1
    by_then = np.minimum(np.round(totals * arrived / reviews.clip(1)), totals)
    arriving = np.diff(np.where(arrived >= reviews, totals, by_then), axis=1, prepend=0)
    return arriving, terms.lead_time % 1 * ((reviews[:, 0] > 0) & (on_order > 0))


def _with_lots(holdings: Holdings, lots: pd.DataFrame) -> tuple[Holdings, list[Flag]]:
    """Date the stock on hand by the table of `read_lots`, and take out what has expired."""
    stock, expired = holdings.stock, holdings.expired.copy()
    expired[lots["item"]] = 0
    lots = lots.assign(units=lots["units"].round(9))
    lots, flags = lots[(lots["units"] > 0) & (lots["expires"] < np.inf)], []
    lots = lots.sort_values(["expires", "units", "day"])
    for item, own in lots[lots["expires"] <= 0].groupby("item"):
        expired[item] = own["units"].sum()
        flags.append(Flag(item, "expired", {"lots": own[["units", "day"]].to_numpy().tolist()}))
    lots = lots[lots["expires"] > 0]
    places = lots["item"].to_numpy(), lots.groupby("item").cumcount().to_numpy()
    units, expiries = np.zeros((2, len(expired), places[1].max(initial=-1) + 1))
    days = np.full(units.shape, "", object)
    units[places], expiries[places], days[places] = lots["units"], lots["expires"], lots["day"]
    on_hand = (stock.on_hand - np.nan_to_num(expired)).round(9).clip(0)
    stock = stock._replace(on_hand=on_hand, lots=units, expiries=expiries)
    return holdings._replace(stock=stock, expired=expired, lot_days=days), flags


def _unlisted_items(columns: list[TermColumn], history: History, lookup: Lookup) -> Mask:
    """Which items have no row for their stock on hand, which is in `columns`.

    Exports leave out what is sold out. But if most items that sell are lacking, the key is wrong.
    """
    if not columns:
        return np.zeros(len(history.keys), bool)
    absent, sources = columns[0].absent, columns[0].sources
    selling = np.count_nonzero(history.sales[:, -_RECENT:] > 0, axis=1) > 0
    if (network := lookup.network) and absent[network.is_warehouse].all():
        raise InputError(
            f"the column {columns[0].name!r} has no stock for the warehouse {history.warehouse!r}; "
            "give a stock file with --items that has its rows too"
        )
    if 2 * (lacking := absent & selling).sum() > selling.sum():
        table, matched, _, name, *_ = sources[0].owner
        first = history.names[int(lacking.argmax())]
        raise InputError(
            f"{name} has no row for {lacking.sum():,} of the {counted(selling.sum(), 'item')} that "
            f"sell, such as {first!r}, in {table.listing(matched.columns)}; check that it is the "
            "whole export and has the history's codes, or add rows with 0"
        )
    for owner, place in sources:
        rows = owner.matched.strangers
        if names := owner.names_of(rows[owner.table.amounts(owner.table.body[rows, place]) > 0]):
            lookup.note(f"not planned, with stock in {owner.name} but no sales: {few(names)}")
            lookup.unsold += names
    return absent
