"""The exact long-run cost of a stationary policy, on the states it reaches from empty.

Under a cycle or a review period, a state ends with its period.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lostsales.demand.discrete import MAX_TABLE
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import Operator, iterate
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.exact.plain.sizes import typical_sweeps
from lostsales.model.lattice import Lattice
from lostsales.model.resources import Resources
from lostsales.model.rule import Rule
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import TooLargeError
from lostsales.support.jit import inlined, lean_kernel

_BATCH_LINKS = 1 << 18
_MIX = np.uint64(0x9E3779B97F4A7C15)


@lean_kernel
def _slot(slots: Ints, states: Ints, state: Ints) -> int:
    """Where `state` is in the hash table, or the free slot where it belongs."""
    code = np.uint64(0)
    for amount in state:
        code = (code + np.uint64(amount)) * _MIX
    slot = np.int64(code >> np.uint64(32)) & (len(slots) - 1)
    while slots[slot] >= 0:
        same = True
        for k in range(len(state)):
            same &= states[slots[slot], k] == state[k]
        if same:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@lean_kernel
def _index(slots: Ints, states: Ints, count: int) -> None:
    for number in range(count):
        slots[_slot(slots, states, states[number])] = number


@lean_kernel
def _expand(
    first: int,
    stock: Ints,
    placed: Ints,
    width: int,
    periods: int,
    pmfs: Floats,
    at_leasts: Floats,
    states: Ints,
    count: int,
    slots: Ints,
    links: Ints,
) -> int:
    """Link states `first`, … to their successor under each sale. Return the new state count."""
    link = 0
    for k in range(len(stock)):
        period = states[first + k, width] if periods > 1 else 0
        part = period % len(pmfs)
        for sale in range(stock[k] + 1):
            links[link] = 0
            if (pmfs[part, sale] if sale < stock[k] else at_leasts[part, sale]) > 0:
                following = states[count]
                for place in range(width - 1):
                    following[place] = states[first + k, place + 1]
                following[width - 1] = placed[k]
                following[0] += stock[k] - sale
                if periods > 1:
                    following[width] = (period + 1) % periods
                slot = _slot(slots, states, following)
                if slots[slot] < 0:
                    slots[slot] = count
                    count += 1
                links[link] = slots[slot]
            link += 1
    return count


@inlined
def _expected(
    values: Floats, links: Ints, link: int, stock: int, pmf: Floats, at_least: Floats
) -> float:
    """The expected next value, for the state whose links start at `link`."""
    first, on_hand = np.uint64(link), np.uint64(stock)
    expected = at_least[on_hand] * values[np.uint64(links[first + on_hand])]
    for sale in range(on_hand):
        expected += pmf[sale] * values[np.uint64(links[first + sale])]
    return expected


@lean_kernel
def _sweep(
    visits: Ints,
    edges: Ints,
    stock: Ints,
    starts: Ints,
    links: Ints,
    pmfs: Floats,
    at_leasts: Floats,
    reward: Floats,
    values: Floats,
    updated: Floats,
    weight: float,
    shift: float,
    repeats: int,
) -> tuple[float, float]:
    """Once round the cycle, backwards. visits[edges[t] : edges[t + 1]] are the states of period t.

    Only those of period 0 are iterated; the entries of the others hold work in progress.
    """
    for _ in range(repeats):
        low, high = np.inf, -np.inf
        old, new = values[PAD:], updated[PAD:]
        for period in range(len(edges) - 2, -1, -1):
            pmf, at_least = pmfs[period % len(pmfs)], at_leasts[period % len(pmfs)]
            for visit in visits[edges[period] : edges[period + 1]]:
                state = np.uint64(visit)
                value = reward[state] + _expected(
                    old, links, starts[state], stock[state], pmf, at_least
                )
                if period > 0:
                    old[state] = value
                else:
                    residual = value - old[state]
                    low, high = min(low, residual), max(high, residual)
                    new[state] = old[state] + weight * (residual - shift)
        values, updated, shift = updated, values, low
    return low, high


class ReachableChain(Operator):
    """The Markov chain of a rule, found breadth first.

    Attributes:
        states: One a row, the empty one first. `periods` has each one's period.
        amounts: The order placed in each. `orders` says whether that is above 0.
    """

    key, label = "", "policy cost"  # no key: a rule cannot be recognised again

    def __init__(self, system: Lattice, rule: Rule, resources: Resources) -> None:
        self._system, self._resources = system, resources
        self.lead_time, self.typical_sweeps = system.lead_time, typical_sweeps(system)
        self._explore(rule)
        self.size, self.seconds = len(self._stock), 1e-9 * len(self._links)
        self.most_stock = int(self._stock.max())
        self.tables = system.tables(self.most_stock)
        self._starts = np.cumsum(self._stock + 1) - self._stock - 1
        self._visits = np.argsort(self.periods, kind="stable")
        self._edges = np.append(0, np.cumsum(np.bincount(self.periods)))

    def _explore(self, rule: Rule) -> None:
        system = self._system
        width, has_period = max(system.lead_time, 1), system.periods > 1
        states, slots = np.zeros((1, width + has_period), np.int64), np.empty(0, np.int32)
        found: list[tuple[Ints, Ints, Any]] = []
        done, count, linked, tables = 0, 1, 0, system.tables(0)
        while done < count:
            self._resources.monitor.pulse()
            self._require_fit(rule, count, linked, count, 0, len(found))  # before their orders
            waiting = states[done : min(count, done + 4096)]
            batch = waiting[: np.searchsorted(np.cumsum(waiting[:, 0] + 1), _BATCH_LINKS) + 1]
            orders = self._orders(rule, batch[:, :width], batch[:, -1] * has_period)
            # With no lead time the order is on the shelf at once, and nothing is on its way.
            placed = orders * (system.lead_time > 0)
            stock = batch[:, 0] + orders - placed
            new_links, most = int(stock.sum()) + len(stock), int(stock.max())
            linked += new_links
            self._require_fit(rule, count, linked, count + new_links, most, len(found))
            if count + new_links >= len(states):
                grown = np.zeros((2 * (count + new_links), states.shape[1]), np.int64)
                grown[:count] = states[:count]
                states, slots = grown, np.full(2 << len(grown).bit_length(), -1, np.int32)
                _index(slots, states, count)
            tables = tables if most < tables.pmf.shape[1] else system.tables(most)
            links = np.empty(new_links, np.int32)
            shape, chances = (width, system.periods), (tables.pmf, tables.at_least)
            count = _expand(done, stock, placed, *shape, *chances, states, count, slots, links)
            found.append((stock, links, orders))
            done += len(stock)
        self._stock, self._links, self.amounts = map(np.concatenate, zip(*found, strict=True))
        self.states, self.orders = states[:count, :width].astype(np.int32), self.amounts > 0
        self.periods = states[:count, -1] * has_period

    def _orders(self, rule: Rule, states: Ints, periods: Ints) -> Ints:
        if self._system.rules.review_period == 1:
            return rule.orders(states, periods)
        reviews, since = np.divmod(periods, self._system.rules.review_period)
        orders, due = np.zeros(len(states), np.int64), since == 0
        if due.any():
            orders[due] = rule.orders(states[due], reviews[due])
        return orders

    def _require_fit(
        self, rule: Rule, count: int, linked: int, room: int, stock: int, batches: int
    ) -> None:
        # States that are found but not yet expanded will need links too.
        links = max(linked, count * (1 + self._system.demand.mean / 2))
        memory = 8 * links + room * (24 * self._system.lead_time + 64)
        seconds = (
            count * rule.seconds + links * (3e-8 + 2e-9 * self.typical_sweeps) + 1e-4 * batches
        )
        limits = self._resources
        if (
            memory > limits.memory
            or seconds > limits.max_seconds
            or stock >= MAX_TABLE
            or room > 1 << 29
        ):
            raise TooLargeError(
                f"the policy reaches more than {count:,} states, past the limits on an exact cost "
                "(its stock may have no upper limit); use the method 'simulation', or raise "
                "max_seconds and max_memory"
            )

    def by_state(self, table: Floats) -> Floats:
        """From a table by period of the demand's cycle and by stock, a value for each state."""
        return table[self.periods % len(table), self._stock]

    def transitions(self) -> Any:
        """The sparse matrix of the chances to go from each state to each other."""
        from scipy import sparse  # slow to import

        owners = np.repeat(np.arange(self.size), self._stock + 1)
        sales, parts = (
            np.arange(len(owners)) - self._starts[owners],
            self.periods[owners] % len(self.tables.pmf),
        )
        sold_out = sales == self._stock[owners]
        chances = np.where(
            sold_out, self.tables.at_least[parts, sales], self.tables.pmf[parts, sales]
        )
        edges = np.append(self._starts, len(owners))
        return sparse.csr_array((chances, self._links, edges), shape=(self.size, self.size))

    def average(self, reward: Floats, wanted_width: Callable[[Bracket], float]) -> Bracket:
        """Bounds on the long-run mean a period of a reward for each state."""
        self._reward = reward / self._system.periods
        known = Bracket(0.0, float(reward.max()))
        return iterate(self, wanted_width, self._resources, known).bracket

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        chain = (self._visits, self._edges, self._stock, self._starts, self._links)
        return _sweep(*chain, self.tables.pmf, self.tables.at_least, self._reward, *step.plain)

    def magnitude(self, step: Step) -> float:
        return float(np.abs(step.values).max() + self._reward.max()) * self._system.periods
