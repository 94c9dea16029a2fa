"""A finished plan, as it is stored and shown."""

from dataclasses import dataclass, field
from enum import IntEnum

import pandas as pd


class Mark(IntEnum):
    """What the chart shows about a period. Stored plans hold these numbers."""

    SET_ASIDE = 0
    PROMOTED = 1
    CHANGE = 2
    COMPARED = 3
    BULK = 4
    EMPTY = 5


FLAG_FIELDS = {
    "item": int,
    "column": str,
    "code": str,
    "acts": bool,
    "stake": float,
    "is_new": float,
    "text": str,
}


def no_flags() -> pd.DataFrame:
    """An empty table of flags."""
    return pd.DataFrame(columns=list(FLAG_FIELDS)).astype(FLAG_FIELDS)


@dataclass
class Plan:
    """A finished plan. `rows`, `sales` and `forecasts` each have a row for each item.

    Attributes:
        notes: How the files were read, and what was assumed.
        meanings: Of the plan's own columns. The others are the user's.
        unit: What one period is called.
        sales, forecasts: A column for each recent period, and for each one ahead.
        replayed: For a rolling backtest, each rule's cost (columns) in each period.
        marks: What charts point out: the `item`'s row, the `period` from today, and its `Mark`.
        flags: For each, the `item`'s row, the `column` that tells it, its `code`, whether one
            `acts` on it, its `stake` in money, whether it `is_new` (1, 0 or NaN), and its `text`.
        review: For each earlier plan of the journal, how it came out.
        warnings: Those of the notes that a planner must not miss.
        findings: What the rows do not show, such as what a budget costs.
        unsold, idle: The items that have no sales, and so no row: with stock, and with none.
        ahead: For each planned `item`'s row, and then each `period` ahead, the projection.
        service: For each setting, the fill rate and the stock that it leads to.
        location: In a chain, the column of places.
        period: The name of the coming period.
        dates: For each item, its order's `order_date` and `date_wanted`.
        budget: The most to spend today, if there is a limit.
    """

    rows: pd.DataFrame
    notes: list[str]
    meanings: dict[str, str]
    unit: str = "period"
    sales: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    replayed: pd.DataFrame = field(default_factory=pd.DataFrame)
    marks: pd.DataFrame = field(default_factory=pd.DataFrame)
    flags: pd.DataFrame = field(default_factory=no_flags)
    review: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    unsold: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)
    ahead: pd.DataFrame = field(default_factory=pd.DataFrame)
    service: pd.DataFrame = field(default_factory=pd.DataFrame)
    location: str = ""
    period: str = ""
    dates: pd.DataFrame = field(default_factory=pd.DataFrame)
    budget: float | None = None

    @property
    def is_transfer(self) -> pd.Series:
        """For each row, whether its order comes from the warehouse."""
        if not self.location:
            return pd.Series(False, self.rows.index)
        return self.rows["order_kind"] == "transfer"

    @property
    def looks_ahead(self) -> bool:
        """Whether it is for a forecast, and not for steady demand."""
        return "forecast_demand" in self.meanings

    @property
    def users_columns(self) -> list[str]:
        """Parts of the key, and what was passed through."""
        return [name for name in self.rows if name not in self.meanings]
