"""Plans for the demand ahead, and their rolling backtest."""

import io

import numpy as np
import pandas as pd
import pytest
from catalogues import SAMPLE, history, plan, with_columns
from helpers import run

import lostsales
from lostsales import InputError
from lostsales.planner.data.sales import Observed
from lostsales.planner.data.terms import Terms
from lostsales.planner.options.settings import read_settings
from lostsales.planner.read.inputs import read_inputs
from lostsales.planner.simulate.rolling import roll
from lostsales.support.documents.spreadsheet import to_csv

COSTS = {"lead_time": 2, "penalty": 9, "forecast": True}
STEADY = history(a=[10] * 20, b=[3] * 20)  # the coming week is 2024-05-20


def test_the_command_and_the_call_agree_and_keep_the_steady_columns():
    done = run("lostsales", "plan", SAMPLE, "--forecast", "--lead-time", 2, "--penalty", 9)
    rows = lostsales.plan(SAMPLE, quiet=True, **COSTS)
    assert done.stdout == to_csv(rows) and "--arriving says when" in done.stderr
    steady = lostsales.plan(SAMPLE, lead_time=2, penalty=9, quiet=True)
    shared = list(steady.loc[:, :"maximum"])
    assert list(pd.read_csv(io.StringIO(done.stdout)))[: len(shared)] == shared
    assert set(rows["method"]) == {"forecast"} and rows["half_width"].isna().all()
    for row in rows.itertuples():
        demand = lostsales.distribution(row.demand).total(3)
        assert (row.forecast_demand, row.forecast_sd**2) == pytest.approx(
            (demand.mean, demand.variance), rel=1e-5
        )


def test_launches_ends_and_items_that_never_sold():
    sales = history(
        old=[10] * 30,
        launched=[0] * 24 + [20, 22, 19, 21, 20, 18],
        new=[np.nan] * 29 + [8],
        ended=[10] * 20 + [0] * 10,
        never=[0] * 30,
        unseen=[np.nan] * 30,
    )
    rows = plan(sales, on_hand=1, **COSTS)
    assert rows["forecast_demand"].iloc[:3].tolist() == pytest.approx([30, 60, 24], rel=0.1)
    assert rows.loc[["ended", "never"], "order"].tolist() == [0, 0]
    for item, flag in {"new": "only 1", "ended": "stopped", "never": "never sold"}.items():
        assert flag in rows.loc[item, "flag"]
    assert "--forecast-file" in rows.loc["unseen", "reason"]


def test_open_orders_by_period_or_as_a_total():
    def order(**stock):
        return plan(STEADY, on_hand=0, **COSTS, **stock).loc["a", "order"]

    assert order(arriving=[24, 0]) > order(arriving=[0, 24])
    assert order(on_order=24) == order(arriving=[12, 12])
    assert "too late" in plan(STEADY, on_hand=0, arriving=[0, 0, 0, 9], **COSTS).loc["a", "flag"]
    steady = plan(STEADY, lead_time=2, penalty=9, on_hand=1, arriving=[2, 3]).loc["a"]
    assert steady["order"] == steady["level"] - 6


@pytest.mark.parametrize(
    "text",
    [
        "item,2024-05-20,2024-05-27,2024-06-03\na,20.5,30.25,40\nz,1,1,1",
        "item,2024-05-13,2024-05-20,2024-05-27,2024-06-03\nA,99,20.5,30.25,40",
        "item,week,forecast\na,2024-05-20,20.5\na,2024-05-27,30.25\na,2024-06-03,40",
        "item;Date;Forecast qty\na;20.05.2024;20,5\na;27.05.2024;30,25\na;03.06.2024;40",
        "item,forecast\na,30.25",
    ],
)
def test_forecasts_of_ones_own(tmp_path, text):
    (tmp_path / "own.csv").write_text(text)
    rows = plan(STEADY, lead_time=2, penalty=9, forecast_file=tmp_path / "own.csv")
    assert rows["forecast_demand"].tolist() == pytest.approx([90.75, 9], rel=0.02)
    assert rows.loc["a", "forecast_demand"] == 90.75
    assert rows["forecast_source"].tolist() == ["file", "model"]


def test_own_forecasts_for_one_period_and_for_a_new_item():
    sales = history(a=[10] * 20, new=[np.nan] * 20)
    own = history(start="2024-05-20", a=[50, np.nan, np.nan], new=[7, 7, 7])
    rows = plan(sales, forecast_file=own, on_hand=0, **COSTS)
    assert rows["forecast_demand"].tolist() == pytest.approx([70, 21], rel=0.01)
    assert rows["forecast_source"].tolist() == ["file and model", "file"]
    assert rows.loc["new", "order"] > 7
    assert plan(sales, forecast_file=own.iloc[:1, :1], **COSTS).loc["a", "forecast_demand"] > 69


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,2023-05-22,2023-05-29\na,1,2", "from 2024-05-20"),
        ("item,2024-05-20,2024-05-27\nz,1,2", "same key columns"),
        ("item,2024-05-20,2024-05-27\na,1e12,2\nb,3,3", "at most"),
        ("item,forecast\na,many\nb,2", "'many'"),
        ("item,forecast\na,1\na,2", "several rows"),
    ],
)
def test_bad_forecasts_of_ones_own(tmp_path, text, message):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        plan(STEADY, forecast_file=tmp_path / "own.csv", **COSTS)


@pytest.mark.parametrize("changed", [54, 60, 67])
def test_changing_the_future_changes_no_earlier_order(changed):
    rng = np.random.default_rng(0)
    sold = rng.poisson(6 + 4 * np.sin(np.arange(70) * np.pi / 6), (8, 70)).astype(float)
    sold[0, :52], sold[1, 30:40] = (
        0,
        np.nan,
    )  # whether the first is a launch depends on what follows
    other = sold.copy()
    other[:, changed:] = rng.poisson(30, (8, 70 - changed))
    other[0, changed:] = 0
    rules = {"order_cost": [0, 9] * 4, "pack": [1, 4] * 4, "review_period": [1, 2] * 4}
    terms = Terms.of(8, lead_time=0.75 * np.arange(8), penalty=9, **rules)
    promoted, settings = rng.random((8, 90)) < 0.1, read_settings(COSTS)
    read = read_inputs(history(**dict(zip("ABCDEFGH", sold, strict=True))), settings).catalogue
    read = read._replace(
        terms=terms,
        cycles=[12],
        year=12,
        promoted=promoted[:, 70:],
        unlaunched=np.zeros(sold.shape, bool),
    )
    first, second = (
        roll(
            read._replace(sales=Observed(y, np.ones(y.shape), promoted[:, :70])),
            settings.fitting,
            16,
            1,
        )._asdict()
        for y in (sold, other)
    )
    known = changed - 54 + 1
    for rule in ("forecast", "textbook", "smoothing"):
        assert (first[rule].orders[:, :known] == second[rule].orders[:, :known]).all()
        assert (first[rule].orders[:, known:] != second[rule].orders[:, known:]).any()
        assert not (first[rule].orders[1::2] % 4).any() and not first[rule].orders[1::2, 1::2].any()


def test_the_backtest_is_what_a_weekly_plan_would_have_cost():
    sales = np.random.default_rng(1).poisson(np.linspace(4, 14, 40))
    stock, coming, costs = 0, [0], []
    for week in range(40 - 8 - 4, 40):
        so_far = with_columns(history(a=sales[:week]), on_hand=[stock])
        order = plan(so_far, lead_time=1, penalty=9, forecast=True, arriving=coming)["order"].item()
        stock += coming[0] - sales[week]
        costs.append(max(stock, -9 * stock))
        stock, coming = max(stock, 0), [order]
    row = plan(history(a=sales), lead_time=1, penalty=9, forecast=True, backtest=8).loc["a"]
    # The backtest fits its shared numbers every fourth week, and the plans every week.
    assert row["backtest_cost"] == pytest.approx(np.mean(costs[-8:]), rel=0.1)
    assert row["backtest_demand"] == sales[-8:].sum()


@pytest.mark.parametrize("target", [{"penalty": 9}, {"fill_rate": 0.95}])
def test_on_seasonal_demand_the_forecast_beats_both_rivals(target):
    truth = 20 + 15 * np.sin(np.arange(60) * np.pi / 6)
    sold = np.random.default_rng(0).poisson(truth, (20, 60))
    sales = history("MS", **{f"item {k}": row for k, row in enumerate(sold)})
    rows = plan(sales, lead_time=2, forecast=True, backtest=12, **target).filter(like="backtest")
    ours, smoothing = rows.mean()[["backtest_cost", "backtest_smoothing_cost"]]
    assert ours < 0.6 * min(smoothing, rows["backtest_textbook_cost"].mean())
    assert rows.filter(like="fill_rate").mean()[["backtest_fill_rate"]].item() > 0.93
