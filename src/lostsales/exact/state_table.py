"""A policy as a table of states."""

import numpy as np

from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError
from lostsales.support.row_index import numbers_of, slots_for


class StateTable:
    """An order, or a row of decisions, for each of `states`, whose last column is the review."""

    def __init__(self, states: Ints, orders: Ints) -> None:
        self.states, self.orders = np.ascontiguousarray(states, np.int64), orders
        self._slots = slots_for(self.states, len(states))

    def look_up(self, states: Ints, reviews: Ints) -> Ints:
        """The order in each state, or -1 for one that the table lacks."""
        numbers = numbers_of(self._slots, self.states, np.column_stack([states, reviews]))
        return np.where(numbers < 0, -1, self.orders[numbers].T).T

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        if ((orders := self.look_up(states, reviews)) < 0).any():
            raise InputError(
                f"no orders lead from an empty system to the state "
                f"{tuple(states[np.argwhere(orders < 0)[0, 0]].tolist())}, so the optimal policy "
                "has no order "
                "for it; give a state that the model can reach"
            )
        return orders
