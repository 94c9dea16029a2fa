"""A warehouse and its stores, against an independent solver and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

import lostsales
from lostsales import Chain, InputError, System
from lostsales.model.system import checked_system

POISSON = "poisson:mean=3"
UNEQUAL = Chain(["poisson:mean=1", "pmf:0.5,0,0.5"], 2, [9, 4], 0.5, None, [0, 2], [1, 2])


def lower_bound(chain):
    return chain.cost_lower_bound(lambda one: lostsales.solve(one, only="optimal").optimal_lower)


# The optima are from an independent solver, whose limits were raised until they stopped moving.
@pytest.mark.parametrize(("stores", "optimum"), [(1, 4.6585), (2, 8.9931)])
def test_optima_and_their_bounds(stores, optimum):
    chain = Chain(POISSON, 1, 9, 0.5, stores)
    found = lostsales.solve(chain)
    assert found.limits_proved and found.optimal_cost == pytest.approx(optimum, abs=2e-4)
    assert 0.9 * optimum < lower_bound(chain) < optimum


def test_one_store_is_the_classic_model_if_the_warehouse_is_of_no_use():
    for lead_time, warehouse_holding in ((0, 0.5), (1, 50)):
        found = lostsales.solve(Chain(POISSON, lead_time, 9, warehouse_holding, 1))
        alone = lostsales.solve(System(POISSON, lead_time + 1, 9), only="optimal")
        assert found.limits_proved
        assert found.optimal_cost == pytest.approx(alone.optimal_cost, rel=3e-6)


def test_unequal_stores_cost_what_a_plain_simulation_says():
    optimum = lostsales.optimal_policy(UNEQUAL)
    assert lower_bound(UNEQUAL) < optimum.cost
    rng, runs = np.random.default_rng(0), 4000
    stock, due, near, far, on_its_way = np.zeros((5, runs), int)
    costs = []
    for _ in range(150):
        order, to_near, to_far = optimum(np.column_stack([stock, due, near, far, on_its_way])).T
        stock = stock - to_near - to_far
        near, far = near + to_near - rng.poisson(1, runs), far - 2 * rng.integers(2, size=runs)
        costs.append(stock / 2 + np.maximum(near, -9 * near) + np.maximum(2 * far, -4 * far))
        near, far, on_its_way = near.clip(0), far.clip(0) + on_its_way, to_far
        stock, due = stock + due, order
    assert np.mean(costs[30:]) == pytest.approx(optimum.cost, rel=0.005)


def test_the_projection_ships_where_a_unit_is_likeliest_to_sell():
    chain, rng = Chain(POISSON, 1, 9, 0.5, transfer_time=[1, 3]), np.random.default_rng(1)
    family = checked_system(chain).model.policy_families["projected_echelon"]
    for state in rng.integers(0, 9, (20, 5)):
        chances = []
        for own in (state[1:2], state[2:]):
            stock = np.zeros(200_000, int)
            for arriving in own:
                stock = np.maximum(stock + arriving - rng.poisson(3, len(stock)), 0)
            chances.append(np.bincount(stock, minlength=30) / len(stock) @ SELLS)
        order, *shipped = family(state[None], level=30, cap=5, threshold=0.2)[0]
        assert order == np.clip(30 - state.sum(), 0, 5) and sum(shipped) <= state[0]
        last = min(
            one[units - 1] if units else 1 for one, units in zip(chances, shipped, strict=True)
        )
        following = max(one[units] for one, units in zip(chances, shipped, strict=True))
        assert last > max(following, 0.2) - 0.005
        assert sum(shipped) == state[0] or following < 0.205


SELLS = stats.poisson(3).sf(np.arange(30)[:, None] + np.arange(12))


def test_the_policies_of_two_stores():
    chain = Chain(POISSON, 1, 9, 0.5, 2)
    projected = lostsales.evaluate(chain, "projected_echelon:threshold=0.076")
    base_stock = lostsales.evaluate(chain, "echelon_base_stock:store_level=10")
    assert 8.9931 < projected.cost < 1.005 * 8.9931 < base_stock.cost < 1.04 * 8.9931


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({}, "stores is missing"),
        ({"stores": 3, "transfer_time": [1, 2]}, "transfer_time has 2 values, and there are 3"),
        ({"stores": 1000}, "give at most 50"),
    ],
)
def test_bad_terms(terms, said):
    with pytest.raises(InputError, match=said):
        Chain(POISSON, 1, 9, 0.5, **terms)
