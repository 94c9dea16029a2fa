"""Dual sourcing with lost sales: a slow supplier, and a faster one who charges a premium."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lostsales.demand.specs import whole_units
from lostsales.model.definition import Counts, Model
from lostsales.model.system import System
from lostsales.policies.own.function import Batch
from lostsales.policies.own.tunable import tunable
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError


@dataclass
class DualSourcing(Model):
    """One item with two suppliers. It goes wherever a `System` does.

    In each period the orders that are due arrive, both new orders are placed, and demand occurs.
    A state is the stock on hand, and then all that arrives in 1, 2, … periods. A policy returns
    (slow, fast). The model's own policies are `capped_dual_index`, `dual_index` and
    `tailored_base_surge`.

    Args:
        demand: One period's demand, in whole units.
        lead_time: The slow supplier's lead time.
        penalty: The cost of a unit of demand that is lost.
        fast_cost: What a unit from the fast supplier costs above one from the slow supplier.
        holding: The cost of a unit that is left at the end of a period.
        fast_lead_time: The fast supplier's lead time. At 0, an order meets that period's demand.

    Example:
        >>> import lostsales
        >>> model = lostsales.DualSourcing("poisson:mean=3", lead_time=2, penalty=19, fast_cost=2)
        >>> round(lostsales.solve(model).optimal_cost, 3)
        5.476
    """

    demand: Any
    lead_time: int
    penalty: float
    fast_cost: float
    holding: float = 1.0
    fast_lead_time: int = 0

    def __post_init__(self) -> None:
        self.demand = whole_units(self.demand)
        self.lead_time = checks.whole("lead_time", self.lead_time, most=200)
        self.fast_lead_time = checks.whole("fast_lead_time", self.fast_lead_time)
        self.penalty = checks.number("penalty", self.penalty)
        self.fast_cost = checks.number("fast_cost", self.fast_cost)
        self.holding = checks.positive("holding", self.holding)
        if self.fast_lead_time >= self.lead_time:
            raise InputError(
                f"lead_time is {self.lead_time} and fast_lead_time is {self.fast_lead_time}; give "
                "the slow supplier the longer one"
            )
        # No sensible policy comes near these limits.
        room = 2 * self._fractile(self.lead_time + 1) + math.ceil(40 * self.demand.spread) + 10
        self.most_order = self.most_soon = self.most_position = self.most_stock = room

    def _fractile(self, periods: int) -> int:
        """The newsvendor's stock for the demand of so many periods."""
        return int(self.demand.total(periods).fractile(self.penalty, self.holding))

    def state_limits(self) -> dict[str, int]:
        on_their_way = {f"arriving_{k}": self.most_order for k in range(1, self.lead_time)}
        return {"on_hand": self.most_stock} | on_their_way

    def decisions(self) -> dict[str, int]:
        return {"slow": self.most_order, "fast": self.most_order}

    def prices(self) -> dict[str, float]:
        return {"expedited": self.fast_cost}

    def stages(self) -> list[Callable[..., Any]]:
        return [self.expedite, self.sell]

    def expedite(self, state: Ints, fast: int) -> tuple[Ints, Counts]:
        """1. The fast order joins whatever else arrives in its period."""
        state[self.fast_lead_time] += fast
        return state, Counts(expedited=fast)

    def sell(self, state: Ints, slow: int, demand: int) -> tuple[Ints, Counts]:
        """2. The slow order is placed, demand is met, and the next arrivals join what is left."""
        sold = min(state[0], demand)
        left = state[0] - sold
        following = np.append(state[1:], slow)
        following[0] += left
        return following, Counts(sold=sold, lost=demand - sold, held=left)

    def largest_fast(self, state: Ints) -> int:
        soon = state[: self.fast_lead_time + 1].sum()
        room = min(self.most_soon - soon, self.most_stock - state.sum())
        return max(min(room, self.most_order - state[self.fast_lead_time]), 0)

    def largest_slow(self, state: Ints) -> int:
        return max(self.most_position - state.sum(), 0)

    def narrowed(self, pressed: Mapping[str, int]) -> Model:
        """Morton's (1971) limits for one supplier, with a margin that doubles if it is used."""
        margin, model = 2 ** max(pressed.values(), default=0), copy.copy(self)
        model.most_order = self._fractile(1) + margin
        model.most_soon = self._fractile(self.fast_lead_time + 1) + margin
        model.most_position = self._fractile(self.lead_time + 1) + margin
        model.most_stock = model.most_position + model.most_soon
        return model

    def cost_lower_bound(self, bound: Callable[[Any], float]) -> float:
        """The better of two relaxations.

        A quicker slow supplier can copy this one by ordering later. Or split a policy's cost into
        θ·h a unit held plus m = min(b, c) a unit expedited or lost, and the rest. A classic system
        with the slow orders alone never holds more, and in the long run loses just what the policy
        expedites or loses. That bounds the first part. One with the fast lead time can copy every
        arrival, which bounds the rest.
        """
        shorter = 0.0
        for lead_time in range(self.fast_lead_time + 1, self.lead_time):
            if not (found := bound(replace(self, lead_time=lead_time))):
                break
            shorter = found

        # Each unit that the slow supplier does not bring is expedited or lost.
        premium = min(self.fast_cost, self.penalty)

        def split(share: float) -> float:
            slow = (self.lead_time, premium, share * self.holding)
            fast = (self.fast_lead_time, self.penalty - premium, (1 - share) * self.holding)
            return sum(
                bound(System(self.demand, *terms)) for terms in (slow, fast) if all(terms[1:])
            )

        shares = [1.0] if premium == self.penalty else [0.25, 0.5, 0.75] if premium else [0.0]
        return max(shorter, *map(split, shares))

    def policy_families(self) -> dict[str, Any]:
        fast_levels = range(self._fractile(self.fast_lead_time + 1) + 2)
        slow_levels = range(self._fractile(self.lead_time + 1) + 2 * self._fractile(1) + 2)
        # A constant order of the mean demand, or more, would pile up without end.
        quantities = range(max(math.ceil(self.demand.mean - 1e-9), 1) + (not self.demand.variance))

        def orders(states: Ints, fast_level: int, slow_level: int, cap: int) -> Ints:
            position, soon = states.sum(axis=1), states[:, : self.fast_lead_time + 1].sum(axis=1)
            fast = np.clip(fast_level - soon, 0, self.most_stock - position)
            return np.column_stack([np.clip(slow_level - position - fast, 0, cap), fast])

        @tunable(fast_level=fast_levels, slow_level=slow_levels, cap=range(self._fractile(1) + 2))
        @Batch
        def capped_dual_index(states: Ints, fast_level: int, slow_level: int, cap: int) -> Ints:
            """Sun and Van Mieghem (2019)."""
            return orders(states, fast_level, slow_level, cap)

        @tunable(fast_level=fast_levels, slow_level=slow_levels)
        @Batch
        def dual_index(states: Ints, fast_level: int, slow_level: int) -> Ints:
            """Veeraraghavan and Scheller-Wolf (2008)."""
            return orders(states, fast_level, slow_level, self.most_order)

        @tunable(fast_level=fast_levels, quantity=quantities)
        @Batch
        def tailored_base_surge(states: Ints, fast_level: int, quantity: int) -> Ints:
            """Allon and Van Mieghem (2010)."""
            return orders(states, fast_level, self.most_position, quantity)

        return {one.name: one for one in (capped_dual_index, dual_index, tailored_base_surge)}
