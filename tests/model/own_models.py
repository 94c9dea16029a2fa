"""Models as a researcher would write them, and a solver for them that shares no code with ours."""

import importlib.util
import itertools
import sys
from dataclasses import dataclass

import numpy as np
from helpers import ROOT
from scipy import optimize, stats

import lostsales
from lostsales import Counts, Model


def example(name):
    spec = importlib.util.spec_from_file_location(name, ROOT / "examples" / f"{name}.py")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


RandomYield = example("random_yield").RandomYield
TwoSuppliers = example("two_suppliers").TwoSuppliers
Stores = example("three_stores").Stores


@dataclass
class Classic(Model):
    """The classic model again, within a limit on the position."""

    demand: object
    lead_time: int
    penalty: float
    holding: float
    maximum_order: int
    order_cost: float = 0
    pack: int = 1
    minimum_order: int = 0
    review_period: int = 1

    def state_limits(self):
        return {f"entry_{k}": self.maximum_order for k in range(max(self.lead_time, 1))}

    def largest_order(self, state):
        return self.maximum_order - state.sum()

    def step(self, state, order, demand):
        line = np.append(state, 0)
        line[self.lead_time] += order
        left = max(line[0] - demand, 0)
        line[1] += left
        return line[1:], Counts(lost=max(demand - line[0], 0), held=left)


class Bakery(Model):
    """Two days' life, a supplier who is sometimes closed, and customers who take the freshest."""

    demand, penalty, holding, waste, purchase = (0.2, 0.3, 0.3, 0.2), 9, 0.5, 2, 1.5
    maximum_order, not_stock = 4, ("is_closed",)

    def state_limits(self):
        return {"old": 4, "fresh": 4, "is_closed": 1}

    def largest_order(self, state):
        return 0 if state[2] else 4

    def events(self):
        return {
            "choosy": lambda demand: stats.binom(demand, 0.4),
            "closes": lambda is_closed, choosy: [0.4, 0.6] if is_closed else [0.9, 0.1],
        }

    def step(self, state, order, demand, choosy, closes):
        old, fresh, _ = state
        first = min(choosy, fresh)
        second = min(demand - first, old)
        third = min(demand - first - second, fresh - first)
        left, lost = fresh - first - third, demand - first - second - third
        return (left, order, closes), Counts(lost, left, wasted=old - second, bought=order)


def by_linear_programming(model, policy=None):
    """The least average cost from the empty state, over all policies or under this one."""
    names, pmf = list(model.state_limits()), lostsales.distribution(model.demand).probabilities
    prices = [getattr(model, name, 0) for name in ("penalty", "holding", "waste", "purchase")]

    def outcomes(facts, events):
        if not events:
            yield 1.0, []
            return
        (name, event), *later = events
        causes = event.__code__.co_varnames[: event.__code__.co_argcount]
        given = event(*(facts[cause] for cause in causes))
        chances = given.pmf(range(10)) if hasattr(given, "pmf") else given
        for value in np.flatnonzero(chances):
            for chance, values in outcomes(facts | {name: value}, later):
                yield chances[value] * chance, [value, *values]

    states, columns, costs = [(0,) * len(names)], [], []
    for state in states:
        largest = model.largest_order(np.array(state))
        for order in [policy(state)] if policy else range(largest + 1):
            flows, cost = {state: 1.0}, 0.0
            for demand in range(len(pmf)):
                facts = dict(zip(names, state, strict=True), order=order, demand=demand)
                for chance, values in outcomes(facts, list(model.events().items())):
                    following, counts = model.step(np.array(state), order, demand, *values)
                    following = tuple(map(int, following))
                    states += [following] * (following not in states)
                    flows[following] = flows.get(following, 0) - pmf[demand] * chance
                    cost += pmf[demand] * chance * np.dot(prices, counts)
            columns.append(flows), costs.append(cost)
    balance = [[flows.get(state, 0) for flows in columns] for state in states]
    totals = [*itertools.repeat(0, len(states)), 1]
    return optimize.linprog(costs, A_eq=[*balance, [1] * len(costs)], b_eq=totals).fun
