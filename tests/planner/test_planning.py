"""From a history to levels, orders and a backtest."""

import io
import logging

import naive
import numpy as np
import pandas as pd
import pytest
from catalogues import SAMPLE, TERMS, history, plan
from helpers import run
from scipy import stats

import lostsales
from lostsales import InputError, System, evaluate, solve
from lostsales.support.documents.spreadsheet import to_csv


def test_the_sample_by_command_and_by_call():
    done = run("lostsales", "plan", SAMPLE, "--lead-time", 2, "--penalty", 4.5, "--holding", 0.5)
    assert "6 items over 26 weeks" in done.stderr
    given = pd.read_csv(SAMPLE, dtype={"item": str})
    assert done.stdout == to_csv(
        lostsales.plan(given, lead_time=2, penalty=4.5, holding=0.5, quiet=True)
    )
    rows, given = (
        pd.read_csv(io.StringIO(done.stdout), dtype={"item": str}),
        given.set_index("item"),
    )
    for row in rows.itertuples():
        sales, stock = given.loc[row.item].iloc[2:], given.loc[row.item].iloc[:2].sum()
        truth = solve(System(row.demand, 2, 4.5, 0.5))
        assert (row.mean, row.variance) == pytest.approx((sales.mean(), sales.var()))
        assert row.demand.startswith("poisson") == (sales.var() <= sales.mean())
        assert (row.level, row.order) == (truth.best_level, max(truth.best_level - stock, 0))
        assert row.expected_cost == pytest.approx(truth.best_cost, rel=2e-6)
        assert row.gap_pct == pytest.approx(truth.best_gap_pct, abs=0.01)
        assert row.textbook_level == round(
            stats.norm.ppf(0.9, 3 * sales.mean(), 3**0.5 * sales.std())
        )
        assert row.textbook_cost >= row.expected_cost
    assert rows.loc[rows["drift"].notna(), "item"].tolist() == ["Iced tea"]


def test_a_fill_rate_gives_the_least_level_that_meets_it():
    for row in plan(SAMPLE, lead_time=2, fill_rate=0.98).itertuples():
        less = evaluate(System(row.demand, 2, 0), f"base_stock:level={row.level - 1}")
        assert less.fill_rate < 0.98 <= row.fill_rate
        assert row.expected_cost == pytest.approx(row.mean_stock) and np.isnan(row.penalty)


def test_each_item_has_its_own_terms_and_its_own_faults():
    sales = history(**{name: [1, 2, 3] for name in "abcde"}, f=[1, np.nan, np.nan], g=[0, 0, 0])
    items = pd.DataFrame(
        {
            "item": list("abcdfg"),
            "Lead time (weeks)": [1, 1, -1, 1, 1, 1],
            "Price": [10, 20, 10, 0, 1, 1],
        }
    )
    rows = plan(sales, items=items, lead_time="lead time", penalty="price", holding="0.1*Price")
    assert rows.loc["b", "expected_cost"] == 2 * rows.loc["a", "expected_cost"]
    assert rows.loc["g", ["level", "expected_cost"]].tolist() == [0, 0]
    for item, reason in {
        "c": "0 or more",
        "d": "above 0",
        "e": "0 rows",
        "f": "at least 2",
    }.items():
        assert reason in rows.loc[item, "reason"] and pd.isna(rows.loc[item, "level"])


def test_equal_cases_are_solved_once(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("lostsales"), "propagate", True)
    with caplog.at_level("INFO", "lostsales"):
        plan(history(a=[1, 2, 6], b=[6, 1, 2], c=[2, 2, 2]), lead_time=1, penalty=9)
    assert "2 cases, 0 reused, 2 to solve" in caplog.text


def test_which_periods_are_fitted():
    sales, terms = history(a=[9, 0, 1, 2.5]), {"lead_time": 1, "penalty": 9}
    in_stock = history(A=[True, False, True, True, True])
    assert plan(sales, in_stock=in_stock, **terms).loc["a", "mean"] == pytest.approx(12.5 / 3)
    assert plan(sales, last=3, fit="empirical", **terms).loc["a", "demand"].startswith("pmf:0.33")
    assert plan(sales, last=2, **terms).loc["a", ["periods", "mean"]].tolist() == [2, 1.75]
    with pytest.raises(InputError, match="shares no item"):
        plan(sales, in_stock=history(z=[True] * 4), **terms)


def test_large_items_are_simulated_or_bounded_and_say_so():
    rows = plan(history(mid=[20, 60, 10, 30], huge=[1e6, 3e6, 2e6, 2e6]), lead_time=12, penalty=19)
    assert rows["method"].tolist() == ["simulation", "newsvendor"]
    assert rows["gap_pct"].isna().all() and (rows["gap_bound_pct"] > 0).all()
    assert rows.loc["huge", "level"] == lostsales.newsvendor_level(
        System(rows.loc["huge", "demand"], 12, 19)
    )


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_the_backtest_replays_unseen_periods(lead_time):
    sales = np.random.default_rng(lead_time).poisson(4, 40)
    terms = {"lead_time": lead_time, "penalty": 9, "holding": 2}
    row = plan(history(a=sales), backtest=10, **terms).loc["a"]
    assert row["backtest_level"] == plan(history(a=sales[:30]), **terms).loc["a", "level"]
    for rule in ("backtest_", "backtest_textbook_"):
        level, costs = row[f"{rule}level"], []
        state = (level,) + (0,) * (lead_time - 1)
        for demand in sales[30 - 3 * (lead_time + 1) :]:
            stock, state = naive.step(state, level - sum(state), demand, lead_time)
            costs.append(max(2 * (stock - demand), 9 * (demand - stock)))
        assert row[f"{rule}cost"] == pytest.approx(np.mean(costs[-10:]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": 9}, "--lead-time"),
        ({"lead_time": 1}, "--penalty"),
        ({"lead_time": -1, "penalty": 9}, "0 or more"),
        ({"lead_time": 1, "fill_rate": 98}, "such as 0.98"),
        ({"lead_time": 1, "fill_rate": 0.9, "penalty": 9}, "keep one"),
        ({"lead_time": 1, "penalty": "on_hnad"}, "did you mean 'on_hand'"),
        ({"lead_time": 1, "penalty": 9, "backtest": 25}, "leave at least 2"),
        ({"lead_tim": 1}, "did you mean 'lead_time'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        plan(SAMPLE, **options)


def test_the_history_is_never_overwritten(tmp_path):
    (copy := tmp_path / "sales.csv").write_bytes(SAMPLE.read_bytes())
    done = run(
        "lostsales", "plan", copy, "--lead-time", 1, "--penalty", 9, "--output", copy, check=False
    )
    assert done.returncode == 2 and copy.read_bytes() == SAMPLE.read_bytes()


def test_an_item_that_has_stopped_gets_a_flag_and_no_order():
    path, terms = TERMS / "discontinued.csv", {"lead_time": 2, "penalty": 9}
    rows = plan(path, **terms)
    assert rows["order"].isna().tolist() == [False, True, True]
    assert rows["flag"].tolist()[1:] == [f"stopped selling {n} weeks ago" for n in (8, 6)]
    assert "stopped" not in rows["flag"].iloc[0]
    assert (plan(path, stopped="order", **terms)["order"] > 0).all()


def test_an_item_that_is_out_of_stock_has_not_stopped():
    sales, in_stock = ([value] * 8 + [0] * 6 for value in (10, 1))
    rows = plan(
        history(a=sales, b=[3] * 14),
        in_stock=history(a=in_stock, b=[1] * 14),
        lead_time=1,
        penalty=9,
        on_hand=0,
    )
    assert rows.loc["a", "mean"] == 10 and "stopped" not in rows.loc["a", "flag"]
    assert rows.loc["a", "order"] > 20


@pytest.mark.parametrize("fit", ["auto", "empirical"])
def test_an_in_stock_share_is_a_share_of_the_period(fit):
    sales, shares = history(a=[12, 3, 9, 0, 6]), history(a=[1, 0.25, 1, 0, 0.75])
    row = plan(sales, in_stock=shares, lead_time=1, penalty=9, fit=fit).loc["a"]
    assert (row["mean"], row["periods"]) == (30 / 3, 4)
    assert lostsales.distribution(row["demand"]).mean == pytest.approx(10)


def test_a_preview_shows_the_reading_and_plans_nothing(tmp_path):
    path = TERMS.parent / "launch-no-rows.csv"
    done = run("lostsales", "plan", path, "--preview", "--output", tmp_path / "plan.csv")
    assert "2 items over 12 weeks" in done.stderr and not list(tmp_path.iterdir())
    assert done.stdout.splitlines()[3].split() == ["Newcomer", "20", *"-----", "...", "22", "18"]
    assert lostsales.plan(path, preview=True, quiet=True)["mean"].tolist() == [5, 20]
