"""The columns of a table's rows, with what their cells show about them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role, role_of
from lostsales.planner.read.history.files.numbers import BLANKS, CURRENCY, FEW_DISTINCT, is_number
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.question import Choice
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError

SAMPLE = 2000  # rows, by which a column is judged


@dataclass(frozen=True, eq=False)
class Column:
    """Some cells of the table's column `place`.

    Attributes:
        is_filled_down: Whether its blanks were given the label above them.
        stands_in: Whether it is in a key only to name the rows that have no code.
    """

    table: Table
    place: int
    name: str
    cells: Any
    is_filled_down: bool = False
    stands_in: bool = False

    def __str__(self) -> str:
        return repr(self.name or self.handle)

    @property
    def handle(self) -> str:
        """What to call it in an option."""
        return self.table.handle(self.place) if self.place >= 0 else self.name

    @cached_property
    def _factors(self) -> tuple[Ints, Any]:
        return pd.factorize(self.cells, size_hint=FEW_DISTINCT)

    @property
    def texts(self) -> Any:
        """Each distinct cell, in order of appearance."""
        return self._factors[1]

    def per_row(self, values: Any) -> Any:
        """Spread a value for each distinct text, as in `texts`, over the rows."""
        return (values if isinstance(values, pd.Index) else np.asarray(values))[self._factors[0]]

    @cached_property
    def codes(self) -> Ints:
        """A number for each row's cell. Cells that differ only in letter case share one."""
        return self.per_row(pd.factorize(np.array([t.casefold() for t in self.texts], object))[0])

    @cached_property
    def blank(self) -> Any:
        """Which cells are empty."""
        return self.per_row(self.texts == "")

    @cached_property
    def count(self) -> int:
        """How many different values it holds."""
        return int(self.codes.max() + 1 - self.blank.any())

    def has_few_values(self, most: int) -> bool:
        """Whether `count` is at most this. The sample spares counting a long column."""
        return len(set(self.sample)) <= 2 * most and self.count <= most

    @property
    def commonest_first(self) -> list[str]:
        """List its distinct cells, the commonest first."""
        return self.texts[np.argsort(-np.bincount(self._factors[0]), kind="stable")].tolist()

    @cached_property
    def sample(self) -> list[str]:
        """The cells that say something, among the first."""
        return [cell for cell in self.cells[:SAMPLE] if cell.lower() not in BLANKS]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of what it holds is numbers."""
        numbers = {cell for cell in set(self.sample) if is_number(cell)}
        return 2 * sum(cell in numbers for cell in self.sample) >= len(self.sample)

    @cached_property
    def numbers(self) -> Floats:
        """The first cells as numbers, with NaN for any other."""
        numbers = self.table.numbers(self.cells[:SAMPLE], roughly=True)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @property
    def amounts(self) -> Floats:
        """All cells as numbers, with 0 for any other."""
        return self.table.amounts(self.cells)

    @property
    def has_currency(self) -> bool:
        """Whether its cells have a currency sign."""
        return bool(CURRENCY.search("".join(self.sample[:50])))

    @cached_property
    def role(self) -> Role | None:
        """What its name suggests."""
        return role_of(self.name, self.is_numeric)

    @property
    def names_the_units(self) -> bool:
        """Whether every cell is one word such as "Quantity", which says what the numbers are."""
        return self.count == 1 and role_of(self.texts[0]) in (Role.UNITS, Role.SALES)

    def with_cells(self, cells: Any) -> Self:
        """Return a copy with other cells."""
        return replace(self, cells=cells)


@dataclass(frozen=True)
class Rows:
    """Some of a table's rows: the line of each, and the columns."""

    lines: Ints
    columns: list[Column]

    @classmethod
    def of(cls, table: Table) -> Self:
        """Take all rows of a table's body."""
        cells = zip(table.names, table.body.T, strict=True)
        return cls(table.lines, [Column(table, k, *column) for k, column in enumerate(cells)])

    @property
    def table(self) -> Table:
        """The table that the rows are from."""
        return self.columns[-1].table

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, place: int) -> Column:
        return next(column for column in self.columns if column.place == place)

    def named(self, name: Any) -> Column:
        """The column that an option names."""
        added = next((c for c in self.columns if c.place < 0 and c.name == name), None)
        if added:
            return added
        place = self.table.column(name)
        if place not in (column.place for column in self.columns):
            raise InputError(f"the column {name!r} is given for two purposes; name another for one")
        return self[place]

    def keeping(self, kept: Any) -> "Rows":
        """The rows where `kept` is true."""
        if kept.all():
            return self
        return Rows(self.lines[kept], [c.with_cells(c.cells[kept]) for c in self.columns])

    def without(self, places: set[int]) -> "Rows":
        """Return the same rows without the columns at these places."""
        if not (columns := [column for column in self.columns if column.place not in places]):
            raise InputError("no column is left to read; give --ignore-column for fewer")
        return Rows(self.lines, columns)

    def replacing(self, column: Column) -> "Rows":
        """Return a copy with `column` in the place of the one that it was made from."""
        return Rows(self.lines, [column if c.place == column.place else c for c in self.columns])


def listing(columns: list[Column]) -> str:
    """Some columns' names, for a message."""
    return few([column.name or column.handle for column in columns])


def with_samples(columns: list[Column]) -> str:
    """Columns' names, each with its first values, for a user who has to choose one."""
    samples = [few(list(dict.fromkeys(column.sample))[:3]) for column in columns[:12]]
    return ", ".join(f"{c} ({values})" for c, values in zip(columns, samples, strict=False))


def distinct(columns: list[Column]) -> list[Column]:
    """Drop the columns whose cells repeat those of an earlier one."""
    return [
        column
        for k, column in enumerate(columns)
        if not any(np.array_equal(column.cells, other.cells) for other in columns[:k])
    ]


def where(column: Column, values: list[str], keep: bool = True) -> Choice:
    """The option that keeps the rows with these values, or leaves them out."""
    return {"where": [f"{column.handle}{'=' if keep else '!='}{value}" for value in values]}
