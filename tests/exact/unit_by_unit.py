"""The extended model solved with none of the package's code, one unit and one order at a time.

A state is (period, the sorted lives of the units on the shelf, the orders on their way as
(age, quantity)). A discounted cost comes from plain discounted value iteration.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

FOREVER = 10**6


@dataclass(frozen=True)
class Shop:
    pmfs: tuple
    lead_times: tuple  # the chances of 0, 1, 2, … periods
    penalty: float
    holding: float
    shelf_life: int | None = None
    waste: float = 0
    freshest: float = 0
    purchase: float = 0
    discount: float = 1
    maximum_order: int | None = None
    in_order: bool = False
    order_cost: float = 0
    pack: int = 1
    minimum_order: int = 0
    review_period: int = 1

    @property
    def periods(self):
        return math.lcm(len(self.pmfs), self.review_period)

    def hazard(self, age):
        return self.lead_times[age] / sum(self.lead_times[age:])

    @cache  # noqa: B019
    def sales(self, shelf, demand):
        """The chance of each (shelf, lost)."""
        if demand == 0 or not shelf:
            return {(shelf, demand): 1.0}
        found = Counter()
        for rest, chance in ((shelf[:-1], self.freshest), (shelf[1:], 1 - self.freshest)):
            for outcome, more in self.sales(rest, demand - 1).items() if chance else ():
                found[outcome] += chance * more
        return found

    def arrivals(self, orders):
        """Each (units that arrive, orders that stay), with its chance."""
        if self.in_order:
            for age in range(1, len(self.lead_times)):
                chance = self.hazard(age) - self.hazard(age - 1)
                stay = tuple(order for order in orders if order[0] < age)
                yield sum(q for a, q in orders if a >= age), stay, chance
            return
        for come in itertools.product((False, True), repeat=len(orders)):
            pairs = list(zip(orders, come, strict=True))
            chance = math.prod(self.hazard(a) if c else 1 - self.hazard(a) for (a, _), c in pairs)
            yield sum(q for (_, q), c in pairs if c), tuple(o for o, c in pairs if not c), chance

    def outcomes(self, state, order):
        """The expected cost, loss and waste, and each next state's chance."""
        period, shelf, orders = state
        life = self.shelf_life or FOREVER
        if len(self.lead_times) == 1:
            shelf += (life,) * order
        elif order:
            orders += ((0, order),)
        arrivals = [a for a in self.arrivals(tuple((a + 1, q) for a, q in orders)) if a[2] > 1e-12]
        means, following = np.zeros(3), defaultdict(float)
        for demand, chance in enumerate(self.pmfs[period % len(self.pmfs)]):
            for (left, lost), more in self.sales(shelf, demand).items() if chance else ():
                kept = tuple(unit - (unit < FOREVER) for unit in left if unit > 1)
                wasted = len(left) - len(kept)
                cost = self.penalty * lost + self.holding * len(kept) + self.waste * wasted
                means += chance * more * np.array([cost, lost, wasted])
                for units, stay, how in arrivals:
                    later = ((period + 1) % self.periods, kept + (life,) * units, stay)
                    following[later] += chance * more * how
        means[0] += self.purchase * order + self.order_cost * (order > 0)
        return means, following

    def long_run(self, choices, measure=0):
        """The least mean of the cost, loss or waste, where `choices` gives a state's orders."""
        states, numbers, owners, rewards, links = [(0, (), ())], {(0, (), ()): 0}, [], [], []
        for number, state in enumerate(states):
            for order in choices(state) if state[0] % self.review_period == 0 else [0]:
                means, following = self.outcomes(state, order)
                for later, chance in following.items():
                    if later not in numbers:
                        numbers[later] = len(states)
                        states.append(later)
                    links.append((chance, len(owners), numbers[later]))
                owners.append(number)
                rewards.append(means[measure])
        chances, *places = zip(*links, strict=True)
        matrix = sparse.csr_array((chances, places), (len(owners), len(states)))
        firsts, values = np.searchsorted(owners, range(len(states))), np.zeros(len(states))
        for _ in range(100_000):
            change = (
                np.minimum.reduceat(rewards + self.discount * (matrix @ values), firsts) - values
            )
            if self.discount < 1 and abs(change).max() < 1e-10:
                return (1 - self.discount) * values[0]
            if self.discount == 1 and np.ptp(change) < 1e-8:
                return change.mean()
            values += change if self.discount < 1 else 0.7 * (change - change[0])
        raise AssertionError("no convergence")

    def optimum(self, largest, fullest):
        """Among the policies with no order above `largest` and no position above `fullest`."""
        largest = min(largest, self.maximum_order or largest)
        orders = [q for q in range(self.pack, largest + 1, self.pack) if q >= self.minimum_order]
        return self.long_run(lambda s: [0, *(q for q in orders if position(s) + q <= fullest)])


def position(state):
    return len(state[1]) + sum(quantity for _, quantity in state[2])


def random_shop(seed):
    """Small, and with a few of the keywords."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, *values):
        return values[1 + rng.integers(len(values) - 1)] if rng.random() < chance else values[0]

    def pmf():
        counts = rng.integers(1, 6, rng.integers(2, 4))
        return tuple((counts / counts.sum()).tolist())

    life = sometimes(0.7, None, 1, 2, 2, 3, 3)
    fixed = (0,) * int(rng.integers(3)) + (1,)
    lead_times = sometimes(0.4, fixed, (0, 0.5, 0.5), (0, 0.2, 0.4, 0.4), (0, 0, 0.3, 0.7))
    if life == 3 and len(lead_times) > 3:
        lead_times = (0, 0.7, 0.3)
    return Shop(
        pmfs=tuple(pmf() for _ in range(sometimes(0.25, 1, 2, 3))),
        lead_times=lead_times,
        penalty=sometimes(0.8, 4, 9, 19),
        holding=sometimes(0.5, 1, 0.3, 0 if life else 2),
        shelf_life=life,
        waste=sometimes(0.7, 0.5, 3, 12) if life else 0,
        freshest=sometimes(0.6, 0, 0.3, 0.8, 1) if life else 0,
        purchase=sometimes(0.4, 0, 1, 3),
        discount=sometimes(0.35, 1, 0.6, 0.9),
        maximum_order=sometimes(0.3, None, 2, 3),
        in_order=1 not in lead_times and sometimes(0.5, False, True),
        order_cost=sometimes(0.25, 0, 2),
        pack=sometimes(0.2, 1, 2),
        minimum_order=sometimes(0.15, 0, 2),
        review_period=sometimes(0.2, 1, 2),
    )
