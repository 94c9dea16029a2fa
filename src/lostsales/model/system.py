"""The inventory system and its checked parameters.

Each period: the order placed τ periods ago arrives; an order may be placed; demand occurs; unmet
demand is lost at `penalty` a unit; what is left costs `holding` a unit.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lostsales.demand.cycle import cycle_of
from lostsales.demand.discrete import Discrete
from lostsales.demand.discretised import Discretised
from lostsales.demand.distribution import Distribution
from lostsales.demand.specs import distribution
from lostsales.model.lattice import Lattice
from lostsales.model.order_rules import MEANINGS, OrderRules
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

MAX_LEAD_TIME = 1000
MAX_COST_RATIO = 1e12
MAX_JOINT_CYCLE = 5000


def check_lead_time(lead_time: Any) -> int:
    """A whole number of periods, up to MAX_LEAD_TIME."""
    return checks.whole("lead_time", lead_time, most=MAX_LEAD_TIME)


def steady(demand: Distribution) -> Distribution:
    """A demand that stands for several periods together, and so is no cycle."""
    if len(demand.parts) > 1:
        raise InputError(f"the lead-time demand is {checks.shown(demand)}; give one distribution")
    return demand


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


@dataclass(frozen=True, init=False, repr=False)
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
        order_cost, pack, minimum_order, review_period: The `OrderRules`. For continuous demand,
            a pack of 1 means no packs.
    """

    demand: Distribution
    lead_time: int
    penalty: float
    holding: float
    step: float | None
    order_cost: float
    pack: int
    minimum_order: int
    review_period: int
    step_is_default: bool = field(init=False, repr=False)

    def __init__(
        self,
        demand: Any,
        lead_time: int,
        penalty: float,
        holding: float = 1.0,
        step: float | None = None,
        *,
        order_cost: float = 0.0,
        pack: int = 1,
        minimum_order: int = 0,
        review_period: int = 1,
    ) -> None:
        demand = distribution(demand)
        penalty, holding = check_costs(demand, penalty, holding)
        rules = OrderRules(order_cost, pack, minimum_order, review_period)
        _check_rules(rules, demand, holding)
        if demand.discrete and step is not None:
            raise InputError(f"step is {step}, but {demand} is already discrete; leave step out")
        step_is_default = step is None and not demand.discrete
        if not demand.discrete:
            step = _default_step(demand, rules) if step is None else checks.positive("step", step)
            if rules.pack > 1 and not is_whole(rules.pack / step):
                raise InputError(
                    f"pack is {rules.pack} and step is {step:g}; give a step that divides it"
                )
        vars(self).update(
            demand=demand,
            lead_time=check_lead_time(lead_time),
            penalty=penalty,
            holding=holding,
            step=step,
            step_is_default=step_is_default,
            **vars(rules),
        )

    def __repr__(self) -> str:
        names = ("demand", "lead_time", "penalty", "holding", "step", *self.rules.given)
        return f"System({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def rules(self) -> OrderRules:
        """The order rules together."""
        return OrderRules(**{name: getattr(self, name) for name in MEANINGS})

    @property
    def is_plain(self) -> bool:
        """Whether demand is steady and no order rule binds, as the paper assumes."""
        return self.lattice.is_plain

    @property
    def lead_time_demand(self) -> Distribution:
        """The demand of τ + 1 periods."""
        return self.demand.total(self.lead_time + 1)

    @cached_property
    def lattice(self) -> Lattice:
        """The system in whole units, which the solvers work on. Costs a period are unchanged."""
        if isinstance(self.demand, Discrete):
            return Lattice(self.demand, self.lead_time, self.penalty, self.holding, self.rules)
        step = self.unit
        demand = cycle_of([Discretised(part, step) for part in self.demand.parts])
        assert isinstance(demand, Discrete)
        rules = replace(
            self.rules,
            pack=round(self.pack / step) if self.pack > 1 else 1,
            minimum_order=math.ceil(self.minimum_order / step - 1e-9),
        )
        return Lattice(demand, self.lead_time, self.penalty * step, self.holding * step, rules)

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


def checked_system(system: Any) -> System:
    """What a user gave as a system."""
    if not isinstance(system, System):
        raise InputError(
            f"system is {checks.shown(system)}; lost-sales costs need one period's demand, "
            "as in System('poisson:mean=5', lead_time=2, penalty=9)"
        )
    return system


def _check_rules(rules: OrderRules, demand: Distribution, holding: float) -> None:
    if rules.order_cost and not holding:
        raise InputError(
            "holding is 0 and orders have a cost, so a larger order is always better; give a "
            "holding cost above 0"
        )
    if (periods := math.lcm(len(demand.parts), rules.review_period)) > MAX_JOINT_CYCLE:
        raise TooLargeError(
            f"a cycle of {len(demand.parts)} with review_period {rules.review_period} repeats "
            f"after {periods:,} periods, past the limit of {MAX_JOINT_CYCLE:,}; let one divide the "
            "other"
        )


def _default_step(demand: Distribution, rules: OrderRules) -> float:
    step = round_step(min(min(math.sqrt(part.variance), part.mean) for part in demand.parts) / 4)
    sizes = [rules.minimum_order, rules.pack * (rules.pack > 1)]
    while not all(is_whole(size / step) for size in sizes):
        step = round_step(step / 2)
    return step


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
        demand = steady(distribution(lead_time_demand))
        penalty, holding = check_costs(demand, penalty, holding)
        vars(self).update(
            lead_time_demand=demand,
            lead_time=check_lead_time(lead_time),
            penalty=penalty,
            holding=holding,
        )
