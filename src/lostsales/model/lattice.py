"""The system in whole units, as the solvers see it."""

from dataclasses import dataclass

from lostsales.demand.discrete import Discrete
from lostsales.support.arrays import Floats


@dataclass(frozen=True)
class Lattice:
    """A checked system whose demand, stock and orders are whole numbers."""

    demand: Discrete
    lead_time: int
    penalty: float
    holding: float

    @property
    def lead_time_demand(self) -> Discrete:
        """The demand of τ + 1 periods."""
        return self.demand.total(self.lead_time + 1)

    def fractile(self, periods: int) -> int:
        """s_k: the b/(b + h) fractile of the demand of k periods."""
        return int(self.demand.total(periods).fractile(self.penalty, self.holding))

    def period_cost(self, most: int) -> Floats:
        """The expected cost of a period that starts with 0, 1, …, `most` units on hand."""
        tables = self.demand.tables(most)
        return (self.holding * tables.surplus + self.penalty * tables.shortage)[: most + 1]

    def fill_rate(self, lost: float) -> float:
        """The share of demand that is met, given the mean loss a period."""
        return min(max(1 - lost / self.demand.mean, 0.0), 1.0) if self.demand.mean else 1.0

    def default_tolerance(self, cost: float) -> float:
        """A millionth of the cost, with floors for a cost of 0 and for what floats can resolve."""
        unit_cost = min(self.holding, self.penalty) or self.holding or self.penalty
        # Values reach the cost of an empty system, which is huge at b/h = 1e9.
        resolved = 1e-14 * self.penalty * self.demand.mean * (self.lead_time + 2)
        return max(1e-6 * cost, 1e-9 * unit_cost, resolved)
