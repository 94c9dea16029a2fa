"""The optimal cost and policy of a user's model, within the limits that it sets itself."""

import math
from collections import Counter

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.choices import pressed_limits, state_table
from lostsales.exact.generic.layers import reachable_layers
from lostsales.exact.generic.size import require_room_by_sample
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum, Solver
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.support.errors import TooLargeError

_MOST_WIDENINGS = 8


class GenericSolver(Solver[OwnModel]):
    """Finds every state that some decisions lead to, and tries every allowed decision there."""

    def __init__(self, model: OwnModel, tolerance: float | None, resources: Resources) -> None:
        super().__init__(model, tolerance, resources, Bracket(0.0, math.inf))

    def solve(self, needs_policy: bool = False) -> Optimum:
        pressed, found = Counter[str](), None
        for _ in range(_MOST_WIDENINGS):
            try:
                found, names = self._solve(model := self.model.narrowed(pressed), needs_policy)
            except TooLargeError:
                if found is None:
                    raise
                break  # and the last optimum says which limits it presses against
            if model is self.model or not names:
                break
            pressed.update(names)
        assert found
        self.bracket = found.bracket
        return found

    def _solve(self, model: OwnModel, needs_policy: bool) -> tuple[Optimum, set[str]]:
        """The optimum, and the entries and decisions against whose limits it presses."""
        require_room_by_sample(model, self.resources)
        layers = reachable_layers(model, None, self.resources)
        operator = StagedBellman(layers, chooses=True, resources=self.resources)
        settled = operator.settle(self.wanted_width)
        operator.require_choices(settled)
        bracket, sweeps = settled.bracket, settled.sweeps
        del settled  # the chances need its memory
        operator.values.clear()
        pressed = pressed_limits(operator, self.model, self.resources)
        orders = state_table(layers) if needs_policy else None
        found = Optimum(bracket, operator.count, sweeps, orders, pressed_limits=tuple(pressed))
        return found, set[str]().union(*pressed.values())
