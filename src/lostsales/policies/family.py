"""What a policy family provides. A new family is one module in `families/` with one subclass."""

import importlib
import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lostsales.exact.generic.bellman import StagedBellman
from lostsales.exact.generic.layers import reachable_layers
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.listed.bellman import ListedBellman
from lostsales.exact.listed.chain import policy_chain
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.policies.evaluation import EXACT_SHARE
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

Parameters = dict[str, Any]
RULED_SHARE, _EXTENDED_SHARE = 0.002, 0.15
EACH = "each"  # in place of a level: tune one for each review of the cycle
# Of a family's parameters, given by name. A number before them is the share of the usual effort
# that a simulated cost should take.
Cost = Callable[..., float]


class Kind(Enum):
    """What a parameter measures."""

    UNITS = auto()  # whole units of stock
    AMOUNT = auto()  # any amount of stock
    PROBABILITY = auto()
    SIGNED_AMOUNT = auto()  # one that may be below 0
    WEIGHT = auto()  # any number, with no unit


class Means(NamedTuple):
    """A period's loss, stock at its end, orders where those are known, and waste.

    For a user's model, `counts` has the mean of every count, and how far off that can be.
    """

    lost: float
    stock: float
    orders: float | None
    wasted: float = 0.0
    counts: dict[str, Bracket] | None = None


class Exact(NamedTuple):
    """Bounds on a policy's cost, and a call that gives its other means."""

    cost: Bracket
    means: Callable[[], Means]


class UnsuitedError(InputError):
    """The family is not defined for this system."""


class Family(ABC):
    """A policy, up to its parameters, for one model of any kind."""

    name: ClassVar[str]
    kinds: ClassVar[dict[str, Kind]] = {}
    # The share of the work limits for each of the dozens of candidates that tuning tries.
    plain_share: ClassVar[float] = 0.1
    # A simulated candidate has its own share, where that is far cheaper than an exact one.
    simulated_share: float | None = None
    # The precision of a candidate's simulated cost, as a multiple of the one that was asked for.
    # Common random numbers cancel most noise in a difference, so tuning needs far shorter runs.
    tuning_precision: ClassVar[float] = 4

    # Whether a parameter can have a value for each review of the cycle.
    by_review: ClassVar[bool] = False
    # Whether it belongs to the system's step, and is not checked on another.
    keeps_its_step: ClassVar[bool] = False
    known_cost: Bracket | None = None  # where `prepare` has found it

    def __init__(self, model: CheckedModel) -> None:
        self.model = model

    @property
    def candidate_share(self) -> float:
        """The share of the work limits that each candidate gets while tuning.

        Under order rules there are more candidates, and `plan` tunes thousands of items.
        """
        if isinstance(self.model, ExtendedModel):  # whose candidates each need a chain of their own
            return _EXTENDED_SHARE * self.plain_share
        is_ruled = isinstance(self.model, ClassicModel) and not is_plain(self.model)
        return RULED_SHARE if is_ruled else self.plain_share

    @property
    def parameter_names(self) -> list[str]:
        """The names of the parameters that it has for this model."""
        return list(self.kinds)

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        """What `compare` tries of this family, unless it is told what to."""
        return [cls.name]

    def prepare(self, tolerance: float | None, resources: Resources) -> None:  # noqa: B027
        """Do any large work that all of its policies need."""

    @abstractmethod
    def order_function(self, **parameters: Any) -> OrderFunction:
        """The policy with these parameters."""

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        """Return all parameters: those `given`, and the rest chosen to make `cost` small."""
        return given

    def resolution(self) -> float:
        """The coarsest spacing of parameters, in units, at which tuning loses little.

        It matters for continuous demand, and only where the cost is sharp in a parameter.
        """
        return math.inf

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        """The exact cost. Override where the policy's structure gives a faster way."""
        model, policy = self.model, self.order_function(**parameters)
        if isinstance(model, OwnModel):
            return _exact_by_stages(model, policy, tolerance, resources)
        chain = policy_chain(model, policy, resources)
        settle = ListedBellman(chain, "policy cost", resources).settle
        cost = settle(chain.costs, lambda found: tolerance or model.default_tolerance(found.lower))

        def mean(rewards: Floats, scale: float) -> float:
            settled = settle(rewards, lambda found: EXACT_SHARE * max(scale, found.lower))
            return settled.bracket.middle

        def means() -> Means:
            scale, counts = max(model.demand.mean, 1e-5), chain.counts
            wasted = mean(counts.wasted, scale / 2) if counts.wasted.any() else 0.0
            lost, stock = mean(counts.lost, scale), mean(chain.held, scale)
            return Means(lost, stock, mean(chain.ordering, 1), wasted)

        return Exact(cost.bracket, means)


def _exact_by_stages(
    model: OwnModel, policy: OrderFunction, tolerance: float | None, resources: Resources
) -> Exact:
    settle = StagedBellman(reachable_layers(model, policy, resources), False, resources).settle
    cost = settle(lambda found: tolerance or model.default_tolerance(found.lower))

    def mean(prices: Floats, scale: float) -> Bracket:
        return settle(lambda found: EXACT_SHARE / 2 * max(scale, found.lower), prices).bracket

    def means() -> Means:
        each = dict(zip(model.count_names, np.eye(len(model.count_names)), strict=True))
        # A share is exact to within its denominator's precision, so that is found first.
        scale = max(mean(each["sold"] + each["lost"] + each["demand"], 1e-5).lower / 2, 1e-5)
        counts = {
            name: mean(prices, 1 if name == "orders" else scale) for name, prices in each.items()
        }
        lost, held, orders, wasted = (
            counts[name].middle for name in ("lost", "held", "orders", "wasted")
        )
        return Means(lost, held, orders, wasted, counts)

    return Exact(cost.bracket, means)


class SteadyFamily(Family):
    """A family that needs the classic model, steady demand and a review in every period."""

    model: ClassicModel

    def __init__(self, model: CheckedModel) -> None:
        require_steady(self.name, model, ClassicModel)
        super().__init__(model)

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        return [cls.name] if isinstance(model, ClassicModel) and model.is_steady else []


def require_steady(name: str, model: CheckedModel, kinds: Any) -> None:
    """Refuse a model that is not of these kinds, or whose periods differ."""
    if not isinstance(model, kinds):
        needs = "the classic model alone" if kinds is ClassicModel else "a System alone"
    elif not model.is_steady:
        needs = "steady demand and a review in every period"
    else:
        return
    raise UnsuitedError(
        f"{name} is defined for {needs}; use base_stock, capped_base_stock, min_max or a function "
        "of your own"
    )


@cache
def families() -> dict[str, type[Family]]:
    """Every family in `families/`, by name."""
    package = importlib.import_module(f"{__package__}.families")
    found = {}
    for listed in pkgutil.iter_modules(package.__path__):
        for member in vars(importlib.import_module(f"{package.__name__}.{listed.name}")).values():
            if isinstance(member, type) and issubclass(member, Family) and "name" in vars(member):
                found[member.name] = member
    return dict(sorted(found.items()))
