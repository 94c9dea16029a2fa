"""What a model is, and the class from which a researcher makes one of their own.

A model says what a state is, which decisions it allows, which random events a period has, and what
then happens: its `step`. The simulator, the environments, exact policy costs and the generic solver
need nothing else. `docs/how-to/own-model.md` is the guide.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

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
    """The units that one period pays for, as `Model.step` returns them.

    The model's prices turn them into a cost. Each is 0 unless you give it. It unpacks as the first
    four, and the others are its attributes.

    Args:
        lost: Demand that was not met, which costs `penalty` a unit.
        held: Stock left at the end of the period, which costs `holding` a unit.
        wasted: Stock thrown away, which costs `waste` a unit.
        bought: Stock paid for, which costs `purchase` a unit.
        **named: `sold`, the demand that was met, for the fill rate; `cost`, any further cost; and
            counts of your own naming, each of which has its price in `Model.prices`.

    Example:
        >>> import lostsales
        >>> lostsales.Counts(lost=2, held=5)
        Counts(lost=2, held=5, wasted=0, bought=0)
        >>> lostsales.Counts(held=5, expedited=3).expedited
        3
    """

    def __new__(
        cls, lost: Any = 0, held: Any = 0, wasted: Any = 0, bought: Any = 0, **named: Any
    ) -> Self:
        counts = super().__new__(cls, lost, held, wasted, bought)
        vars(counts).update(named)
        return counts

    def __repr__(self) -> str:
        named = "".join(f", {name}={value!r}" for name, value in vars(self).items())
        return f"{super().__repr__()[:-1]}{named})"


class Model(ABC):
    """The base class for an inventory model of your own, which goes wherever a `System` does.

    A subclass sets the attributes below, and defines `state_limits`, and `step` or `stages`. Every
    cost is a long-run average a period, from a start in which each entry of the state is 0.

    Attributes:
        demand: One period's demand in whole units, in any form that `distribution` reads. It may
            be a function, as in `events`. Leave it out if the events hold all demand.
        penalty: The cost of a unit that is lost.
        maximum_order: The largest order in any state, unless you define `decisions`.
        holding: The cost of a unit that is held (default 1).
        waste: The cost of a unit that is wasted (default 0).
        purchase: The cost of a unit that is bought (default 0).
        order_cost: The cost of placing an order (default 0).
        pack: An order is a multiple of this (default 1).
        minimum_order: An order is 0, or at least this (default 0).
        review_period: The periods from one chance to order to the next (default 1).
        discount: What a cost counts for if it comes one period later (default 1), as in `System`.
        not_stock: The names of any entries of the state that are not stock, such as a supplier's
            status. The other entries add up to the inventory position.
        real_limits: The names of any entries and decisions whose limits are part of the problem.
            A result says if the optimal policy presses against any other.

    Example:
        >>> import lostsales
        >>> class Newsvendor(lostsales.Model):  # what does not sell on its day is thrown away
        ...     demand, penalty, waste, maximum_order = "poisson:mean=5", 9, 1, 20
        ...     def state_limits(self):
        ...         return {"on_hand": 20}
        ...     def step(self, state, order, demand):
        ...         sold = min(state[0], demand)
        ...         return (order,), lostsales.Counts(lost=demand - sold, wasted=state[0] - sold)
        >>> round(lostsales.solve(Newsvendor(), only="optimal").optimal_cost, 3)
        4.221
    """

    @abstractmethod
    def state_limits(self) -> Mapping[str, int | tuple[int, int]]:
        """Say what a state is.

        Returns:
            The name of each entry of a state, in order, with its largest value. Entries are whole
            numbers from 0. For one that can be below 0, give its least and its largest value.
        """

    def decisions(self) -> Mapping[str, int]:
        """Name the period's decisions, if it has any other than one `order`. It is optional.

        A method such as `largest_fast(self, state, slow)` limits the decision `fast` in one state.
        Its further parameters name decisions or events that come before. It may instead be named
        after a stage's parameter, and then takes that stage's keywords.

        Returns:
            Each decision's name with its largest value, as in ``dict(slow=7, fast=7)``. A policy
            returns a tuple of them, in this order.
        """
        return {"order": getattr(self, "maximum_order", None)}  # type: ignore[dict-item]

    def prices(self) -> Mapping[str, float]:
        """Name the counts of your own that `Counts` is given. It is optional.

        Returns:
            The cost of one unit of each, by its name. A count that is only to be reported has 0.
        """
        return {}

    def largest_order(self, state: Ints) -> int:
        """Limit the order in one state, such as to the room that is left. It is optional.

        It is compiled with numba, like `step`.

        Args:
            state: The state, as an array.

        Returns:
            The most that can be ordered there. By default it is `maximum_order`.
        """
        return self.maximum_order  # type: ignore[attr-defined]

    def events(self) -> Mapping[str, Any]:
        """Name the period's random events, other than demand. It is optional.

        Returns:
            Each event's distribution on the whole numbers from 0, by the event's name. Give a list
            of the chances of 0, 1, 2, …, anything else that `distribution` reads, or a function
            that returns one of those. The names of that function's parameters say what the chances
            depend on: decisions, `demand`, entries of the state, or earlier events.
        """
        return {}

    def stages(self) -> Sequence[Callable[..., tuple[Any, Counts]]]:
        """Split the period into steps, so that their work adds up and does not multiply.

        Each is a method like `step`, which takes the decisions and events that it names. One is
        decided or drawn just before the first stage that names it, decisions first.

        Returns:
            The methods, in order. To use one several times, give each use its own numbers and
            names, as in `functools.partial(self.sell, store=2, demand="demand_2")`.
        """
        return [self.step]

    def policy_families(self) -> Mapping[str, Any]:
        """Give the model policies of its own, which specs and `compare` then know. It is optional.

        Returns:
            Each policy by its name: a function, or a `tunable` one. Put the best first, since a
            bracket on the optimum takes its upper end from that.
        """
        return {}

    def narrowed(self, pressed: Mapping[str, int]) -> "Model":
        """Give the optimum tighter limits than a policy may need. It is optional.

        The solver works on what this returns. While the optimal policy presses against a limit
        there, it asks again.

        Args:
            pressed: For each entry and decision, how many solves have pressed against its limit.

        Returns:
            A model with the same period, and lower limits.
        """
        return self

    def cost_lower_bound(self, bound: Callable[[Any], float]) -> float:
        """Bound the optimal cost from below, for a model that is too large. It is optional.

        Args:
            bound: Gives a lower bound on the optimal cost of an easier `System` or `Model`, within
                `bracket_seconds`. That is 0 for a `Model` that does not fit.

        Returns:
            A cost that no policy can go below. The result is only as true as your proof of that.
        """
        return 0.0

    def step(self, state: Ints, order: int, demand: int, *events: int) -> tuple[Any, Counts]:
        """Play one period.

        It is compiled with numba. It can read those attributes of `self` that are numbers or
        arrays of numbers, and call your other methods and functions.

        Args:
            state: The state, as an array, which you may change.
            order: The order that is placed in this period; or a parameter for each of `decisions`.
            demand: This period's demand.
            *events: One parameter for each of `events`, by the same name.

        Returns:
            The next state, as a tuple or an array, and the period's `Counts`.
        """
        raise NotImplementedError


def moved_on(state: Ints, last: int) -> Ints:
    """The state without its first entry and with `last` at its end, as a pipeline moves.

    In a kernel nothing is copied, so the built-in models take no longer at a long lead time.
    """
    return np.append(state[1:], last)
