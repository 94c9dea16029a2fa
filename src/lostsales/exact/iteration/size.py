"""How large an iteration is. Times are nominal: seconds of one recent core."""

from typing import NamedTuple

from lostsales.model.checked import CheckedModel
from lostsales.model.resources import Resources


class Size(NamedTuple):
    """States, peak bytes, and the work of one sweep and of the whole solve."""

    states: float
    memory: float
    sweep_seconds: float
    seconds: float

    def fits(self, resources: Resources) -> bool:
        """Whether the solve is within these limits."""
        return self.memory <= resources.memory and self.seconds <= resources.max_seconds


def typical_sweeps(model: CheckedModel) -> float:
    """A guess at the sweeps to converge. Slow movers change state rarely, and need more."""
    moving = model.demand.moving
    periods = (
        5 * model.settling_periods + (12 / moving if moving else 0) + 30 * model.periods_an_order
    )
    return (30 if model.is_steady else 10) + periods / model.periods
