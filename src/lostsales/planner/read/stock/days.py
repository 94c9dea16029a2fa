"""A column of days in a further file: due dates, expiry dates, and those of past receipts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from lostsales.planner.read.history.offers import as_options
from lostsales.planner.read.history.question import MOST_OFFERS, Question
from lostsales.planner.read.history.roles.columns import Column
from lostsales.planner.read.history.time.periods import read_periods
from lostsales.planner.read.stock.line_columns import date_labels
from lostsales.support import checks
from lostsales.support.errors import InputError


def days_of(column: Column, rows: Any, others: Sequence[Column], date_order: Any) -> Any:
    """The day in each of these rows, or NaT. `others` are all of the file's columns of days."""
    column = column.with_cells(column.cells[rows])
    labels = date_labels(column)
    if not (known := [label for label in labels if label]):
        return pd.DatetimeIndex([pd.NaT] * len(column.cells))
    with checks.inside(f"the column {column}"):
        try:
            days = read_periods(known, date_order)
        except Question as question:
            # Any other date in the file may show whether the day or the month comes first.
            further = [text for other in others for text in date_labels(other) if text]
            try:
                days = read_periods([*known, *further], None)[: len(known)]
            except InputError:
                raise question from None
        if not isinstance(days, pd.DatetimeIndex):
            raise InputError(f"{known[0]!r} is no date; write it like 2024-12-31")
    by_label = pd.Series(days, known).groupby(level=0).first()
    return column.per_row(pd.DatetimeIndex(by_label.reindex(labels)))


@contextmanager
def offering_choices() -> Iterator[None]:
    """Turn a question into an error that lists the options which settle it."""
    try:
        yield
    except Question as question:
        offers = [f"  {as_options(choice)}" for choice in question.choices[:MOST_OFFERS]]
        raise question.offering(offers) from None
