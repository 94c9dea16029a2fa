"""Seasonal factors: those that a catalogue shares, and an item's own.

A period's factor comes from the same place in earlier cycles, so a past forecast can be replayed.
The method is the ratio to a moving average, with seasons pooled over items as in Dekker, van
Donselaar and Ouwehand (2004, International Journal of Production Economics 90).
"""

from typing import NamedTuple, Self

import numpy as np

from lostsales.planner.forecast.sums import centred_sums, earlier_cycles
from lostsales.support.arrays import Floats, Ints

_OWN_PRIOR = 20.0  # expected sales at which an item's faint season counts for half
_LEAST_EXPLAINED = 0.2  # of an item's variance: trust starts here, and is full at twice this
_LEAST_FACTOR, _LEAST_PAIRS = 0.01, 5
_ENOUGH_TO_POOL = 4  # items; one alone has to prove its season
_SMOOTH_PRIOR = 0.3  # expected sales that the smooth factor counts for in a sharp one
_MEDIAN_SQUARE = 0.455  # of a standard normal
_WEEK = 7


class _Season(NamedTuple):
    """The logarithms of one cycle's factors, by item and period.

    Attributes:
        shared: The catalogue's, by period alone.
        faint: What each item seems to add to that, shrunk hard.
        own: Each item's whole season, as its own sales show it.
        trust: By item, from 0 to 1: how far `own` has proved itself, and replaces the other two.
    """

    shared: Floats
    faint: Floats
    own: Floats
    trust: Floats


class Seasons(NamedTuple):
    """The seasonal factors of all cycles, for the history and one longest `cycle` beyond it."""

    parts: list[_Season]
    cycle: int
    items: int
    periods: int

    @classmethod
    def of(cls, sales: Floats, exposure: Floats, units: Floats, cycles: list[float]) -> Self:
        """Find the seasons of a catalogue.

        `units` is the size of each item's lump, or 1. A sale of one lump is no more evidence than a
        sale of one unit.
        """
        cycles = [cycle for cycle in cycles if cycle <= sales.shape[1] + 1]
        longest = round(max(cycles, default=1))
        periods = sales.shape[1] + longest
        parts: list[_Season] = []
        for cycle in cycles:
            # The year's season is of what the weekdays leave.
            shorter = cls(parts, longest, len(sales), periods).factors(1, 0)[:, : sales.shape[1]]
            parts.append(_season(sales, exposure * shorter, units[:, None], cycle, periods))
        return cls(parts, longest, len(sales), periods)

    def only(self, items: Ints) -> Self:
        """Keep only these items, with what they have learnt from the others."""
        parts = [
            _Season(p.shared, p.faint[items], p.own[items], p.trust[items]) for p in self.parts
        ]
        return self._replace(parts=parts, items=len(items))

    @property
    def trust(self) -> Floats:
        """For each item, how far it has a season of its own in any cycle, from 0 to 1."""
        return np.max([np.zeros(self.items), *(part.trust[:, 0] for part in self.parts)], axis=0)

    def shared(self, power: float) -> Floats:
        """The catalogue's factor, by period."""
        return np.exp(power * sum((part.shared for part in self.parts), np.zeros(self.periods)))

    def factors(self, shared_power: float, faint_power: Floats | float) -> Floats:
        """Return the seasonal factors, as items × periods.

        The powers weigh the catalogue's season, and what an item seems to add to it. With both at
        0, only the items' proven seasons are left.
        """
        logs = np.zeros((self.items, self.periods))
        for part in self.parts:
            pooled, proven = faint_power * part.faint, np.flatnonzero(part.trust)
            pooled += shared_power * part.shared
            pooled[proven] += part.trust[proven] * (part.own[proven] - pooled[proven])
            logs += pooled
        return np.exp(logs, out=logs)


def _season(sales: Floats, exposure: Floats, units: Floats, cycle: float, length: int) -> _Season:
    """Find one cycle's factors, for `length` periods from the history's first."""
    count, width, is_week = sales.shape[1], round(cycle), cycle <= _WEEK
    means = centred_sums(sales, width) / centred_sums(exposure, width).clip(1)
    usual = exposure * means
    smoothing = _WEEK if cycle > 300 else 1  # one day says too little of its time of year
    ratio, evidence = _catalogue_ratio(sales / units, usual / units, width, smoothing)
    decay = 0.8 if is_week else 0.5  # weekdays change less from one cycle to the next
    weight, total = (earlier_cycles(v, cycle, length, decay) for v in (evidence, evidence * ratio))
    pooling = np.clip((sales.any(axis=1).sum() - 1) / (_ENOUGH_TO_POOL - 1), 0, 1)
    shared = pooling * np.log((total + 1e-9) / (weight + 1e-9))

    def around(values: Floats) -> Floats:
        near = max(round(cycle / 13), 1)
        triangle = centred_sums(centred_sums(values, near), near) / near
        return earlier_cycles(triangle, cycle, length, 0.9 if is_week else 1)

    sold, prior = around(sales), _OWN_PRIOR * units
    faint = np.log((sold + prior) / (around(usual * ratio**pooling) + prior))
    # Near the ends, a mean over half a cycle would take a strong season for the item's level.
    half = min(width, count - 1) // 2
    usual = exposure * means[:, np.arange(count).clip(half, count - 1 - half)]
    own = _sharpened(sales, usual, (sold + 1) / (around(usual) + 1), width)
    later = np.s_[..., width:count]
    trust = _trust(sales[later], usual[later], own[later], np.exp(shared[later]))
    # The first cycle has none before it, and would make a proven season look like noise.
    last_start = count // width * width
    own[:, :width] = own[:, last_start : last_start + width]
    return _Season(shared, faint, np.log(own), trust)


def _sharpened(sales: Floats, usual: Floats, smooth: Floats, cycle: int) -> Floats:
    """Move the `smooth` factors toward each period's own, as far as that foretold later cycles.

    This keeps the edges of a season that starts or ends at once.
    """
    length, decay = smooth.shape[1], 0.9 if cycle <= _WEEK else 0.5
    sold, expected = (earlier_cycles(values, cycle, length, decay) for values in (sales, usual))
    step = (sold + _SMOOTH_PRIOR * smooth) / (expected + _SMOOTH_PRIOR) - smooth
    later = np.s_[:, cycle : sales.shape[1]]
    foretold, errors = step[later] * usual[later], sales[later] - smooth[later] * usual[later]
    weighted = foretold / (usual[later] + 1)
    slope = (weighted * errors).sum(axis=1) / (weighted * foretold).sum(axis=1).clip(1e-9)
    return smooth + (2 * slope[:, None]).clip(0, 1) * step


def _catalogue_ratio(
    sales: Floats, usual: Floats, cycle: int, smoothing: int
) -> tuple[Floats, Floats]:
    """Each period's sales against the usual, less its noise, and 1 where that is known."""
    weights = 1 / (usual + 3)  # so that a few large items do not decide it
    sold, expected, noise = (
        centred_sums(values.sum(axis=0), smoothing)
        for values in (weights * sales, weights * usual, weights**2 * usual)
    )
    known = expected > 0
    divisor = np.where(known, expected, 1)
    ratio, noise = np.where(known, sold / divisor, 1), noise / divisor**2
    if not known.any():
        return ratio, known.astype(float)
    noise *= _beyond_chance(ratio[known], noise[known], (smoothing, cycle))
    # Periods that are mostly noise say little about how strong the season is.
    excess, weights = ((ratio - 1) ** 2 - noise)[known], 1 / (1 + noise[known]) ** 2
    signal = max(float(excess @ weights / weights.sum()), 1e-9)
    shrunk = 1 + (ratio - 1) * signal / (signal + noise)
    return shrunk.clip(_LEAST_FACTOR), known.astype(float)


def _beyond_chance(ratio: Floats, noise: Floats, lags: tuple[int, ...]) -> float:
    """How many times Poisson's noise there is. A season is smooth, or it repeats."""
    estimates = [
        np.median((ratio[lag:] - ratio[:-lag]) ** 2 / (noise[lag:] + noise[:-lag])) / _MEDIAN_SQUARE
        for lag in lags
        if len(ratio) >= lag + _LEAST_PAIRS
    ]
    return max(float(min(estimates, default=1)), 1)


def _trust(sales: Floats, usual: Floats, own: Floats, shared: Floats) -> Floats:
    """Say how far to trust each item's `own` season, from 0 to 1.

    It earns trust by foretelling sales that neither the `shared` season nor a flat line did.
    """
    plain, by_own, by_shared = (
        ((sales - usual * factors) ** 2 / (usual + 1)).sum(axis=1) + 1
        for factors in (1, own, shared)
    )
    explained = 1 - by_own / np.minimum(plain, by_shared)
    # Few periods, or a few lumps that fell in the same month, can explain much by chance.
    by_chance = np.maximum(
        1 / np.sqrt(usual.clip(0, 1).sum(axis=1).clip(1)), 3 / (sales > 0).sum(axis=1).clip(1)
    )
    return ((explained - by_chance - _LEAST_EXPLAINED) / _LEAST_EXPLAINED).clip(0, 1)[:, None]
