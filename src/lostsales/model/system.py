"""The inventory system and its checked parameters.

Each period: the order placed τ periods ago arrives; a new order is placed; demand occurs; unmet
demand is lost at `penalty` a unit; what is left costs `holding` a unit.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lostsales.demand.discrete import Discrete
from lostsales.demand.discretised import Discretised
from lostsales.demand.distribution import Distribution
from lostsales.demand.specs import distribution
from lostsales.model.lattice import Lattice
from lostsales.support import checks
from lostsales.support.errors import InputError

MAX_LEAD_TIME = 1000
MAX_COST_RATIO = 1e12


def check_lead_time(lead_time: Any) -> int:
    """A whole number of periods, up to MAX_LEAD_TIME."""
    return checks.whole("lead_time", lead_time, most=MAX_LEAD_TIME)


def check_costs(demand: Distribution, penalty: Any, holding: Any) -> tuple[float, float]:
    """A penalty and a holding cost for which some finite stock is optimal."""
    penalty, holding = checks.number("penalty", penalty), checks.number("holding", holding)
    if holding == 0 and math.isinf(demand.greatest):
        raise InputError(
            f"holding is 0 and {demand} is unbounded, so more stock is always better; "
            "give a holding cost above 0"
        )
    if holding > 0 and penalty > MAX_COST_RATIO * holding:
        raise InputError(
            f"penalty {penalty:g} is more than {MAX_COST_RATIO:g} times holding {holding:g}, "
            "which floating point cannot resolve; give a smaller penalty"
        )
    return penalty, holding


@dataclass(frozen=True, init=False)
class System:
    """A periodic-review inventory system with lost sales.

    Args:
        demand: One period's demand, in any form that `distribution` reads.
        lead_time: τ, the periods between an order and its arrival.
        penalty: b, the cost of a lost unit.
        holding: h, the cost of a unit left at the end of a period.
        step: For continuous demand, the lattice on which lost-sales costs are computed.
            Default: 1, 2 or 5 times a power of ten, at most a quarter of the standard deviation
            and of the mean. A policy's cost then says how much the step matters, and uses a finer
            one where that is over 1%.
    """

    demand: Distribution
    lead_time: int
    penalty: float
    holding: float
    step: float | None
    step_is_default: bool = field(init=False, repr=False)

    def __init__(
        self,
        demand: Any,
        lead_time: int,
        penalty: float,
        holding: float = 1.0,
        step: float | None = None,
    ) -> None:
        demand = distribution(demand)
        penalty, holding = check_costs(demand, penalty, holding)
        if demand.discrete and step is not None:
            raise InputError(f"step is {step}, but {demand} is already discrete; leave step out")
        step_is_default = step is None and not demand.discrete
        if not demand.discrete:
            step = _default_step(demand) if step is None else checks.positive("step", step)
        vars(self).update(
            demand=demand,
            lead_time=check_lead_time(lead_time),
            penalty=penalty,
            holding=holding,
            step=step,
            step_is_default=step_is_default,
        )

    @property
    def lead_time_demand(self) -> Distribution:
        """The demand of τ + 1 periods."""
        return self.demand.total(self.lead_time + 1)

    @cached_property
    def lattice(self) -> Lattice:
        """The system in whole units, which the solvers work on. Costs a period are unchanged."""
        if isinstance(self.demand, Discrete):
            return Lattice(self.demand, self.lead_time, self.penalty, self.holding)
        step = self.unit
        demand = Discretised(self.demand, step)
        return Lattice(demand, self.lead_time, self.penalty * step, self.holding * step)

    @property
    def unit(self) -> float:
        """One unit of `lattice`, in the user's units."""
        return self.step or 1

    def from_units(self, count: float) -> float:
        """A count of lattice units as a quantity, without binary noise such as 3 × 0.1."""
        return float(f"{count * self.step:.14g}") if self.step else count

    def to_units(self, name: str, quantity: Any) -> int:
        """A quantity as a count of lattice units."""
        if self.step is None:
            return checks.whole(name, quantity)
        count = checks.number(name, quantity) / self.step
        if not is_whole(count):
            raise InputError(
                f"{name} is {quantity}; give a multiple of the step {self.step:g}, or another step"
            )
        return round(count)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the demand was changed before lost-sales costs were computed."""
        discretised = self.step and (
            f"Demand was discretised on a step of {self.step:g}, keeping its mean; lost-sales "
            "results are for that demand, in the original units."
        )
        return tuple(note for note in (self.demand.note, discretised) if note)


def _default_step(demand: Distribution) -> float:
    return round_step(min(math.sqrt(demand.variance), demand.mean) / 4)


def round_step(most: float) -> float:
    """The largest step up to `most` that is 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(most))
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= most * 1.001)


def is_whole(count: float) -> bool:
    """Whether a count of steps is whole, but for binary noise."""
    return abs(count - round(count)) <= 1e-9 * max(count, 1)


@dataclass(frozen=True, init=False)
class LeadTimeSystem:
    """A system known only by its demand over τ + 1 periods, which is all that the theory needs."""

    lead_time_demand: Distribution
    lead_time: int
    penalty: float
    holding: float

    def __init__(
        self, lead_time_demand: Any, lead_time: int, penalty: float, holding: float = 1.0
    ) -> None:
        demand = distribution(lead_time_demand)
        penalty, holding = check_costs(demand, penalty, holding)
        vars(self).update(
            lead_time_demand=demand,
            lead_time=check_lead_time(lead_time),
            penalty=penalty,
            holding=holding,
        )
