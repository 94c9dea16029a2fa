"""The optimal policy, as a function of the state, a table or a file."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lostsales.model.definition import Model
from lostsales.model.options import read_options
from lostsales.model.system import System, as_given, checked_system
from lostsales.policies.state_policy import StatePolicy
from lostsales.solving import policy_file
from lostsales.solving.policy_table import policy_table
from lostsales.support import checks
from lostsales.support.errors import InputError


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {checks.shown(path)}; give the name of a file")
    return Path(path)


@dataclass(frozen=True)
class OptimalPolicy(StatePolicy):
    """Call it with a state (on hand, then the pipeline, oldest first) for the order to place.

    An array of states, one a row, gives an array of orders. The policy's long-run cost, like
    the optimal cost, lies in [lower, upper], to within the tolerance. Under a cycle it also
    needs the `period`, counted from 0. In a period with no review it orders nothing.
    `limits_proved` is as in `Solution`.
    """

    system: System | Model
    cost: float
    lower: float
    upper: float
    _orders: Any = field(repr=False, compare=False)
    limits_proved: bool = True

    def to_frame(self, **options: Any) -> Any:
        """A DataFrame of the states that it reaches from an empty system.

        The columns are `period` where periods differ, `on_hand`, `arriving_1` and so on, `order`,
        `relative_value` and `probability`. A relative value is how much more all future periods
        cost from that state than from a typical one. `options` limit the work, as in `solve`.
        """
        return policy_table(self._checked, self._orders, read_options(options)[1])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file that `load` reads, in this release or any later one."""
        bounds = (self.cost, self.lower, self.upper)
        saved = policy_file.Saved(self._checked, bounds, self._orders, self.limits_proved)
        policy_file.write(_as_path(path), saved)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], system: System | Model | None = None
    ) -> "OptimalPolicy":
        """Read a saved policy. `system` is needed only for a `Model`, or a SciPy demand."""
        saved = policy_file.read(_as_path(path), None if system is None else checked_system(system))
        return cls(as_given(saved.system), *saved.bounds, saved.orders, saved.limits_proved)
