"""What every solver of the optimum has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from lostsales.exact.iteration.bracket import Bracket
from lostsales.model.checked import CheckedModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Ints

Solved = TypeVar("Solved", bound=CheckedModel)


@dataclass(frozen=True)
class Optimum:
    """Bounds on the optimal cost, the size of the largest solve, and a policy within the bounds."""

    bracket: Bracket
    states: int
    sweeps: int
    orders: Callable[..., Ints] | None  # of states, and of their reviews where those differ
    # The largest order and position, if it is not proved that no policy past them does better.
    unproved_limits: tuple[float, ...] = ()
    pressed_limits: tuple[str, ...] = ()  # those of a user's model that its optimal policy reaches

    @property
    def limits_proved(self) -> bool:
        """Whether nothing suggests that wider limits would lower the cost."""
        return not (self.unproved_limits or self.pressed_limits)


class Solver(ABC, Generic[Solved]):
    """Solves one model. `bracket` always holds the best bounds proved so far."""

    estimate: float | None = None  # a guess within the bracket, once that has been tightened

    def __init__(
        self, model: Solved, tolerance: float | None, resources: Resources, known: Bracket
    ) -> None:
        self.model, self.tolerance, self.resources, self.bracket = (
            model,
            tolerance,
            resources,
            known,
        )

    def wanted_width(self, bracket: Bracket) -> float:
        """The tolerance, given these bounds on the cost."""
        return self.tolerance or self.model.default_tolerance(bracket.lower)

    @abstractmethod
    def solve(self, needs_policy: bool = False) -> Optimum:
        """Certify the optimum, or raise TooLargeError."""

    def planned_seconds(self) -> float:
        """About how much work `solve` will take: 0 if it is trivial, refused or not known."""
        return 0.0

    def tighten_bracket(self) -> None:
        """Where the optimum does not fit, spend `bracket_seconds` on any easier problems."""
