"""Orders that minimise the cost of the first one or two periods they affect (Morton 1971).

**Arrays.** The policy's table is a `projection_table`, whose one row of its own is a period's
expected cost by stock. `chances` is the distribution of J, the stock left just before the order
arrives.
"""

from typing import Any

import numpy as np

from lostsales.model.order_function import OrderFunction
from lostsales.policies.family import SteadyFamily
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
    projecting_function,
    projection_table,
    stock_before_arrival,
)
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inner_kernel
from lostsales.support.pointers import Pointer, view

_COST = FIRST_OWN_ROW
_RISK = FIRST_OWN_SETTING  # h / (b + h)
_TIE = 1e-12
_SPREAD_A_TRY = 15  # the more demand varies, the further the order lies below the myopic one


@inner_kernel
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


@inner_kernel
def _myopic_order(state: Ints, position: int, table: Floats) -> int:
    if position >= table[SETTINGS, CEILING]:
        return 0
    return _newsvendor(stock_before_arrival(state, position, table), table)


def _one_period(
    amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer
) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    return _myopic_order(state, position, table)


@inner_kernel
def _two_period_cost(order: int, on_hand: int, futures: Floats, table: Floats) -> float:
    """Return the expected cost of the two periods after an order arrives.

    `futures` is flat, with a row for each sale that this period can have. A row holds the length of
    J's distribution after that sale, and then that distribution.
    """
    total, arrivals, width = 0.0, np.empty(1, np.int64), len(futures) // (on_hand + 1)
    arrivals[0] = order
    for sale in range(on_hand + 1):
        future = view(futures, sale * width + 1, np.int64(futures[sale * width]))
        later = project(future, arrivals, table)
        next_cost = expect(later, table[_COST], _newsvendor(later, table))
        chance = table[PMF if sale < on_hand else AT_LEAST, sale]
        total += chance * (expect(future, table[_COST], order) + next_cost)
    return total


def _two_periods(
    amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer
) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    order = _myopic_order(state, position, table)
    if order == 0 or len(state) == 0:
        return order
    # The next order will know this period's sale, so J is needed for each sale.
    on_hand, width = state[0], position + 2
    futures = np.empty((on_hand + 1) * width)
    for sale in range(on_hand + 1):
        future = project(certain(1.0 * (on_hand - sale)), view(state, 1, lead_time - 1), table)
        futures[sale * width] = len(future)
        for stock in range(len(future)):
            futures[sale * width + 1 + stock] = future[stock]
    # More stock only raises the second period's cost, so the order is at most the myopic one.
    cost = _two_period_cost(order, on_hand, futures, table)
    while order > 0:
        smaller = _two_period_cost(order - 1, on_hand, futures, table)
        if smaller > cost * (1 + _TIE):
            break
        order, cost = order - 1, smaller
    return order


class Myopic(SteadyFamily):
    """Minimise the cost of the period in which the order arrives."""

    name = "myopic"

    def _function(self, order: Any, projections: float) -> OrderFunction:
        model = self.model
        ceiling = model.fractile(model.lead_time + 1)
        risk = model.holding / (model.holding + model.penalty) if model.penalty else 1.0
        costs = model.period_cost(extent(ceiling))
        table = projection_table(model, ceiling, [risk], [costs])
        return projecting_function(order, table, model, projections)

    def order_function(self, **parameters: Any) -> OrderFunction:
        return self._function(_one_period, 1)


class MyopicTwo(Myopic):
    """Minimise the cost of the order's first two periods.

    The next order is taken to be myopic.
    """

    name = "myopic_2"

    def order_function(self, **parameters: Any) -> OrderFunction:
        orders_tried = 3 + self.model.demand.spread / _SPREAD_A_TRY
        return self._function(_two_periods, orders_tried * (self.model.fractile(1) + 1))
