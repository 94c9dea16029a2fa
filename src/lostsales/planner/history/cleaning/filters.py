"""Rows that are no sales: left out by `--where`, of another measure, or cancelled."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from lostsales.planner.history.files.numbers import BLANKS, TRUTHS
from lostsales.planner.history.files.table import few
from lostsales.planner.history.options import Reading
from lostsales.planner.history.question import Question
from lostsales.planner.history.roles.columns import Column, Rows, determines
from lostsales.planner.history.vocabulary import MEASURES, Role, role_of, words
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_VALUES = 20  # in a column of statuses or measures
_CANCELLED = re.compile(
    r"^(order |fully )?(cancel\w*|void\w*|refunded|returned|failed|rejected|declined|deleted|draft"
    r"|storn\w+|annul\w+|anulad[oa]|geannuleerd|abgebrochen)( by \w+| order)?$|returned to seller"
)
_RETURN = re.compile(r"^(sales? )?(return|refund|credit note|credit memo|retoure?|gutschrift)$")
_SOLD = re.compile(
    r"ship|deliver|complete|paid|fulfil|process|pending|open|closed|invoiced|sold|sale|ok|done"
    r"|confirm|active|dispatch|hold|progress|resolved|success|partial|posted|approved|new|final"
)


def _conditions(rows: Rows, reading: Reading) -> dict[int, set[str]]:
    """The values that `--where` allows, by column."""
    allowed: dict[int, set[str]] = defaultdict(set)
    for condition in map(str, reading.where or ()):
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"where is {checks.shown(condition)}; write COLUMN=VALUE")
        column = rows.named(name)
        if value.casefold() not in (text.casefold() for text in column.texts):
            checks.one_of(f"value of {column}", value, column.texts[:1000].tolist())
        allowed[column.place].add(value.casefold())
    return allowed


def chosen_rows(rows: Rows, reading: Reading, notes: list[str]) -> Any:
    """Which rows `--where` keeps, and which of a table that gives several measures are units."""
    allowed = _conditions(rows, reading)
    for column in rows.columns:
        if column.place not in allowed and (measure := _units_among_measures(column)):
            allowed[column.place] = {measure.casefold()}
    kept = np.ones(len(rows), bool)
    for place, values in allowed.items():
        column = rows[place]
        kept &= column.per_row([text.casefold() in values for text in column.texts])
        shown = [text for text in column.texts if text.casefold() in values]
        notes.append(f"read only the rows where {column} is {few(shown)}")
    if not kept.any():
        raise InputError("no row meets every --where; give fewer")
    return kept


def _units_among_measures(column: Column) -> str | None:
    """For a column of words such as "Quantity" and "Revenue", the one for units."""
    if column.is_numeric or not 2 <= len(set(column.sample)) <= 8 or column.count > 8:
        return None
    roles = {text: role_of(text) for text in column.texts if text}
    if not all(role in (*MEASURES, Role.OTHER) for role in roles.values()):
        return None
    units = [text for text, role in roles.items() if role is Role.UNITS]
    units = units or [text for text, role in roles.items() if role is Role.SALES]
    if len(units) > 1:
        raise Question(
            f"{column} has several measures that may be the units sold; choose with --where",
            [where(column, [text]) for text in units],
        )
    return units[0] if units else None


def where(column: Column, values: list[str]) -> dict[str, Any]:
    """The option that keeps the rows with these values."""
    return {"where": [f"{column.handle}={value}" for value in values]}


class Statuses:
    """Which rows some column marks as `cancelled`, or as a `returned` quantity."""

    def __init__(self, rows: Rows, spare: list[Column], reading: Reading) -> None:
        self.columns: list[Column] = []
        self.cancelled, self.returned = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
        self._unknown: list[tuple[Column, list[str]]] = []
        settled = _places(rows, reading)
        for column in spare:
            if column.role is Role.STATUS:
                self.columns.append(column)
            if column.place not in settled:
                self._read(column)

    def _read(self, column: Column) -> None:
        if column.role is Role.STATUS and re.search("cancel|void|storn", words(column.name)):
            # "Cancelled" holds yes or no, and "Cancelled at" a date or nothing.
            texts = [text.lower() for text in column.texts]
            marked = [
                t not in BLANKS and TRUTHS.get(t, t.strip("0.")) not in (0, "") for t in texts
            ]
            if not re.search("qty|quantity|units", words(column.name)):
                self.cancelled |= column.per_row(marked)
            return
        names_items = column.role in (Role.ITEM, Role.LABEL, Role.PARTY, Role.PLACE)
        if names_items or len(set(column.sample)) > _MOST_VALUES or column.count > _MOST_VALUES:
            return
        said = [words(text) for text in column.texts]
        cancelled, returned = ([bool(p.search(t)) for t in said] for p in (_CANCELLED, _RETURN))
        if any(cancelled + returned):
            self.columns.append(column)
            self.cancelled |= column.per_row(cancelled)
            self.returned |= column.per_row(returned)
        elif column.role is Role.STATUS and column.count > 1:
            unknown = [
                t for t, w in zip(column.texts, said, strict=True) if w and not _SOLD.search(w)
            ]
            self._unknown += [(column, unknown)] if unknown else []

    def require_known(self, items: Ints) -> None:
        """Ask about a status that is in no known word, unless it only describes the item."""
        for column, unknown in self._unknown:
            if not determines(items, column.codes):
                values = sorted(column.texts, key=lambda text: -(column.cells == text).sum())
                rarest_first = [value for value in reversed(values) if value in unknown]
                raise Question(
                    f"it is not plain whether the {column} {few(unknown)} marks a sale; choose the "
                    "values that do with --where",
                    [where(column, [v for v in values if v != out]) for out in rarest_first[:3]]
                    + [where(column, values), where(column, values[:1])],
                )

    def note(self, dropped: Any) -> list[str]:
        """What to say of the rows that were left out."""
        rows = counted(int(dropped.sum()), "row")
        return (
            [f"left out {rows} marked as cancelled (--where keeps them)"] if dropped.any() else []
        )


def _places(rows: Rows, reading: Reading) -> set[int]:
    return {rows.named(str(given).partition("=")[0].strip()).place for given in reading.where or ()}
