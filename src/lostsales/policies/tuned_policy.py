"""A family's policy with its parameters, as a function of the state."""

from dataclasses import dataclass, field
from typing import Any

from lostsales.model.definition import Model
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.state_policy import StatePolicy


@dataclass(frozen=True)
class TunedPolicy(StatePolicy):
    """Called like an `OptimalPolicy`. `evaluation` has its parameters and its cost."""

    system: System | Model
    evaluation: Evaluation
    _orders: Any = field(repr=False, compare=False)

    @property
    def spec(self) -> str:
        """The policy with its parameters, as `evaluate` reads it."""
        return self.evaluation.spec
