"""A policy's reachable states, with their orders, relative values and long-run probabilities."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.exact.generic.chain import policy_chain
from lostsales.exact.generic.graph import StateGraph
from lostsales.exact.iteration.iterate import DAMPED, NotConvergedError
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem
from lostsales.support.arrays import Floats
from lostsales.support.errors import TooLargeError

_SETTLED = 1e-12  # the most that a last step may change a vector, as a share of its size
_LINK_BYTES = 48  # while the matrix is built
_ORDER_SECONDS = 4e-7


def policy_table(system: AnySystem, orders: Any, resources: Resources) -> Any:
    """A DataFrame with a row for each state, in order of the period and then of the state."""
    import pandas as pd  # slow to import

    model = system.model
    try:
        # The chain counts 8 bytes for each link.
        limits = replace(resources, max_memory=resources.memory * 8 // _LINK_BYTES)
        chain = policy_chain(model, OrderFunction(orders, _ORDER_SECONDS), limits)
    except TooLargeError as error:
        raise TooLargeError(
            "the policy reaches too many states for a table; raise max_memory or max_seconds"
        ) from error
    chances, values = _long_run(chain, resources)
    amounts = np.column_stack([chain.states, chain.orders]) * system.unit
    table = pd.DataFrame(amounts.round(12), columns=[*model.state_names, "order"])
    if not model.is_steady:
        table.insert(0, "period", chain.periods)
    table = table.assign(relative_value=values, probability=chances)
    return table.sort_values(list(table.columns[:-3]), ignore_index=True)


def _long_run(chain: StateGraph, resources: Resources) -> tuple[Floats, Floats]:
    """Each state's long-run chance from an empty start, and its relative value, whose mean is 0.

    Both are iterated a whole cycle at a time, on the states of period 0.
    """
    matrix, costs = chain.transitions(), chain.costs
    groups = [np.flatnonzero(chain.periods == period) for period in range(chain.periods.max() + 1)]
    moves = [
        matrix[now][:, then] for now, then in zip(groups, groups[1:] + groups[:1], strict=True)
    ]
    chances, values = np.zeros((2, len(costs)))
    most_rounds = int(resources.max_seconds / (2e-9 * matrix.nnz + 3e-5 * len(groups)))

    def forward(now: Floats) -> Floats:
        for group, move in zip(groups, moves, strict=True):
            chances[group], now = now / len(groups), now @ move
        return now

    def backward(then: Floats) -> Floats:
        for group, move in zip(groups[::-1], moves[::-1], strict=True):
            values[group] = then = costs[group] - mean_cost + move @ then
        return then - then[0]

    _settle(forward, (groups[0] == 0) * 1.0, most_rounds, resources)
    mean_cost = chances @ costs
    _settle(backward, np.zeros(len(groups[0])), most_rounds, resources)
    return chances / chances.sum(), values - chances @ values


def _settle(
    step: Callable[[Floats], Floats], vector: Floats, most_rounds: int, resources: Resources
) -> None:
    for _ in range(most_rounds):
        resources.monitor.pulse()
        change = step(vector) - vector
        if np.abs(change).sum() <= _SETTLED * np.abs(vector).sum():
            return
        vector = vector + DAMPED * change
    raise NotConvergedError(
        f"the table has not settled within max_seconds of {resources.max_seconds:g}; "
        "raise that limit"
    )
