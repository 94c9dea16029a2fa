"""Seasonal factors: those that a catalogue shares, and what is left for each item.

A period's factor comes from the same place in earlier cycles, so a past forecast can be replayed.
"""

import numpy as np

from lostsales.support.arrays import Floats

_OWN_PRIOR = 20.0  # expected sales at which an item's own season counts for half
_LEAST_EXPLAINED = 0.2  # of an item's variance: trust starts here, and is full at twice this
_LEAST_FACTOR, _LEAST_PAIRS = 0.01, 5
_MEDIAN_SQUARE = 0.455  # of a standard normal
_WEEK = 7


def _centred_sums(values: Floats, width: int) -> Floats:
    """Sums over `width` periods around each. An even width has half a period at either end."""
    count, places = values.shape[-1], np.arange(values.shape[-1])
    running = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, out=running[..., 1:])

    def within(reach: int) -> Floats:
        ends = np.minimum(places + reach + 1, count), np.maximum(places - reach, 0)
        return running[..., ends[0]] - running[..., ends[1]]

    return within(width // 2) if width % 2 else (within(width // 2) + within(width // 2 - 1)) / 2


def _earlier_cycles(values: Floats, cycle: float, length: int, decay: float) -> Floats:
    """For each of `length` periods, the discounted sum of `values` at its place in past cycles."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], length))
    for back in range(1, int(length / cycle) + 2):
        lag, weight = round(back * cycle), decay ** (back - 1)
        if weight < 1e-3 or lag >= length:
            break
        sums[..., lag : lag + count] += weight * values[..., : length - lag]
    return sums


class Season:
    """One cycle's factors, for the periods of the history and one cycle beyond.

    Attributes:
        shared: The logarithm of the catalogue's factor, by period.
        own: The logarithm of each item's further factor, by item and period.
        proven: The same for items whose own season has plainly repeated, which need no damping.
    """

    def __init__(self, sales: Floats, exposure: Floats, cycle: float, beyond: int) -> None:
        length, width = sales.shape[1] + beyond, round(cycle)
        usual = exposure * _centred_sums(sales, width) / _centred_sums(exposure, width).clip(1)
        # A year of days has weekdays in it, which are another cycle's business.
        ratio, evidence = _catalogue_ratio(sales, usual, width, _WEEK if cycle > 300 else 1)
        decay = 0.8 if cycle <= _WEEK else 0.5  # weekdays change less from one cycle to the next
        weight = _earlier_cycles(evidence, cycle, length, decay)
        total = _earlier_cycles(evidence * ratio, cycle, length, decay)
        self.shared = np.log((total + 1e-9) / (weight + 1e-9))
        near = max(round(cycle / 13), 1)

        def around(values: Floats) -> Floats:
            triangle = _centred_sums(_centred_sums(values, near), near) / near
            return _earlier_cycles(triangle, cycle, length, 0.9 if cycle <= _WEEK else 1)

        usual *= ratio
        sold, expected = around(sales), around(usual)
        bold = (sold + 1) / (expected + 1)
        later = np.s_[:, width : sales.shape[1]]
        trust = _trust(sales[later], usual[later], bold[later], exposure[later])
        self.proven = trust * np.log(bold)
        self.own = (1 - trust) * np.log((sold + _OWN_PRIOR) / (expected + _OWN_PRIOR))


def _catalogue_ratio(
    sales: Floats, usual: Floats, cycle: int, smoothing: int
) -> tuple[Floats, Floats]:
    """Each period's sales against the usual, less its noise, and 1 where that is known."""
    weights = 1 / (usual + 3)  # so that a few large items do not decide it
    sold, expected, noise = (
        _centred_sums(values.sum(axis=0), smoothing)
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


def _trust(sales: Floats, usual: Floats, factors: Floats, exposure: Floats) -> Floats:
    """By item, from 0 to 1: whether its factors from earlier cycles explained most of its sales."""
    plain, seasonal = (
        ((sales - expected) ** 2 / (usual + 1)).sum(axis=1) for expected in (usual, usual * factors)
    )
    explained = 1 - (seasonal + 1) / (plain + 1)
    by_chance = 1 / np.sqrt((exposure * usual.clip(0, 1)).sum(axis=1).clip(1))
    return ((explained - by_chance - _LEAST_EXPLAINED) / _LEAST_EXPLAINED).clip(0, 1)[:, None]
