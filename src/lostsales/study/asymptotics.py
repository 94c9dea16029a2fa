"""The study that shows the paper's limits being approached as the penalty grows."""

from dataclasses import dataclass, replace
from typing import Any

from lostsales.demand.specs import distribution
from lostsales.study.experiment import OPTION_KEYS, SystemGrid, read_experiment
from lostsales.support import checks
from lostsales.support.errors import InputError

_DEFAULTS = {
    "demand": "poisson:mean=5",
    "lead_time": 2,
    "penalty": [digit * 10**power for power in range(6) for digit in (1, 2, 5)] + [10**6],
    "factor": 2,
    "tails": ["weibull:shape=0.5", "pareto:shape=2"],
    "example_penalty": 10,
}


@dataclass(frozen=True)
class Asymptotics:
    """One system under rising penalties, and the lead-time demands whose tails are compared."""

    experiment: SystemGrid
    factor: float
    tails: list[str]
    example_penalty: float

    def describe(self) -> dict[str, Any]:
        """Everything that the results depend on."""
        return {**vars(self), "experiment": self.experiment.describe()}


def read_asymptotics(section: Any, options: dict[str, Any]) -> Asymptotics | None:
    """Check the section, which may also be just true or false."""
    if not isinstance(section, dict):
        return read_asymptotics({}, options) if checks.flag("asymptotics", section) else None
    given = checks.mapping("asymptotics", section)
    checks.known_keys("key", given, [*_DEFAULTS, *OPTION_KEYS])
    given = {**_DEFAULTS, **given}
    factor = checks.number("factor", given.pop("factor"), 1e-3, 1e3)
    example = checks.number("example_penalty", given.pop("example_penalty"), 1, 1e6)
    tails = [distribution(tail).spec for tail in checks.listed("tails", given.pop("tails"))]
    experiment = read_experiment("asymptotics", given, options)
    demand = distribution(next(iter(experiment.demands.values())))
    if len(experiment.demands) > 1 or len(experiment.lead_times) > 1:
        raise InputError("several demands or lead times are given; give one of each")
    if not demand.discrete or demand.variance == 0 or len(demand.parts) > 1:
        raise InputError(f"demand is {demand}; give a steady discrete demand that varies")
    checks.whole("lead_time", experiment.lead_times[0], 1)
    checks.positive("penalty", experiment.penalties[0])
    penalties = sorted({*experiment.penalties, example})
    return Asymptotics(
        replace(experiment, penalties=penalties), factor, list(dict.fromkeys(tails)), example
    )
