"""How this machine's speed compares with the nominal one. No result depends on it."""

import time

import numpy as np

from lostsales.demand.counts import Poisson
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.exact.plain.bellman import PlainBellman
from lostsales.exact.plain.sizes import morton_limits
from lostsales.exact.plain.space import PlainSpace
from lostsales.model.classic import ClassicModel


def seconds_a_nominal_second() -> float:
    """Measure how long this machine takes for a nominal second of work.

    It times a few sweeps that are too large for the caches.
    """
    model = ClassicModel(Poisson(5.0), 6, 19.0, 1.0)
    operator = PlainBellman(model, PlainSpace(morton_limits(model)), "")
    values, updated = np.ones((2, operator.size + 2 * PAD), np.int32)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        operator.sweep(0, operator.slices, Step(values, updated, 1.0, 0.0, 1, quick=False))
        times.append(time.perf_counter() - start)
    return min(times) / operator.seconds
