"""Simple rules under order rules and cycles."""

import itertools
import math

import naive
import numpy as np
import pytest
from helpers import reference, ruled_system

from lostsales import Batch, InputError, System, compare, evaluate

CYCLE = System("cycle:poisson:mean=1;poisson:mean=6;poisson:mean=2", 1, 19)


def definitions(rules):
    pack = rules.get("pack", 1)
    least = pack * math.ceil(max(rules.get("minimum_order", 0), 1) / pack)

    def allowed(order):
        return max(pack * math.ceil(order / pack), least) if order > 0 else 0

    cap = max(4 - 4 % pack, least)
    return {
        "base_stock:level=5": lambda ip: allowed(5 - ip),
        "capped_base_stock:level=6,cap=4": lambda ip: min(allowed(6 - ip), cap),
        "min_max:reorder_point=2,level=7": lambda ip: allowed(7 - ip) * (ip <= 2),
        "capped_min_max:reorder_point=3,level=8,cap=4": lambda ip: (
            min(allowed(8 - ip), cap) * (ip <= 3)
        ),
        "batches:reorder_point=4,quantity=3": lambda ip: allowed(
            next(3 * n for n in itertools.count() if ip + 3 * n > 4)
        ),
    }


@pytest.mark.parametrize("seed", range(30))
def test_families_match_their_definitions(seed):
    parameters = naive.random_ruled_system(seed)
    system = ruled_system(*parameters)
    for spec, order in definitions(parameters[-1]).items():
        cost, lost, orders = naive.ruled_policy_means(lambda z, _, f=order: f(sum(z)), *parameters)
        found = evaluate(system, spec)
        assert found.method == "exact" and abs(found.cost - cost) <= found.half_width + 1e-8
        assert found.fill_rate == pytest.approx(1 - lost / system.demand.mean, abs=1e-6)
        assert found.orders_per_period == pytest.approx(orders, abs=1e-6)
    simulated = evaluate(system, spec, method="simulation", precision=0.005)
    assert simulated.cost == pytest.approx(cost, abs=2.2 * simulated.half_width)
    assert simulated.orders_per_period == pytest.approx(orders, rel=0.02)


def test_bijvank_bhulai_and_huh():
    system = System("poisson:mean=5", 2, 14, order_cost=5)
    rows = reference("fixed_cost_bijvank2015").set_index("policy")
    found = compare(system)
    assert found.optimum.optimal_cost == pytest.approx(rows.cost["optimal"], abs=0.006)
    tuned = {policy.policy: policy for policy in found.policies}
    for theirs, ours in {"s_S": "min_max", "s_nQ": "batches", "s_S_q": "capped_min_max"}.items():
        assert (
            list(tuned[ours].parameters.values())
            == rows.loc[theirs, ["s", "S", "q"]].dropna().tolist()
        )
        assert tuned[ours].cost == pytest.approx(rows.cost[theirs], abs=0.006)


@pytest.mark.parametrize("row", list(reference("case_packs_dobr").itertuples()))
def test_dobr(row):
    rules = {
        "pack": row.pack,
        "minimum_order": row.minimum_order,
        "review_period": row.review_period,
    }
    system = System(f"poisson:mean={row.poisson_mean}", row.lead_time, 9, **rules)
    # Rounding down to their maximum is rounding up to a level a pack less one below it.
    level = row.reorder_level + row.minimum_order - row.pack
    found = evaluate(system, f"min_max:reorder_point={row.reorder_level - 1},level={level}")
    assert found.fill_rate == pytest.approx(row.fill_rate, abs=1e-5)
    assert found.orders_per_period * row.review_period == pytest.approx(
        row.orders_per_review, abs=1e-5
    )
    if row.review_period == 1:  # every period then follows a delivery
        stock = found.mean_stock + row.poisson_mean * found.fill_rate
        assert stock == pytest.approx(row.stock_after_delivery, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_tuning_finds_what_a_grid_search_finds(seed):
    rng = np.random.default_rng(seed)
    demand = rng.choice(["poisson:mean=2", "geometric:mean=1.5", "poisson:mean=0.3"]).item()
    system = System(
        demand, seed % 3, rng.choice([4, 19, 99]), **naive.random_ruled_system(seed)[-1]
    )
    grid = [f"reorder_point={s},level={s + gap}" for s in range(22) for gap in range(1, 9)]
    best = min(evaluate(system, f"min_max:{given}").cost for given in grid)
    assert evaluate(system, "min_max").cost <= best * 1.001


def test_levels_may_differ_by_period():
    flat, each = (evaluate(CYCLE, spec) for spec in ("base_stock", "base_stock:level=each"))
    levels = each.parameters["level"]
    assert each.cost < 0.9 * flat.cost and len(levels) == 3
    assert evaluate(CYCLE, each.spec).cost == pytest.approx(each.cost, rel=1e-9)
    for own in (
        lambda state, period: max(levels[period] - sum(state), 0),
        lambda state, t: max(levels[t] - sum(state), 0),
        Batch(lambda states, period: np.maximum(np.take(levels, period) - states.sum(axis=1), 0)),
    ):
        assert evaluate(CYCLE, own).cost == pytest.approx(each.cost, rel=2e-6)
        found = evaluate(CYCLE, own, method="simulation", precision=0.01)
        assert found.cost == pytest.approx(each.cost, abs=2 * found.half_width)
    with pytest.raises(InputError, match="each of the 3"):
        evaluate(CYCLE, "base_stock:level=1;2")


def test_a_users_order_has_to_obey_the_rules():
    system = System("poisson:mean=2", 1, 9, pack=4, minimum_order=5, review_period=2)
    for order in (6, 4):
        with pytest.raises(InputError, match=f"ordered {order} .* pack 4 that is at least 8"):
            evaluate(system, lambda _, order=order: order)
    own = evaluate(system, lambda state: 8 * (sum(state) <= 4), method="simulation", precision=0.01)
    truth = evaluate(system, "batches:reorder_point=4,quantity=8").cost
    assert own.cost == pytest.approx(truth, abs=2 * own.half_width)


@pytest.mark.parametrize("system", [System("poisson:mean=3", 2, 9, pack=2, order_cost=1), CYCLE])
def test_no_policy_beats_the_optimum(system):
    found = compare(system)
    assert len(found.policies) >= 4 and not found.skipped
    assert all(p.cost + p.half_width >= found.optimum.optimal_lower for p in found.policies)


def test_a_family_that_is_not_defined_says_so():
    assert "steady demand" in compare(CYCLE, ["myopic", "base_stock"]).skipped["myopic"]
