"""The optimum within given limits, by the quicker of the box's kernel and a list of states."""

import math
from dataclasses import replace

import numpy as np

from lostsales.exact.extended.box import BoxBellman, BoxTable, box_size, suits_a_box
from lostsales.exact.extended.limits import Limits
from lostsales.exact.extended.listed import listed_size
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import iterate, require_fit
from lostsales.exact.listed.chain import policy_chain
from lostsales.exact.listed.solver import ListedSolver
from lostsales.exact.optimum import Optimum
from lostsales.exact.state_table import StateTable
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints

# Old stock swells the position, so a guessed limit on it usually takes several larger solves.
_RISK = 100


class LimitedProblem:
    """A model within limits. It covers the states that are reached from empty, and any `starts`.

    Attributes:
        limits: As given, but a box needs no limit on the position.
        size: That of the quicker method.
    """

    def __init__(self, model: ExtendedModel, limits: Limits, starts: Ints | None = None) -> None:
        self.limits, self.size = limits, listed_size(model, limits)
        self._starts, self._side = starts, 0
        if suits_a_box(model) and math.isfinite(limits.order):
            side = 1 + int(max(limits.order, 0 if starts is None else starts[:, :-1].max()))
            may_bind = limits.position < (model.width + 1) * limits.order
            if (size := box_size(model, side)).seconds < self.size.seconds * _RISK**may_bind:
                self.limits, self.size, self._side = Limits(limits.order, math.inf), size, side
        self._model = replace(model, maximum_order=limits.order, maximum_position=limits.position)

    def solve(self, tolerance: float | None, resources: Resources, needs_policy: bool) -> Optimum:
        """Find the optimum within the limits. Its policy is a `LimitedOrders`."""
        model, size = self._model, self.size
        require_fit("the optimal policy", size.states, size.memory, size.seconds, resources)
        if not self._side:
            optimum = ListedSolver(model, tolerance, resources, self._starts).solve(needs_policy)
            table = optimum.orders
            assert table is None or isinstance(table, StateTable)
            return replace(optimum, orders=table and LimitedOrders(model, self.limits, table))

        def wanted_width(bracket: Bracket) -> float:
            return tolerance or model.default_tolerance(bracket.lower)

        operator, orders = BoxBellman(model, self._side), None
        outcome = iterate(operator, wanted_width, resources, Bracket(0.0, math.inf), needs_policy)
        if needs_policy:
            assert outcome.values is not None
            box = operator.best_orders(outcome.values.entries, resources)
            orders = LimitedOrders(model, self.limits, box)
        return Optimum(outcome.bracket, operator.size, outcome.sweeps, orders)


class LimitedOrders:
    """The optimal orders within limits. A state that the table lacks gets a solve of its own."""

    def __init__(self, model: ExtendedModel, limits: Limits, table: BoxTable | StateTable) -> None:
        self._model, self.limits, self.table = model, limits, table
        self._further: BoxTable | StateTable | None = None

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        orders = self.table.look_up(states, reviews)
        if not self._model.perishes:
            orders[states.sum(axis=1) >= self.limits.position] = 0
        if self._further and (unknown := orders < 0).any():
            orders[unknown] = self._further.look_up(states[unknown], reviews[unknown])
        if (unknown := orders < 0).any():
            self._further = self._solved_from(states[unknown], reviews[unknown])
            orders[unknown] = self._further.look_up(states[unknown], reviews[unknown])
        return orders

    def _solved_from(self, states: Ints, reviews: Ints) -> BoxTable | StateTable:
        model, (order, position) = self._model, self.limits
        if model.perishes:  # however much old stock there is, fresh stock may be needed
            position = max(position, int(states.sum(axis=1).max()) + order)
        starts = np.column_stack([states, reviews * model.rules.review_period])
        problem = LimitedProblem(model, Limits(order, position), starts)
        orders = problem.solve(None, Resources(), needs_policy=True).orders
        assert isinstance(orders, LimitedOrders)
        return orders.table

    def used(self, resources: Resources) -> Limits:
        """The largest order, and the largest position after one, in the states that matter."""
        if isinstance(self.table, BoxTable):
            return Limits(int(self.table.orders.max()), 0)
        chain = policy_chain(self._model, OrderFunction(self.table, 0.0), resources)
        return Limits(int(chain.orders.max()), int((chain.states.sum(axis=1) + chain.orders).max()))
