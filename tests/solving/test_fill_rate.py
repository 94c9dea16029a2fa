"""Fill rates have intervals, and a level chosen for one meets it."""

import pytest

from lostsales import System, evaluate
from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.solving.recipes.fill_rate import level_for_fill_rate


def test_the_interval_covers_the_exact_fill_rate():
    system, policy = System("geometric:mean=5", 3, 9), "base_stock:level=30"
    truth = evaluate(system, policy).fill_rate
    runs = [
        evaluate(system, policy, method="simulation", precision=0.02, seed=k) for k in range(200)
    ]
    covered = sum(abs(run.fill_rate - truth) <= run.fill_rate_half_width for run in runs)
    assert 181 <= covered <= 198 and "±" in str(runs[0]).partition("fill rate")[2]


@pytest.mark.parametrize("level", [40, 55, 75])
def test_a_simulated_level_meets_a_target_that_its_neighbour_just_misses(level):
    system = System("negative_binomial:mean=10,variance=60", 2, 0)
    missed = evaluate(system, f"base_stock:level={level}").fill_rate
    target = missed + 1e-3 * (1 - missed)
    for seed in range(12):
        accuracy = Accuracy(precision=0.02, seed=seed, method="simulation")
        found = level_for_fill_rate(system, target, accuracy, Resources(simulation_seconds=0.1))
        assert level < found.parameters["level"] <= level + 2
        assert found.fill_rate - found.fill_rate_half_width >= target
        truth = evaluate(system, found.spec)
        assert found.cost == pytest.approx(truth.cost, abs=2 * found.half_width)
