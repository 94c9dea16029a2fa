"""Plans that follow each other: the journal, overdue orders, and exports of different dates."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from catalogues import history, plan, with_columns
from test_safe_files import KILLED
from weekly_shop import run_shop

import lostsales
from lostsales import InputError
from lostsales.engine.engine import Engine
from lostsales.planner.planning import make_plan
from lostsales.planner.read.journal import files
from lostsales.planner.report.dataset import plan_dataset, plan_of
from lostsales.planner.report.output.findings import plan_findings

AHEAD = {"lead_time": 2, "penalty": 9, "forecast": True}
SALES = history(a=[30] * 40, b=[10] * 40, c=[20] * 40)  # the 31st week is that of 2024-07-29


def week(count, folder, stock=(60, 25, 45), sales=SALES, **options):
    known = with_columns(sales.iloc[:, :count], on_hand=list(stock))
    return plan(known, journal=folder, **AHEAD | options)


def records(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".lostsales.lock")


def said(rows, words):
    return any(words in note for note in rows.attrs["notes"])


def test_a_shop_that_lives_on_its_plans_stays_near_an_informed_one(tmp_path):
    real, informed = run_shop(16, 6, 0, tmp_path), run_shop(16, 6, 0, informed=True)
    ratios = real.totals["cost"] / informed.totals["cost"]
    assert (ratios <= [1.08, 1.35, 1.3, 1.15, 1.5, 1.1]).all(), ratios
    assert sum((rows["flag_action"][:6] == "act").sum() for rows in real.plans) <= 0.05 * 6 * 16
    review = pd.DataFrame(real.plans[-1].attrs["review"])
    lost = (real.totals["demand"] - real.totals["sold"]).sum()
    assert review["lost"].sum() == pytest.approx(lost, rel=0.2) and len(review) == 15


def test_the_review_adds_up(tmp_path):
    first = week(30, tmp_path, on_order=0)
    sales = SALES.copy()
    sales.iloc[1, 30:32] = [25, 0]
    rows = week(32, tmp_path, (12, 0, 5), sales, on_order=0)  # a week was skipped
    assert rows["sold_since"].tolist() == [60, 25, 40]
    assert rows["received_since"].tolist() == [12, 0, 0]
    assert rows["last_order"].tolist() == first["order"].tolist()
    assert rows["last_forecast"].tolist() == pytest.approx([60, 20, 40], rel=0.02)
    assert (rows["lost_since"] > 0).tolist() == [False, True, False]
    assert "neither on order nor received" in rows.loc["c", "change"]
    assert "has run out" in rows.loc["b", "change"]
    (row,) = rows.attrs["review"]
    assert (row["plan"], row["periods"], row["sold"], row["sold_out"]) == ("2024-07-29", 2, 125, 1)
    assert row["fill_rate"] == pytest.approx(125 / (125 + rows["lost_since"].sum()), abs=1e-3)


def test_the_journal_keeps_a_stockout_out_of_the_forecast_for_longer_than_a_quarter(tmp_path):
    sales = history(a=[30] * 20 + [0] * 20, b=[10] * 40)
    for count in (21, 30):
        week(count, tmp_path, (0, 30), sales)
    rows = week(40, tmp_path, (0, 30), sales)
    assert rows.loc["a", "forecast_demand"] == pytest.approx(90, rel=0.15)
    assert week(40, None, (0, 30), sales).loc["a", "order"] == 0


def test_zeros_beside_stock_in_the_journal_stay_real(tmp_path):
    sales = history(a=[30] * 30 + [0] * 4 + [30] * 6, b=[10] * 40)
    assert "likely_stockouts" in week(40, None, (9, 9), sales).loc["a", "flag_codes"]
    week(33, tmp_path, (50, 9), sales)
    assert "likely_stockouts" not in week(40, tmp_path, (9, 9), sales).loc["a", "flag_codes"]


@pytest.mark.parametrize("forecast", [False, True])
def test_a_second_run_replaces_its_record_and_items_come_and_go(tmp_path, forecast):
    week(30, tmp_path, (-1, 25, 45), forecast=forecast)
    others = SALES.rename({"b": "d"})[::-1]
    week(31, tmp_path, (1, 2, 3), others, forecast=forecast)
    rows, again = (week(31, tmp_path, (90, -2, -1), others, forecast=forecast) for _ in range(2))
    pd.testing.assert_frame_equal(rows, again)
    assert records(tmp_path) == ["plan_2024-07-29.npz", "plan_2024-08-05.npz"]
    assert rows["flag_is_new"].to_dict() == {"c": "", "d": "yes", "a": "no"}
    assert rows.loc["d", "change"] == "was not in the last plan"
    assert rows["received_since"].fillna(-1).tolist() == [65, -1, 30]


def test_a_flag_that_one_look_settles_is_to_act_on_only_once(tmp_path):
    sales = history(a=[5] * 25 + [40] * 15, b=[10] * 40, c=[20] * 40)
    plans = [week(count, tmp_path, (200, 50, 90), sales).loc["a"] for count in (30, 31)]
    assert [(row["flag_codes"], row["flag_action"]) for row in plans] == [
        ("step", "act"),
        ("step", "inform"),
    ]


def test_every_damage_to_a_record_is_named_or_harmless(tmp_path):
    week(30, tmp_path)
    whole = files.load(path := tmp_path / "plan_2024-07-29.npz")
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for place in range(0, len(content), 3):
        flipped = bytearray(content)
        flipped[place] ^= rng.integers(1, 256)
        path.write_bytes(content[:place] if place % 2 else flipped)
        try:
            found = files.load(path)
        except files.DamagedRecordError:
            continue
        np.testing.assert_equal(found, whole)
    path.write_bytes(b"")
    assert said(week(31, tmp_path), f"{path} is damaged, and is left out") and path.exists()


def test_a_journal_of_another_plan_or_a_later_version_is_refused(tmp_path, monkeypatch):
    week(30, tmp_path)
    with pytest.raises(InputError, match="none of these items, but 'a'"):
        week(30, tmp_path, sales=SALES.set_axis(pd.Index([*"xyz"], name="item")))
    with pytest.raises(InputError, match="it is by week"):
        week(40, tmp_path, sales=history("D", "2024-07-01", a=[3] * 40, b=[3] * 40, c=[3] * 40))
    with pytest.raises(InputError, match="name a folder"):
        week(30, tmp_path / "plan_2024-07-29.npz")
    monkeypatch.setattr(files, "JOURNAL_FORMAT", 0)
    with pytest.raises(InputError, match="from a later version"):
        week(31, tmp_path)


def test_old_sales_do_not_rewrite_the_journal_and_old_stock_is_noticed(tmp_path):
    sales, stock = history(**{name: [9] * 40 for name in "abcdef"}), range(20, 26)
    week(30, tmp_path, stock, sales)
    assert said(week(31, tmp_path, stock, sales), "Check that the stock export is today's")
    before = (tmp_path / "plan_2024-07-29.npz").read_bytes()
    assert said(week(30, tmp_path, [0] * 6, sales), "this plan is not recorded")
    assert (tmp_path / "plan_2024-07-29.npz").read_bytes() == before


def test_numbered_periods_that_start_anew_are_not_mistaken(tmp_path):
    sales = pd.DataFrame(np.random.default_rng(0).poisson(300, (3, 40)), SALES.index)
    numbered = [
        some.set_axis([f"Week {k + 1}" for k in range(some.shape[1])], axis=1)
        for some in (sales, sales.iloc[:, 2:])
    ]
    week(30, tmp_path, sales=numbered[0])
    assert week(31, tmp_path, sales=numbered[0])["sold_since"].tolist() == sales[30].tolist()
    assert said(week(32, tmp_path, sales=numbered[1]), "its last sales were not those")


@pytest.mark.parametrize("moment", [1, 2])
def test_a_kill_leaves_the_old_record_whole(tmp_path, moment):
    week(30, folder := tmp_path / "journal")
    before = (folder / "plan_2024-07-29.npz").read_bytes()
    SALES.iloc[:, :30].to_csv(tmp_path / "sales.csv")
    words = ["plan", tmp_path / "sales.csv", "--forecast", "--lead-time", 2, "--penalty", 9]
    command = [sys.executable, "-c", KILLED, moment, *words, "--on-hand", 5, "--journal", folder]
    assert subprocess.run(list(map(str, command)), check=False).returncode == -signal.SIGKILL
    assert (folder / "plan_2024-07-29.npz").read_bytes() == before and len(records(folder)) == 2
    assert week(31, folder)["sold_since"].tolist() == [30, 10, 20]
    assert records(folder) == ["plan_2024-07-29.npz", "plan_2024-08-05.npz"]


def test_runs_at_once_leave_one_whole_record(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda stock: week(30, tmp_path, [stock] * 3), range(1, 9)))
    (name,) = records(tmp_path)
    assert len(set(files.load(tmp_path / name).figures.on_hand)) == 1


def test_the_files_say_how_we_did_and_a_plan_file_keeps_its_journal_beside_it(
    tmp_path, monkeypatch
):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    options = {"history": "sales.csv", "journal": "journal", "on_hand": 0, **AHEAD}
    (tmp_path / "shop.yaml").write_text(yaml.safe_dump(options))
    for count, output in ((30, "plan.csv"), (31, "plan.xlsx"), (31, "plan.html")):
        SALES.iloc[:, :count].to_csv(tmp_path / "sales.csv")
        stock = {"on_hand": 5} if count == 30 else {}  # so that running out is a change
        lostsales.plan(tmp_path / "shop.yaml", output=tmp_path / output, quiet=True, **stock)
    assert len(records(tmp_path / "journal")) == 2
    book, page = (
        openpyxl.load_workbook(tmp_path / "plan.xlsx"),
        (tmp_path / "plan.html").read_text(),
    )
    assert book.sheetnames == ["orders", "plan", "flags", "changes", "how we did", "notes"]
    flags = pd.read_excel(tmp_path / "plan.xlsx", "flags", engine="openpyxl")
    assert flags["action"].is_monotonic_increasing
    assert set(zip(flags["code"], flags["new"], strict=True)) == {
        ("runs_short", "no"),
        ("sold_out", "yes"),
    }
    assert flags.query("action == 'act'")["item"].tolist() == ["a", "c", "b"]  # by their stakes
    assert "How did we do?" in page and "Since the last plan, 60 units sold in 1 week" in page
    made = make_plan(tmp_path / "sales.csv", {"journal": tmp_path / "journal", **AHEAD}, Engine())
    assert plan_findings(plan_of(plan_dataset(made))) == plan_findings(made)


def with_line(due, count=30, folder=None, stock=(60, 25, 45), **more):
    lines = pd.DataFrame({"PO": "P1", "item": ["a"], "Open": 40, "Due": due, **more})
    return week(count, folder, stock, open_orders=lines, open_due="Due" if due else "none").loc["a"]


def test_an_overdue_line_fades_and_then_counts_for_nothing():
    rows = [with_line(due) for due in ("2024-07-22", "2024-07-15", "2024-07-08", "2023-01-02")]
    assert [(row["on_order"], row["on_order_doubted"]) for row in rows] == [
        (40, 0),
        (20, 20),
        (0, 40),
        (0, 40),
    ]
    assert rows[2]["order"] == week(30, None)["order"]["a"]
    assert all(
        "P1 (40, due" in row["flag"] and "chase or cancel it" in row["flag"] for row in rows[1:]
    )


def test_the_day_of_the_order_ages_a_line_with_no_due_date_or_a_false_one():
    assert with_line("", **{"Order date": "2024-01-08"})["on_order"] == 0
    assert with_line("", **{"Order date": "2024-07-15"})["on_order"] == 40
    assert with_line("2024-07-15", **{"Order date": "2024-07-15"})["on_order"] == 40


@pytest.mark.parametrize(("comes", "counted"), [(True, 40), (False, 10)])
def test_the_journal_learns_whether_overdue_lines_come(tmp_path, comes, counted):
    with_line("2024-07-22", 30, tmp_path)
    week(31, tmp_path, (30 + 40 * comes, 15, 25))
    assert with_line("2024-08-05", 32, tmp_path, (5, 5, 5))["on_order"] == counted


def test_a_total_on_order_that_never_arrives_is_written_off(tmp_path):
    counted = [
        week(30 + k, tmp_path, (300 - 30 * k, 90, 90), on_order=50).loc["a", "on_order"]
        for k in range(6)
    ]
    assert counted == [50, 50, 50, 25, 0, 0]


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize("dated", [{"Ordered on": "2024-08-05"}, {}])
def test_orders_that_are_newer_than_the_sales_are_not_placed_again(tmp_path, forecast, dated):
    first = week(30, None, forecast=forecast)
    lines = pd.DataFrame({"item": [*"abc"], "Open": first["order"].to_numpy(), "Due": "2024-08-19"})
    rows = week(30, tmp_path, open_orders=lines.assign(**dated), forecast=forecast)
    assert first["order"].all() and not rows["order"].any() and not records(tmp_path)
    assert said(rows, "the sales end with the week of 2024-07-22, yet 3 open order lines")
