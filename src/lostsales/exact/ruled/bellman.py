"""The Bellman operator under order rules or a cycle: one period after another, backwards.

Each period uses the identity of `exact.plain.bellman`, by which an expectation costs one
multiply-add. Costs are divided by the cycle's length, so that a residual bounds the cost a period.

**Arrays.** A period's values are flat, with a row for each pipeline, as `space` lays them out.
Periods can have different numbers of states. `following` holds the next period's values, `best`
gets this period's, and `choices` gets its best orders unless it is empty. `at_least[x]` is P(D ≥
x). `expected` is scratch for one row.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.exact.iteration.iterate import Operator
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.exact.ruled.space import RuledSpace, outstanding, size_within
from lostsales.model.classic import ClassicModel
from lostsales.model.monitor import Monitor
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel
from lostsales.support.pointers import view

_TIE = 1e-13
_PART_SECONDS = 0.05  # the most between two chances to interrupt


class _Transition(NamedTuple):
    """How one period's states lead to the next one's.

    A *block* is the orders that are on their way in both. It has a row of this period for each
    amount that may arrive next, from `writes[block]` on. It has a row of the next period for each
    order that may be placed now, at `reads[first_read[block] + j]`.
    """

    rooms: Ints
    writes: Ints
    first_read: Ints
    reads: Ints
    arrivals: Ints  # the amounts that may arrive next
    orders: Ints  # the amounts that may be ordered
    order_cost: float


@inlined
def _keep_least(best: Floats, choices: Ints, at: int, found: Floats, order: int) -> None:
    """Lower best[at:] to `found`. In any `choices`, note where the order is better."""
    if len(choices) == 0:
        for k in range(len(found)):
            state = np.uint64(at + k)
            best[state] = min(best[state], found[k])
        return
    for k in range(len(found)):
        if found[k] + _TIE * abs(found[k]) < best[at + k]:
            best[at + k], choices[at + k] = found[k], order


@kernel
def _step_back(
    period: _Transition,
    blocks: tuple[int, int],
    at_least: Floats,
    following: Floats,
    found: tuple[Floats, Ints],
    expected: Floats,
) -> None:
    """Lower `best` to the cost of ordering plus the expected next value, under each order.

    `found` is `best` and any `choices`, and `expected` is scratch.
    """
    (best, choices), arrivals, order_cost = found, period.arrivals, period.order_cost
    for block in range(*blocks):
        room = period.rooms[block]
        for read in range(period.first_read[block], period.first_read[block + 1]):
            order = period.orders[read - period.first_read[block]]
            row, end = period.reads[read], room - order + 1
            for total in range(end):
                expected[total] = following[row + total] + (order_cost if order else 0.0)
            # expected[y] is for y units in all, of which `arrival` come after the demand.
            kind, write = 0, period.writes[block]
            while kind + 1 < len(arrivals) and arrivals[kind + 1] < end:
                write += room - arrivals[kind] + 1
                kind += 1
            for arrival in range(end - 1, -1, -1):
                slope = following[row + min(arrival + 1, end - 1)] - following[row + arrival]
                for on_hand in range(1, end - arrival):
                    expected[np.uint64(arrival + on_hand)] -= at_least[np.uint64(on_hand)] * slope
                if arrival == arrivals[kind]:
                    _keep_least(best, choices, write, view(expected, arrival, end - arrival), order)
                    kind -= 1
                    write -= room - arrivals[kind] + 1


@kernel
def _order_next_arrival(
    orders: Ints, order_cost: float, by_arrival: Floats, best: Floats, choices: Ints
) -> None:
    """Choose each state's order at lead time 1.

    With τ = 1 the order is itself the next arrival, so the minimum runs over those rows.
    """
    row = 0
    for order in orders:
        end = len(best) - order
        found = by_arrival[row : row + end] + (order_cost if order else 0.0)
        _keep_least(best, choices, 0, found, order)
        row += end


@kernel
def _order_at_once(
    orders: Ints, order_cost: float, by_stock: Floats, best: Floats, choices: Ints
) -> None:
    """Choose each state's order at lead time 0.

    With τ = 0 the order is on the shelf before the demand.
    """
    paid = by_stock + order_cost
    for order in orders:
        _keep_least(best, choices, 0, (paid if order else by_stock)[order : len(best)], order)


@kernel
def _add_to_rows(values: Floats, starts: Ints, cost: Floats) -> None:
    for row in range(len(starts) - 1):
        for on_hand in range(starts[row + 1] - starts[row]):
            values[np.uint64(starts[row] + on_hand)] += cost[np.uint64(on_hand)]


class CycleBellman(Operator):
    """The operator of `model`, with the position kept within the limit of `space`."""

    def __init__(self, model: ClassicModel, space: RuledSpace, monitor: Monitor) -> None:
        self._model, self._space, self._monitor = model, space, monitor
        self.size = int(space.pipelines[outstanding(model, 0)].starts[-1])
        self.key = f"optimal under rules {space.limit}"
        self.label = f"optimum at lead time {model.lead_time} ({self.size:,} states)"
        self.lead_time, self.most_stock = model.lead_time // model.periods, space.limit
        self.seconds = size_within(model, space.limit).sweep_seconds
        self.typical_sweeps = typical_sweeps(model)
        tables = model.tables(space.limit)
        costs = model.holding * tables.surplus + model.penalty * tables.shortage
        self._costs, self._at_least = costs[:, : space.limit + 1] / model.periods, tables.at_least
        self._order_cost = model.rules.order_cost / model.periods
        self._periods = [self._describe(t) for t in range(model.rules.review_period)]

    def _describe(self, period: int) -> _Transition:
        model, space, nothing = self._model, self._space, np.zeros(1, np.int64)
        review, lead_time = model.rules.review_period, model.lead_time
        now, then = (outstanding(model, t) for t in (period, period + 1))
        joins = period == 0 and lead_time > 1  # a new order joins the pipeline
        arrives = lead_time > 0 and (period + 1 - lead_time) % review == 0
        blocks, here = space.pipelines[then - joins], space.pipelines[now]
        first_read, longer = np.arange(len(blocks.rooms) + 1), np.arange(len(blocks.rooms))
        if joins:
            first_read, longer = space.extensions[then - 1]
        split = arrives and now > 0
        return _Transition(
            rooms=blocks.rooms,
            writes=here.starts[:-1][here.oldest_is_zero] if split else here.starts[:-1],
            first_read=first_read,
            reads=space.pipelines[then].starts[longer],
            arrivals=space.amounts if arrives else nothing,
            orders=space.amounts if joins else nothing,
            order_cost=self._order_cost,
        )

    def _before(self, period: int, following: Floats, choose: bool) -> tuple[Floats, Ints]:
        """A period's values from the next one's, and if wanted its best orders."""
        model, space = self._model, self._space
        shape, part = self._periods[period % len(self._periods)], period % len(self._costs)
        starts = space.pipelines[outstanding(model, period)].starts
        reviewed = period % len(self._periods) == 0
        best = np.full(starts[-1], np.inf)
        choices = np.zeros(len(best) * (choose and reviewed), np.int32)
        if not reviewed or model.lead_time > 1:
            self._expect(shape, part, following, best, choices)
        else:
            rows = space.limit + 1 - shape.arrivals
            expected = np.full(rows.sum(), np.inf)
            self._expect(shape, part, following, expected, choices[:0])
            if model.lead_time == 0:
                expected += self._costs[part]
                _order_at_once(space.amounts, self._order_cost, expected, best, choices)
                return best, choices
            _order_next_arrival(space.amounts, self._order_cost, expected, best, choices)
        _add_to_rows(best, starts, self._costs[part])
        return best, choices

    def _expect(
        self, shape: _Transition, part: int, following: Floats, best: Floats, choices: Ints
    ) -> None:
        blocks, scratch = len(shape.rooms), np.empty(shape.rooms[0] + 1)
        each = int(blocks * _PART_SECONDS * self._model.periods / self.seconds) + 1
        for first in range(0, blocks, each):
            self._monitor.pulse()
            span, chances = (first, min(first + each, blocks)), self._at_least[part]
            _step_back(shape, span, chances, following, (best, choices), scratch)

    def best_orders(self, values: Floats) -> list[Ints]:
        """Return each review's order in each state. Ties go to the smaller order."""
        values, choices = values[PAD:-PAD], []
        for period in reversed(range(self._model.periods)):
            values, orders = self._before(period, values, choose=True)
            choices.append(orders)
        return choices[::-1][:: len(self._periods)]

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        values, updated, shift = step.values, step.updated, step.shift
        for _repeat in range(step.repeats):
            earlier = start = values[PAD:-PAD]
            for period in reversed(range(self._model.periods)):
                earlier, _ = self._before(period, earlier, choose=False)
            residual = earlier - start
            low, high = float(residual.min()), float(residual.max())
            updated[PAD:-PAD] = start + step.weight * (residual - shift)
            values, updated, shift = updated, values, low
        return low, high

    def magnitude(self, step: Step) -> float:
        # An expectation is a running sum along a row, and a cycle takes one in each period.
        largest = np.abs(step.values).max() + self._costs.max() + self._order_cost
        return float(largest * self._model.periods * math.sqrt(self._space.limit + 1))
