"""The Bellman operator of the lost-sales problem, without a transition matrix.

    (Tg)(z0, z1, m) = c(z0) + min over u of E g((z0 - D)⁺ + z1, m, u)

Write G for the row (m, u), y = z0 + z1, and F(y, z1) for the expectation. Then F(y, y) = G(y), and
moving one unit from the next arrival to the shelf changes the outcome only if it sells:

    F(y, z1) = F(y, z1 + 1) - P(D ≥ y - z1) · (G(z1 + 1) - G(z1))

So an expectation costs one multiply-add, and the tail of demand is lumped exactly. Lanes hold
eight neighbouring values of y. Every order is tried, so the residual Tg - g bounds the optimal
cost whatever g is.

`values`, `updated`, `sells` and `cost` all start with PAD unused entries and end with as many;
`sells[PAD + k]` is P(D ≥ k) for k ≥ 1 and 0 below.
"""

import numpy as np

from lostsales.exact.iteration import PAD, Operator, Step
from lostsales.exact.sizes import sweep_seconds, typical_sweeps
from lostsales.exact.space import ARRIVALS, ORDERS, ROOM, Space, states_in_rows
from lostsales.model.lattice import Lattice
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel, lean_kernel
from lostsales.support.lanes import (
    WIDTH,
    between,
    greatest,
    least,
    load,
    maximum,
    minimum,
    prefetch,
    repeat,
    store,
    store_where,
    where,
)

_AHEAD = 48  # a sweep follows more streams of memory than the processor's own prefetcher does
GROUP = 4  # orders tried side by side, to hide the latency of a multiply-add


@inlined
def _least_expectations(
    y: int,
    shape: tuple[int, int, int],
    read: int,
    values: Floats,
    slopes: Floats,
    sells: Floats,
    best: Floats,
) -> None:
    """Fill `best` with min over u of F, in lanes y, y + 1, …, for each z1 of one block."""
    room, orders, rows = shape
    infinity = repeat(np.inf)
    for arrival in range(rows):
        store(best, arrival * WIDTH, infinity)
    last = min(orders - 1, room - y)
    for u0 in range(0, last + 1, GROUP):
        u1, u2, u3 = min(u0 + 1, last), min(u0 + 2, last), min(u0 + 3, last)
        r0, r1 = states_in_rows(room, u0), states_in_rows(room, u1)
        r2, r3 = states_in_rows(room, u2), states_in_rows(room, u3)
        # An order that would pass the position limit costs infinity.
        f0 = where(between(0, room - y - u0), load(values, read + r0 + y), infinity)
        f1 = where(between(0, room - y - u1), load(values, read + r1 + y), infinity)
        f2 = where(between(0, room - y - u2), load(values, read + r2 + y), infinity)
        f3 = where(between(0, room - y - u3), load(values, read + r3 + y), infinity)
        for arrival in range(min(y + WIDTH - 1, room - u0), -1, -1):
            chance = load(sells, PAD + y - arrival)
            f0 = f0 - chance * repeat(slopes[np.uint64(r0 + arrival)])
            f1 = f1 - chance * repeat(slopes[np.uint64(r1 + arrival)])
            f2 = f2 - chance * repeat(slopes[np.uint64(r2 + arrival)])
            f3 = f3 - chance * repeat(slopes[np.uint64(r3 + arrival)])
            if arrival < rows:
                four = minimum(minimum(f0, f1), minimum(f2, f3))
                store(best, arrival * WIDTH, minimum(four, load(best, arrival * WIDTH)))


@lean_kernel
def _sweep_blocks(
    blocks: Ints,
    read: int,
    cursors: Ints,
    values: Floats,
    updated: Floats,
    sells: Floats,
    cost: Floats,
    weight: float,
    shift: float,
    slopes: Floats,
    best: Floats,
) -> tuple[float, float]:
    lowest, highest = repeat(np.inf), repeat(-np.inf)
    for block in range(len(blocks)):
        room = np.int64(blocks[block, ROOM])
        orders = np.int64(blocks[block, ORDERS])
        arrivals = np.int64(blocks[block, ARRIVALS])
        size = states_in_rows(room, orders)
        for k in range(0, size, WIDTH):
            prefetch(values, read + k + 8 * _AHEAD)
            store(slopes, k, load(values, read + k + 1) - load(values, read + k))
        for y in range(0, room + 1, WIDTH):
            rows = min(int(arrivals), y + WIDTH)
            _least_expectations(y, (room, orders, rows), read, values, slopes, sells, best)
            for arrival in range(rows):
                on_hand = PAD + y - arrival
                state = cursors[arrival] + on_hand
                exists = between(arrival - y, room - y)
                prefetch(values, state + _AHEAD)
                prefetch(updated, state + _AHEAD)
                old = load(values, state)
                residual = load(cost, on_hand) + load(best, arrival * WIDTH) - old
                lowest = minimum(lowest, where(exists, residual, lowest))
                highest = maximum(highest, where(exists, residual, highest))
                new = old + repeat(weight) * (residual - repeat(shift))
                store_where(updated, state, new, exists)
        read += size
        for arrival in range(arrivals):
            cursors[arrival] += room - arrival + 1
    return least(lowest), greatest(highest)


@kernel
def _sweep(
    blocks: Ints,
    read: int,
    cursors: Ints,
    scratch: int,
    sells: Floats,
    cost: Floats,
    values: Floats,
    updated: Floats,
    weight: float,
    shift: float,
    repeats: int,
) -> tuple[float, float]:
    slopes, best = np.zeros(scratch), np.zeros(len(cursors) * WIDTH)
    for _ in range(repeats):
        low, high = _sweep_blocks(
            blocks,
            PAD + read,
            cursors.copy(),
            values,
            updated,
            sells,
            cost,
            weight,
            shift,
            slopes,
            best,
        )
        values, updated, shift = updated, values, low
    return low, high


@kernel
def _sweep_lead_time_one(
    sells: Floats,
    cost: Floats,
    values: Floats,
    updated: Floats,
    weight: float,
    shift: float,
    repeats: int,
) -> tuple[float, float]:
    """With τ = 1 the order is itself the next arrival, so the minimum runs over z1."""
    size = len(values) - 2 * PAD
    for _ in range(repeats):
        best = np.full(len(values), np.inf)
        for y in range(0, size, WIDTH):
            f = where(between(0, size - 1 - y), load(values, PAD + y), repeat(np.inf))
            for order in range(min(y + WIDTH, size) - 1, -1, -1):
                on_hand = PAD + y - order
                slope = values[PAD + order + 1] - values[PAD + order]
                f = f - load(sells, on_hand) * repeat(slope)
                store(best, on_hand, minimum(f, load(best, on_hand)))
        low, high = np.inf, -np.inf
        for state in range(PAD, PAD + size):
            residual = cost[state] + best[state] - values[state]
            low, high = min(low, residual), max(high, residual)
            updated[state] = values[state] + weight * (residual - shift)
        values, updated, shift = updated, values, low
    return low, high


class Bellman(Operator):
    """The Bellman operator of `system`, with orders kept within the limits of `space`."""

    def __init__(self, system: Lattice, space: Space, label: str) -> None:
        self.space, self.label = space, label
        self.key = f"optimal {space.limits.tolist()}"
        self.size, self.slices = space.size, len(space.slice_reads)
        self.seconds = sweep_seconds(space.limits, space.size, len(space.blocks))
        self.lead_time, self.typical_sweeps = system.lead_time, typical_sweeps(system)
        self.most_stock = space.position
        self._cost = np.pad(system.period_cost(space.position), PAD)
        sells = system.demand.tables(space.position).at_least[1 : space.position + 1]
        self._sells = np.pad(sells, (PAD + 1, PAD))
        self._dearest = float(self._cost.max())
        self._scratch = (space.position + 1) * (int(space.blocks[0, ORDERS]) + 1) + PAD

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        space, common = (
            self.space,
            (self._sells, self._cost, *step),
        )
        if space.lead_time == 1:
            return _sweep_lead_time_one(*common)
        blocks = space.blocks[space.slice_edges[first] : space.slice_edges[last]]
        start = (space.slice_reads[first], space.slice_cursors[first])
        return _sweep(blocks, *start, self._scratch, *common)

    def magnitude(self, values: Floats) -> float:
        # Values are convex, and peak with nothing in the system or with a full shelf.
        return float(abs(values[PAD]) + abs(values[PAD + self.space.position]) + self._dearest)
