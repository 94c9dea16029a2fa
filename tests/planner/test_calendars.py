"""Suppliers that close, or take orders only on some weekdays. The coming week is 2024-05-20."""

import pandas as pd
import pytest
from catalogues import history, plan, with_columns

from lostsales import InputError

SALES = with_columns(history(a=[10] * 20, b=[10] * 20), Supplier=["Acme", "Best"])
COSTS = {"lead_time": 1, "penalty": 9, "on_hand": 12, "supplier": "Supplier", "forecast": True}


def closed(first, last, supplier="Acme"):
    return pd.DataFrame({"Supplier": [supplier], "From": first, "To": last})


@pytest.mark.parametrize("terms", [{}, {"lead_time_sd": 0.5}, {"shelf_life": 6}, {"pack": 4}])
def test_an_order_before_a_closure_is_that_of_a_longer_review_period(terms):
    rows = plan(SALES, closed=closed("2024-05-27", "2024-06-09"), **COSTS, **terms)
    usual, longer = (plan(SALES, review_period=k, **COSTS, **terms)["order"] for k in (1, 3))
    assert rows["order"].tolist() == [longer["a"], usual["b"]] and longer["a"] > usual["a"]
    assert rows["next_order"].tolist() == ["2024-06-10", "2024-05-27"]
    assert "larger than usual" in rows.loc["a", "flag"] and "2024-06-10" in rows.loc["a", "flag"]


def test_a_closed_supplier_gets_no_order_now_or_ahead():
    rows = plan(SALES, closed=closed("2024-05-18", "2024-06-02"), horizon=4, **COSTS)
    assert rows.loc["a", "order"] == 0 and "again on 2024-06-03" in rows.loc["a", "flag"]
    ahead = pd.DataFrame(rows.attrs["ahead"]).query("item == 'a'")
    assert (ahead["order"] > 0).tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("days", "covers", "following"),
    [("Mon,Thu", 3, "2024-05-23"), ("monday", 7, "2024-05-27"), ("Mon-Fri", 1, "2024-05-21")],
)
def test_an_order_lasts_until_the_next_order_day(days, covers, following):
    daily = with_columns(history("D", a=[10] * 140), Supplier="Acme")
    rows = plan(daily, order_days=days, **COSTS)
    assert rows["order"].item() == plan(daily, review_period=covers, **COSTS)["order"].item()
    assert rows["next_order"].item() == following
    other_day = plan(daily, order_days="Tue", **COSTS)
    assert other_day["order"].item() == 0 and "2024-05-21" in other_day["order_note"].item()


def test_a_backtest_keeps_to_the_calendar():
    options = COSTS | {"backtest": 8, "penalty": 99}
    rows = plan(SALES, closed=closed("2024-04-08", "2024-04-28"), **options)
    assert rows.loc["a", "backtest_cost"] > rows.loc["b", "backtest_cost"] + 3
    assert rows.loc["a", "backtest_fill_rate"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closed": closed("2024-06-09", "2024-05-27")}, "ends on 2024-05-27, before it starts"),
        ({"closed": closed("2024-05-27", "2099-01-01")}, "'Acme' is closed for years"),
        ({"order_days": "Mon,Thrusday"}, "'Thrusday' is no weekday"),
        ({"order_days": "Mon", "forecast": False}, "order_days is given and forecast is false"),
    ],
)
def test_bad_calendars_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plan(SALES, **COSTS | options)


def test_an_unknown_supplier_is_named():
    rows = plan(SALES, closed=closed("2024-05-27", "2024-06-09", "Acmee"), **COSTS)
    assert rows["order"].nunique() == 1
    assert any("'Acmee'" in note and "'Acme'?" in note for note in rows.attrs["notes"])
