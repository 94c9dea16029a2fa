"""A table whose rows are matched to the history's items."""

import re
from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.language.vocabulary import words
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.terms.matching import Matched
from lostsales.support.arrays import Ints, Mask


class ItemTable(NamedTuple):
    """A table, which of its rows are whose, and its columns that are no attribute.

    `name` is the file's, and is empty for the history itself. `passed_over` marks the pairs whose
    row is of a vendor that was not chosen.
    """

    table: Table
    matched: Matched
    taken: list[int]
    name: str
    passed_over: Any = False
    notes: tuple[str, ...] = ()

    def cells(self, column: int) -> Any:
        """Return a column's cells, one for each matched pair of an item and a row."""
        return np.where(self.passed_over, "", self.table.body[self.matched.rows, column])

    def named(self, pattern: str) -> int | None:
        """The first column whose name matches a pattern."""
        names = map(words, self.table.names)
        return next((place for place, name in enumerate(names) if re.search(pattern, name)), None)

    def names_of(self, rows: Ints) -> list[str]:
        """What these rows call their items, each once."""
        keys = self.table.body[rows][:, self.matched.columns]
        return list(dict.fromkeys(map("/".join, keys)))


def first_of_each(items: Ints, values: Any, is_given: Mask, count: int) -> tuple[Ints, Ints]:
    """For each of `count` items, the place of its first given value, and of one that differs.

    Either is -1 where there is none.
    """
    places = np.flatnonzero(is_given)[::-1]
    first, other = np.full((2, count), -1)
    first[items[places]] = places
    differing = places[values[places] != values[first[items[places]]]]
    other[items[differing]] = differing
    return first, other
