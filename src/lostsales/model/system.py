"""A system as its user describes it, checked, and the model that stands for it."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from lostsales.demand.cycle import cycle_of
from lostsales.demand.discrete import Discrete
from lostsales.demand.discretised import Discretised
from lostsales.demand.distribution import Distribution
from lostsales.demand.specs import distribution
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.definition import Model
from lostsales.model.extended import ExtendedModel
from lostsales.model.fields import check_keywords
from lostsales.model.keywords import Keywords
from lostsales.model.lead_times import (
    check_fixed_lead_time,
    check_lead_time,
    check_order_can_be_kept,
)
from lostsales.model.order_rules import MEANINGS, OrderRules, check_joint_cycle
from lostsales.model.units import Units, is_whole, round_step
from lostsales.support import checks
from lostsales.support.errors import InputError

MAX_COST_RATIO = 1e12
# A system gets the first of these that handles all the keywords that it was given.
MODELS: tuple[type[CheckedModel], ...] = (ClassicModel, ExtendedModel)
_BASICS = ("demand", "lead_time", "penalty", "holding", "step")  # which every model handles


def steady(demand: Distribution) -> Distribution:
    """A demand that stands for several periods together, and so is no cycle."""
    if len(demand.parts) > 1:
        raise InputError(f"the lead-time demand is {checks.shown(demand)}; give one distribution")
    return demand


def check_costs(
    demand: Distribution, penalty: Any, holding: Any, stock_is_bounded: bool = False
) -> tuple[float, float]:
    """A penalty and a holding cost for which some finite stock is optimal."""
    penalty, holding = checks.number("penalty", penalty), checks.number("holding", holding)
    if holding == 0 and math.isinf(demand.greatest) and not stock_is_bounded:
        raise InputError(
            f"holding is 0 and {demand} is unbounded, so more stock is always better; "
            "give a holding cost above 0, or a shelf_life with a cost of waste"
        )
    if holding > 0 and penalty > MAX_COST_RATIO * holding:
        raise InputError(
            f"penalty {penalty:g} is more than {MAX_COST_RATIO:g} times holding {holding:g}, "
            "which floating point cannot resolve; give a smaller penalty"
        )
    return penalty, holding


@dataclass(frozen=True, repr=False)
class System(Keywords, Units):
    """One item's demand, lead time and costs.

    In each period, the order that is due arrives, a new order is placed, and then demand occurs.
    Demand that finds no stock is lost. The first five arguments describe the paper's model. The
    rest are keywords, which can be combined freely.

    Args:
        demand: One period's demand, such as "poisson:mean=5", in any form that `distribution`
            reads.
        lead_time: The periods between an order and its arrival (τ). It may be a distribution on 1,
            2, …, such as "pmf:0,0.6,0.3,0.1". Each order then draws its own lead time, which is
            unknown until it arrives.
        penalty: The cost of a unit of demand that is lost (b).
        holding: The cost of a unit that is left at the end of a period (h).
        step: Continuous demand is counted in multiples of this. The default is 1, 2 or 5 times a
            power of ten, and at most a quarter of both the mean and the standard deviation. A
            policy's cost then says how much the step matters, and uses a finer one if that is over
            1%.
        order_cost: The cost of placing an order, whatever its size.
        pack: An order is a multiple of this. For continuous demand, 1 means no packs.
        minimum_order: An order is 0, or at least this.
        review_period: The periods from one chance to order to the next.
        maximum_order: The largest order. By default there is no limit.
        shelf_life: The periods in which a unit can be sold, counting the one in which it arrives.
            By default goods never expire.
        waste: The cost of a unit that expires. It pays no holding in that period.
        freshest: The chance that a unit of demand takes the freshest stock, and not the oldest.
        purchase: The cost of a unit, paid when it is ordered.
        discount: What a cost counts for if it comes one period later (γ). Below 1, a result is 1 -
            γ times the discounted total from an empty system, so it is still a cost a period.
        in_order: If true, orders with a random lead time never overtake each other (Kaplan, 1970).
            The lead time keeps its distribution.

    Raises:
        InputError: If a value is out of range, or if more stock would always be better.

    Example:
        >>> import lostsales
        >>> lostsales.System("poisson:mean=5", lead_time=2, penalty=9, pack=6)
        System(demand=poisson:mean=5, lead_time=2, penalty=9.0, holding=1.0, step=None, pack=6)
    """

    demand: Any
    lead_time: Any
    penalty: float
    holding: float = 1.0
    step: float | None = None
    step_is_default: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        demand, step = distribution(self.demand), self.step
        vars(self).update(lead_time=check_lead_time(self.lead_time))
        check_keywords(self)
        _model_handling(self._in_effect)
        penalty, holding = check_costs(demand, self.penalty, self.holding, self._stock_is_bounded)
        if self.shelf_life == 1 and math.isinf(demand.greatest) and not self._stock_is_bounded:
            raise InputError(
                "shelf_life is 1, so nothing is held, and waste is 0, so more stock is always "
                "better; give a cost of waste or purchase"
            )
        if self.order_cost and not (holding or self._stock_is_bounded):
            raise InputError(
                "holding is 0 and orders have a cost, so a larger order is always better; give a "
                "holding cost above 0"
            )
        if self.maximum_order is not None and self.maximum_order < self.rules.least:
            raise InputError(
                f"maximum_order is {self.maximum_order}, but pack and minimum_order allow no order "
                f"below {self.rules.least}; give at least that"
            )
        if self.in_order and self.has_random_lead_time:
            check_order_can_be_kept(self.lead_time)
        check_joint_cycle(len(demand.parts), self.rules)
        if demand.discrete and step is not None:
            raise InputError(f"step is {step}, but {demand} is already discrete; leave step out")
        if not demand.discrete:
            step = _default_step(demand, self.rules, self.maximum_order) if step is None else step
            step = checks.positive("step", step)
            if self.pack > 1 and not is_whole(self.pack / step):
                raise InputError(
                    f"pack is {self.pack} and step is {step:g}; give a step that divides it"
                )
        vars(self).update(
            demand=demand,
            penalty=penalty,
            holding=holding,
            step_is_default=self.step is None and not demand.discrete,
            step=step,
        )

    def __repr__(self) -> str:
        given = {name: getattr(self, name) for name in _BASICS} | self.keywords
        return f"System({', '.join(f'{name}={value!r}' for name, value in given.items())})"

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """The keywords that are not at their defaults, with their values."""
        further = (one for one in fields(self) if one.init and one.name not in _BASICS)
        return {f.name: value for f in further if (value := getattr(self, f.name)) != f.default}

    @property
    def has_random_lead_time(self) -> bool:
        """Whether `lead_time` is a distribution, and not a number."""
        return isinstance(self.lead_time, Distribution)

    @property
    def _idle_keywords(self) -> dict[str, str]:
        """The keywords that were given but change nothing, each with what it would need.

        They are allowed, since a grid can have `waste` beside `shelf_life: [3, none]`.
        """
        needs = {} if self.shelf_life else dict.fromkeys(("waste", "freshest"), "a shelf_life")
        needs |= {} if self.has_random_lead_time else {"in_order": "a random lead_time"}
        return {name: need for name, need in needs.items() if name in self.keywords}

    @cached_property
    def _in_effect(self) -> dict[str, Any]:
        """The keywords that its model has to handle."""
        terms = {k: value for k, value in self.keywords.items() if k not in self._idle_keywords}
        if self.has_random_lead_time:
            terms["lead_time_chances"] = tuple(self.lead_time.probabilities.tolist())
        return terms

    @property
    def _stock_is_bounded(self) -> bool:
        """Whether more stock stops paying at some point, even if it is free to hold."""
        if self.shelf_life and (self.waste or self.purchase or self.maximum_order):
            return True
        return self.discount < 1 and self.purchase > 0

    @cached_property
    def rules(self) -> OrderRules:
        """The order rules together."""
        return OrderRules(**{name: getattr(self, name) for name in MEANINGS})

    @property
    def lead_time_demand(self) -> Distribution:
        """The demand of τ + 1 periods."""
        if self.has_random_lead_time:
            raise InputError(f"lead_time is {self.lead_time}; give a fixed one for its demand")
        return self.demand.total(self.lead_time + 1)

    @cached_property
    def model(self) -> CheckedModel:
        """The system in whole units, which the solvers work on. Costs a period are unchanged."""
        demand, rules, unit = self.demand, self.rules, self.unit
        if not isinstance(demand, Discrete):
            demand = cycle_of([Discretised(part, unit) for part in demand.parts])
            pack = round(self.pack / unit) if self.pack > 1 else 1
            least = math.ceil(self.minimum_order / unit - 1e-9)
            rules = replace(rules, pack=pack, minimum_order=least)
        longest = int(self.lead_time.greatest) if self.has_random_lead_time else self.lead_time
        basics = (demand, longest, self.penalty * unit, self.holding * unit, rules)
        others = {name: value for name, value in self._in_effect.items() if name not in MEANINGS}
        others |= {price: others[price] * unit for price in others.keys() & {"waste", "purchase"}}
        if self.maximum_order:
            others["maximum_order"] = math.floor(self.maximum_order / unit + 1e-9)
        return _model_handling(self._in_effect)(*basics, **others)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the demand was changed for lost-sales costs, and which keywords changed nothing."""
        discretised = self.step and (
            f"Demand was discretised on a step of {self.step:g}, keeping its mean; lost-sales "
            "results are for that demand, in the original units."
        )
        idle = [
            f"{name} has no effect without {need}." for name, need in self._idle_keywords.items()
        ]
        return tuple(note for note in (self.demand.note, discretised, *idle) if note)


def _model_handling(keywords: dict[str, Any]) -> type[CheckedModel]:
    for kind in MODELS:
        if keywords.keys() <= set(kind.handles):
            return kind
    raise InputError(f"no model handles {' with '.join(keywords)}; leave one of those out")


@dataclass(frozen=True)
class OwnSystem(Units):
    """A user's `Model` in the place of a `System`. It counts in whole units."""

    model: Any
    step: None = None
    step_is_default = False

    @property
    def rules(self) -> OrderRules:
        """The order rules together."""
        return self.model.rules

    @property
    def notes(self) -> tuple[str, ...]:
        """How the demand was read."""
        return tuple(filter(None, [self.model.demand.note]))


AnySystem = System | OwnSystem


def checked_system(system: Any) -> AnySystem:
    """What a user gave as a system."""
    if isinstance(system, System):
        return system
    if isinstance(system, Model):
        from lostsales.model.own.checked import OwnModel  # imports numba

        return OwnSystem(OwnModel.of(system))
    if isinstance(system, type) and issubclass(system, Model):
        raise InputError(f"system is the class {system.__name__}; give {system.__name__}(...)")
    raise InputError(
        f"system is {checks.shown(system)}; lost-sales costs need one period's demand, "
        "as in System('poisson:mean=5', lead_time=2, penalty=9)"
    )


def as_given(system: AnySystem) -> System | Model:
    """The inverse of `checked_system`."""
    return system if isinstance(system, System) else system.model.definition


def _default_step(demand: Distribution, rules: OrderRules, maximum_order: int | None) -> float:
    step = round_step(min(min(math.sqrt(part.variance), part.mean) for part in demand.parts) / 4)
    sizes = [rules.minimum_order, rules.pack * (rules.pack > 1), maximum_order or 0]
    while not all(is_whole(size / step) for size in sizes):
        step = round_step(step / 2)
    return step


@dataclass(frozen=True, init=False)
class LeadTimeSystem:
    """A system known only by its demand over τ + 1 periods, which is all that the theory needs.

    It can stand in for a `System` in `bounds`, `cost_bounds`, `newsvendor_level` and `assumption`.

    Args:
        lead_time_demand: The total demand of τ + 1 periods, in any form that `distribution` reads.
        lead_time: The periods between an order and its arrival (τ).
        penalty: The cost of a unit of demand that is lost (b).
        holding: The cost of a unit that is left at the end of a period (h).

    Example:
        >>> import lostsales
        >>> system = lostsales.LeadTimeSystem("poisson:mean=15", lead_time=2, penalty=9)
        >>> lostsales.newsvendor_level(system)
        20
    """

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
            lead_time=check_fixed_lead_time(lead_time),
            penalty=penalty,
            holding=holding,
        )
