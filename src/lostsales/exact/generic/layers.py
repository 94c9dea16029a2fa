"""The layers of a model: the states that it reaches from empty, found breadth first."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from weakref import proxy

import numpy as np

from lostsales.exact.generic.size import Load, require_room
from lostsales.exact.generic.states import Coding, StateSet
from lostsales.exact.generic.walk import ALL, EXPLORE, KEPT, Errand, LayerMove, Scratch, walk
from lostsales.model.monitor import Progress
from lostsales.model.order_function import OrderFunction
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints
from lostsales.support.errors import TooLargeError

_MOST_OUTCOMES, _MOST_CHOICES = 2**24, 2**31 - 1  # in one stage
_PART_SECONDS, _THREADED_SECONDS = 0.02, 1e-3  # the most for one call of the kernel, and the least
_BITMAP_SHARE = 0.25  # of the memory, for all layers
_ROWS_AT_ONCE = 1 << 15


class Layer:
    """The states before one stage of one period, with each one's tail and choice.

    Attributes:
        following: The next layer. After the cycle's last, that is the first. The reference is weak,
            so that the circle is freed at once.
        decided: The decisions that are made here. A policy makes all of a turn's at its start.
        load: The work of the states that have been explored.
    """

    following: "Layer"

    def __init__(
        self, model: OwnModel, period: int, stage: int, has_policy: bool, most_bitmap: float
    ) -> None:
        self.model, self.period, self.stage, own = model, period, stage, model.period
        names, turn = [*own.entries, *own.remembered(stage, has_policy)], own.stages[stage].turn
        self.states = StateSet(
            Coding.of(own.places(names), [own.facts[name] for name in names]), most_bitmap
        )
        decided = (
            own.decided_in(turn) * own.starts_a_turn(stage)
            if has_policy
            else own.stages[stage].decisions
        )
        self.decided = list(decided) if period % model.rules.review_period == 0 else []
        self.sizes = [len(own.decisions[name]) for name in self.decided]
        self.most_outcomes = math.prod(len(own.facts[name]) for name in own.stages[stage].events)
        self.tails, self.choices = np.empty(0, np.uint16), np.empty(0, np.int32)
        self.load, self._explored = Load(), 0
        for count, most, what in (
            (self.most_outcomes, _MOST_OUTCOMES, "events can turn out"),
            (math.prod(self.sizes), _MOST_CHOICES, "decisions can be made"),
        ):
            if count > most:
                raise TooLargeError(
                    f"in {own.stages[stage].call.name}, the {what} in {count:.2g} "
                    f"ways, past the limit of {most:.2g}; give them stages of their own"
                )

    def lead_to(self, following: "Layer") -> None:
        """Say which layer is next."""
        own, coding, self.following = self.model.period, following.states.coding, proxy(following)
        events, width = own.stages[self.stage].events, len(own.entries)
        drawn = np.array([list(own.events).index(name) for name in events], np.uint32)
        decided = np.array(own.places(self.decided), np.uint32)
        self._move = LayerMove(
            self.stage,
            self.period % own.parts,
            decided,
            drawn[:-1],
            int(drawn[-1]),
            width,
            self.states.coding,
            coding,
        )
        last_stride = coding.strides[coding.places == own.places(events[-1:])].sum()
        origin = -coding.lows @ coding.strides
        self._coding = np.array([origin, last_stride, *coding.strides[:width], origin])

    def walk(self, errand: Errand, first: int, last: int) -> tuple[int, float, float, Ints]:
        """Run the kernel on some states. Return what it does, and its tally."""
        following, outcomes = (
            self.following.states.arrays,
            len(self.model.period.facts[self.model.period.stages[self.stage].events[-1]]),
        )
        layer = (self.states.arrays.keys, self.tails, self.choices)
        with self.model.facts() as facts:
            wholes = (
                facts.copy(),
                facts.copy(),
                facts.copy(),
                np.zeros(layer[0].shape[1], np.int64),
                self._coding.copy(),
                np.zeros(4, np.int64),
            )
            next_keys = np.empty(outcomes * following.keys.shape[1], np.int64)
            work = Scratch(
                facts,
                *wholes,
                next_keys,
                np.empty(outcomes),
                np.empty(len(errand.prices)),
                np.empty(5),
            )
            errand = errand._replace(first=first, last=last)
            program = self.model.runnable.program
            stop, low, high = walk(program, self._move, layer, following, errand, work)
        return stop, low, high, work.tally

    @property
    def waiting(self) -> int:
        """How many states have been found, but not yet explored."""
        return len(self.states) - self._explored

    def explore(
        self,
        policy: OrderFunction | None,
        pool: ThreadPoolExecutor,
        threads: int,
        check: Callable[[], None],
    ) -> None:
        """Explore all states that are waiting now. `check` is called before memory is taken."""
        first, last, following = self._explored, len(self.states), self.following.states
        if self.states.is_dense:  # in order, they read memory in order
            self.states.arrays.keys[first:last, 0].sort()
        self.tails = _with_room(self.tails, last)
        if policy and self.decided:
            self.choices = _with_room(self.choices, last)
            orders = policy.orders(
                self.shown(first, last),
                np.full(last - first, self.period // self.model.rules.review_period),
            )
            columns = [self.model.decision_names.index(name) for name in self.decided]
            self.choices[first:last] = orders.reshape(last - first, -1)[:, columns] @ np.cumprod(
                [1, *self.sizes[:-1]]
            )
        errand = Errand(
            EXPLORE,
            KEPT if policy else ALL,
            self.model.prices,
            reserve=self.most_outcomes * threads,
        )
        while self._explored < last:
            check()
            if following.room < 2 * errand.reserve:
                following.grow(2 * errand.reserve)
            guess = self.most_outcomes * (1 if policy else math.prod(self.sizes)) * 2e-9
            each = self.load.exploring_seconds / self._explored if self._explored else guess
            left = last - self._explored
            parts = (
                threads if following.is_dense and left * each > _THREADED_SECONDS * threads else 1
            )
            edges = (
                self._explored
                + np.arange(parts + 1) * min(math.ceil(_PART_SECONDS / each) * parts, left) // parts
            ).tolist()
            done = (pool.map if parts > 1 else map)(partial(self.walk, errand), edges, edges[1:])
            for end, (stop, _, _, tally) in zip(edges[1:], list(done), strict=True):
                self.load, self._explored = (
                    self.load.plus(tally, self.model.runnable.allocates, following.is_dense),
                    stop,
                )
                if stop < end:  # the later parts are done again, once there is room
                    following.grow(2 * errand.reserve)
                    break

    def close(self, has_policy: bool) -> None:
        """Put the tails and choices in the order of the states' final numbers."""
        size = len(self.states)
        found = self.states.arrays.keys[:size].copy()
        self.states.close()
        tails, choices = np.empty(size, np.uint16), np.zeros(size * bool(self.decided), np.int32)
        for first in range(0, size, _ROWS_AT_ONCE):
            rows = slice(first, min(first + _ROWS_AT_ONCE, size))
            tails[numbers := self.states.numbers(found[rows])] = self.tails[rows]
            if has_policy and self.decided:
                choices[numbers] = self.choices[rows]
        self.tails, self.choices = tails, choices

    def facts(self, rows: slice | Ints) -> Ints:
        """A row of all facts for each of these states. Those that it lacks are 0."""
        keys = self.states.arrays.keys[rows]
        facts = np.zeros((len(keys), len(self.model.period.facts)), np.int64)
        facts[:, self.states.coding.places] = self.states.coding.facts_of(keys)
        return facts

    def shown(self, first: int, last: int) -> Ints:
        """Some states of a turn's first layer, as a policy sees them."""
        own = self.model.period
        shown = self.facts(slice(first, last))[:, own.places([*own.entries, *own.seen])]
        return (
            np.insert(shown, shown.shape[1], own.stages[self.stage].turn, axis=1)
            if own.turns > 1
            else shown
        )

    def decisions(self, numbers: Ints | slice) -> Ints:
        """The values of `decided` that these states have chosen, in a row for each."""
        return self.choices[numbers, None] // np.cumprod([1, *self.sizes[:-1]]) % self.sizes


def _with_room(values: Any, size: int) -> Any:
    if size <= len(values):
        return values
    longer = np.empty(max(size, 2 * len(values)), values.dtype)
    longer[: len(values)] = values
    return longer


def reachable_layers(
    model: OwnModel, policy: OrderFunction | None, resources: Resources
) -> list[Layer]:
    """Find the states that a policy reaches, or with None, that any decisions do.

    Raises TooLargeError as soon as it is plain that a solve on them will not fit.
    """
    stages, has_policy = range(len(model.period.stages)), policy is not None
    most_bitmap = _BITMAP_SHARE * resources.memory / (model.periods * len(stages))
    layers = [
        Layer(model, period, stage, has_policy, most_bitmap)
        for period in range(model.periods)
        for stage in stages
    ]
    for layer, following in zip(layers, [*layers[1:], layers[0]], strict=True):
        layer.lead_to(following)
    start = layers[0].states
    start.start_with(start.coding.keys_of(np.zeros((1, len(model.period.facts)), np.int64)))
    rounds = visits = 0

    def check() -> None:
        nonlocal visits
        resources.monitor.pulse()
        if (visits := visits + 1) % math.ceil(len(layers) / 16) == 0:  # which looks at every layer
            loads = [(one.states, one.load, len(one.states) - one.waiting) for one in layers]
            require_room(model, loads, policy, visits, resources)

    with ThreadPoolExecutor(resources.threads) as pool:
        while start_again := [layer for layer in layers if layer.waiting]:
            for layer in layers[layers.index(start_again[0]) :]:
                if layer.waiting:
                    layer.explore(policy, pool, resources.threads, check)
            resources.monitor.report(
                Progress("listing the states", rounds := rounds + 1, 0.0, math.inf, None)
            )
        for layer in layers:
            layer.close(has_policy)
    return layers
