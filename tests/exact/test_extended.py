"""Perishables, random lead times, purchases and discounting, against what others computed."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from helpers import ROOT, reference
from unit_by_unit import position, random_shop

from lostsales import (
    InputError,
    OptimalPolicy,
    System,
    TooLargeError,
    bounds,
    compare,
    evaluate,
    optimal_policy,
    solve,
    tuned_policy,
)
from lostsales.exact.extended import solver
from lostsales.exact.extended.bounds import cost_bounds
from lostsales.exact.extended.box import BoxBellman, suits_a_box
from lostsales.exact.extended.limits import proved_limits
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import iterate
from lostsales.exact.listed.solver import ListedSolver
from lostsales.exact.solvers import solver_for
from lostsales.model.resources import Resources

PERISHABLE = System("poisson:mean=4", 1, 9, shelf_life=3, waste=5)
RANDOM = System("poisson:mean=2", "pmf:0,0.4,0.3,0.3", 9)


def system_of(shop):
    terms = dataclasses.asdict(shop)
    demand = "cycle:" + ";".join("pmf:" + ",".join(map(repr, pmf)) for pmf in terms.pop("pmfs"))
    return System(demand, terms.pop("lead_times"), **terms)


def de_moor(life, lead_time, **terms):
    prices = {"waste": 7, "purchase": 3, "maximum_order": 10}
    return System("rounded_gamma:mean=4,sd=2", lead_time, 5, shelf_life=life, **prices, **terms)


def dcl(row):
    terms = {"shelf_life": row.life, "waste": 100, "freshest": 1 - row.fifo_share}
    return System(f"two_moment:mean=4,sd={2 * row.cvr}", row.lead_time, 100, 0, **terms)


@pytest.mark.parametrize("row", reference("models").to_dict("records"))
def test_reference_optima_and_the_damped_projection(row):
    terms = {name: value for name, value in row.items() if value == value}
    expected, system = terms.pop("optimal_cost"), System(**terms)
    assert solve(system, "optimal").optimal_cost == pytest.approx(expected, abs=2e-5)
    assert evaluate(system, "damped_projection").cost < 1.005 * expected


def test_published_perishable_optima_and_the_gap_of_the_damped_projection():
    gaps = []
    for row in reference("perishable_dcl").query("life + lead_time <= 4").itertuples():
        cost = solve(dcl(row), "optimal").optimal_cost
        if (row.life, row.lead_time, row.cvr, row.fifo_share) == (3, 1, 2, 0):
            # docs/measurements/published.md says why.
            assert cost == pytest.approx(164.1895, abs=2e-4)
        else:
            assert cost == pytest.approx(row.optimal_cost, abs=0.002)
        gaps.append(evaluate(dcl(row), "damped_projection").cost / cost - 1)
    assert len(gaps) == 21 and min(gaps) > -1e-5 and np.mean(gaps) < 0.01


@pytest.mark.parametrize(("issue", "freshest"), [("fifo", 0), ("lifo", 1)])
def test_de_moors_published_orders(issue, freshest):
    table = reference("perishable_de_moor_policy").query("issue == @issue")
    policy = optimal_policy(de_moor(2, 1, freshest=freshest, discount=0.99))
    assert policy(table[["old_stock", "fresh_stock"]].values).tolist() == table["order"].tolist()


@pytest.mark.parametrize("seed", range(70))
def test_the_optimum_and_its_lower_bounds_agree_with_brute_force(seed):
    system = system_of(shop := random_shop(seed))
    expected = shop.optimum(6 if shop.order_cost or shop.review_period > 1 else 4, 14)
    assert solve(system, "optimal").optimal_cost == pytest.approx(expected, rel=3e-6, abs=1e-7)
    bracket = solver_for(system.model, None, Resources())
    bracket.tighten_bracket()
    assert bracket.bracket.lower <= expected + 1e-7 <= bracket.bracket.upper + 2e-7


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_policy_has_the_same_cost_exactly_simulated_and_by_brute_force(seed):
    system = system_of(shop := random_shop(seed))

    def level(state):
        order = system.rules.round_up(4 - position(state))
        return [min(order, system.rules.round_down(shop.maximum_order or 100))]

    cost, lost, wasted = (shop.long_run(level, measure) for measure in range(3))
    exact, simulated = (
        evaluate(system, "base_stock:level=4", method=method, precision=0.002)
        for method in ("exact", "simulation")
    )
    assert exact.cost == pytest.approx(cost, rel=3e-6, abs=1e-7)
    assert simulated.cost == pytest.approx(cost, abs=2 * simulated.half_width + 1e-6)
    assert simulated.fill_rate == pytest.approx(exact.fill_rate, abs=0.004)
    assert exact.fill_rate == pytest.approx(1 - lost / system.model.mean_demand, abs=1e-6)
    if shop.shelf_life:
        share = wasted / (system.model.mean_demand - lost + wasted)
        assert exact.waste_share == pytest.approx(share, abs=1e-6)
        within = 2 * simulated.waste_share_half_width + 1e-5
        assert simulated.waste_share == pytest.approx(share, abs=within)
    else:
        assert exact.waste_share is None


@pytest.mark.parametrize("seed", range(130, 160))
def test_the_optimal_policy_earns_its_cost_after_saving_and_loading(seed, tmp_path):
    policy = optimal_policy(system := system_of(random_shop(seed)))
    policy.save(tmp_path / "policy.npz")
    loaded = OptimalPolicy.load(tmp_path / "policy.npz")
    assert loaded == policy and loaded.system == system
    assert evaluate(system, loaded).cost == pytest.approx(policy.cost, rel=1e-5, abs=1e-7)
    assert loaded.to_frame()["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_agrees_with_the_generic_solver(seed):
    """At sides around the width of a vector, and with demand that has no end."""
    rng, shop = np.random.default_rng(seed), random_shop(seed)
    life, lead_time, side = [
        (2, 0, 17),
        (2, 1, 9),
        (2, 2, 8),
        (3, 0, 10),
        (3, 1, 6),
        (4, 1, 4),
        (5, 0, 3),
    ][seed % 7]
    terms = {"shelf_life": life, "freshest": [0, 1, 0.35][seed % 3], "maximum_order": side - 1}
    demand = "cycle:" + ";".join(
        f"geometric:mean={side * rng.uniform(0.2, 0.6)}" for _ in shop.pmfs
    )
    model = dataclasses.replace(system_of(shop), demand=demand, lead_time=lead_time, **terms).model
    assert suits_a_box(model)
    found = iterate(BoxBellman(model, side), lambda _: 1e-7, Resources(), Bracket(0, math.inf))
    generic = ListedSolver(model, 1e-7, Resources()).solve()
    assert found.bracket.within(generic.bracket).width >= -1e-12


@pytest.mark.parametrize("seed", range(24))
def test_guessed_limits_reach_the_optimum_that_proved_ones_give(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    shop = dataclasses.replace(
        random_shop(seed), shelf_life=2 + seed % 2, lead_times=(0, 1), waste=4
    )
    demand = f"{rng.choice(['poisson', 'geometric'])}:mean={rng.uniform(1, 5):.2f}"
    terms = {"maximum_order": None, "order_cost": rng.choice([0, 0, 15]), "freshest": seed % 3 / 2}
    system = dataclasses.replace(system_of(shop), demand=demand, **terms)
    proved = solve(system, "optimal")
    monkeypatch.setattr(solver, "_PROOF_SECONDS", 0)
    assert proved.limits_proved
    assert solve(system, "optimal").optimal_cost == pytest.approx(proved.optimal_cost, rel=3e-6)


def test_an_optimum_says_whether_its_limits_are_proved(tmp_path):
    proved, guessed = solve(PERISHABLE), solve(RANDOM)
    assert proved.limits_proved and proved.order_limit is None and "limits" not in str(proved.notes)
    assert not guessed.limits_proved and guessed.order_limit < guessed.position_limit
    assert "optimal within its limits" in guessed.notes[0] and "not proved" in str(guessed)
    optimal_policy(RANDOM).save(tmp_path / "policy.npz")
    assert not OptimalPolicy.load(tmp_path / "policy.npz").limits_proved


def test_the_proved_limit_is_no_looser_than_the_simple_argument():
    total = PERISHABLE.demand.total(3)
    assert proved_limits(PERISHABLE.model).order <= total.fractile(9, 5 + 2)


def test_the_result_does_not_depend_on_the_threads():
    one, two = (solve(de_moor(4, 2, freshest=0.5), "optimal", threads=n) for n in (1, 2))
    assert (one.optimal_lower, one.optimal_upper) == (two.optimal_lower, two.optimal_upper)


def test_goods_that_last_one_period_have_the_newsvendors_cost_at_any_lead_time():
    newsvendor = solve(System("poisson:mean=300", 0, 9, 2), "optimal").optimal_cost
    daily = System("poisson:mean=300", 40, 9, shelf_life=1, waste=2)
    assert solve(daily, "optimal").optimal_cost == pytest.approx(newsvendor, rel=1e-9)


def test_a_purchase_cost_alone_uses_the_papers_solver():
    found = solve(System("poisson:mean=5", 5, 12, purchase=3), "optimal")
    classic = solve(System("poisson:mean=5", 5, 9), "optimal")
    assert found.states == classic.states
    assert found.optimal_cost == pytest.approx(classic.optimal_cost + 15)


@pytest.mark.parametrize("system", [PERISHABLE, RANDOM])
def test_nothing_is_ordered_that_costs_more_than_its_penalty(system):
    found = solve(dataclasses.replace(system, purchase=9))
    assert found.optimal_cost == pytest.approx(9 * system.demand.mean)
    assert found.best_level == 0 and "Never ordering" in found.notes[0]


def test_the_policy_answers_in_states_past_its_limits():
    # Stock that expires tonight is no reason to order less for tomorrow.
    policy = optimal_policy(PERISHABLE)
    assert policy((30, 0, 0)) == policy((0, 0, 0)) > 0 and policy((0, 0, 30)) == 0
    policy = optimal_policy(RANDOM)
    assert policy((500, 0, 0)) == 0 and policy((0, 8, 0)) < policy((0, 0, 0))


TOO_LARGE = [
    System("poisson:mean=40", 3, 9, shelf_life=12, waste=5, freshest=0.2),
    System("poisson:mean=20", [0] + [0.05] * 20, 9),
    System("poisson:mean=50", 12, 9, discount=0.99, purchase=1),
]


@pytest.mark.parametrize("system", TOO_LARGE)
def test_too_large_a_system_is_refused_before_memory_is_taken(system):
    tracemalloc.start()
    with pytest.raises(TooLargeError, match="needs"):
        solve(system, "optimal")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


@pytest.mark.parametrize("system", TOO_LARGE)
def test_too_large_a_system_gets_a_tuned_policy_and_a_lower_bound(system):
    found = solve(system, precision=0.01, simulation_seconds=2, bracket_seconds=0.2)
    assert found.optimal_method == "bracket" and "damped_projection" in found.optimal_upper_source
    assert 0 < cost_bounds(system.model).lower <= found.optimal_lower < found.optimal_upper


def test_expected_waste_replaces_what_mean_demand_would_leave_to_expire():
    system = dataclasses.replace(PERISHABLE, lead_time=2)
    oldest, freshest = (
        tuned_policy(dataclasses.replace(system, freshest=share), "expected_waste:level=20")
        for share in (0, 1)
    )
    # Oldest first, 7 - 4 expire today and 5 - 4 tomorrow. Freshest first, 7 and then 5 - 2 - 2.
    assert (oldest((7, 5, 2, 2)), freshest((7, 5, 2, 2))) == (4 + 4, 4 + 8)
    assert {p.policy for p in compare(system).policies} >= {"expected_waste", "damped_projection"}


def test_prices_and_the_largest_order_keep_their_units_under_continuous_demand():
    def cost(scale):
        terms = {"shelf_life": 2, "waste": 5, "purchase": 1, "maximum_order": 5 * scale}
        system = System(f"gamma:mean={4 * scale},sd={2 * scale}", 1, 9, step=scale / 2, **terms)
        return solve(system, "optimal").optimal_cost

    assert cost(10) == pytest.approx(10 * cost(1), rel=1e-5)


def test_keywords_that_change_nothing_say_so():
    found = solve(System("poisson:mean=5", [0, 0, 1], 9, waste=3, in_order=True))
    assert found.newsvendor_level and found.optimal_cost == pytest.approx(6.0936, abs=1e-3)
    assert "waste has no effect without a shelf_life." in found.notes


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"shelf_life": 0}, "shelf_life is 0; give 1 or more"),
        ({"shelf_life": 2.5}, "give a whole number"),
        ({"freshest": 1.5}, "at most 1"),
        ({"discount": 0}, "above 0"),
        ({"discount": 1.1}, "at most 1"),
        ({"maximum_order": 3, "pack": 4}, "no order below 4"),
        ({"lead_time": "pmf:0.5,0.5"}, "start with a 0"),
        ({"lead_time": "pmf:0,0.5,0.4"}, "lead_time: the pmf sums to 0.9"),
        ({"lead_time": "poisson:mean=2"}, "give the chances of 0, 1, 2"),
        ({"lead_time": {1: 0.5, 90: 0.5}}, "at most 60 apart"),
        ({"lead_time": "pmf:0,0.6,0.1,0.3", "in_order": True}, "0.6 at age 1, but with only 0.25"),
        ({"holding": 0, "shelf_life": 3}, "a shelf_life with a cost of waste"),
        ({"holding": 0, "purchase": 1}, "more stock is always better"),
    ],
)
def test_bad_keywords_get_an_error_that_names_the_mend(terms, words):
    with pytest.raises(InputError, match=words):
        System(**{"demand": "poisson:mean=4", "lead_time": 1, "penalty": 9} | terms)


@pytest.mark.parametrize("system", [PERISHABLE, RANDOM])
def test_what_holds_for_the_paper_alone_is_refused(system):
    with pytest.raises(InputError, match="cover its own model alone; leave"):
        bounds(system)
    with pytest.raises(InputError, match="classic model alone"):
        evaluate(system, "myopic")


@pytest.mark.parametrize("name", ["perishable", "random_lead_time"])
def test_policies_of_format_2_still_open(name):
    loaded = OptimalPolicy.load(ROOT / "tests" / "data" / "policies" / f"{name}.npz")
    assert evaluate(loaded.system, loaded).cost == pytest.approx(loaded.cost, rel=1e-5)
    assert solve(loaded.system, "optimal").optimal_cost == pytest.approx(loaded.cost, rel=1e-5)
