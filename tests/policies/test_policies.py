"""Each family against its definition, users' own policies, and the simulator."""

import functools
import itertools
import math

import naive
import numpy as np
import pytest

from lostsales import Batch, InputError, System, TooLargeError, compare, evaluate
from lostsales.exact.listed.chain import policy_chain
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.policies.family import families
from lostsales.policies.tuning.search import minimise


def definitions(pmf, lead_time, penalty, holding):
    """The policies as the literature words them, by listing every path of demand."""
    demands, orders = list(enumerate(pmf)), range((lead_time + 2) * len(pmf))

    def least(cost):
        costs = [cost(order) for order in orders]
        return next(order for order in orders if costs[order] <= min(costs) + 1e-11)

    @functools.cache
    def left(state):
        chances = {0 if lead_time else state[0]: 1.0}
        for arrival in state[:lead_time]:
            before, chances = chances, {}
            for (stock, p), (demand, q) in itertools.product(before.items(), demands):
                after = max(stock + arrival - demand, 0)
                chances[after] = chances.get(after, 0) + p * q
        return chances.items()

    @functools.cache
    def arrival_cost(state, order, weights=(penalty, holding)):
        return sum(p * naive.period_cost(j + order, pmf, *weights) for j, p in left(state))

    def myopic(state):
        return least(lambda order: arrival_cost(state, order))

    def two_periods(state, order):
        following = [(q, naive.step(state, order, d, lead_time)[1]) for d, q in demands]
        return arrival_cost(state, order) + sum(
            q * arrival_cost(s, myopic(s)) for q, s in following
        )

    totals = list(itertools.accumulate([np.array(pmf)] * 400, lambda a, b: np.convolve(a, b)[:80]))

    def vector(state):
        s = [np.argmax(np.cumsum(t) >= penalty / (penalty + holding) - 1e-12) for t in totals[:6]]
        room = [s[k] - sum(state[len(state) - k :]) for k in range(lead_time)]
        return max(min([*room, s[lead_time] - sum(state)]), 0)

    def dual_balancing(state):
        visits = sum(np.pad(total, (0, 80 - len(total))) for total in totals)

        def excess(order):
            held = sum(
                p * visits @ np.maximum(order - np.maximum(np.arange(80) - j, 0), 0)
                for j, p in left(state)
            )
            return arrival_cost(state, order, (penalty, 0)) - holding * held

        return next(order for order in orders if excess(order) + excess(order + 1) <= 0)

    return {
        "capped_base_stock:level=6,cap=2": lambda state: min(2, max(6 - sum(state), 0)),
        "myopic": myopic,
        "myopic_2": lambda state: least(lambda order: two_periods(state, order)),
        "vector_base_stock": vector,
        "dual_balancing": dual_balancing,
        "projected_inventory_level:level=3.3": lambda state: max(
            round(3.3 - sum(j * p for j, p in left(state))), 0
        ),
    }


@pytest.mark.parametrize("seed", range(25))
def test_families_match_their_definitions(seed):
    parameters = naive.random_system(seed)
    for spec, policy in definitions(*parameters).items():
        truth, found = naive.policy_cost(policy, *parameters), evaluate(System(*parameters), spec)
        assert found.method == "exact"
        assert abs(found.cost - truth) <= found.half_width + 1e-8, spec


@pytest.mark.parametrize(
    ("pmf", "quantity"),
    [([0.2, 0.1, 0.3, 0.1, 0.3], 2), ([0.5, 0, 0, 0, 0, 0.5], 1), ([0, 0, 1], 2)],
)
def test_constant_order_closed_form(pmf, quantity):
    truth = naive.policy_cost(lambda state: quantity * (state[0] < 250), pmf, 1, 9)
    for lead_time in (0, 5):
        found = evaluate(System(pmf, lead_time, 9), f"constant_order:quantity={quantity}")
        assert found.cost == pytest.approx(truth, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    ("demand", "penalty"),
    [("poisson:mean=3", 4), ("geometric:mean=3", 19), ("poisson:mean=0.3", 99)],
)
def test_tuning_finds_what_a_grid_search_finds(demand, penalty):
    system = System(demand, 2, penalty)
    grids = {
        "capped_base_stock": [f"level={s},cap={r}" for s in range(24) for r in range(1, 10)],
        "projected_inventory_level": [f"level={u / 4}" for u in range(60)],
        "better_vector_base_stock": [f"fractile={q / 100}" for q in range(20, 100)],
    }
    for name, grid in grids.items():
        best = min(evaluate(system, f"{name}:{given}").cost for given in grid)
        assert evaluate(system, name).cost <= best * (1 + 3e-6), name


def test_a_given_parameter_is_kept_and_the_spec_reads_back():
    system = System("poisson:mean=5", 2, 9)
    assert evaluate(system, "capped_base_stock:cap=8").parameters["cap"] == 8
    for policy in compare(system).policies:
        assert evaluate(system, policy.spec).cost == pytest.approx(policy.cost, rel=1e-9)


@pytest.mark.parametrize("guess", [0, 7, 50])
def test_search_takes_the_least_minimiser(guess):
    assert minimise(lambda x: 1 + max(abs(x - 20) - 3, 0), guess, 0, 50) == 17


@pytest.mark.parametrize("lead_time", [0, 1, 3])
@pytest.mark.parametrize("demand", ["pmf:1", "pmf:0,0,1", "poisson:mean=0.2", "gamma:mean=4,sd=3"])
@pytest.mark.parametrize("penalty", [0, 9])
def test_no_policy_beats_the_optimum(demand, lead_time, penalty):
    found = compare(System(demand, lead_time, penalty, step=2 if "gamma" in demand else None))
    for_order_rules = {"batches", "min_max", "capped_min_max"}
    assert {policy.policy for policy in found.policies} == families().keys() - for_order_rules - {
        "expected_waste",
        "optimal",
    }
    assert all(p.cost + p.half_width + 1e-9 >= found.optimum.optimal_lower for p in found.policies)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_a_users_policy_alone_or_in_batches(method):
    system = System("poisson:mean=5", 3, 9)
    batched = Batch(
        lambda states: np.clip(24 - states.sum(axis=1, keepdims=True), 0, 6).astype("float32")
    )
    truth = evaluate(system, "capped_base_stock:level=24,cap=6").cost
    for policy in (lambda state: min(max(24 - sum(state), 0), 6), batched):
        (found,) = compare(system, [policy], method=method, precision=0.01).policies
        assert found.method == method and abs(found.cost - truth) <= 2 * found.half_width + 1e-5
        assert found.gap_pct == pytest.approx(100 * (found.cost / 6.5314 - 1), abs=0.01)


@pytest.mark.parametrize("order", [-1, 2.5, math.nan, None, "3", (1, 2), 10**30])
def test_an_invalid_order_is_reported_with_its_state(order):
    with pytest.raises(InputError, match=r"in the state \(0, 4\)"):
        evaluate(System("poisson:mean=5", 2, 9), lambda state: order if state == (0, 4) else 4)


def test_a_batch_of_the_wrong_shape_is_reported():
    with pytest.raises(InputError, match="one order for each row"):
        evaluate(System("poisson:mean=5", 2, 9), Batch(lambda states: 3))


def test_stock_that_grows_without_limit():
    system, quick = System("poisson:mean=5", 2, 9), {"exact_seconds": 0.2, "precision": 0.01}
    with pytest.raises(InputError, match="grows without limit"):
        evaluate(system, "constant_order:quantity=5")
    for quantity in (5, 6):
        with pytest.raises(InputError, match="keeps growing"):
            evaluate(system, Batch(lambda z, r=quantity: np.full(len(z), r)), **quick)
    with pytest.raises(TooLargeError, match="no upper limit"):
        evaluate(system, lambda _: 6, method="exact", max_memory="50MB")
    stable = evaluate(system, lambda _: 4, **quick)
    assert stable.method == "simulation" and stable.cost == pytest.approx(
        10.2748, abs=2 * stable.half_width
    )


def test_a_cost_that_depends_on_luck_is_not_called_exact():
    # The first demand decides between a level of 20 and a level of 30, for good.
    system = System("pmf:0.5,0.5", 0, 9)
    with pytest.raises(TooLargeError, match="will not meet"):
        evaluate(system, lambda z: {0: 10, 9: 11, 10: 20}.get(z[0], z[0] % 10 // 9), method="exact")


@pytest.mark.parametrize(
    ("demand", "lead_time", "penalty", "policy"),
    [
        ("poisson:mean=5", 3, 9, "base_stock:level=23"),
        ("geometric:mean=5", 2, 4, "constant_order:quantity=3"),
        ("poisson:mean=0.05", 12, 199, "base_stock:level=2"),
        ("negative_binomial:r=0.02,p=0.1", 3, 99, "base_stock:level=9"),
    ],
)
def test_intervals_cover_the_exact_cost(demand, lead_time, penalty, policy):
    system = System(demand, lead_time, penalty)
    truth = evaluate(system, policy, method="exact").cost
    runs = [
        evaluate(system, policy, method="simulation", precision=0.02, seed=k) for k in range(200)
    ]
    assert all(run.half_width <= 0.02 * run.cost for run in runs)
    covered = sum(abs(run.cost - truth) <= run.half_width for run in runs)
    assert 181 <= covered <= 198  # 190 ± 3 standard deviations


def test_simulation_depends_on_the_seed_and_not_on_threads():
    def simulated(**options):
        system = System("poisson:mean=5", 10, 19)
        return evaluate(system, "base_stock", method="simulation", precision=0.003, **options)

    assert (
        simulated(threads=1, seed=5) == simulated(threads=3, seed=5) != simulated(threads=3, seed=6)
    )


def test_a_simulation_that_stops_short_says_so():
    system = System("poisson:mean=5", 10, 19)
    found = evaluate(system, "base_stock:level=60", precision=1e-6, simulation_seconds=0.05)
    assert found.method == "simulation" and "work limit" in found.notes[0]


def test_simulation_does_not_truncate_a_heavy_tail():
    system = System("pareto:shape=2.5,scale=3", 1, 50, step=1)
    truth = evaluate(system, "base_stock:level=300").cost
    found = evaluate(system, "base_stock:level=300", method="simulation", precision=1e-4)
    assert found.cost == pytest.approx(truth, abs=2 * found.half_width)


def test_stock_outs_too_rare_to_see_are_not_simulated():
    with pytest.raises(TooLargeError, match="simulation_seconds"):
        evaluate(System("poisson:mean=5", 10, 1e9), "base_stock:level=100", method="simulation")


def test_a_slow_rule_is_not_asked_for_more_orders_than_the_limit_allows():
    asked = []

    def orders(states, reviews):
        asked.append(len(states))
        return np.maximum(60 - states.sum(axis=1), 0)

    with pytest.raises(TooLargeError):
        policy_chain(
            System("poisson:mean=15", 3, 9).model,
            OrderFunction(orders, 1.0),
            Resources(max_seconds=10),
        )
    assert 0 < sum(asked) <= 10
