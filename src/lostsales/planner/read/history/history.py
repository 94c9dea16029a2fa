"""Units sold by item and period."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.data.sales import Observed
from lostsales.planner.read.history.files.cells import require_cells
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.question import Choice
from lostsales.planner.read.history.roles.promotions import Promotions
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import counted
from lostsales.support.errors import TooLargeError

MAX_ITEMS = 100_000
Key = tuple[str, ...]


@dataclass
class History:
    """A file's sales, as they were understood. `sales[item, period]` is NaN where unobserved.

    Attributes:
        keys, key_names: Each item's key, and the columns that it came from.
        lines: For each item, the row of `table` that holds its attributes, if there is one.
        problems: Why an item, by number, cannot be planned.
        notes: What was read, and how.
        warnings: What a planner must not miss about the reading.
        pinned: The options that would read the next such file in the same way.
        used: The columns of `table` that were read as keys, periods or sales.
        shares: Like `sales`: the share of each period for which the item was in stock, if known.
        stopped: For items that have implausibly stopped selling, how many periods ago they did.
        unlaunched: Like `sales`: the zeros that were left out as before a launch, if checked.
        promotions: Those past and planned, if a column marks them.
        warehouse: In a chain, the place that supplies the others. A key's last part is its place.
    """

    keys: list[Key]
    key_names: list[str]
    periods: pd.Index
    sales: Floats
    table: Table
    lines: list[int] | None = None
    problems: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    used: list[int] = field(default_factory=list)
    shares: Floats | None = None
    stopped: dict[int, int] = field(default_factory=dict)
    unlaunched: Any = None
    promotions: Promotions | None = None
    warnings: list[str] = field(default_factory=list)
    pinned: Choice = field(default_factory=dict)
    warehouse: str | None = None

    @property
    def unit(self) -> str:
        """What one period is called."""
        return str(self.periods.name or "period")

    @property
    def names(self) -> list[str]:
        """Each item's key as one text."""
        return ["/".join(filter(None, key)) for key in self.keys]

    @property
    def size(self) -> str:
        """Such as "3 items over 12 weeks"."""
        return f"{counted(len(self.keys), 'item')} over {counted(len(self.periods), self.unit)}"

    @property
    def observed(self) -> Observed:
        """The sales of all periods, with no promotions marked. It copies nothing."""
        shares = np.broadcast_to(1.0, self.sales.shape) if self.shares is None else self.shares
        return Observed(self.sales, shares, np.broadcast_to(False, self.sales.shape))

    def rows_for(self, other: "History") -> Ints:
        """For each item of `other`, its number here, or -1. A key's parts may be in any order."""
        parts, wanted = ([name.casefold() for name in one.key_names] for one in (self, other))
        same_parts = sorted(parts) == sorted(wanted)
        order = [parts.index(name) for name in wanted] if same_parts else range(len(parts))
        row_of = {folded(tuple(key[k] for k in order)): row for row, key in enumerate(self.keys)}
        return np.array([row_of.get(folded(key), -1) for key in other.keys])

    def extend(self, keys: list[Key]) -> None:
        """Add items of which nothing was observed."""
        require_size(len(self.keys) + len(keys), len(self.periods))
        more, self.keys = ((0, len(keys)), (0, 0)), self.keys + keys
        self.sales = np.pad(self.sales, more, constant_values=np.nan)
        if self.shares is not None:
            self.shares = np.pad(self.shares, more)
        if self.unlaunched is not None:
            self.unlaunched = np.pad(self.unlaunched, more)

    def without(self, item: int) -> "History":
        """Return a copy without this item."""
        return replace(
            self,
            keys=self.keys[:item] + self.keys[item + 1 :],
            sales=np.delete(self.sales, item, axis=0),
            lines=self.lines and self.lines[:item] + self.lines[item + 1 :],
            problems={k - (k > item): why for k, why in self.problems.items() if k != item},
            promotions=self.promotions and self.promotions.without(item),
        )


def folded(key: Key) -> Key:
    """A key as it is matched between rows and files: in any letter case."""
    return tuple(part.casefold() for part in key)


def require_size(items: int, periods: int) -> None:
    """Refuse a history past the limits."""
    if items > MAX_ITEMS:
        raise TooLargeError(f"it has {items:,} items, past the limit of {MAX_ITEMS:,}; split it")
    require_cells(items * periods)


def period_text(period: Any) -> str:
    """A date with no time of day, or a number."""
    return str(period).removesuffix(" 00:00:00")
