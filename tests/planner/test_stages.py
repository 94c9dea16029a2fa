"""The stages keep to their jobs, and backtests order as plans do."""

import ast
import copy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import lostsales
from lostsales.cli import main
from lostsales.planner.data.stock import Stock
from lostsales.planner.data.terms import Purchasing, Terms
from lostsales.planner.decide.orders import ShopState, decide_orders
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.reader import read_history
from lostsales.planner.report.columns import PLAN_COLUMNS
from lostsales.planner.report.wording import TEMPLATES

PLANNER = ROOT / "src" / "lostsales" / "planner"
WEEKS = pd.date_range("2024-01-01", periods=60, freq="7D")
SALES = pd.DataFrame(np.random.default_rng(0).poisson(20, (60, 3)), WEEKS, list("ABC"))


def test_each_template_is_for_a_code_that_some_stage_gives():
    stages = [path for path in PLANNER.rglob("*.py") if "report" not in path.parts]
    nodes = [node for path in stages for node in ast.walk(ast.parse(path.read_bytes()))]
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    codes = [code for table in TEMPLATES.values() for code in table]
    assert len(set(codes)) == len(codes) and set(codes) <= texts
    calls = [
        n
        for n in nodes
        if isinstance(n, ast.Call) and getattr(n.func, "id", "") in ("Flag", "flagged", "faults")
    ]
    given = {part.value for call in calls for part in call.args if isinstance(part, ast.Constant)}
    assert len(given) > 20 and given <= set(codes)
    assert {column.name for column in PLAN_COLUMNS if not column.source} >= set(TEMPLATES)


def test_deciding_changes_nothing_that_it_is_given_and_repeats_itself():
    terms = Terms.of(3, lead_time=2, penalty=9, pack=[1, 6, 1], maximum_stock=[15, 99, 99])
    purchasing = Purchasing(
        np.array(["a", "a", "b"], object), np.array([80.0, 80, 0]), np.full(3, 2.0), 120
    )
    stock = Stock.undated(np.full(3, 5.0), np.ones((3, 2)), np.zeros(3))._replace(
        committed=np.array([0.0, 12, 2])
    )
    given = (
        terms,
        purchasing,
        Forecast.steady(np.full(3, 20.0), np.full(3, 30.0)),
        ShopState(stock, np.ones(3, bool), np.zeros(3, bool)),
    )
    before, first = copy.deepcopy(given), decide_orders(*given)
    np.testing.assert_equal(given, before)
    np.testing.assert_equal(decide_orders(*given), first)
    assert 0 < 2 * first.orders.sum() <= 120 and first.is_changed.any()


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize("limit", [{"budget": 60}, {"maximum_stock": 10}])
def test_every_rule_of_a_backtest_keeps_the_plans_limits(forecast, limit):
    options = {"lead_time": 1, "penalty": 9, "on_hand": 0, "unit_cost": 2, "backtest": 20}
    free, limited = (
        lostsales.plan(SALES, forecast=forecast, quiet=True, **options, **more)
        for more in ({}, limit)
    )
    for rule in ["backtest_", "backtest_textbook_", *["backtest_smoothing_"] * forecast]:
        sold = [rows[f"{rule}fill_rate"] @ rows["backtest_demand"] / 20 for rows in (free, limited)]
        assert sold[0] > 55 and 25 < sold[1] <= 31  # either limit allows 30 units a week


def test_a_backtest_meets_a_suppliers_minimum_or_waits():
    options = {"lead_time": 1, "penalty": 99, "on_hand": 0, "unit_cost": 1, "backtest": 20}
    free, limited = (
        lostsales.plan(SALES, quiet=True, **options, **more)["backtest_cost"].sum()
        for more in ({}, {"supplier_minimum": 300})
    )
    assert limited > free + 80  # 300 units last five weeks, so about 120 more are held


@pytest.mark.parametrize("is_long", [False, True])
def test_reading_keeps_no_text_for_each_cell(tmp_path, monkeypatch, is_long):
    monkeypatch.setattr("lostsales.planner.read.history.files.cells.MAX_BYTES", 10**7)
    days = pd.date_range("2023-01-01", periods=600, name="date")
    sales = pd.DataFrame(
        np.random.default_rng(0).poisson(50, (600, 500)), days, [f"SKU-{k}" for k in range(500)]
    )
    table = sales.rename_axis(columns="item").stack().rename("quantity") if is_long else sales.T
    table.to_csv(tmp_path / "sales.csv")
    tracemalloc.start()
    try:
        read_history(tmp_path / "sales.csv", Reading())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / sales.size < (300 if is_long else 85)  # bytes


def test_a_plan_that_runs_out_of_memory_advises_what_a_plan_can_do(monkeypatch, caplog):
    monkeypatch.setattr("lostsales.planner.planning.read_inputs", lambda *_: np.empty(10**17))
    monkeypatch.setattr("sys.argv", ["lostsales", "plan", "x.csv", "--penalty", "9"])
    monkeypatch.setattr(main, "show_messages", lambda: None)
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert "split the history" in caplog.text and "max_memory" not in caplog.text
