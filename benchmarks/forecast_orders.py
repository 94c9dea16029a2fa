"""How far a forecast's orders lie above the certified optimum, when the forecast is right."""

import sys
from importlib import import_module
from typing import Any

import numpy as np
from measure import ROOT, show

from lostsales import System, solve
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.policies.family import Family
from lostsales.support.arrays import Ints

_SYSTEMS = 150
_KINDS = {
    "With no rule": {},
    "With packs, minimums and review periods": {
        "pack": [1, 2, 4, 6, 12, 24],
        "minimum_order": [0, 0, 0, 10],
        "review_period": [1, 1, 2, 4],
    },
    "With an order cost": {
        "order_cost": [1, 5, 20, 50],
        "pack": [1, 1, 1, 6],
        "review_period": [1, 1, 2, 4],
    },
}


class ForecastOrders(Family):
    """The plan's orders as a policy."""

    name, by_review = "forecast", True

    def order_function(self, **parameters: Any) -> OrderFunction:
        """For a forecast that is the system's own demand."""
        system, demand = self.model, self.model.demand
        terms = Terms.of(
            1, lead_time=system.lead_time, penalty=system.penalty, **vars(system.rules)
        )

        def orders(states: Ints, reviews: Ints) -> Ints:
            each = np.ones(len(states))
            means = np.full((len(each), terms.horizon), demand.mean)
            forecast = Forecast(
                means, each * max(demand.variance / demand.mean, 1.001), 0 * each[:, None]
            )
            stock, alike = Stock.undated(0 * each, states, 0 * each), terms.only([0] * len(each))
            return Prospects(alike, forecast, stock).judged(each > 0, 1).orders.astype(int)

        return OrderFunction(orders, 0)


def gap(rng: np.random.Generator, choices: dict[str, list[int]]) -> float:
    """In percent, on one random system."""
    mean, dispersion = np.exp(rng.uniform(np.log(0.05), np.log(7))), rng.choice([1, 1, 2, 4])
    demand = f"negative_binomial:mean={mean},variance={mean * dispersion}"
    system = System(
        f"poisson:mean={mean}" if dispersion == 1 else demand,
        rng.integers(0, 5 if mean < 3 and "order_cost" not in choices else 4),
        rng.choice([2, 4, 9, 19, 49]),
        **{name: rng.choice(values) for name, values in choices.items()},
    )
    cost = ForecastOrders(system.model).exact(None, Resources()).cost.middle
    return 100 * (cost / solve(system, only="optimal").optimal_cost - 1)


if __name__ == "__main__":
    rng, rows = np.random.default_rng(2), []
    for kind, choices in _KINDS.items():
        gaps = [gap(rng, choices) for _ in range(_SYSTEMS)]
        rows.append([f"{_SYSTEMS} {kind.lower()}", f"{np.mean(gaps):.2f}%", f"{max(gaps):.1f}%"])
    sys.path.append(str(ROOT / "tests" / "planner"))
    extended = import_module("plan_as_policy")
    for kind in extended.KINDS:
        gaps = extended.gaps(kind, 100, seed=7, most_states=1000)
        rows.append([f"100: {kind}", f"{np.mean(gaps):.2f}%", f"{max(gaps):.1f}%"])
    show(["Systems", "Mean gap", "Largest"], rows)
