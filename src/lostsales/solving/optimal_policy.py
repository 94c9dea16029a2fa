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
    """The optimal policy, as `optimal_policy` returns it. Call it with a state for the order.

    Attributes:
        system: The system that it is optimal for.
        cost: Its long-run cost a period, which is the middle of the two bounds.
        lower: A lower bound on the optimal cost.
        upper: An upper bound on it. The policy's own cost lies between the two, to within the
            tolerance.
        limits_proved: False if it is optimal only within limits on its orders, as in `Solution`.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> policy = lostsales.optimal_policy(system)
        >>> policy((0, 0)), round(policy.cost, 2)
        (7, 6.09)
        >>> policy([(0, 0), (10, 5), (20, 5)])
        array([7, 4, 0])
    """

    system: System | Model
    cost: float
    lower: float
    upper: float
    _orders: Any = field(repr=False, compare=False)
    limits_proved: bool = True

    def to_frame(self, **options: Any) -> Any:
        """List the states that the policy reaches from an empty system.

        Args:
            **options: Limits on the work, as in `solve`.

        Returns:
            A DataFrame with a row for each state. The columns are `period` if periods differ; the
            state, as `on_hand`, `arriving_1` and so on; its `order`; its long-run `probability`;
            and its `relative_value`, which is how much more all future periods cost from this state
            than from a typical one.

        Example:
            >>> import lostsales
            >>> system = lostsales.System("poisson:mean=1", lead_time=1, penalty=9)
            >>> table = lostsales.optimal_policy(system).to_frame()
            >>> table[["on_hand", "order"]].head(3)
               on_hand  order
            0        0      2
            1        1      2
            2        2      1
        """
        return policy_table(self._checked, self._orders, read_options(options)[1])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy to a file that `load` reads, in this release or any later one.

        Args:
            path: The file to write, such as "policy.npz".
        """
        bounds = (self.cost, self.lower, self.upper)
        saved = policy_file.Saved(self._checked, bounds, self._orders, self.limits_proved)
        policy_file.write(_as_path(path), saved)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], system: System | Model | None = None
    ) -> "OptimalPolicy":
        """Read a policy that `save` wrote.

        Args:
            path: The file.
            system: The system that it was solved for. Give it only if that is a `Model` of your
                own, or has a SciPy distribution as its demand.

        Returns:
            An `OptimalPolicy`.

        Example:
            >>> import tempfile
            >>> import lostsales
            >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     lostsales.optimal_policy(system).save(f"{folder}/policy.npz")
            ...     policy = lostsales.OptimalPolicy.load(f"{folder}/policy.npz")
            >>> policy((10, 5))
            4
        """
        saved = policy_file.read(_as_path(path), None if system is None else checked_system(system))
        return cls(as_given(saved.system), *saved.bounds, saved.orders, saved.limits_proved)
