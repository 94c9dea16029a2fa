"""Sales are not demand: empty shelves, launches, and the end of an item's life."""

import re

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan, with_columns
from scipy import stats

from lostsales import InputError
from lostsales.planner.forecast.lost_demand import estimate_lost

COSTS = {"lead_time": 2, "penalty": 9}
AHEAD = COSTS | {"forecast": True}
USUAL = np.random.default_rng(0).poisson(30, 60).tolist()
either_way = pytest.mark.parametrize("forecast", [False, True])


def shelf(stock, **items):
    return with_columns(history(**items), on_hand=stock)


@either_way
@pytest.mark.parametrize("nothing", [0, np.nan])
def test_zeros_that_end_in_an_empty_shelf_are_no_demand(forecast, nothing):
    gone = [*USUAL[:53], 25] + [nothing] * 6
    rows = plan(shelf([0, 50, 1], out=gone, dead=gone, well=USUAL), forecast=forecast, **COSTS)
    assert rows.loc["out", "maximum"] == pytest.approx(rows.loc["well", "maximum"], rel=0.1)
    assert rows.loc["out", "order"] > 25 and "stopped" not in rows.loc["out", "flag_codes"]
    assert not rows["order"].fillna(0)["dead"] and "stopped" in rows.loc["dead", "flag_codes"]
    lost = re.search(r"out of stock for 6 weeks, and lost about (\d+);", rows.loc["out", "flag"])
    # Seven weeks' demand, with one chance in twenty that it has doubled, less what was sold.
    assert int(lost[1]) == pytest.approx(7 * 1.05 * np.mean(USUAL[:53]) - 25, rel=0.05)


def test_an_empty_shelf_explains_no_more_than_a_quarter_and_the_user_overrules_it():
    sales = shelf(0, long=USUAL[:40] + [0] * 20, brief=USUAL[:54] + [0] * 6, well=USUAL)
    assert (plan(sales, **AHEAD)["order"] > 0).tolist() == [False, True, True]
    for word in ({"zeros": "keep"}, {"in_stock": sales.iloc[:, 1:] >= 0}):
        assert (plan(sales, **AHEAD, **word)["order"] > 0).tolist() == [False, False, True]


@pytest.mark.parametrize(("freq", "gap"), [("7D", 5), ("D", 25), ("MS", 2)])
def test_a_gap_between_sales_is_a_stockout_unless_the_item_is_slow(freq, gap):
    slow = np.random.default_rng(1).poisson(0.3, 63 + gap)
    sales = history(freq, gap=USUAL + [0] * gap + [31, 28, 30], slow=slow, other=[9] * (63 + gap))
    rows, kept = (plan(sales, zeros=zeros, **AHEAD) for zeros in ("check", "keep"))
    assert rows.loc["gap", "forecast_demand"] == pytest.approx(90, rel=0.1)
    assert rows["flag_codes"].tolist() == ["likely_stockouts", "", ""]
    assert "likely_stockouts" not in kept.loc["gap", "flag_codes"]


def test_a_gap_that_comes_every_year_or_ends_in_a_stray_sale_is_real():
    yearly = np.tile([30] * 44 + [0] * 8, 3)[:110]
    rows = plan(history(yearly=yearly, stray=[30] * 99 + [0] * 10 + [1], other=[9] * 110), **AHEAD)
    assert not rows["flag_codes"].str.contains("likely_stockouts").any()


def test_stock_that_has_expired_is_an_empty_shelf():
    sales, items = (
        history(a=[*USUAL[:54], 0, 0, 0, 0, 0, 0], b=USUAL),
        pd.DataFrame({"item": ["a", "b"]}),
    )
    rows = plan(
        sales,
        items=items.assign(Stock=[9, 0], Until="2024-06-03"),
        on_hand="Stock",
        **AHEAD,
        expiry="Until",
    )
    assert rows["order"].equals(plan(sales, on_hand=0, **AHEAD)["order"])


def test_bread_that_is_thrown_away_every_night_has_not_sold_out():
    sales = with_columns(history("D", bread=USUAL), on_hand=0)
    rows = plan(sales, shelf_life=1, waste=1, lead_time=0, penalty=2, forecast=True)
    assert "sold_out" not in rows["flag_codes"].item()
    assert "sold_out" in plan(sales, **AHEAD)["flag_codes"].item()


@pytest.mark.parametrize(("mean", "limit"), [(0.5, 1), (8, 9), (30, 33), (5000, 5400)])
def test_what_was_lost_is_estimated_with_little_bias(mean, limit):
    chance = 20 / (20 + mean)
    demand = np.random.default_rng(0).negative_binomial(20, chance, (300, 80)).astype(float)
    is_empty = (demand >= limit) & (np.arange(80) >= 50) & (np.arange(80) % 5 == 0)
    sales, lost = np.where(is_empty, limit, demand), np.zeros(demand.shape)
    estimate_lost(sales, np.ones(sales.shape), is_empty, lost, np.zeros(len(sales)))
    true = stats.nbinom(20, chance).expect(lb=limit, conditional=True, maxcount=10**5)
    assert (sales + lost)[is_empty].mean() == pytest.approx(true, rel=0.06)
    assert not lost[~is_empty].any()


@either_way
def test_a_launch_starts_at_its_first_sale(forecast):
    rows = plan(history(new=[0] * 59 + [35], old=USUAL), forecast=forecast, **COSTS)
    assert 100 <= rows.loc["new", "maximum"] <= 180
    assert rows["flag_codes"].tolist() == ["launched", ""]


def test_among_spare_parts_a_first_sale_is_no_launch():
    parts = 20 * (np.random.default_rng(0).random((30, 60)) < 0.06)
    rows = plan(history(new=[0] * 59 + [35], **{f"p{k}": p for k, p in enumerate(parts)}), **AHEAD)
    assert rows.loc["new", "forecast_demand"] < 15 and "first_sale" in rows.loc["new", "flag_codes"]


ITEMS = pd.DataFrame(
    {
        "item": [*"abcd"],
        "Stock": [5, 5, 5, 0],
        "Status": ["Active", "Discontinued", "EOL", "Active"],
    }
)
STOCKED = {"items": ITEMS, "on_hand": "Stock"}
THREE = history(a=USUAL, b=USUAL, c=USUAL)


@either_way
@pytest.mark.parametrize("given", [["Status=discontinued", "Status=EOL"], "Status!=Active"])
def test_discontinued_items_get_no_order(forecast, given):
    limits = {"minimum_stock": 20, "unit_cost": 1, "supplier_minimum": 60}
    rows = plan(THREE, discontinued=given, forecast=forecast, **STOCKED, **COSTS, **limits)
    assert (
        rows["order"].tolist()[1:] == rows["maximum"].tolist()[1:] == [0, 0] < [rows["order"]["a"]]
    )
    assert rows["flag"].tolist()[1:] == ["is discontinued, and gets no order"] * 2


def test_a_status_that_was_not_named_or_is_misspelt_is_pointed_out():
    notes = " ".join(plan(THREE, **STOCKED, **AHEAD).attrs["notes"])
    assert "--discontinued Status=Discontinued --discontinued Status=EOL stops" in notes
    assert "with neither sales nor stock: 'd'" in notes
    notes = " ".join(plan(THREE, discontinued="Status=Gone", **STOCKED, **AHEAD).attrs["notes"])
    assert "no item has the Status 'Gone'" in notes
    with pytest.raises(InputError, match="write COLUMN=VALUE"):
        plan(THREE, discontinued="Status", **STOCKED, **AHEAD)


def succession(**replaces):
    names = list(dict.fromkeys(["a", "b", "c", *replaces]))
    return pd.DataFrame(
        {"item": names, "Stock": 10, "Replaces": [replaces.get(n, "") for n in names]}
    )


@either_way
def test_a_successor_is_planned_as_the_item_would_have_been(forecast):
    options = COSTS | {"forecast": forecast, "on_hand": "Stock"}
    line = pd.DataFrame({"item": ["a"], "Open": [20], "Due": ["2025-03-03"]})
    split = history(a=USUAL[:50] + [0] * 10, b=[0] * 50 + USUAL[50:], c=USUAL)
    items = succession(last="next", b="a", next="b")
    rows = plan(split, items=items, replaces="Replaces", open_orders=line, **options)
    whole = plan(THREE, items=succession().assign(Stock=40), open_orders=line, **options)
    same = ["mean", "on_hand", "on_order"]
    assert rows.loc["last", same].tolist() == whole.loc["a", same].tolist()
    assert rows.loc["last", "order"] == pytest.approx(whole.loc["a", "order"], abs=0 + 3 * forecast)
    assert rows.loc[["a", "b"], "order"].tolist() == [0, 0] and not rows["order"].fillna(0)["next"]
    assert rows.loc["a", "flag"].startswith("is replaced by last")


def test_a_successor_takes_over_in_each_shop():
    keys = pd.MultiIndex.from_product([["N", "S"], ["a", "b"]], names=["Store", "SKU"])
    sales = history(w=[5] * 20, x=[6] * 20, y=[9] * 20, z=[7] * 20).set_axis(keys).reset_index()
    items = pd.DataFrame({"SKU": ["a", "b", "new"], "Replaces": ["", "", "a"]})
    rows = plan(sales, items=items, replaces="Replaces", **AHEAD)
    assert rows.loc[["N/new", "S/new"], "mean"].tolist() == [5, 9]
    assert rows.loc[["N/a", "S/a"], "maximum"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("replaces", "message"),
    [({"a": "b", "b": "a"}, "in a circle"), ({"b": "a", "c": "a"}, "count twice")],
)
def test_successions_that_cannot_be(replaces, message):
    with pytest.raises(InputError, match=message):
        plan(THREE, items=succession(**replaces), replaces="Replaces", **AHEAD)


def test_a_forerunner_that_is_not_in_the_history_is_named():
    rows = plan(THREE, items=succession(b="gone"), replaces="Replaces", **AHEAD)
    assert any("nothing is inherited: 'gone'" in note for note in rows.attrs["notes"])
