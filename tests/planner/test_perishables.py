"""Plans for goods that expire, and for lead times that vary."""

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan
from plan_as_policy import KINDS, gaps

import lostsales
from lostsales import InputError, System, evaluate, solve
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.window.scenarios import SCENARIOS, lead_time_at
from lostsales.planner.simulate.shelves import Shelves

RNG = np.random.default_rng(0)
SALES = history(**{name: RNG.poisson(10, 52) for name in "ABCD"})  # today is Monday 2024-12-30
AHEAD = {"forecast": True, "lead_time": 2, "penalty": 9}


def lots(*rows):
    rows += tuple((name, 0, "") for name in "ABCD")
    return {"items": pd.DataFrame(rows, columns=["item", "Qty", "Best before"]), "on_hand": "Qty"}


def with_lots(*rows, **options):
    return plan(SALES, **AHEAD | lots(*rows) | {"expiry": "Best before"} | options)


def receipts(*rows):
    """Each row has an item, a supplier and the days that it took."""
    frame = pd.DataFrame(rows, columns=["item", "Vendor", "days"])
    frame["Order date"] = pd.Timestamp("2024-01-15") + pd.to_timedelta(3 * frame.index, "D")
    frame["Received"] = frame["Order date"] + pd.to_timedelta(frame.pop("days"), "D")
    return frame


@pytest.mark.parametrize("kind", KINDS)
def test_orders_cost_little_more_than_the_optimum(kind):
    found = gaps(kind, 20, seed=5, most_states=200)
    assert min(found) > -1e-3 and np.mean(found) < 2


@pytest.mark.parametrize("forecast", [True, False])
def test_a_life_of_one_period_is_the_newsvendor(forecast):
    flat = history(A=[6, 14, 10, 7, 13, 10, 8, 12] * 8)
    row = plan(flat, **AHEAD | {"forecast": forecast}, on_hand=40, shelf_life="7d", waste=3).loc[
        "A"
    ]
    assert row["order"] == 12 == lostsales.distribution("poisson:mean=10").fractile(9, 3)
    assert row["expected_waste"] == pytest.approx(2.53, abs=0.2)
    assert row["at_risk"] == pytest.approx(30, abs=0.5) and "expire before it sells" in row["flag"]
    assert row["stock_lasts"] == 1


def test_a_long_life_and_far_dates_change_no_order():
    usual = plan(SALES, **AHEAD, **lots(("A", 15, "")))
    lasting = with_lots(("A", 15, "9999-12-31"), shelf_life="3 years", waste=5)
    columns = ["order", "reorder_point", "maximum", "runs_out", "flag"]
    assert lasting[columns].equals(usual[columns])


def test_expired_lots_are_no_stock_and_the_last_day_counts():
    found = with_lots(("A", 15, "2025-12-01"), ("A", 40, "2024-12-29"), ("B", 1, "2024-12-30"))
    assert found.loc["A", "order"] == plan(SALES, **AHEAD, on_hand=15).loc["A", "order"]
    assert found["on_hand"].tolist() == [15, 1, 0, 0] and found.loc["A", "expired"] == 40
    assert "expired stock is not counted: 40 (until 2024-12-29)" in found.loc["A", "flag"]


def test_a_lot_that_will_expire_is_flagged_and_is_replaced():
    found = with_lots(("A", 100, "2025-01-12"), ("B", 100, "2026-01-12"), ("C", 5, "2025-01-12"))
    at_risk = 100 - 2 * found.loc["A", "forecast_demand"] / 3
    assert found["at_risk"].tolist()[:3] == pytest.approx([at_risk, 0, 0], abs=0.5)
    assert f"{at_risk:.0f} (until 2025-01-12) at risk" in found.loc["A", "flag"]
    assert found.loc["A", "order"] > 10 and found.loc["B", "order"] == 0
    assert found.loc["A", "runs_out"] == "2025-01-13" and "at risk" not in found.loc["C", "flag"]


def test_promised_units_and_buyers_of_the_freshest_change_what_is_at_risk():
    rows = (("A", 30, "2025-01-12"), ("A", 30, "2026-01-12"))
    usual, promised, picky = (
        with_lots(*rows, **options).loc["A", "at_risk"]
        for options in ({}, {"committed": 4}, {"freshest": "100%"})
    )
    assert promised == pytest.approx(usual - 4, abs=0.02) and picky == 30


@pytest.mark.parametrize(
    "day", ["31.01.2025", "01/31/2025", "31 Jan 2025", "45688", "2025-01", "01/2025"]
)
def test_expiry_dates_are_read_as_they_are_written(day):
    assert "(until 2025-01-31) at risk" in with_lots(("A", 200, day)).loc["A", "flag"]


def test_a_daily_history_counts_open_days_until_an_expiry():
    days = history("D", A=[10.0, 10, 10, 10, 10, 10, np.nan] * 8)  # closed on Sundays
    stock = pd.DataFrame(
        {"item": ["A"], "Qty": [100], "Expiry": ["2024-03-04"]}
    )  # the second Monday
    found = plan(days, **AHEAD, items=stock, on_hand="Qty", expiry="Expiry", blank="skip")
    assert found.loc["A", "at_risk"] == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("forecast", [True, False])
def test_shorter_lives_lower_levels_and_wider_lead_times_raise_them(forecast):
    def level(**options):
        return plan(SALES, **AHEAD | {"forecast": forecast, "on_hand": 0} | options)[
            "maximum"
        ].sum()

    assert level(shelf_life=2, waste=20, freshest=0.4) < level() < level(lead_time_sd="1w")


def test_a_steady_level_is_the_solvers():
    row = plan(SALES, lead_time=1, penalty=9, shelf_life=2, waste=5, fit="poisson").loc["A"]
    system = System(row["demand"], 1, 9, shelf_life=2, waste=5)
    exact = evaluate(system, f"base_stock:level={row['level']}")
    assert exact.cost < 1.005 * solve(system).best_cost
    assert row["expected_cost"] == pytest.approx(exact.cost, abs=2 * row["half_width"] + 1e-4)
    assert row["waste_share"] == pytest.approx(exact.waste_share, abs=0.002)


def test_a_steady_level_says_when_it_rounds():
    flag = plan(SALES, lead_time="10d", penalty=9, shelf_life="17d", waste=5).loc["A", "flag"]
    assert "for a lead time of 1 and a shelf life of 2 periods" in flag


@pytest.mark.parametrize("forecast", [True, False])
def test_a_fill_rate_is_met_or_else_is_out_of_reach(forecast):
    options = {"forecast": forecast, "lead_time": 1, "fill_rate": 0.95, "on_hand": 10}
    assert (plan(SALES, **options, shelf_life=2, lead_time_sd="2d")["fill_rate"] >= 0.95).all()
    brief = plan(SALES, **options, shelf_life=1, review_period=2).loc["A"]
    assert brief["fill_rate"] < 0.51 and brief["order"] < 25 and "in between" in brief["flag"]


@pytest.mark.parametrize("forecast", [True, False])
def test_a_backtest_counts_waste(forecast):
    found = plan(SALES, **AHEAD | {"forecast": forecast}, shelf_life=1, waste=3, backtest=20)
    lost = (1 - found["backtest_fill_rate"]) * found["backtest_demand"]
    assert (found["backtest_wasted"] > 0).all()
    assert np.allclose(20 * found["backtest_cost"], 9 * lost + 3 * found["backtest_wasted"])


@pytest.mark.parametrize("keywords", [{"shelf_life": 3}, {"shelf_life": 2, "freshest": 1}, {}])
def test_replayed_shelves_cost_what_the_model_does(keywords):
    spread, count, rng = 0 if keywords else 0.8, 400, np.random.default_rng(1)
    terms = Terms.of(count, lead_time=2, penalty=9, waste=5, lead_time_sd=spread, **keywords)
    shelves, levels = Shelves(terms, np.zeros(count)), np.full(count, 12.0)
    costs = [
        shelves.play(shelves.up_to(levels, levels - 1), 1.0 * rng.poisson(3, count)).cost
        for _ in range(300)
    ]
    times = np.bincount([int(lead_time_at(2, spread, rank)) for rank in range(SCENARIOS)])
    system = System("poisson:mean=3", times / SCENARIOS, 9, waste=5, **keywords)
    assert np.mean(costs[20:]) == pytest.approx(evaluate(system, "base_stock:level=12").cost, 0.015)


@pytest.mark.parametrize(("mean", "sd"), [(2, 0.2), (2, 0.5), (1.5, 0.67), (0.5, 0.4), (30, 8)])
def test_lead_times_have_the_mean_and_the_spread_that_were_given(mean, sd):
    times = [lead_time_at(mean, sd, rank) for rank in range(SCENARIOS)]
    assert (np.mean(times), np.std(times)) == pytest.approx((mean, sd), rel=0.06)


def test_receipts_give_lead_times_and_an_item_with_few_borrows_from_its_supplier():
    file = receipts(
        *[("A", "North", days) for days in [21, 35] * 5],
        ("B", "North", 7),
        *[("X", "South", 7)] * 3,
    )
    items = pd.DataFrame({"item": list("ABCD"), "Vendor": ["North", "north", "North", "South"]})
    options = {"forecast": True, "penalty": 9, "on_hand": 0, "items": items, "supplier": "Vendor"}
    found, north = plan(SALES, **options, receipts=file), (280 + 7) / 11
    assert (7 * found["lead_time"]).tolist() == pytest.approx(
        [28, (7 + 7 * north) / 8, north, 7], 1e-5
    )
    assert 7 * found.loc["A", "lead_time_sd"] == pytest.approx(np.std([21, 35] * 5, ddof=1), 1e-5)
    assert (
        found.loc["A", "lead_time_source"]
        == "28 days, give or take 7.4: 10 receipts of 21 to 35 days"
    )
    assert "no receipt, made up with South's 3" in found.loc["D", "lead_time_source"]
    terms = items.assign(mean=found["lead_time"].values, spread=found["lead_time_sd"].values)
    given = plan(SALES, **options | {"items": terms}, lead_time="mean", lead_time_sd="spread")
    assert found["order"].equals(given["order"])


def test_with_no_supplier_the_given_lead_time_stands_in_and_a_far_one_is_flagged():
    file = receipts(*[("A", "", 40)] * 8, ("B", "", -3), ("B", "", 14)).drop(columns="Vendor")
    found = lostsales.plan(SALES, quiet=True, **AHEAD, receipts=file)
    assert (7 * found["lead_time"]).tolist() == pytest.approx([40, 14, 14, 14])
    assert found["flag"].tolist() == [
        "receipts took 40 days, not 14, and are used",
        "its receipt in line 10 took -3 days, and is left out; check its dates",
        "",
        "",
    ]
    assert any("of 'A' is 40 days, give or take 0" in note for note in found.attrs["notes"])
    assert any("1 receipt came before the order" in note for note in found.attrs["notes"])
    assert "lean on other items" in plan(SALES, penalty=9, receipts=file).loc["C", "flag"]


def test_a_suppliers_name_does_not_decide_whether_an_item_is_flagged():
    file = receipts(*[("A", "all seasons", 14)] * 8)
    items = pd.DataFrame({"item": list("ABCD"), "Vendor": "all seasons"})
    found = plan(SALES, penalty=9, items=items, supplier="Vendor", receipts=file)
    assert "made up with all seasons's 8" in found.loc["B", "lead_time_source"]
    assert found.loc["B", "flag"] == ""


def test_a_promised_date_is_not_taken_for_a_receipt():
    file = receipts(*[("A", "North", 21)] * 8)
    file.insert(3, "Promised", file["Order date"] + pd.Timedelta(days=7))
    assert plan(SALES, **AHEAD, receipts=file).loc["A", "lead_time"] == 3
    with pytest.raises(InputError, match="--ordered-on 'Order date' --received-on Promised"):
        plan(SALES, **AHEAD, receipts=file.drop(columns="Received"))
    unnamed = file.rename(columns={"Promised": "P", "Received": "Q"})
    with pytest.raises(InputError, match="it is not plain on which days"):
        plan(SALES, **AHEAD, receipts=unnamed)
    assert plan(SALES, **AHEAD, receipts=unnamed, received_on="P").loc["A", "lead_time"] == 1


def test_a_budget_and_bounds_on_stock_work_with_perishables():
    options = AHEAD | {
        "on_hand": 5,
        "shelf_life": 3,
        "waste": 4,
        "unit_cost": 4,
        "lead_time_sd": 0.3,
    }
    free, cut = plan(SALES, **options), plan(SALES, **options, budget=100)
    assert cut["order_value"].sum() == 100 < free["order_value"].sum()
    assert (plan(SALES, **options, minimum_stock=12)["order"] > free["order"]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"waste": 3}, "waste needs --shelf-life or --expiry"),
        ({"shelf_life": 0}, "give a number above 0"),
        ({"shelf_life": 3, "freshest": 40}, "such as 0.4 or 40%"),
        ({"expiry": "Best before"}, "needs --on-hand"),
        (lots(("A", 5, "soon")) | {"expiry": "Best before"}, "'soon' is no"),
        (lots(("A", 5, "01/02/2025")) | {"expiry": "Best before"}, "--date-order"),
        (lots() | {"expiry": "Best before", "on_hand": 3}, "in no file with the stock"),
        (
            {"receipts": receipts(("A", "", 3)).drop(columns="Received")},
            "a later one of receipt dates",
        ),
    ],
)
def test_bad_options_get_one_error(options, words):
    with pytest.raises(InputError, match=words):
        plan(SALES, **AHEAD, **options)


def test_terms_that_leave_no_best_order_are_a_reason():
    assert "give --waste" in plan(SALES, **AHEAD, shelf_life="5d").loc["A", "reason"]
    assert "both have their units" in plan(SALES, **AHEAD, lead_time_sd=5).loc["A", "reason"]


@pytest.mark.parametrize(("mean", "sd"), [(2, 0.7), (2.2, 0.76), (1.4, 0.25)])
def test_the_promised_fill_rate_is_kept_when_lead_times_vary(mean, sd):
    rng = np.random.default_rng(2)
    sales = history(**{f"item {k}": rng.poisson(12, 70) for k in range(60)})
    found = plan(sales, forecast=True, fill_rate=0.95, lead_time=mean, lead_time_sd=sd, backtest=20)
    assert found["backtest_fill_rate"].mean() == pytest.approx(0.95, abs=0.02)
