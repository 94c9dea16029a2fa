"""The optimum under order rules and cycles, against other solvers and published values."""

import pickle

import naive
import numpy as np
import pytest
from helpers import reference, ruled_system

import lostsales
from lostsales import InputError, System, TooLargeError, evaluate, optimal_policy, solve
from lostsales.exact.ruled import solver
from lostsales.exact.ruled.bounds import cost_bounds
from lostsales.exact.ruled.limit import position_limit
from lostsales.exact.ruled.space import RuledSpace, size_within
from lostsales.model.order_rules import MEANINGS

WEEK = "cycle:" + ";".join(f"poisson:mean={mean}" for mean in (2, 2, 2, 3, 4, 7, 1))


@pytest.mark.parametrize("row", reference("order_rules").to_dict("records"))
def test_an_independent_dense_solver(row):
    rules = {name: row[name] for name in MEANINGS}
    found = solve(System(row["demand"], row["lead_time"], row["penalty"], **rules))
    assert found.optimal_cost == pytest.approx(row["optimal_cost"], abs=2e-5)
    assert found.rule_cost <= found.best_cost and found.rule_gap_pct < 3
    assert found.newsvendor_level is None and "theorems do not cover" in found.notes[-1]
    assert ("Never ordering is best" in found.notes[0]) == (row["optimal_cost"] == 2)


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_and_its_policy_match_the_linear_program(seed):
    parameters = naive.random_ruled_system(seed)
    system = ruled_system(*parameters)
    policy, limit = optimal_policy(system), position_limit(system.model)
    truth = naive.ruled_optimal_cost(*parameters, most=limit + 3)
    assert policy.lower - 1e-6 <= truth <= policy.upper + 1e-6
    assert naive.ruled_policy_means(policy, *parameters)[0] == pytest.approx(truth, rel=3e-6)
    lower, upper = cost_bounds(system.model)
    assert lower - 1e-6 <= truth <= upper + 1e-6


@pytest.mark.parametrize("seed", range(25))
def test_a_far_higher_limit_changes_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    parts = [f"negative_binomial:r={rng.uniform(0.2, 3)},p=0.4" for _ in range(rng.integers(1, 4))]
    rules = naive.random_ruled_system(seed)[-1] | {"order_cost": rng.choice([0, 20])}
    system = System("cycle:" + ";".join(parts), seed % 3, 10 ** rng.uniform(0.5, 2), **rules)
    found = solve(system, only="optimal")
    monkeypatch.setattr(solver, "position_limit", lambda lattice: 2 * position_limit(lattice))
    assert solve(system, only="optimal").optimal_cost == pytest.approx(found.optimal_cost, rel=2e-6)


def test_a_cycle_of_equal_parts_is_the_plain_model():
    for lead_time in (0, 1, 4):
        plain, cycle = (
            solve(System(demand, lead_time, 9), only="optimal").optimal_cost
            for demand in ("geometric:mean=2", "cycle:geometric:mean=2;geometric:mean=2")
        )
        assert cycle == pytest.approx(plain, rel=2e-6)


def test_no_optimum_lies_above_the_published_network():
    for row in reference("cyclic_demand_lead_time_3").iloc[::7].itertuples():
        parts = zip(row.means.split(), row.sds.split(), strict=True)
        demand = "cycle:" + ";".join(f"two_moment:mean={mean},sd={sd}" for mean, sd in parts)
        found = solve(System(demand, 3, row.penalty), only="optimal")
        assert 0.9 * row.network_cost < found.optimal_cost < 1.002 * row.network_cost


@pytest.mark.parametrize(
    ("demand", "rules"),
    [
        ("poisson:mean=4", {"order_cost": 10}),
        ("poisson:mean=4", {"pack": 2, "review_period": 2}),
        (WEEK, {"minimum_order": 4}),
    ],
)
def test_what_does_not_fit_gets_a_bracket(demand, rules):
    system = System(demand, 4, 9, **rules)
    truth, found = solve(system, only="optimal"), solve(system, max_memory="40kB", precision=0.005)
    assert found.optimal_method == "bracket" and found.rule_gap_pct is None
    assert 0.7 * truth.optimal_cost < found.optimal_lower < truth.optimal_cost < found.optimal_upper
    with pytest.raises(TooLargeError, match="max_memory"):
        optimal_policy(system, max_memory="40kB")


@pytest.mark.parametrize(
    "rules", [{"pack": 5}, {"minimum_order": 7}, {"order_cost": 5, "review_period": 2}]
)
def test_size_is_estimated_before_memory_is_taken(rules):
    system = System("poisson:mean=5", 5, 9, **rules).model
    states = RuledSpace(system, 45).pipelines[-1].starts[-1]
    assert size_within(system, 45).states == pytest.approx(states, rel=0.25)


def test_the_policy_knows_the_period_and_answers_in_any_state():
    policy = pickle.loads(pickle.dumps(optimal_policy(System(WEEK, 2, 19, pack=2))))
    assert policy((4, 2), 3) > policy((4, 2), 6) == policy((4, 2), period=13)
    assert policy((500, 0), 0) == 0 and policy((1, 3), 3) % 2 == 0
    with pytest.raises(InputError, match="period"):
        policy((4, 2))
    weekly = optimal_policy(System("poisson:mean=2", 1, 19, review_period=7))
    assert weekly((0,)) > 14 and weekly((0,), 1) == 0
    assert evaluate(policy.system, policy).cost == pytest.approx(policy.cost, rel=2e-6)


@pytest.mark.parametrize(
    ("demand", "penalty", "holding", "cost"),
    [("pmf:1", 9, 1, 0), (WEEK, 0, 1, 0), ("pmf:0.5,0.5", 9, 0, 0), ("pmf:0,0,1", 9, 1, 2)],
)
def test_edge_cases(demand, penalty, holding, cost):
    found = solve(System(demand, 2, penalty, holding, pack=6))
    assert (found.optimal_cost, found.rule_cost) == pytest.approx((cost, cost), abs=1e-5)


def test_continuous_demand_keeps_its_packs():
    system = System("normal:mean=100,sd=20", 1, 9, pack=12, order_cost=50)
    found = solve(system, precision=0.003)
    assert system.step == 2 and found.rule_step_error < 0.02 * found.rule_cost
    assert optimal_policy(system)((30,)) % 12 == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pack": 0}, "pack is 0; give 1 or more"),
        ({"pack": 2.5}, "whole number"),
        ({"order_cost": -1}, "0 or more"),
        ({"review_period": 0}, "1 or more"),
        ({"minimum_order": "many"}, "finite number"),
        ({"demand": "cycle:"}, "no periods"),
        ({"demand": "cycle:poisson:mean=1;;poisson:mean=2"}, "empty"),
        ({"demand": "cycle:poisson:mean=1;cycle:poisson:mean=2"}, "another cycle"),
        ({"demand": "cycle:" + ";".join(["poisson:mean=1"] * 367)}, "limit of 366"),
        ({"demand": "cycle:poisson:mean=1;poison:mean=2"}, "period 1 of the cycle"),
        ({"demand": "cycle:poisson:mean=1;gamma:mean=2,sd=1"}, "one kind"),
        ({"demand": WEEK, "review_period": 999}, "6,993 periods"),
        ({"demand": "pmf:0,1", "holding": 0, "order_cost": 1}, "larger order is always better"),
        ({"demand": "gamma:mean=9,sd=4", "step": 2, "pack": 3}, "divides"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        System(**{"demand": "poisson:mean=2", "lead_time": 1, "penalty": 9, **changes})


@pytest.mark.parametrize("name", ["bounds", "newsvendor_level", "assumption"])
def test_the_papers_bounds_are_not_given(name):
    for system in (System(WEEK, 1, 9), System("poisson:mean=2", 1, 9, pack=2)):
        with pytest.raises(InputError, match="do not cover"):
            getattr(lostsales, name)(system)
