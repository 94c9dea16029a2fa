"""The scenarios of demand and lead times in which a plan tries an order.

Every plan has the same scenarios. Each random number of a scenario, such as one period's demand, is
one of SCENARIOS equally likely values, and takes each of them in exactly one scenario. They are
paired so that no two numbers are correlated.

**Arrays.** `_RANKS` is random numbers × scenarios, and says which value each takes. `Steps.rates`
is scenarios × steps of time.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lostsales.planner.decide.window.chances import Chances, grid_step
from lostsales.planner.decide.window.exact import Item, demand_between, demand_of
from lostsales.planner.decide.window.shelf import MOMENT
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import also_in_kernels, inlined, inlined_lean, inner_kernel

SCENARIOS = 512
_NUMBERS = 128  # past so many, a scenario's random numbers are those of another scenario
_SEED = 158  # of 200, it gave sums of normal demands the truest tails
_SCORES = np.array([NormalDist().inv_cdf((k + 0.5) / SCENARIOS) for k in range(SCENARIOS)])
_FINE_STEPS, _COARSE_STEPS = 16, 12  # after the window: so many periods, then so many strides
_LEAST_WHOLE_SD = 0.4  # periods


def _uncorrelated_ranks() -> Ints:
    normals = np.random.default_rng(_SEED).standard_normal((SCENARIOS, _NUMBERS))
    orthogonal = np.linalg.qr(np.column_stack([np.ones(SCENARIOS), normals]))[0][:, 1:]
    return np.ascontiguousarray(orthogonal.T.argsort(axis=1).argsort(axis=1), np.int16)


_RANKS = _uncorrelated_ranks()


class Steps(NamedTuple):
    """Time from edges[k] to edges[k + 1] has rates[scenario, k] of demand a period."""

    edges: Floats
    rates: Floats


@inlined
def rank_of(scenario: int, number: int) -> int:
    """Which of its values the scenario's random number of this count takes."""
    return _RANKS[number % _NUMBERS, (scenario + number // _NUMBERS) % SCENARIOS]


@also_in_kernels
def lead_time_at(mean: float, deviation: float, rank: int) -> float:
    """One of SCENARIOS equally likely lead times, from short to long. They are lognormal.

    Where they spread over several periods they are whole ones, from 1 up. Rounding then adds up
    to a twelfth to the variance, and is allowed for.
    """
    if deviation == 0:
        return mean
    is_whole = deviation >= _LEAST_WHOLE_SD and mean >= 1 + _LEAST_WHOLE_SD**2
    least = 0.5 if is_whole else 0.0
    rounding = min(1 / 12, deviation**2 / 6) if is_whole else 0.0
    variance = (deviation**2 - rounding) / max(mean - least, MOMENT) ** 2
    spread = math.sqrt(math.log1p(variance))
    time = least + (mean - least) * math.exp(spread * _SCORES[rank] - spread**2 / 2)
    return (time + 0.5) // 1 if is_whole else time


@inner_kernel
def _slice_means(chances: Chances, found: Floats) -> None:
    """The means of equally likely slices of a distribution, from low to high."""
    place, left = 0, chances.of[0] * SCENARIOS
    for rank in range(SCENARIOS):
        needed, total = 1.0, 0.0
        while left < needed and place + 1 < len(chances.of):
            needed, total = needed - left, total + left * place
            place, left = place + 1, chances.of[place + 1] * SCENARIOS
        found[rank], left = chances.low + chances.step * (total + needed * place), left - needed


@inner_kernel
def steps_for(item: Item, latest_end: float, last_expiry: float) -> Steps:
    """Draw each scenario's demand, period by period at first, and then in longer strides."""
    fine = math.ceil(max(latest_end, min(last_expiry, latest_end + _FINE_STEPS)))
    count = fine + (_COARSE_STEPS if last_expiry > fine else 0)
    steps = Steps(np.empty(count + 1), np.empty((SCENARIOS, count)))
    for k in range(count + 1):
        steps.edges[k] = min(k, fine) + max(k - fine, 0) * (last_expiry - fine) / _COARSE_STEPS
    values = np.empty(SCENARIOS)
    for k in range(count):
        length = steps.edges[k + 1] - steps.edges[k]
        mean = demand_between(item.means, steps.edges[k], steps.edges[k + 1])
        _slice_means(demand_of(item, mean, length, grid_step(mean, item.dispersion, 1.0)), values)
        for scenario in range(SCENARIOS):
            steps.rates[scenario, k] = values[rank_of(scenario, k)] / length
    return steps


@inlined_lean
def demand_after(steps: Steps, scenario: int, start: float, periods: float) -> float:
    """Return one scenario's demand in the `periods` from `start` on."""
    wanted = 0.0
    for step in range(len(steps.edges) - 1):
        overlap = min(steps.edges[step + 1], start + periods) - max(steps.edges[step], start)
        wanted += steps.rates[scenario, step] * max(overlap, 0.0)
    return wanted
