"""A policy's reachable states, with their orders, relative values and long-run probabilities."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.choices import turn_decisions
from lostsales.exact.generic.layers import reachable_layers
from lostsales.exact.iteration.iterate import DAMPED, NotConvergedError
from lostsales.exact.iteration.vectors import PAD
from lostsales.exact.listed.chain import policy_chain
from lostsales.exact.listed.graph import StateGraph
from lostsales.model.checked import CheckedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import TooLargeError

_SETTLED = 1e-12  # the most that a last step may change a vector, as a share of its size
_LINK_BYTES = 48  # while the matrix is built
_ORDER_SECONDS = 4e-7
_FINER = 1e-3  # than the usual tolerance, for relative values
_Listed = tuple[Ints, Ints, Floats, Floats]  # periods, states with their orders, chances and values


def policy_table(system: AnySystem, orders: Any, resources: Resources) -> Any:
    """A DataFrame with a row for each state, in order of the period and then of the state."""
    import pandas as pd  # slow to import

    model, policy = system.model, OrderFunction(orders, _ORDER_SECONDS)
    try:
        list_states: Any = _by_layers if isinstance(model, OwnModel) else _by_chain
        periods, amounts, chances, values = list_states(model, policy, resources)
    except NotConvergedError:
        raise
    except TooLargeError as error:
        raise TooLargeError(
            "the policy reaches too many states for a table; raise max_memory or max_seconds"
        ) from error
    columns = [*model.state_names, *model.decision_names]
    if seen := set(model.state_names) & set(model.decision_names):  # in a later turn
        columns = [
            f"{name} (earlier)" if k < model.width and name in seen else name
            for k, name in enumerate(columns)
        ]
    table = pd.DataFrame((amounts * system.unit).round(12), columns=columns)
    if not model.is_steady:
        table.insert(0, "period", periods)
    table = table.assign(relative_value=values, probability=chances)
    return table.sort_values(
        list(table.columns[: -2 - len(model.decision_names)]), ignore_index=True
    )


def _by_chain(model: CheckedModel, policy: OrderFunction, resources: Resources) -> _Listed:
    # The chain counts 8 bytes for each link.
    chain = policy_chain(
        model, policy, replace(resources, max_memory=resources.memory * 8 // _LINK_BYTES)
    )
    return (
        chain.periods,
        np.column_stack([chain.states, chain.orders]),
        *_long_run(chain, resources),
    )


def _by_layers(model: OwnModel, policy: OrderFunction, resources: Resources) -> _Listed:
    operator = StagedBellman(layers := reachable_layers(model, policy, resources), False, resources)
    settled = operator.settle(lambda found: model.default_tolerance(found.lower) * _FINER)
    if (chances := operator.chances(_SETTLED, resources.max_seconds / operator.seconds)) is None:
        raise _unsettled(resources)
    assert settled.values
    parts = []
    for layer, own, values in zip(
        layers, chances, [settled.values.entries[PAD:-PAD], *operator.values], strict=True
    ):
        if model.period.starts_a_turn(layer.stage):
            # The operator's values are a period's share, and a later layer's have the mean cost
            # of the rest of the cycle in them.
            later = model.periods - layer.period if layer is not layers[0] else 0
            values = values * model.periods - later * settled.bracket.middle
            amounts = np.hstack([layer.shown(0, len(own)), turn_decisions(layer)])
            parts.append((np.full(len(own), layer.period), amounts, own, values))
    periods, amounts, shares, values = map(np.concatenate, zip(*parts, strict=True))
    return periods, amounts, shares / shares.sum(), values - shares @ values / shares.sum()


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
    raise _unsettled(resources)


def _unsettled(resources: Resources) -> NotConvergedError:
    return NotConvergedError(
        f"the table has not settled within max_seconds of {resources.max_seconds:g}; "
        "raise that limit"
    )
