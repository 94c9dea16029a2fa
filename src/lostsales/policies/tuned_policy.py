"""A family's policy with its parameters, as a function of the state."""

from dataclasses import dataclass, field
from typing import Any

from lostsales.model.definition import Model
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.state_policy import StatePolicy


@dataclass(frozen=True)
class TunedPolicy(StatePolicy):
    """A policy, as `tuned_policy` returns it. Call it with a state for the order.

    Attributes:
        system: The system that it was tuned for.
        evaluation: An `Evaluation`, with its parameters and its cost.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> policy = lostsales.tuned_policy(system, "capped_base_stock")
        >>> policy.evaluation.parameters
        {'level': 19, 'cap': 6}
        >>> policy((0, 0)), policy((10, 5))
        (6, 4)
    """

    system: System | Model
    evaluation: Evaluation
    _orders: Any = field(repr=False, compare=False)
    _own: Any = field(default=None, repr=False, compare=False)

    @property
    def source(self) -> Any:
        """What it was made from, with its parameters fixed: a spec, or a `tunable` function."""
        return self._own or self.spec

    @property
    def spec(self) -> str:
        """The policy with its parameters, as `evaluate` reads it."""
        return self.evaluation.spec
