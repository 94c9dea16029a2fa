"""What someone with a trained policy needs: models, names, paired differences, plain results."""

import json
import pickle
import pydoc

import numpy as np
import pytest

import lostsales
from lostsales import InputError, System, TooLargeError, compare, evaluate, optimal_policy, solve
from lostsales.model.options import ACCURACY, RESOURCES

SYSTEM = System("poisson:mean=5", 2, 9)
LEVEL = evaluate(SYSTEM, "base_stock:level=20").cost


class Batched:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert deterministic and observation.dtype == np.float32
        return np.maximum(20 - observation.sum(axis=-1), 0).astype(np.int64), state


class OneAtATime:
    def predict(self, observation):
        return max(20 - observation[0] - observation[1], 0), None


class AlsoCallable(Batched):
    def __call__(self, observation):
        raise AssertionError("these would be logits")


@pytest.mark.parametrize("model", [Batched, OneAtATime, AlsoCallable])
def test_a_model_that_predicts_has_an_exact_cost(model):
    found = evaluate(SYSTEM, model())
    assert (found.policy, found.method) == (model.__name__, "exact")
    assert found.cost == pytest.approx(LEVEL, rel=1e-6)
    assert compare(SYSTEM, model()).policies[0].gap_pct == pytest.approx(7.5, abs=0.1)


def test_a_random_model_is_simulated_and_a_recurrent_one_refused():
    class Random:
        rng = np.random.default_rng(0)

        def predict(self, seen):
            return np.maximum(19 + self.rng.integers(2, size=len(seen)) - seen.sum(axis=1), 0), None

    class Recurrent:
        def predict(self, seen):
            return np.zeros(len(seen)), np.zeros(3)

    assert evaluate(SYSTEM, Random(), precision=0.02).method == "simulation"
    with pytest.raises(InputError, match="recurrent"):
        evaluate(SYSTEM, Recurrent())


def test_named_policies_keep_their_names_and_specs():
    policies = {"mine": Batched(), "level": "base_stock", "best": "optimal"}
    found, each = compare(SYSTEM, policies), evaluate(SYSTEM, policies)
    assert [policy.policy for policy in found.policies] == ["best", "level", "mine"]
    assert found.policies[1].spec == each["level"].spec == "base_stock:level=19"
    assert found.policies[0].gap_pct == 0
    difference = found.difference("mine", "base_stock:level=19")
    assert difference.value == pytest.approx(LEVEL - each["level"].cost, abs=1e-5)
    assert difference.method == "exact" and difference.half_width < 1e-5
    with pytest.raises(InputError, match="names no policy"):
        found.difference("mine", "yours")
    with pytest.raises(InputError, match="name is"):
        evaluate(SYSTEM, {(0, 0): 5})


@pytest.mark.parametrize("rules", [{}, {"order_cost": 10, "review_period": 2}])
def test_optimal_is_a_name(rules):
    system = System("poisson:mean=5", 3, 9, **rules)
    found, called = evaluate(system, "optimal"), evaluate(system, optimal_policy(system))
    assert found.cost == solve(system, only="optimal").optimal_cost
    assert found.fill_rate == pytest.approx(called.fill_rate, abs=1e-6)
    rough = evaluate(system, "optimal", exact_seconds=0, precision=0.01)
    assert (rough.cost, rough.method) == (found.cost, "exact") and "simulated" in rough.notes[0]
    assert abs(rough.fill_rate - found.fill_rate) < 2 * rough.fill_rate_half_width


def test_an_optimum_that_does_not_fit_is_refused_or_left_out():
    with pytest.raises(TooLargeError, match="max_memory"):
        evaluate(SYSTEM, "optimal", max_memory=1000)
    assert "max_memory" in compare(SYSTEM, {"top": "optimal"}, max_memory=1000).skipped["top"]


def test_paired_intervals_are_narrow_and_cover_the_exact_difference():
    specs = ["capped_base_stock:level=20,cap=6", "capped_base_stock:level=20,cap=7"]
    exact = compare(SYSTEM, specs).difference(*specs).value
    covered = 0
    for seed in range(100):
        found = compare(SYSTEM, specs, method="simulation", precision=0.01, seed=seed, threads=1)
        paired = found.difference(*specs)
        covered += abs(paired.value - exact) <= paired.half_width
        assert paired.half_width < sum(policy.half_width for policy in found.policies) / 2
    assert covered >= 88


def test_a_model_and_a_compiled_function_meet_the_same_demands():
    policies = {"model": Batched(), "same": "base_stock:level=20", "near": "damped_projection"}
    found = compare(SYSTEM, policies, method="simulation", precision=0.01)
    assert found.difference("model", "same") == (0, 0, "simulation")
    assert found.policies[1].difference == pytest.approx(LEVEL - 6.094, abs=0.05)
    assert "above the cheapest" in str(pickle.loads(pickle.dumps(found)))


def test_results_are_plain_data_and_escaped_tables():
    name = "<script>&"
    found = compare(SYSTEM, {name: "myopic", "level": "base_stock"})
    results = [found, found.policies[0], solve(SYSTEM), lostsales.bounds(SYSTEM)]
    for result in results:
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
        assert "<table" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert "&lt;script&gt;&amp;" in found._repr_html_()
    frame = found.to_frame()
    assert frame["policy"].tolist() == [name, "level"]
    assert frame["cost"].tolist() == [policy["cost"] for policy in found.to_dict()["policies"]]


@pytest.mark.parametrize("call", ["solve", "evaluate", "compare", "optimal_policy"])
def test_help_lists_every_option(call):
    shown = pydoc.render_doc(getattr(lostsales, call))
    assert all(f"{name}: " in shown for name in {*ACCURACY, *RESOURCES, "cores"} - {"monitor"})
