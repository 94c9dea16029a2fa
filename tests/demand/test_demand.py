"""Demand as users have it in Python."""

import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from helpers import experiment
from scipy import stats

from lostsales import InputError, System, distribution, optimal_policy, solve

SHARES = pd.Series([0] * 5 + [5] * 3 + [10] * 2).value_counts(normalize=True)


def optimum(demand):
    return solve(System(demand, 2, 9), only="optimal").optimal_cost


@pytest.mark.parametrize(
    "demand",
    [
        SHARES,
        SHARES[::-1],
        SHARES.astype("float32"),
        SHARES.set_axis([0.0, 5.0, 10.0]),
        SHARES.to_dict(),
        SHARES.to_xarray(),
        {"0": "0.5", "5": "0.3", "10": "0.2"},
        {"distribution": "pmf", "probabilities": SHARES},
        np.float32([0.5, 0, 0, 0, 0, 0.3, 0, 0, 0, 0, 0.2]),
        np.float32([0.5, 0, 0, 0, 0, 0.3, 0, 0, 0, 0, 0.2]).tolist(),
    ],
)
def test_a_pmf_keeps_its_keys(demand):
    assert optimum(demand) == pytest.approx(11.077, abs=5e-4)
    assert distribution(distribution(demand).spec) == distribution(demand)


def test_a_keyed_pmf_in_the_config():
    keyed = {0: 0.7, 1: 0.3}
    for demand in (keyed, {"distribution": "pmf", "probabilities": keyed}):
        (spec,) = experiment(demand=demand).demands
        assert optimum(spec) == pytest.approx(1.3147, abs=1e-4)
    several = {"distribution": "pmf", "probabilities": [keyed, {2: 1}]}
    assert list(experiment(demand=several).demands) == ["pmf:0.7,0.3", "pmf:0,0,1"]


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({0.5: 1}, "whole number"),
        ({-1: 0.5, 1: 0.5}, "0 or more"),
        ({10**12: 1}, "at most"),
        (Counter([1, 1, 2]), "sums to|at most 1"),
        (pd.Series([0.5, 0.5], [1, 1]), "demand 1 twice"),
        (pd.Series([0.5, 0.5], ["low", "high"]), "'low'"),
        (pd.DataFrame({0: [0.5], 1: [0.5]}), "keyed by demand"),
        ({0.25, 0.75}, "from demand 0 up"),
        ([0.5, 0.4999999], "sums to"),
        (stats.Binomial, "family"),
        (stats.Uniform(a=-1, b=1), "0 or more"),
        (stats.Uniform(a=[0, 1], b=2), "array"),
    ],
)
def test_what_is_no_pmf_is_refused(demand, message):
    with pytest.raises(InputError, match=message):
        distribution(demand)


@pytest.mark.parametrize(
    ("new", "known"),
    [
        (stats.Binomial(n=9, p=0.5), stats.binom(9, 0.5)),
        (stats.make_distribution(stats.poisson)(mu=5), "poisson:mean=5"),
        (stats.Normal(mu=10, sigma=4), "normal:mean=10,sd=4"),
        (stats.Normal() * 4 + 10, "normal:mean=10,sd=4"),
        (stats.Uniform(a=1, b=5), stats.uniform(1, 4)),
        (3 * stats.make_distribution(stats.gamma)(a=2), "gamma:shape=2,scale=3"),
    ],
)
def test_scipys_new_objects(new, known):
    assert optimum(new) == pytest.approx(optimum(known), rel=2e-6)


@pytest.mark.parametrize("lead_time", [0, 1, 3])
@pytest.mark.parametrize(
    "demand", ["poisson:mean=2", [0.5, 0.5], "gamma:mean=2,sd=2", stats.binom(4, 0.5), "pmf:1"]
)
def test_systems_and_policies_survive_pickling(demand, lead_time):
    policy = optimal_policy(system := System(demand, lead_time, 9))
    copy = pickle.loads(pickle.dumps(policy))
    assert copy == policy and copy.system == system and hash(copy.system) == hash(system)
    states = np.random.default_rng(0).integers(0, 4, (50, max(lead_time, 1)))
    assert copy(states).tolist() == policy(states).tolist()


def test_different_demands_differ():
    own = [stats.rv_discrete(values=([0, 2, 4], p)) for p in ([0.4, 0.2, 0.4], [0.3, 0.4, 0.3])]
    demands = [*map(distribution, [*own, "poisson:mean=2", "geometric:mean=2", [0.5, 0.5], [0, 1]])]
    demands += [demand.total(2) for demand in demands]
    assert len(set(demands)) == len(demands)


@pytest.mark.parametrize("mean", [0.3, 1, 2.5, 4, 40.2])
@pytest.mark.parametrize("variance_over_mean", [0, 0.2, 0.7, 1, 1.0001, 1.5, 5, 41.2, 90])
def test_two_moment_has_its_moments(mean, variance_over_mean):
    variance = max(variance_over_mean * mean, mean % 1 * (1 - mean % 1))
    demand, units = distribution(f"two_moment:mean={mean},sd={variance**0.5}"), np.arange(9000)
    chances = demand.density(units)
    assert (chances.sum(), chances @ units) == pytest.approx((1, mean), rel=1e-8)
    assert chances @ (units - mean) ** 2 == pytest.approx(variance, rel=1e-6, abs=1e-9)
    assert demand.shortage(2) == pytest.approx(chances @ np.maximum(units - 2, 0), abs=1e-8)


def test_two_moment_refuses_what_no_whole_numbers_have():
    with pytest.raises(InputError, match=r"give sd 0\.5 or more"):
        distribution("two_moment:mean=2.5,sd=0.4")


def test_a_huge_poisson_has_a_tail_where_it_underflows():
    beyond = distribution("poisson:mean=1e8").sf(1e8 + 1e4 * np.arange(36, 43))
    assert (np.diff(beyond) <= 0).all() and beyond[0] > beyond[-1] == 0
