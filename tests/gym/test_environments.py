"""The environments, against Gymnasium's own checks, the naive model and certified optima."""

import contextlib
import copy
import functools
import pickle
import re
import sys

import gymnasium
import naive
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT, ruled_system, run

import lostsales.gym
from lostsales import InputError, System, evaluate, optimal_policy, tuned_policy

ID = "lostsales/LostSales-v0"
PLAIN = System("poisson:mean=5", 2, 9)
SYSTEMS = {
    "plain": PLAIN,
    "no lead time": System("geometric:mean=3", 0, 4, 0.5),
    "continuous": System("gamma:mean=2,sd=1", 2, 9, step=0.2),
    "rules": System("poisson:mean=3", 3, 9, order_cost=6, pack=2, minimum_order=3, review_period=2),
    "cycle": System("cycle:poisson:mean=1;poisson:mean=6;poisson:mean=3", 2, 9),
    "heavy tail": System("pareto:shape=2.5,scale=3", 1, 4),
}


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")
@pytest.mark.parametrize("name", SYSTEMS)
def test_gymnasiums_own_checks(name):
    check_env(gymnasium.make(ID, system=SYSTEMS[name]).unwrapped)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_optimal_policys_mean_reward_is_minus_the_optimal_cost(name):
    policy, envs = optimal_policy(SYSTEMS[name]), gymnasium.make_vec(ID, 256, system=SYSTEMS[name])
    (seen, _), total = envs.reset(seed=1), np.zeros(256)
    for step in range(1000):
        actions = policy(seen)
        assert envs.observation_space.contains(seen)
        assert step or envs.single_action_space.contains(
            actions[:1].astype("f") if policy.system.step else actions[0]
        )
        seen, rewards, terminated, truncated, _ = envs.step(actions)
        total += rewards
        assert not terminated.any() and truncated.all() == (step == 999)
    assert -total.mean() / 1000 == pytest.approx(policy.cost, abs=4 * total.std() / 16_000)


@pytest.mark.parametrize("seed", range(15))
def test_each_step_follows_the_naive_model(seed):
    pmfs, lead_time, penalty, holding, rules = terms = naive.random_ruled_system(seed)
    env, width = gymnasium.make(ID, system=ruled_system(*terms)), max(lead_time, 1)
    seen, _ = env.reset(seed=seed, options={"state": [0] * width})
    env.action_space.seed(seed)
    for period in range(60):
        state, action = tuple(seen[:width]), env.action_space.sample()
        seen, reward, _, _, info = env.step(action)
        allowed = (k for k in range(action, action + 40) if naive.is_allowed(period, k, rules))
        assert info["order"] == next(allowed, 0)
        assert pmfs[period % len(pmfs)][int(info["demand"])] > 0
        stock, following = naive.step(state, info["order"], info["demand"], lead_time)
        cost = max(holding * (stock - info["demand"]), penalty * (info["demand"] - stock))
        assert -reward == pytest.approx(cost + rules.get("order_cost", 0) * (info["order"] > 0))
        assert tuple(seen[:width]) == following


def test_seeds_reproduce_episodes_and_a_copy_is_a_single_environment():
    def played(envs, seed):
        steps = [envs.reset(seed=seed)[0]]
        for step in range(25):
            steps += envs.step(np.full(3, step % 7))[:4]
        return np.concatenate([np.ravel(part) for part in steps])

    made = {
        mode: gymnasium.make_vec(ID, 3, mode, system=SYSTEMS["rules"], max_episode_steps=10)
        for mode in ("vector_entry_point", "sync")
    }
    ours = played(made["vector_entry_point"], 5)
    assert np.array_equal(ours, played(made["sync"], 5))
    assert np.array_equal(ours, played(copy.deepcopy(made["vector_entry_point"]), [5, 6, 7]))
    assert not np.array_equal(ours, played(made["vector_entry_point"], 6))


def test_a_single_episode_is_truncated_and_never_terminated():
    env = gymnasium.make(ID, system=PLAIN, max_episode_steps=1500)
    env.reset(seed=0)
    ends = [env.step(5)[2:4] for _ in range(1500)]
    assert ends == [(False, False)] * 1499 + [(False, True)]


def test_episode_statistics_wrap_the_vector_environment():
    envs = gymnasium.make_vec(ID, 4, system=PLAIN, max_episode_steps=3)
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(3)]
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda env: env.step(-1), "an action is -1"),
        (lambda env: env.step(2.5), "whole number"),
        (lambda env: env.step(np.nan), "an action is nan"),
        (lambda env: env.step([1, 2]), "give 1 number"),
        (lambda env: env.reset(options={"state": [1]}), "give 2 numbers"),
        (lambda env: env.reset(options={"stat": [1, 2]}), "state"),
        (lambda _: lostsales.gym.LostSalesEnv("poisson:mean=5"), "System"),
        (lambda _: lostsales.gym.LostSalesEnv(PLAIN, max_order=-1), "max_order"),
        (lambda _: lostsales.gym.LostSalesVectorEnv(PLAIN, 10**9), "num_envs"),
        (lambda _: lostsales.gym.LostSalesVectorEnv(PLAIN, 2).reset(seed=[1]), "1 seeds"),
    ],
)
def test_bad_input_is_named(call, message):
    env = lostsales.gym.LostSalesEnv(PLAIN)
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        call(env)


def test_a_model_costs_in_the_environment_what_evaluate_says():
    class Model:
        def predict(self, seen):
            return np.maximum(14 + 3 * seen[:, -1] - seen[:, :-1].sum(axis=1), 0), None

    envs = gymnasium.make_vec(ID, 256, system=SYSTEMS["rules"])
    (seen, _), total = envs.reset(seed=0), np.zeros(256)
    for _ in range(1000):
        seen, rewards, *_ = envs.step(Model().predict(seen)[0])
        total += rewards
    exact = evaluate(SYSTEMS["rules"], Model(), method="exact").cost
    assert -total.mean() / 1000 == pytest.approx(exact, abs=4 * total.std() / 16_000)


def test_the_example_trains_a_policy_that_beats_the_best_level():
    printed = run(sys.executable, ROOT / "examples" / "train_policy.py").stdout
    gaps = dict(re.findall(r"^(trained|best level).*\(exact\).* gap ([\d.]+)%", printed, re.M))
    assert float(gaps["trained"]) < 2 < float(gaps["best level"])


def demands(env, action, steps=20):
    return np.array([env.step(action)[4]["demand"] for _ in range(steps)]).tolist()


def test_a_pickled_environment_goes_on_in_another_process(tmp_path):
    env, envs = gymnasium.make(ID, system=PLAIN), gymnasium.make_vec(ID, 3, system=PLAIN)
    env.reset(seed=1), envs.reset(seed=1)
    policies = [optimal_policy(PLAIN), tuned_policy(PLAIN, "myopic")]
    (tmp_path / "saved").write_bytes(pickle.dumps((env, envs, policies)))
    program = (
        "import pickle; env, envs, policies = pickle.load(open('saved', 'rb'));"
        "print([env.step(5)[1], *envs.step([5] * 3)[1].tolist(), *(p((9, 3)) for p in policies)])"
    )
    here = [env.step(5)[1], *envs.step([5] * 3)[1].tolist(), *(p((9, 3)) for p in policies)]
    assert run(sys.executable, "-c", program, cwd=tmp_path).stdout.strip() == str(here)


def test_spawned_copies_play_as_our_own_do():
    made = [functools.partial(copy.copy, lostsales.gym.LostSalesEnv(PLAIN))] * 2
    spawned = gymnasium.vector.AsyncVectorEnv(made, context="spawn")
    ours = gymnasium.make_vec(ID, 2, system=PLAIN)
    with contextlib.closing(spawned):
        spawned.reset(seed=4), ours.reset(seed=4)
        assert demands(spawned, [5, 5]) == demands(ours, [5, 5])


@pytest.mark.parametrize("copies", [None, 3])
def test_a_generator_that_is_set_fixes_the_demands(copies):
    def played(seed, before):
        env = (
            gymnasium.make_vec(ID, 3, system=PLAIN) if copies else gymnasium.make(ID, system=PLAIN)
        )
        env.reset(seed=before)
        env.np_random = np.random.default_rng(seed)
        env.reset()
        return demands(env, [5] * 3 if copies else 5)

    assert played(7, before=1) == played(7, before=None) == played(7, before=7) != played(8, 1)


@pytest.mark.parametrize("limit", [-1, None])
def test_episodes_without_an_end(limit):
    envs = gymnasium.make_vec(ID, 2, system=PLAIN, max_episode_steps=limit)
    envs.reset(seed=0)
    assert not any(envs.step([5, 5])[3].any() for _ in range(1100))


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_time": 1, "shelf_life": 3, "waste": 5, "freshest": 0.4, "maximum_order": 4},
        {"lead_time": "pmf:0,0.4,0.3,0.3", "in_order": True, "pack": 2},
        {"lead_time": 2, "purchase": 3, "discount": 0.8, "review_period": 2},
    ],
)
def test_the_extended_models_rewards_add_up_to_the_optimal_cost(terms):
    system = System("poisson:mean=3", penalty=9, **terms)
    policy, rewards = optimal_policy(system), []
    envs = gymnasium.make_vec("lostsales/LostSales-v0", 2000, system=system)
    seen, _ = envs.reset(seed=0)
    for _ in range(260):
        orders = policy(seen)
        assert envs.action_space.contains(orders)
        seen, reward, _, _, info = envs.step(orders)
        rewards.append(reward)
    assert -np.mean(rewards[60:]) == pytest.approx(policy.cost, rel=0.01)
    assert ("wasted" in info) == ("shelf_life" in terms)
