"""Goods that last one period, with a fixed lead time: each order is a newsvendor's."""

from dataclasses import dataclass

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Optimum
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Ints
from lostsales.support.rounding import rounding_share


@dataclass(frozen=True)
class FixedOrders:
    """A policy that has one order for each review, whatever the state."""

    by_review: Ints

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        return self.by_review[reviews]


def _best_order(model: ExtendedModel, period: int) -> tuple[int, float]:
    """The order in this period, and the cost of it and of the period in which it arrives."""
    parts, rules, delay = model.demand.parts, model.rules, model.discount**model.lead_time
    demand = parts[(period + model.lead_time) % len(parts)]

    def cost(order: int) -> float:
        later = model.penalty * demand.shortage(order) + model.waste * demand.surplus(order)
        return model.purchase * order + rules.order_cost * (order > 0) + delay * float(later)

    too_few, too_many = delay * model.penalty - model.purchase, delay * model.waste + model.purchase
    best = int(min(demand.fractile(too_few, too_many), model.maximum_order))
    near = [0, rules.round_down(best), rules.round_up(best)]
    order = min((order for order in near if order <= model.maximum_order), key=cost)
    return order, cost(order)


def one_day_optimum(model: ExtendedModel) -> Optimum:
    """The periods for which no order can arrive lose all their demand."""
    reviews = np.arange(0, model.periods, model.rules.review_period)
    orders, costs = zip(*(_best_order(model, int(period)) for period in reviews), strict=True)
    means = np.resize([part.mean for part in model.demand.parts], model.periods + model.lead_time)
    # The shares of the whole that each period has, for as long as it takes to cover a cycle.
    shares = model.weights[0] / model.periods * model.discount ** np.arange(len(means))
    shares[: model.lead_time] *= model.emptying  # the first periods come only once
    shares[reviews + model.lead_time] = 0
    cost = model.weights[reviews] @ costs / model.periods + model.penalty * shares @ means
    rounding = rounding_share(max(orders)) * cost
    bracket = Bracket(float(cost - rounding), float(cost + rounding))
    return Optimum(bracket, 1, 0, FixedOrders(np.array(orders)))
