"""The backorder system B(h, b): a newsvendor that faces the demand of τ + 1 periods."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from lostsales.demand.distribution import Distribution
from lostsales.demand.specs import distribution
from lostsales.model.system import check_costs, steady
from lostsales.support import checks


class PenaltyError(NamedTuple):
    """What follows from taking the penalty to be νb when it is b (Lemma 5).

    Attributes:
        lower: The lemma's lower bound on `ratio`.
        ratio: The optimal cost under the penalty νb, over that under b.
        upper: The lemma's upper bound on `ratio`.
        regret: The true cost of the level that is chosen for νb, over the optimal cost.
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
    """The system in which unmet demand waits, which the paper compares lost sales with.

    Args:
        lead_time_demand: The total demand of τ + 1 periods, in any form that `distribution` reads.
        penalty: The cost of a unit of demand that waits, for each period (b).
        holding: The cost of a unit that is left at the end of a period (h).

    Example:
        >>> import lostsales
        >>> system = lostsales.Backorder("poisson:mean=15", penalty=9)
        >>> system.optimal_level, round(system.optimal_cost, 3), round(system.cost(25), 3)
        (20, 7.123, 10.128)
        >>> round(system.wrong_penalty(2).regret, 3)
        1.09
    """

    lead_time_demand: Distribution
    penalty: float
    holding: float

    def __init__(self, lead_time_demand: Any, penalty: float, holding: float = 1.0) -> None:
        demand = steady(distribution(lead_time_demand))
        penalty, holding = check_costs(demand, penalty, holding)
        vars(self).update(lead_time_demand=demand, penalty=penalty, holding=holding)

    def with_penalty(self, penalty: float) -> Self:
        """Return a copy with another penalty, which is not checked again."""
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
        """Return the long-run cost a period of ordering up to `level`."""
        return sum(self._parts(level))

    def psi(self, level: float) -> float:
        """Return the paper's ψ at `level`: the cost of backorders over the cost of holding.

        It is infinite for a level up to the least demand.
        """
        backorders, stock = self._parts(level)
        return backorders / stock if stock > 0 else math.inf

    @property
    def optimal_level(self) -> float:
        """The least level that meets the demand with probability b / (b + h)."""
        level = self.lead_time_demand.fractile(self.penalty, self.holding)
        return int(level) if self.lead_time_demand.discrete else level

    @property
    def optimal_cost(self) -> float:
        """The long-run cost a period of the optimal level."""
        return self.cost(self.optimal_level)

    def wrong_penalty(self, factor: float) -> PenaltyError:
        """Find what it costs to misjudge the penalty, by the paper's Lemma 5.

        It is worked out from costs, and not from ψ, which may be infinite.

        Args:
            factor: How many times too large the penalty is taken to be (ν).

        Returns:
            A named tuple. `ratio` is the optimal cost under the wrong penalty over that under the
            right one, and `lower` and `upper` are the lemma's bounds on it. `regret` is the true
            cost of the wrongly chosen level, over the optimal cost.
        """
        mistaken = self.with_penalty(checks.positive("factor", factor, 1e12) * self.penalty)
        suffered = self.cost(mistaken.optimal_level)
        return PenaltyError(
            lower=cost_ratio(mistaken.optimal_cost, suffered),
            ratio=cost_ratio(mistaken.optimal_cost, self.optimal_cost),
            upper=cost_ratio(mistaken.cost(self.optimal_level), self.optimal_cost),
            regret=cost_ratio(suffered, self.optimal_cost),
        )
