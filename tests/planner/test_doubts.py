"""What a plan flags, and that it flags little else."""

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan

from lostsales.engine.engine import Engine
from lostsales.planner.planning import make_plan
from lostsales.planner.report.dataset import plan_dataset, plan_of
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.plan import Mark

COSTS = {"lead_time": 2, "penalty": 9}
either_way = pytest.mark.parametrize("forecast", [False, True])


def catalogue(sales, freq="7D"):
    return history(freq, **{f"i{k}": row for k, row in enumerate(sales)})


def warnings(sales, **options):
    return make_plan(sales, {**COSTS, "forecast": True, **options}, Engine()).warnings


@pytest.mark.parametrize(("freq", "periods"), [("7D", 104), ("7D", 26), ("MS", 36), ("D", 400)])
@pytest.mark.parametrize("shape", [np.inf, 4, 1])
def test_at_most_one_in_fifty_steady_items_is_flagged(freq, periods, shape):
    rng = np.random.default_rng(periods)
    means = np.exp(rng.uniform(np.log(0.3), np.log(200), (400, 1))) * np.ones(periods)
    noise = 1 if np.isinf(shape) else rng.gamma(shape, 1 / shape, means.shape)
    sales = catalogue(rng.poisson(means * noise), freq)
    made = make_plan(sales, {**COSTS, "forecast": True}, Engine())
    assert (made.rows["flag"] != "").mean() <= 0.02 and not made.warnings


def test_a_steady_plan_flags_a_poor_fit_with_its_mend_and_keeps_its_numbers():
    rng, weeks = np.random.default_rng(0), np.arange(104)
    sales = history(
        bulk=np.where(weeks == 99, 500, rng.poisson(10, 104)),
        step=rng.poisson(np.where(weeks < 96, 10, 50)),
        growth=rng.poisson(5 * 1.02**weeks),
        season=rng.poisson(np.where(weeks % 52 < 20, 40, 5) + 15 * (weeks > 85)),
        lumps=100 * (rng.random(104) < 0.2),
        steady=rng.poisson(10, 104),
    )
    rows = plan(sales, **COSTS)
    assert rows["flag"].iloc[:5].str.contains("--forecast").all() and not rows.loc["steady", "flag"]
    assert "500 in the week of 2025-11-24" in rows.loc["bulk", "flag"]
    assert rows["mean"].tolist() == pytest.approx(sales.mean(axis=1).tolist())
    assert "--fit empirical" in rows.loc["lumps", "flag"]
    assert not plan(sales.loc[["lumps"]], fit="empirical", **COSTS)["flag"].item()
    assert not plan(sales.loc[["step"]], last=8, **COSTS)["flag"].item()


def test_a_forecast_far_from_recent_sales():
    sales = np.random.default_rng(0).poisson(40, (31, 60))
    sales[0, -2:] = 3
    own = pd.DataFrame({"item": ["i1"], "forecast": [400]})
    flags = plan(catalogue(sales), forecast_file=own, **COSTS)["flag"]
    assert "the last 2 weeks sold 3 a week" in flags["i0"] and "your forecast file" in flags["i1"]
    assert set(flags.iloc[2:]) == {""}


@either_way
def test_a_short_history_is_flagged_or_for_a_whole_catalogue_said_once(forecast):
    sales = history(old=[10] * 30, new=[np.nan] * 26 + [5, 7, 6, 5])
    assert plan(sales, forecast=forecast, **COSTS)["flag"].tolist() == [
        "",
        "has only 4 observed weeks, so its numbers are rough",
    ]
    made = make_plan(catalogue([[5, 6, 5, 7]] * 30), {**COSTS, "forecast": forecast}, Engine())
    assert set(made.rows["flag"]) == {""} and "30 items have under 8 weeks" in made.warnings[0]


@either_way
def test_an_order_of_many_months(forecast):
    sales, options = history(a=[2] * 30), {"lead_time": 2, "fill_rate": 0.9, "forecast": forecast}
    flag = "an order of 120 is 14 months of demand; its pack or minimum allows no less"
    assert flag in plan(sales, pack=120, on_hand=0, in_stock=sales > 0, **options)["flag"].item()
    assert plan(sales, pack=120, **options)["flag"].item() == flag
    assert not plan(sales, pack=120, on_hand=100, **options)["flag"].item()
    assert not plan(sales, pack=24, on_hand=4, **options)["flag"].item()


@either_way
def test_an_item_that_sells_well_and_gets_no_stock(forecast):
    rng = np.random.default_rng(0)
    uneven = (rng.random(104) < 0.08) * np.ceil(rng.lognormal(5, 1, 104))
    sales = history(uneven=uneven, slow=rng.poisson(0.05, 104), steady=[9] * 104)
    rows = plan(sales, lead_time=2, penalty=3, forecast=forecast, zeros="keep")
    assert rows["maximum"].tolist()[:2] == [0, 0] and not rows.loc["slow", "flag"]
    assert "is given no stock, since its sales are too uneven" in rows.loc["uneven", "flag"]


@pytest.mark.parametrize(
    ("freq", "items", "share"), [("7D", 30, 0.4), ("MS", 8, 0.5), ("D", 200, 0.7)]
)
def test_a_last_period_that_looks_incomplete(freq, items, share):
    means = np.full((items, 40), 30.0)
    assert not warnings(catalogue(np.random.default_rng(0).poisson(means), freq))
    means[:, -1] *= share
    sales = catalogue(np.random.default_rng(0).poisson(means), freq)
    (warning,) = warnings(sales)
    assert "looks incomplete" in warning and f"--end {sales.columns[-2]:%Y-%m-%d} " in warning
    assert not warnings(sales, end=f"{sales.columns[-2]:%Y-%m-%d}")


def test_a_quiet_time_that_always_comes_is_not_incomplete():
    yearly, weekly = np.where(np.arange(106) % 52 == 1, 8, 30), np.tile([30] * 6 + [8], 6)
    for means, freq in ((yearly, "7D"), (weekly, "D")):
        assert not warnings(
            catalogue(np.random.default_rng(0).poisson(means, (30, len(means))), freq)
        )


@pytest.mark.parametrize("blank", [None, "zero"])
def test_periods_with_no_quantity_do_not_move_today(blank):
    sales = history(a=[10] * 20 + [np.nan] * 3, b=[3] * 20 + [np.nan] * 3)
    long = sales.stack().rename_axis(["item", "week"]).reset_index(name="units").iloc[:-3]
    for source in (sales, sales.T.rename_axis("week"), long):
        rows = plan(source, forecast=True, blank=blank, **COSTS)
        assert "the coming week is 2024-05-20" in rows.attrs["notes"]
        assert rows["mean"].tolist() == [10, 3] and set(rows["flag"]) == {""}


def test_blanks_that_are_plausibly_no_sale_stay():
    sales = history(a=[1, np.nan, np.nan, 1, np.nan, 2, np.nan, np.nan])
    assert plan(sales, blank="zero", **COSTS)["mean"].item() == 0.5


def test_marks_and_warnings_are_stored():
    sales = np.random.default_rng(0).poisson(20, (30, 60))
    sales[0, -5], sales[1, -6:] = 900, 100
    sales[2:, -1] //= 3
    made = make_plan(catalogue(sales), {**COSTS, "forecast": True}, Engine())
    stored = plan_of(plan_dataset(made))
    assert stored.marks.to_numpy().tolist()[:2] == [[0, -5, Mark.SET_ASIDE], [1, -6, Mark.CHANGE]]
    assert stored.warnings == made.warnings != []


@pytest.mark.parametrize("target", [{"penalty": 4}, {"fill_rate": 0.95}])
def test_the_promised_fill_rate_is_kept_on_changing_demand(target):
    rng, weeks = np.random.default_rng(0), np.arange(104)
    truth = rng.uniform(5, 30, (60, 1)) * rng.choice([0.985, 1, 1.02], (60, 1)) ** weeks
    options = {"lead_time": 2, "forecast": True, "backtest": 26, **target}
    made = make_plan(catalogue(rng.poisson(truth)), options, Engine())
    rows = made.rows
    met = np.average(rows["backtest_fill_rate"], weights=rows["backtest_demand"])
    promised = np.average(
        rows["backtest_promised_fill_rate"], weights=rows["backtest_forecast_demand"]
    )
    assert promised == pytest.approx(met, abs=0.015)
    assert f"They were expected to meet {promised:.1%}." in plan_findings(made)
