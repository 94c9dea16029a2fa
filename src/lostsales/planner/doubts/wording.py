"""How flags speak of amounts and periods, and how they point at the chart."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.entry import Entry, remark
from lostsales.planner.history.history import period_text
from lostsales.planner.timeline import Timeline
from lostsales.support.arrays import Floats


class Mark(IntEnum):
    """What the chart shows about a period. Stored plans hold these numbers."""

    SET_ASIDE = 0
    PROMOTED = 1
    CHANGE = 2
    COMPARED = 3
    BULK = 4


def amount(value: float) -> str:
    """A number with the digits that matter in a sentence."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}" if value >= 0.005 else "0"


def money(value: float) -> str:
    """Write an amount of money with two decimals, or with none if it is whole."""
    return f"{value:,.2f}".removesuffix(".00")


def listed(names: list[str], most: int = 3) -> str:
    """Such as "a, b and c"."""
    names = [*names[:most], f"{len(names) - most} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Remarks:
    """Flags for these entries, and marks for their charts. Items are numbered among the entries.

    A period is counted from today: -1 is the last open one of the history, and 0 the coming one.
    """

    def __init__(self, entries: list[Entry], periods: pd.Index, timeline: Timeline) -> None:
        self.entries, self.unit, self._periods = entries, timeline.unit, periods
        self.numbers = np.array([entry.number for entry in entries], np.int64)
        self._open = np.flatnonzero(timeline.open)
        self._marks: list[tuple[int, int, int]] = []

    def flag(self, item: int, text: str) -> None:
        """Add to the item's flag."""
        remark(self.entries[item].row, "flag", text)

    def mark(self, item: int, periods: Any, kind: Mark) -> None:
        """Show these periods on the item's chart."""
        number = self.entries[item].number
        for period in periods:
            place = period if period >= 0 else self._open[period] - len(self._periods)
            self._marks.append((number, place, kind))

    @property
    def marks(self) -> pd.DataFrame:
        """What the charts point out, with the columns that `Plan.marks` describes."""
        return pd.DataFrame(self._marks, columns=["item", "period", "kind"], dtype=int)

    def amount(self, item: int, value: float) -> str:
        """Write a count of the item's grains as an amount in the user's units."""
        return amount(value * self.entries[item].grain)

    def rate(self, item: int, value: float) -> str:
        """Such as "12 a week"."""
        return f"{self.amount(item, value)} a {self.unit}"

    def when(self, period: int) -> str:
        """Such as "in the week of 2026-03-02", for a period of the history."""
        return self.during(period_text(self._periods[self._open[period]]))

    def during(self, label: str) -> str:
        """Name a period by its label, as in "in the week of 2025-03-03"."""
        if not isinstance(self._periods, pd.DatetimeIndex):
            return f"in {self.unit} {label}"
        if self.unit == "month":
            return f"in {label[:-3]}"
        return f"on {label}" if self.unit == "day" else f"in the {self.unit} of {label}"

    def bulk_sales(self, item: int, sales: Floats, periods: Sequence[int]) -> str:
        """Such as "sold 500 on 2026-03-02, far above its other sales"."""
        named = [f"{self.amount(item, sales[period])} {self.when(period)}" for period in periods]
        return f"sold {listed(named, len(named))}, far above its other sales"
