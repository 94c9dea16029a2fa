"""With no step given, a policy's cost is near the continuous one, and says how near."""

import numpy as np
import pytest
from scipy import optimize, stats

from lostsales import InputError, System, compare, evaluate, optimal_policy, solve


def best_constant_order_for_normal(sd, penalty):
    """By Spitzer's identity, for the continuous demand."""
    periods = np.arange(1, 40_000)

    def cost(unordered):
        z = unordered * np.sqrt(periods) / sd
        stock = sd / np.sqrt(periods) * (stats.norm.pdf(z) - z * stats.norm.sf(z))
        return penalty * unordered + stock.sum()

    return optimize.minimize_scalar(cost, bounds=(sd / 30, 2 * sd)).fun


@pytest.mark.parametrize(("mean", "penalty"), [(100, 99), (101, 99), (103.3, 19), (100, 4)])
def test_the_tuned_constant_order(mean, penalty):
    system = System(f"normal:mean={mean},sd=20", 10, penalty)
    found, truth = evaluate(system, "constant_order"), best_constant_order_for_normal(20, penalty)
    assert found.cost == pytest.approx(truth, rel=0.005 if found.step < system.step else 0.01)
    assert abs(found.cost - truth) <= found.step_error + 0.002 * truth
    assert "may be off by about" in found.notes[-1]
    assert evaluate(system, found.spec).cost == pytest.approx(found.cost, rel=0.005)


def test_a_step_that_is_given_is_kept():
    found = evaluate(System("normal:mean=100,sd=20", 10, 99, step=5), "constant_order")
    assert (round(found.cost, 1), found.step, found.step_error) == (524.8, 5, None)
    with pytest.raises(InputError, match="multiple of the step"):
        evaluate(System("normal:mean=100,sd=20", 1, 9, step=5), "base_stock:level=231")


def test_levels_keep_the_optimums_step_and_say_how_far_off_they_are():
    found = solve(System("exponential:mean=4", 1, 0.25))
    fine = evaluate(System("exponential:mean=4", 1, 0.25, step=0.01), "base_stock")
    assert found.best_level % 1 == 0
    assert found.best_step_error == pytest.approx(found.best_cost - fine.cost, rel=0.3)


def test_a_finer_policy_does_not_disturb_the_optimum():
    system = System("exponential:mean=4", 4, 0.25)
    found = compare(system, ["constant_order"])
    (policy,) = found.policies
    assert policy.cost == pytest.approx(0.8990, rel=0.005)
    assert found.optimum.optimal_cost == pytest.approx(0.9235, abs=1e-4)
    assert policy.gap_bound_pct > 0


def test_users_functions():
    system = System("gamma:mean=4,sd=3", 1, 9)
    table = {(k * system.step,): max(12 - k * system.step, 0) for k in range(99)}
    level = evaluate(system, "base_stock:level=12")
    for policy in (lambda state: max(12 - state[0], 0), table.__getitem__):
        found = evaluate(system, policy)
        assert found.cost == pytest.approx(level.cost, rel=2e-6) and found.step_error > 0
    best = optimal_policy(system)
    assert evaluate(system, best).cost == pytest.approx(best.cost, rel=2e-6)
