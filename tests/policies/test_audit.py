"""A user's function has an exact cost only if the state alone decides its order."""

import functools
import itertools
import random

import numpy as np
import pytest

from lostsales import Batch, InputError, System, compare, evaluate

SYSTEM = System("poisson:mean=5", 2, 9)
QUICK = {"precision": 0.004}
SHARED = np.random.default_rng(0)


def level_19(state):
    return max(19 - sum(state), 0)


def exploring(generator, chance=0.1):
    return lambda state: int(11 * generator()) if generator() < chance else level_19(state)


class Agent:
    def __init__(self):
        self.parts = {"noise": random.Random(1)}

    def __call__(self, state):
        return exploring(self.parts["noise"].random)(state)


@Batch
def batched(states):
    orders = np.maximum(19 - states.sum(axis=1), 0)
    return np.where(SHARED.random(len(states)) < 0.1, SHARED.integers(0, 11, len(states)), orders)


@pytest.mark.parametrize(
    "policy",
    [
        exploring(random.random),
        exploring(np.random.rand),
        exploring(np.random.default_rng(1).random),
        Agent(),
        batched,
    ],
)
def test_a_random_policy_is_simulated(policy):
    random.seed(0), np.random.seed(0)
    found = evaluate(SYSTEM, policy, **QUICK)
    assert found.method == "simulation" and "random" in found.notes[0]
    assert found.cost == pytest.approx(6.69, abs=2 * found.half_width + 0.005)
    with pytest.raises(InputError, match="no exact cost"):
        evaluate(SYSTEM, policy, method="exact")


def test_a_very_rarely_random_policy_is_not_exact():
    (found,) = compare(SYSTEM, [exploring(random.random, 1e-12)], precision=0.02).policies
    assert found.method == "simulation"


def test_a_generator_made_afresh_in_each_call():
    @Batch
    def policy(states):
        return np.maximum(19 - states.sum(axis=1), 0) + np.random.default_rng().integers(0, 2)

    assert evaluate(SYSTEM, policy, precision=0.05).method == "simulation"


def every(nth):
    calls = itertools.count()
    return lambda state: level_19(state) + (next(calls) % nth == nth - 1)


def smoothing(noise=lambda: 0):
    last = [0]

    def policy(state):
        last[0] = (last[0] + level_19(state) + 1) // 2
        return last[0] + (noise() > 0.9)

    return policy


@pytest.mark.parametrize("method", ["auto", "exact", "simulation"])
@pytest.mark.parametrize(
    "make", [lambda: every(2), lambda: every(20_000), smoothing, lambda: smoothing(SHARED.random)]
)
def test_a_policy_with_a_memory_is_refused(make, method):
    with pytest.raises(InputError, match=r"in the same state .* remembers"):
        evaluate(SYSTEM, make(), method=method, precision=0.05, max_memory="20MB")


def test_caches_counters_and_idle_generators_do_no_harm():
    seen = []

    def counting(state, unused=SHARED):
        seen.append(state)
        return level_19(state)

    def seeded(state):
        return level_19(state) + (random.Random(sum(state)).random() > 2)

    for policy in (counting, functools.cache(level_19), seeded):
        found = evaluate(SYSTEM, policy)
        assert (found.method, round(found.cost, 3)) == ("exact", 6.316)
