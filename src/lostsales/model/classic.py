"""The classic model: lost sales and a fixed lead time τ, with any order rules and cycle.

A state is the stock on hand after the period's arrival, then the τ - 1 orders on their way, oldest
first. With τ = 0 it is the stock on hand before ordering. With steady demand and no order rule the
model is *plain*, and is the paper's.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeGuard

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.model.checked import CheckedModel
from lostsales.model.definition import Counts, moved_on
from lostsales.support.arrays import Floats, Ints


class ClassicDynamics(NamedTuple):
    """What happens in a period."""

    lead_time: int

    def step(self, state: Ints, order: int, demand: int) -> tuple[Ints, Counts]:
        """Play one period, and return the next state and the period's counts."""
        # 1. The order is placed. With no lead time it is on the shelf at once.
        at_once = order if self.lead_time == 0 else 0
        on_hand = state[0] + at_once
        # 2. Demand is met as far as the stock goes, and the rest of it is lost.
        sold = min(on_hand, demand)
        # 3. Each order on its way comes a period nearer, and the oldest joins what is left.
        following = moved_on(state, order - at_once)
        following[0] += on_hand - sold
        return following, Counts(lost=demand - sold, held=on_hand - sold, bought=order)


@dataclass(frozen=True)
class ClassicModel(CheckedModel):
    """The model, and what is known of it alone."""

    handles = ("order_cost", "pack", "minimum_order", "review_period")
    sells_from_stock = True

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return ("on_hand", *(f"arriving_{k}" for k in range(1, self.lead_time)))

    @cached_property
    def dynamics(self) -> ClassicDynamics:
        return ClassicDynamics(self.lead_time)

    def last_demands(self, states: Ints, orders: Ints | int) -> Ints:
        return states[:, 0] + (orders if self.lead_time == 0 else 0)

    @cached_property
    def _fair_level_and_cap(self) -> tuple[int, int]:
        mean, review = self.demand.mean, self.rules.review_period
        spread, span = max(part.spread for part in self.demand.parts), self.lead_time + review
        level = math.floor(span * mean + spread * math.sqrt(span) / 2)
        return level, math.ceil(review * mean + spread)

    def typical_orders(self, states: Ints) -> Ints:
        level, cap = self._fair_level_and_cap
        return self.rules.round_all_up(np.minimum(level - states.sum(axis=1), cap))

    @property
    def never_ordering(self) -> float:
        return self.penalty * self.demand.mean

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
        return self.cost(Counts(tables.shortage, tables.surplus), 0)[: most + 1]


def is_plain(model: CheckedModel) -> TypeGuard[ClassicModel]:
    """Whether it is the paper's model."""
    return isinstance(model, ClassicModel) and model.is_steady and not model.rules.lumps
