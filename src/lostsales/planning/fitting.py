"""From an item's observed sales to its demand distribution, and to the textbook's level."""

import logging
import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from lostsales.demand.specs import MAX_MEAN
from lostsales.history.history import History, folded
from lostsales.history.options import Reading
from lostsales.history.reader import read_history
from lostsales.planning.settings import Fitting
from lostsales.policies.search import first_true
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_EMPIRICAL = 10_000
_DRIFT_PERIODS, _DRIFT_SCORE, _DRIFT_RATIO = 12, 3.0, 1.5

log = logging.getLogger(__name__)


def source_name(source: Any, otherwise: str) -> str:
    """What to call a file or a DataFrame in a message."""
    return otherwise if hasattr(source, "index") and not isinstance(source, str) else str(source)


def observed_sales(source: Any, fitting: Fitting, reading: Reading) -> History:
    """The history, with NaN wherever an item could not sell. Says what was read."""
    with checks.inside(name := source_name(source, "the history")):
        history = read_history(source, reading)
    if fitting.in_stock is not None:
        shared = replace(reading, layout=None, date_column=None, quantity_column=None, sheet=None)
        with checks.inside(source_name(fitting.in_stock, "in_stock")):
            _leave_out_stockouts(history, read_history(fitting.in_stock, shared, flags=True))
    log.info("Read %s: %s", name, "\n  ".join(history.notes))
    return history


def _leave_out_stockouts(history: History, flags: History) -> None:
    if flags.problems:
        item, problem = next(iter(flags.problems.items()))
        raise InputError(f"item {flags.names[item]!r}: {problem}; write true or false, or 1 or 0")
    parts = [name.casefold() for name in flags.key_names]
    wanted = [name.casefold() for name in history.key_names]
    order = (
        [parts.index(name) for name in wanted]
        if sorted(parts) == sorted(wanted)
        else range(len(parts))
    )
    row_of = {folded(tuple(key[k] for k in order)): row for row, key in enumerate(flags.keys)}
    rows = np.array([row_of.get(folded(key), -1) for key in history.keys])
    columns = flags.periods.get_indexer(history.periods)
    for what, found, ours, theirs in (
        ("item", rows, history.names, flags.names),
        ("period", columns, history.periods, flags.periods),
    ):
        if (found < 0).all():
            raise InputError(
                f"it shares no {what} with the history: it has '{theirs[0]}' where the history "
                f"has '{ours[0]}'; write them alike"
            )
        if (found < 0).any():
            history.notes.append(
                f"{counted((found < 0).sum(), what)} with no in-stock flags: counted as in stock"
            )
    out = (flags.sales[np.ix_(rows, columns)] <= 0) & (rows >= 0)[:, None] & (columns >= 0)
    history.sales[out] = np.nan
    history.notes.append(f"{counted(out.sum(), 'out-of-stock period')} left out ({out.mean():.1%})")


def recent(sales: Floats, last: int | None) -> Floats:
    """The observed periods among the `last` ones."""
    sales = sales[-last:] if last else sales
    return sales[~np.isnan(sales)]


def moments(sales: Floats) -> tuple[float, float]:
    """The mean and sample variance, rounded so that equal histories make equal cases."""
    if len(sales) < 2:
        raise InputError(
            f"it has {counted(len(sales), 'observed period')}, and a fit needs at least 2"
        )
    checks.number("the largest sale", sales.max(), most=MAX_MEAN)
    return float(f"{sales.mean():.12g}"), float(f"{sales.var(ddof=1):.12g}")


def fit_demand(sales: Floats, fit: str | None) -> str:
    """A demand spec with the sales' mean: negative binomial if they vary more than Poisson."""
    mean, variance = moments(sales)
    if fit == "empirical":
        if sales.max() > _MOST_EMPIRICAL:
            raise InputError(
                f"a sale of {sales.max():g} is past the empirical fit's limit of "
                f"{_MOST_EMPIRICAL:,}; use the default fit, or larger units"
            )
        # A fraction is split between its neighbours, which keeps the mean.
        whole, part = np.floor(sales).astype(int), sales % 1
        counts = np.bincount(np.append(whole, whole + 1), np.append(1 - part, part))
        return "pmf:" + ",".join(map(checks.number_text, np.trim_zeros(counts, "b") / len(sales)))
    if fit == "poisson" or variance <= mean * (1 + 1e-6):
        return checks.join_spec("poisson", {"mean": mean})
    return checks.join_spec("negative_binomial", {"mean": mean, "variance": variance})


def drift(sales: Floats) -> str:
    """Whether sales are "rising" or "falling": the history's two halves plainly differ."""
    if len(sales) < _DRIFT_PERIODS:
        return ""
    early, late = sales[: len(sales) // 2], sales[len(sales) // 2 :]
    error = math.sqrt(early.var(ddof=1) / len(early) + late.var(ddof=1) / len(late))
    low, high = sorted((early.mean(), late.mean()))
    if high - low <= _DRIFT_SCORE * error or high < _DRIFT_RATIO * low:
        return ""
    return "rising" if late.mean() > early.mean() else "falling"


def textbook_level(sales: Floats, lead_time: int, odds: float, fill_rate: float | None) -> int:
    """Mean demand over τ + 1 periods plus a normal safety stock, in whole units.

    The safety factor is the normal quantile of b / (b + h), with `odds` = b / h, or for a fill
    rate the one whose normal loss is the share of a period's demand that may be lost.
    """
    mean, variance = moments(sales)
    centre, spread = (lead_time + 1) * mean, math.sqrt((lead_time + 1) * variance)
    normal = NormalDist()
    if fill_rate is None:
        level = centre - spread * normal.inv_cdf(1 / (1 + odds)) if odds > 1e-12 else 0
    elif spread == 0:
        level = centre - (1 - fill_rate) * mean
    else:

        def enough(level: int) -> bool:
            z = (level - centre) / spread
            return spread * (normal.pdf(z) - z * normal.cdf(-z)) <= (1 - fill_rate) * mean

        level = first_true(enough, centre, 0, math.ceil(centre + 10 * spread))
    # Always rounding up would handicap the textbook on slow movers.
    return max(round(level) if fill_rate is None else math.ceil(level - 1e-9), 0)
