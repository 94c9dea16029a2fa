"""Units sold by item and period, and the steps that all layouts share."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lostsales.history.cells import require_cells
from lostsales.history.layout import Layout, is_total
from lostsales.history.options import Reading
from lostsales.history.periods import STEPS, are_dates, as_dates, period_number, spacing
from lostsales.history.table import Table, few
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError, TooLargeError

MAX_ITEMS = 100_000
Key = tuple[str, ...]


@dataclass
class History:
    """`sales[item, period]` is NaN where the period was not observed.

    Attributes:
        keys, key_names: Each item's key, and the columns that it came from.
        lines: For each item, the row of `table` that holds its attributes, if there is one.
        problems: Why an item, by number, cannot be planned.
        notes: What was read, and how.
    """

    keys: list[Key]
    key_names: list[str]
    periods: pd.Index
    sales: Floats
    table: Table
    lines: list[int] | None = None
    problems: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Each item's key as one text."""
        return ["/".join(key) for key in self.keys]


def folded(key: Key) -> Key:
    """A key as it is matched between rows and files: in any letter case."""
    return tuple(part.casefold() for part in key)


def require_size(items: int, periods: int) -> None:
    """Refuse a history past the limits."""
    if items > MAX_ITEMS:
        raise TooLargeError(f"it has {items:,} items, past the limit of {MAX_ITEMS:,}; split it")
    require_cells(items * periods)


def read_periods(labels: list[str], reading: Reading, in_order: bool = False) -> pd.Index:
    """Dates, or numbers. Headers that are neither stand for periods `in_order`."""
    if are_dates(labels).mean() > 0.5:
        return as_dates(labels, reading.date_order)
    if reading.period:
        raise InputError(f"--period needs dates, and {labels[0]!r} is not one; leave it out")
    numbers = [period_number(label) for label in labels]
    if in_order and (None in numbers or not (np.diff(numbers) > 0).all()):  # type: ignore[arg-type]
        newest_first = None not in numbers and (np.diff(numbers) < 0).all()  # type: ignore[arg-type]
        return pd.Index(numbers if newest_first else range(1, len(labels) + 1))
    if None in numbers:
        raise InputError(
            f"{labels[numbers.index(None)]!r} is not a date or a period's number; "
            "write it like 2024-12-31, or remove its row"
        )
    return pd.Index(numbers)


def dated_rows(table: Table, layout: Layout, notes: list[str]) -> pd.DataFrame:
    """The rows that are not totals or footnotes."""
    body, aside = table.body, pd.Series(False, table.body.index)
    for column in (layout.period, *layout.keys):
        aside |= body[column].isin([name for name in body[column].unique() if is_total(name)])
    lone = (body != "").sum(axis=1) == 1
    labels = body.loc[lone, layout.period].tolist()
    aside[lone] |= np.array(
        [
            not date and period_number(label) is None
            for label, date in zip(labels, are_dates(labels), strict=True)
        ],
        bool,
    )
    if aside.any():
        notes.append(f"left out as totals or footnotes, by line: {few(body.index[aside].tolist())}")
    body = body[~aside]
    if body.empty:
        raise InputError("no row is left once totals and footnotes are set aside")
    if (undated := body[layout.period] == "").any():
        raise InputError(f"line {undated.idxmax()} has no date; give it one, or remove the line")
    return body


def in_periods(history: History, period: str | None, flags: bool) -> History:
    """Sum days into weeks (from Monday) or months, leaving out a first or last that is partial."""
    dates = history.periods
    if not isinstance(dates, pd.DatetimeIndex):
        return history
    unit = str(dates.name or spacing(dates))
    if period in (None, unit):
        starts = dates if unit in ("day", "week") else dates.to_period(STEPS[unit]).to_timestamp()
        return replace(history, periods=starts.rename(unit))
    if unit != "day" or period is None:
        raise InputError(
            f"its periods are {unit}s, which do not add up to {period}s; leave --period out"
        )
    spans = dates.to_period(STEPS[period])
    first = np.flatnonzero(~spans.duplicated())
    sales = (np.fmin if flags else np.add).reduceat(history.sales, first, axis=1)
    spans = spans[first]
    whole = (spans.start_time >= dates[0]) & (spans.end_time.normalize() <= dates[-1])
    if not whole.any():
        raise InputError(f"it covers no whole {period}; give a shorter --period")
    if not whole.all():
        history.notes.append(f"{counted((~whole).sum(), 'partial ' + period)} left out at the ends")
    return replace(
        history, periods=spans[whole].to_timestamp().rename(period), sales=sales[:, whole]
    )
