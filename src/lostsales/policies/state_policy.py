"""A policy as a function of the state, in the user's units."""

from functools import cached_property
from typing import Any

import numpy as np

from lostsales.model.states import as_amounts, read_states
from lostsales.model.system import AnySystem, checked_system
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError


class StatePolicy:
    """Call it with a state (on hand, then the pipeline, oldest first) for the order to place.

    An array of states, one a row, gives an array of orders. Under a cycle it also needs the
    `period`, counted from 0, unless the state ends with that, as the environment's observations do.
    In a period with no review it orders nothing.
    """

    system: Any  # a `System`, or a user's `Model`
    _orders: Any  # of states and their reviews, in the model's units

    @cached_property
    def _checked(self) -> AnySystem:
        return checked_system(self.system)

    def __call__(self, state: Any, period: Any = None) -> Any:
        system, model, amounts = self._checked, self._checked.model, as_amounts(state)
        if period is None and not model.is_steady and amounts.shape[-1] == model.width + 1:
            state, period = amounts[..., :-1], amounts[..., -1]  # an observation
        states = read_states(system, state)
        reviews, since = np.divmod(self._periods(period, len(states)), model.rules.review_period)
        orders, due = np.zeros(len(states), np.int64), since == 0
        orders[due] = self._orders(states[due], reviews[due])
        return orders * system.unit if amounts.ndim == 2 else system.from_units(int(orders[0]))

    def _periods(self, period: Any, count: int) -> Ints:
        model = self._checked.model
        if period is None and model.reviews > 1:
            raise InputError("the order depends on the period; give it too, as in policy(state, 0)")
        given = np.ravel(0 if period is None else period)
        if len(given) not in (1, count):
            raise InputError(f"there are {len(given)} periods for {count} states; give one each")
        periods = {value: checks.whole("period", value) for value in set(given.tolist())}
        whole = np.array([periods[value] for value in given.tolist()])
        return np.broadcast_to(whole % model.periods, count)
