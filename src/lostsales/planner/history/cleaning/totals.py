"""Rows that sum others: known by their names, and by their numbers."""

from typing import Any

import numpy as np

from lostsales.planner.history.files.table import few
from lostsales.planner.history.roles.columns import Column, Rows
from lostsales.planner.history.time.stamps import stamp
from lostsales.planner.history.vocabulary import Role, is_total, mentions_total, without_total
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

_DEEPEST = 3
_TELLING = 4  # periods: in fewer, rows add up by chance


def adds_up(parts: Floats, total: Floats) -> bool:
    """Whether the rows of `parts` sum to a `total` that is not all zeros."""
    return bool(total.any() and np.allclose(parts.sum(axis=0), total, rtol=1e-6, atol=0.011))


def named_totals(labels: list[Column], sales: Floats | None = None) -> Any:
    """Which rows are totals. "Total Care" is one only if it sums others, or "Care" is there too."""
    plain, likely, possible = (np.zeros(len(labels[0].cells), bool) for _ in range(3))
    for column in labels:
        if not mentions_total("\n".join(column.texts)):
            continue
        said = [text for text in column.texts if mentions_total(text)]
        known = set(column.texts)
        blank_beside = np.any([other.blank for other in labels if other is not column], axis=0)
        # In a column of notes or kinds, "Total" may be a value like any other.
        counts = blank_beside | (column.role not in (Role.OTHER, Role.PARTY, Role.STATUS))
        of_others = [t for t in said if without_total(t) in known or stamp(without_total(t))]
        plain |= column.per_row(np.isin(column.texts, list(filter(is_total, said)))) & counts
        likely |= column.per_row(np.isin(column.texts, of_others))
        mentioned = column.per_row(np.isin(column.texts, said))
        possible |= mentioned & (sales is not None or blank_beside)
    if sales is None:
        return plain | likely | possible
    return _checked(sales, plain, possible & ~plain, likely)


def _checked(sales: Floats, totals: Any, possible: Any, likely: Any) -> Any:
    totals, start = totals.copy(), 0
    everything, before = sales[~totals & ~possible].sum(axis=0), np.zeros(sales.shape[1])
    for row in np.flatnonzero(totals | possible).tolist():
        group = sales[start:row]
        before += group.sum(axis=0)
        if possible[row]:
            least = 1 if likely[row] or sales.shape[1] >= _TELLING else 2
            sums = [group.sum(axis=0)] if len(group) >= least else []
            sums += [before, everything] if len(sales) > 2 else []
            is_sum = any(adds_up(part[None], sales[row]) for part in sums)
            totals[row] = is_sum or (likely[row] and (sales[row] >= sales[row - 1]).all())
        before += 0 if totals[row] else sales[row]
        start = row + 1
    return totals


def sum_of_the_rest(sales: Floats) -> int | None:
    """The row that sums all the others, which is a total in any language."""
    selling = int(sales.any(axis=1).sum()) - 1
    for row in np.flatnonzero(np.isclose(2 * sales.sum(axis=1), sales.sum()))[:2]:
        varies = len(np.unique(sales[row])) >= _TELLING
        telling = (selling >= 3 and row == len(sales) - 1) or (selling >= 2 and varies)
        if telling and adds_up(sales, 2 * sales[row]):
            return int(row)
    return None


def outline(sales: Floats, grand_total: Floats | None) -> list[int] | None:
    """Each row's depth, if all rows fall into groups under a first row that sums them.

    The items are the deepest. A grand total has to agree.
    """
    if grand_total is not None and adds_up(sales, grand_total):
        return None
    for levels in range(_DEEPEST, 0, -1):
        if (depths := _depths(sales, levels)) is None:
            continue
        items = sales[np.array(depths) == levels]
        if grand_total is not None and adds_up(items, grand_total):
            return depths
        selling = np.bincount(np.array(depths)[sales.any(axis=1)], minlength=levels + 1)
        varies = len(np.unique(sales)) >= _TELLING and sales.shape[1] >= _TELLING
        if varies and (np.diff(selling) > 0).all():
            return depths
    return None


def _depths(sales: Floats, levels: int) -> list[int] | None:
    depths: list[int] = []
    sizes = sales.sum(axis=1).tolist()

    def take(depth: int) -> bool:
        """Read the next row, with the rows that it sums. False if they do not add up."""
        head = len(depths)
        depths.append(depth)
        if depth == levels:
            return True
        members: list[int] = []
        size = 0.0
        while len(depths) < len(sales) and (
            not members or size < sizes[head] - 1e-6 or sizes[len(depths)] == 0
        ):
            members.append(len(depths))
            size += sizes[len(depths)]
            if not take(depth + 1):
                return False
        return bool(members) and np.allclose(sales[members].sum(axis=0), sales[head], atol=0.011)

    while len(depths) < len(sales):
        if not take(0):
            return None
    return depths


def without(rows: Rows, aside: Any, notes: list[str]) -> Rows:
    """The rows that are not set `aside` as totals or footnotes."""
    if aside.all():
        raise InputError("no row is left once totals and footnotes are set aside")
    if aside.any():
        notes.append(f"left out as totals or footnotes, by line: {few(rows.lines[aside].tolist())}")
    return rows.keeping(~aside)
