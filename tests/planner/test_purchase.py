"""Suppliers' minimums and budgets, against trying every combination; and what is written."""

import shutil
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from catalogues import history, plan, with_columns
from helpers import ROOT, run
from scipy import optimize, stats

import lostsales
from lostsales import InputError
from lostsales.engine.engine import Engine
from lostsales.planner.decide.allocation import SupplierTerms, allocate
from lostsales.planner.decide.knapsack import Menu
from lostsales.planner.planning import make_plan
from lostsales.planner.report.output.findings import plan_findings

MONEY = {
    "supplier": "Vendor",
    "unit_cost": "Cost",
    "lead_time": 0,
    "penalty": "Margin",
    "holding": 0.2,
}


def shop(means, **columns):
    return with_columns(
        history(**{f"i{k}": [mean] * 12 for k, mean in enumerate(means)}), **columns
    )


@pytest.mark.parametrize("seed", range(16))
def test_choices_cost_within_1_percent_of_the_best_of_all_combinations(seed):
    rng = np.random.default_rng(seed)
    means, stock, packs = rng.integers(2, 9, 4), rng.integers(0, 6, 4), rng.choice([1, 1, 2, 3], 4)
    prices, margins, vendors = (
        rng.uniform(1, 9, 4).round(2),
        rng.uniform(1, 6, 4).round(2),
        np.array(list("NNSS")),
    )
    least = dict(zip("NS", rng.choice([0, 40, 70, 100], 2), strict=True))
    sales = shop(
        means,
        on_hand=stock,
        Box=packs,
        Cost=prices,
        Margin=margins,
        Vendor=vendors,
        Least=[least[v] for v in vendors],
    )
    options = {
        **MONEY,
        "pack": "Box",
        "forecast": True,
        "forecast_file": pd.DataFrame({"item": sales.index, "forecast": means}),
    }
    own = plan(sales, **options)["order"].to_numpy(int)
    budget = None if seed % 4 == 0 else round(rng.uniform(0.3, 1.1) * (own @ prices), 2)
    chosen = plan(sales, supplier_minimum="Least", budget=budget, **options)["order"].to_numpy(int)

    def cost(item, orders):
        demand, early = np.arange(99), (orders - own[item]).clip(0)
        left = (stock[item] + orders)[..., None] - demand
        window = (0.2 * left.clip(0) - margins[item] * left.clip(max=0)) @ stats.poisson(
            means[item]
        ).pmf(demand)
        return window + 0.2 * early * (early - means[item]).clip(0) / (2 * means[item])

    def total(orders):
        values = [order * price for order, price in zip(orders, prices, strict=True)]
        north, south = values[0] + values[1], values[2] + values[3]
        allowed = ((north == 0) | (north >= least["N"] - 1e-9)) & (
            (south == 0) | (south >= least["S"] - 1e-9)
        )
        allowed = allowed & (north + south <= (budget or np.inf) + 1e-9)
        return np.where(
            allowed, sum(cost(item, np.asarray(order)) for item, order in enumerate(orders)), np.inf
        )

    best = total(np.ix_(*(np.arange(0, 45, pack) for pack in packs))).min()
    assert total(chosen) <= 1.01 * best and not (chosen % packs).any()


@pytest.mark.parametrize(
    ("items", "suppliers", "seed"), [(12, 3, 0), (40, 4, 1), (90, 5, 2), (90, 0, 3)]
)
def test_larger_choices_against_an_integer_program(items, suppliers, seed):
    rng, orders = np.random.default_rng(seed), np.arange(12)
    own, prices = rng.integers(0, 8, (items, 1)), rng.uniform(1, 30, (items, 1)).round(2)
    costs = rng.uniform(0.2, 3, (items, 1)) * (orders - own) ** 2 * np.where(orders < own, 1, 0.2)
    menu = Menu((prices * orders).ravel(), costs.ravel(), 12 * np.arange(items))
    spend = (prices * own)[:, 0]
    groups = [np.arange(k, items, suppliers) for k in range(suppliers)]
    terms = [SupplierTerms(some, rng.uniform(0.5, 1.3) * spend[some].sum()) for some in groups]
    budget = 0.7 * spend.sum()
    _, picks = allocate(menu, terms, budget)
    assert menu.values[picks].sum() <= budget
    assert not any(0 < menu.values[picks[some]].sum() < least for some, least in terms)

    # One variable for each option, and one for whether each supplier gets an order.
    rows = [(np.append(menu.groups == k, [0] * suppliers), 1, 1) for k in range(items)]
    rows.append((np.append(menu.values, [0] * suppliers), 0, budget))
    for number, (some, least) in enumerate(terms):
        values, is_open = menu.values * np.isin(menu.groups, some), np.eye(suppliers)[number]
        rows += [
            (np.append(values, -least * is_open), 0, np.inf),
            (np.append(values, -budget * is_open), -np.inf, 0),
        ]
    limits = optimize.LinearConstraint(*map(np.array, zip(*rows, strict=True)))
    best = optimize.milp(
        np.append(menu.costs, [0] * suppliers), constraints=limits, integrality=1, bounds=(0, 1)
    )
    assert menu.costs[picks].sum() <= 1.01 * best.fun


@pytest.mark.parametrize(
    "target",
    [{"penalty": 9}, {"fill_rate": 0.95}, {"penalty": 9, "forecast": False, "lead_time": 0}],
)
def test_no_budget_is_passed_and_no_minimum_missed(target):
    rng = np.random.default_rng(0)
    vendors = rng.integers(0, 12, 150)
    sales = shop(
        rng.integers(1, 6, 150),
        on_hand=rng.integers(0, 15, 150),
        Cost=rng.uniform(0.1, 20, 150).round(2),
        Box=rng.choice([1, 6], 150),
        Vendor=[f"v{v}" for v in vendors],
        Least=100 * vendors,
    )
    options = {
        **MONEY,
        "penalty": None,
        "lead_time": 1,
        "forecast": True,
        "pack": "Box",
        "supplier_minimum": "Least",
        "maximum_stock": 30,
        **target,
    }
    for budget in (0, 700, 2500, None):
        rows = plan(sales, budget=budget, **options)
        values = rows.groupby("supplier").agg({"order_value": "sum", "supplier_minimum": "max"})
        assert not values.query("0 < order_value < supplier_minimum - 1e-9").size
        assert budget is None or 0.95 * budget <= rows["order_value"].sum() <= budget + 1e-9
        assert not (rows["order"] % rows["pack"]).any() and (rows["order"] <= 30).all()


SMALL = shop(
    [10, 10, 1],
    on_hand=[5, 30, 1],
    Cost=[4, 5, 2],
    Margin=9,
    Vendor=["North", "north", "South"],
    Least=[100, None, 900],
)


def test_each_changed_line_says_why_and_the_plan_what_the_budget_costs():
    options = {**MONEY, "forecast": True}
    own, rows = plan(SMALL, **options), plan(SMALL, supplier_minimum="Least", **options)
    assert rows["order_note"].ne("").tolist() == (rows["order"] != own["order"]).tolist()
    assert "to meet the supplier's minimum of 100" in rows["order_note"].iloc[0]
    assert (
        "waiting costs less than meeting the supplier's minimum of 900"
        in rows["order_note"].iloc[2]
    )
    made = make_plan(SMALL, {**options, "budget": 20}, Engine())
    lost = ((own["fill_rate"] - made.rows["fill_rate"].to_numpy()) * own["forecast_demand"]).sum()
    assert f"expected to lose {lost:.1f} more units" in " ".join(plan_findings(made))
    assert (
        made.rows["order_note"][0]
        == f"cut from {own['order'].iloc[0]}: the budget saves more elsewhere"
    )


@pytest.mark.parametrize("forecast", [True, False])
def test_a_minimum_is_not_met_with_an_item_that_is_overstocked(forecast):
    # All sell 5 a period. One is out of stock, one has just enough, and one has 100 periods' worth.
    sales = shop([5, 5, 5], on_hand=[0, 12, 500], Cost=[2] * 3, Margin=[9] * 3, Vendor=["N"] * 3)
    own = plan(sales, forecast=forecast, **MONEY)["order"].tolist()
    assert 0 < own[0] < 20 and own[1:] == [0, 0]
    orders = plan(sales, forecast=forecast, supplier_minimum=70, **MONEY)["order"].tolist()
    assert sum(orders) == 35 and orders[1] > 0 and orders[2] == 0


def test_a_file_of_suppliers_terms():
    terms = pd.DataFrame({"Name": ["North", "South"], "Smallest order": [100, 900]})
    rows = plan(SMALL, items=terms, supplier_minimum="Smallest order", **MONEY)
    assert rows["order"].equals(plan(SMALL, supplier_minimum="Least", **MONEY)["order"])


def test_an_item_with_no_cost_is_flagged_and_kept_out_of_a_budget():
    sales = SMALL.assign(Cost=[None, 5, 2])
    free, bound = (plan(sales, budget=budget, **MONEY).iloc[0] for budget in (None, 999))
    assert free["order"] > 0 == bound["order"] and "has no unit cost" in free["flag"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 5, "unit_cost": None}, "budget needs --unit-cost"),
        ({"budget": -5}, "0 or more"),
        ({"supplier": "Maker"}, "'Maker'"),
        ({"supplier_minimum": "Cost"}, "'North' has the minimums 4 and 5"),
        ({"open_due": "Due"}, "needs --open-orders"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        plan(SMALL, **MONEY | options)


def test_a_users_column_keeps_its_name_unless_the_plan_has_ours():
    rows = plan(
        SMALL.rename(columns={"Vendor": "supplier", "Cost": "unit_cost"}), lead_time=1, penalty=9
    )
    assert rows["supplier"].tolist() == ["North", "north", "South"] and "order_value" not in rows


NAMES = [
    "../../x",
    "=1+1",
    "CON",
    "A/B",
    "a b",
    "<script>alert(1)</script>",
    "東京 商事",
    "",
    "x_x0041_\x01",
    "$(touch y)",
]
HOSTILE = shop([5] * len(NAMES), on_hand=0, Cost=2.5, Margin=9, Vendor=NAMES)


def test_suppliers_names_stay_text_in_the_workbook_and_the_page(tmp_path):
    rows = plan(HOSTILE, output=tmp_path / "plan.xlsx", **MONEY)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    header, *lines, total = book.active.values
    assert book.active.title == "suppliers" and header[:4] == (
        "supplier",
        "lines",
        "units",
        "value",
    )
    assert total[:4] == ("Total", len(NAMES), rows["order"].sum(), 2.5 * rows["order"].sum())
    assert {*NAMES[:7], "(no supplier)"} <= {line[0] for line in lines}
    cells = [
        c for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for c in row
    ]
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    assert formulas and not any(name in formula for formula in formulas for name in NAMES if name)
    read = pd.read_excel(tmp_path / "plan.xlsx", "plan", engine="calamine", keep_default_na=False)
    assert read["supplier"].tolist() == NAMES
    plan(HOSTILE, output=tmp_path / "plan.html", **MONEY)
    assert "<script>alert" not in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_file_for_each_supplier_and_none_left_from_last_week(tmp_path):
    folder = tmp_path / "deep" / "orders"
    folder.mkdir(parents=True)
    (folder / "x.csv").write_text("mine")
    rows = plan(HOSTILE, order_files=folder, **MONEY)
    files = sorted(set(tmp_path.rglob("*.csv")) - {folder / "x.csv"})
    assert {file.parent for file in files} == {folder} and len(files) == len(NAMES)
    assert {"CON_", "東京_商事", "touch_y"} <= {file.stem for file in files}
    assert len({file.stem.casefold() for file in files}) == len(NAMES)
    lines = pd.concat(map(pd.read_csv, files)).set_index("item").sort_index()
    assert (
        lines["quantity"].tolist() == rows["order"].tolist()
        and lines.loc["i1", "supplier"] == "'=1+1"
    )
    plan(HOSTILE.iloc[2:3], order_files=folder, **MONEY)
    assert sorted(file.name for file in folder.glob("*.csv")) == ["CON_.csv", "x.csv"]
    assert (folder / "x.csv").read_text() == "mine"


def test_the_routine_is_one_short_command(tmp_path, monkeypatch):
    work = tmp_path / "work"  # in which the plan keeps its journal
    routine = shutil.copytree(ROOT / "config", work / "config") / "shop.yaml"
    monkeypatch.chdir(work)
    done = run(
        "lostsales",
        "plan",
        routine,
        "--output",
        tmp_path / "p.csv",
        "--order-files",
        tmp_path / "o",
        "--budget",
        1500,
        cwd=work,
    )
    rows = lostsales.plan(
        routine, budget=1500, output=tmp_path / "q.csv", order_files=tmp_path / "o", quiet=True
    )
    assert (tmp_path / "p.csv").read_text() == (tmp_path / "q.csv").read_text()
    assert "The budget of 1,500 cuts" in done.stderr and set(rows["reason"]) == {""}
    assert (
        len(list((tmp_path / "o").glob("*.csv"))) == rows.query("order > 0")["supplier"].nunique()
    )


def test_a_routines_plans_paths_and_faults(tmp_path):
    SMALL.to_csv(tmp_path / "sales.csv")
    one = "{history: sales.csv, lead_time: %d, penalty: 9}"

    def planned(text, **options):
        (tmp_path / "r.yaml").write_text(text)
        return plan(tmp_path / "r.yaml", **options).iloc[0]

    several = f"plans: {{a: {one % 1}, b: {one % 2}}}"
    assert planned(one % 1)["lead_time"] == 1 and planned(several, name="b")["lead_time"] == 2
    assert pd.isna(planned(one % 1, fill_rate=0.9)["penalty"])
    for text, message in (
        (several, "--name"),
        ("penalty: 9", "history: sales.csv"),
        ("a: 1\na: 2", "repeats"),
        ("{history: sales.csv, leadtime: 1}", "lead_time"),
    ):
        with pytest.raises(InputError, match=message):
            planned(text)


def test_promotions_imply_a_forecast_on_the_command_line(tmp_path):
    weeks = product(["a"], pd.date_range("2024-01-01", periods=9, freq="7D"))
    pd.DataFrame(weeks, columns=["SKU", "Week"]).assign(Units=5, Promo=0).to_csv(
        tmp_path / "s.csv", index=False
    )
    done = run(
        "lostsales",
        "plan",
        tmp_path / "s.csv",
        "--promotion",
        "Promo",
        "--lead-time",
        1,
        "--penalty",
        9,
    )
    assert "forecast_demand" in done.stdout
