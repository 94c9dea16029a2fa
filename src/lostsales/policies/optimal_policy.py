"""The optimal policy, as a function of the state in the user's units."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lostsales.model.system import System
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


@dataclass(frozen=True)
class OptimalPolicy:
    """Call it with a state (on hand, then the pipeline, oldest first) for the order to place.

    An array of states, one a row, gives an array of orders. The policy's long-run cost, like
    the optimal cost, lies in [lower, upper], to within the tolerance.
    """

    system: System
    cost: float
    lower: float
    upper: float
    _orders: Any = field(repr=False, compare=False)

    def __call__(self, state: Any) -> Any:
        system, width = self.system, max(self.system.lead_time, 1)
        try:
            amounts = np.array(state, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            amounts = np.empty(0)
        if amounts.ndim > 2 or amounts.shape[-1] != width:
            raise InputError(
                f"the state is {checks.shown(state)}; give {counted(width, 'number')}: the stock on"
                " hand, then each order on its way, oldest first"
            )
        units = np.round(amounts / system.unit)
        valid = (amounts >= 0) & (units < 2**50) & ((units == amounts) | bool(system.step))
        if not valid.all():
            raise InputError(f"a state holds {amounts[~valid][0]:g}; give whole numbers from 0 up")
        orders = self._orders(np.atleast_2d(units).astype(np.int64))
        return orders * system.unit if amounts.ndim == 2 else system.from_units(int(orders[0]))
