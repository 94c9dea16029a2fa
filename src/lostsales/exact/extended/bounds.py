"""Bounds on the optimal cost that need no solve, and so hold at any size.

Each unit bought is sold or wasted. So a purchase cost c comes to c for all demand, with the
penalty b - c and the waste cost w + c in place of b and w.

**A window.** Let y be the stock at the start of a period with what arrives in the next k, where k
is at most the shortest lead time. It is fixed before the demands D(n) of the next n periods. With
ℓ, H and W for the mean loss, stock and waste a period, and a life of m,

    (k + 1)·ℓ ≥ E(D(k + 1) - y)⁺      H + (k + 1)·W ≥ E(y - D(k + 1))⁺
    (k + m)·W ≥ E(y - D(k + m))⁺      H ≥ (m - 1)·W.

A weighted sum of these is at most the cost, and its least over y is a bound.
"""

from bisect import bisect_left

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.model.extended import ExtendedModel
from lostsales.support.rounding import rounding_share
from lostsales.theory.backorder import Backorder


def cost_bounds(model: ExtendedModel) -> Bracket:
    """The upper end is never ordering."""
    lower = upper = model.never_ordering
    if model.penalty > model.purchase and upper:
        lower = _period_by_period(model)
        if model.shelf_life and model.discount == 1 and len(model.demand.parts) == 1:
            longest = model.shortest_lead_time
            lower = max(lower, *(_window(model, k) for k in {0, longest // 2, longest}))
    rounding = rounding_share(model.demand.mean * (model.settling_periods + 1))
    return Bracket(min(lower, upper) * (1 - rounding), upper * (1 + rounding))


def _period_by_period(model: ExtendedModel) -> float:
    """Bound the optimal cost from below, one period at a time.

    No stock does better in a period than that period's newsvendor level, and the first periods have
    no stock at all.
    """
    left_over = (
        min(model.holding, model.waste + model.purchase) if model.perishes else model.holding
    )
    parts, margin = model.demand.parts, model.penalty - model.purchase
    means = np.array([part.mean for part in parts])
    least = model.purchase * means
    if left_over:
        least += [Backorder(part, 0, left_over).with_penalty(margin).optimal_cost for part in parts]
    first = np.arange(model.shortest_lead_time)
    further = (model.penalty * means - least)[first % len(parts)] @ model.discount**first
    return float(
        np.mean(model.weights * np.resize(least, model.periods)) + (1 - model.discount) * further
    )


def _window(model: ExtendedModel, k: int) -> float:
    assert model.shelf_life
    soon, late = model.demand.total(k + 1), model.demand.total(k + model.shelf_life)
    of_a_wasted_unit = model.waste + model.purchase + model.holding * (model.shelf_life - 1)
    each_period = of_a_wasted_unit / (k + model.shelf_life)
    holding = min(model.holding, each_period)
    penalty, waste = (model.penalty - model.purchase) / (k + 1), each_period - holding
    if not each_period:
        return 0.0

    def has_enough(y: int) -> bool:
        return bool(holding * soon.cdf(y) + waste * late.cdf(y) >= penalty * soon.sf(y))

    y = bisect_left(range(int(late.fractile(penalty, each_period)) + 1), True, key=has_enough)
    cost = penalty * soon.shortage(y) + holding * soon.surplus(y) + waste * late.surplus(y)
    return model.purchase * model.demand.mean + float(cost)
