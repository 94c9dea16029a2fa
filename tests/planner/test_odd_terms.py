"""Terms that cannot work, or were not meant so, get a flag or an error, and every plan ends."""

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan, with_columns

from lostsales import InputError

SALES = history(a=np.random.default_rng(0).poisson(30, 40), b=[4, 6] * 20)
AHEAD = {"lead_time": 1, "penalty": 9, "forecast": True}
CHOICES = {
    "lead_time": [0, 0.5, 1, 3],
    "review_period": [1, 1, 2, 4],
    "pack": [None, 6, 500],
    "minimum_order": [None, None, 300],
    "order_cost": [None, None, 80],
    "minimum_stock": [None, 3, 900],
    "maximum_stock": [None, None, 0, 20, 5000],
    "shelf_life": [None, 0.5, 1, 2, 3, 9],
    "lead_time_sd": [None, None, 0.9],
    "on_hand": [0, 7, 4000],
    "on_order": [None, 60],
    "committed": [None, 90],
    "supplier_minimum": [None, 400],
    "budget": [None, 0, 150],
}


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_order_options_ends_and_keeps_its_rules(seed):
    rng = np.random.default_rng(seed)
    given = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
    given |= [{"penalty": 9}, {"fill_rate": 0.9}, {"fill_rate": 0.9999}][rng.integers(3)]
    if given["shelf_life"]:
        given |= {"waste": 2, "freshest": rng.choice([0, 0.5, 1])}
    given["lead_time_sd"] = given["lead_time_sd"] if given["lead_time"] else None
    is_steady = seed % 4 == 0 and not (given["shelf_life"] or given["lead_time_sd"])
    rows = plan(SALES, forecast=not is_steady, unit_cost=2, **given)
    orders = rows["order"].astype(float)
    assert orders.between(0, 20_000).all() and not (orders % (given["pack"] or 1)).any()
    assert (orders[orders > 0] >= (given["minimum_order"] or 0)).all()
    assert given["budget"] is None or 2 * orders.sum() <= given["budget"]


@pytest.mark.parametrize("forecast", [False, True])
def test_a_minimum_stock_that_expiry_puts_out_of_reach_is_ignored_and_flagged(forecast):
    options = AHEAD | {"forecast": forecast, "shelf_life": 1, "waste": 5, "on_hand": 0}
    rows, free = plan(SALES[:1], minimum_stock=90, **options), plan(SALES[:1], **options)
    assert rows["order"].equals(free["order"]) and "minimum_out_of_reach" in rows["flag_codes"]["a"]


@pytest.mark.parametrize("target", [{"fill_rate": 0.98, "penalty": None}, {"penalty": 900}])
def test_an_order_that_mostly_expires(target):
    options = AHEAD | target | {"shelf_life": 2, "waste": 1, "on_hand": 10}
    assert (
        "of its order of 300 will expire" in plan(SALES, minimum_order=300, **options)["flag"]["a"]
    )
    assert "order_expires" not in plan(SALES, **options)["flag_codes"]["a"]


@pytest.mark.parametrize("limit", [{"supplier_minimum": 10**5}, {"budget": 0}])
def test_a_promise_that_no_order_covers(limit):
    rows = plan(SALES, on_hand=10, committed=70, unit_cost=1, **AHEAD, **limit)
    assert not rows["order"].any() and rows["flag"].str.contains("60 promised to customers").all()


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize("rule", ["pack", "minimum_order"])
def test_a_smallest_order_above_the_maximum_stock(forecast, rule):
    rows = plan(SALES, on_hand=1, maximum_stock=30, **AHEAD | {"forecast": forecast, rule: 120})
    assert "of 120 is above its maximum stock of 30" in rows["flag"]["a"]
    assert "--penalty" not in rows["flag"]["a"]


@pytest.mark.parametrize(
    ("term", "weeks"),
    [
        ("Lead (days)/7+1", 3),
        ("(Lead (days)+7)/7", 3),
        ("1.5*Lead (days)/7", 3),
        ("Lead (days)/7+Ship (days)/7", 3),
        ("Lead (days)/7+Ship (days)", 3),
        ("Lead (days)+1", 3),
        ("Lead (days)+7d", 3),
        ("Lead (days)*1.5", 3),
        ("Lead (days)/2", 1),
        ("Lead (days)*day+1", 3),
    ],
)
def test_arithmetic_converts_a_unit_once(term, weeks):
    sales = with_columns(SALES, **{"Lead (days)": 14, "Ship (days)": 7})
    assert plan(sales, **AHEAD | {"lead_time": term})["lead_time"].tolist() == [weeks] * 2


def test_arithmetic_that_may_be_a_conversion_is_refused():
    with pytest.raises(InputError, match="would shrink it again"):
        plan(with_columns(SALES, **{"Lead (days)": 14}), **AHEAD | {"lead_time": "Lead (days)/5"})


def test_a_long_duration_with_no_unit_is_doubted():
    sales = with_columns(SALES, Wait=[84, 2])
    rows = plan(sales, **AHEAD | {"lead_time": "Wait"})
    assert rows["flag_codes"].tolist() == ["long_duration", ""] and "84 weeks" in rows["flag"]["a"]
    for term in ("84w", "Wait*day"):
        assert not plan(sales, **AHEAD | {"lead_time": term})["flag"].any()


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_receipt_with_the_wrong_year_is_left_out(count):
    ordered = pd.date_range("2024-01-01", periods=count + 9, freq="9D")
    taken = pd.to_timedelta([379] + [14] * (count + 8), "D")
    items = ["a"] * count + ["b"] * 9
    receipts = pd.DataFrame({"item": items, "Ordered": ordered, "Received": ordered + taken})
    rows = plan(SALES, receipts=receipts, penalty=9, forecast=True)
    assert rows["lead_time"].tolist() == [2, 2] and "line 2 took 379 days" in rows["flag"]["a"]


def test_promotions_that_never_end_and_a_neighbours_clearance():
    weeks, rows = pd.date_range("2024-01-01", periods=41, freq="7D"), []
    uplifts = {"always": dict.fromkeys(range(40), 1), "cleared": {20: 30}, "first": {40: 1}}
    uplifts |= {name: {5 + k: 2, 25 + k: 2} for k, name in enumerate("xy")}
    for name, own in uplifts.items():
        rows += [
            (day, name, 30 * own.get(k, 1) if k < 40 else None, k in own)
            for k, day in enumerate(weeks)
        ]
    found = plan(
        pd.DataFrame(rows, columns=["Week", "SKU", "Units", "Promo"]), promotion="Promo", **AHEAD
    )
    assert found.loc[["always", "first"], "forecast_demand"].tolist() == pytest.approx(
        [60, 90], rel=0.05
    )
    assert found.loc[["always", "first"], "flag_codes"].tolist() == [
        "always_promoted",
        "borrowed_uplift",
    ]
