"""What happens in a period of the extended model. `extended` says what a state is.

Beside demand, a period has two random events: how many units of demand take the freshest stock, and
which orders arrive before the longest lead time is up. Bit k of that second number stands for the
k-th oldest of them.

**Arrays.** A state is flat: the shelf, oldest first, and then the orders on their way. `hazards[k]`
is the chance that the k-th oldest of the orders that may come early does so now.
"""

import math
from typing import Any, NamedTuple

from lostsales.model.definition import Counts, moved_on
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import also_in_kernels
from lostsales.support.random_bits import (
    EVENTS_SALT,
    STRIDE,
    binomial,
    binomial_chance,
    bits_at,
    uniform,
)

Events = tuple[int, int]


@also_in_kernels
def _sell(stocks: Ints, place: int, wanted: int) -> int:
    """Take units from one entry, and return how many are still wanted."""
    sold = min(stocks[place], wanted)
    stocks[place] -= sold
    return wanted - sold


class ExtendedDynamics(NamedTuple):
    """A `shelf_life` of 0 means none. `hazards` are for the orders that may arrive early."""

    lead_time: int
    shelf_life: int
    freshest: float
    hazards: Floats
    in_order: bool
    maximum_order: int

    def step(self, state: Ints, order: int, demand: int, events: Events) -> tuple[Ints, Counts]:
        """Play one period, and return the next state and the period's counts."""
        taking_freshest, arriving_early = events
        fresher = max(self.shelf_life - 1, 0)  # the shelf's entries after the oldest
        # 1. The order is placed, and everything moves up a place: the oldest stock drops out.
        at_once = order if self.lead_time == 0 and fresher == 0 else 0
        oldest = state[0] + at_once
        following = moved_on(state, order - at_once)
        # 2. Some of the demand takes the freshest stock.
        wanted = taking_freshest
        for place in range(fresher - 1, -1, -1):
            wanted = _sell(following, place, wanted)
        # 3. The rest takes the oldest, and what finds no stock is lost.
        wanted += demand - taking_freshest
        sold = min(oldest, wanted)
        oldest, wanted, held = oldest - sold, wanted - sold, 0
        for place in range(fresher):
            wanted = _sell(following, place, wanted)
            held += following[place]
        # 4. What is left of the oldest stock expires, or else is kept.
        wasted = oldest if self.shelf_life else 0
        following[0] += oldest - wasted
        held += oldest - wasted
        # 5. Orders that arrive early join the one whose time is up.
        for k in range(len(self.hazards)):
            arrived = following[fresher + 1 + k] * (arriving_early >> k & 1)
            following[fresher] += arrived
            following[fresher + 1 + k] -= arrived
        return following, Counts(lost=wanted, held=held, wasted=wasted, bought=order)

    def events_of(self, demand: int, case: int) -> tuple[float, Events]:
        """The chance of a case, as `ExtendedModel.cases` counts them, and its events."""
        unsure, chance = len(self.hazards), 1.0
        taking_freshest, arriving = divmod(case, unsure + 1 if self.in_order else 1 << unsure)
        if self.in_order:  # so many of the oldest arrive
            at_least = self.hazards[arriving - 1] if arriving > 0 else 1.0
            chance = at_least - (self.hazards[arriving] if arriving < unsure else 0.0)
            arriving = (1 << arriving) - 1
        else:
            for k in range(unsure):
                chance *= self.hazards[k] if arriving >> k & 1 else 1 - self.hazards[k]
        if 0 < self.freshest < 1:
            chance *= binomial_chance(taking_freshest, demand, self.freshest)
        else:
            taking_freshest = demand * math.floor(self.freshest)
        return chance, (taking_freshest, arriving)

    def draw_events(self, demand: int, seed: Any) -> Events:
        """Draw the period's events. `seed` is 64 bits that differ in each period."""
        counter, arriving = bits_at(seed ^ EVENTS_SALT), 0
        taking_freshest = binomial(demand, self.freshest, uniform(bits_at(counter)))
        for k in range(len(self.hazards)):
            if k == 0 or not self.in_order:  # orders that keep their turn share one number
                counter += STRIDE
            arriving |= (uniform(bits_at(counter)) < self.hazards[k]) << k
        return taking_freshest, arriving
