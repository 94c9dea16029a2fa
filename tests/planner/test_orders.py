"""A forecast's orders, against exact optima and plain arithmetic."""

import numpy as np
import pytest
from scipy import stats

from lostsales import Batch, System, evaluate, solve
from lostsales.model.order_rules import OrderRules
from lostsales.planner.data.sales import Observed
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.advice import Prospects
from lostsales.planner.decide.nearest_levels import nearest_levels
from lostsales.planner.forecast.explained import explain
from lostsales.planner.forecast.forecaster import Forecast, Forecaster


def terms_of(lead_time, penalty, fill_rate=None, rules=None):
    rules = vars(rules or OrderRules())
    return Terms.of(1, lead_time=lead_time, penalty=penalty, fill_rate=fill_rate or 0, **rules)


def advice(terms, means, dispersion, on_hand, arriving, delay=0, sizes=(0,)):
    count = len(arriving)
    catalogue = terms.only(np.zeros(count, int))
    means = np.tile(np.resize(means, catalogue.horizon), (count, 1))
    stock = Stock.undated(np.full(count, on_hand), arriving, np.full(count, delay))
    forecast = Forecast(means, np.full(count, dispersion), np.tile(sizes, (count, 1)))
    return Prospects(catalogue, forecast, stock).judged(np.ones(count, bool), 1)


def as_policy(system, means, dispersion, fill_rate=None):
    terms = terms_of(system.lead_time, system.penalty, fill_rate, system.rules)
    return Batch(lambda states: advice(terms, means, dispersion, 0, states).orders)


def draws(rng, mean, dispersion, size):
    return rng.negative_binomial(mean / (dispersion - 1), 1 / dispersion, size)


@pytest.mark.parametrize(
    ("mean", "dispersion", "lead_time", "penalty", "rules"),
    [
        (5, 1.001, 0, 9, {}),
        (5, 1.001, 2, 4, {}),
        (3, 3, 3, 19, {}),
        (0.2, 1.001, 4, 6, {}),
        (5, 1.001, 2, 9, {"pack": 6}),
        (1, 2, 2, 19, {"pack": 24}),
        (0.08, 4, 4, 49, {"pack": 6}),
        (5, 2, 2, 19, {"review_period": 3}),
        (4, 1.001, 3, 9, {"pack": 12, "review_period": 2}),
        (4, 1.001, 1, 9, {"minimum_order": 15}),
        (4, 2, 2, 19, {"order_cost": 30}),
    ],
)
def test_steady_demand_costs_within_3_percent_of_the_optimum(
    mean, dispersion, lead_time, penalty, rules
):
    demand = f"negative_binomial:mean={mean},variance={mean * dispersion}"
    system = System(demand, lead_time, penalty, **rules)
    sales = draws(np.random.default_rng(0), mean, dispersion, (15, 600)).astype(float)
    forecaster = Forecaster(np.full(15, lead_time + system.review_period))
    past = explain(Observed(sales, np.ones(sales.shape), sales < 0), [365.25 / 7], 365.25 / 7)
    forecaster.fit(past)
    means, dispersions, _ = forecaster.predict(past, np.zeros((15, 12), bool)).forecast
    cost = evaluate(system, as_policy(system, means[0], dispersions[0]), method="exact").cost
    assert cost <= 1.03 * solve(system, only="optimal").optimal_cost


@pytest.mark.parametrize("rules", [{}, {"pack": 12}, {"review_period": 3}, {"order_cost": 40}])
def test_a_fill_rate_is_met_and_not_by_much(rules):
    system = System("poisson:mean=5", 2, 0, **rules)
    found = evaluate(system, as_policy(system, 5, 1.001, 0.95), method="exact")
    assert 0.95 <= found.fill_rate < 0.98


@pytest.mark.parametrize("scale", [1, 40, 1e6])
@pytest.mark.parametrize("lead_time", [3, 2.25])
def test_the_outcome_is_that_of_a_simulation(scale, lead_time):
    means, arriving = scale * np.array([2, 9, 1, 4, 7, 3]), scale * np.array([1.0, 0, 6])
    dispersion, rng = 1.5 * scale, np.random.default_rng(0)
    terms = terms_of(lead_time, 9, None, OrderRules(review_period=2))
    found = advice(terms, means, dispersion, 4 * scale, arriving[None])
    arrivals = {0: arriving[0], 2: arriving[2], lead_time: found.orders[0]}
    stock, held, lost = np.full(400_000, 4.0 * scale), 0, 0
    for time in np.arange(0, lead_time + 2, 0.25):
        stock += arrivals.get(time, 0)
        wanted = draws(rng, means[int(time)] / 4, dispersion, len(stock))
        lost += (time >= lead_time) * np.maximum(wanted - stock, 0).mean()
        stock = np.maximum(stock - wanted, 0)
        held += (time >= lead_time and time % 1 == 0.75) * stock.mean()
    assert [*found.held, *found.lost] == pytest.approx([held, lost], rel=0.015)


@pytest.mark.parametrize("mean", [0.3, 7, 300, 1e6, 1e9])
@pytest.mark.parametrize("dispersion", [1.01, 30])
@pytest.mark.parametrize("penalty", [4, 999])
def test_with_no_lead_time_it_is_the_newsvendor(mean, dispersion, penalty):
    order = advice(terms_of(0, penalty), mean, dispersion, 0, np.zeros((1, 1))).orders[0]
    demand = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    assert order == pytest.approx(demand.ppf(penalty / (penalty + 1)), abs=demand.std() / 15)


def test_when_an_open_order_arrives_matters():
    early, late, later = advice(terms_of(3, 9), 10, 1.001, 0, 25 * np.eye(5)[[0, 2, 4]]).orders
    assert late < 3 and early > 10 and later == early


@pytest.mark.parametrize("rules", [{}, {"pack": 12}, {"review_period": 3}, {"order_cost": 40}])
def test_the_levels_for_an_erp_are_nearly_the_best(rules):
    system = System("poisson:mean=5", 2, 19, **rules)
    terms = terms_of(2, 19, None, system.rules)
    points, maxima, _ = nearest_levels(
        terms, Forecast(np.full((1, terms.horizon), 5), np.array([1.001]), np.zeros((1, 1))), 1
    )
    spec = f"min_max:reorder_point={points[0]},level={maxima[0]}"
    assert evaluate(system, spec).cost <= 1.03 * evaluate(system, "min_max").cost


@pytest.mark.parametrize(
    ("chance", "lead_time", "penalty"), [(0.2, 2, 30), (0.1, 1, 99), (0.5, 3, 9)]
)
def test_orders_for_lumps_cost_within_3_percent_of_the_optimum(chance, lead_time, penalty):
    system = System(f"pmf:{1 - chance},0,0,0,0,0,{chance}", lead_time, penalty)
    terms = terms_of(lead_time, penalty)

    def orders(states):
        return advice(terms, 6 * chance, 6 - 6 * chance, 0, states, sizes=[6.0]).orders

    cost = evaluate(system, Batch(orders), method="exact").cost
    assert cost <= 1.03 * solve(system, only="optimal").optimal_cost


def test_the_outcome_of_lumps_is_that_of_a_simulation():
    sizes, rng = np.array([40.0, 100, 100, 260]), np.random.default_rng(0)
    terms = terms_of(2, 19, None, OrderRules(review_period=2))
    found = advice(terms, 0.3 * 125, 140, 90, np.array([[0.0, 50]]), sizes=sizes)
    stock, held, lost = np.full(400_000, 90.0), 0, 0
    for period, arriving in enumerate([0, 50, found.orders[0], 0]):
        wanted = rng.choice(sizes, len(stock)) * (rng.random(len(stock)) < 0.3)
        lost += (period >= 2) * np.maximum(wanted - stock - arriving, 0).mean()
        stock = np.maximum(stock + arriving - wanted, 0)
        held += (period >= 2) * stock.mean()
    assert [*found.held, *found.lost] == pytest.approx([held, lost], rel=0.03)
