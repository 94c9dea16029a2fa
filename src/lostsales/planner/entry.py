"""An item on its way through a plan."""

import math
from dataclasses import dataclass
from typing import Any

from lostsales.planner.fitting import Sample
from lostsales.planner.terms.sheet import Holdings, Terms

Row = dict[str, Any]


def remark(row: Row, column: str, text: str) -> None:
    """Add to a row's `reason` or `flag`."""
    row[column] = f"{row[column]}. {text}" if row.get(column) else text


@dataclass
class Entry:
    """An item that can be planned. `stock` is None if its order is unknown.

    One that `is_held` has stopped selling, and is not to be ordered. Amounts are counted in
    units of `grain`, until the row is finished.
    """

    number: int
    row: Row
    sample: Sample
    terms: Terms
    stock: Holdings | None = None
    has_stopped: bool = False
    is_held: bool = False
    grain: float = 1.0

    @property
    def is_unsure(self) -> bool:
        """Whether any of its stock can expire, or its lead time varies."""
        return self.terms.is_extended or bool(self.stock and self.stock.lots)

    @property
    def position(self) -> float:
        """Its stock on hand and on order, less what is promised."""
        assert self.stock
        return self.stock.on_hand + self.stock.on_order - self.stock.committed

    @property
    def surplus(self) -> float:
        """How far its position is above the row's reorder point."""
        return max(self.position - self.row["reorder_point"], 0.0)

    def order_by_levels(self) -> int:
        """Today's order under the row's reorder point and maximum."""
        if self.position >= self.row["reorder_point"] + 1 - 1e-9:
            return 0
        return self.terms.rules.round_up(math.ceil(self.row["maximum"] - self.position - 1e-9))
