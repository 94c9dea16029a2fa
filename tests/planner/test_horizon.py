"""The projection, service against stock, and forecasts by month."""

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan, with_columns
from test_warehouse import chain, sales_of, stock_of

from lostsales import InputError

RATES = np.array([0.4, 3, 12, 60])
DEMAND = np.random.default_rng(1).poisson(RATES[:, None], (4, 60))
SALES = with_columns(
    history(**dict(zip("abcd", DEMAND, strict=True))),
    Stock=[1, 0, 500, 100],
    Cost=[50, 4, 2, 1],
    Supplier=["Acme", "Acme", "Best", "Best"],
)
COSTS = {"lead_time": 2, "penalty": 9, "on_hand": "Stock", "unit_cost": "Cost", "horizon": "13w"}
COSTS |= {"supplier": "Supplier", "forecast": True}


def assert_adds_up(rows):
    for item, ahead in pd.DataFrame(rows.attrs["ahead"]).groupby("item"):
        change = ahead["arriving"] + ahead["lost"] - ahead["demand"] - ahead.get("wasted", 0)
        closing = rows.loc[item, "on_hand"] + change.cumsum()
        assert ahead["stock"].tolist() == pytest.approx(closing.tolist(), abs=1e-4)
        assert ahead["order"].iloc[0] == rows.loc[item, "order"] and len(ahead) == 13
        assert (ahead.filter(["stock", "lost", "arriving", "order"]) >= 0).all(axis=None)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"forecast": False, "lead_time": 1},
        {"pack": 6, "order_cost": 20, "review_period": 2},
        {"shelf_life": 3, "lead_time_sd": 0.5},
        {"committed": 5, "arriving": [2, 7], "budget": 60, "supplier_minimum": 30},
    ],
)
def test_the_first_period_is_today_and_the_stock_adds_up(options):
    rows = plan(SALES, **COSTS | options)
    assert_adds_up(rows)
    assert rows["order"].equals(plan(SALES, **COSTS | options | {"horizon": None})["order"])
    spend = pd.DataFrame(rows.attrs["ahead"]).groupby("period")["order_value"].sum()
    assert spend.max() <= options.get("budget", np.inf)
    assert sum(rows.attrs["spend"]["total"]) == pytest.approx(spend.sum())


def test_a_chain_adds_up_too():
    rows = chain(stock_of("AB", North=4, South=90, Depot=30), sales_of(items="AB"), horizon=13)
    assert_adds_up(rows)
    ahead = pd.DataFrame(rows.attrs["ahead"]).set_index(["item", "period"])
    sent = ahead.loc["A/North", "order"] + ahead.loc["A/South", "order"]
    assert ahead.loc["A/Depot", "demand"].tolist() == pytest.approx(sent.tolist())


def test_the_projected_spend_is_what_the_weekly_plans_then_spend():
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.uniform(2, 30, (60, 1)), (60, 65))
    stock, pipeline, spent = demand[:, 0] * 2, [demand[:, 1], demand[:, 2]], 0
    for week in range(52, 65):
        sales = history(**{f"i{k}": past for k, past in enumerate(demand[:, :week])})
        sales = with_columns(sales, Stock=stock, First=pipeline[0], Second=pipeline[1], Cost=3)
        options = {"supplier": None, "arriving": ["First", "Second"], "zeros": "keep"}
        rows = plan(sales, **COSTS | options | ({} if week == 52 else {"horizon": None}))
        if week == 52:
            projected = sum(rows.attrs["ahead"]["order_value"])
        spent += rows["order_value"].sum()
        stock = (stock + pipeline.pop(0) - demand[:, week]).clip(0)
        pipeline.append(rows["order"].to_numpy(int))
    assert projected == pytest.approx(spent, rel=0.05)


def test_excess_value_and_service():
    rows = plan(SALES, **COSTS)
    assert rows["stock_value"].tolist() == [50, 0, 1000, 100]
    sells = pd.DataFrame(rows.attrs["ahead"]).query("item == 'c'")["demand"].sum()
    assert rows["excess"].tolist() == pytest.approx([0, 0, 500 - sells, 0], abs=1)
    service = pd.DataFrame(rows.attrs["service"])
    aims = service.dropna(subset="target")
    assert service["is_today"].sum() == 1 and aims["stock_value"].is_monotonic_increasing
    assert (aims["fill_rate"] - aims["target"]).between(-0.015, 0.06).all()


def test_a_maximum_can_hold_all_that_a_low_fill_rate_sells():
    rows = plan(history(a=[120] * 30), forecast=True, lead_time=4, fill_rate=0.8)
    assert rows["maximum"].item() == pytest.approx(0.8 * 5 * 120, abs=5)


def test_a_forecast_by_month_is_spread_over_the_weeks():
    monthly = pd.DataFrame({"item": ["a"], "2024-05": 310, "2024-06": 600, "2024-07": 620})
    options = {"lead_time": 1, "penalty": 9, "on_hand": 0, "horizon": 3}
    rows = plan(history(a=[10] * 20), forecast_file=monthly, **options)
    assert rows.attrs["ahead"]["demand"] == pytest.approx([70, 5 * 10 + 2 * 20, 140])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"horizon": 0}, "horizon"), ({"horizon": "99y"}, "horizon"), ({"on_hand": None}, "on.hand")],
)
def test_a_horizon_that_cannot_be_projected(options, message):
    with pytest.raises(InputError, match=message):
        plan(SALES, lead_time=1, penalty=9, **{"on_hand": 1, "horizon": 4} | options)
