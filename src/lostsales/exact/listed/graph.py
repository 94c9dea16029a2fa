"""The states that a built-in model reaches from empty, found breadth first with its `step`.

Each state has one or more *choices*, each an order. Each choice has its expected counts, and
*links* to the states that can follow, with their chances. A policy's graph has one choice a state,
and the optimum's has every order that is allowed. Under a cycle or a review period, a state ends
with its period. Under discounting the counts are weighted, and a cycle's last period has a link to
the empty state.

**Arrays.** `states` is states × entries. `owners`, `orders` and `last_demands` have an entry for
each choice, and `counts` is 4 × choices. The demand's tables are parts of the cycle × demand.
`Links` says how the links are stored.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lostsales.demand.discrete import MAX_TABLE
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.model.checked import CheckedModel
from lostsales.model.compiled import play
from lostsales.model.definition import Counts
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import TooLargeError
from lostsales.support.jit import inlined, lean_kernel
from lostsales.support.pointers import row, view
from lostsales.support.row_index import slot_of, slots_for

_BATCH_STATES, _BATCH_OUTCOMES = 4096, 1 << 18
_MOST_STATES = 1 << 29
_REMEMBERED = 1 << 12  # rows of chances
_LEAST_ROOM = 2**13  # states, so that a small chain's arrays are made once or twice
PLAY_SECONDS, LINK_SECONDS = 3e-8, 2e-9  # the nominal work to find a link, and to sweep it once


def graph_memory(model: CheckedModel, states: float, choices: float, links: float) -> float:
    """Estimate the bytes that a graph of this size takes, apart from its links' chances."""
    return states * (24 * model.settling_periods + 64) + 160 * choices + 8 * links


class Choosing(NamedTuple):
    """Which orders a graph has.

    Attributes:
        choose: From states, and their reviews, to each choice's row among them and its order.
        most: The most choices in a state.
        seconds: The nominal work of choosing in one state.
        too_large: The error for a graph past the limits, with a place for its count of states.
    """

    choose: Callable[[Ints, Ints], tuple[Ints, Ints]]
    most: int
    seconds: float
    too_large: str


class Links(NamedTuple):
    """Choice c has lengths[c] links, which follow those of choice c - 1 in `targets`.

    Their chances start at chances[rows[c]]. Many choices share one such row.
    """

    lengths: Ints
    targets: Ints
    rows: Ints
    chances: Floats


class _Choices(NamedTuple):
    """Some choices to follow up. `counts`, of shape (4, choices), gets their expected counts."""

    owners: Ints
    orders: Ints
    last_demands: Ints
    counts: Floats
    cases: Ints  # by demand
    periods: int
    emptying: float


class _Found(NamedTuple):
    """The first `size` rows of `states`, their hash table, and room to work in."""

    states: Ints
    size: int
    slots: Ints
    linked: int  # the number of the batch's first link. They count from 1
    linked_at: Ints  # by state: the last of all links that leads to it
    runway: Ints
    remembered: Ints  # by a hash of a row of chances: where such a row may start


@inlined
def _shared_row(chances: Floats, start: int, length: int, remembered: Ints) -> int:
    """Where an earlier row starts that equals chances[start : start + length], or else `start`."""
    key = np.uint64(length + np.int64(chances[start] * 2.0**50)) % np.uint64(_REMEMBERED)
    earlier = remembered[key]
    same = earlier <= start - length
    for link in range(length if same else 0):
        same &= chances[np.uint64(earlier + link)] == chances[np.uint64(start + link)]
    if not same:
        remembered[key] = start
    return earlier if same else start


@lean_kernel
def _follow(
    dynamics: Any, choices: _Choices, demand: tuple[Floats, ...], found: _Found, links: Links
) -> tuple[int, int, int]:
    """Play every outcome of each choice. Return how many states, links and chances there are."""
    owners, orders, last_demands, expected, cases, periods, emptying = choices
    states, size, slots, earlier, linked_at, runway, remembered = found
    lengths, targets, rows, chances = links
    pmfs, at_least, shortage = demand
    entries, linked, stored = states.shape[1], 0, 0
    width = entries - (periods > 1)
    for choice in range(len(orders)):
        state, first = row(states, owners[choice]), linked
        period = state[width] if periods > 1 else 0
        part, last = period % len(pmfs), last_demands[choice]
        pmf = row(pmfs, part)
        # The last demand stands for all greater ones, whose further units are lost.
        lost, held, wasted, bought = shortage[part, last], 0.0, 0.0, 0.0
        for wanted in range(last + 1):
            of_demand = pmf[wanted] if wanted < last else at_least[part, last]
            for case in range(cases[wanted] if of_demand > 0 else 0):
                for place in range(width):
                    runway[place] = state[place]
                chance, counts = play(
                    dynamics, view(runway, 0, width), orders[choice], wanted, case
                )
                if chance == 0:
                    continue
                chance *= of_demand
                lost, held = lost + chance * counts.lost, held + chance * counts.held
                wasted, bought = wasted + chance * counts.wasted, bought + chance * counts.bought
                runway[width + 1] = period + 1 if period + 1 < periods else 0
                slot = slot_of(slots, states, view(runway, 1, entries))
                if slots[slot] < 0:
                    new = row(states, size)
                    for place in range(entries):
                        new[place] = runway[place + 1]
                    slots[slot], size = size, size + 1
                target = np.uint64(slots[slot])
                link = linked_at[target] - earlier
                if link < first:
                    link, linked_at[target] = linked, earlier + linked
                    targets[np.uint64(link)], linked = target, linked + 1
                    chances[np.uint64(stored + link - first)] = 0
                chances[np.uint64(stored + link - first)] += chance
        if emptying > 0 and period + 1 == periods:
            for link in range(stored, stored + linked - first):
                chances[link] *= 1 - emptying
            targets[linked], chances[stored + linked - first], linked = 0, emptying, linked + 1
        expected[0, choice], expected[1, choice] = lost, held
        expected[2, choice], expected[3, choice] = wasted, bought
        lengths[choice] = linked - first
        rows[choice] = _shared_row(chances, stored, linked - first, remembered)
        stored += (linked - first) * (rows[choice] == stored)
    return size, linked, stored


class StateGraph:
    """The graph of a model's states, with their choices and links.

    Building it raises TooLargeError as soon as it is plain that it will not fit.

    Attributes:
        states: One a row: the empty one, any `starts`, then the rest.
        periods: Each state's period.
        owners, orders, counts: For each choice: its state, its order and its expected counts.
        most_demand: The last demand that any choice tells apart.
        work: How many links count towards the nominal work of a sweep.
    """

    def __init__(
        self,
        model: CheckedModel,
        choosing: Choosing,
        resources: Resources,
        starts: Ints | None = None,
    ) -> None:
        """`starts` are further states to start from, each with its period at its end."""
        self.model, self._choosing, self._resources = model, choosing, resources
        states = np.zeros((1, model.width + (model.periods > 1)), np.int64)
        if starts is not None:
            states = np.unique(np.vstack([states, starts[:, : states.shape[1]]]), axis=0)
        self._found = _Found(
            states=states,
            size=len(states),
            slots=np.empty(0, np.int32),
            linked=1,
            linked_at=np.empty(0, np.int64),
            runway=np.empty(model.width + 2, np.int64),
            remembered=np.zeros(_REMEMBERED, np.int64),
        )
        self._tables, self._sweeps = model.tables(0), typical_sweeps(model)
        self._batches: list[tuple[Any, ...]] = []
        self._done = self._choices = self._outcomes = self._chances = 0
        self.work = self.most_demand = 0
        self._count_cases()
        while self._done < self._found.size:
            resources.monitor.pulse()
            self._follow_a_batch()
        owners, orders, counts, *links = zip(*self._batches, strict=True)
        self.owners, self.orders = np.concatenate(owners), np.concatenate(orders)
        self.links = Links(*map(np.concatenate, links))
        states = self._found.states[: self._done]
        self.states = states[:, : model.width].astype(np.int32)
        self.periods = states[:, -1] * (model.periods > 1)
        self._weights = model.weights[self.periods[self.owners]] if model.emptying else 1.0
        self.counts = Counts(*np.concatenate(counts, axis=1) * self._weights)
        del self._found, self._batches

    def _follow_a_batch(self) -> None:
        model = self.model
        self._require_fit(0)  # before the policy is asked
        states, periods = self._next_batch()
        owners, orders = self._choices_in(states, periods)
        last_demands = model.last_demands(states.take(owners, axis=0), orders)
        demands = int(last_demands.sum()) + len(orders)
        self.most_demand = max(self.most_demand, int(last_demands.max()))
        self.work, self._choices = self.work + demands, self._choices + len(orders)
        if self.most_demand >= len(self._outcomes_up_to):
            self._require_fit(0)  # before so many demands are listed
            self._count_cases()
        outcomes = int(self._outcomes_up_to[last_demands].sum()) + len(orders) * (
            model.discount < 1
        )
        self._outcomes += outcomes
        self._require_fit(outcomes)
        self._make_room(outcomes)
        counts, owners = np.empty((4, len(orders))), owners + self._done
        of_the_model = (self._cases, model.periods, model.emptying)
        choices = _Choices(owners, orders, last_demands, counts, *of_the_model)
        lengths, rows = np.empty_like(owners), np.empty_like(owners)
        links = Links(lengths, np.empty(outcomes, np.int32), rows, np.empty(outcomes))
        # Plain tuples are far quicker to pass to a kernel than named ones.
        demand = (self._tables.pmf, self._tables.at_least, self._tables.shortage)
        size, linked, stored = _follow(model.dynamics, choices[:], demand, self._found[:], links[:])
        targets, chances = links.targets[:linked].copy(), links.chances[:stored].copy()
        self._batches.append(
            (owners, orders, counts, lengths, targets, rows + self._chances, chances)
        )
        self._found = self._found._replace(size=size, linked=self._found.linked + linked)
        self._done += len(states)
        self.work, self._chances = self.work + max(linked - demands, 0), self._chances + stored

    def _count_cases(self) -> None:
        """Count the ways in which the other events can turn out, for each demand.

        Also keep the running total of those counts.
        """
        cases = self.model.cases(np.arange(2 * self.most_demand + 64))
        self._cases, self._outcomes_up_to = cases.clip(max=2**62).astype(np.int64), cases.cumsum()

    def _next_batch(self) -> tuple[Ints, Ints]:
        """Some of the states that wait to be followed up, and their periods."""
        model, found = self.model, self._found
        waiting = found.states[self._done : min(found.size, self._done + _BATCH_STATES)]
        demands = model.last_demands(waiting, 0) + 1
        most = _BATCH_OUTCOMES / (float(self._cases[self.most_demand]) * self._choosing.most)
        batch = waiting[: demands.cumsum().searchsorted(most) + 1]
        return batch[:, : model.width], batch[:, -1] * (model.periods > 1)

    def _choices_in(self, states: Ints, periods: Ints) -> tuple[Ints, Ints]:
        """Return each choice's row among `states`, and its order.

        In a period with no review, the one choice is to order nothing.
        """
        if self.model.rules.review_period == 1:
            return self._choosing.choose(states, periods)
        reviews, since = np.divmod(periods, self.model.rules.review_period)
        due, idle = np.flatnonzero(since == 0), np.flatnonzero(since)
        owners, orders = (
            self._choosing.choose(states[due], reviews[due]) if len(due) else (due, due)
        )
        owners, orders = np.append(due[owners], idle), np.append(orders, 0 * idle)
        by_owner = np.argsort(owners, kind="stable")
        return owners[by_owner], orders[by_owner]

    def _make_room(self, outcomes: int) -> None:
        """Each outcome may lead to a new state."""
        found = self._found
        if found.size + outcomes >= len(found.states):
            room = max(2 * (found.size + outcomes), _LEAST_ROOM)
            states = np.zeros((room, found.states.shape[1]), np.int64)
            states[: found.size] = found.states[: found.size]
            slots, linked_at = slots_for(states, found.size), np.zeros(len(states), np.int64)
            self._found = found._replace(states=states, slots=slots, linked_at=linked_at)
        if self.most_demand >= self._tables.pmf.shape[1]:
            self._tables = self.model.tables(self.most_demand)

    def _require_fit(self, outcomes: int) -> None:
        """Raise TooLargeError unless the graph fits, with a new state for each outcome."""
        model, limits, count = self.model, self._resources, self._found.size
        # States that are found but not yet followed up will need links too.
        links, room = max(self.work, count * (1 + model.demand.mean / 2)), count + outcomes
        further_choices = max(self._choices - count, 0)
        memory = graph_memory(model, room, further_choices, links) + 16 * self._chances
        seconds = count * self._choosing.seconds + links * (
            PLAY_SECONDS + LINK_SECONDS * self._sweeps
        )
        seconds += 1e-4 * len(self._batches) + self._outcomes * model.step_seconds
        if (
            memory > limits.memory
            or seconds > limits.max_seconds
            or self.most_demand >= MAX_TABLE
            or room > _MOST_STATES
        ):
            raise TooLargeError(self._choosing.too_large.format(f"{count:,}"))

    @property
    def held(self) -> Floats:
        """What each choice holds, as often as that counts."""
        if not self.model.stock_counts:
            return self.counts.held
        weights = np.array(self.model.stock_counts)
        return self.counts.held * weights[self.periods[self.owners] % len(weights)]

    @property
    def ordering(self) -> Floats:
        """1 for each choice that orders, as often as that counts."""
        return (self.orders > 0) * self._weights

    @property
    def costs(self) -> Floats:
        """The expected cost of each choice."""
        return self.model.cost(self.counts._replace(held=self.held), self.ordering)

    def transitions(self) -> Any:
        """The sparse matrix of the chances to go from each choice to each state."""
        from scipy import sparse  # slow to import

        lengths, targets, rows, chances = self.links
        edges = np.append(0, np.cumsum(lengths))
        places = np.arange(len(targets)) + np.repeat(rows - edges[:-1], lengths)
        return sparse.csr_array((chances[places], targets, edges), (len(rows), len(self.states)))
