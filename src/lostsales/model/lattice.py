"""The system in whole units, as the solvers see it."""

import math
from dataclasses import dataclass, field

import numpy as np

from lostsales.demand.discrete import Discrete, Tables
from lostsales.model.order_rules import NO_RULES, OrderRules
from lostsales.support.arrays import Floats


@dataclass(frozen=True)
class Lattice:
    """A checked system whose demand, stock and orders are whole numbers.

    `stock_counts` says how many times the stock counts at the end of each part of the cycle, if not
    once. Only the costs of policies know of it.
    """

    demand: Discrete
    lead_time: int
    penalty: float
    holding: float
    rules: OrderRules = NO_RULES
    stock_counts: tuple[float, ...] = field(default=(), repr=False)

    @property
    def is_steady(self) -> bool:
        """Whether every period is like the next: no cycle, and a review in each."""
        return self.periods == 1

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's model."""
        return self.is_steady and not self.rules.lumps

    @property
    def periods(self) -> int:
        """After how many periods both the demand's cycle and the reviews repeat."""
        return math.lcm(len(self.demand.parts), self.rules.review_period)

    @property
    def reviews(self) -> int:
        """The chances to order in that many periods."""
        return self.periods // self.rules.review_period

    @property
    def usual_order(self) -> float:
        """A rough size: the economic quantity, the smallest allowed, or the demand of a review."""
        rules, mean = self.rules, self.demand.mean
        economic = math.sqrt(2 * rules.order_cost * mean / self.holding) if self.holding else 0
        return max(economic, rules.least, rules.review_period * mean)

    @property
    def periods_an_order(self) -> float:
        """How long that lasts, where rules make orders lumpy."""
        return self.usual_order / self.demand.mean if self.rules.lumps and self.demand.mean else 0

    def tables(self, most: int) -> Tables:
        """The demand's tables up to at least `most`, with a row for each period of its cycle."""
        if len(self.demand.parts) == 1:
            return Tables(*(table[None] for table in self.demand.tables(most)))
        rows = zip(*(part.tables(most) for part in self.demand.parts), strict=True)
        return Tables(*map(np.array, rows))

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
