"""The damped projection, and any family as a function of the state."""

import math
import pickle

import naive
import numpy as np
import pytest
from helpers import reference

from lostsales import Batch, InputError, System, compare, evaluate, solve, tuned_policy
from lostsales.policies.family import families
from lostsales.policies.tuning.surface import settle


def left_before_arrival(state, pmf):
    """E J and sd J, by plain convolution."""
    chances = np.ones(1)
    for arrival in state:
        spread = np.convolve(np.pad(chances, (arrival, 0)), pmf[::-1])
        chances = np.append(spread[: len(pmf)].sum(), spread[len(pmf) :])
    stocks = np.arange(len(chances))
    mean = chances @ stocks
    return mean, math.sqrt(chances @ (stocks - mean) ** 2)


def wanted(state, pmf, level, damping, safety):
    mean, deviation = left_before_arrival(state, pmf)
    return max(level - damping * mean + safety * deviation, 0)


def spec(level, damping, safety):
    return f"damped_projection:level={level},damping={damping},safety={safety}"


@pytest.mark.parametrize("seed", range(12))
def test_its_cost_is_that_of_its_formula(seed):
    pmf, lead_time, *costs = naive.random_system(seed, lead_times=(1, 2, 3))
    parameters = np.random.default_rng(seed).uniform([1, 0.6, -0.5], [3, 1.2, 1])
    expected = naive.policy_cost(
        lambda state: round(wanted(state, np.array(pmf), *parameters)), pmf, lead_time, *costs
    )
    found = evaluate(System(pmf, lead_time, *costs), spec(*parameters), method="exact")
    assert found.cost == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("demand", "lead_time", "error"),
    [("geometric:mean=5", 9, 0), ("poisson:mean=30", 5, 0), ("poisson:mean=400", 4, 0.06)],
)
def test_its_orders_follow_the_formula_in_any_state(demand, lead_time, error):
    system = System(demand, lead_time, 19)
    mean, spread = system.demand.mean, system.demand.spread
    parameters, pmf = (mean + spread / 3, 0.8, 0.7), system.demand.density(np.arange(700.0))
    policy = tuned_policy(system, spec(*parameters), precision=0.05, method="simulation")
    states = np.abs(np.random.default_rng(0).normal(mean, spread, (60, lead_time))).astype(int)
    states[:20, 0] += int(6 * spread)
    expected = [wanted(state, pmf, *parameters) for state in states]
    assert policy(states) == pytest.approx(expected, abs=0.5001 + error * spread)
    assert policy([10**9] * lead_time) == 0


@pytest.mark.parametrize("rules", [{}, {"pack": 4}, {"minimum_order": 7, "order_cost": 3}])
@pytest.mark.parametrize("lead_time", [0, 3])
def test_foresight_gives_the_exact_means(lead_time, rules):
    system, policy = System("poisson:mean=5", lead_time, 9, **rules), spec(6, 0.9, 0.7)
    exact = evaluate(system, policy, method="exact")
    found = evaluate(system, policy, method="simulation", precision=5e-4)
    assert abs(found.cost - exact.cost) <= 2 * found.half_width + exact.half_width
    assert found.fill_rate == pytest.approx(exact.fill_rate, abs=2e-4)
    assert found == evaluate(system, policy, method="simulation", precision=5e-4, threads=1)


def test_a_coarse_grid_does_not_bias_the_reported_cost():
    system, policy = System("poisson:mean=150", 1, 9), spec(160, 0.9, 0.7)
    exact, found = (evaluate(system, policy, method=how) for how in ("exact", "simulation"))
    assert abs(found.cost - exact.cost) <= 2 * found.half_width < 0.003 * exact.cost


def test_it_is_nearly_optimal_on_the_short_test_bed():
    gaps = [
        compare(System(f"{demand}:mean=5", lead_time, b), "damped_projection").policies[0].gap_pct
        for demand in ("poisson", "geometric")
        for lead_time, b in [(1, 4), (1, 39), (2, 9), (2, 19), (3, 4), (3, 19)]
    ]
    assert max(gaps) < 0.06 and np.mean(gaps) < 0.02


def test_it_is_level_with_published_networks_at_lead_time_10():
    table = reference("long_lead_times_2026").set_index(["demand", "lead_time", "penalty"])
    found = evaluate(System("poisson:mean=5", 10, 19), "damped_projection", exact_seconds=0)
    assert found.cost == pytest.approx(table.loc["poisson", 10, 19].min(), rel=0.003)


@pytest.mark.parametrize(
    ("demand", "lead_time", "penalty", "rules"),
    [
        ("poisson:mean=0.1", 8, 19, {}),
        ("poisson:mean=0.1", 4, 5, {}),
        ("geometric:mean=0.3", 5, 30, {}),
        ("pmf:0.9,0,0,0,0,0,0,0,0,0,0.1", 3, 29, {}),
        ("pmf:0.3,0,0,0.4,0,0,0,0.3", 2, 9, {}),
        ("pmf:0,0,1", 3, 9, {}),
        ("pmf:1", 2, 9, {}),
        ("poisson:mean=5", 2, 0, {}),
        ("poisson:mean=5", 2, 1e4, {}),
        ("poisson:mean=5", 2, 9, {"pack": 12}),
        ("poisson:mean=5", 2, 9, {"minimum_order": 8}),
    ],
)
def test_tuning_finds_a_good_policy_for_awkward_demand(demand, lead_time, penalty, rules):
    system = System(demand, lead_time, penalty, **rules)
    optimum = solve(system, only="optimal").optimal_cost
    assert evaluate(system, "damped_projection").cost <= 1.006 * optimum + 1e-9


def test_given_parameters_stay_and_bad_ones_are_named():
    system = System("poisson:mean=5", 2, 9)
    found = evaluate(system, "damped_projection:damping=1,safety=0")
    assert (found.parameters["damping"], found.parameters["safety"]) == (1, 0)
    assert found.cost <= 1.002 * evaluate(system, "projected_inventory_level").cost
    with pytest.raises(InputError, match=r"damping is 0.*0\.01 or more"):
        evaluate(system, "damped_projection:damping=0")
    with pytest.raises(InputError, match="limit"):
        evaluate(system, spec(1e12, 0.5, 0))


def test_the_search_follows_a_narrow_valley_beside_a_cliff():
    def cost(point, effort):
        x, y, z = point - [2, 1, -1.5]
        return 1 + 0.3 * (x - y) ** 2 + 0.004 * (x + y) ** 2 + 0.01 * z**2 + 9 * (y > 0.8)

    assert cost(settle(cost, np.zeros(3), np.eye(3)), 1) < 1.0002


@pytest.mark.parametrize("name", families())
def test_a_tuned_family_is_a_function_with_the_same_cost(name):
    system = System("poisson:mean=2", 2, 4)
    policy = pickle.loads(pickle.dumps(tuned_policy(system, name)))
    assert policy.spec == evaluate(system, name).spec
    assert evaluate(system, policy).cost == policy.evaluation.cost
    if name != "constant_order":  # whose stock has no limit
        called = evaluate(system, Batch(policy)).cost
        assert called == pytest.approx(policy.evaluation.cost, rel=1e-5)


def test_a_tuned_policy_keeps_units_periods_and_its_own_system():
    continuous = tuned_policy(System("exponential:mean=4", 4, 0.25), "constant_order")
    assert continuous([0.3, 0, 0, 0]) == continuous.evaluation.parameters["quantity"] < 1
    weekly = System("cycle:poisson:mean=2;poisson:mean=8", 1, 9)
    policy = tuned_policy(weekly, "base_stock:level=9;14")
    assert (policy([3], 0), policy([3], 1)) == (6, 11)
    myopic = tuned_policy(System("poisson:mean=2", 2, 4), "myopic")
    dearer = System("poisson:mean=2", 2, 40)
    assert evaluate(dearer, myopic).cost > 1.2 * evaluate(dearer, "myopic").cost
