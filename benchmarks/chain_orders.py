"""How far the plan for a chain lies above the optimum, if its forecast is right."""

import numpy as np
from measure import show

import lostsales
from lostsales.planner.data.network import Network
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.orders import ShopState
from lostsales.planner.forecast.demand import Demand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Ints

# Each store's mean demand, the lead time, the penalty, and the warehouse's holding cost.
_CHAINS = [
    ([3], 1, 9, 0.5),
    ([3], 3, 19, 0.5),
    ([3, 3], 1, 9, 0.5),
    ([3, 3], 2, 9, 0.5),
    ([3, 3], 2, 9, 1.0),
    ([0.5, 4], 2, 19, 0.5),
    ([1, 1], 3, 4, 0.3),
    ([1, 1, 1], 2, 9, 0.5),
]


def plans_orders(chain: lostsales.Chain, states: Ints) -> Ints:
    """Plan each state as an item of its own. Every transfer takes one period."""
    count, lead_time, places = len(states), chain.lead_time, 1 + chain.stores
    is_warehouse = np.tile(np.arange(places) == 0, count)
    terms = Terms.of(
        count * places,
        lead_time=np.where(is_warehouse, lead_time, 1),
        onward=is_warehouse,
        penalty=chain.penalty,
        holding=np.where(is_warehouse, chain.warehouse_holding, chain.holding),
    )
    none, rates = np.zeros(count * places), [demand.mean for demand in chain.demands]
    to_cover, to_sell = (
        Forecast(
            np.outer(np.tile([own, *rates], count), np.ones(terms.horizon)),
            none + 1.001,
            none[:, None],
        )
        for own in (sum(rates), 0)
    )
    arriving = np.zeros((count * places, lead_time + 1))
    arriving[is_warehouse, 1:lead_time] = states[:, 1:lead_time]
    stock = Stock.undated(states[:, [0, *chain.starts[:-1]]].ravel().astype(float), arriving, none)
    purchasing = Purchasing(np.full(len(none), "", object), none, np.nan * none, None)
    ordering = Ordering(terms, purchasing, Network(places * np.arange(count).repeat(places)), 1)
    decision = ordering.decide(Demand(to_cover, to_sell), ShopState(stock, none == 0, none > 0))
    return decision.orders.reshape(count, places).astype(int)


if __name__ == "__main__":
    rows = []
    for means, lead_time, penalty, upstream in _CHAINS:
        demands = [f"poisson:mean={mean}" for mean in means]
        chain = lostsales.Chain(demands, lead_time, penalty, upstream, len(means))
        optimum = lostsales.solve(chain, only="optimal").optimal_cost
        policy = lostsales.Batch(lambda states, chain=chain: plans_orders(chain, states))
        cost = lostsales.evaluate(chain, policy, method="exact").cost
        terms = [", ".join(map(str, means)), lead_time, penalty, upstream]
        rows.append([*terms, f"{optimum:.3f}", f"{cost:.3f}", f"{cost / optimum - 1:.1%}"])
    titles = ["Stores' means", "Lead time", "Penalty", "Warehouse's holding"]
    show([*titles, "Optimum", "The plan", "Gap"], rows)
