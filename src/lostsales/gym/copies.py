"""Copies of a system that advance together, on the simulator's kernel."""

from typing import Any, NamedTuple

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.definition import Counts
from lostsales.model.states import observations
from lostsales.model.system import AnySystem, OwnSystem
from lostsales.simulation.kernel import Runs, Sampler, one_period
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError

_RAREST = 1e16  # the odds against a demand that no 53-bit draw reaches
_LONGEST_TAIL = 1 << 18  # past the usual stock. A greater demand counts at the mean of all such
_WARM_UP_LEAD_TIMES = 3


class Played(NamedTuple):
    """What happened to each copy, in the user's units."""

    cost: Floats
    order: Floats
    demand: Floats
    lost: Floats
    wasted: Floats
    named: dict[str, Floats] = {}  # noqa: RUF012  (a user's own counts)


def _largest_drawn(model: CheckedModel) -> int:
    """Return the demand at which the sampler's table ends.

    That is past every draw, unless the tail is too long for a table.
    """
    parts = model.demand.parts
    longest = int(max(part.mean for part in parts)) + _LONGEST_TAIL // len(parts)
    reach = 64
    while reach < longest and not all(part.covers(reach, _RAREST) for part in parts):
        reach *= 2
    return min(reach, longest)


class Copies:
    """Copies of one system that move in step, for the environments.

    `states` has a row for each copy, in the model's units. All are in the same `period`.
    """

    def __init__(self, system: AnySystem, count: int) -> None:
        self._system, model = system, system.model
        self.states = np.zeros((count, model.width), np.int64)
        self.streams = np.zeros(count, np.uint64)
        self.period = 0
        tables = model.tables(most := _largest_drawn(model))
        self._sampler, self._runway = Sampler.of(model, most), np.empty(model.width + 1, np.int64)
        self._beyond_the_table = tables.shortage[:, -1] / np.maximum(tables.at_least[:, -1], 1e-300)

    def seed(self, seeds: list[int | None]) -> None:
        """Give each copy its own demands. None keeps those that it has."""
        for copy, seed in enumerate(seeds):
            if seed is not None:
                self.streams[copy] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]

    def start(self, states: Ints | None) -> None:
        """Go to period 0, in these states or else in typical ones."""
        self.states[:], self.period = 0 if states is None else states, 0
        if states is None:
            self._warm_up()

    def _warm_up(self) -> None:
        """Run any fair policy that the model knows, since an empty system loses much demand."""
        model = self._system.model
        if model.typical_orders(self.states) is not None:
            periods = _WARM_UP_LEAD_TIMES * (model.lead_time + model.rules.review_period)
            self.period = -periods % model.periods
            for _ in range(periods):
                self.advance(np.asarray(model.typical_orders(self.states)))

    def observe(self) -> Any:
        """One observation for each copy."""
        return observations(self._system, self.states * self._system.unit, self.period)

    def advance(self, orders: Ints) -> Played:
        """Place these orders if this period has a review, and meet its demand."""
        model, unit = self._system.model, self._system.unit
        part, weight = self.period % len(self._beyond_the_table), model.weights[self.period]
        orders = orders * (self.period % model.rules.review_period == 0)
        runs = Runs(self.states, self.streams, np.empty((5, len(orders))))
        one_period(model.dynamics, self._sampler, self.period, orders, runs, self._runway)
        self.period = (self.period + 1) % model.periods
        lost, held, wasted, bought, drawn = runs.totals
        further = (drawn == self._sampler.cdfs.shape[1] - 1) * self._beyond_the_table[part]
        lost += further
        costs = weight * model.cost(Counts(lost, held, wasted, bought), orders > 0)
        amounts = (orders.astype(float), drawn + further, lost, wasted)
        return Played(costs, *(amount * unit for amount in amounts))


class OwnCopies(Copies):
    """Copies of a user's model. They move one turn at a time, and all are in the same one."""

    def __init__(self, system: OwnSystem, count: int) -> None:
        self._system, self._model, self.period = system, system.model, 0
        self.states = np.zeros((count, system.model.width), np.int64)
        self.streams = np.zeros(count, np.uint64)

    def start(self, states: Ints | None) -> None:
        if states is not None and self._model.period.turns > 1 and states[:, -1].any():
            raise InputError("a state to start in is of a later turn; give one whose turn is 0")
        super().start(states)

    def advance(self, orders: Ints) -> Played:
        model = self._model
        turns, decisions = model.period.turns, np.array(orders, np.int64, order="C")
        turn = self.period * turns + (self.states[0, -1] if turns > 1 else 0)
        counts = model.play((turn, turn + 1), self.states, self.streams, decisions)
        amounts = dict(zip(model.count_names, counts.T / model.weights[self.period], strict=True))
        self.period = (turn + 1) // turns % model.periods
        demand = (
            amounts["demand"]
            if "demand" in model.period.events
            else amounts["sold"] + amounts["lost"]
        )
        named = {name: amounts[name] for name in model.named_prices}
        return Played(
            counts @ model.prices,
            decisions.astype(float),
            demand,
            amounts["lost"],
            amounts["wasted"],
            named,
        )


def copies_of(system: AnySystem, count: int) -> Copies:
    """Make so many copies of any system."""
    return OwnCopies(system, count) if isinstance(system, OwnSystem) else Copies(system, count)
