"""The optimal cost and policy of any model whose orders have a limit."""

import math

import numpy as np

from lostsales.exact.generic.bellman import GenericBellman
from lostsales.exact.generic.graph import Choosing, StateGraph
from lostsales.exact.generic.index import numbers_of, slots_for
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum, Solver
from lostsales.model.checked import CheckedModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError, TooLargeError

_MOST_ORDERS = 10**6
_TOO_LARGE = (
    "the optimal policy needs more than {} states, past max_seconds or max_memory; raise those, or "
    "lower the model's limits"
)


class StateTable:
    """An order for each of `states`, whose last column is the review."""

    def __init__(self, states: Ints, orders: Ints) -> None:
        self.states, self.orders = np.ascontiguousarray(states, np.int64), orders
        self._slots = slots_for(self.states, len(states))

    def look_up(self, states: Ints, reviews: Ints) -> Ints:
        """The order in each state, or -1 for one that the table lacks."""
        numbers = numbers_of(self._slots, self.states, np.column_stack([states, reviews]))
        return np.where(numbers < 0, -1, self.orders[numbers])

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        if ((orders := self.look_up(states, reviews)) < 0).any():
            raise InputError(
                f"no orders lead from an empty system to the state "
                f"{tuple(states[orders.argmin()].tolist())}, so the optimal policy has no order "
                "for it; give a state that the model can reach"
            )
        return orders


class GenericSolver(Solver[CheckedModel]):
    """Lists every state that some orders lead to, and tries every allowed order there."""

    def __init__(
        self,
        model: CheckedModel,
        tolerance: float | None,
        resources: Resources,
        starts: Ints | None = None,
    ) -> None:
        """`starts` are as in `StateGraph`."""
        super().__init__(model, tolerance, resources, Bracket(0.0, math.inf))
        self._starts = starts

    def solve(self, needs_policy: bool = False) -> Optimum:
        model, rules = self.model, self.model.rules
        if model.maximum_order > _MOST_ORDERS * rules.pack:
            raise TooLargeError(
                f"maximum_order is {model.maximum_order:g}, which allows more than "
                f"{_MOST_ORDERS:,} orders to try; give a lower one"
            )
        amounts = np.array(rules.orders_up_to(int(model.maximum_order)))

        def choose(states: Ints, reviews: Ints) -> tuple[Ints, Ints]:
            owners, places = np.nonzero(amounts <= model.largest_orders(states)[:, None])
            return owners, amounts[places]

        choosing = Choosing(choose, len(amounts), 0.0, _TOO_LARGE)
        graph = StateGraph(model, choosing, self.resources, self._starts)
        label = f"optimum ({len(graph.states):,} states)"
        operator = GenericBellman(graph, label, self.resources)
        settled = operator.settle(graph.costs, self.wanted_width)
        self.bracket, orders = settled.bracket, None
        if needs_policy:
            reviews, since = np.divmod(graph.periods, rules.review_period)
            states = np.column_stack([graph.states, reviews])
            orders = StateTable(states[since == 0], operator.best_orders(settled)[since == 0])
        return Optimum(self.bracket, len(graph.states), settled.sweeps, orders)
