"""The kernels against a naive solver, and the certificate of the reduced state space."""

import naive
import numpy as np
import pytest
from helpers import restricted
from scipy import stats

import lostsales
from lostsales import System, TooLargeError, evaluate, optimal_policy, solve
from lostsales.exact.plain.limits import certify, reach, tidy
from lostsales.exact.plain.sizes import morton_limits, optimal_size
from lostsales.exact.plain.solver import PlainSolver
from lostsales.exact.plain.space import PlainSpace
from lostsales.model.monitor import Monitor
from lostsales.model.resources import Resources


@pytest.mark.parametrize("seed", range(60))
def test_optimum_and_its_policy_match_the_linear_program(seed):
    parameters = naive.random_system(seed)
    truth, policy = naive.optimal_cost(*parameters), optimal_policy(System(*parameters))
    assert policy.lower - 1e-8 <= truth <= policy.upper + 1e-8
    assert policy.upper - policy.lower <= max(1e-6 * truth, 3e-9)
    assert naive.policy_cost(policy, *parameters) == pytest.approx(truth, rel=2e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_every_level_matches_the_naive_chain(seed):
    parameters = pmf, lead_time, *_ = naive.random_system(seed, (0, 1, 2, 3, 4))
    system, mean, costs = System(*parameters), np.arange(len(pmf)) @ pmf, []
    for level in range((lead_time + 1) * (len(pmf) - 1) + 2):
        chances = naive.on_hand_distribution(naive.order_up_to(level), pmf, lead_time)
        lost, stock = (
            sum(p * naive.period_cost(x, pmf, *weights) for x, p in enumerate(chances))
            for weights in ((1, 0), (0, 1))
        )
        costs.append(system.penalty * lost + system.holding * stock)
        found = evaluate(system, f"base_stock:level={level}")
        assert abs(found.cost - costs[-1]) <= found.half_width + 1e-9
        assert found.fill_rate == pytest.approx(1 - lost / mean, abs=1e-6)
        assert found.mean_stock == pytest.approx(stock, abs=1e-5)
        if pmf[0] > 0:  # otherwise the distribution may depend on the start
            ours = lostsales.on_hand_distribution(system, level)
            assert ours == pytest.approx(np.pad(chances, (0, level + 1 - len(chances))), abs=1e-9)
    assert solve(system).best_level == np.flatnonzero(costs <= min(costs) * (1 + 1e-6) + 1e-9)[0]


@pytest.mark.parametrize("seed", range(30))
def test_any_two_nested_rungs_bound_the_unrestricted_optimum(seed):
    rng = np.random.default_rng(seed)
    demand = f"negative_binomial:r={rng.uniform(0.7, 4)},p={rng.uniform(0.45, 0.7)}"
    system = System(demand, int(rng.integers(2, 5)), 10 ** rng.uniform(0.5, 2)).model
    morton = morton_limits(system)
    inner = tidy(np.maximum(morton - rng.integers(0, 5, len(morton)), 1), morton)
    outer = tidy(inner + 1, morton)
    proved = certify(restricted(system, inner), restricted(system, outer), reach(outer, morton))
    truth = restricted(system, morton)
    assert proved.lower <= truth.upper and truth.lower <= proved.upper
    assert restricted(system, morton + 2).middle == pytest.approx(truth.middle, abs=1e-8)


@pytest.mark.parametrize(
    ("demand", "lead_time", "penalty", "tolerance"),
    [
        ("geometric:mean=3", 7, 4, 1e-5),
        ("geometric:mean=3", 7, 4, 1e-8),
        ("geometric:mean=5", 6, 4, 1e-4),
        ("negative_binomial:r=0.4,p=0.2", 7, 9, 1e-5),
        ("pmf:0.6,0,0,0,0.3,0,0,0,0.1", 8, 3, 1e-5),
    ],
)
def test_the_ladder_agrees_with_the_unreduced_solve(demand, lead_time, penalty, tolerance):
    system = System(demand, lead_time, penalty).model
    whole = PlainSolver(system, tolerance, Resources()).solve(direct_seconds=np.inf)
    reduced = PlainSolver(system, tolerance, Resources()).solve(direct_seconds=0)
    assert reduced.states < whole.states
    assert reduced.bracket.width <= tolerance
    assert reduced.bracket.within(whole.bracket).width >= 0


@pytest.mark.parametrize(
    "limits", [[2, 4, 5, 9], [5, 9, 12, 15, 18, 30], [1] * 7 + [2] * 9 + [3] * 13 + [5]]
)
def test_size_is_estimated_before_memory_is_taken(limits):
    system, limits = System("poisson:mean=1", len(limits), 9).model, np.array(limits)
    assert optimal_size(system, limits).states == pytest.approx(PlainSpace(limits).size, rel=0.1)


def test_threads_do_not_change_a_result():
    system = System("poisson:mean=5", 6, 39)  # large enough to be shared among threads
    one, three = (
        vars(solve(system, only="optimal", threads=n)) | {"optimal_seconds": 0} for n in (1, 3)
    )
    assert one == three
    assert len({evaluate(system, "base_stock:level=36", threads=n).cost for n in (1, 3)}) == 1


def test_the_policy_answers_in_any_state():
    policy = optimal_policy(System("poisson:mean=5", 4, 9))
    assert policy((500, 0, 0, 0)) == policy((0, 0, 0, 500)) == 0
    assert 0 < policy((0, 0, 0, 15)) <= policy((0, 0, 0, 0))
    assert policy(np.array([[0, 0, 0, 0], [500, 0, 0, 0]])).tolist() == [policy((0, 0, 0, 0)), 0]
    for state in [(1, 2), (1, 2, 3, -1), (1.5, 0, 0, 0), "abcd"]:
        with pytest.raises(lostsales.InputError, match="state"):
            policy(state)


@pytest.mark.parametrize("lead_time", [0, 1, 3])
@pytest.mark.parametrize(
    ("demand", "penalty", "holding", "level"),
    [
        ("poisson:mean=5", 0, 1, 0),
        ("pmf:1", 9, 1, 0),
        ("poisson:mean=0", 9, 1, 0),
        ("pmf:0.5,0.5", 9, 0, None),
    ],
)
def test_systems_that_cost_nothing(demand, penalty, holding, level, lead_time):
    found = solve(System(demand, lead_time, penalty, holding))
    assert (found.optimal_cost, found.best_cost, found.best_gap_pct) == (0, 0, 0)
    assert found.best_level == (lead_time + 1 if level is None else level)


def test_ties_go_to_the_smaller_level():
    found = solve(System("pmf:0.1,0.7,0.2", 0, 4))  # P(D ≤ 1) is exactly 4/5
    assert found.best_level == found.newsvendor_level == 1


def test_a_scipy_distribution_equals_its_pmf():
    frozen = stats.binom(6, 0.4)
    ours, theirs = (solve(System(d, 2, 9)) for d in (frozen, frozen.pmf(range(7))))
    assert ours.optimal_cost == pytest.approx(theirs.optimal_cost, rel=1e-9)


def test_an_unbounded_scipy_distribution_is_not_truncated():
    ours, theirs = (solve(System(d, 2, 1e5)) for d in (stats.geom(0.5, loc=-1), "geometric:mean=1"))
    assert ours.optimal_cost == pytest.approx(theirs.optimal_cost, rel=1e-6)
    assert ours.best_level == theirs.best_level


def test_a_case_that_does_not_fit_is_refused_or_bracketed():
    system = System("poisson:mean=5", 6, 39)
    with pytest.raises(
        TooLargeError, match=r"about .* states and .*B, past the max_memory of 5 MB"
    ):
        solve(system, only="optimal", max_memory="5MB")
    found = solve(system, max_memory="5MB", precision=0.003)
    assert (found.optimal_method, found.optimal_cost, found.best_gap_pct) == ("bracket", None, None)
    assert found.optimal_lower < 11.9488 < found.optimal_upper < found.best_cost
    assert found.optimal_lower > 11.42  # the optimum at lead time 5
    assert found.best_method == "simulation" and "damped_projection" in found.optimal_upper_source


def test_an_unreachable_tolerance_is_not_called_exact():
    with pytest.raises(TooLargeError, match="floating point"):
        solve(System("poisson:mean=5", 2, 9), only="optimal", tolerance=1e-18)


def test_progress_shows_a_narrowing_bracket():
    seen = []

    class Watcher(Monitor):
        report = seen.append

    solve(System("poisson:mean=5", 5, 9), only="optimal", monitor=Watcher())
    widths = [progress.upper - progress.lower for progress in seen]
    assert len(widths) > 5 and widths == sorted(widths, reverse=True)
    assert seen[-1].seconds_left is not None


@pytest.mark.parametrize("penalty", [1e9, 1e12])
def test_huge_penalties_stay_exact_and_within_the_papers_bounds(penalty):
    system = System("poisson:mean=5", 3, penalty)
    found, theory = solve(system), lostsales.bounds(system)
    assert {found.optimal_method, found.best_method} == {"exact"}
    assert theory.optimal_lower < found.optimal_cost <= theory.optimal_upper
    assert (
        found.optimal_lower <= found.best_cost + found.best_half_width < 1.01 * found.optimal_upper
    )


@pytest.mark.parametrize("size", [7, 100, 9999, 10_000, 300_000])
def test_closed_forms_allow_for_rounding(size):
    system, truth = System({0: 0.7, size: 0.3}, 0, 9), 7 * size / 10
    found, theory = solve(system), lostsales.bounds(system)
    assert found.optimal_method == "exact"
    assert found.optimal_lower < truth < found.optimal_upper
    assert theory.optimal_lower < truth < theory.optimal_upper
    assert theory.newsvendor_lower < truth < theory.newsvendor_upper
    assert abs(found.best_cost - truth) < found.best_half_width < 1e-9 * truth
    with pytest.raises(TooLargeError, match="floating point"):
        solve(system, only="optimal", tolerance=1e-18)
