"""Labels that a report writes only on the first row of their group."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, NAME_ROLES, Role
from lostsales.planner.read.history.roles.columns import Column, Rows, listing
from lostsales.planner.read.history.roles.groups import repeats

_LEAST_BLANK = 0.25


def filled_down(rows: Rows, labels: list[Column], dated: bool) -> Rows:
    """The rows, with such labels written out. If `dated`, a period also tells rows apart."""
    filled: list[Column] = []
    for column in labels:
        if not column.count or not column.blank.any() or column.role in (*MEASURES, Role.OTHER):
            continue
        others = [rows[other.place] for other in labels if other is not column]
        groups = _first_row_only(column, others) if dated else None
        if groups is None and _is_outline(column, others, filled, dated):
            groups = np.zeros(len(rows), int)
        if groups is not None:
            cells = pd.Series(np.where(column.blank, None, column.cells), dtype=object)
            cells = cells.groupby(groups).ffill()
            written = np.where(cells.isna(), "", cells)
            rows = rows.replacing(replace(column, cells=written, is_filled_down=True))
            filled.append(column)
    return rows


def filling_note(used: list[Column]) -> list[str]:
    """What to say of the columns that were read, and filled down."""
    filled = [column for column in used if column.is_filled_down]
    return [f"blanks in {listing(filled)} repeat the label above"] if filled else []


def _first_row_only(column: Column, others: list[Column]) -> np.ndarray | None:
    """The runs of another column, such as an order's number, that each have a label at the top."""
    if column.role in (*NAME_ROLES, Role.VARIANT):  # the next line of an order is another item
        return None
    for other in [other for other in others if not other.blank.any()][:3]:
        starts = np.diff(other.codes, prepend=-1) != 0
        labelled = ~column.blank[starts][np.cumsum(starts) - 1]
        if column.blank[~starts].all() and (labelled & ~starts).sum() >= 2:
            return np.cumsum(starts)
    return None


def _is_outline(column: Column, others: list[Column], filled: list[Column], dated: bool) -> bool:
    """Whether each label is written where it changes, and something else names the rows below."""
    written, blank = column.codes[~column.blank], column.blank
    if blank[0] or (dated and (blank.sum() < 2 or blank.mean() < _LEAST_BLANK)):
        return False
    inner = [other for other in others if other.place > column.place or dated]
    if not any(other.count and (other.blank & blank).sum() < blank.sum() for other in inner):
        return False
    if column.role in NAME_ROLES and any(_names_rows(other, blank, dated) for other in others):
        return False  # the blanks are items with no code
    if any((outer.blank & blank).sum() >= 0.8 * blank.sum() for outer in filled):
        return True
    changes = (np.diff(written) != 0).all()
    if column.role in (*NAME_ROLES, Role.VARIANT):
        return repeats(written) == 0 and (column.role in NAME_ROLES or not dated)
    return bool(changes and (repeats(written) == 0 or blank.mean() >= _LEAST_BLANK))


def _names_rows(other: Column, blank: np.ndarray, dated: bool) -> bool:
    named = other.role in (*NAME_ROLES, Role.VAGUE) and not other.blank[blank].any()
    return named and (dated or repeats(other.codes) == 0)
