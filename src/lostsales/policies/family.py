"""What a policy family provides. A new family is one module in `families/` with one subclass."""

import importlib
import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import Any, ClassVar, NamedTuple

from lostsales.exact.bracket import Bracket
from lostsales.exact.reachable import ReachableChain
from lostsales.model.lattice import Lattice
from lostsales.model.resources import Resources
from lostsales.model.rule import Rule
from lostsales.policies.evaluation import EXACT_SHARE

Parameters = dict[str, Any]
Cost = Callable[..., float]  # of a family's parameters, given by name


class Kind(Enum):
    """What a parameter measures."""

    UNITS = auto()  # whole units of stock
    AMOUNT = auto()  # any amount of stock
    PROBABILITY = auto()


class Exact(NamedTuple):
    """Bounds on a policy's cost, and a call that gives its mean loss and mean stock."""

    cost: Bracket
    lost_and_stock: Callable[[], tuple[float, float]]


class Family(ABC):
    """A policy, up to its parameters, for one system."""

    name: ClassVar[str]
    kinds: ClassVar[dict[str, Kind]] = {}
    # The share of the work limits for each of the dozens of candidates that tuning tries.
    candidate_share: ClassVar[float] = 0.1

    def __init__(self, system: Lattice) -> None:
        self.system = system

    @abstractmethod
    def rule(self, **parameters: Any) -> Rule:
        """The policy with these parameters."""

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        """All parameters: those `given`, and the rest chosen to make `cost` small."""
        return given

    def resolution(self) -> float:
        """The coarsest spacing of parameters, in units, at which tuning loses little.

        It matters for continuous demand, and only where the cost is sharp in a parameter.
        """
        return math.inf

    def exact(self, tolerance: float | None, resources: Resources, **parameters: Any) -> Exact:
        """The exact cost. Override where the policy's structure gives a faster way."""
        system = self.system
        chain = ReachableChain(system, self.rule(**parameters), resources)
        cost = chain.average(
            system.period_cost(chain.most_stock),
            lambda found: tolerance or system.default_tolerance(found.lower),
        )

        def lost_and_stock() -> tuple[float, float]:
            scale = EXACT_SHARE * system.demand.mean
            lost, stock = (
                chain.average(
                    reward, lambda found: max(scale, EXACT_SHARE * found.lower, 1e-12)
                ).middle
                for reward in (chain.tables.shortage, chain.tables.surplus)
            )
            return lost, stock

        return Exact(cost, lost_and_stock)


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
