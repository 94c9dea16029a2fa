"""A slow solver for small systems, which shares no code or idea with the package's kernels.

It lists states as tuples, builds transition matrices, knows nothing of Morton's bounds, and finds
the optimum by linear programming.
"""

import collections
import itertools
import math

import numpy as np
from scipy import optimize, sparse


def step(state, order, demand, lead_time):
    """The stock that meets the demand, and the next state."""
    if lead_time == 0:
        return state[0] + order, (max(state[0] + order - demand, 0),)
    coming = [*state[1:], order]
    return state[0], (max(state[0] - demand, 0) + coming[0], *coming[1:])


def period_cost(stock, pmf, penalty, holding):
    return sum(p * max(holding * (stock - d), penalty * (d - stock)) for d, p in enumerate(pmf))


def optimal_cost(pmf, lead_time, penalty, holding):
    most = (lead_time + 1) * (len(pmf) - 1)  # more can never sell before the next order comes
    every = itertools.product(range(most + 1), repeat=max(lead_time, 1))
    states = {s: k for k, s in enumerate(s for s in every if sum(s) <= most)}
    pairs = [(state, order) for state in states for order in range(most - sum(state) + 1)]
    balance, costs = sparse.lil_array((len(states) + 1, len(pairs))), []
    for column, (state, order) in enumerate(pairs):
        balance[states[state], column] += 1
        balance[-1, column] = 1
        for demand, chance in enumerate(pmf):
            stock, following = step(state, order, demand, lead_time)
            balance[states[following], column] -= chance
        costs.append(period_cost(stock, pmf, penalty, holding))
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    found = optimize.linprog(costs, A_eq=balance, b_eq=[0] * len(states) + [1], options=tight)
    assert found.success
    return found.fun


def on_hand_distribution(policy, pmf, lead_time):
    """The long-run chance of each stock on hand, from an empty system."""
    states, index, stocks, moves = [(0,) * max(lead_time, 1)], {}, [], []
    index[states[0]] = 0
    for state in states:
        order = policy(state)
        successors = collections.Counter()
        for demand in np.flatnonzero(pmf).tolist():
            stock, following = step(state, order, demand, lead_time)
            successors[following] += pmf[demand]
        for following, chance in successors.items():
            if index.setdefault(following, len(states)) == len(states):
                states.append(following)
            moves.append((chance, index[following], index[state]))
        stocks.append(stock)
    chances, rows, columns = zip(*moves, strict=True)
    matrix = sparse.csr_array((chances, (rows, columns)), shape=(len(states),) * 2)
    now = np.zeros(len(states))
    now[0] = 1
    for _ in range(200_000):
        now, before = (now + matrix @ now) / 2, now
        if np.abs(now - before).sum() < 1e-14:
            return np.bincount(stocks, now / now.sum())
    raise AssertionError("the naive chain did not settle")


def policy_cost(policy, pmf, lead_time, penalty, holding=1.0):
    chances = on_hand_distribution(policy, pmf, lead_time)
    return sum(p * period_cost(stock, pmf, penalty, holding) for stock, p in enumerate(chances))


def order_up_to(level):
    return lambda state: max(level - sum(state), 0)


def random_system(seed, lead_times=(0, 1, 2, 3)):
    """(pmf, lead time, penalty, holding), often with gaps in the demand or no demand of 0."""
    rng = np.random.default_rng(seed)
    lead_time = int(rng.choice(lead_times))
    weights = rng.uniform(0.1, 1, rng.integers(2, 6 if lead_time < 3 else 4))
    weights[:-1] *= rng.random(len(weights) - 1) < 0.75
    penalty, holding = float(10 ** rng.uniform(-0.5, 2.3)), float(rng.choice([0.2, 1, 3]))
    return (weights / weights.sum()).tolist(), lead_time, penalty, holding


# With order rules and a cycle. A state is (period, stock and pipeline), and `pmfs` repeat.


def ruled_moves(state, order, pmfs, lead_time, penalty, holding, rules):
    """A period's expected cost, its expected loss, and each next state with its chance."""
    period, stocks = state
    pmf, length = pmfs[period % len(pmfs)], math.lcm(len(pmfs), rules.get("review_period", 1))
    following = collections.Counter()
    for demand in np.flatnonzero(pmf).tolist():
        stock, after = step(stocks, order, demand, lead_time)
        following[(period + 1) % length, after] += pmf[demand]
    cost = period_cost(stock, pmf, penalty, holding) + rules.get("order_cost", 0) * (order > 0)
    return cost, period_cost(stock, pmf, 1, 0), following


def is_allowed(period, order, rules):
    due = period % rules.get("review_period", 1) == 0
    fits = order % rules.get("pack", 1) == 0 and order >= rules.get("minimum_order", 0)
    return order == 0 or (due and fits)


def ruled_optimal_cost(pmfs, lead_time, penalty, holding, rules, most):
    """By a linear program, over all states that orders up to a position of `most` can reach."""
    states = [(0, (0,) * max(lead_time, 1))]
    index, entries, costs = {states[0]: 0}, [], []
    for state in states:
        for order in range(most - sum(state[1]) + 1):
            if is_allowed(state[0], order, rules):
                cost, _, following = ruled_moves(
                    state, order, pmfs, lead_time, penalty, holding, rules
                )
                entries.append((1, index[state], len(costs)))
                for after, chance in following.items():
                    if index.setdefault(after, len(states)) == len(states):
                        states.append(after)
                    entries.append((-chance, index[after], len(costs)))
                costs.append(cost)
    entries += [(1, len(states), column) for column in range(len(costs))]
    values, rows, columns = zip(*entries, strict=True)
    balance = sparse.csr_array((values, (rows, columns)))
    found = optimize.linprog(costs, A_eq=balance, b_eq=[0] * len(states) + [1])
    assert found.success
    return found.fun


def ruled_policy_means(policy, pmfs, lead_time, penalty, holding, rules):
    """The cost, loss and orders a period of policy(state, period), from an empty system."""
    states = [(0, (0,) * max(lead_time, 1))]
    index, entries, rewards = {states[0]: 0}, [], []
    for state in states:
        order = 0 if state[0] % rules.get("review_period", 1) else policy(state[1], state[0])
        assert is_allowed(state[0], order, rules)
        cost, lost, following = ruled_moves(state, order, pmfs, lead_time, penalty, holding, rules)
        rewards.append((cost, lost, order > 0))
        for after, chance in following.items():
            if index.setdefault(after, len(states)) == len(states):
                states.append(after)
            entries.append((chance, index[after], index[state]))
    values, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(len(states),) * 2).toarray()
    matrix = (matrix + np.eye(len(states))) / 2
    for _ in range(25):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)
    return matrix[:, 0] @ np.array(rewards)


def random_ruled_system(seed):
    """(pmfs, lead time, penalty, holding, rules), with at least one rule or a cycle."""
    rng = np.random.default_rng(seed)
    pmfs = [
        rng.dirichlet(np.ones(rng.integers(2, 4))).tolist() for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    choices = {
        "order_cost": [0.5, 3, 8],
        "pack": [2, 3],
        "minimum_order": [2, 3, 5],
        "review_period": [2, 3],
    }
    rules = {
        name: rng.choice(values).item() for name, values in choices.items() if rng.random() < 0.45
    }
    rules = rules or ({} if len(pmfs) > 1 else {"pack": 2})
    return (
        pmfs,
        int(rng.integers(0, 4)),
        float(10 ** rng.uniform(0, 1.7)),
        float(rng.choice([0.5, 1])),
        rules,
    )
