"""A user's family of policies is tuned like the built-in ones."""

import itertools
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lostsales
from lostsales import Batch, InputError, System, tunable
from lostsales.policies.tuning.grid import local_minimum, sample_of

SYSTEM = System("poisson:mean=3", 2, 9)
LEVELS, CAPS = range(9, 16), range(2, 7)


def capped(state, level, cap):
    return min(max(level - sum(state), 0), cap)


def batched(states, level, cap):
    return (level - states.sum(axis=1)).clip(0, cap)


@pytest.fixture(scope="module")
def best():
    specs = (f"capped_base_stock:level={s},cap={r}" for s, r in itertools.product(LEVELS, CAPS))
    return min((lostsales.evaluate(SYSTEM, spec) for spec in specs), key=lambda one: one.cost)


@pytest.mark.parametrize(
    "family",
    [
        tunable(level=LEVELS, cap=CAPS)(capped),
        tunable(level=np.arange(60), cap=range(30))(Batch(batched)),  # too many to try all
        Batch(tunable(level=LEVELS)(tunable(cap=CAPS, level=[0])(batched))),
    ],
)
def test_tuning_finds_what_brute_force_does(family, best):
    found = lostsales.evaluate(SYSTEM, family, exact_seconds=100)
    assert (found.parameters, found.tuned_by, found.notes) == (best.parameters, "exact", ())
    assert found.cost == pytest.approx(best.cost, rel=1e-6)


def test_simulated_families_are_tuned_and_paired(best):
    family = tunable(level=LEVELS, cap=CAPS)(Batch(batched))
    result = lostsales.compare(SYSTEM, [family, "base_stock"], method="simulation", precision=0.003)
    (mine,) = (one for one in result.policies if one.policy == "batched")
    assert mine.tuned_by == "simulation" and mine.cost == pytest.approx(best.cost, rel=0.01)
    assert result.difference("batched", "base_stock").value < 0


def test_a_tuned_function_is_a_policy(best):
    policy = lostsales.tuned_policy(SYSTEM, tunable(level=LEVELS, cap=CAPS)(capped))
    assert policy((0, 0)) == best.parameters["cap"]
    assert lostsales.evaluate(SYSTEM, policy).spec == policy.spec


def test_the_end_of_a_range_and_refused_candidates_are_noted():
    @tunable(level=range(-1, 8))
    def low(state, level, system):
        assert system == SYSTEM
        return level if level < 0 else max(level - sum(state), 0)

    end, refused = lostsales.evaluate(SYSTEM, low).notes
    assert "level of low, 7, is the largest of its values" in end
    assert "left out 1 candidate" in refused and "low:level=-1" in refused
    with pytest.raises(InputError, match=r"no values that were tried suit the model.*ordered -2"):
        lostsales.evaluate(SYSTEM, tunable(order=[-2, -1])(lambda state, order: order))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"levl": [1], "cap": [1]}, "did you mean 'level'"),
        ({"level": [1]}, "takes 'cap', which has no values"),
        ({"level": [], "cap": [1]}, "give from 1 to"),
        ({"level": 5, "cap": [1]}, "level=5"),
        ({"level": itertools.count(), "cap": [1]}, "give from 1 to"),
        ({"level": [1.5, np.nan], "cap": [1]}, "a value of level is nan"),
    ],
)
def test_a_wrong_family_is_refused(values, said):
    with pytest.raises(InputError, match=said):
        tunable(**values)(capped)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_follows_a_slanted_valley(seed):
    sizes = [200, 50, 30, 9, 12][: 1 + seed]
    goal = np.random.default_rng(seed).integers(sizes)

    def cost(point):
        off = point - goal
        return 1 + off @ off + 3 * (off[0] - off[-1]) ** 2

    assert local_minimum(cost, min(sample_of(sizes), key=cost), sizes) == tuple(goal)


def test_draws_in_another_thread_do_not_make_a_policy_random():
    asked, drawn = threading.Event(), threading.Event()

    def mine(state):
        asked.set()
        drawn.wait()
        return capped(state, 12, 4)

    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(lostsales.evaluate, SYSTEM, mine)
        asked.wait()
        random.random()
        drawn.set()
        assert found.result().method == "exact"
