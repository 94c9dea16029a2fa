"""What makes a large solve quick and small, against plain iteration."""

import itertools
import tracemalloc

import naive
import numpy as np
import pytest
from helpers import restricted

from lostsales import System, TooLargeError, solve
from lostsales.exact.iteration import iterate as iteration
from lostsales.exact.iteration import trend
from lostsales.exact.iteration.vectors import PAD, Step
from lostsales.exact.plain import bellman, sizes
from lostsales.exact.plain.bellman import PlainBellman
from lostsales.exact.plain.sizes import morton_limits
from lostsales.exact.plain.solver import PlainSolver
from lostsales.exact.plain.space import PlainSpace
from lostsales.model.resources import Resources

SEVERAL_TILES = {20: [135, 262], 21: [5, 9, 256], 22: [0, 127], 23: [2, 128]}
SHORT_ROWS = {24: [1, 1, 2, 2, 5], 25: [2, 3, 3, 7], 26: [2, 3, 4, 9], 27: [0, 0, 3]}


@pytest.mark.parametrize("seed", range(28))
def test_a_sweep_gives_the_residuals_of_any_vector_in_either_form(seed):
    rng = np.random.default_rng(seed)
    pmf = rng.dirichlet(np.ones(rng.integers(3, 14)))
    chosen_limits = (SEVERAL_TILES | SHORT_ROWS).get(seed)
    limits = np.array(chosen_limits or np.cumsum(rng.integers(0, 11, rng.integers(2, 5))))
    system, space = System(pmf, len(limits), 9).model, PlainSpace(limits)
    states = [
        (on_hand, *pipeline)
        for pipeline in itertools.product(range(limits[0] + 1), repeat=len(limits) - 1)
        for on_hand in range(limits[-1] - sum(pipeline) + 1)
        if all(
            sum(pipeline[first : first + length]) <= limits[length - 1]
            for length in range(1, len(limits))
            for first in range(len(pipeline))
        )
    ]
    entries, unit = np.pad(rng.integers(-(10**9), 10**9, space.size), PAD), 1e-8
    value = dict(zip(states, entries[PAD:-PAD] * unit, strict=True))

    def swept(state):
        following = [
            [naive.step(state, order, demand, len(limits))[1] for demand in range(len(pmf))]
            for order in range(limits[0] + 1)
        ]
        least = min(pmf @ [value[s] for s in row] for row in following if row[0] in value)
        return naive.period_cost(state[0], pmf, 9, 1) + least

    chosen = rng.choice(space.size, min(space.size, 150), replace=False)
    expected = [swept(states[number]) for number in chosen]
    for values, old_unit, new_unit in (
        (entries * unit, 1, 1),
        (entries.astype(np.int32), unit, 1e-6),
    ):
        updated, operator = np.zeros_like(values), PlainBellman(system, space, "")
        step = Step(values, updated, 1.0, 0.0, 1, False, float(old_unit), float(new_unit))
        found = operator.sweep(0, operator.slices, step)
        assert updated[PAD + chosen] * new_unit == pytest.approx(expected, abs=6e-7)
        residuals = (updated * new_unit - entries * unit)[PAD:-PAD]
        assert found == pytest.approx((residuals.min(), residuals.max()), abs=6e-7)


@pytest.mark.parametrize("seed", range(12))
def test_quick_sweeps_and_fixed_point_agree_with_plain_iteration(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    pmf = rng.dirichlet(np.full(rng.integers(8, 24), rng.choice([0.1, 2])))
    system = System(pmf, rng.integers(2, 5), 10 ** rng.uniform(0, 2.5)).model
    tolerance = rng.choice([1e-4, 1e-9])  # the second outgrows 32 bits
    monkeypatch.setattr(sizes, "_COMPACT_STATES", np.inf)
    monkeypatch.setattr(bellman, "_QUICK_STATES", np.inf)
    plain = PlainSolver(system, tolerance, Resources()).solve(direct_seconds=np.inf)
    monkeypatch.setattr(sizes, "_COMPACT_STATES", 0)
    monkeypatch.setattr(bellman, "_QUICK_STATES", 0)
    monkeypatch.setattr(iteration, "_PYTHON_SECONDS", 0)
    found = PlainSolver(system, tolerance, Resources()).solve(direct_seconds=seed % 2 * 1e9)
    assert found.bracket.width <= tolerance and found.bracket.within(plain.bracket).width >= 0


def test_a_leap_needs_one_steady_rate():
    steady = [(7 - 0.5**k, 7 + 3 * 0.5**k) for k in range(4)]
    assert trend.leap(steady) == pytest.approx(2)
    assert trend.leap(steady[1:]) == 1
    assert trend.leap([(7, 7 + 0.5**k) for k in range(4)]) == 1  # one end stands still
    assert trend.leap([*steady[:3], (6.8, 7.2)]) == 1


def test_leaps_save_sweeps_and_keep_the_optimum(monkeypatch):
    system = System("geometric:mean=5", 4, 199)
    found = solve(system, only="optimal", tolerance=1e-4)
    monkeypatch.setattr(trend, "leap", lambda ranges: 1.0)
    plain = solve(system, only="optimal", tolerance=1e-4)
    assert found.sweeps < plain.sweeps
    assert found.optimal_lower <= plain.optimal_upper and plain.optimal_lower <= found.optimal_upper


def test_a_quick_sweep_never_gives_a_lower_bound(monkeypatch):
    system = System("geometric:mean=5", 4, 9).model
    truth, sweep = restricted(system, morton_limits(system)), PlainBellman.sweep

    def misled(self, first, last, step):
        return tuple(end + step.quick for end in sweep(self, first, last, step))

    monkeypatch.setattr(PlainBellman, "sweep", misled)
    assert restricted(system, morton_limits(system)).within(truth).width >= 0


def test_a_large_solve_takes_at_most_nine_bytes_a_state():
    system = System("poisson:mean=5", 7, 19)
    solve(System("poisson:mean=5", 6, 9), only="optimal")  # compiles
    tracemalloc.start()
    found = solve(system, only="optimal")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 8 * found.states < peak < 9 * found.states


def test_a_tolerance_past_32_bits_is_refused_before_it_takes_the_memory():
    system = System("poisson:mean=5", 5, 39)
    assert solve(system, only="optimal", max_memory="3MB").states == 287_414
    with pytest.raises(TooLargeError, match="past the max_memory of 3 MB"):
        solve(system, only="optimal", max_memory="3MB", tolerance=1e-9)
