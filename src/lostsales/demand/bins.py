"""Demand sorted into bins, with each bin's chance and mean."""

from typing import NamedTuple

import numpy as np

from lostsales.demand.distribution import Distribution
from lostsales.support.arrays import Floats


class Bins(NamedTuple):
    """P(D is in the bin) and E(D | D is in the bin). An empty bin's mean is its edge."""

    chances: Floats
    means: Floats


def binned(demand: Distribution, edges: Floats) -> Bins:
    """The bins D ≤ edges[0], edges[0] < D ≤ edges[1], …, D > edges[-1].

    Each is worked out from its own tail, where it keeps its digits.
    """
    low = int(np.count_nonzero(edges < demand.mean))
    at_most, beyond = demand.cdf(edges), demand.sf(edges)

    def between(below: Floats, above: Floats) -> Floats:
        """Return each bin's sum, given the sums below each edge and above it."""
        rising, falling = np.diff(below, prepend=0), -np.diff(above, append=0)
        return np.concatenate([rising[: max(low, 1)], falling[max(low, 1) - 1 :]])

    chances = np.maximum(between(at_most, beyond), 0)
    amounts = between(
        edges * at_most - demand.surplus(edges), edges * beyond + demand.shortage(edges)
    )
    lows, highs = np.append(0, edges), np.append(edges, np.inf)
    means = np.divide(amounts, chances, out=lows.copy(), where=chances > 0)
    return Bins(chances, np.clip(means, lows, highs))
