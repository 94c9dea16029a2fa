"""A model of a researcher's own gets all that a system does, and nothing that is not true of it."""

import ast
import pickle
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT, run
from own_models import Bakery, Classic, RandomYield, by_linear_programming

import lostsales
import lostsales.gym
from lostsales import InputError, OptimalPolicy, System, TooLargeError, compare, evaluate, solve

YIELD = RandomYield("poisson:mean=3", chance=0.8, penalty=9)
ID = "lostsales/LostSales-v0"


def test_the_example_is_short_public_and_right():
    path = ROOT / "examples" / "random_yield.py"
    nodes = list(ast.walk(ast.parse(source := path.read_text())))
    used = {
        n.attr
        for n in nodes
        if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "lostsales"
    }
    assert len(source.splitlines()) < 80 and used <= set(lostsales.__all__)
    assert "from lostsales" not in source and "import lostsales." not in source
    printed = run(sys.executable, path).stdout
    assert "optimum is 4.496178" in printed and "optimum is 4.752941" in printed


def test_raising_the_examples_limit_changes_nothing():
    for model in (YIELD, RandomYield("poisson:mean=2", 0.6, 19)):
        costs = [
            solve(replace(model, maximum_order=most), only="optimal", tolerance=1e-9).optimal_cost
            for most in (30, 45)
        ]
        assert costs[0] == pytest.approx(costs[1], abs=2e-9)


@pytest.mark.parametrize("model", [Bakery(), RandomYield([0.3, 0.2, 0.5], 0.5, 7, 2, 8)], ids=type)
def test_exact_and_simulated_costs_against_linear_programming(model):
    def mine(state):
        return min(max(4 - state[0], 0), model.largest_order(np.array(state)))

    optimum, best = solve(model), lostsales.optimal_policy(model)
    assert (
        optimum.optimal_lower - 1e-9 <= by_linear_programming(model) <= optimum.optimal_upper + 1e-9
    )
    assert by_linear_programming(model, best) == pytest.approx(optimum.optimal_cost, rel=2e-6)
    assert optimum.newsvendor_level is None and optimum.best_gap_pct >= 0
    for policy in (mine, lostsales.tuned_policy(model, "capped_base_stock"), best):
        exact = evaluate(model, policy)
        assert (exact.method, exact.cost) == (
            "exact",
            pytest.approx(by_linear_programming(model, policy), rel=2e-6),
        )
    for policy in (mine, "base_stock:level=5"):
        exact, simulated = (
            evaluate(model, policy, method=m, precision=0.003) for m in ("exact", "simulation")
        )
        assert abs(simulated.cost - exact.cost) < 2 * simulated.half_width < 0.01 * exact.cost
        assert abs(simulated.fill_rate - exact.fill_rate) < 2 * simulated.fill_rate_half_width
        assert simulated.mean_stock == pytest.approx(exact.mean_stock, rel=0.02)


def test_a_level_goes_by_the_stock_alone_and_keeps_within_the_largest_order():
    policy = lostsales.tuned_policy(Bakery(), "base_stock:level=6")
    assert [policy(state) for state in [(1, 2, 0), (0, 0, 0), (0, 0, 1)]] == [3, 4, 0]
    with pytest.raises(
        InputError, match=r"ordered 3 in the state \(.*, 1\); an order is at most 0"
    ):
        evaluate(Bakery(), lambda state: 3)


def test_the_tuned_level_is_the_best_of_all():
    for model in (YIELD, replace(YIELD, chance=0.3), Bakery()):
        costs = [evaluate(model, f"base_stock:level={level}").cost for level in range(31)]
        assert evaluate(model, "base_stock").cost == pytest.approx(min(costs), rel=3e-6)
        assert evaluate(model, "capped_base_stock").cost <= min(costs) * (1 + 3e-6)


def test_what_holds_only_for_the_papers_model_is_refused():
    found = compare(YIELD)
    assert {policy.policy for policy in found.policies} == {"base_stock", "capped_base_stock"}
    assert found.policies[0].spec == "capped_base_stock:level=10,cap=6"  # the best of a full grid
    assert all(policy.gap_pct > 0 for policy in found.policies) and not found.skipped
    classic = ["myopic", "constant_order", "damped_projection", "standard_base_stock"]
    assert list(compare(YIELD, classic).skipped) == classic
    for call in (lostsales.bounds, lostsales.newsvendor_level, lostsales.assumption):
        with pytest.raises(InputError, match="its own model alone"):
            call(YIELD)
    for call in (lostsales.cost_bounds, lostsales.on_hand_distribution):
        with pytest.raises(InputError, match="model"):
            call(YIELD, 9)
    with pytest.raises(InputError, match="no optimum is stored"):
        lostsales.stored_optimum(YIELD)


def test_too_large_a_model_is_refused_or_bracketed():
    large = Classic("poisson:mean=5", 8, 9, 1, 60)
    with pytest.raises(TooLargeError, match="make the model smaller"):
        solve(large, only="optimal", max_seconds=0.2)
    found = solve(large, max_seconds=0.2, exact_seconds=0.01, precision=0.02)
    known = lostsales.stored_optimum(System("poisson:mean=5", 8, 9)).optimal_cost
    assert found.optimal_method == "bracket" and found.optimal_cost is None
    assert found.optimal_lower <= known < found.optimal_upper < 1.1 * known


def test_a_change_to_the_model_or_to_what_it_reads_is_seen():
    model = replace(YIELD, chance=1.0)
    policy, before = lostsales.optimal_policy(model), solve(model, only="optimal").optimal_cost
    assert before == pytest.approx(solve(System("poisson:mean=3", 1, 9)).optimal_cost, rel=2e-6)
    model.chance = 0.8
    assert solve(model, only="optimal").optimal_cost == pytest.approx(4.496178, abs=5e-6)
    assert policy.system.chance == 1

    class Scaled(lostsales.Model):
        demand, penalty, maximum_order = (0.0, 1.0), 1, 0

        def state_limits(self):
            return {"on_hand": 0}

        def step(self, state, order, demand):
            return state, lostsales.Counts(wasted=1, lost=scale * demand)

    for scale in (1, 0.25):
        assert solve(Scaled(), only="optimal").optimal_cost == pytest.approx(scale)


def test_the_optimal_policy_as_a_table_a_file_and_a_pickle(tmp_path):
    policy = lostsales.optimal_policy(Bakery())
    table = policy.to_frame()
    assert list(table)[:4] == ["old", "fresh", "is_closed", "order"]
    assert table.loc[table["is_closed"] == 1, "probability"].sum() == pytest.approx(0.1 / 0.5)
    policy.save(tmp_path / "policy.npz")
    for again in (
        OptimalPolicy.load(tmp_path / "policy.npz", Bakery()),
        pickle.loads(pickle.dumps(policy)),
    ):
        assert again(table.iloc[:, :3]).tolist() == table["order"].tolist()
        assert again.cost == policy.cost
    for other, said in ((None, "a model of your own, Bakery"), (YIELD, "give that system")):
        with pytest.raises(InputError, match=said):
            OptimalPolicy.load(tmp_path / "policy.npz", other)
    with pytest.raises(InputError, match="fresh 5; give at most its limit of 4"):
        policy((0, 5, 0))


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")
def test_its_environment(tmp_path):
    check_env(gymnasium.make(ID, system=Bakery()).unwrapped)
    policy, envs = lostsales.optimal_policy(Bakery()), gymnasium.make_vec(ID, 256, system=Bakery())
    (seen, _), total = envs.reset(seed=1), np.zeros(256)
    envs = pickle.loads(pickle.dumps(envs))
    for _ in range(1000):
        seen, rewards, *_ = envs.step(policy(seen))
        total += rewards
        assert envs.observation_space.contains(seen)
    assert -total.mean() / 1000 == pytest.approx(policy.cost, abs=4 * total.std() / 16_000 + 0.02)
    assert envs.reset(options={"state": [0, 0, 1]}) and not envs.step([9] * 256)[4]["order"].any()


def test_a_seed_gives_the_same_demands_in_every_model():
    def demands(system, order):
        env = gymnasium.make(ID, system=system)
        env.reset(seed=3, options={"state": [0]})
        return [env.step(order)[4]["demand"] for _ in range(50)]

    assert demands(YIELD, 1) == demands(YIELD, 4) == demands(System("poisson:mean=3", 1, 9), 3)


def test_a_policy_that_was_saved_in_format_2_loads():
    loaded = OptimalPolicy.load(ROOT / "tests" / "data" / "policies" / "own_model.npz", YIELD)
    assert evaluate(YIELD, loaded).cost == pytest.approx(4.496178, abs=5e-6)
