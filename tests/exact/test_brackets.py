"""Every bound for a large or continuous system, held against exact solves of small ones."""

import naive
import numpy as np
import pytest
from helpers import reference

from lostsales import System, compare, distribution, evaluate, solve
from lostsales.exact.brackets.coarse import Coarsening
from lostsales.exact.plain.solver import PlainSolver
from lostsales.model.resources import Resources
from lostsales.theory.lookahead import lookahead_bound


def bound_of(system):
    return lookahead_bound(system.demand, system.lead_time, system.penalty, system.holding).lower


def wide_system(seed):
    """Demand over dozens of values, often far from 0, lumpy or with a thin tail on either side."""
    rng = np.random.default_rng(seed)
    mean = rng.uniform(4, 25)
    chances = rng.dirichlet(np.full(rng.integers(8, 40), rng.choice([0.2, 3.0])))
    demands = [
        f"poisson:mean={mean}",
        f"geometric:mean={mean / 3}",
        f"negative_binomial:mean={mean},variance={mean * rng.uniform(1.5, 6)}",
        [0] * rng.integers(0, 20) + list(chances),
        [0.002] + [0] * 25 + list(0.998 * chances),
    ]
    penalty = np.exp(rng.uniform(np.log(0.3), np.log(300)))
    return System(
        demands[seed % 5], 1 + seed % (2 if seed % 5 else 3), penalty, rng.choice([0.5, 1, 2])
    )


@pytest.mark.parametrize("seed", range(40))
def test_looking_ahead_bounds_the_naive_optimum(seed):
    terms = naive.random_system(seed)
    assert 0 <= bound_of(System(*terms)) <= naive.optimal_cost(*terms) + 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_a_constant_added_to_demand_leaves_the_optimum(seed):
    pmf, *terms = naive.random_system(seed, lead_times=(1, 2))
    shifted = naive.optimal_cost([0, 0, *pmf], *terms)
    assert shifted == pytest.approx(naive.optimal_cost(pmf, *terms), abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_every_bound_holds_on_every_step(seed):
    system = wide_system(seed)
    exact = solve(system, only="optimal")
    assert bound_of(system) <= exact.optimal_upper
    problem = Coarsening(system.demand, system.lead_time, system.penalty, system.holding, 1.0)
    lowers = []
    for step in (1, 4 / 3, 2, 3, 5, 8)[seed % 2 :: 2]:
        (low, _), (high, added) = problem.below(step), problem.above(step)
        lower, upper = (
            side
            and PlainSolver(problem.lattice(side.demand, step), None, Resources()).solve().bracket
            for side in (low, high)
        )
        assert upper.upper + added >= exact.optimal_lower
        lowers += [lower.lower] if lower else []
    assert 0.9 * exact.optimal_lower < max(lowers) <= exact.optimal_upper


@pytest.mark.parametrize(
    "spec",
    [
        "exponential:mean=4",
        "normal:mean=100,sd=20",
        "gamma:shape=0.3,scale=10",
        "lognormal:mu=1,sigma=1",
        "pareto:shape=1.5,scale=3",
        "poisson:mean=1e6",
        "negative_binomial:mean=30,variance=3000",
    ],
)
def test_a_coarse_demand_is_below_the_real_one_in_convex_order(spec):
    demand = distribution(spec)
    step = demand.spread / 3
    found = Coarsening(demand, 4, 19, 1, 1.0).below(step)[0].demand
    shift = demand.mean - step * found.mean
    stocks = np.linspace(shift, demand.fractile(1e6, 1), 4001)
    real = demand.shortage(stocks)
    assert (step * found.shortage((stocks - shift) / step) <= real + 1e-9 * step).all()
    assert step * found.shortage((demand.mean - shift) / step) > 0.95 * demand.shortage(demand.mean)


@pytest.mark.parametrize("spec", ["poisson:mean=5", "geometric:mean=2", "pmf:0.3,0,0,0.7"])
def test_looking_ahead_is_exact_with_no_lead_time(spec):
    system = System(spec, 0, 9)
    assert bound_of(system) == pytest.approx(solve(system, only="optimal").optimal_cost, rel=1e-5)


def test_looking_ahead_grows_towards_the_cost_of_a_constant_order():
    # For exponential demand of mean 1, a constant order r leaves r² / (2(1 - r)): √(2b + 1) - 1.
    bounds = [bound_of(System("exponential:mean=1", tau, 4)) for tau in (1, 3, 10, 30, 100)]
    assert bounds == sorted(set(bounds))
    assert 1.995 < bounds[-1] <= 2


@pytest.mark.parametrize(("penalty", "published", "policy"), [(4, 5.02, 5.08), (39, 14.7, 16.45)])
def test_looking_ahead_beats_the_published_bound_at_lead_time_30(penalty, published, policy):
    lower = bound_of(System("poisson:mean=5", 30, penalty))
    assert published + (policy - published) / 2 < lower < policy


def test_looking_ahead_is_within_five_percent_of_published_policies():
    table = reference("long_lead_times_2026").set_index(["demand", "lead_time", "penalty"])
    for (demand, lead_time, penalty), best in table.min(axis=1).items():
        assert 0.95 * best < bound_of(System(f"{demand}:mean=5", lead_time, penalty)) < best


@pytest.mark.parametrize("seed", range(10))
def test_a_bracket_and_its_estimate_hold_the_optimum_that_did_not_fit(seed):
    rng = np.random.default_rng(seed)
    mean = rng.uniform(25, 40)
    demand = f"negative_binomial:mean={mean},variance={mean * rng.uniform(1.5, 4)}"
    system = System(demand, 3, rng.choice([4, 19, 99]))
    exact = solve(system, only="optimal").optimal_cost
    found = compare(system, [], max_memory="300kB").optimum
    assert (found.optimal_method, found.optimal_cost) == ("bracket", None)
    assert 0.98 * exact < found.optimal_lower < exact < found.optimal_upper < 1.04 * exact
    assert found.optimal_estimate == pytest.approx(exact, rel=0.004)
    assert "estimated" in str(found)


@pytest.mark.parametrize("demand", ["poisson:mean=100", "poisson:mean=10000"])
def test_large_demand_gets_a_narrow_bracket(demand):
    limits = {"max_seconds": 0.3, "precision": 0.004}
    found = solve(System(demand, 4, 19), **limits)
    assert found.optimal_method == "bracket"
    assert found.optimal_lower < found.optimal_estimate <= found.optimal_upper
    assert found.optimal_upper < 1.02 * found.optimal_lower < found.best_cost


@pytest.mark.parametrize("seed", range(8))
def test_the_continuous_bracket_holds_the_limit_of_ever_finer_steps(seed):
    rng = np.random.default_rng(seed)
    demands = ["exponential:mean=4", "normal:mean=20,sd=4", "gamma:shape=3,scale=1"]
    terms = (demands[seed % 3], 1 + seed % 2, np.exp(rng.uniform(-1, 4)))
    coarser, finer = (
        PlainSolver(System(*terms, step=step).model, None, Resources()).solve().bracket.middle
        for step in (0.1, 0.05)
    )
    limit = finer - (coarser - finer) / 3  # a step's error falls with its square
    found = solve(System(*terms), only="optimal")
    assert 0.995 * limit < found.continuous_lower < limit < found.continuous_upper < 1.005 * limit
    assert found.continuous_estimate == pytest.approx(limit, rel=1e-3)
    assert found.continuous_upper <= found.optimal_upper


def test_the_continuous_bracket_lies_below_a_constant_order():
    system = System("exponential:mean=4", 4, 0.25)
    found, constant = solve(system), 4 * (1.5**0.5 - 1)
    assert found.optimal_cost == pytest.approx(0.9235, abs=1e-4)  # on the default step
    assert 0.897 < found.continuous_lower < constant
    assert found.continuous_upper < 0.9
    on_a_finer_step = compare(system, ["constant_order"]).policies[0]
    assert on_a_finer_step.cost == evaluate(system, "constant_order").cost
    assert 0 < on_a_finer_step.gap_bound_pct < 1
