"""Which columns of an export of order lines say what is outstanding, when, and whether it is open.

Names suggest the columns. Where they leave a choice that changes a number, a `Question` offers it.
"""

import re
from collections.abc import Sequence
from itertools import product, starmap
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.language.cell_words import NO, YES
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.files.numbers import BLANKS
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import MOST_OFFERS, Question
from lostsales.planner.read.history.roles.columns import Column, distinct, where, with_samples
from lostsales.planner.read.history.roles.units import is_serial
from lostsales.planner.read.history.time.periods import stamps_of
from lostsales.planner.read.history.time.stamps import SERIAL_DATES, serial_day
from lostsales.support.arrays import Floats, Mask

_OUTSTANDING = (
    r"\b(pending|outstanding|open|remain\w*|left|unreceived|undelivered|backorder\w*|balance|due|"
    r"incoming|to (be )?(receive|deliver)\w*|not received|offen\w*|rest\w*|reliquat|pendiente|"
    r"à recevoir|residu\w*|openstaand)\b"
)
_RECEIVED = (
    r"\b(received|recd|rcvd|delivered|accepted|geliefert\w*|erhalten|reçue?s?|livrée?s?|"
    r"recibid\w+|ricevut\w+|ontvangen)\b"
)
_WRITTEN_OFF = r"\b(cancell?ed|rejected)\b"
_ORDERED = r"\b(ordered|bestell(t|menge)|commandée?s?|besteld)\b"
_NO_AMOUNT = r"\b(bill\w*|invoic\w*|days|date|week|percent|pct|returned|per|pack\w*)\b"
_IN_STOCK_UNITS = (
    r"\b(stock|base|product) (uom|units?|qty|quantity)\b|\btotal quantity$|\b(qty|quantity) base\b"
)
_MONEY = r"\b(amount|value|total|subtotal|rate)\b"
_DUE = (
    r"\b(due|required|expected|delivery|eta|arriv\w*|promised|schedule\w*|planned|need\w*|"
    r"liefer\w*|livraison|prévue?|entrega|prevista|consegna|lever\w*|verwacht\w*)\b"
)
ORDER_DAY = (
    r"\b(order\w*|placed|po|creat\w*|transaction|confirm\w*|issued|bestell\w*|command\w*|pedido)\b"
)
_NOT_DUE = r"\b(payment|invoice|bill\w*|actual|last)\b"
# A status is judged by its whole words, since "Unapproved" and "Not Approved" are not "Approved".
_CLOSED = re.compile(
    r"(?!.*\b(not|partial\w*|partly|pending|request\w*)\b).*\b(cancel\w*|void\w*|reject\w*|"
    r"delet\w*|closed?|completed?|finished|storn\w*|annul\w*|anulad\w*|erledigt|(ab)?geschlossen|"
    r"cerrad\w*|draft|rfq|quotation|entwurf|brouillon|borrador)\b.*"
    r"|done|to bill|(fully )?(received|delivered)|geliefert|reçue?|recibid[oa]|terminée?|sent"
    r"|(un|not )approved|to approve|(pending|awaiting|waiting for) (\w+ )?approval"
)
_OPEN = re.compile(
    r"(\b(open|to receive|partial(ly)?|partly|not (yet )?received|pending|on|in|order(ed)?|"
    r"purchase|confirmed|approved|released|issued|placed|transit|shipped|late|overdue|locked|"
    r"(a)?waiting|active|submitted|incomplete|and bill|received|delivered|receipt|delivery|"
    r"back ?order(ed)?|offen|bestellt|teil\w*|geliefert|ouverte?|en cours|abiert[oa]|"
    r"pendiente)\b ?)*"
)
_HELD = re.compile(r"\b(un|in\B|no[nt]?\b|nicht\b|hold\b)")
# With the years that databases write in place of none.
_NO_DAY = re.compile(r"^(tb[cd]|never)$|(^|[-./ ])(0000|0001|1753|1900|[29]999)\b", re.IGNORECASE)


def named_like(pattern: str, columns: Sequence[Column]) -> list[Column]:
    """Keep the columns whose names match a pattern."""
    return [column for column in columns if re.search(pattern, words(column.name))]


def _term(*columns: Column) -> str:
    """The first column less the others, as --open-quantity takes it."""
    return "-".join(c.handle if len(columns) == 1 else f'"{c.handle}"' for c in columns)


def _may_be_a_quantity(column: Column) -> bool:
    name = words(column.name)
    if not column.is_numeric or not column.sample or "%" in column.name:
        return False
    if re.search(_IN_STOCK_UNITS, name):
        return True
    is_money = column.role is Role.MONEY or re.search(_MONEY, name)
    says_units = re.search(r"\b(qty|quantity|units)\b", name) and "price" not in name
    return not re.search(_NO_AMOUNT, name) and (bool(says_units) or not is_money)


def outstanding_term(columns: list[Column]) -> str:
    """The column of what is outstanding, or the arithmetic that gives it."""
    numeric = list(filter(_may_be_a_quantity, columns))
    unconverted = [column for column in numeric if not named_like(_IN_STOCK_UNITS, [column])]
    if any(c.role is Role.UNITS and not named_like(_RECEIVED, [c]) for c in unconverted):
        numeric = unconverted
    outstanding, written_off = named_like(_OUTSTANDING, numeric), named_like(_WRITTEN_OFF, numeric)
    received = distinct([c for c in named_like(_RECEIVED, numeric) if c not in outstanding])
    rest = [c for c in numeric if c not in (*outstanding, *received, *written_off)]
    ordered = distinct([c for c in rest if c.role is Role.UNITS or named_like(_ORDERED, [c])])
    unknown = [c for c in rest if c.role is None and not named_like(_ORDERED, [c])]
    unknown = [c for c in unknown if not is_serial(c, 0 * c.codes)]
    if outstanding:
        terms = [_term(column) for column in distinct(outstanding)]
    elif ordered and received:
        terms = [_term(a, b, *written_off) for a in ordered for b in received]
    else:
        # What was received never passes what was ordered, and is 0 on some open line.
        pairs = [
            (a, b)
            for a, b in product(ordered or unknown, received or unknown)
            if a is not b
            and not (b.numbers > a.numbers).any()
            and (np.nan_to_num(b.numbers) == 0).any()
        ]
        alone = ordered or [a for a, _ in pairs] or unknown * (len(unknown) == 1)
        terms = [*starmap(_term, pairs), *map(_term, alone), *(_term(b) for _, b in pairs)]
    if len(terms := list(dict.fromkeys(terms))) != 1:
        raise Question(
            f"it is not plain what is outstanding among {with_samples(columns)}; name it with "
            "--open-quantity",
            [{"open_quantity": term} for term in terms[:MOST_OFFERS]],
        )
    return terms[0]


def stock_units(columns: list[Column], term: str) -> tuple[Any, str]:
    """What each line's quantity is multiplied by to be in the units of stock, and what says so."""

    def numbers(column: Column) -> Floats:
        found = column.table.numbers(column.cells)
        return np.where(np.isfinite(found) & (found > 0), found, np.nan)

    quantities = list(filter(_may_be_a_quantity, columns))
    converted = named_like(_IN_STOCK_UNITS, quantities)
    if any(column.handle in term for column in converted):
        return 1, ""
    for factor in named_like(r"conversion(?!.*rate)|\bfa[ck]tor|per unit of measure", columns)[:1]:
        return np.nan_to_num(numbers(factor), nan=1), str(factor)
    others = [c for c in quantities if c.role is Role.UNITS and c not in converted]
    others = [c for c in others if not named_like(f"{_RECEIVED}|{_OUTSTANDING}", [c])]
    for total, ordered in product(converted, others[:1]):
        # ERPNext's "Total Quantity" is that of the whole order, and Odoo's that of the line.
        starts = ~total.blank if total.blank.any() else np.diff(total.codes, prepend=-1) != 0
        sums = np.bincount(np.cumsum(starts), ordered.amounts)[np.cumsum(starts)]
        if not np.allclose(sums[starts], total.amounts[starts]):
            return np.nan_to_num(numbers(total) / numbers(ordered), nan=1), f"{total} / {ordered}"
    return 1, ""


def date_labels(column: Column) -> list[str]:
    """Each distinct cell, with a spreadsheet's number for a day written as that day."""

    def label(text: str) -> str:
        if text.isdecimal() and int(text) in SERIAL_DATES:
            return serial_day(int(text)).isoformat()
        return "" if text.lower() in BLANKS or _NO_DAY.search(text) else text

    return list(map(label, column.texts))


def date_columns(columns: list[Column]) -> list[Column]:
    """Find the columns that mostly hold days.

    Bare numbers count as days only under a name that says so.
    """
    found = []
    for column in columns:
        if column.is_numeric and not named_like(f"dat|{_DUE}", [column]):
            continue
        first = column.with_cells(column.cells[:200])
        stamps = stamps_of([label for label in date_labels(first) if label])
        if 2 * sum(bool(one and one.days) for one in stamps) > len(stamps):
            found.append(column)
    return found


def due_column(dated: dict[Column, Any], today: Any) -> Column | None:
    """Find the column of due dates, or return None if no column holds days.

    `dated` has each column's days, for the open lines.
    """
    columns = distinct([c for c in dated if not named_like(_NOT_DUE, [c])])
    named = named_like(_DUE, columns)
    latest = sorted(named or columns, key=lambda c: -(dated[c] >= today).sum())
    # The day on which a line was ordered is never still to come.
    coming = [column for column in latest if (dated[column] > today + pd.Timedelta(days=7)).any()]
    if len(named) == 1 or not dated:
        return named[0] if named else None
    if not named and len(coming) == 1:
        return coming[0]
    raise Question(
        "it is not plain when its lines are due, which --open-due settles",
        [{"open_due": "none"}] * (not named and not coming)
        + [{"open_due": c.handle} for c in latest],
    )


def order_day_column(dated: list[Column]) -> Column | None:
    """Among columns of days, the one that says by its name when a line was ordered."""
    others = [c for c in dated if not named_like(f"{_DUE}|{_NOT_DUE}|{_RECEIVED}", [c])]
    named = named_like(ORDER_DAY, others) or named_like("^(date|datum|fecha)$", others)
    return named[0] if named else None


def closed_lines(columns: list[Column], matters: Mask, notes: list[str]) -> Mask:
    """Mark the lines that are closed, cancelled or not yet placed.

    Only the lines in `matters` are worth a note.
    """
    closed, unknown = np.zeros(len(matters), bool), []
    for column in columns:
        name, said = words(column.name), [words(text) for text in column.texts]
        if re.search(r"bill|invoic|pay", name) or len(said) > 30:
            continue
        if re.fullmatch(r"(is |line )?(closed|cancell?ed|completed?|deleted)", name):
            if set(said) <= {*YES, *NO, ""}:
                closed |= column.per_row([text in YES for text in said])
        elif column.role is Role.STATUS or re.search(r"\b(state|stage|état)$", name):
            is_closed = [bool(_CLOSED.fullmatch(text)) for text in said]
            closed |= column.per_row(is_closed)
            is_open = np.array([bool(_OPEN.fullmatch(text)) for text in said])
            # Beside both kinds, a blank may continue the order above it.
            is_open &= (column.texts != "") | (not any(is_closed) or is_open.sum() == 1)
            unknown.append((column, ~column.per_row(is_open | is_closed)))
            if shut := list(dict.fromkeys(column.cells[column.per_row(is_closed) & matters])):
                notes.append(f"left out where {column} is {few(shut)}")
    for column, is_unknown in unknown:
        if doubtful := list(dict.fromkeys(column.cells[is_unknown & matters & ~closed])):
            raise _which_are_open(column, matters & ~closed, doubtful)
    return closed


def _which_are_open(column: Column, lines: Mask, doubtful: list[str]) -> Question:
    values = list(dict.fromkeys(column.cells[lines]))
    known = [value for value in values if value not in doubtful]
    likely = [value for value in values if value in known or not _HELD.search(words(value))]
    choices = [likely, values, *([*known, one] for one in doubtful), known]
    return Question(
        f"it is not plain whether the {column} {few(doubtful)} marks a line that is still to come; "
        "choose the values that do with --open-where",
        [{"open_where": where(column, sorted(kept))["where"]} for kept in choices if kept],
    )
