"""An export of open order lines, as each item's outstanding quantities and their due periods."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.stock import NO_LINES, OrderLines
from lostsales.planner.language.formula import Formula
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import Planning
from lostsales.planner.read.history.cleaning.filters import chosen_rows, filtered_places
from lostsales.planner.read.history.cleaning.unit_sizes import holds_units
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.offers import answers, as_options, with_choice
from lostsales.planner.read.history.question import MOST_OFFERS, Choice, NoHistory, Question
from lostsales.planner.read.history.reader import source_name
from lostsales.planner.read.history.roles.columns import Column, Rows
from lostsales.planner.read.history.roles.groups import carried_down
from lostsales.planner.read.history.roles.timing import holds_dates
from lostsales.planner.read.places import unknown_places
from lostsales.planner.read.stock import line_columns
from lostsales.planner.read.stock.days import days_of
from lostsales.planner.read.terms.item_tables import side_table
from lostsales.planner.read.terms.matching import match_rows
from lostsales.planner.read.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_REFERENCE = re.compile(
    r"(purchase order|po|order|document|bestellung|commande)( (no|nr|number|id|name|ref\w*))?"
    r"|reference|bestellnummer"
)
_OF_SEVERAL = r"(?i)\b(box|case|carton|pack|pallet|dozen|bag|crate|roll|tray|bundle|pair)(e?s)?\b"


class OpenOrders(NamedTuple):
    """The lines, with their items' numbers in the history, and what to say of the file.

    `ordered` has the day on which each line was placed, or NaT.
    """

    lines: OrderLines
    has_dates: bool
    notes: list[str]
    warnings: list[str]
    ordered: pd.DatetimeIndex = pd.DatetimeIndex([])


def read_open_orders(
    planning: Planning, history: History, timeline: Timeline, reading: Reading
) -> OpenOrders:
    """Read the export of open order lines. If that leaves a choice, the error offers each way."""
    name = source_name(planning.open_orders, "open_orders")

    @cache
    def reader(decimal: str | None) -> _LineReader:
        table = side_table(planning.open_orders, history, replace(reading, decimal=decimal))
        return _LineReader(table, history, timeline)

    def attempt(choice: Choice) -> OpenOrders:
        own = with_choice(reading, choice)
        return reader(own.decimal).read(with_choice(planning, choice), own.date_order)

    with checks.inside(name):
        try:
            found = attempt({})
        except NoHistory:
            return OpenOrders(NO_LINES, False, [], [f"{name} has no lines, so nothing is on order"])
        except Question as question:
            tried = islice(answers(attempt, question.choices, 3 * MOST_OFFERS), MOST_OFFERS)
            offers = [f"  {as_options(choice)}   # {one.notes[0]}" for choice, one in tried]
            raise question.offering(offers) from None
        strangers = unknown_places(reader(reading.decimal).table, history, name)
    return found._replace(warnings=found.warnings + strangers)


def _holds_references(column: Column) -> bool:
    """Whether it is called such as "ID" or "name", or holds codes such as PO-7."""
    is_a_code = column.role is Role.VAGUE or not (column.is_numeric or holds_dates(column))
    return is_a_code and all(re.search(r"\d", cell) for cell in column.sample)


class _LineReader:
    def __init__(self, table: Table, history: History, timeline: Timeline) -> None:
        self.table, self._timeline = table, timeline
        self._matched = match_rows(table, history.key_names, history.keys, history.warehouse)
        if self._matched.is_partial:
            raise InputError(
                f"a line could be for several items; give it the columns {few(history.key_names)}"
            )
        rows = Rows.of(table)
        columns = [c for c in rows.columns if c.place not in self._matched.columns]
        named = [column for column in columns if _REFERENCE.fullmatch(words(column.name))]
        order = next(iter(named or filter(_holds_references, columns[:2])), None)
        self._rows = self._with_order_fields(rows, order) if order else rows
        self._reference = order and self._rows[order.place]
        self._spare = [c for c in self._rows.columns if c.place not in self._matched.columns]
        self._dated = line_columns.date_columns(self._spare)

    def _with_order_fields(self, rows: Rows, order: Column) -> Rows:
        """Some exports write an order's status and date on its first line alone. Copy them down.

        `order` has its reference, which a later line lacks or repeats.
        """
        follows = order.blank | (np.diff(order.codes, prepend=-1) == 0)
        for column in rows.columns:
            may_be_of_the_order = not column.is_numeric or column.place == order.place
            is_key = column.place in self._matched.columns
            is_on_top = order.blank.any() or not column.blank[~follows].any()
            if may_be_of_the_order and is_on_top and not is_key and column.blank[follows].all():
                rows = rows.replacing(column.with_cells(carried_down(column.cells, ~follows)))
        return rows

    def read(self, planning: Planning, date_order: Any) -> OpenOrders:
        """Read the lines under these options, or raise a `Question` if they leave a choice."""
        notes: list[str] = []
        matched, undated = self._matched, [c for c in self._spare if c not in self._dated]
        term = str(planning.open_quantity or line_columns.outstanding_term(undated))
        units, (sizes, by) = self._outstanding(term), line_columns.stock_units(undated, term)
        is_converted = planning.open_quantity is None and np.any(sizes != 1)
        if is_converted:
            units, term = (units * sizes).round(6), f"({term}) times {by}"
        is_ours = np.isin(np.arange(len(units)), matched.rows)
        filters = Reading(where=planning.open_where)
        is_open = ~(units <= 0) & chosen_rows(self._rows, filters, notes)
        judged = [c for c in undated if c.place not in filtered_places(self._rows, filters)]
        is_open &= ~line_columns.closed_lines(judged, is_open & is_ours, notes)
        strangers = matched.strangers[is_open[matched.strangers]]
        is_open &= is_ours
        for row in np.flatnonzero(is_open & ~np.isfinite(units))[:1]:
            raise InputError(
                f"line {self.table.lines[row]} has no number for {term}; fix it, or give "
                "--open-quantity"
            )
        due, days = self._due_days(planning.open_due, date_order, is_open)
        ordered = self._order_days(due, date_order, is_open)
        order = np.argsort(days, kind="stable")
        lines = self._lines(units, np.flatnonzero(is_open)[order], days[order])
        when = f"due as in {due}" if due else "with no due dates"
        total = checks.number_text(round(units[is_open].sum(), 6))
        notes.insert(
            0, f"{counted(is_open.sum(), 'open order line')} of {total} units, by {term} and {when}"
        )
        if len(strangers):
            names = dict.fromkeys(map("/".join, self.table.body[strangers][:, matched.columns]))
            notes.append(f"on order, but with no sales in the history: {few(list(names))}")
        is_settled = "*" in term or (by and planning.open_quantity is None)
        warnings = [] if is_settled else self._doubts_on_units(is_open, term)
        return OpenOrders(lines, due is not None, notes, warnings, ordered[order])

    def _outstanding(self, term: str) -> Floats:
        table = self.table

        def numbers(name: str, is_factor: bool = False) -> Floats:
            return np.nan_to_num(table.numbers(table.body[:, table.column(name)]), posinf=np.inf)

        with checks.inside(f"open_quantity {term!r}"):
            if term in table.names:
                return numbers(term)
            units = Formula(term, table.names, numbers, self._timeline.periods_in).value()
            if np.ndim(units) == 0:
                raise InputError("it names no column; give one, or such as Ordered-Received")
        return np.where(np.isfinite(units), units, np.inf).round(9)

    def _due_days(self, given: Any, date_order: Any, is_open: Mask) -> tuple[Column | None, Any]:
        """The column, and each open line's day."""
        none = pd.DatetimeIndex([pd.NaT] * int(is_open.sum()))
        if str(given or "").lower() == "none" or not is_open.any():
            return None, none
        columns = self._dated if given is None else [self._rows.named(given)]
        today = self._timeline.ahead(1)[0]
        if columns and not isinstance(today, pd.Timestamp):
            raise Question(
                "its lines have dates, and the history's periods are only numbered",
                [{"open_due": "none"}],
            )
        days = {c: days_of(c, is_open, self._dated, date_order) for c in columns}
        due = line_columns.due_column(days, today) if given is None else columns[0]
        return due, none if due is None else days[due]

    def _order_days(self, due: Column | None, date_order: Any, is_open: Mask) -> pd.DatetimeIndex:
        """When each open line was placed, if the file plainly says so."""
        column = line_columns.order_day_column([c for c in self._dated if c is not due])
        if column and is_open.any() and isinstance(self._timeline.periods, pd.DatetimeIndex):
            with suppress(InputError):
                return days_of(column, is_open, self._dated, date_order)
        return pd.DatetimeIndex([pd.NaT] * int(is_open.sum()))

    def _lines(self, units: Floats, rows: Ints, days: pd.DatetimeIndex) -> OrderLines:
        items = np.zeros(len(units), np.int64)
        items[self._matched.rows] = self._matched.items
        codes, distinct = pd.factorize(days)
        periods = np.append(self._timeline.periods_until(distinct), np.nan)[codes]
        texts = np.array([*distinct.strftime("%Y-%m-%d"), ""], object)[codes]
        names = self._reference.cells[rows] if self._reference else np.full(len(rows), "", object)
        names[names == ""] = [f"line {line}" for line in self.table.lines[rows[names == ""]]]
        ages = self._timeline.periods_since(days) * (periods < 0)
        return OrderLines(items[rows], units[rows], periods, ages, np.ones(len(rows)), names, texts)

    def _doubts_on_units(self, is_open: Mask, term: str) -> list[str]:
        units = {text for c in self._spare if holds_units(c) for text in c.cells[is_open]}
        several = sorted(text for text in units if re.search(_OF_SEVERAL, text))
        if several and "-" in term and "total quantity" in term.lower():
            raise InputError(
                f"{term} mixes single units with {few(several)}; export each line's Quantity too"
            )
        return [
            f"open orders in {few(several)} are counted as they are written; if sales are in other "
            "units, give --open-quantity such as Quantity*Factor"
        ] * bool(several)
