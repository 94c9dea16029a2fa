"""Items that sell in lumps, such as 100 at a time, which no negative binomial describes.

Such an item's period has a sale or none, and a sale has one of the item's own past sizes
(Willemain, Smart and Schwarz, 2004, International Journal of Forecasting 20).
"""

import numpy as np

from lostsales.support import special
from lostsales.support.arrays import Floats

SIZES = 12  # equally likely ones stand for an item's sales
_LEAST_SALES, _LEAST_DISPERSION = 4, 3
_MOST_SELLING, _LEAST_SIZE = 2 / 3, 4  # a share of the periods, and units
_EVIDENCE = 10  # in log likelihood, beyond a unit for each class of size that the item has
_ALIKE, _EVIDENCE_IF_ALIKE = 0.25, 4  # sizes that vary by less than this share need less
_SCATTERED = 0.45  # the least variance between neighbouring periods, over that between any two
_MEMORY = 20  # sales


def lump_sizes(rates: Floats) -> Floats:
    """Return `SIZES` typical sale sizes for each item that sells in lumps, and zeros for others.

    `rates` are the sales by period, and NaN where unobserved.
    """
    sizes, selling = np.zeros((len(rates), SIZES)), (rates > 0).sum(axis=1)
    # A steady seller with a long tail fits a negative binomial badly too, but has no lumps.
    now_and_then = selling <= _MOST_SELLING * np.isfinite(rates).sum(axis=1)
    several_at_a_time = 2 * (rates >= _LEAST_SIZE).sum(axis=1) > selling
    items = np.flatnonzero((selling >= _LEAST_SALES) & now_and_then & several_at_a_time)
    means, variances = np.nanmean(rates[items], axis=1), np.nanvar(rates[items], axis=1, ddof=1)
    varies = variances > np.maximum(_LEAST_DISPERSION * means, means**2 / 4)
    # A season or a step also gives two kinds of period, but those come in runs.
    jumps = np.diff(rates[items]) ** 2 / 2
    varies &= np.nansum(jumps, axis=1) > _SCATTERED * variances * np.isfinite(jumps).sum(axis=1)
    items, means, variances = items[varies], means[varies], variances[varies]
    if not len(items):
        return sizes
    for item, advantage in zip(items, _advantage(rates[items], means, variances), strict=True):
        if advantage > _EVIDENCE_IF_ALIKE:
            sold = np.sort(rates[item][rates[item] > 0])
            if advantage > _EVIDENCE or sold.std() < _ALIKE * sold.mean():
                sizes[item] = sold.repeat(SIZES).reshape(SIZES, -1).mean(axis=1)
    return sizes


def _advantage(rates: Floats, means: Floats, variances: Floats) -> Floats:
    """How much likelier the sales are by their own frequencies than by a negative binomial.

    Sales are counted in the classes 0, 1 to 3, 4 to 7, 8 to 15, and so on.
    """
    tops = np.append(0, 2.0 ** np.arange(2, np.log2(np.nanmax(rates) + 4) + 1) - 1)
    classes = np.searchsorted(tops, np.round(rates))
    counts = np.column_stack([(classes == number).sum(axis=1) for number in range(len(tops))])
    successes = (means / variances)[:, None]
    up_to = special.betainc(means[:, None] * successes / (1 - successes), tops + 1, successes)
    expected = np.diff(up_to, prepend=0, axis=1).clip(1e-12) * counts.sum(axis=1, keepdims=True)
    return special.xlogy(counts, counts / expected).sum(axis=1) - (counts > 0).sum(axis=1)


def lump_levels(sales: Floats, exposure: Floats) -> Floats:
    """Sales a period, by a memory that is counted in sales, since one lump more says little."""
    selling = (sales > 0).sum(axis=1) / (exposure > 0).sum(axis=1).clip(1)
    weights = (1 - selling / _MEMORY)[:, None] ** np.arange(sales.shape[1])[::-1]
    return (weights * sales).sum(axis=1) / (weights * exposure).sum(axis=1)


def lump_dispersions(sizes: Floats, means: Floats) -> Floats:
    """Variance over mean of a period with this mean, as `window.chances.lumps` has it."""
    size = sizes.mean(axis=1)
    return (sizes**2).mean(axis=1) / size * np.maximum(means / size, 1) - means
