"""One value for each item, from its rows in any tables: their sum, or what they agree on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.network import Network
from lostsales.planner.language.vocabulary import Role, role_of
from lostsales.planner.read.terms.item_table import ItemTable, first_of_each
from lostsales.support.arrays import Floats, Mask
from lostsales.support.errors import InputError

_NONE_STOCKED = "not stocked"  # as Shopify has it


class Source(NamedTuple):
    """A column of a table."""

    owner: ItemTable
    place: int

    @property
    def header(self) -> str:
        """The column's name."""
        return self.owner.table.names[self.place]

    @property
    def cells(self) -> Any:
        """The column's cells, one for each matched pair of an item and a row."""
        return self.owner.cells(self.place)

    def of_all_vendors(self) -> "Source":
        """Stock counts whoever supplied it, unless each vendor's row only repeats the item's."""
        owner, items = self.owner, self.owner.matched.items
        if not np.any(owner.passed_over) or Role.PLACE in map(role_of, owner.table.names):
            return Source(owner._replace(passed_over=False), self.place)
        cells = owner.table.body[owner.matched.rows, self.place]
        chosen = first_of_each(items, cells, ~owner.passed_over, items.max() + 1)[0]
        repeats = owner.passed_over & (cells == cells[chosen[items]])
        return Source(owner._replace(passed_over=repeats), self.place)


class TermColumn(NamedTuple):
    """One column's value for each item. A number is NaN for a blank, and infinite for other text.

    Attributes:
        absent: Which items have no row.
        conflicts: For items whose rows differ, what is wrong.
        scales: What turns each number into periods, by the unit in the column's name.
    """

    sources: list[Source]
    cells: Any
    numbers: Floats
    absent: Mask
    conflicts: dict[int, str]
    scales: Floats = np.ones(1)

    @property
    def name(self) -> str:
        """The column's name."""
        return self.sources[0].header


def agreed(sources: list[Source], numbers: Floats, count: int) -> TermColumn:
    """Gather a term whose rows have to agree for each item.

    `numbers` are those of all the sources' cells, in order. Blank cells say nothing.
    """
    items, cells = _joined(sources)
    first, other = first_of_each(items, numbers, ~np.isnan(numbers), count)
    conflicts = {
        item: f"its rows give both {cells[first[item]]!r} and {cells[other[item]]!r} as "
        f"{sources[0].header!r}; make them agree"
        for item in np.flatnonzero(other >= 0).tolist()
    }
    absent = np.bincount(items, minlength=count) == 0
    cells, numbers = np.append(cells, "")[first], np.append(numbers, np.nan)[first]
    return TermColumn(sources, cells, numbers, absent, conflicts)


def inherited(found: TermColumn, network: Network, must_agree: bool, downwards: bool) -> TermColumn:
    """A warehouse with no value takes its stores'. `downwards`, a store does so too."""
    sources, count = network.sources, len(network.sources)
    is_given = ~np.isnan(found.numbers)
    first, other = first_of_each(sources, found.numbers, is_given, count)
    donors = np.where(is_given | (first < 0), np.arange(count), first)
    conflicts = {
        item: f"its stores give both {found.cells[first[item]]!r} and "
        f"{found.cells[other[item]]!r}; give the warehouse a value of its own"
        for item in np.flatnonzero(~is_given & (other >= 0) & must_agree).tolist()
    }
    if downwards:
        donors = np.where(is_given, donors, donors[sources])
    is_absent = found.absent[donors] & (network.total(~found.absent)[sources] == 0)
    is_absent |= found.absent & network.is_store & (not downwards)
    cells, numbers = found.cells[donors], found.numbers[donors]
    return TermColumn(found.sources, cells, numbers, is_absent, conflicts | found.conflicts)


def added_up(sources: list[Source], numbers: Floats, count: int) -> TermColumn:
    """Gather a column of stock, whose rows add up for each item."""
    for source in sources:
        _require_rows_that_add_up(source)
    items, cells = _joined(sources)
    unread = np.flatnonzero(np.isinf(numbers))
    numbers[unread[[cell.lower() == _NONE_STOCKED for cell in cells[unread]]]] = 0
    sums = np.bincount(items, np.nan_to_num(numbers, posinf=np.inf), count).astype(float)
    sums[np.bincount(items, ~np.isnan(numbers), count) == 0] = np.nan
    is_mixed = np.bincount(items, numbers < 0, count) * np.bincount(items, numbers > 0, count) > 0
    if 2 * (is_mixed & (abs(sums) < 1e-9)).sum() > max(np.isfinite(sums).sum(), 2):
        raise InputError(
            f"most items' rows of {sources[0].header!r} add up to 0, as when customers and vendors "
            "are among the places; export only your own"
        )
    shown = np.full(count, "", object)
    shown[items] = cells
    shown[items[np.isinf(numbers)]] = cells[np.isinf(numbers)]
    return TermColumn(sources, shown, sums, np.bincount(items, minlength=count) == 0, {})


def _joined(sources: list[Source]) -> tuple[Any, Any]:
    items = np.concatenate([source.owner.matched.items for source in sources])
    return items, np.concatenate([source.cells for source in sources])


def _require_rows_that_add_up(source: Source) -> None:
    (table, matched, _, name, *_), items = source.owner, source.owner.matched.items
    if matched.is_partial:
        raise InputError(
            f"a row of {name} stands for several items, so its stock is of none; give the file "
            "every column of the history's key"
        )
    for place, title in enumerate(table.names if name else ()):
        if role_of(title) is Role.CALENDAR:
            dates = pd.Series(source.owner.cells(place)).groupby(items).nunique()
            every = len(set(source.owner.cells(place)))
            if every > 1 and (dates == every).mean() > 0.5:
                raise InputError(
                    f"{name} gives each item's stock at {every} values of {title!r}, which would "
                    "be added up; export only today's"
                )
