"""Rows that sum others. A word such as "Total" only says where to look."""

from itertools import combinations, starmap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role, is_total, mentions_total, without_total
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, Rows, where
from lostsales.planner.read.history.roles.groups import joined
from lostsales.planner.read.history.time.stamps import stamp
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.errors import InputError

_MOSTLY, _MOST_LABELS = 0.8, 5
_DEEPEST = 3
_TELLING = 4  # periods: in fewer, rows add up by chance


def adds_up(parts: Floats, total: Floats) -> bool:
    """Whether the rows of `parts` sum to a `total` that is not all zeros."""
    return bool(total.any() and np.allclose(parts.sum(axis=0), total, rtol=1e-6, atol=0.011))


class _Named(NamedTuple):
    """The rows in which one text with a word for a total stands, and what else speaks for them.

    Attributes:
        is_plain: It says no more than "Total", or "North Total" beside a "North".
        lacks_a_label: Each of its rows is blank in a column that all other rows fill.
    """

    column: Column
    text: str
    rows: Ints
    is_plain: bool
    lacks_a_label: bool


def _named_like_totals(labels: list[Column]) -> tuple[list[_Named], Mask]:
    """Each such text, and all of their rows. A remark in a complete row is passed over."""
    mentioning = [column for column in labels if mentions_total("\n".join(column.texts))]
    said = {column: list(filter(mentions_total, column.texts)) for column in mentioning}
    mentioned = np.zeros(len(labels[0].cells), bool)
    for column, texts in said.items():
        mentioned |= column.per_row(np.isin(column.texts, texts))
    lacking = np.zeros(len(mentioned), bool)
    for column in labels:
        lacking |= column.blank & (not column.blank[~mentioned].any())
    found, candidates = [], np.zeros(len(mentioned), bool)
    for column, texts in said.items():
        known, rows_of = set(column.texts), pd.Series(column.cells).groupby(column.cells).indices
        for text in texts:
            rest, rows = without_total(text), rows_of[text]
            is_plain = is_total(text) or rest in known or stamp(rest) is not None
            lacks = bool(lacking[rows].all())
            if lacks or column.role not in (Role.OTHER, Role.PARTY, Role.STATUS):
                found.append(_Named(column, text, rows, is_plain, lacks))
                candidates[rows] = True
    return found, candidates


def named_totals(labels: list[Column], sales: Floats) -> Mask:
    """Which rows of periods are totals. "Total Care" is one only if it sums others."""
    found, candidates = _named_like_totals(labels)
    certain, likely = np.zeros(len(sales), bool), np.zeros(len(sales), bool)
    for named in found:
        likely[named.rows] |= named.is_plain
        # A total of rows that were filtered out, or an average, sums nothing and names no item.
        others = [c for c in labels if c is not named.column]
        if is_total(named.text) and not any(_names_them(c, named.rows) for c in others):
            certain[named.rows] = True
    return _checked(sales, certain, candidates & ~certain, likely)


def _names_them(column: Column, rows: Ints) -> bool:
    """Whether these rows have names of their own, as the products of a brand "Total" do."""
    own = set(column.cells[rows]) - set(np.delete(column.cells, rows))
    return any(text and not mentions_total(text) for text in own) and not column.is_numeric


def _checked(sales: Floats, totals: Mask, possible: Mask, likely: Mask) -> Mask:
    """Add to `totals` each `possible` row that sums its group, the rows above, or all others."""
    totals, group_start = totals.copy(), 0
    others = sales[~totals & ~possible].sum(axis=0)
    above_the_group = np.zeros(sales.shape[1])
    for row in np.flatnonzero(totals | possible).tolist():
        group = sales[group_start:row]
        if possible[row]:
            least = 1 if likely[row] or sales.shape[1] >= _TELLING else 2
            sums = [group.sum(axis=0)] if len(group) >= least else []
            sums += [above_the_group + group.sum(axis=0), others] if len(sales) > 2 else []
            slack = 0.5 * len(group) * likely[row] + 0.011  # each part may have been rounded
            totals[row] = bool(likely[row] or sales[row].any()) and any(
                np.allclose(part, sales[row], 1e-6, slack) for part in sums
            )
        if totals[row]:
            above_the_group += group.sum(axis=0)
            group_start = row + 1
    return totals


def totals_among_sales(
    rows: Rows, labels: list[Column], dates: list[int], filtered: set[int]
) -> Mask:
    """Which dated rows are totals: those that lack a date or an item, and those that sum others.

    `dates` are the places of the columns of periods, and `filtered` those that `--where` names.
    """
    found, candidates = _named_like_totals(labels)
    totals = np.zeros(len(rows), bool)
    for named in found:
        totals[named.rows] |= named.lacks_a_label or named.column.place in dates
    doubtful = [named for named in found if not totals[named.rows].all()]
    parts = _rows_summed(rows, labels, candidates) if doubtful else np.zeros(0)
    for named in doubtful:
        summed = parts[named.rows]
        is_settled = named.column.role is Role.CATEGORY or named.column.place in filtered
        if (summed > 0).mean() >= _MOSTLY and (named.is_plain or np.median(summed) > 1):
            totals[named.rows] = True
        elif is_total(named.text) and not is_settled:
            raise Question(
                f"line {rows.lines[named.rows[0]]} has {named.text!r} under {named.column}, but "
                "such rows are no sums of others. Say with --where whether they are sales",
                [where(named.column, [named.text], keep=False), where(named.column, ["*"])],
            )
    return totals


def _rows_summed(rows: Rows, labels: list[Column], candidates: Mask) -> Ints:
    """For each candidate, how many other rows it is the sum of, in some column of numbers.

    They are the rows just above or below it, all rows, or those that share one of its labels.
    """
    runs: Ints = np.cumsum(candidates, dtype=int)
    groupings = [(runs, runs - 1), (runs, runs), (0 * runs, 0 * runs)]
    codes = [column.codes for column in labels[:_MOST_LABELS]]
    groupings += [(one, one) for one in (*codes, *starmap(joined, combinations(codes, 2)))]
    parts = np.zeros(len(rows), int)
    for column in (c for c in rows.columns if c.is_numeric and c not in labels):
        numbers = column.amounts
        for group, summed in groupings:
            sums = np.bincount(group, numbers * ~candidates)[summed]
            fits = np.isclose(sums, numbers, rtol=1e-6, atol=0.011) & (numbers != 0)
            parts = np.maximum(parts, fits * np.bincount(group, ~candidates)[summed].astype(int))
    return parts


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
        varies = np.unique(sales, axis=1).shape[1] >= _TELLING  # periods that differ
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
