"""What a model is, and the class from which a researcher makes one of their own.

A model says what a state is, which orders it allows, which random events a period has, and what
then happens: its `step`. The simulator, the environments, exact policy costs and the generic solver
need nothing else. `docs/models.md` is the guide.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lostsales.support.arrays import Ints


class CountFields(NamedTuple):
    """What `Counts` is in a kernel."""

    lost: Any = 0
    held: Any = 0
    wasted: Any = 0
    bought: Any = 0


class CountsType(type):
    """numba gets a named tuple's defaults wrong. By this type, `compiled` tells it to call ours."""


class Counts(CountFields, metaclass=CountsType):
    """The units that a period pays for. A model's prices turn them into a cost.

    Attributes:
        lost: Demand that was not met, at `penalty` a unit.
        held: Stock left at the end of the period, at `holding` a unit.
        wasted: Stock thrown away, at `waste` a unit.
        bought: Stock paid for, at `purchase` a unit.
    """

    __slots__ = ()


class Model(ABC):
    """An inventory model of your own, to use wherever a `System` goes.

    A subclass sets the attributes below, and defines `state_limits` and `step`. Every cost is a
    long-run average a period, from a start in which each entry of the state is 0.

    Attributes:
        demand: One period's demand in whole units, in any form that `distribution` reads.
        penalty: The cost of a lost unit.
        maximum_order: The largest order in any state.
        holding, waste, purchase: The cost of a unit that is held (default 1), wasted (0) or
            bought (0).
        order_cost, pack, minimum_order, review_period: Order rules, as in `System`.
        not_stock: The names of any entries of the state that are no stock, such as a supplier's
            status. The others add up to the inventory position, which `base_stock` goes by.

    >>> import lostsales
    >>> class Newsvendor(Model):  # what is not sold on the day after its order is thrown away
    ...     demand, penalty, waste, maximum_order = "poisson:mean=5", 9, 1, 20
    ...     def state_limits(self):
    ...         return {"on_hand": 20}
    ...     def step(self, state, order, demand):
    ...         sold = min(state[0], demand)
    ...         return (order,), Counts(lost=demand - sold, wasted=state[0] - sold)
    >>> round(lostsales.solve(Newsvendor(), only="optimal").optimal_cost, 3)
    4.221
    """

    @abstractmethod
    def state_limits(self) -> Mapping[str, int]:
        """The name of each entry of a state, in order, with its largest value. The least is 0."""

    def largest_order(self, state: Ints) -> int:
        """The most that can be ordered in this state, if that can be below `maximum_order`.

        It is compiled, like `step`.
        """
        return self.maximum_order  # type: ignore[attr-defined]

    def events(self) -> Mapping[str, Any]:
        """The period's random events beside demand, each a whole number from 0 up, by name.

        An event is a list of the chances of 0, 1, 2, …, or anything else that `distribution`
        reads. Or it is a function that returns one. The names of that function's parameters say
        what the chances depend on: `order`, `demand`, entries of the state, or earlier events.
        """
        return {}

    @abstractmethod
    def step(self, state: Ints, order: int, demand: int, *events: int) -> tuple[Any, Counts]:
        """One period: the next state, as a tuple or an array, and the period's `Counts`.

        After `demand` it takes one parameter for each of `events`, by the same name. It is compiled
        with numba, and can read those attributes of `self` that are numbers or arrays of numbers.
        """


def moved_on(state: Ints, last: int) -> Ints:
    """The state without its first entry and with `last` at its end, as a pipeline moves.

    In a kernel nothing is copied, so the built-in models take no longer at a long lead time.
    """
    return np.append(state[1:], last)
