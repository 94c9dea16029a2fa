"""The optimum of perishables with a fixed lead time, over all states with no entry above a limit.

The operator goes once round the cycle, backwards, with a stage of `box_kernel` for each period.
With no lead time the order is on the shelf at once. A period then has two stages: the kernel's, for
each shelf with its order, and the choice among the orders.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from lostsales.exact.extended import box_kernel
from lostsales.exact.extended.box_kernel import TOGETHER, Slabs, Stage, Update, least_columns
from lostsales.exact.extended.box_tables import period_tables
from lostsales.exact.iteration.iterate import Operator, in_parts
from lostsales.exact.iteration.size import Size, typical_sweeps
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.model.extended import ExtendedModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats, Ints
from lostsales.support.lanes import WIDTH

_TERM_SECONDS, _STATE_SECONDS = 2.2e-9, 1e-9
_LEAST_SECONDS = 7e-5  # a stage's overhead. With less, an iteration would ask for repeated sweeps
_TIE = 1e-13


def suits_a_box(model: ExtendedModel) -> bool:
    """Whether the kernel has this model's period built in."""
    is_the_model = type(model) is ExtendedModel and not model.lead_time_chances
    return is_the_model and (model.shelf_life or 0) >= 2


def box_size(model: ExtendedModel, side: int) -> Size:
    """Estimate the work and memory of a box, with enough memory to find the policy too."""
    life, rules = model.shelf_life or 0, model.rules
    if (life + model.lead_time) * math.log10(side) > 100:
        return Size(1e100, 1e100, 1e100, 1e100)
    states = float(side) ** model.width
    worked = states * (side if model.lead_time == 0 else 1)
    stock = (life - 1) * side / 2  # that outlives a period, on average
    if model.freshest == 1:
        terms = side * stock
    else:
        terms = math.ceil(2 * side / WIDTH) * (stock + side / 4) * (1 + stock / 2 * model.is_mixed)
    groups = math.ceil(side / rules.pack / TOGETHER) if model.lead_time else 1
    groups = groups * model.reviews + model.periods - model.reviews
    sweep = worked * (groups * terms / side**2 * _TERM_SECONDS + model.periods * _STATE_SECONDS)
    sweep += model.periods * _LEAST_SECONDS
    tables = 40 * len(model.demand.parts) * life * side**2 * (life if model.is_mixed else 1)
    memory = states * (26 + 8 * (model.periods > 1) + model.reviews) + 8 * (worked - states)
    return Size(states, memory + tables, sweep, sweep * typical_sweeps(model))


class BoxTable:
    """The optimal orders within a box.

    `orders[review]` has the order for each state of a box, by its number.
    """

    def __init__(self, side: int, orders: Ints) -> None:
        self.side, self.orders = side, orders

    def look_up(self, states: Ints, reviews: Ints) -> Ints:
        """The order in each state, or -1 for one outside the box."""
        inside = (states < self.side).all(axis=1)
        numbers = states @ self.side ** np.arange(states.shape[1]) * inside
        return np.where(inside, self.orders[reviews, numbers].astype(np.int64), -1)


class BoxBellman(Operator):
    """The Bellman operator on the states whose entries are all below `side`.

    It tries every allowed order up to the model's `maximum_order`.
    """

    def __init__(self, model: ExtendedModel, side: int) -> None:
        assert model.shelf_life
        self._model, self._side, self._life = model, side, model.shelf_life
        self.size, self.seconds = side**model.width, box_size(model, side).sweep_seconds
        self.key = f"box of {side}, orders to {model.maximum_order}"
        self.label = f"optimum ({self.size:,} states)"
        self.lead_time, self.typical_sweeps = model.settling_periods, typical_sweeps(model)
        self.most_stock = self._life * side
        self.slices = side ** (self._life + max(model.lead_time, 1) - 3)
        self._tables = [period_tables(model, part, side) for part in model.demand.parts]
        self._dearest = max(float(tables.costs.max()) for tables in self._tables)
        self._orders = np.array(model.rules.orders_up_to(int(model.maximum_order)))
        self._dearest += float(self._prices(self._orders)[-1])
        self._stages = [self._stage(t, self._orders_in(t)) for t in range(model.periods)]
        self._spare = np.zeros(self.size + 2 * PAD if model.periods > 1 else 0)
        self._with_orders = np.zeros(self.size * side + 2 * PAD if model.lead_time == 0 else 0)

    def _orders_in(self, period: int) -> Ints:
        return self._orders[: 1 if period % self._model.rules.review_period else None]

    def _prices(self, orders: Any) -> Any:
        return self._model.purchase * orders + self._model.rules.order_cost * (orders > 0)

    def _stage(self, period: int, orders: Ints) -> Stage:
        """Describe one period to the kernel, leaving the next period's values empty.

        With no lead time the kernel makes no choice, and so gets the order 0 alone.
        """
        model = self._model
        orders = orders if model.lead_time else np.zeros(1, np.int64)
        orders = np.append(orders, np.full(-len(orders) % TOGETHER, orders[-1]))
        weight = model.weights[period] / model.periods
        staying = 1 - model.emptying if period == model.periods - 1 else 1.0
        starts = orders * (self.size // self._side)
        return Stage(np.empty(0), starts, weight * self._prices(orders), weight, staying, 0.0)

    def sweeper(
        self, resources: Resources, stack: ExitStack
    ) -> Callable[[Step], tuple[float, float]]:
        self._in_parts = in_parts(self.slices, self.seconds / len(self._stages), resources, stack)
        return self._sweep

    def _sweep(self, step: Step) -> tuple[float, float]:
        following = step.values
        for period in range(len(self._stages) - 1, 0, -1):
            found = self._spare if period % 2 else step.updated
            self._work_out(period, following, Update(step.values, found, 1.0, 0.0))
            following = found
        return self._work_out(0, following, Update(*step.plain[:4]))

    def _work_out(
        self, period: int, following: Floats, update: Update, orders: Ints | None = None
    ) -> tuple[float, float]:
        """One period, with all of its orders or with these."""
        stage = self._stages[period] if orders is None else self._stage(period, orders)
        if self._model.lead_time:
            return self._run_kernel(period, stage, following, update)
        self._run_kernel(period, stage, following, self._into(self._with_orders))
        found = np.full(self.size, np.inf)
        for order in self._orders_in(period) if orders is None else orders:
            np.minimum(found, self._with_order(stage, order), out=found)
        residuals = found - (old := update.old[PAD:-PAD])
        update.new[PAD:-PAD] = old + update.weight * (residuals - update.shift)
        return float(residuals.min()), float(residuals.max())

    def _with_order(self, stage: Stage, order: int) -> Floats:
        """Return each state's cost with this order, after the kernel, at lead time 0."""
        start = PAD + order * self.size
        return self._with_orders[start : start + self.size] + stage.weight * self._prices(order)

    @staticmethod
    def _into(found: Floats) -> Update:
        found[:] = 0  # so that what is found takes its place without rounding
        return Update(found, found, 1.0, 0.0)

    def _run_kernel(
        self, period: int, stage: Stage, following: Floats, update: Update
    ) -> tuple[float, float]:
        tables, side = self._tables[period % len(self._tables)], self._side
        emptied = (1 - stage.staying) * following[PAD]
        terms = (tables[:], (following, *stage[1:-1], emptied), update[:])

        def run(first: int, last: int) -> tuple[float, float]:
            room = np.zeros(self._life * side, np.int64), np.zeros(side * least_columns(side))
            return box_kernel.sweep((*terms, Slabs(side, self._life, first, last, *room)[:]))

        return self._in_parts(run)

    def magnitude(self, step: Step) -> float:
        # Each expectation adds up to a term for each unit of stock.
        largest = max(float(step.values.max()), -float(step.values.min()))
        return (largest * math.sqrt(self.most_stock) + self._dearest) * len(self._stages)

    def best_orders(self, values: Floats, resources: Resources) -> BoxTable:
        """Each order is tried on its own. Ties go to the smaller one."""
        model, candidate = self._model, np.empty_like(values)
        table = np.zeros((model.reviews, self.size), np.min_scalar_type(self._side))
        tie = _TIE * self.magnitude(Step(values, values, 1.0, 0.0, 1))
        with ExitStack() as stack:
            self.sweeper(resources, stack)
            for period in range(model.periods - 1, -1, -1):
                best, review = np.full_like(values, np.inf), period // model.rules.review_period
                for order in self._orders_in(period):
                    if model.lead_time or order == 0:
                        self._work_out(period, values, self._into(candidate), np.array([order]))
                    else:
                        candidate[PAD:-PAD] = self._with_order(self._stages[period], order)
                    is_better = (candidate + tie < best)[PAD:-PAD]
                    np.copyto(table[review], int(order), where=is_better & (order > 0))
                    np.minimum(best, candidate, out=best)
                values = best
        return BoxTable(self._side, table)
