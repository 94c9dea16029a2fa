"""What the last few sweeps say about the next. It affects speed alone, and never a bound.

If both bounds close in at one steady rate, a longer step, called a *leap*, skips ahead.
"""

from itertools import pairwise

Ranges = list[tuple[float, float]]  # the least and greatest residual of each sweep, oldest first

SWEEPS = 4  # as many as are looked at
_LEAST_RATE, _MOST_RATE = 0.3, 0.75  # a faster fall needs no help, and a slower one is rarely pure
_AGREEMENT = 0.05


def _ratio(later: float, earlier: float) -> float:
    return later / earlier if abs(later) < abs(earlier) else 1.0


def narrowing(ranges: Ranges) -> float:
    """The last range over the one before, up to 1."""
    if len(ranges) < 2:
        return 1.0
    (was_low, was_high), (low, high) = ranges[-2:]
    return _ratio(high - low, was_high - was_low)


def leap(ranges: Ranges) -> float:
    """How many times longer than usual the next step should be (Aitken's extrapolation).

    If the range and both of its ends close in at one rate ρ, the error has one shape that shrinks
    by ρ a sweep, and a step 1/(1 - ρ) times as long removes it. Very variable demand does that.
    """
    rate = narrowing(ranges)
    if len(ranges) < SWEEPS or not _LEAST_RATE < rate < _MOST_RATE:
        return 1.0
    rates = [rate, narrowing(ranges[:-1])]
    for end in zip(*ranges[-3:], strict=True):
        earlier, later = (after - before for before, after in pairwise(end))
        rates.append(_ratio(later, earlier))
    return 1 / (1 - rate) if max(rates) - min(rates) < _AGREEMENT else 1.0
