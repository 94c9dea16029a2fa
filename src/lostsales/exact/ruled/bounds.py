"""Bounds on the optimal cost that need no solve, and so hold at any size.

Split the holding cost into the shares θ and 1 - θ. The k-th unit of an order is held for at least
k/μ - 1 periods, where μ is the largest mean demand. So with the share 1 - θ, each unit sold bears
at least some amount λ ≤ b of its order's cost and holding. That is λ for all demand, less λ for
each loss. What remains is a system with no order rules, a holding cost of θ·h and a penalty of
b - λ. Theorem 8 bounds that, or under a cycle each period's newsvendor cost does. At λ = b, never
ordering is optimal.
"""

import math
from dataclasses import replace
from statistics import fmean

from lostsales.exact.iteration.bracket import Bracket
from lostsales.model.classic import ClassicModel
from lostsales.model.order_rules import NO_RULES
from lostsales.support.rounding import rounding_share
from lostsales.theory.backorder import Backorder
from lostsales.theory.bounds import optimal_cost_bounds

_SHARES = (1.0, 0.85, 0.7, 0.5, 0.3, 0.15, 0.0)


def least_cost_a_unit(model: ClassicModel, holding: float) -> float:
    """λ: the least that an order and its holding, at this rate, can cost for each unit."""
    rules, mean = model.rules, max(part.mean for part in model.demand.parts)
    free = math.floor(mean)  # the units that may sell at once

    def each(order: int) -> float:
        held = max(order - free, 0)
        waits = held * ((free + (held + 1) / 2) / mean - 1)
        return (rules.order_cost + holding * waits) / order

    if not holding:
        return 0.0
    # Past the free units it is convex, and least near this order.
    best = math.sqrt(2 * mean * rules.order_cost / holding + free * (2 * mean - free - 1))
    below = rules.round_down(max(int(best), 1))
    return min(each(order) for order in (rules.least, below, below + rules.pack))


def cost_bounds(model: ClassicModel) -> Bracket:
    """The upper end is never ordering. It meets the lower where no order can pay for itself."""
    upper = model.never_ordering
    lower = max(_split_bound(model, share) for share in _SHARES) if upper else 0.0
    rounding = rounding_share(model.demand.mean)
    return Bracket(min(lower, upper) * (1 - rounding), upper * (1 + rounding))


def _split_bound(model: ClassicModel, share: float) -> float:
    """Bound the optimal cost from below, by splitting the holding cost in two.

    This share of the holding cost goes to a system with no rules, and the rest into λ.

    The rest costs at least λ for each unit sold, which is λ for all demand less λ for each loss.
    """
    each = min(least_cost_a_unit(model, (1 - share) * model.holding), model.penalty)
    penalty, holding = model.penalty - each, share * model.holding
    if not (penalty and holding):
        return each * model.demand.mean
    parts = model.demand.parts
    if len(parts) == 1:
        rest = optimal_cost_bounds(
            replace(model, penalty=penalty, holding=holding, rules=NO_RULES)
        )[0]
    else:  # no stock does better in a period than that period's newsvendor
        rest = fmean(
            Backorder(part, 0, holding).with_penalty(penalty).optimal_cost for part in parts
        )
    return each * model.demand.mean + rest
