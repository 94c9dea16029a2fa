"""Seasonal factors: those that a catalogue shares, and an item's own.

A period's factor comes from the same place in earlier cycles, so a past forecast can be replayed.
The method is the ratio to a moving average, with seasons pooled over items as in Dekker, van
Donselaar and Ouwehand (2004, International Journal of Production Economics 90).
"""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from lostsales.planner.forecast.sums import centred_sums, earlier_cycles
from lostsales.support.arrays import Floats, Ints, by_rows, row_chunks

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
            left = cls(parts, longest, len(sales), periods).factors(1, 0)[:, : sales.shape[1]]
            left = exposure * left
            parts.append(_season(sales, left, units[:, None], cycle, periods))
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
        faint_powers = np.broadcast_to(faint_power, (self.items, 1))
        for part, rows in product(self.parts, row_chunks(logs)):
            pooled = faint_powers[rows] * part.faint[rows] + shared_power * part.shared
            trust, proven = part.trust[rows], np.flatnonzero(part.trust[rows])
            pooled[proven] += trust[proven] * (part.own[rows][proven] - pooled[proven])
            logs[rows] += pooled
        return np.exp(logs, out=logs)


def _season(sales: Floats, exposure: Floats, units: Floats, cycle: float, length: int) -> _Season:
    """Find one cycle's factors, for `length` periods from the history's first."""
    count, width, is_week = sales.shape[1], round(cycle), cycle <= _WEEK
    over_a_cycle = partial(centred_sums, width=width)
    means = by_rows(over_a_cycle, sales)
    means /= by_rows(over_a_cycle, exposure).clip(1)
    smoothing = _WEEK if cycle > 300 else 1  # one day says too little of its time of year
    chunks = row_chunks(sales)
    in_lumps = ((sales[r] / units[r], exposure[r] * means[r] / units[r]) for r in chunks)
    ratio, evidence = _catalogue_ratio(in_lumps, width, smoothing)
    decay = 0.8 if is_week else 0.5  # weekdays change less from one cycle to the next
    weight, total = (earlier_cycles(v, cycle, length, decay) for v in (evidence, evidence * ratio))
    pooling = np.clip((sales.any(axis=1).sum() - 1) / (_ENOUGH_TO_POOL - 1), 0, 1)
    shared = pooling * np.log((total + 1e-9) / (weight + 1e-9))

    def around(values: Floats) -> Floats:
        near = max(round(cycle / 13), 1)
        triangle = centred_sums(centred_sums(values, near), near) / near
        return earlier_cycles(triangle, cycle, length, 0.9 if is_week else 1)

    def of_items(sales: Floats, exposure: Floats, means: Floats, units: Floats) -> list[Floats]:
        sold, prior = around(sales), _OWN_PRIOR * units
        faint = np.log((sold + prior) / (around(exposure * means * ratio**pooling) + prior))
        # Near the ends, a mean over half a cycle would take a strong season for the item's level.
        half = min(width, count - 1) // 2
        usual = exposure * means[:, np.arange(count).clip(half, count - 1 - half)]
        own = _sharpened(sales, usual, (sold + 1) / (around(usual) + 1), width)
        later = np.s_[..., width:count]
        trust = _trust(sales[later], usual[later], own[later], np.exp(shared[later]))
        # The first cycle has none before it, and would make a proven season look like noise.
        last_start = count // width * width
        own[:, :width] = own[:, last_start : last_start + width]
        return [faint, np.log(own), trust]

    (faint, own), trust = np.empty((2, len(sales), length)), np.empty((len(sales), 1))
    for r in chunks:
        faint[r], own[r], trust[r] = of_items(sales[r], exposure[r], means[r], units[r])
    return _Season(shared, faint, own, trust)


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
    chunks: Iterable[tuple[Floats, Floats]], cycle: int, smoothing: int
) -> tuple[Floats, Floats]:
    """Each period's sales against the usual, less its noise, and 1 where that is known.

    `chunks` gives the sales and the usual sales, for some items at a time.
    """
    totals: list[Any] = [0, 0, 0]
    for sales, usual in chunks:
        weights = 1 / (usual + 3)  # so that a few large items do not decide it
        for place, values in enumerate((weights * sales, weights * usual, weights**2 * usual)):
            values[0] += totals[place]  # so that the size of a chunk does not change the rounding
            totals[place] = values.sum(axis=0)
    sold, expected, noise = (centred_sums(total, smoothing) for total in totals)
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
