"""A history as it was understood, to look at before planning."""

import pandas as pd

from lostsales.planner.history.history import History, period_text


def as_frame(history: History) -> pd.DataFrame:
    """A row for each item and a column for each period, with NaN where it is not counted."""
    frame = pd.DataFrame(history.sales, columns=list(map(period_text, history.periods)))
    shares = 1 if history.shares is None else history.shares
    frame.insert(0, "mean", frame.sum(axis=1) / (frame.notna() * shares).sum(axis=1))
    frame.insert(0, "item", history.names)
    frame.attrs["notes"] = history.notes + history.warnings
    return frame
