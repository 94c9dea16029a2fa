"""Steady demand: each item's distribution, and flags on the items that it describes badly."""

import numpy as np

from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, flagged
from lostsales.planner.data.sales import Observed
from lostsales.planner.data.terms import Terms
from lostsales.planner.forecast.bulk import find_bulk_sales
from lostsales.planner.forecast.doubts import bulk_flags
from lostsales.planner.forecast.lumps import lump_sizes
from lostsales.planner.forecast.stockouts import Losses, Screened
from lostsales.planner.forecast.trends import find_trends
from lostsales.planner.options.fitting import Fitting
from lostsales.support import checks
from lostsales.support.arrays import Floats, Texts, significant
from lostsales.support.errors import InputError

_MOST_EMPIRICAL = 10_000
_PLAIN_CHANGE = 1.5  # times the mean
_PLAIN_SWING = 0.5  # the deviation of the item's trend, over its mean


def demand_spec(
    observed: Observed, item: int, mean: float, variance: float, fit: str | None
) -> str:
    """A demand with the item's mean: negative binomial if its sales vary more than Poisson."""
    if fit == "empirical":
        own = observed.at((item, ~np.isnan(observed.sales[item])))
        if (sales := own.rates).max() > _MOST_EMPIRICAL:
            raise InputError(
                f"a sale of {sales.max():g} is past the empirical fit's limit of "
                f"{_MOST_EMPIRICAL:,}; use the default fit, or larger units"
            )
        # A fraction is split between its neighbours, which keeps the mean.
        whole, part = np.floor(sales).astype(int), sales % 1
        weights = np.tile(own.shares, 2)
        counts = np.bincount(np.append(whole, whole + 1), np.append(1 - part, part) * weights)
        chances = np.trim_zeros(counts, "b") / own.shares.sum()
        return "pmf:" + ",".join(map(checks.number_text, chances))
    if fit == "poisson" or variance <= mean * (1 + 1e-6):
        return checks.join_spec("poisson", {"mean": mean})
    return checks.join_spec("negative_binomial", {"mean": mean, "variance": variance})


def steady_demand(
    screened: Screened, means: Floats, variances: Floats
) -> tuple[Observed, Floats, Floats, Losses]:
    """The sales with what was lost added, their moments, and the losses.

    The moments that are given stand for the items whose sales need no correction.
    """
    (sales, shares, _), items = screened.observed, np.flatnonzero(screened.is_empty.any(axis=1))
    losses = screened.losses(np.nan_to_num(sales[items]), shares[items], items)
    observed = screened.observed._replace(sales=sales.copy())
    observed.sales[items] += losses.units
    changed = np.union1d(items, np.flatnonzero(screened.is_launch))
    changed = changed[means[changed] >= 0]
    means, variances = means.copy(), variances.copy()
    # Rounded, so that equal histories make equal cases for the solver.
    means[changed], variances[changed] = (
        significant(v, 12) for v in observed.at(changed).moments()
    )
    return observed, means, variances, losses


def fit_each(
    observed: Observed, means: Floats, variances: Floats, terms: Terms, fit: str | None
) -> tuple[Texts, dict[int, str]]:
    """Return the spec of each item that has a mean, or "", and why some others have none."""
    specs, unfit = np.full(len(means), "", object), {}
    splits_a_period = (terms.lead_time % 1 > 0) & ~terms.perishes_or_lead_time_varies
    for item in np.flatnonzero(means >= 0).tolist():
        try:
            if fit == "empirical" and splits_a_period[item]:
                raise InputError(
                    f"its lead time of {terms.lead_time[item]:g} splits a period, which an "
                    "empirical fit cannot; use the default fit"
                )
            specs[item] = demand_spec(
                observed, item, float(means[item]), float(variances[item]), fit
            )
        except InputError as error:
            unfit[item] = str(error)
    return specs, unfit


def doubt_steadiness(catalogue: Catalogue, recent: Observed, fitting: Fitting) -> list[Flag]:
    """Flag the items that are not steady, by the forecast's own tests. No number changes."""
    bulk, sales = find_bulk_sales(recent.sales, catalogue.year)
    flags = [] if fitting.bulk == "keep" else bulk_flags("bulk_counted", bulk, recent.sales)
    sizes = lump_sizes(sales / recent.shares.clip(1e-9)).mean(axis=1)
    flags += flagged((sizes > 0) & (fitting.fit != "empirical"), "lumps_not_fitted", size=sizes)
    exposure = np.where(np.isnan(sales) | (sizes[:, None] > 0), 0, recent.shares)
    sales = np.nan_to_num(sales)
    paths, starts, growth = find_trends(sales, exposure, catalogue.year)
    for item in np.flatnonzero(((starts > 0) | (growth != 0)) & ~catalogue.has_stopped).tolist():
        path, weights = paths[item], exposure[item] / exposure[item].sum()
        mean, usual = sales[item].sum() / exposure[item].sum(), weights @ path
        seen = {"mean": mean, "periods": [starts[item] - len(path)] if starts[item] else []}
        if max(usual, 1 / usual) >= _PLAIN_CHANGE:
            flags.append(Flag(item, "has_moved", seen | {"now": mean / usual}))
        elif np.sqrt(weights @ (path / usual - 1) ** 2) >= _PLAIN_SWING:
            low, high = np.array([path.min(), path.max()]) * mean / usual
            flags.append(Flag(item, "has_swung", seen | {"low": low, "high": high}))
    return flags
