"""A second table that says when, or for what share of a period, each item could sell."""

import numpy as np

from lostsales.planner.read.history.history import History, period_text
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


def as_shares(values: Floats) -> Floats:
    """Percentages are divided by 100. Where there are stock levels instead, any stock is true."""
    known = values[np.isfinite(values)]
    if len(known) and known.max() == np.median(known) == 100:
        return values / 100
    return np.where(values > 0, 1.0, values) if (known > 1).any() else values


def leave_out_stockouts(history: History, mask: History) -> None:
    """Periods out of stock become unobserved, and those partly in stock get their share."""
    if mask.problems:
        item, problem = next(iter(mask.problems.items()))
        raise InputError(f"item {mask.names[item]!r}: {problem}; write true or false, or a share")
    rows = mask.rows_for(history)
    columns = mask.periods.get_indexer(history.periods)
    for what, found, ours, theirs in (
        ("item", rows, history.names, mask.names),
        ("period", columns, history.periods, mask.periods),
    ):
        if (found < 0).all():
            raise InputError(
                f"it shares no {what} with the history: it has '{period_text(theirs[0])}' where "
                f"the history has '{period_text(ours[0])}'; write them alike"
            )
        if (found < 0).any():
            history.notes.append(
                f"{counted((found < 0).sum(), what)} with no in-stock value: counted as in stock"
            )
    matched = (rows >= 0)[:, None] & (columns >= 0)
    shares = np.where(matched, np.nan_to_num(mask.sales[np.ix_(rows, columns)], nan=1), 1)
    out, partly = shares <= 0, (shares > 0) & (shares < 1)
    history.sales[out], history.shares = np.nan, np.maximum(shares, 0)
    if out.any():
        history.notes.append(
            f"{counted(out.sum(), 'out-of-stock period')} left out ({out.mean():.1%})"
        )
    if partly.any():
        history.notes.append(f"{counted(partly.sum(), 'period')} partly in stock, counted by share")
