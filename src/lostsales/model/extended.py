"""The classic model, extended: goods that expire, random lead times, purchases and discounting.

A state is the shelf, then the orders on their way, oldest first. If goods expire after m periods,
the shelf has m entries: the units that can be sold in 1, 2, …, m periods more, counting this one.
Otherwise it has one. The pipeline has an entry for each age below the longest lead time, which is 0
once that order has arrived. With no lead time, the order itself takes the shelf's last place, and a
state is what there is before ordering.

What happens in a period is in `extended_dynamics`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.lead_times import hazards_of
from lostsales.support.arrays import Floats, Ints

_ENTRY_SECONDS, _SPLIT_SECONDS = 1.5e-9, 5e-8


@dataclass(frozen=True)
class ExtendedModel(CheckedModel):
    """The model with shelf lives, random lead times, purchases and discounting.

    Attributes:
        lead_time: The longest lead time.
        shelf_life, freshest, in_order: As in `System`.
        lead_time_chances: The chances of a lead time of 0, 1, 2, … periods. Empty if it is fixed.
        maximum_position: The most that the position may be after an order. Only a solver sets it.
    """

    shelf_life: int | None = None
    freshest: float = 0.0
    lead_time_chances: tuple[float, ...] = ()
    in_order: bool = False
    maximum_position: float = math.inf

    handles = (
        *ClassicModel.handles,
        *("shelf_life", "waste", "freshest", "purchase", "discount", "maximum_order"),
        *("lead_time_chances", "in_order"),
    )
    sells_from_stock = True

    @property
    def perishes(self) -> bool:
        return self.shelf_life is not None

    @property
    def waste_risk(self) -> float:
        if self.shelf_life is None:
            return 0.0
        return (self.waste + self.purchase) / self.shelf_life ** (2 - self.freshest)

    @cached_property
    def shelf_width(self) -> int:
        """How many entries of a state are the shelf."""
        return max((self.shelf_life or 1) - (self.lead_time == 0), 1)

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        lives = range(1, self.shelf_width + 1)
        shelf = [f"life_{life}" for life in lives] if self.perishes else ["on_hand"]
        if self.lead_time_chances:
            return (*shelf, *(f"ordered_{age}_ago" for age in range(self.lead_time - 1, 0, -1)))
        return (*shelf, *(f"arriving_{k}" for k in range(1, self.lead_time)))

    @cached_property
    def arrival_chances(self) -> Floats:
        """The chances of a lead time of 0, 1, 2, … periods, even if it is fixed."""
        return np.array(self.lead_time_chances or (0.0,) * self.lead_time + (1.0,))

    @cached_property
    def shortest_lead_time(self) -> int:
        """The least that has a chance."""
        return int(np.flatnonzero(self.arrival_chances)[0])

    @cached_property
    def mean_lead_time(self) -> float:
        return float(self.arrival_chances @ np.arange(self.lead_time + 1))

    @cached_property
    def hazards(self) -> Floats:
        """By age: the chance that an order arrives at that age, if it has not arrived before."""
        hazards = hazards_of(self.arrival_chances)
        return np.maximum.accumulate(hazards) if self.in_order else hazards

    @property
    def is_mixed(self) -> bool:
        """Whether some units of demand take the oldest stock, and some the freshest."""
        return 0 < self.freshest < 1

    @cached_property
    def dynamics(self) -> Any:
        from lostsales.model.extended_dynamics import ExtendedDynamics  # imports numba

        return ExtendedDynamics(
            self.lead_time,
            self.shelf_life or 0,
            self.freshest,
            self.hazards[self.shortest_lead_time : -1][::-1].copy(),
            self.in_order,
            int(min(self.maximum_order, 2**62)),
        )

    @property
    def step_seconds(self) -> float:
        entries = 2 * self.shelf_width + 4 * (self.lead_time - self.shortest_lead_time)
        return _ENTRY_SECONDS * entries + _SPLIT_SECONDS * self.is_mixed

    @property
    def settling_periods(self) -> int:
        return self.lead_time + (self.shelf_life or 0)

    def cases(self, demands: Any) -> Floats:
        unsure = self.lead_time - self.shortest_lead_time
        arrivals = unsure + 1.0 if self.in_order else 2.0**unsure
        return arrivals * (1 + demands * self.is_mixed)

    def largest_orders(self, states: Ints) -> Any:
        return np.clip(self.maximum_position - states.sum(axis=1), 0, self.maximum_order)

    def last_demands(self, states: Ints, orders: Ints | int) -> Ints:
        return states[:, : self.shelf_width].sum(axis=1) + (orders if self.lead_time == 0 else 0)

    @property
    def never_ordering(self) -> float:
        return self.penalty * self.mean_demand

    @property
    def usual_order(self) -> float:
        if self.shelf_life is None:
            return super().usual_order
        a_life = self.shelf_life * self.demand.mean
        is_free_to_hold = self.rules.order_cost and not self.holding
        return max(
            a_life if is_free_to_hold else min(super().usual_order, a_life), self.rules.least
        )
