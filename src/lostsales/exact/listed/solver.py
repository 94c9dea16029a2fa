"""The extended solver's method for what no box suits: a list of the states, within limits."""

import math

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.listed.bellman import ListedBellman
from lostsales.exact.listed.graph import Choosing, StateGraph
from lostsales.exact.optimum import Optimum, Solver
from lostsales.exact.state_table import StateTable
from lostsales.model.checked import CheckedModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints
from lostsales.support.errors import TooLargeError

_MOST_ORDERS = 10**6
_TOO_LARGE = (
    "the optimal policy needs more than {} states, past max_seconds or max_memory; raise those, or "
    "lower the model's limits"
)


class ListedSolver(Solver[CheckedModel]):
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
        operator = ListedBellman(graph, label, self.resources)
        settled = operator.settle(graph.costs, self.wanted_width)
        self.bracket, orders = settled.bracket, None
        if needs_policy:
            reviews, since = np.divmod(graph.periods, rules.review_period)
            states = np.column_stack([graph.states, reviews])
            orders = StateTable(states[since == 0], operator.best_orders(settled)[since == 0])
        return Optimum(self.bracket, len(graph.states), settled.sweeps, orders)
