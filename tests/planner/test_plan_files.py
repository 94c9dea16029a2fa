"""A plan as a workbook, a page, a CSV file and a dataset."""

import errno
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from catalogues import history, plan, with_columns
from helpers import require_programs, run

import lostsales
from lostsales import InputError
from lostsales.engine.engine import Engine
from lostsales.planner.planning import make_plan
from lostsales.planner.report.dataset import plan_dataset, plan_of
from lostsales.planner.report.output.backtests import saving_half_width
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.plan import Plan
from lostsales.study import netcdf

NAMES = ["007", "=1+1", "{=1+1}", "https://example.org", "Crème", "</script><img src=x><!--"]
NAMES += ["<r><t>x</t></r></is><f>1+1</f><is><r><t>x</t></r>"]
SALES = with_columns(
    history(**{name: [3 + k, 5, 4, 6, 2, 5, 3, 4] for k, name in enumerate(NAMES)}),
    Description=NAMES[::-1],
    Supplier="Acme",
    Price=2.5,
    flag="theirs",
    on_hand=[-1, 0, 1, 2, 3, 50, 4],
)


def written(path, **options):
    return lostsales.plan(SALES, lead_time=1, penalty=9, quiet=True, output=path, **options)


@pytest.mark.parametrize("forecast", [False, True])
def test_the_workbook(tmp_path, forecast):
    rows = written(tmp_path / "plan.xlsx", forecast=forecast)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["orders", "plan", "flags", "notes"]
    assert book.active.title == "orders"
    columns = {column[0].value: column[1:] for column in book.active.columns}
    assert list(columns)[:6] == [
        *("item", "Description", "Supplier", "flag (as given)", "order", "needs a look")
    ]
    for sheet in ("orders", "plan"):
        cells = [(c.value, c.data_type, c.hyperlink) for c in book[sheet]["A"][1:]]
        assert cells == [(name, "s", None) for name in NAMES] and book[sheet].auto_filter.ref
    assert not any(c.data_type == "f" for sheet in book for row in sheet.rows for c in row)
    assert [cell.value for cell in columns["order"]] == rows["order"].tolist()
    assert (columns["order"][0].number_format, columns["Price"][0].value) == ("#,##0", 2.5)
    assert "counted as none" in columns["needs a look"][0].value
    assert [cell.value for cell in book["plan"][1]] == list(rows)
    assert any("7 items over 8 weeks" in (cell.value or "") for cell in book["notes"]["B"])


def test_accents_get_a_mark_that_excel_reads_and_formulas_a_quote(tmp_path):
    written(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_bytes().startswith(b"\xef\xbb\xbfitem,")
    assert pd.read_csv(tmp_path / "plan.csv")["item"].tolist()[1:5] == ["'=1+1", *NAMES[2:5]]
    lostsales.plan(history(a=[1, 2]), lead_time=1, penalty=9, output=tmp_path / "a.csv", quiet=True)
    assert (tmp_path / "a.csv").read_bytes().startswith(b"item,")


@pytest.mark.parametrize("forecast", [False, True])
def test_the_page_holds_everything_and_names_stay_text(tmp_path, forecast):
    rows = written(tmp_path / "plan.html", forecast=forecast)
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "<img" not in page and not re.search(r'(src|href)="(?!data:|#)', page)
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    table = pd.DataFrame({column["name"]: column["cells"] for column in data["columns"]})
    assert table["item"].tolist() == NAMES and table["order"].tolist() == rows["order"].tolist()
    assert data["sales"][0] == "3,5,4,6,2,5,3,4" and any(data["forecasts"]) == forecast


def test_a_log_passes_on_only_what_belongs_to_an_item():
    weeks = pd.date_range("2024-01-01", periods=8, freq="7D").repeat(2)
    log = pd.DataFrame({"date": weeks, "item": ["a", "b"] * 8, "quantity": [3, 5, 4, 4] * 4})
    log = log.assign(supplier=["Acme", "Best"] * 8, note=[f"row {k}" for k in range(16)])
    rows = lostsales.plan(log, lead_time=1, penalty=9, quiet=True)
    assert rows["supplier"].tolist() == ["Acme", "Best"] and "note" not in rows


def test_an_output_is_never_an_input_or_of_an_unknown_kind(tmp_path):
    (tmp_path / "own.csv").write_text("item,forecast\n007,3")
    with pytest.raises(InputError, match="also an input"):
        written(tmp_path / "own.csv", forecast_file=tmp_path / "own.csv")
    with pytest.raises(InputError, match=r"\.html"):
        written(tmp_path / "plan.pdf")


def test_a_stored_plan_comes_back_whole(tmp_path):
    options = {"lead_time": 1, "penalty": 9, "forecast": True, "backtest": 4}
    plan = make_plan(SALES, options, Engine())
    netcdf.save(plan_dataset(plan), tmp_path / "plan.nc", "plan", {})
    again = plan_of(netcdf.load(tmp_path / "plan.nc"))
    assert plan_findings(again) == plan_findings(plan) and again.notes == plan.notes
    assert list(again.rows) == list(plan.rows) and again.meanings == plan.meanings
    assert again.forecasts.to_dict() == plan.forecasts.to_dict()


@pytest.mark.parametrize("shared", ["periods", "items"])
def test_the_interval_on_a_saving_covers_the_true_one(shared):
    """Made-up backtests, whose true saving is 0, with luck that a period or an item shares."""
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        luck = rng.normal(size=(1, 24) if shared == "periods" else (30, 1))
        saving = luck + 0.3 * rng.normal(size=(30, 24))
        rows = pd.DataFrame({"backtest_cost": saving.mean(axis=1), "backtest_textbook_cost": 0.0})
        replayed = pd.DataFrame({"forecast": saving.sum(axis=0), "textbook": 0.0})
        width = saving_half_width(Plan(rows, [], {}, replayed=replayed), "backtest_textbook_")
        covered += abs(rows["backtest_cost"].sum()) <= width
    assert 0.92 <= covered / 400 <= 0.98


@pytest.mark.parametrize("error", [PermissionError(13, "denied"), OSError(errno.EBUSY, "busy")])
def test_a_file_that_excel_holds_is_to_be_closed_and_nothing_changes(tmp_path, monkeypatch, error):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")}

    def replace_unless_held(source, target):
        if Path(source).name == "order.csv":
            raise type(error)(*error.args, str(source))
        return replace(source, target)

    written(tmp_path / "plan.xlsx", order_files=tmp_path / "orders")
    before, replace = contents(), Path.replace
    monkeypatch.setattr(Path, "replace", replace_unless_held)
    with pytest.raises(InputError, match=r"order\.csv.*close it if it is open in Excel"):
        written(tmp_path / "plan.xlsx", order_files=tmp_path / "orders", pack=7)
    assert contents() == before


def test_an_order_can_be_sent(tmp_path):
    written(None, order_files=tmp_path, supplier="Supplier", unit_cost="Price", pack=4)
    lines = pd.read_csv(tmp_path / "Acme.csv")
    assert list(lines) == [
        *("supplier", "item", "Description", "quantity", "unit_cost", "value"),
        *("packs", "reference", "order_date", "date_wanted"),
    ]
    assert (4 * lines["packs"]).tolist() == lines["quantity"].tolist()
    assert lines["reference"].nunique() == 1
    assert lines.iloc[0, -2:].tolist() == ["2024-02-26", "2024-03-04"]


def test_libreoffice_recalculates_an_edited_workbook(tmp_path):
    require_programs("soffice")
    sales = SALES.assign(Supplier=["A*", "Ab", "A*", ">1", "Ab", "Ab", ">1"], Price=range(1, 8))
    money = {"supplier": "Supplier", "unit_cost": "Price", "budget": 900, "supplier_minimum": 5}
    rows = plan(sales, lead_time=1, penalty=9, output=(path := tmp_path / "plan.xlsx"), **money)

    def assert_totals(path, rows):
        book, values = (
            pd.read_excel(path, None, engine="calamine"),
            rows["order"] * rows["unit_cost"],
        )
        assert book["orders"].set_index("item")["order_value"].to_dict() == values.to_dict()
        totals = book["suppliers"].set_index("supplier")["value"].dropna().to_dict()
        assert totals == values.groupby(rows["supplier"]).sum().to_dict() | {
            "Total": values.sum(),
            "Left of the budget": 900 - values.sum(),
        }

    assert_totals(path, rows)  # the stored results
    book = openpyxl.load_workbook(path)
    columns = {column[0].value: column[1:] for column in book["orders"].columns}
    for place, order in ((0, 0), (-1, 30)):
        columns["order"][place].value = rows.loc[columns["item"][place].value, "order"] = order
    book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    run("soffice", profile, "--convert-to", "xlsx", "--outdir", tmp_path / "again", path)
    assert_totals(tmp_path / "again" / "plan.xlsx", rows)
