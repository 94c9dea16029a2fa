"""Each numbered result of the paper, against the exact solver. See docs/methods/paper.md."""

import math

import mpmath
import naive
import numpy as np
import pytest
from scipy import integrate, stats

import lostsales
from lostsales import Backorder, LeadTimeSystem, System, bounds, distribution, evaluate, solve

SEEDS = range(60)
SLACK = 1 + 2e-6


def random_system(seed):
    if seed % 2:
        return System(*naive.random_system(seed))
    rng = np.random.default_rng(seed)
    demand = rng.choice(["poisson:mean={}", "geometric:mean={}", "negative_binomial:r={},p=0.4"])
    costs = 10 ** rng.uniform(-0.5, 3), rng.uniform(0.5, 2)
    return System(demand.format(rng.uniform(0.2, 3)), int(rng.integers(0, 4)), *costs)


def at_most(smaller, larger):
    return smaller <= larger * SLACK + 1e-8


def ordered(*values):
    return all(map(at_most, values, values[1:]))


def twin(system):
    return Backorder(system.lead_time_demand, system.penalty, system.holding)


@pytest.mark.parametrize("seed", SEEDS)
def test_theorems_8_14_and_15a(seed):
    system = random_system(seed)
    theory, exact = bounds(system), solve(system)
    # Other routes to the two numbers, since the solver itself uses these brackets.
    levels = range(theory.level_upper + 4)
    costs = np.array([evaluate(system, f"base_stock:level={level}").cost for level in levels])
    best = np.flatnonzero(costs <= costs.min() * SLACK + 1e-9)[0]
    optimum = evaluate(system, lostsales.optimal_policy(system)).cost
    assert exact.best_level == best and exact.optimal_cost == pytest.approx(
        optimum, rel=3e-6, abs=1e-8
    )
    assert ordered(theory.optimal_lower, optimum, theory.optimal_upper)
    assert theory.level_lower <= best <= theory.level_upper
    assert at_most(exact.newsvendor_cost, theory.ratio_bound * optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_lemma_13(seed):
    system = random_system(seed)
    for level in np.linspace(0, lostsales.newsvendor_level(system) + 2, 4).astype(int):
        lower, upper = lostsales.cost_bounds(system, level)
        assert ordered(lower, evaluate(system, naive.order_up_to(level)).cost, upper)


@pytest.mark.parametrize("seed", SEEDS)
def test_lemma_5_and_its_form_in_psi(seed):
    true, factor = twin(random_system(seed)), 10 ** np.random.default_rng(seed).uniform(-1, 1)
    error, mistaken = true.wrong_penalty(factor), true.with_penalty(factor * true.penalty)
    assert ordered(error.lower, error.ratio, error.upper) and at_most(1, error.regret)
    psi, psi_mistaken = true.psi(true.optimal_level), mistaken.psi(mistaken.optimal_level)
    if math.isfinite(psi + psi_mistaken):
        assert error.upper == pytest.approx((1 + factor * psi) / (1 + psi))
        assert error.lower == pytest.approx((1 + psi_mistaken) / (1 + psi_mistaken / factor))


def test_theorem_15a_in_psi():
    system = System("poisson:mean=5", 2, 99)
    lenient = Backorder(system.lead_time_demand, 33)
    psi = lenient.psi(lenient.optimal_level)
    assert bounds(system).ratio_bound == pytest.approx((1 + 101 * 3 / 99 * psi) / (1 + psi))


@pytest.mark.parametrize("seed", range(30))
def test_lemma_9_on_sample_paths(seed):
    rng = np.random.default_rng(seed)
    lead_time, level = int(rng.integers(1, 5)), int(rng.integers(0, 25))
    model = System("negative_binomial:r=2,p=0.4", lead_time, 9).model
    state = rng.multinomial(rng.integers(0, level + 1), [1 / lead_time] * lead_time)
    net, lost = list(state), []  # `net` is the same system, but with backorders
    for period, demand in enumerate(rng.negative_binomial(2, 0.4, 200), start=1):
        following, counts = model.dynamics.step(state.copy(), level - state.sum(), demand)
        lost.append(counts.lost)
        backorders = max(demand - net[0], 0)
        if period >= lead_time + 1:
            assert net[0] <= state[0]
            assert backorders - sum(lost[-lead_time - 1 : -1]) <= lost[-1] <= backorders
        state = following
        net.append(level - sum(net))
        net[:2] = [net[0] - demand + net[1]]


@pytest.mark.parametrize("lead_time", [1, 2, 3])
def test_lemma_10_closed_form_for_low_levels(lead_time):
    system = System("pmf:0,0,0.5,0.2,0.3", lead_time, 7)
    for level in range(2 * (lead_time + 1) + 1):
        closed_form = pytest.approx(7 * (2.8 - level / (lead_time + 1)))
        assert evaluate(system, f"base_stock:level={level}").cost == closed_form
        assert evaluate(system, naive.order_up_to(level)).cost == closed_form


def test_lemma_10_fails_when_demand_is_always_0():
    costs = {naive.period_cost(start, [1.0], 9, 1) for start in (3, 10)}
    assert naive.step((10,), 0, 0, 1)[1] == (10,)  # stock above the level never leaves
    assert evaluate(System("pmf:1", 1, 9), "base_stock:level=3").cost == min(costs) < max(costs)


def test_lemma_11_needs_a_level_that_divides_evenly():
    system = System("pmf:0,0,1", 1, 9)
    assert lostsales.on_hand_distribution(system, 2) == pytest.approx([0, 1, 0])
    assert [naive.step((x,), 3 - x, 2, 1)[1] for x in (1, 2)] == [(2,), (1,)]  # for ever
    assert lostsales.on_hand_distribution(system, 3) == pytest.approx([0, 0.5, 0.5, 0])


@pytest.mark.parametrize("seed", range(0, 30))
def test_corollary_12(seed):
    system = random_system(seed)
    level, lead_time = int(lostsales.newsvendor_level(system) * 0.8), system.lead_time
    chances, stock = lostsales.on_hand_distribution(system, level), np.arange(level + 1)
    for z in range(level + 1):
        above = system.demand.total(lead_time).cdf(level - z - 1) if lead_time else z < level
        assert at_most(above, chances[z + 1 :].sum())
        assert at_most(chances @ system.demand.sf(stock + z), system.lead_time_demand.sf(level + z))


@pytest.mark.parametrize(
    "demand", ["poisson:mean=15", "gamma:shape=3,scale=2", "weibull:shape=0.5"]
)
def test_theorem_6_converges(demand):
    systems = [Backorder(demand, penalty) for penalty in (1e1, 1e4, 1e11)]
    for excess in (
        [system.psi(system.optimal_level) for system in systems],
        [system.wrong_penalty(3).ratio - 1 for system in systems],
    ):
        assert excess == sorted(excess, reverse=True) and 0 < excess[-1] < excess[0] / 4


def test_theorems_8_and_15b_converge():
    systems = [System("geometric:mean=2", 2, penalty) for penalty in (10, 1e3, 1e8)]
    found = [solve(system) for system in systems]
    gaps = [result.newsvendor_gap_pct for result in found]
    ratios = [r.optimal_cost / twin(s).optimal_cost for r, s in zip(found, systems, strict=True)]
    assert gaps == sorted(gaps, reverse=True) and gaps[-1] < 0.1
    assert ratios == sorted(ratios) and 0.98 < ratios[-1] < 1


@pytest.mark.parametrize("shape", [1.5, 2, 4])
def test_proposition_7(shape):
    system = Backorder(f"pareto:shape={shape}", 1e11)
    assert system.optimal_level == pytest.approx((1e11 + 1) ** (1 / shape) - 1)
    assert system.optimal_cost == pytest.approx(shape * system.optimal_level / (shape - 1))
    assert system.wrong_penalty(3).ratio == pytest.approx(3 ** (1 / shape), rel=1e-3)
    assert system.lead_time_demand.mean_residual_life(7) == pytest.approx(8 / (shape - 1))


@pytest.mark.parametrize(
    ("demand", "holds", "part"),
    [
        ("pmf:0.5,0,0.5", True, "a"),
        (stats.uniform(0, 3), True, "a"),
        ("poisson:mean=3", True, "b"),
        ("normal:mean=9,sd=1", True, "b"),
        ("negative_binomial:r=0.5,p=0.2", True, "b"),  # two periods have r = 1
        ("negative_binomial:r=0.3,p=0.2", True, None),
        ("weibull:shape=0.5", True, "c"),
        ("lognormal:mu=0,sigma=1", True, "c"),
        ("pareto:shape=3", False, None),
        (stats.zipf(4), None, None),
    ],
)
def test_theorem_4(demand, holds, part):
    assert lostsales.assumption(System(demand, 1, 9))[:2] == (holds, part)


def test_failure_rates_and_where_the_discrete_statements_fail():
    assert distribution("weibull:shape=0.5,scale=2").failure_rate(8) == pytest.approx(0.125)
    poisson, lumpy = distribution("poisson:mean=2"), distribution("negative_binomial:r=0.3,p=0.2")
    assert np.all(np.diff([poisson.failure_rate(t) for t in range(30)]) > 0)
    assert np.all(np.diff([lumpy.failure_rate(t) for t in range(30)]) < 0)
    # Lemma 3 holds from one whole number to the next, but not between them.
    assert np.all(np.diff([poisson.mean_residual_life(t) for t in range(30)]) < 0)
    assert poisson.mean_residual_life(0.9) < poisson.mean_residual_life(1)
    assert Backorder("pmf:0,0.5,0.5", 0.5).psi(1) == math.inf


def test_a_huge_poisson_keeps_its_digits_far_in_the_tail():
    system = twin(System("poisson:mean=10000", 52, 1e9))
    level, mean = system.optimal_level, 530_000
    with mpmath.workdps(40):
        term = mpmath.exp(level * mpmath.log(mean) - mean - mpmath.loggamma(level + 1))
        at_level, beyond, shortage = term, 0, 0
        for excess in range(1, 8000):
            term *= mpmath.mpf(mean) / (level + excess)
            beyond, shortage = beyond + term, shortage + excess * term
        assert beyond <= 1 / (1e9 + 1) < beyond + at_level
        truth = float(level - mean + (1e9 + 1) * shortage)
    assert system.optimal_cost == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize(
    ("spec", "frozen"),
    [
        ("exponential:mean=3", stats.expon(scale=3)),
        ("gamma:mean=6,sd=3", stats.gamma(4, scale=1.5)),
        ("normal:mean=5,sd=3", stats.norm(5, 3)),
        ("weibull:shape=0.7,scale=2", stats.weibull_min(0.7, scale=2)),
        ("lognormal:mu=1,sigma=0.8", stats.lognorm(0.8, scale=math.e)),
        ("pareto:shape=2.5,scale=4", stats.lomax(2.5, scale=4)),
        (stats.fisk(4, scale=3), stats.fisk(4, scale=3)),
    ],
)
def test_continuous_demand_against_quadrature(spec, frozen):
    system = Backorder(spec, 19, 2)
    level = frozen.ppf(19 / 21)
    shortage = integrate.quad(lambda x: (x - level) * frozen.pdf(x), level, np.inf)[0]
    surplus = integrate.quad(frozen.cdf, 0, level)[0]  # a normal's negative draws count as 0
    assert system.optimal_level == pytest.approx(level, rel=1e-9)
    assert system.optimal_cost == pytest.approx(19 * shortage + 2 * surplus, rel=1e-7)
    assert Backorder(frozen, 19, 2).optimal_cost == pytest.approx(system.optimal_cost)


@pytest.mark.parametrize(("lead_time", "penalty"), [(1, 0.5), (3, 9), (12, 1e9)])
@pytest.mark.parametrize(
    ("unknown_sum", "known_sum"),
    [
        ("weibull:shape=1,scale=2", "exponential:mean=2"),
        (stats.chi2(400), "gamma:shape=200,scale=2"),
    ],
)
def test_numerical_convolution_meets_its_error_target(unknown_sum, known_sum, lead_time, penalty):
    ours, truth = (bounds(System(d, lead_time, penalty)) for d in (unknown_sum, known_sum))
    assert ours.optimal_lower == pytest.approx(truth.optimal_lower, rel=1e-6)
    assert ours.optimal_upper == pytest.approx(truth.optimal_upper, rel=1e-6)
    assert ours.level_upper == pytest.approx(truth.level_upper, rel=1e-5)
    assert "convolution" in ours.notes[0] and not truth.notes


def test_lead_time_demand_may_be_given_directly():
    assert bounds(LeadTimeSystem("poisson:mean=15", 2, 9)) == bounds(System("poisson:mean=5", 2, 9))


def test_discretising_keeps_the_mean_and_the_units():
    system = System("exponential:mean=10", 1, 9, step=0.5)
    assert system.model.demand.tables(2000).pmf[:2000] @ np.arange(2000) * 0.5 == pytest.approx(10)
    found, tenth = solve(system), solve(System("exponential:mean=1", 1, 9, step=0.05))
    assert found.optimal_cost == pytest.approx(10 * tenth.optimal_cost, rel=1e-5)
    assert found.best_level == pytest.approx(10 * tenth.best_level)
    assert bounds(system).optimal_lower < found.optimal_cost < bounds(system).optimal_upper
    assert "step of 0.5" in found.notes[0]
    assert "negative" in solve(System("normal:mean=3,sd=2", 1, 9)).notes[0]
