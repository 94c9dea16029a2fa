"""The exact long-run cost of a stationary policy, on the states it reaches from empty."""

from collections.abc import Callable

import numpy as np

from lostsales.demand.discrete import MAX_TABLE
from lostsales.exact.bracket import Bracket
from lostsales.exact.iteration import PAD, Operator, Step, iterate
from lostsales.exact.sizes import typical_sweeps
from lostsales.model.lattice import Lattice
from lostsales.model.resources import Resources
from lostsales.model.rule import Rule
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import TooLargeError
from lostsales.support.jit import kernel, lean_kernel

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
    pmf: Floats,
    at_least: Floats,
    states: Ints,
    count: int,
    slots: Ints,
    links: Ints,
) -> int:
    """Link states `first`, … to their successor under each sale. Return the new state count."""
    link, width = 0, states.shape[1]
    for k in range(len(stock)):
        for sale in range(stock[k] + 1):
            links[link] = 0
            if (pmf[sale] if sale < stock[k] else at_least[sale]) > 0:
                following = states[count]
                for place in range(width - 1):
                    following[place] = states[first + k, place + 1]
                following[width - 1] = placed[k]
                following[0] += stock[k] - sale
                slot = _slot(slots, states, following)
                if slots[slot] < 0:
                    slots[slot] = count
                    count += 1
                links[link] = slots[slot]
            link += 1
    return count


@kernel
def _sweep(
    stock: Ints,
    links: Ints,
    pmf: Floats,
    at_least: Floats,
    reward: Floats,
    values: Floats,
    updated: Floats,
    weight: float,
    shift: float,
    repeats: int,
) -> tuple[float, float]:
    for _ in range(repeats):
        low, high, link = np.inf, -np.inf, np.uint64(0)
        old, new = values[PAD:], updated[PAD:]
        for state in range(len(stock)):
            on_hand = np.uint64(stock[state])
            expected = at_least[on_hand] * old[np.uint64(links[link + on_hand])]
            for sale in range(on_hand):
                expected += pmf[sale] * old[np.uint64(links[link + sale])]
            link += on_hand + np.uint64(1)
            residual = reward[on_hand] + expected - old[state]
            low, high = min(low, residual), max(high, residual)
            new[state] = old[state] + weight * (residual - shift)
        values, updated, shift = updated, values, low
    return low, high


class ReachableChain(Operator):
    """The Markov chain of a rule, found breadth first."""

    key, label = "", "policy cost"  # no key: a rule cannot be recognised again

    def __init__(self, system: Lattice, rule: Rule, resources: Resources) -> None:
        self._system, self._resources = system, resources
        self.lead_time, self.typical_sweeps = system.lead_time, typical_sweeps(system)
        self._stock, self._links = self._explore(rule)
        self.size, self.seconds = len(self._stock), 1e-9 * len(self._links)
        self.most_stock = int(self._stock.max())
        self.tables = system.demand.tables(self.most_stock)

    def _explore(self, rule: Rule) -> tuple[Ints, Ints]:
        lead_time = self._system.lead_time
        states, slots = np.zeros((1, max(lead_time, 1)), np.int64), np.empty(0, np.int32)
        stocks: list[Ints] = []
        links: list[Ints] = []
        done, count, linked = 0, 1, 0
        while done < count:
            self._resources.monitor.pulse()
            waiting = states[done : min(count, done + 4096)]
            batch = waiting[: np.searchsorted(np.cumsum(waiting[:, 0] + 1), _BATCH_LINKS) + 1]
            orders = rule.orders(batch)
            # With no lead time the order is on the shelf at once, and nothing is on its way.
            stock, placed = (
                (batch[:, 0].copy(), orders) if lead_time else (batch[:, 0] + orders, 0 * orders)
            )
            new_links = int(stock.sum()) + len(stock)
            linked += new_links
            self._require_fit(rule, count, linked, count + new_links, int(stock.max()), len(links))
            if count + new_links >= len(states):
                states = np.pad(states[:count], ((0, count + 2 * new_links), (0, 0)))
                slots = np.full(2 << len(states).bit_length(), -1, np.int32)
                _index(slots, states, count)
            tables = self._system.demand.tables(int(stock.max()))
            stocks.append(stock)
            links.append(np.empty(new_links, np.int32))
            count = _expand(
                done, stock, placed, tables.pmf, tables.at_least, states, count, slots, links[-1]
            )
            done += len(stock)
        return np.concatenate(stocks), np.concatenate(links)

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

    def average(self, reward: Floats, wanted_width: Callable[[Bracket], float]) -> Bracket:
        """Bounds on the long-run mean of reward[stock on hand]."""
        self._reward = reward
        known = Bracket(0.0, float(reward[: self.most_stock + 1].max()))
        return iterate(self, wanted_width, self._resources, known).bracket

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        chain = (self._stock, self._links, self.tables.pmf, self.tables.at_least, self._reward)
        return _sweep(*chain, *step)

    def magnitude(self, values: Floats) -> float:
        return float(np.abs(values).max() + self._reward[: self.most_stock + 1].max())
