"""How large an exact solve is, worked out without taking its memory.

Times are nominal: seconds of one recent core, from constants measured by `benchmarks/`.
"""

import math
from functools import lru_cache

import numpy as np

from lostsales.exact.iteration.size import Size, typical_sweeps
from lostsales.model.classic import ClassicModel
from lostsales.support.arrays import Ints

HOPELESS = 1e4  # no tightening of Morton's limits shrinks a space by this factor
FINEST_STEP = 0.08  # of demand's spread, for `coarse`: its bounds are then within about 0.1%
_COMPACT_STATES = 200_000
_SAMPLE = 1000
_HUGE = 1e100  # where counting stops


def morton_limits(model: ClassicModel) -> Ints:
    """Morton's bounds, which some optimal policy never passes.

    Any k consecutive orders sum to at most s_k, and the position is at most s_{τ+1}.
    The result holds s_1, …, s_{τ-1} and s_{τ+1}; s_τ would remove no state.
    """
    periods = [*range(1, model.lead_time), model.lead_time + 1]
    return np.array([model.fractile(k) for k in periods], dtype=np.int64)


def is_compact(states: float, lead_time: int) -> bool:
    """Whether an iteration starts in 32 bits. Small ones gain nothing by it."""
    return states >= _COMPACT_STATES and lead_time > 1


def sweep_seconds(limits: Ints, states: float, blocks: float) -> float:
    """The nominal work of one Bellman sweep. At lead time 1 none of them is quick."""
    seconds = float(states * (1.25e-9 + 4e-11 * limits[0]) + blocks * 7.5e-9)
    return 2 * seconds if len(limits) == 1 else seconds


def compact_resolution(model: ClassicModel, position: int) -> float:
    """About the narrowest bracket that 32 bits give, from the cost of an empty or a full system."""
    mean = model.demand.mean
    empty, full = model.penalty * mean * model.lead_time, model.holding * position**2 / 2 / mean
    return 5 * max(empty, full) / 2**32


def optimal_size(model: ClassicModel, limits: Ints) -> Size:
    """The size of the optimal-policy problem within `limits`."""
    states, blocks = _count(tuple(limits.tolist()))
    scratch = 8.0 * (limits[-1] + 140.0) * (limits[0] + 2.0 if len(limits) > 1 else 1)
    sweep = sweep_seconds(limits, states, blocks)
    seconds = sweep * typical_sweeps(model) + 1e-9 * blocks * len(limits) ** 2  # and the index
    return Size(
        states,
        (8 if is_compact(states, len(limits)) else 16) * states + 12 * blocks + scratch,
        sweep,
        seconds,
    )


@lru_cache(maxsize=256)
def _count(limits: tuple[int, ...]) -> tuple[float, float]:
    """The states and blocks within `limits`: exact when few, and within a few percent otherwise.

    Pipelines grow one order at a time, and are thinned evenly to a sample of fixed size.
    """
    recent = np.zeros((1, 1), np.int64)  # each pipeline's sums of its last 0, 1, … orders
    weight = blocks = 1.0
    for length in range(len(limits) - 1):
        blocks = weight * len(recent)
        choices = np.minimum((np.array(limits[: length + 1]) - recent).min(axis=1) + 1, 10**15)
        ends = np.cumsum(choices)
        kept = min(int(ends[-1]), _SAMPLE)
        weight *= int(ends[-1]) / kept
        if weight > _HUGE:
            return _HUGE, _HUGE
        # An irrational jitter keeps the picks out of step with the regular pattern of choices.
        place = np.arange(kept) + (np.arange(kept) + length) * 0.6180339887 % 1 * (kept < ends[-1])
        picks = (place * (ends[-1] / kept)).astype(np.int64)
        parent = np.searchsorted(ends, picks, side="right")
        order = picks - (ends - choices)[parent]
        recent = np.column_stack([np.zeros(kept, np.int64), recent[parent] + order[:, None]])
    return weight * float((limits[-1] - recent[:, -1] + 1.0).sum()), blocks


def simplex(total: int, parts: int) -> float:
    """How many vectors of `parts` whole numbers sum to at most `total`."""
    return float(min(math.comb(total + parts, parts), _HUGE))


def chain_size(model: ClassicModel, level: int) -> Size:
    """The size of the order-up-to chain, whose state is the last τ sales."""
    states, blocks = simplex(level, model.lead_time), simplex(level, max(model.lead_time - 1, 0))
    sweep = 1.8e-9 * states + 4e-9 * blocks
    return Size(states, 16 * states + 8 * blocks, sweep, sweep * typical_sweeps(model))
