"""The optimal policy, as a function of the state."""

from dataclasses import dataclass, field
from typing import Any

from lostsales.model.system import System
from lostsales.policies.state_policy import StatePolicy


@dataclass(frozen=True)
class OptimalPolicy(StatePolicy):
    """Call it with a state (on hand, then the pipeline, oldest first) for the order to place.

    An array of states, one a row, gives an array of orders. The policy's long-run cost, like
    the optimal cost, lies in [lower, upper], to within the tolerance. Under a cycle it also
    needs the `period`, counted from 0. In a period with no review it orders nothing.
    """

    system: System
    cost: float
    lower: float
    upper: float
    _orders: Any = field(repr=False, compare=False)
