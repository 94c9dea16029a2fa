"""How flags speak of amounts and periods, and how they point at the chart."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.entry import Entry, remark
from lostsales.planner.history.history import period_text
from lostsales.planner.timeline import Timeline

_MOST_NAMED = 6  # bulk sales in one flag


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
        """As in `Plan`."""
        return pd.DataFrame(self._marks, columns=["item", "period", "kind"], dtype=int)

    def rate(self, value: float) -> str:
        """Such as "12 a week"."""
        return f"{amount(value)} a {self.unit}"

    def when(self, period: int) -> str:
        """Such as "in the week of 2026-03-02"."""
        start = self._periods[self._open[period]]
        if not isinstance(start, pd.Timestamp):
            return f"in {self.unit} {start}"
        if self.unit == "month":
            return f"in {start:%Y-%m}"
        day = period_text(start)
        return f"on {day}" if self.unit == "day" else f"in the {self.unit} of {day}"

    def bulk_sales(self, sales: Sequence[float], periods: Sequence[int]) -> str:
        """Such as "sold 500 on 2026-03-02, far above its other sales"."""
        named = [f"{amount(sales[period])} {self.when(period)}" for period in periods]
        if len(named) > _MOST_NAMED:
            named[:-_MOST_NAMED] = [f"much in {len(named) - _MOST_NAMED} earlier {self.unit}s"]
        listed = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
        return f"sold {listed}, far above its other sales"
