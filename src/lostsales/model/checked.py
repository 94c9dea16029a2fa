"""A model as the solvers see it: checked, and in whole units.

Whatever only some models know has "not known" as its answer here. The fast kernels and the paper's
theorems take a `ClassicModel`, and nothing else.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lostsales.demand.discrete import Discrete, Tables
from lostsales.model.definition import Counts
from lostsales.model.order_rules import NO_RULES, OrderRules
from lostsales.support.arrays import Floats, Ints


@dataclass(frozen=True)
class CheckedModel(ABC):
    """A model as the solvers see it. Its demand, stock and orders are whole numbers.

    Attributes:
        lead_time: Outside the classic model it only guides guesses, such as a warm-up's length.
        stock_counts: How many times the stock counts at the end of each part of the cycle, if not
            once. Only the costs of policies know of it.
        discount: γ. A discounted cost is the long-run mean of a system that is emptied now and
            then: see `emptying` and `weights`.
    """

    demand: Discrete
    lead_time: int
    penalty: float
    holding: float
    rules: OrderRules = NO_RULES
    stock_counts: tuple[float, ...] = field(default=(), repr=False)
    waste: float = field(default=0.0, repr=False)
    purchase: float = field(default=0.0, repr=False)
    maximum_order: float = field(default=math.inf, repr=False)
    discount: float = field(default=1.0, repr=False)

    # The keywords of `System` that it takes into account.
    handles: ClassVar[tuple[str, ...]] = ()
    # Whether demand meets a stock that the state and the order fix, and each unit ordered arrives
    # and is sold, held or wasted. All demand past that stock then has one outcome, and a simulation
    # can count the expected loss in place of the actual one.
    sells_from_stock: ClassVar[bool] = False

    @property
    @abstractmethod
    def state_names(self) -> tuple[str, ...]:
        """A name for each entry of a state."""

    @property
    @abstractmethod
    def dynamics(self) -> Any:
        """A named tuple by whose type kernels find the model's `step`; see `compiled`."""

    @property
    def step_seconds(self) -> float:
        """The nominal work of one `step`, beyond the least that any takes."""
        return 0.0

    def cases(self, demands: Ints) -> Floats:
        """For each of these demands, in how many ways the period's other events can turn out."""
        return np.ones(len(demands))

    @property
    def perishes(self) -> bool:
        """Whether its goods are known to expire."""
        return False

    @property
    def waste_risk(self) -> float:
        """A guess at what waste adds to the cost of one more unit in stock."""
        return self.waste

    @property
    def settling_periods(self) -> int:
        """About how many periods an order goes on to affect the state."""
        return self.lead_time

    @property
    def mean_lead_time(self) -> float:
        """The lead time, or its mean if it is random."""
        return self.lead_time

    @property
    def decision_names(self) -> tuple[str, ...]:
        """With several, orders are arrays with a column for each."""
        return ("order",)

    @cached_property
    def state_floors(self) -> Ints:
        """The least value of each entry of a state."""
        return np.zeros(self.width, np.int64)

    @cached_property
    def state_limits(self) -> Ints:
        """The largest value of each entry of a state."""
        return np.full(self.width, 2**50)

    @cached_property
    def policy_families(self) -> dict[str, Any]:
        """The policies that belong to this model alone, by name."""
        return {}

    def largest_orders(self, states: Ints) -> Any:
        """The most that can be ordered in each of these states, one a row."""
        return np.full(len(states), self.maximum_order)

    def last_demands(self, states: Ints, orders: Ints | int) -> Ints:
        """For each state and order, a demand past which all further units are simply lost."""
        raise NotImplementedError

    def typical_orders(self, states: Ints) -> Ints | None:
        """Return a fair policy's orders, or None if no such policy is known.

        An environment warms up under them.
        """
        return None

    @property
    def never_ordering(self) -> float | None:
        """The cost of that. None if not known."""
        return None

    @cached_property
    def width(self) -> int:
        """The number of entries in a state."""
        return len(self.state_names)

    @property
    def is_steady(self) -> bool:
        """Whether every period is like the next: no cycle, and a review in each."""
        return self.periods == 1

    @cached_property
    def periods(self) -> int:
        """The number of periods after which both the demand and the reviews repeat."""
        return math.lcm(len(self.demand.parts), self.rules.review_period)

    @cached_property
    def emptying(self) -> float:
        """The chance that the system is emptied at the end of those periods."""
        return -math.expm1(self.periods * math.log(self.discount))

    @cached_property
    def weights(self) -> Floats:
        """How much each of those periods counts. Their mean is 1."""
        weights = self.discount ** np.arange(self.periods)
        return weights / weights.mean()

    @cached_property
    def mean_demand(self) -> float:
        """The mean demand a period, with each period of a cycle counted by its weight."""
        if self.discount == 1:
            return self.demand.mean
        means = [part.mean for part in self.demand.parts]
        return float(np.mean(self.weights * np.resize(means, self.periods)))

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
        """How long that lasts, where order rules make orders lumpy."""
        return self.usual_order / self.demand.mean if self.rules.lumps and self.demand.mean else 0

    def tables(self, most: int) -> Tables:
        """The demand's tables up to at least `most`, with a row for each period of its cycle."""
        if len(self.demand.parts) == 1:
            return Tables(*(table[None] for table in self.demand.tables(most)))
        rows = zip(*(part.tables(most) for part in self.demand.parts), strict=True)
        return Tables(*map(np.array, rows))

    def allowed_orders(self, states: Ints, wanted: Ints) -> Ints:
        """Each order rounded up to one that the order rules allow, and cut to the largest."""
        orders = self.rules.round_all_up(wanted)
        if math.isinf(self.maximum_order):
            return orders
        largest = self.largest_orders(states).astype(np.int64)
        largest -= largest % self.rules.pack
        return np.minimum(orders, largest * (largest >= self.rules.least))

    def cost(self, counts: Counts, orders: Any) -> Any:
        """Price these counts and this many orders. Each may be a number or an array."""
        cost = self.holding * counts.held + self.penalty * counts.lost
        if self.waste or self.purchase:
            cost = cost + self.waste * counts.wasted + self.purchase * counts.bought
        return cost + self.rules.order_cost * orders

    def fill_rate(self, lost: float) -> float:
        """The share of demand that is met, given the mean loss a period."""
        return min(max(1 - lost / self.mean_demand, 0.0), 1.0) if self.mean_demand else 1.0

    def waste_share(self, lost: Any, wasted: Any) -> Any:
        """The share of units that expire unsold, given the mean loss and waste a period."""
        return wasted / np.maximum(self.mean_demand - lost + wasted, 1e-300)

    def default_tolerance(self, cost: float) -> float:
        """A millionth of the cost, with floors for a cost of 0 and for what floats can resolve."""
        unit_cost = min(self.holding, self.penalty) or self.holding or self.penalty
        # Values reach the cost of an empty system, which is huge at b/h = 1e9.
        resolved = 1e-14 * self.penalty * self.demand.mean * (self.lead_time + 2)
        return max(1e-6 * cost, 1e-9 * (unit_cost or self.waste or self.purchase), resolved)
