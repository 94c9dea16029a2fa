"""Items of each kind that a buyer meets, alone and in a steady catalogue, against their truth."""

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan

from lostsales import InputError

COSTS = {"lead_time": 2, "penalty": 9, "forecast": True}
in_any_company = pytest.mark.parametrize("others", [0, 30])


def planned(sales, others, freq="7D", **options):
    """The row of an item among steady ones, none of which may be flagged."""
    rng = np.random.default_rng(len(sales))
    steady = {f"other {k}": rng.poisson(rng.uniform(2, 20), len(sales)) for k in range(others)}
    rows = plan(history(freq, x=sales, **steady), **COSTS | options)
    assert set(rows["flag"].iloc[1:]) <= {""}
    return rows.loc["x"]


def drawn(truth, seed=0):
    """Sales for all but the last three periods, and the demand in those."""
    return np.random.default_rng(seed).poisson(truth[:-3]), truth[-3:].sum()


@in_any_company
@pytest.mark.parametrize(
    ("mean", "bulk"),
    [
        (10, {-1: 300}),
        (4, {-5: 120}),
        (150, {-2: 2000, -9: 1500}),
        (12, {-3: 200, -8: 900, -12: 250, -40: 400}),
        (20, {-50: 700}),
        (20, {-2: 500, -3: 600}),
    ],
)
def test_bulk_sales_are_set_aside_and_named(others, mean, bulk):
    sales, demand = drawn(np.full(107, mean), mean)
    sales[list(bulk)] = list(bulk.values())
    row = planned(sales, others, penalty=None, fill_rate=0.95)
    assert row["forecast_demand"] == pytest.approx(demand, rel=0.25)
    assert row["maximum"] < 2 * demand and row["mean"] == pytest.approx(sales.mean())
    for ago, size in bulk.items():
        week = pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=104 + ago)
        assert f"{size:,} in the week of {week:%Y-%m-%d}" in row["flag"]


def test_an_option_keeps_a_bulk_sale():
    sales = np.append(drawn(np.full(103, 10))[0], [500, 10, 10, 10])
    row = planned(sales, 5, bulk="keep")
    assert row["forecast_demand"] > 40 and "set aside" not in row["flag"]


def test_large_sales_that_are_demand_are_no_bulk():
    rng = np.random.default_rng(0)
    base = rng.poisson(10, (40, 156))
    yearly, regular, event = base[0].copy(), base[1].copy(), base[2:].copy()
    yearly[[20, 72, 124]], regular[::5] = 200, 150
    event[:, 140] *= 8
    spares = (rng.random((200, 156)) < 0.15) * np.ceil(rng.lognormal(1, 1.3, (200, 156)))
    for sales in ([yearly, regular], event, spares):
        rows = plan(history(**{f"i{k}": row for k, row in enumerate(sales)}), **COSTS)
        assert not rows["flag"].str.contains("set aside").any()


@in_any_company
@pytest.mark.parametrize(
    ("before", "after", "ago", "periods", "freq"),
    [
        (12, 70, 7, 104, "7D"),
        (80, 20, 6, 104, "7D"),
        (100, 200, 8, 60, "7D"),
        (10, 50, 52, 104, "7D"),
        (40, 200, 3, 36, "MS"),
        (4, 20, 30, 400, "D"),
    ],
)
def test_a_step_is_followed(others, before, after, ago, periods, freq):
    sales, demand = drawn(np.repeat([before, after], [periods - ago, ago + 3]), ago)
    row = planned(sales, others, freq)
    assert row["forecast_demand"] == pytest.approx(demand, rel=0.2)
    assert row["forecast_sd"] < 2.5 * demand**0.5
    assert ("follows the new level" in row["flag"]) == (ago < 52) and "bulk" not in row["flag"]


@in_any_company
@pytest.mark.parametrize(
    ("truth", "word"),
    [
        (30 * 1.03 ** np.arange(55), "grows"),
        (300 * 0.97 ** np.arange(55), "falls"),
        (50 * 1.015 ** np.arange(107), "grows"),
        (20 * 1.05 ** np.arange(33), "grows"),
        (10 + 2.0 * np.arange(107), "grows"),
        (30 * 1.03 ** np.arange(-64, 43).clip(0), "grows"),
        (20 * 1.03 ** np.arange(83).clip(0, 55), "changed"),
    ],
)
def test_a_trend_is_followed_while_it_lasts(others, truth, word):
    sales, demand = drawn(truth)
    row = planned(sales, others)
    assert row["forecast_demand"] == pytest.approx(demand, rel=0.12)
    assert word in row["forecast_pattern"]


def test_a_fast_sellers_small_shifts_are_left_to_the_smoother():
    sales = np.random.default_rng(0).poisson(np.repeat([5000, 5400, 4900, 5600], 20))
    row = planned(sales, 0)
    assert not row["forecast_pattern"] and row["forecast_demand"] == pytest.approx(16800, rel=0.05)


def test_a_catalogue_that_grows_has_no_season():
    truth = np.random.default_rng(0).uniform(15, 40, (20, 1)) * 1.03 ** np.arange(55)
    sales = np.random.default_rng(1).poisson(truth[:, :52])
    rows = plan(history(**{f"i{k}": row for k, row in enumerate(sales)}), **COSTS)
    assert rows["forecast_demand"].sum() == pytest.approx(truth[:, 52:].sum(), rel=0.04)


@in_any_company
@pytest.mark.parametrize(
    ("low", "high", "length", "periods"), [(6, 90, 6, 156), (8, 120, 5, 104), (20, 200, 13, 208)]
)
def test_an_items_own_season_keeps_its_edges(others, low, high, length, periods):
    weeks = np.arange(periods + 3) - periods
    for start, allowed in ((1, 0.2), (-length, 0.4)):
        sales, demand = drawn(np.where((weeks - start) % 52 < length, high, low), periods)
        row = planned(sales, others)
        assert row["forecast_demand"] == pytest.approx(demand, rel=allowed)
        assert "season" in row["flag"] and "season" in row["forecast_pattern"]


@in_any_company
def test_one_good_month_a_year(others):
    sales, demand = drawn(np.where(np.arange(39) % 12 == 1, 300, 20))
    assert planned(sales, others, "MS")["forecast_demand"] == pytest.approx(demand, rel=0.15)


@pytest.mark.parametrize(
    ("freq", "periods", "chance", "size", "lead_time"),
    [("D", 730, 1 / 30, 100, 10), ("7D", 104, 0.23, 48, 2), ("MS", 60, 0.3, 1000, 1)],
)
def test_lumps_get_about_two_in_stock_and_their_fill_rate(freq, periods, chance, size, lead_time):
    sales = size * (np.random.default_rng(size).random((200, periods)) < chance)
    rows = plan(
        history(freq, **{f"i{k}": row for k, row in enumerate(sales)}),
        forecast=True,
        lead_time=lead_time,
        fill_rate=0.95,
        backtest=min(periods // 4, 60),
        zeros="keep",
    )
    assert rows["maximum"].between(size, 2.8 * size).all() and set(rows["flag"]) == {""}
    assert set(rows["forecast_pattern"]) == {f"lumps of about {size:,}"}
    met = np.average(rows["backtest_fill_rate"], weights=rows["backtest_demand"])
    assert 0.93 < met < 0.985
    assert rows["backtest_promised_fill_rate"].mean() == pytest.approx(met, abs=0.025)


def promotions(uplifts, planned_weeks=(1,), marks=(0, 1), seed=0):
    """Sixty weeks at 20 with promotions, the last two among them, and three weeks to come."""
    rng, rows = np.random.default_rng(seed), []
    for item, uplift in uplifts.items():
        for week, day in enumerate(pd.date_range("2025-01-06", periods=63, freq="7D")):
            is_on = week - 60 in planned_weeks if week >= 60 else bool(uplift) and week % 10 >= 8
            sold = rng.poisson(20 * (uplift if is_on else 1)) if week < 60 else None
            rows.append((f"{day:%Y-%m-%d}", item, sold, marks[is_on]))
    return pd.DataFrame(rows, columns=["Week", "SKU", "Units", "Deal"])


@pytest.mark.parametrize(
    "marks", [(0, 1), ("", "x"), ("No", "Yes"), ("none", "2 for 1"), (0, 0.25)]
)
def test_promotions_past_and_planned(marks):
    sales = promotions({"a": 4, "b": 2.5, "never": 0}, marks=marks, seed=1)
    rows = plan(sales, lead_time=2, penalty=9, promotion="Deal")
    assert rows["forecast_demand"].tolist() == pytest.approx([120, 90, 103], rel=0.1)
    assert rows["flag_codes"].tolist() == ["", "", "borrowed_uplift"]
    assert "the coming week is 2026-03-02" in rows.attrs["notes"]
    unplanned = plan(sales.dropna(), promotion="Deal", **COSTS)
    assert unplanned["forecast_demand"].tolist() == pytest.approx([60] * 3, rel=0.1)


def test_promotions_in_other_layouts_and_far_ahead():
    sales = promotions({"a": 4, "b": 4})
    wide = sales.pivot(index=["Week", "Deal"], columns="SKU", values="Units").reset_index()
    far = pd.concat([sales, pd.DataFrame([("2027-01-04", "a", None, 1)], columns=sales.columns)])
    daily = sales.assign(Week=pd.to_datetime(sales["Week"]) + pd.to_timedelta(sales.index % 7, "D"))
    daily.loc[0, "Week"], daily.loc[59, "Week"] = "2025-01-06", "2026-03-01"
    expected = plan(sales, promotion="Deal", **COSTS)["forecast_demand"].tolist()
    for source, options in ((wide, {}), (far, {}), (daily, {"period": "week"})):
        found = plan(source, promotion="Deal", **COSTS, **options)["forecast_demand"]
        assert found.tolist() == pytest.approx(expected)


def test_promotions_after_the_end_are_planned_ones():
    rows = plan(promotions({"a": 4}), promotion="Deal", end="2026-02-09", **COSTS)
    assert rows["forecast_demand"].item() == pytest.approx(180, rel=0.1)


def test_the_backtest_knows_of_promotions():
    sales = promotions(dict.fromkeys("abcdef", 4))
    told = plan(sales, promotion="Deal", backtest=20, **COSTS)
    untold = plan(sales.drop(columns="Deal"), backtest=20, **COSTS)
    assert told["backtest_cost"].sum() < 0.4 * untold["backtest_cost"].sum()


def test_a_first_promotion_is_flagged():
    row = plan(promotions({"a": 0}), promotion="Deal", **COSTS).loc["a"]
    assert "none to learn from" in row["flag"] and row["forecast_demand"] < 70


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (promotions({"a": 3}), {"promotion": "Offer"}, "promotion.*'Offer'"),
        (promotions({"a": 3}, marks=("A", "B")), {"promotion": "Deal"}, "every row.*'A', 'B'"),
        (promotions({"a": 3}), {"promotion": "Deal", "forecast": False}, "needs a forecast"),
        (promotions({"a": 3}), {"promotion": "Units", "quantity_column": "Units"}, "two purposes"),
        (
            history(a=[1, 2, 3]).assign(Deal=1),
            {"promotion": "Deal"},
            "a row for each item and date",
        ),
    ],
)
def test_bad_promotions(source, options, message):
    with pytest.raises(InputError, match=message):
        plan(source, **COSTS | options)
