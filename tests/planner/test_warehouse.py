"""One plan for a warehouse and its stores."""

import numpy as np
import pandas as pd
import pytest
from catalogues import plan
from helpers import ROOT, snakemake, study

from lostsales import InputError
from lostsales.planner.report.dataset import plan_of
from lostsales.study import netcdf

RATES = {"North": 20, "South": 5}
CHAIN = {"item_column": "SKU", "location": "Store", "warehouse": "Depot", "transfer_time": 1}
CHAIN |= {"lead_time": 3, "on_hand": "On hand", "cores": 1}


def sales_of(rates=RATES, items="A", weeks=40, seed=0):
    rng, days = np.random.default_rng(seed), pd.date_range("2025-01-06", periods=weeks, freq="7D")
    rows = [
        (item, store, day, rng.poisson(rate))
        for item in items
        for store, rate in rates.items()
        for day in days
    ]
    return pd.DataFrame(rows, columns=["SKU", "Store", "Date", "Quantity"])


def stock_of(items="A", **places):
    rows = [(item, place, units) for item in items for place, units in places.items()]
    return pd.DataFrame(rows, columns=["SKU", "Store", "On hand"])


def chain(stock, sales=None, **options):
    costs = {} if "fill_rate" in options else {"penalty": 19}
    return plan(sales_of() if sales is None else sales, items=stock, **CHAIN | costs | options)


@pytest.mark.parametrize("seed", range(3))
def test_transfers_never_exceed_the_warehouse_and_leave_none_idle_when_short(seed):
    rng, items = np.random.default_rng(seed), [f"I{k}" for k in range(30)]
    stock = stock_of(items, North=0, South=0, Depot=0).assign(
        **{"On hand": rng.integers(0, [30, 10, 60] * 30), "Promised": [0, 0, 3] * 30}
    )
    rows = chain(stock, sales_of(items=items, seed=seed), committed="Promised")
    stores, depot = rows[rows["Store"] != "Depot"], rows[rows["Store"] == "Depot"].set_index("SKU")
    sent, free = stores.groupby("SKU")["order"].sum(), (depot["on_hand"] - 3).clip(lower=0)
    is_cut = stores["order_note"].str.contains("too little").groupby(stores["SKU"]).any()
    assert (sent <= free[sent.index]).all() and 5 < is_cut.sum() < 30
    assert (sent == free[sent.index])[is_cut].all()


def test_short_stock_goes_where_it_will_sell():
    rows = chain(stock_of(North=0, South=9, Depot=10))
    assert rows["order"].tolist()[:2] == [10, 0]
    assert rows["order_kind"].tolist() == ["transfer", "transfer", "purchase"]
    assert "can send 10" in rows.loc["A/Depot", "flag"]


def test_stranded_stock_does_not_stop_the_purchase():
    rows = chain(stock_of(North=10, South=2000, Depot=0))
    assert rows.loc["A/Depot", "order"] >= 20 and rows.loc["A/South", "stranded"] > 1900
    assert "worth moving" in rows.loc["A/South", "flag"]
    assert chain(stock_of(North=10, South=0, Depot=2000)).loc["A/Depot", "order"] == 0


def test_packs_minimums_and_budgets_apply_to_purchases_alone(tmp_path):
    stock, money = stock_of(North=3, South=1, Depot=70), {"unit_cost": 2, "order_files": tmp_path}
    free, packed = chain(stock, **money), chain(stock, pack=50, **money)
    assert packed["order"].tolist() == [*free["order"][:2], 50] != free["order"].tolist()
    poor = chain(stock, budget=10, **money)
    assert poor["order"].tolist() == [*free["order"][:2], 5] and poor["order_value"].sum() == 10
    picked = pd.read_csv(tmp_path / "picking_list_North.csv")
    assert picked[["SKU", "quantity"]].to_numpy().tolist() == [["A", poor["order"].iloc[0]]]
    assert pd.read_csv(tmp_path / "order.csv")["item"].tolist() == ["A/Depot"]


def test_an_open_line_counts_at_its_own_place():
    def orders(place):
        lines = pd.DataFrame({"SKU": ["A"], "Store": place, "Open": 40, "Due": "2025-10-13"})
        rows = chain(stock_of(North=5, South=5, Depot=80), open_orders=lines)
        return rows["on_order"].tolist(), rows["order"].iloc[0]

    (at_north, topped_up), (at_depot, filled) = orders("North"), orders("Depot")
    assert (at_north, at_depot) == ([40, 0, 0], [0, 0, 40]) and topped_up < filled


@pytest.mark.parametrize("target", [0.8, 0.95])
def test_a_backtest_of_the_whole_chain_meets_its_fill_rate(target):
    sales = sales_of({"North": 40, "South": 15, "East": 25}, "ABC", weeks=100)
    stock = stock_of("ABC", North=0, South=0, East=0, Depot=0)
    rows = chain(stock, sales, fill_rate=target, backtest=52, horizon=2)
    assert rows.query("Store != 'Depot'")["backtest_fill_rate"].mean() == pytest.approx(
        target, abs=0.02
    )
    today = pd.DataFrame(rows.attrs["service"]).query("is_today")
    assert today["fill_rate"].item() == pytest.approx(target, abs=0.025)


def test_a_journal_follows_each_place(tmp_path):
    sales, stock = sales_of(weeks=41), stock_of(North=0, South=9, Depot=100)
    first = chain(stock, sales[sales["Date"] < sales["Date"].max()], journal=tmp_path)
    second = chain(stock, sales, journal=tmp_path, on_order=0)
    assert second["last_order"].tolist() == first["order"].tolist()


def test_the_warehouse_keeps_stock_for_its_own_customers():
    rows = chain(stock_of(North=0, South=0, Depot=30), sales_of({**RATES, "Depot": 25}))
    assert rows["order"][:2].sum() < 20


@pytest.mark.parametrize(
    ("stock", "rates", "options", "message"),
    [
        ({}, RATES, {"warehouse": "Hub"}, "no file has that place.*'Hub'"),
        ({}, {**RATES, "north.": 3}, {}, "'North' and 'north.' look like one place"),
        ({"North": None, "Nroth": 2}, RATES, {}, "'Nroth'.*'North'"),
        ({}, RATES, {"location": "Branch"}, "'Branch'"),
        ({}, RATES, {"transfer_time": None}, "location needs --transfer-time"),
        ({}, RATES, {"location": None}, "location"),
        ({}, RATES, {"shelf_life": 4}, "shelf_life cannot be planned with --warehouse"),
        ({}, RATES, {"forecast": False}, "location is given and forecast is false"),
    ],
)
def test_bad_input_is_named(stock, rates, options, message):
    places = {"North": 1, "South": 1, "Depot": 1} | stock
    with pytest.raises(InputError, match=message):
        chain(stock_of(**places).dropna(), sales_of(rates), **options)


def test_the_sample_chain_in_the_workflow(tmp_path, monkeypatch):
    folder = study(tmp_path)
    (folder / "study.yaml").write_text((ROOT / "config" / "branches.yaml").read_text())
    snakemake(folder, "results/plans/branches.html")
    stored = plan_of(netcdf.load(folder / "results" / "datasets" / "branches.nc"))
    monkeypatch.chdir(folder)
    rows = plan("config/branches.yaml")
    assert stored.rows["order"].tolist() == rows["order"].tolist()
    assert stored.ahead["stock"].tolist() == rows.attrs["ahead"]["stock"]
