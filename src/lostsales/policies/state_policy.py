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
    """A policy that users call with a state, in their own units, for the order to place."""

    system: Any  # a `System`, or a user's `Model`
    _orders: Any  # of states and their reviews, in the model's units

    @cached_property
    def _checked(self) -> AnySystem:
        return checked_system(self.system)

    def __call__(self, state: Any, period: Any = None) -> Any:
        """Return the order to place in a state.

        Args:
            state: The stock on hand, and then the orders on their way, oldest first. It may also be
                an array with a state in each row, or an observation of the environment.
            period: Under a cycle or a review period, the period counted from 0. An observation
                already ends with it.

        Returns:
            The order, or an array of orders. It is 0 in a period with no review. For a model with
            several decisions, a tuple or a row of them takes the place of each order.
        """
        system, model, amounts = self._checked, self._checked.model, as_amounts(state)
        if period is None and not model.is_steady and amounts.shape[-1] == model.width + 1:
            state, period = amounts[..., :-1], amounts[..., -1]  # an observation
        states = read_states(system, state)
        reviews, since = np.divmod(self._periods(period, len(states)), model.rules.review_period)
        count, due = len(model.decision_names), since == 0
        orders = np.zeros((len(states), count) if count > 1 else len(states), np.int64)
        orders[due] = self._orders(states[due], reviews[due])
        if amounts.ndim == 2:
            return orders * system.unit
        return tuple(orders[0].tolist()) if count > 1 else system.from_units(int(orders[0]))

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
