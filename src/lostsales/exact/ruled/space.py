"""The states that can occur under order rules: only reviews fill the pipeline, and only in packs.

A *pipeline* lists the orders of the reviews that have not arrived, newest first. Its *row* holds
the states with 0, 1, … units on hand, up to the position limit. Rows are in lexicographic order.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lostsales.exact.iteration.size import Size, typical_sweeps
from lostsales.model.classic import ClassicModel
from lostsales.support.arrays import Ints

_HUGE = 1e100


def outstanding(model: ClassicModel, period: int) -> int:
    """How many orders can be on their way, after this period's arrival and before its order."""
    review, lead_time = model.rules.review_period, max(model.lead_time, 1)
    return (period - 1) // review - (period - lead_time) // review


def size_within(model: ClassicModel, limit: int) -> Size:
    """The size of the problem, counted without listing anything."""
    rules = model.rules

    def count(orders: int, free: int) -> float:
        """Roughly, the vectors of so many orders and `free` whole numbers within the limit."""
        total = 0.0
        for placed in range(min(orders, limit // rules.least) + 1):
            room, dimensions = limit - placed * rules.least, placed + free
            edge = room + (placed * rules.pack + free + 1) / 2
            volume = dimensions * math.log(max(edge, 1)) - math.lgamma(dimensions + 1)
            if rules.pack == 1:
                volume = math.log(math.comb(room + dimensions, dimensions))
            ways = math.log(math.comb(orders, placed)) + max(
                volume - placed * math.log(rules.pack), 0
            )
            total += math.exp(min(ways, math.log(_HUGE)))
        return total

    lengths = [outstanding(model, period) for period in range(rules.review_period)]
    sizes = {k: (count(k, 0), count(k, 1), count(k, 2)) for k in set(lengths)}
    rows, states, _ = sizes[max(lengths)]
    sweep = model.reviews * sum(3e-5 + 2.5e-8 * sizes[k][1] + 1.2e-9 * sizes[k][2] for k in lengths)
    memory = states * (40 + 4 * model.reviews) + 100 * rows + 40 * limit * len(model.demand.parts)
    return Size(states, memory, sweep, sweep * typical_sweeps(model))


class Pipelines(NamedTuple):
    """All pipelines of one length.

    Attributes:
        rooms: The most stock on hand that each leaves room for.
        starts: Where each one's row starts; last, the number of states.
        older: Each one without its newest order, as a number among the shorter pipelines.
        oldest_is_zero: Which have nothing in their oldest order.
    """

    rooms: Ints
    starts: Ints
    older: Ints
    oldest_is_zero: Ints


class RuledSpace:
    """The index of all states whose position is at most `limit`.

    `pipelines[k]` are those of k orders, and `amounts` the orders that are allowed.
    """

    def __init__(self, model: ClassicModel, limit: int) -> None:
        self.limit, rules = limit, model.rules
        self.amounts = np.array(rules.orders_up_to(limit))
        zero = np.zeros(1, np.int64)
        self.pipelines = [Pipelines(zero + limit, np.array([0, limit + 1]), zero, zero == 0)]
        for _ in range(max(outstanding(model, t) for t in range(rules.review_period))):
            self.pipelines.append(self._longer(self.pipelines[-1]))

    def _longer(self, shorter: Pipelines) -> Pipelines:
        fitting = [np.flatnonzero(shorter.rooms >= amount) for amount in self.amounts]
        older, newest = np.concatenate(fitting), np.repeat(self.amounts, list(map(len, fitting)))
        rooms = shorter.rooms[older] - newest
        is_zero = shorter.oldest_is_zero[older] if len(self.pipelines) > 1 else newest == 0
        return Pipelines(rooms, np.append(0, np.cumsum(rooms + 1)), older, is_zero)

    @cached_property
    def extensions(self) -> list[tuple[Ints, Ints]]:
        """How each pipeline grows by a new order, as a pair (first, longer) for each length.

        Pipeline p with the order `amounts[j]` added is pipeline `longer[first[p] + j]`.
        """
        return [
            (np.append(0, np.cumsum(np.bincount(p.older))), np.argsort(p.older, kind="stable"))
            for p in self.pipelines[1:]
        ]

    def rows_of(self, orders: Ints) -> Ints:
        """Return where each pipeline's row starts. `orders` lists the oldest order first."""
        number = np.zeros(len(orders), np.int64)
        for (first, longer), newest in zip(self.extensions, orders.T, strict=False):
            number = longer[first[number] + np.searchsorted(self.amounts, newest)]
        return self.pipelines[orders.shape[1]].starts[number]
