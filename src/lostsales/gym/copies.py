"""Copies of a system that advance together, on the simulator's kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from lostsales.model.lattice import Lattice
from lostsales.model.rule import Ordering, address_of
from lostsales.model.states import observations
from lostsales.model.system import System
from lostsales.simulation import kernel
from lostsales.support.arrays import Floats, Ints

_RAREST = 1e16  # the odds against a demand that no 53-bit draw reaches
_LONGEST_TAIL = 1 << 18  # past the usual stock. A greater demand counts at the mean of all such
_WARM_UP_LEAD_TIMES = 3


class Period(NamedTuple):
    """What happened to each copy, in the user's units."""

    cost: Floats
    order: Floats
    demand: Floats
    lost: Floats


def _largest_drawn(lattice: Lattice) -> int:
    """Where the table of demands ends: past every draw, unless the tail is too long for that."""
    parts = lattice.demand.parts
    longest = int(max(part.mean for part in parts)) + _LONGEST_TAIL // len(parts)
    reach = 64
    while reach < longest and not all(part.covers(reach, _RAREST) for part in parts):
        reach *= 2
    return min(reach, longest)


class Copies:
    """`states` has a row for each copy, in the lattice's units. All are in the same `period`."""

    def __init__(self, system: System, count: int) -> None:
        self._system, lattice = system, system.lattice
        self._ordering = Ordering.of(lattice)
        self.states = np.zeros((count, max(system.lead_time, 1)), np.int64)
        self.streams = np.zeros(count, np.uint64)
        self.period = 0
        tables = lattice.tables(_largest_drawn(lattice))
        self._cdfs, self._guides = kernel.sampler(tables.beyond)
        self._beyond_the_table = tables.shortage[:, -1] / np.maximum(tables.at_least[:, -1], 1e-300)

    def seed(self, seeds: list[int | None]) -> None:
        """Give each copy its own demands. None keeps those that it has."""
        for copy, seed in enumerate(seeds):
            if seed is not None:
                self.streams[copy] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]

    def start(self, states: Ints | None) -> None:
        """Go to period 0, in these states or else in typical ones."""
        self.states[:], self.period = 0 if states is None else states, 0
        if states is None:
            self._warm_up()

    def _warm_up(self) -> None:
        """Run a capped base-stock policy, since an empty system loses τ periods' demand."""
        lattice = self._system.lattice
        mean, review = lattice.demand.mean, lattice.rules.review_period
        spread = max(part.spread for part in lattice.demand.parts)
        span = lattice.lead_time + review
        level = math.floor(span * mean + spread * math.sqrt(span) / 2)
        cap = math.ceil(review * mean + spread)
        periods = _WARM_UP_LEAD_TIMES * span
        self.period = -periods % lattice.periods
        for _ in range(periods):
            wanted = np.minimum(level - self.states.sum(axis=1), cap)
            self.advance(lattice.rules.round_all_up(wanted))

    def observe(self) -> Any:
        """One observation for each copy."""
        return observations(self._system, self.states * self._system.unit, self.period)

    def advance(self, orders: Ints) -> Period:
        """Place these orders if this period has a review, and meet its demand."""
        lattice, unit = self._system.lattice, self._system.unit
        part = self.period % len(self._cdfs)
        orders = orders * (self.period % lattice.rules.review_period == 0)
        stocks, drawn = kernel.one_period(
            *(address_of(kernel.replay), np.append(0.0, orders), self._ordering, self.period),
            *(self._cdfs[part], self._guides[part], self.states, self.streams),
        )
        self.period = (self.period + 1) % lattice.periods
        demands = drawn + (drawn == self._cdfs.shape[1] - 1) * self._beyond_the_table[part]
        lost, left = np.maximum(demands - stocks, 0), np.maximum(stocks - drawn, 0)
        costs = lattice.holding * left + lattice.penalty * lost
        costs += lattice.rules.order_cost * (orders > 0)
        return Period(costs, orders.astype(float) * unit, demands * unit, lost * unit)
