"""By how much a promotion multiplies each item's sales."""

import numpy as np

from lostsales.planner.forecast.sums import centred_sums
from lostsales.support.arrays import Floats, Mask

_NEARBY = 13  # periods around a promotion, which say what would have sold without it
_BETWEEN_ITEMS = 0.5  # the deviation of the logarithm of items' uplifts
_USUAL_UPLIFT, _ODD = 2, 2.5  # which counts as one item's; and deviations from the median
_ALWAYS = 0.9  # of the observed periods


def is_always_promoted(sales: Floats, promoted: Mask) -> Mask:
    """Which items have hardly any plain sales, so that their promoted ones are the usual."""
    seen = ~np.isnan(sales)
    return (seen & promoted).sum(axis=1) > _ALWAYS * seen.sum(axis=1)


def uplifts(sales: Floats, shares: Floats, promoted: Mask) -> Floats:
    """Each item's own, pulled toward the catalogue's as far as it is uncertain.

    All are 1 if no promotion has been seen, and so is that of an item that is always promoted.
    """
    seen = ~np.isnan(sales)
    sold, plain = np.nan_to_num(sales), seen & ~promoted
    plain_sold, plain_time = sold * plain, shares * plain
    overall = plain_sold.sum(axis=1, keepdims=True) / plain_time.sum(axis=1, keepdims=True).clip(1)
    nearby_time = centred_sums(plain_time, _NEARBY)
    expected = shares * (centred_sums(plain_sold, _NEARBY) + overall) / (nearby_time + 1)
    during, without = ((values * (seen & promoted)).sum(axis=1) for values in (sold, expected))
    is_always = is_always_promoted(sales, promoted)
    known = (without > 0) & ~is_always
    if not known.any():
        return np.ones(len(sales))
    squares = (plain * (sold - expected) ** 2).sum(axis=1)
    dispersion = (squares / plain_sold.sum(axis=1).clip(1e-9)).clip(1)
    own = np.log((during + 0.5) / (without + 0.5))
    noise = dispersion * (1 / (during + 0.5) + 1 / (plain_sold.sum(axis=1) + 0.5))
    weights = known / (_BETWEEN_ITEMS**2 + noise)
    # A clearance is no guide to another item's promotion.
    logs, counts = np.append(own, np.log(_USUAL_UPLIFT)), np.append(weights, _BETWEEN_ITEMS**-2)
    median = np.quantile(logs, 0.5, weights=counts, method="inverted_cdf")
    pooled, is_usual = median, known & ((own - median) ** 2 * weights <= _ODD**2)
    if is_usual.any():
        # A ratio of sums, since the logarithms of slow movers' few sales are biased.
        scaled = is_usual * weights / (without + 0.5)
        pooled = np.log(max(scaled @ during / (scaled @ without), 0.1))
    return np.where(is_always, 1, np.exp(pooled + weights * _BETWEEN_ITEMS**2 * (own - pooled)))
