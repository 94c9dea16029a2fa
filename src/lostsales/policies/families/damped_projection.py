"""Order a - α·E J + β·sd J, where J is the stock left just before the order arrives.

For perishables the order is less by δ·E √(μ·A / (m - 1)), where A adds up the ages of that stock, μ
is the mean demand and m the life. Where buyers take the freshest, which is LIFO, a new delivery
leaves older stock unsold, and the first few old units are a reason to order much less.
"""

import math
from typing import Any, ClassVar

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_function import OrderFunction
from lostsales.policies.damped.classic import ClassicProjection
from lostsales.policies.damped.extended import ExtendedProjection
from lostsales.policies.family import Cost, Family, Kind, Parameters, require_steady
from lostsales.policies.tuning.surface import settle
from lostsales.support import checks
from lostsales.support.arrays import Floats

_LEAST_DAMPING = 0.01
_EXTENDED_SHARE = 0.012  # with no foresight, simulating a candidate takes about as long
_MODELS = (ClassicModel, ExtendedModel)


class DampedProjection(Family):
    """Order a `level`, adjusted by weights for `damping`, `safety` and `ageing`.

    In the module's formula they are a, α, β and δ. The order is rounded, and at least 0.
    """

    name = "damped_projection"
    kinds: ClassVar = {
        "level": Kind.SIGNED_AMOUNT,
        "damping": Kind.WEIGHT,
        "safety": Kind.WEIGHT,
        "ageing": Kind.WEIGHT,
    }
    plain_share, simulated_share, tuning_precision = 0.003, 0.08, 2.2

    def __init__(self, model: CheckedModel) -> None:
        require_steady(self.name, model, _MODELS)
        super().__init__(model)
        kind: Any = ExtendedProjection if isinstance(model, ExtendedModel) else ClassicProjection
        self._projection = kind(model)

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return [cls.name] if isinstance(model, _MODELS) and model.is_steady else []

    @property
    def parameter_names(self) -> list[str]:
        return [name for name in self.kinds if name != "ageing" or self.model.perishes]

    @property
    def candidate_share(self) -> float:
        is_extended = isinstance(self.model, ExtendedModel)
        return _EXTENDED_SHARE if is_extended else super().candidate_share

    def order_function(self, **parameters: Any) -> OrderFunction:
        checks.number("damping", parameters["damping"], _LEAST_DAMPING)
        return self._projection.order_function(*(parameters[n] for n in self.parameter_names))

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        model, names = self.model, self.parameter_names
        if isinstance(model, ExtendedModel) and model.lead_time == 0:  # J is known
            given = {"safety": 0.0} | given
        order, (stock, deviation, root_age) = self._projection.typical()
        spread = max(model.demand.spread, model.rules.least)
        digits = 3 - math.floor(math.log10(spread))

        def at(point: Floats) -> Parameters:
            """The usual order, log α, β/α and δ act nearly independently."""
            usual, log_damping, ratio, ageing = point.tolist()
            damping = given.get("damping", max(round(math.exp(log_damping), 3), _LEAST_DAMPING))
            safety = given.get("safety", round(ratio * damping, 3))
            ageing = given.get("ageing", round(ageing, 3))
            level = usual + damping * stock - safety * deviation + ageing * root_age
            found = (given.get("level", round(level, digits)), damping, safety, ageing)
            return dict(zip(names, found, strict=False))

        start = np.array([order, math.log(0.85), 0.7, 0.0])
        scales = np.diag([0.2 * spread, 0.25, 0.35, 0.25])
        if isinstance(model, ExtendedModel):
            start[1:] += model.freshest * np.array([-0.7, -0.7, 1.2])
        free = scales[:, [name in names and name not in given for name in self.kinds]]
        return at(settle(lambda point, effort: cost(effort, **at(point)), start, free))
