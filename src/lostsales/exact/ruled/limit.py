"""A limit on the inventory position that no optimal order passes.

μ is the largest mean demand of any period, q the smallest order allowed, and K the order cost. Each
argument shows that an order past the limit can be strictly improved. So it holds for every discount
factor near 1, and hence for the average cost.

**A first limit.** Sell units first in, first out. By Wald's identity, the unit at place k of the
position is held for at least k/μ - τ - 1 periods on average. Leaving it out loses at most one sale,
and an order can always shed a pack, or all of q. So no optimal order lifts the position above
μ·(b/h + τ + 1) + q.

**Each limit L proves a lower one.** Move δ units of an order to the review n periods later. Let w
be the position without them, and D the demand of the next τ + n periods.

1. If D ≤ w, no sale changes. The move saves h·δ·n, and costs at most one more order.
2. Otherwise it may forgo that saving, lose δ sales, and leave δ spare units, at a cost of V.
3. So it pays whenever h·δ·n - K > P(D > w)·(δ·(b + h·n) + V), which holds from some w upward.
4. An order that is too small to shed δ can move whole, at no further order cost. The inequality
   with K = 0 then gives a position from which no order is placed at all.

With no order cost, pack or minimum, the next order is simply one less, so V is h times the mean
time to sell out. Otherwise, stop ordering until nothing is left and the cycle is at the same
period, and then copy the optimal orders. With y = 2L + δ, each period until then costs at most
h·y + b·μ, and copying from an empty system loses at most y sales. Wald's identity bounds the times.

The new limit is the larger of w + δ, and the position of step 4 plus the largest such order. It is
taken at the worst review of the cycle, for the best of a few δ and n, until it stops falling.
"""

import math
from functools import lru_cache

from lostsales.model.classic import ClassicModel

_STRICT = 0.999  # the saving has to be larger than the cost, not equal to it
_SPLITS = (1.15, 1.4, 2, 3)  # how many times a moved part repays the order that it takes


@lru_cache(maxsize=256)
def position_limit(model: ClassicModel) -> int:
    """The most that the position can be after an optimal order. Each limit proves the next."""
    # The last units of an order must not wait so long that holding them costs more than b.
    wait = model.penalty / model.holding + model.lead_time + 1
    limit = math.floor(_largest_mean(model) * wait) + model.rules.least
    reviews = range(0, model.periods, model.rules.review_period)
    starts = {period % len(model.demand.parts) for period in reviews}
    while (lower := max(_limit_at(model, period, limit) for period in starts)) < limit:
        limit = lower
    return limit


def _largest_mean(model: ClassicModel) -> float:
    return max(part.mean for part in model.demand.parts)


def _cost_of_excess(model: ClassicModel, position: int) -> float:
    """The most that some excess stock adds to all future costs, up to this position in all."""
    parts = len(model.demand.parts)
    cycle = model.demand.total_from(0, parts)
    enough = min(position, int(cycle.fractile(100, 1)) + 1)  # more demand than this is not counted
    taken = cycle.mean - float(cycle.shortage(enough))
    # By Wald's identity, the mean time to sell out and then be at this period of the cycle again.
    periods = model.lead_time + parts * (position + enough) / taken + model.periods
    if not model.rules.lumps:  # the next order can be one less
        return model.holding * (periods + model.lead_time)
    # Stop ordering until nothing is left. Starting from nothing then loses at most the position.
    a_period = model.holding * position + model.penalty * _largest_mean(model)
    return a_period * periods + model.penalty * position


def _limit_at(model: ClassicModel, period: int, known: int) -> int:
    """Prove a limit on the position after an order in this period.

    It is already known that no optimal position is above `known`.
    """
    rules, holding = model.rules, model.holding

    def safe_position(delay: int, moved: int, order_cost: float) -> int:
        """Return the position from which it pays to get `moved` units `delay` later."""
        excess = _cost_of_excess(model, 2 * known + moved)
        regret = moved * (model.penalty + holding * delay) + excess
        risk = _STRICT * (holding * delay * moved - order_cost) / regret
        demand = model.demand.total_from(period, model.lead_time + delay)
        return int(demand.fractile(1 - risk, risk))

    # A whole order moves at no extra cost, so none is placed from here up.
    never = safe_position(rules.review_period, rules.least, 0)

    def limit(delay: int, moved: int) -> int:
        unsplittable = moved + rules.least - rules.pack  # the largest order that cannot give it up
        return max(safe_position(delay, moved, rules.order_cost) + moved, never + unsplittable) - 1

    if not rules.order_cost:
        return limit(rules.review_period, rules.least)
    economic = math.sqrt(rules.order_cost / holding / model.demand.mean) / rules.review_period
    delays = {rules.review_period * math.ceil(economic * share) for share in (0.5, 0.8, 1.2)}
    return min(
        limit(delay, rules.round_up(times * rules.order_cost / (holding * delay)))
        for delay in delays
        for times in _SPLITS
    )
