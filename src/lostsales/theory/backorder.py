"""The backorder system B(h, b): a newsvendor that faces the demand of τ + 1 periods."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from lostsales.demand.distribution import Distribution
from lostsales.demand.specs import distribution
from lostsales.model.system import check_costs, steady
from lostsales.support import checks


class PenaltyError(NamedTuple):
    """Lemma 5: what follows from taking the penalty for νb when it is b.

    Attributes:
        lower, ratio, upper: C*(h, νb) / C*(h, b), between the lemma's two bounds.
        regret: The cost in B(h, b) of the level chosen for νb, over the optimal cost.
    """

    lower: float
    ratio: float
    upper: float
    regret: float


def cost_ratio(cost: float, baseline: float) -> float:
    """cost / baseline, where two costs of 0 are equal."""
    return cost / baseline if baseline > 0 else (math.inf if cost > 0 else 1.0)


@dataclass(frozen=True, init=False)
class Backorder:
    """The system in which unmet demand waits, at `penalty` a unit and period.

    >>> system = Backorder("poisson:mean=15", penalty=9)
    >>> system.optimal_level, round(system.optimal_cost, 4)
    (20, 7.123)
    """

    lead_time_demand: Distribution
    penalty: float
    holding: float

    def __init__(self, lead_time_demand: Any, penalty: float, holding: float = 1.0) -> None:
        demand = steady(distribution(lead_time_demand))
        penalty, holding = check_costs(demand, penalty, holding)
        vars(self).update(lead_time_demand=demand, penalty=penalty, holding=holding)

    def with_penalty(self, penalty: float) -> Self:
        """The same system under a penalty that was derived from checked values."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), penalty=penalty)
        return other

    def _parts(self, level: float) -> tuple[float, float]:
        level = checks.number("level", level)
        return (
            self.penalty * float(self.lead_time_demand.shortage(level)),
            self.holding * float(self.lead_time_demand.surplus(level)),
        )

    def cost(self, level: float) -> float:
        """The long-run average cost of ordering up to `level`."""
        return sum(self._parts(level))

    def psi(self, level: float) -> float:
        """ψ: the backorder cost over the holding cost. Infinite up to the least demand."""
        backorders, stock = self._parts(level)
        return backorders / stock if stock > 0 else math.inf

    @property
    def optimal_level(self) -> float:
        """S^B*(h, b): the least level that meets demand with probability b / (b + h)."""
        level = self.lead_time_demand.fractile(self.penalty, self.holding)
        return int(level) if self.lead_time_demand.discrete else level

    @property
    def optimal_cost(self) -> float:
        """C^B*(h, b)"""
        return self.cost(self.optimal_level)

    def wrong_penalty(self, factor: float) -> PenaltyError:
        """Lemma 5 for ν = `factor`, from costs and not from ψ, which may be infinite."""
        mistaken = self.with_penalty(checks.positive("factor", factor, 1e12) * self.penalty)
        suffered = self.cost(mistaken.optimal_level)
        return PenaltyError(
            lower=cost_ratio(mistaken.optimal_cost, suffered),
            ratio=cost_ratio(mistaken.optimal_cost, self.optimal_cost),
            upper=cost_ratio(mistaken.cost(self.optimal_level), self.optimal_cost),
            regret=cost_ratio(suffered, self.optimal_cost),
        )
