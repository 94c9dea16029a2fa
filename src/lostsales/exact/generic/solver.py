"""The optimal cost and policy of a user's model, within the limits that it sets itself."""

import math

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.choices import pressed_limits, state_table
from lostsales.exact.generic.layers import reachable_layers
from lostsales.exact.generic.size import require_room_by_sample
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum, Solver
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources


class GenericSolver(Solver[OwnModel]):
    """Finds every state that some decisions lead to, and tries every allowed decision there."""

    def __init__(self, model: OwnModel, tolerance: float | None, resources: Resources) -> None:
        super().__init__(model, tolerance, resources, Bracket(0.0, math.inf))

    def solve(self, needs_policy: bool = False) -> Optimum:
        require_room_by_sample(self.model, self.resources)
        layers = reachable_layers(self.model, None, self.resources)
        operator = StagedBellman(layers, chooses=True, resources=self.resources)
        settled = operator.settle(self.wanted_width)
        operator.require_choices(settled)
        self.bracket, sweeps = settled.bracket, settled.sweeps
        del settled  # the chances need its memory
        operator.values.clear()
        pressed = pressed_limits(operator, self.resources)
        orders = state_table(layers) if needs_policy else None
        return Optimum(self.bracket, operator.count, sweeps, orders, pressed_limits=pressed)
