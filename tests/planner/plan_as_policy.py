"""A plan's orders as a policy, for a forecast that is a system's own steady demand."""

import numpy as np

from lostsales import System, optimal_policy
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.policies.family import Family

LEAD_TIMES = (
    [0, 0.5, 0.5],
    [0, 0.6, 0.3, 0.1],
    [0, 0.25, 0.5, 0.25],
    [0, 0.4, 0.3, 0.3],
    [0, 0, 0.7, 0.3],
    [0, 0.1, 0.8, 0.1],
    [0, 0.8, 0, 0.2],
)
KINDS = ("oldest first", "mixed", "freshest first", "order rules", "random lead times")


class PlansOrders(Family):
    """For perishables and random lead times. Of the latter the plan knows two moments."""

    def order_function(self, **parameters):
        model, demand = self.model, self.model.demand
        lead_time, shelf = round(model.mean_lead_time, 9), model.shelf_width
        spread = np.sqrt(model.arrival_chances @ (np.arange(model.lead_time + 1) - lead_time) ** 2)
        terms = Terms.of(
            1,
            lead_time=lead_time,
            penalty=model.penalty,
            holding=model.holding,
            shelf_life=model.shelf_life or np.inf,
            waste=model.waste,
            freshest=model.freshest,
            lead_time_sd=spread,
            **vars(model.rules),
        )
        delay = lead_time % 1

        def orders(states, reviews):
            each, arriving = np.ones(len(states)), np.zeros((len(states), model.lead_time + 2))
            for place, age in enumerate(range(model.lead_time - 1, 0, -1), shelf):
                arriving[:, max(int(lead_time) - age, 0 if delay else 1)] += states[:, place]
            lots = (states[:, :shelf] * model.perishes, np.outer(each, np.arange(1, shelf + 1)))
            stock = Stock(states[:, :shelf].sum(axis=1), arriving, delay * each, 0 * each, *lots)
            means = np.full((len(each), terms.horizon), demand.mean)
            dispersions = each * max(demand.variance / demand.mean, 1.001)
            forecast = Forecast(means, dispersions, 0 * each[:, None])
            alike = terms.only([0] * len(each))
            return Prospects(alike, forecast, stock).judged(each > 0, 1).orders.astype(int)

        return OrderFunction(orders, 0)


def random_system(kind, rng):
    mean, dispersion = np.exp(rng.uniform(np.log(0.2), np.log(5))), rng.choice([1, 1, 2, 3])
    demand = f"negative_binomial:mean={mean},variance={mean * dispersion}"
    demand, penalty = (
        f"poisson:mean={mean}" if dispersion == 1 else demand,
        rng.choice([4, 9, 19, 49]),
    )
    if kind == "random lead times":
        return System(demand, LEAD_TIMES[rng.integers(len(LEAD_TIMES))], penalty)
    shares = {"oldest first": [0], "mixed": [0.2, 0.4, 0.6], "freshest first": [1]}
    terms = {"shelf_life": [1, 2, 3, 4], "waste": [2, 5, 10, 20], "holding": [1, 1, 0.2]}
    terms["freshest"] = shares.get(kind, [0, 0, 0.4])
    if kind == "order rules":
        terms |= {"pack": [1, 2, 4, 6], "review_period": [1, 1, 2, 3], "order_cost": [0, 0, 5, 20]}
    return System(demand, rng.integers(3), penalty, **{k: rng.choice(v) for k, v in terms.items()})


def gaps(kind, count, seed, most_states):
    """In percent above the optimum, on random systems whose optimal policy has so few states."""
    rng, found = np.random.default_rng(seed), []
    while len(found) < count:
        best = optimal_policy(system := random_system(kind, rng))
        if len(best.to_frame()) <= most_states:
            cost = PlansOrders(system.model).exact(None, Resources()).cost.middle
            found.append(100 * (cost / best.cost - 1))
    return found
