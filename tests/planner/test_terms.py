"""Terms as planners write them."""

from collections import deque

import numpy as np
import pandas as pd
import pytest
from catalogues import TERMS, history, plan, with_columns

from lostsales import InputError, System, evaluate

SALES = [4, 6, 5, 7, 3, 5, 6, 4, 5, 7, 3, 5]
WEEKS_A_YEAR = 365.25 / 7


def term(name, given, freq="7D", **columns):
    sales = with_columns(history(freq, a=SALES), **{k: [v] for k, v in columns.items()})
    options = {"lead_time": 1, "penalty": 9, "forecast": True, name: given}
    return plan(sales, **options).loc["a", name]


@pytest.mark.parametrize(
    ("given", "freq", "columns", "periods"),
    [
        ("10d", "7D", {}, 10 / 7),
        ("2w", "D", {}, 14),
        ("3 months", "MS", {}, 3),
        ("1 year", "QS", {}, 4),
        ("2w+3d", "7D", {}, 17 / 7),
        ("2 periods", "7D", {}, 2),
        ("lead", "7D", {"Lead time (days)": 14}, 2),
        (None, "7D", {"lead_time_days": 21}, 3),
        ("LT", "7D", {"LT [d]": 7}, 1),
        ("Lieferzeit", "7D", {"Lieferzeit in Tagen": 7}, 1),
        ("lead", "7D", {"Lead time (days)": "2 weeks"}, 2),
        ("lead", "7D", {"Lead time": "1,5 Wochen"}, 1.5),
        ("Lead time (days)/7", "7D", {"Lead time (days)": 14}, 2),
        ("4*lead", "7D", {"Lead time (months)": 2}, 8),
        ("2*lead", "7D", {"Lead time (days)": 14}, 4),
        ("lead+transit+1", "7D", {"Lead days": 14, "Transit weeks": 1}, 4),
        ("lead/5", "7D", {"Lead (working days)": 10}, 2),
    ],
)
def test_durations(given, freq, columns, periods):
    assert term("lead_time", given, freq, **columns) == pytest.approx(periods)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("penalty", "price-cost", 8),
        ("penalty", "(Price - COST) * 2 + 1", 17),
        ("penalty", "-cost+price", 8),
        ("penalty", "price-cost/4-1", 16),
        ("penalty", "Fee (€/unit)+W+1", 8),
        ("penalty", "'Fee (€/unit)'*2", 6),
        ("penalty", "1e1*fee", 30),
        ("holding", "0.25*cost/year", 3 / WEEKS_A_YEAR),
        ("holding", "25%*cost/year", 3 / WEEKS_A_YEAR),
        ("holding", "2/month", 24 / WEEKS_A_YEAR),
        ("holding", "Storage per year", 26 / WEEKS_A_YEAR),
        ("holding", "Storage per year/52", 0.5),
        ("holding", "0.1*Price per m", 0.7),
        ("holding", "cost/d", 6),
        ("review_period", "14d", 2),
    ],
)
def test_arithmetic(name, given, value):
    columns = {"price": 20, "cost": 12, "Fee (€/unit)": 3, "W+1": 5, "Storage per year": 26}
    items = pd.DataFrame([{"item": "a", "year": 2020, "d": 2, "Price per m": 7, **columns}])
    options = {"lead_time": 1, "penalty": 9, "forecast": True, "items": items, name: given}
    assert plan(history(a=SALES), **options).loc["a", name] == pytest.approx(value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": "__import__('os').getcwd()"}, "neither a number nor a column"),
        ({"penalty": "price**2"}, "needs a number or a column at '\\*2'"),
        ({"penalty": "(price-cost"}, "closing bracket"),
        ({"penalty": "prise-cost"}, "did you mean 'price'"),
        ({"penalty": "(" * 500}, "at most 200"),
        ({"penalty": "1/0"}, "finite"),
        ({"penalty": "3d"}, "only durations and holding"),
        ({"holding": "1 year"}, "it is a duration"),
        ({"lead_time": "3 moons"}, "neither a number nor a column"),
        ({"review_period": "10d"}, "whole number"),
        ({"pack": 0}, "1 or more"),
        ({"pack": 0.0001}, "0.001 or more"),
        ({"order_cost": -1}, "0 or more"),
        ({"on_hand": 1, "on_order": 1, "arriving": 1}, "keep one"),
        ({"arriving": 1}, "--on-hand"),
        ({"forecast": True, "fit": "empirical"}, "leave one out"),
        ({"forecast": "maybe"}, "true"),
    ],
)
def test_bad_terms(options, message):
    with pytest.raises(InputError, match=message):
        plan(TERMS / "price-less-cost.csv", **{"lead_time": 1, "penalty": 9} | options)


def test_numbered_periods_have_no_length_until_it_is_given():
    sales = pd.DataFrame([["a", *SALES]], columns=["item", *map(str, range(1, 13))])
    with pytest.raises(InputError, match="--period day, week or month"):
        plan(sales, lead_time="14d", penalty=9)
    assert plan(sales, lead_time="14d", penalty=9, period="week").loc["a", "lead_time"] == 2


def test_a_week_has_only_the_days_that_a_shop_is_open():
    week = [200, 220, 180, 250, 300, 400, 0]
    rows = plan(history("D", a=week * 6, b=week * 6), lead_time="1w", penalty=9, forecast=True)
    assert rows.loc["a", "lead_time"] == 6
    assert rows.loc["a", "forecast_demand"] == pytest.approx(sum(week) + 200, rel=0.03)


def test_a_fault_in_a_cell_is_that_items_alone():
    sales = history(**dict.fromkeys("abcde", SALES))
    items = pd.DataFrame(
        {"item": list("abcde"), "p": [9, 1, None, 9, 9], "c": 2, "box": [6, 6, 6, "big", None]}
    )
    rows = plan(sales, items=items, lead_time=1, penalty="p-c", pack="box")
    assert [bool(reason) for reason in rows["reason"]] == [False, True, True, True, False]
    assert "'big'" in rows.loc["d", "reason"] and rows.loc[["a", "e"], "pack"].tolist() == [6, 1]


@pytest.mark.parametrize("forecast", [False, True])
def test_the_planners_examples(forecast):
    def of(name, **options):
        return plan(TERMS / f"{name}.csv", forecast=forecast, **options)

    costs = {"lead_time": 2, "penalty": 9}
    assert of("case-pack", pack="case pack", **costs).loc["Bolt", "order"] == 12
    assert of("lead-time-unit-text", penalty=9)["lead_time"].tolist() == [2, 1.5]
    assert of("lead-time-days", lead_time="Lead time", fill_rate="95%")["fill_rate"].item() >= 0.95
    row = of("on-hand-negative", **costs).loc["Bolt"]
    assert row["on_hand"] == 0 and row["flag"].startswith("stock on hand is -3, counted as none. ")
    for holding, warns in ((None, True), ("0.25*cost/year", False)):
        notes = of("margin-default-holding", lead_time=2, penalty="margin", holding=holding).attrs
        assert any("in money" in note for note in notes["notes"]) == warns


def test_a_column_named_pack_leaves_a_steady_plan_as_it_was():
    sales = with_columns(history(a=SALES), pack=[12], on_hand=[15])
    steady, ahead = (plan(sales, lead_time=2, penalty=9, forecast=f) for f in (False, True))
    assert steady.loc["a", "order"] == 4 and "--pack" in " ".join(steady.attrs["notes"])
    assert ahead.loc["a", "order"] % 12 == 0 and ahead.loc["a", "pack"] == 12


@pytest.mark.parametrize(
    "rules",
    [{"pack": 6}, {"order_cost": 20}, {"review_period": 3}, {"minimum_order": 14, "pack": 4}],
)
def test_steady_levels_under_rules(rules):
    sales = history(**{f"at {stock}": SALES for stock in range(30)})
    stocked = with_columns(sales, on_hand=range(30))
    rows = plan(stocked, in_stock=sales >= 0, lead_time=2, penalty=19, **rules)
    row, system = rows.iloc[0], System("poisson:mean=5", 2, 19, **rules)
    spec = f"min_max:reorder_point={row.reorder_point},level={row.maximum}"
    assert row.expected_cost == pytest.approx(evaluate(system, spec).cost, rel=1e-4)
    assert row.expected_cost <= 1.005 * evaluate(system, "min_max").cost
    assert system.rules.allows(rows["order"]).all()
    assert ((rows["order"] > 0) == (rows["on_hand"] <= row.reorder_point)).all()

    row = plan(sales[:1], lead_time=2, fill_rate=0.97, **rules).iloc[0]
    lower = f"min_max:reorder_point={row.reorder_point - 1},level={row.maximum - 1}"
    assert evaluate(system, lower).fill_rate < 0.97 <= row.fill_rate


@pytest.mark.parametrize(("lead_time", "mean"), [(0.25, 5), (1.5, 5), (6.75, 30)])
def test_a_lead_time_that_ends_within_a_period(lead_time, mean):
    row = plan(history(a=[mean] * 4), lead_time=lead_time, penalty=9).loc["a"]
    rng, (whole, fraction) = np.random.default_rng(0), divmod(lead_time, 1)

    def cost(level):
        stock, coming, total = np.full(4000, level), deque([0] * int(whole)), 0
        for period in range(300):
            coming.append(level - stock - sum(coming))
            lost = 0
            for share, arrival in ((fraction, 0), (1 - fraction, coming.popleft())):
                stock = stock + arrival - rng.poisson(share * mean, len(stock))
                lost, stock = lost + np.maximum(-stock, 0), np.maximum(stock, 0)
            total += (period >= 100) * (stock + 9 * lost).mean() / 200
        return total

    assert row["expected_cost"] == pytest.approx(cost(row["level"]), rel=0.01)
    assert cost(row["level"]) < 1.005 * min(cost(row["level"] + step) for step in (-2, 2))


@pytest.mark.parametrize("forecast", [False, True])
def test_an_item_that_sells_a_million_in_packs(forecast):
    sales = with_columns(history(a=1e6 * np.array(SALES) / 5), on_hand=[2e6])
    row = plan(sales, lead_time="10d", penalty=9, pack=5000, forecast=forecast).loc["a"]
    assert row["method"] == ("forecast" if forecast else "coarse simulation")
    assert row["order"] % 5000 == 0 and 2.5e6 < row["maximum"] < 3.3e6


def test_steady_items_at_the_edges_of_the_rules():
    sales = history(never=[0] * 12, slow=[0] * 11 + [1], usual=SALES)
    rows = plan(sales, lead_time=1.5, fill_rate=0.9, pack=100)
    assert rows.loc["never", "maximum"] == 0 and (rows["fill_rate"] >= 0.9).all()
    assert "--forecast" in plan(sales[2:], lead_time=2, fill_rate=0.9, pack=1e9)["reason"].item()


@pytest.mark.parametrize(
    ("periods", "due"),
    [
        ([f"W{week}" for week in range(11, 23)], ["W+1", "W+2"]),
        ([f"W{week}" for week in range(11, 23)], ["due_1", "due_2"]),
        ([f"2024-{month:02}" for month in range(1, 13)], ["2025-01", "2025-02"]),
    ],
)
def test_open_orders_whose_columns_look_like_periods_are_no_sales(periods, due):
    sales = pd.DataFrame([["a", 1, *SALES, 40, 0]], columns=["item", "on_hand", *periods, *due])
    row = plan(sales, lead_time=2, penalty=9, forecast=True, arriving=due).loc["a"]
    assert row[["periods", "mean", "on_order"]].tolist() == [12, 5, 40]
