"""The policy that a vector of relative values stands for.

In each state it places the order with the least expected value of the next state.

**Arrays.** `states` is count × τ, with the stock on hand first, and `orders` has an entry for each
of its rows. `values` has one for each state of the space, after PAD unused ones. `limits` and
`blocks` are as in `space`. `middles` and `offsets` give each block's middle and first state.
"""

from functools import cached_property
from typing import Any

import numpy as np

from lostsales.exact.iteration.vectors import PAD, Values
from lostsales.exact.plain.space import ORDERS, ROOM, PlainSpace, states_in_rows
from lostsales.model.classic import ClassicModel
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inner_kernel, lean_kernel

_TIE = 1e-13


@inner_kernel
def _find(middles: Ints, state: Ints) -> int:
    """The block whose middle is state[2:], by bisection."""
    low, high = 0, len(middles) - 1
    while low < high:
        probe, k = (low + high) // 2, 0
        while k < middles.shape[1] - 1 and middles[probe, k] == state[k + 2]:
            k += 1
        low, high = (probe + 1, high) if middles[probe, k] < state[k + 2] else (low, probe)
    return low


@inner_kernel
def _pull_inside(state: Ints, limits: Ints) -> None:
    """Treat whatever passes a window limit as if it arrived a period sooner."""
    for place in range(len(state) - 1, 1, -1):
        allowed, later = limits[0], 0
        for k in range(1, len(state) - place):
            later += state[place + k]
            allowed = min(allowed, limits[k] - later)
        excess = max(state[place] - allowed, 0)
        state[place] -= excess
        state[place - 1] += excess


@lean_kernel
def _best_orders(
    states: Ints, index: tuple[Ints, ...], values: Floats, demand: tuple[Floats, ...], orders: Ints
) -> None:
    (limits, blocks, middles, offsets), (pmf, at_least) = index, demand
    for number in range(len(states)):
        state = states[number]
        most = limits[-1]
        for amount in state:
            most -= amount
        if most <= 0:
            continue
        _pull_inside(state, limits)
        block, on_hand, least = _find(middles, state), state[0], 0.0
        if len(state) > 1:
            most = min(most, blocks[block, ORDERS] - 1)
        for order in range(most + 1):
            sold_out = PAD + order
            if len(state) > 1:
                row = offsets[block] + states_in_rows(np.int64(blocks[block, ROOM]), order)
                sold_out = PAD + row + state[1]
            expected = at_least[on_hand] * values[sold_out]
            for sold in range(on_hand):
                expected += pmf[sold] * values[sold_out + on_hand - sold]
            if order == 0 or expected < least - _TIE * abs(least):
                orders[number], least = order, expected


class Greedy:
    """Orders what minimises the expected next value; ties go to the smaller order."""

    def __init__(self, model: ClassicModel, space: PlainSpace, values: Values) -> None:
        self._model, self.space, self.values = model, space, values

    @cached_property
    def _arrays(self) -> tuple[Any, ...]:
        space, tables = self.space, self._model.demand.tables(self.space.position)
        index = (space.limits, space.blocks, *space.directory)
        return index, self.values.entries, (tables.pmf, tables.at_least)

    def __call__(self, states: Ints, reviews: Ints | None = None) -> Ints:
        """The order for each row of `states`, of shape (count, τ). All reviews are alike."""
        orders = np.zeros(len(states), np.int64)
        _best_orders(np.array(states, np.int64, order="C"), *self._arrays, orders)
        return orders
