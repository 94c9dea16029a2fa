"""Two suppliers, against independent optima."""

import pytest
from helpers import reference

import lostsales
from lostsales import DualSourcing, InputError, System

TABLE = reference("dual_sourcing")


def test_the_published_grid():
    for row in TABLE.to_dict("records"):
        optimum = row.pop("optimal_cost")
        found = lostsales.solve(DualSourcing(**row))
        assert found.limits_proved and found.optimal_cost == pytest.approx(optimum, abs=2e-5)


def test_a_fast_supplier_who_is_free_or_too_dear_leaves_one_supplier():
    for fast_cost, lead_time in ((0, 1), (100, 3)):
        model = DualSourcing("poisson:mean=2", 3, 9, fast_cost, fast_lead_time=1)
        alone = lostsales.solve(System("poisson:mean=2", lead_time, 9), only="optimal")
        assert lostsales.solve(model).optimal_cost == pytest.approx(alone.optimal_cost, rel=3e-6)


def test_the_policies_are_as_defined_and_near_the_optimum():
    model = DualSourcing([0.2] * 5, 2, 95, fast_cost=10, holding=5)
    result = lostsales.compare(model)
    gaps = {policy.policy: policy.gap_pct for policy in result.policies}
    assert gaps["capped_dual_index"] < 1 and len(gaps) == 3 and not result.skipped
    assert gaps["capped_dual_index"] <= min(gaps.values()) + 1e-4
    for spec, orders in {
        "dual_index:fast_level=4,slow_level=9": (4, 3),
        "capped_dual_index:fast_level=4,slow_level=9,cap=2": (2, 3),
        "tailored_base_surge:fast_level=2,quantity=1": (1, 1),
    }.items():
        assert lostsales.tuned_policy(model, spec)((1, 1)) == orders


@pytest.mark.parametrize(("fast_cost", "fast_lead_time"), [(0, 0), (2, 0), (5, 1), (30, 0)])
def test_the_lower_bound_is_one(fast_cost, fast_lead_time):
    model = DualSourcing("poisson:mean=2", 3, 19, fast_cost, fast_lead_time=fast_lead_time)
    optimum = lostsales.solve(model).optimal_upper

    def of_systems_alone(easier):
        is_a_system = isinstance(easier, System)
        return lostsales.solve(easier, only="optimal").optimal_lower if is_a_system else 0

    assert 0.7 * optimum < model.cost_lower_bound(of_systems_alone) <= optimum


def test_a_model_that_does_not_fit_gets_a_bracket():
    row = TABLE.iloc[-2].to_dict()
    optimum = row.pop("optimal_cost")
    found = lostsales.compare(
        DualSourcing(**row), ["tailored_base_surge"], max_memory="500kB"
    ).optimum
    assert found.optimal_method == "bracket"
    assert 0.9 * optimum < found.optimal_lower <= optimum <= found.optimal_upper


def test_limits_widen_while_they_bind():
    class Tight(DualSourcing):
        def narrowed(self, pressed):
            model = super().narrowed(pressed)
            model.most_order = 2 ** max(pressed.values(), default=0)
            return model

    found = lostsales.solve(Tight("poisson:mean=3", 2, 19, 2))
    assert found.limits_proved and found.optimal_cost == pytest.approx(5.4762, abs=2e-5)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"fast_lead_time": 2}, "lead_time is 2 and fast_lead_time is 2"),
        ({"demand": "normal:mean=5,sd=1"}, "whole units"),
        ({"fast_cost": -1}, "fast_cost is -1"),
    ],
)
def test_bad_terms(terms, said):
    with pytest.raises(InputError, match=said):
        DualSourcing(**{"demand": [1], "lead_time": 2, "penalty": 9, "fast_cost": 1} | terms)
