"""Balance an order's lifetime holding cost against the loss when it arrives.

Due to Levi, Janakiraman and Nagarajan. The balancing amount is rounded to the nearest unit.
"""

from typing import Any

import numpy as np

from lostsales.model.rule import Pointer, Rule
from lostsales.policies.family import Family
from lostsales.policies.projection import (
    CEILING,
    FIRST_OWN_ROW,
    SETTINGS,
    as_arrays,
    expect,
    extent,
    projecting_rule,
    stock_before_arrival,
)
from lostsales.support.arrays import Floats
from lostsales.support.jit import kernel

_HOLDING, _LOSS = FIRST_OWN_ROW, FIRST_OWN_ROW + 1


@kernel
def _periods_held(pmf: Floats, moving: float) -> Floats:
    """How long a unit waits with x units ahead of it: Σₖ P(D₁ + … + Dₖ ≤ x)."""
    visits = np.zeros(len(pmf))
    for total in range(len(pmf)):
        reached = pmf[total]
        for demand in range(1, total + 1):
            reached += pmf[demand] * visits[total - demand]
        visits[total] = reached / moving
    return np.cumsum(visits)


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


class DualBalancing(Family):
    """Has no parameter, and costs at most twice the optimum before rounding."""

    name = "dual_balancing"

    def rule(self, **parameters: Any) -> Rule:
        system, total = self.system, self.system.lead_time_demand
        # From here up, even half a unit costs more to hold than all the loss that is left.
        ceiling = system.fractile(system.lead_time + 1)
        while 2 * system.penalty * total.shortage(ceiling) > system.holding * total.cdf(ceiling):
            ceiling += 1 + ceiling // 20
        size = extent(ceiling) + 1
        tables = system.demand.tables(size)
        held = _periods_held(tables.pmf[:size], tables.beyond[0] or 1.0)
        rows = [system.holding * held, system.penalty * tables.shortage]
        return projecting_rule(system, _order, ceiling, [], rows)
