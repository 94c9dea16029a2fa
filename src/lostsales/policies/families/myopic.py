"""Orders that minimise the cost of the first one or two periods they affect (Morton 1971)."""

from typing import Any

import numpy as np

from lostsales.model.rule import Pointer, Rule
from lostsales.policies.family import Family
from lostsales.policies.projection import (
    AT_LEAST,
    CEILING,
    FIRST_OWN_ROW,
    FIRST_OWN_SETTING,
    PMF,
    SETTINGS,
    as_arrays,
    certain,
    expect,
    extent,
    project,
    projecting_rule,
    stock_before_arrival,
)
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import kernel, lean_kernel

_COST = FIRST_OWN_ROW
_RISK = FIRST_OWN_SETTING  # h / (b + h)
_TIE = 1e-12
_SPREAD_A_TRY = 15  # the more demand varies, the further the order lies below the myopic one


@lean_kernel
def _newsvendor(chances: Floats, table: Floats) -> int:
    """The least order with P(D > J + order) ≤ h / (b + h), by bisection."""
    low, high = 0, int(table[SETTINGS, CEILING])
    while low < high:
        order = (low + high) // 2
        if expect(chances, table[AT_LEAST], order + 1) <= table[SETTINGS, _RISK] * (1 + _TIE):
            high = order
        else:
            low = order + 1
    return low


@kernel
def _myopic_order(state: Ints, position: int, table: Floats) -> int:
    if position >= table[SETTINGS, CEILING]:
        return 0
    return _newsvendor(stock_before_arrival(state, position, table), table)


def _one_period(
    amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer
) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    return _myopic_order(state, position, table)


@kernel
def _two_period_cost(
    order: int, weights: Floats, futures: Floats, lengths: Ints, table: Floats
) -> float:
    total, arrivals = 0.0, np.full(1, order)
    for sale in range(len(weights)):
        future = futures[sale, : lengths[sale]]
        later = project(future, arrivals, table)
        next_cost = expect(later, table[_COST], _newsvendor(later, table))
        total += weights[sale] * (expect(future, table[_COST], order) + next_cost)
    return total


def _two_periods(
    amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer
) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    order = _myopic_order(state, position, table)
    if order == 0 or len(state) == 0:
        return order
    # The next order will know this period's sale, so J is needed for each sale.
    on_hand = state[0]
    weights, futures = table[PMF, : on_hand + 1].copy(), np.zeros((on_hand + 1, position + 1))
    lengths = np.zeros(on_hand + 1, np.int64)
    weights[on_hand] = table[AT_LEAST, on_hand]
    for sale in range(on_hand + 1):
        future = project(certain(float(on_hand - sale)), state[1:], table)
        lengths[sale] = len(future)
        for stock in range(len(future)):
            futures[sale, stock] = future[stock]
    # More stock only raises the second period's cost, so the order is at most the myopic one.
    cost = _two_period_cost(order, weights, futures, lengths, table)
    while order > 0:
        smaller = _two_period_cost(order - 1, weights, futures, lengths, table)
        if smaller > cost * (1 + _TIE):
            break
        order, cost = order - 1, smaller
    return order


class Myopic(Family):
    """Minimises the expected cost of the period in which the order arrives."""

    name = "myopic"

    def _rule(self, order: Any, projections: float) -> Rule:
        system = self.system
        ceiling = system.fractile(system.lead_time + 1)
        risk = system.holding / (system.holding + system.penalty) if system.penalty else 1.0
        costs = system.period_cost(extent(ceiling))
        return projecting_rule(system, order, ceiling, [risk], [costs], projections)

    def rule(self, **parameters: Any) -> Rule:
        return self._rule(_one_period, 1)


class MyopicTwo(Myopic):
    """Minimises that cost plus the next period's, given a myopic next order."""

    name = "myopic_2"

    def rule(self, **parameters: Any) -> Rule:
        orders_tried = 3 + self.system.demand.spread / _SPREAD_A_TRY
        return self._rule(_two_periods, orders_tried * (self.system.fractile(1) + 1))
