"""A model says what it means, and a measure that cannot be known is never given as exact."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from own_models import Classic, TwoSuppliers
from scipy import stats

import lostsales
from lostsales import Counts, InputError, Model, System, TooLargeError

PLAIN = System("poisson:mean=3", 1, 9)


def met(stock, demand):
    return min(stock, demand)


@dataclass
class Shop(Model):
    most: int = 30
    demand, penalty = "poisson:mean=3", 9

    @property
    def maximum_order(self):
        return self.most

    def state_limits(self):
        return {"on_hand": self.most}

    def largest_order(self, state):
        return self.most - state[0]

    def step(self, state, order, demand):
        return (self.left(state, demand) + order,), Counts(
            demand - met(state[0], demand), self.left(state, demand)
        )

    def left(self, state, demand):
        return state[0] - met(state[0], demand)


class Split(Shop):
    demand = "poisson:mean=1"

    def events(self):
        return {"more": "poisson:mean=2"}

    def step(self, state, order, demand, more):
        sold = met(state[0], demand + more)
        return (state[0] - sold + order,), Counts(demand + more - sold, state[0] - sold)


class SplitAndTold(Split):
    def step(self, state, order, demand, more):
        sold = met(state[0], demand + more)
        return (state[0] - sold + order,), Counts(demand + more - sold, state[0] - sold, sold=sold)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_a_fill_rate_is_right_or_unknown(method):
    plain = lostsales.evaluate(PLAIN, "base_stock:level=6")
    assert round(plain.fill_rate, 4) == 0.8053
    for model in (Shop(), SplitAndTold(), Split()):
        found = lostsales.evaluate(model, "base_stock:level=6", method=method, precision=0.005)
        assert found.cost == pytest.approx(plain.cost, abs=2 * found.half_width + 1e-5)
        if type(model) is not Split:
            assert found.fill_rate == pytest.approx(
                plain.fill_rate, abs=2 * found.fill_rate_half_width
            )
    assert found.fill_rate is None and "Counts(sold=...)" in found.notes[-1]
    assert str(found).count("fill rate unknown") == 1


def test_an_unknown_fill_rate_in_every_result():
    solution = lostsales.solve(Split())
    assert (
        solution.best_level == lostsales.solve(PLAIN).best_level and solution.best_fill_rate is None
    )
    assert "%" not in str(solution).partition("fill rate")[2][:10]
    assert "unknown" in str(comparison := lostsales.compare(Split(), ["base_stock"]))
    assert comparison.to_frame()["fill_rate"].isna().all()


def test_a_limit_that_the_policy_presses_against_is_reported():
    tight, roomy = (lostsales.solve(Split(most), only="optimal") for most in (6, 30))
    assert (round(tight.optimal_cost, 4), round(roomy.optimal_cost, 4)) == (6.4005, 4.2521)
    assert roomy.limits_proved and not roomy.notes and not tight.limits_proved
    assert "the limit of 6 on on_hand" in tight.notes[0] and "largest_order" in tight.notes[0]
    assert not lostsales.optimal_policy(Split(6)).limits_proved
    shelf = Split(6)
    shelf.real_limits = ["on_hand", "order"]
    assert lostsales.solve(shelf, only="optimal").limits_proved


def test_so_is_a_limit_on_one_decision_or_on_the_position():
    narrow = TwoSuppliers("pmf:0.2,0.2,0.2,0.2,0.2", 2, 95, 5, 5, most=3)
    assert "the largest fast of 3" in lostsales.solve(narrow, only="optimal").notes[0]

    class Capped(Shop):
        def largest_order(self, state):
            return max(6 - state[0], 0)

    assert "against largest_order (in " in lostsales.solve(Capped(), only="optimal").notes[0]


def with_fields(**fields):
    return type("Given", (Shop,), fields)()


def test_a_discount_is_honoured():
    ours = lostsales.solve(with_fields(discount=0.5))
    theirs = lostsales.solve(System("poisson:mean=3", 1, 9, discount=0.5))
    assert ours.optimal_cost == pytest.approx(theirs.optimal_cost, abs=1e-4)
    assert (ours.best_level, ours.best_cost) == pytest.approx(
        (theirs.best_level, theirs.best_cost), abs=1e-4
    )


def test_a_model_may_have_its_own_use_for_a_name_of_ours():
    def step(self, state, order, demand):
        following, counts = (max(state[0] - demand, 0) + order,), state[0] - demand
        scale = self.discount * self.stages * self.decisions * self.prices[0]
        return following, Counts(scale * max(-counts, 0), scale * max(counts, 0))

    model = with_fields(step=step, discount=0.5, stages=2, decisions=3, prices=[1, 2])
    assert lostsales.solve(model, only="optimal").optimal_cost == pytest.approx(
        3 * 4.2521, abs=1e-3
    )


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"lead_time": 2}, "lead_time is 2, and nothing reads it"),
        ({"shelf_life": 3}, "shelf_life is 3, and nothing reads it"),
        ({"holding_cost": 2}, "did you mean 'holding'"),
        ({"discount": 1.5}, "discount"),
        ({"real_limits": ["stock"]}, "stock"),
        ({"prices": lambda self: {"lost": 1}}, "prices names 'lost'"),
        (
            {"step": lambda self, state, order, demand: (state, Counts(late=1))},
            "'late', which has no price",
        ),
        (
            {"decisions": lambda self: {"order": 3}, "largest_odrer": lambda self, state: 1},
            "largest_odrer limits no decision",
        ),
    ],
)
def test_a_field_that_would_change_nothing_is_refused(fields, said):
    with pytest.raises(InputError, match=said):
        lostsales.solve(with_fields(**fields), only="optimal")


class Switching(Model):
    penalty, maximum_order, not_stock = 9, 25, ("is_high",)

    def state_limits(self):
        return {"on_hand": 25, "arriving": 25, "is_high": 1}

    def largest_order(self, state):
        return 25 - state[0] - state[1]

    def demand(self, is_high):
        return stats.poisson(5 if is_high else 1)

    def events(self):
        return {"switches": [0.9, 0.1]}

    def step(self, state, order, demand, switches):
        left = max(state[0] - demand, 0)
        return (left + state[1], order, state[2] ^ switches), Counts(
            max(demand - state[0], 0), left
        )


def test_demand_that_depends_on_the_state():
    assert (
        round(lostsales.solve(Switching(), only="optimal", tolerance=1e-8).optimal_cost, 6)
        == 7.012908
    )
    assert round(lostsales.evaluate(Switching(), "base_stock:level=15").fill_rate, 4) == 0.8970


class Backorders(Model):
    demand, penalty, maximum_order = "poisson:mean=3", 0, 60

    def state_limits(self):
        return {"net_stock": (-40, 20)}

    def largest_order(self, state):
        return 20 - state[0]

    def prices(self):
        return {"owed": 9}

    def step(self, state, order, demand):
        net = max(state[0] - demand, -40)
        return (net + order,), Counts(held=max(net, 0), owed=max(-net, 0))


def test_backorders_are_stock_below_zero():
    demands = np.arange(80)
    chances = stats.poisson.pmf(demands, 6)  # over the lead time and one period
    costs = [chances @ np.maximum(level - demands, 9 * (demands - level)) for level in range(20)]
    solution = lostsales.solve(Backorders())
    assert solution.optimal_cost == pytest.approx(min(costs), abs=1e-5) and solution.limits_proved
    assert solution.best_level == np.argmin(costs) and solution.best_fill_rate is None
    assert lostsales.optimal_policy(Backorders())((-3,)) == np.argmin(costs) + 3


@pytest.mark.parametrize(
    "model", [Classic("poisson:mean=5", 12, 9, 1, 75), Classic("poisson:mean=5", 5, 9, 1, 40)]
)
def test_too_large_a_model_is_told_the_limit_and_what_would_fit(model):
    with pytest.raises(
        TooLargeError, match=r"needs .* states .* max_memory of 10 MB.* about \S+ would fit"
    ):
        lostsales.solve(model, only="optimal", max_memory="10MB")


@pytest.mark.parametrize("life", [100, 1000])
def test_a_shelf_life_in_which_nothing_expires(life, tmp_path):
    system = System("poisson:mean=3", 1, 9, shelf_life=life, waste=2)
    solution, plain = lostsales.solve(system), lostsales.solve(PLAIN)
    assert round(solution.optimal_cost, 4) == 4.2521 and solution.best_waste_share == 0
    assert math.isclose(solution.best_cost, plain.best_cost, rel_tol=1e-5)
    lostsales.optimal_policy(system).save(tmp_path / "policy.npz")
    state = np.zeros(life, int)
    state[[-3, -1]] = 1, 2
    assert lostsales.OptimalPolicy.load(tmp_path / "policy.npz")(state) == lostsales.optimal_policy(
        PLAIN
    )((3,))
