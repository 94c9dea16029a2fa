"""Rows that a status, or a mark in the item's name, shows to be cancelled or returned."""

import re

import numpy as np

from lostsales.planner.language.cell_words import RowKind, kind_of, name_marked_void
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.numbers import BLANKS, TRUTHS
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, Rows, where
from lostsales.planner.read.history.roles.groups import determines
from lostsales.support.arrays import Ints
from lostsales.support.checks import counted

_MOST_VALUES = 20
_NAMES = (Role.ITEM, Role.LABEL, Role.VAGUE, None)
_SOLD = re.compile(
    r"ship|deliver|complete|paid|fulfil|process|pending|open|closed|invoiced|sold|sale|ok|done"
    r"|confirm|active|dispatch|hold|progress|resolved|success|partial|posted|approved|new|final"
)


class Statuses:
    """Which rows some column marks as `cancelled`, or as a `returned` quantity.

    `filtered` are the places of the columns in which the user has chosen the rows.
    """

    def __init__(self, count: int, spare: list[Column], filtered: set[int]) -> None:
        self.columns = [column for column in spare if column.role is Role.STATUS]
        self.cancelled, self.returned = np.zeros(count, bool), np.zeros(count, bool)
        self._unknown: list[tuple[Column, list[str]]] = []
        for column in spare:
            if column.role is Role.STATUS and re.search("cancel|void|storn", words(column.name)):
                self.cancelled |= _is_marked(column) & (column.place not in filtered)
            elif column.role not in (Role.ITEM, Role.LABEL, Role.PARTY, Role.PLACE):
                self._read(column, column.place in filtered)

    def _read(self, column: Column, is_filtered: bool) -> None:
        if not column.has_few_values(_MOST_VALUES):
            return
        row_kinds = column.per_row(np.array([kind_of(text) for text in column.texts], object))
        cancelled, returned = row_kinds == RowKind.CANCELLED, row_kinds == RowKind.RETURN
        if is_filtered:  # the user asked for these rows, but a return beside sales is still one
            self.returned |= returned & ~returned.all()
        elif (cancelled | returned).any():
            self.columns.append(column)
            self.cancelled |= cancelled
            self.returned |= returned
        elif column.role is Role.STATUS and column.count > 1:
            unknown = [
                text for text in column.texts if words(text) and not _SOLD.search(words(text))
            ]
            self._unknown += [(column, unknown)] if unknown else []

    def require_known(self, items: Ints) -> None:
        """Ask about a status that is in no known word, unless it only describes the item."""
        for column, unknown in self._unknown:
            if not determines(items, column.codes):
                values = column.commonest_first
                rarest_first = [value for value in reversed(values) if value in unknown]
                raise Question(
                    f"it is not plain whether the {column} {few(unknown)} marks a sale; choose the "
                    "values that do with --where",
                    [where(column, [v for v in values if v != out]) for out in rarest_first[:3]]
                    + [where(column, values), where(column, values[:1])],
                )


def _is_marked(column: Column) -> np.ndarray:
    """A column "Cancelled" holds yes or no, and "Cancelled at" a date or nothing."""
    texts = [text.lower() for text in column.texts]
    marked = [t not in BLANKS and TRUTHS.get(t, t.strip("0.")) not in (0, "") for t in texts]
    return column.per_row(marked) & (not re.search("qty|quantity|units", words(column.name)))


def without_voided_names(rows: Rows, reading: Reading, notes: list[str]) -> Rows:
    """A row of "Bolt (Voided)" is no sale. If it is negative, it reverses a sale of "Bolt"."""
    for column in rows.columns:
        if column.role not in _NAMES or column.is_numeric:
            continue
        names = np.array([name_marked_void(text) or text for text in column.texts], object)
        voided = column.per_row(names != column.texts)
        if not voided.any() or voided.all():
            continue
        numbers = [c.cells[voided] for c in rows.columns if c.is_numeric and _may_count(c)]
        dropped = voided.copy()
        if numbers and reading.sales_sign != "negative":
            dropped[voided] = ~(column.table.numbers(numbers, roughly=True) < 0).any(axis=0)
        if dropped.any():
            example = few([column.cells[dropped.argmax()]])
            notes.append(f"left out {counted(dropped.sum(), 'row')} named like {example}")
        renamed = rows.replacing(column.with_cells(column.per_row(names)))
        return without_voided_names(renamed.keeping(~dropped), reading, notes)
    return rows


def _may_count(column: Column) -> bool:
    return column.role in (Role.UNITS, None)
