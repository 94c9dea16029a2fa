"""Choose the hyperparameters by how well they would have forecast the past.

The measure is the negative binomial likelihood of each item's demand over its own span.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from lostsales.planner.forecast.seasons import Seasons
from lostsales.planner.forecast.smoothing import Hyperparameters, Past
from lostsales.planner.forecast.sums import running_sums
from lostsales.support import special
from lostsales.support.arrays import Floats, Ints

_MOST_ITEMS, _SAMPLES = 600, 15_600  # a small catalogue gets more origins
_LEAST_PAST = 4  # periods before the first origin
_MOST_ORIGINS = 600


class _Range(NamedTuple):
    lowest: float
    highest: float
    leeway: float  # how far from its default it is expected to lie, which matters with few data


_RANGES = {
    "fast": _Range(-6, 3, 1.5),
    "slow": _Range(-8, 1, 2),
    "mix": _Range(-6, 5, 2),
    "prior_periods": _Range(-6, 4, 1.5),
    "prior_rate": _Range(-5, 2, 1),
    "season": _Range(0, 1.3, 0.4),
    "faint_season": _Range(0, 1.3, 0.3),
    "own_spread": _Range(-5, 2, 0.5),
    "by_lump": _Range(0.3, 1.5, 0.15),
    "spread": _Range(-9, 4, 2),
    "by_mean": _Range(-1, 1.2, 0.3),
    "by_span": _Range(-1, 1, 0.3),
}
_LOWEST, _HIGHEST, _LEEWAY = np.array([_RANGES[name] for name in Hyperparameters._fields]).T


def _origins(count: int, items: int, span: int, cycle: float) -> Ints:
    """Recent periods that have the whole span after them."""
    last, wanted = count - span, _SAMPLES // items
    first = max(_LEAST_PAST, count // 3, last - max(int(cycle), 24, wanted))
    spread_out = np.linspace(first, last, min(wanted, _MOST_ORIGINS) if first <= last else 0)
    return np.unique(spread_out.astype(np.int64))


def _sums(running: Floats, origins: Ints, spans: Ints) -> Floats:
    ends = np.minimum(origins + spans, running.shape[1] - 1)
    return np.take_along_axis(running, ends, axis=1) - running[:, origins]


def sample_of(count: int) -> Ints:
    """The items of a catalogue that a fit looks at."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_ITEMS])


def fit(
    sales: Floats,
    exposure: Floats,
    seasons: Seasons,
    spans: Ints,
    start: Hyperparameters,
    threads: int,
) -> Hyperparameters:
    """Find the hyperparameters under which the past demand is likeliest.

    `spans` has the periods that each item's order has to last. The search begins at `start`.
    """
    from scipy.optimize import minimize  # slow to import

    count, usual_span = sales.shape[1], spans.mean()
    spans = np.minimum(spans, max(count // 3, 1))
    origins = _origins(count, len(sales), int(np.median(spans)), seasons.cycle)
    if not len(origins):
        return Hyperparameters()
    past, spans = Past(sales, exposure, seasons, origins), spans[:, None]
    exposed = _sums(running_sums(exposure), origins, spans)
    observed = _sums(running_sums(exposure > 0), origins, spans)
    usable = (observed > 0.5 * spans) & (origins + spans <= count) & (past.rate > 0)
    if not usable.any():
        return Hyperparameters()
    sold = _sums(running_sums(past.sales), origins, spans)[usable]
    # Large items cost more, but tell no more, and one giant must not speak for all.
    rates = past.rate[usable]
    weights = (1 + rates.clip(0, 100 * np.median(rates))) ** 0.65
    weights /= weights.sum()
    # Spans that overlap tell the same thing again.
    overlap = max(float(np.median(spans)) * len(origins) / (np.ptp(origins) + 1), 1)
    evidence = 1 / (weights @ weights) / overlap

    @lru_cache(maxsize=4)
    def seasonal(season: float, faint_season: float) -> tuple[Floats, Floats]:
        factors = seasons.factors(season, faint_season)
        # Past one cycle, a factor would come from periods after the origin.
        running, (whole, rest) = running_sums(factors), np.divmod(spans, seasons.cycle)
        ahead = whole * _sums(running, origins, 0 * spans + seasons.cycle)
        return past.exposure * factors[:, :count], (ahead + _sums(running, origins, rest)) / spans

    def loss(numbers: Floats) -> float:
        fitted = Hyperparameters(*numbers)
        exposure, factor = seasonal(fitted.season, fitted.faint_season)
        means = past.levels(fitted, exposure) * factor
        dispersions = past.dispersions(fitted, means, spans / usual_span)[usable]
        surprise = -_log_chance(sold, (means * exposed)[usable], dispersions)
        straying = (((numbers - Hyperparameters()) / _LEEWAY) ** 2).sum() / 2
        return float(weights @ surprise + straying / evidence)

    # NumPy's and SciPy's own threads would wait on each other's cores.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        workers = pool.map if threads > 1 and len(sold) > _SAMPLES / 2 else map
        found = minimize(
            loss,
            start,
            method="L-BFGS-B",
            bounds=list(zip(_LOWEST, _HIGHEST, strict=True)),
            options={"maxiter": 40, "ftol": 1e-6, "eps": 1e-5, "workers": workers},
        )
    return Hyperparameters(*found.x.tolist())


def _log_chance(sold: Floats, means: Floats, dispersions: Floats) -> Floats:
    size = means / (dispersions - 1)
    # By the beta function, which keeps its digits where an item sells millions.
    ways = -special.betaln(size, sold + 1) - np.log(size + sold)
    return ways - size * np.log(dispersions) + sold * np.log1p(-1 / dispersions)
