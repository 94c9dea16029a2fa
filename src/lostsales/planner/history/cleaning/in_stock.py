"""A second table that says when, or for what share of a period, each item could sell."""

import numpy as np

from lostsales.planner.history.history import History, period_text
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


def as_shares(flags: Floats) -> Floats:
    """Percentages are divided by 100. Where there are stock levels instead, any stock is true."""
    known = flags[np.isfinite(flags)]
    if len(known) and known.max() == np.median(known) == 100:
        return flags / 100
    return np.where(flags > 0, 1.0, flags) if (known > 1).any() else flags


def leave_out_stockouts(history: History, flags: History) -> None:
    """Periods out of stock become unobserved, and those partly in stock get their share."""
    if flags.problems:
        item, problem = next(iter(flags.problems.items()))
        raise InputError(f"item {flags.names[item]!r}: {problem}; write true or false, or a share")
    rows = flags.rows_for(history)
    columns = flags.periods.get_indexer(history.periods)
    for what, found, ours, theirs in (
        ("item", rows, history.names, flags.names),
        ("period", columns, history.periods, flags.periods),
    ):
        if (found < 0).all():
            raise InputError(
                f"it shares no {what} with the history: it has '{period_text(theirs[0])}' where "
                f"the history has '{period_text(ours[0])}'; write them alike"
            )
        if (found < 0).any():
            history.notes.append(
                f"{counted((found < 0).sum(), what)} with no in-stock flags: counted as in stock"
            )
    matched = (rows >= 0)[:, None] & (columns >= 0)
    shares = np.where(matched, np.nan_to_num(flags.sales[np.ix_(rows, columns)], nan=1), 1)
    out, partly = shares <= 0, (shares > 0) & (shares < 1)
    history.sales[out], history.shares = np.nan, np.maximum(shares, 0)
    if out.any():
        history.notes.append(
            f"{counted(out.sum(), 'out-of-stock period')} left out ({out.mean():.1%})"
        )
    if partly.any():
        history.notes.append(f"{counted(partly.sum(), 'period')} partly in stock, counted by share")
