"""A lower bound on the optimal cost at any lead time, from a stopping time that looks ahead.

Walk back in time from the end of a period, over A periods. The stock is at least their arrivals
less their demands. An arrival was ordered τ periods earlier, so if the choice to include its period
rests on no older demand, it counts at its long-run mean, μ - ℓ, where ℓ is the mean loss. So

    mean stock ≥ G - ℓ·E A,    where G = E Σ (μ - D) over the A periods,

and the cost h·(mean stock) + b·ℓ is at least h·G whenever E A ≤ b/h. Two stops can be mixed to make
E A = b/h.

A *stop* chooses A. It reads up to τ + 1 demands past the periods that it has included. After any
of them it may include all that it has read, and start afresh; otherwise it ends. Its G and E A are
worked out exactly, so how it was chosen affects only how tight the bound is. Backward
induction on the sum read so far gives the best one. It sees large or continuous demands only by
their bin, but is paid their true values, so binning never breaks the bound.

In the dual of the problem, this is a process of prices: a unit is worth b, less h for each period
until the next stock-out that the walk imagines.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.demand.bins import binned
from lostsales.demand.distribution import Distribution
from lostsales.support.arrays import Floats

_BINS_A_SPREAD = 8
_WORK = 2e7  # multiply-adds for one table of one stop; long walks get wider bins to stay within it
_RARE = 1e-7  # a chance too small to change what a stop should do
_MOST_STOPS = 80
_GAIN = 1e-6  # the share of the bound that another stop has to add
_ROUNDING = 1e-9  # an allowance for floating-point error


class Lookahead(NamedTuple):
    """A lower bound on the cost, and the mean stock and loss that would just attain it."""

    lower: float
    stock: float
    lost: float


class _Stop(NamedTuple):
    gain: float  # G
    length: float  # E A

    def stock_at(self, lost: float) -> float:
        return self.gain - lost * self.length


class _Walk:
    """Sums of demands as a stop sees them: in bins of `width`, counted from the lowest."""

    def __init__(self, demand: Distribution, periods: int, odds: float) -> None:
        self._periods, self._mean = periods, demand.mean
        least = demand.fractile(_RARE, 1)
        swing = min(periods * (demand.mean - least), 5 * math.sqrt(periods * demand.variance))
        # A demand beyond this ends the walk, whatever its size.
        reach = min(
            demand.fractile(1 + odds, _RARE) - least,
            demand.fractile(periods * (1 + odds), 1) - least + 2 * swing,
        )
        affordable = math.sqrt(periods * (reach + swing) * reach / _WORK)
        width = max(demand.spread / _BINS_A_SPREAD, affordable)
        self.width = max(math.floor(width), 1) if demand.discrete else width
        count = math.ceil(reach / self.width) + 1
        self._chances, means = binned(demand, least + self.width * (np.arange(count) + 0.5))
        self._excess = self._chances * (means - demand.mean)
        # The last bin may hold huge demands, which should not count as drift.
        offsets = means[:-1] / self.width - np.arange(count)
        self._drift = demand.mean / self.width - np.average(offsets, weights=self._chances[:-1])
        self._swing = swing

    def best_stop(self, stock: float, lost: float) -> _Stop | None:
        """The best stop if a fresh start is worth `stock`. None if it never ends."""
        arrival = max(self._drift - lost / self.width, 0)
        depth = math.ceil((stock + self._swing) / self.width) + 2
        # By how far the demands read so far exceed their arrivals: the chance of stopping, the
        # demand above its mean still to come before a stop, and the periods before a fresh start.
        stops, excess, periods = np.ones(depth), np.zeros(depth), np.zeros(depth)
        for read in range(self._periods, 0, -1):
            first = math.floor(read * arrival)
            afresh = stock + self.width * (read * arrival - first - np.arange(depth))
            going_on = (1 - stops) * afresh + excess - lost * periods
            waits = afresh <= going_on
            waits[0] = False
            shift = first - math.floor((read - 1) * arrival)
            stops, excess, periods = self._one_period_earlier(
                stops * waits, excess * waits, periods * waits, shift
            )
        if stops[0] < 1e-200:
            return None
        return _Stop(float(excess[0] / stops[0]), float(periods[0] / stops[0]))

    def _one_period_earlier(
        self, stops: Floats, excess: Floats, periods: Floats, shift: int
    ) -> tuple[Floats, Floats, Floats]:
        """A walk above its arrivals starts afresh, and one too far below them stops."""
        depth, bins = len(stops), len(self._chances)

        def expected(table: Floats, weights: Floats, above: float, below: float) -> Floats:
            whole = np.concatenate([np.full(shift, above), table, np.full(bins, below)])
            return np.correlate(whole[: depth + bins - 1], weights, "valid")

        return (
            expected(stops, self._chances, 0, 1),
            expected(excess, self._chances, 0, 0) + expected(stops, self._excess, 0, 1),
            expected(periods + 1 - stops, self._chances, 1, 0),
        )


def lookahead_bound(
    demand: Distribution, lead_time: int, penalty: float, holding: float
) -> Lookahead:
    """The bound for steady demand, discrete or continuous. Order rules only add to the cost."""
    if not (penalty and holding and demand.spread > 0):
        return Lookahead(0.0, 0.0, 0.0 if penalty else demand.mean)
    odds = penalty / holding
    walk = _Walk(demand, lead_time + 1, odds)
    # The best stops so far on each side of E A = b/h. The line between them gives the next prices.
    short, long = _Stop(0.0, 0.0), None
    stock = lost = 0.0
    for _ in range(_MOST_STOPS):
        stop = walk.best_stop(stock, lost)
        if stop is None or stop.stock_at(lost) - stock <= _GAIN * (stock + odds * lost):
            break
        short, long = (stop, long) if stop.length <= odds else (short, stop)
        lost = max((long.gain - short.gain) / (long.length - short.length), 0) if long else 0.0
        stock = short.stock_at(lost)
    return Lookahead((holding * stock + penalty * lost) * (1 - _ROUNDING), stock, lost)
