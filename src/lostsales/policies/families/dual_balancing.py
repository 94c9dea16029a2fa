"""Balance an order's lifetime holding cost against the loss when it arrives.

Due to Levi, Janakiraman and Nagarajan. The balancing amount is rounded to the nearest unit.

**Arrays.** The policy's table is a `projection_table` with two rows of its own, by stock x. One has
the lifetime holding cost of a unit behind x others, and the other the expected cost of lost sales.
"""

from typing import Any

import numpy as np

from lostsales.model.order_function import OrderFunction
from lostsales.policies.family import SteadyFamily
from lostsales.policies.projection import (
    CEILING,
    FIRST_OWN_ROW,
    SETTINGS,
    as_arrays,
    expect,
    extent,
    projecting_function,
    projection_table,
    stock_before_arrival,
)
from lostsales.support.arrays import Floats
from lostsales.support.jit import lean_kernel
from lostsales.support.pointers import Pointer

_HOLDING, _LOSS = FIRST_OWN_ROW, FIRST_OWN_ROW + 1


@lean_kernel
def _count_visits(pmf: Floats, moving: float, visits: Floats) -> None:
    """Fill visits[x] with Σₖ P(D₁ + … + Dₖ = x), the mean number of periods with x units sold.

    Their sum up to x is how long a unit waits behind x others.
    """
    for total in range(len(visits)):
        reached = pmf[total]
        for demand in range(1, total + 1):
            reached += pmf[demand] * visits[total - demand]
        visits[total] = reached / moving


def _order(amounts: Pointer, lead_time: int, position: int, review: int, numbers: Pointer) -> int:
    state, table = as_arrays(amounts, lead_time, numbers)
    ceiling = int(table[SETTINGS, CEILING])
    if position >= ceiling:
        return 0
    chances = stock_before_arrival(state, position, table)
    holding, excess = 0.0, expect(chances, table[_LOSS], 0)
    for order in range(ceiling):
        holding += expect(chances, table[_HOLDING], order)
        next_excess = expect(chances, table[_LOSS], order + 1) - holding
        if excess + next_excess <= 0:  # the costs cross before order + ½
            return order
        excess = next_excess
    return ceiling


class DualBalancing(SteadyFamily):
    """Balance an order's holding cost against the expected loss.

    It has no parameter, and costs at most twice the optimum before rounding.
    """

    name = "dual_balancing"

    def order_function(self, **parameters: Any) -> OrderFunction:
        model, total = self.model, self.model.lead_time_demand
        # From here up, even half a unit costs more to hold than all the loss that is left.
        ceiling = model.fractile(model.lead_time + 1)
        while 2 * model.penalty * total.shortage(ceiling) > model.holding * total.cdf(ceiling):
            ceiling += 1 + ceiling // 20
        size = extent(ceiling) + 1
        tables = model.demand.tables(size)
        _count_visits(tables.pmf, tables.beyond[0] or 1.0, visits := np.empty(size))
        rows = [model.holding * np.cumsum(visits), model.penalty * tables.shortage]
        return projecting_function(_order, projection_table(model, ceiling, [], rows), model)
