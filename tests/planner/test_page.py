"""A buyer reviews, changes, downloads and prints a plan in a browser."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from browser import chromium, opened, printed
from catalogues import history, plan, with_columns
from test_warehouse import chain, stock_of

HOSTILE = ["=1+1", "</script><img src=x onerror=alert(1)>", 'a;=b "c", d', "Crème", "-5", "007"]
NAMES = [*HOSTILE, "L" * 300, *(f"P{k:03}" for k in range(7, 240))]


def made(folder, **options):
    rng = np.random.default_rng(0)
    sales = with_columns(
        history(**{name: rng.poisson(20 + k % 9, 12) for k, name in enumerate(NAMES)}),
        Description=[*HOSTILE[::-1], *["Plain tea"] * 234],
        Supplier=["@Odd & <b>Co</b>"] * 6 + [f"Maker{k // 6:02}" for k in range(6, 240)],
        Stock=[-1 - k if k % 2 else 3 for k in range(240)],
        Cost=1000.25 + np.arange(240),
        Lead=[1] * 239 + ["soon"],
    )
    options |= {"lead_time": "Lead", "penalty": 9, "on_hand": "Stock", "unit_cost": "Cost"}
    options |= {"pack": 6, "minimum_order": 12, "supplier": "Supplier", "supplier_minimum": 90000}
    files = {"output": folder / "plan.html", "order_files": folder / "orders"}
    return plan(sales, forecast=True, horizon=4, **files, **options)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    return folder, made(folder, budget=9e6)


@pytest.fixture
def page(browser, shop):
    with opened(browser, shop[0] / "plan.html", locale="de-DE") as one:
        yield one


def quantity(page, item):
    return page.get_by_label(f"Units to order of {item}", exact=True).filter(visible=True)


def shown(page):
    return page.locator("main:visible").inner_text()


def open_supplier(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
    page.get_by_role("heading", name=name).wait_for()


def downloaded(page, button="Download as CSV"):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_an_edit_changes_the_totals_survives_a_reload_and_is_undone(page, shop):
    rows, total = shop[1], shop[1]["order_value"].sum()
    assert f"{total:,.2f}" in shown(page)  # as in the flags, though the browser is German
    quantity(page, "P010").fill("6000")
    page.get_by_label("Reason for changing P010").fill("=a fair")
    changed = total + (6000 - rows.loc["P010", "order"]) * 1010.25
    for _ in range(2):
        assert f"{changed:,.2f}" in shown(page) and f"{changed - 9e6:,.2f} over the" in shown(page)
        page.reload()
    assert downloaded(page, "Download your changes")[1].endswith(b",6000,'=a fair\n")
    page.get_by_role("button", name="Undo").click()
    assert page.get_by_label("Reason for changing P010").input_value() == ""
    page.get_by_role("button", name="Undo").click()
    assert f"{total:,.2f}" in shown(page)
    assert quantity(page, "P010").input_value() == str(rows.loc["P010", "order"])


def test_edits_belong_to_one_plan(browser, tmp_path):
    def planned(stock):
        plan(history(a=[5] * 9), lead_time=1, penalty=9, on_hand=stock, forecast=True, output=path)

    path = tmp_path / "plan.html"
    planned(0)
    with opened(browser, path) as page:
        quantity(page, "a").fill("99")
        planned(1)
        page.reload()
        assert quantity(page, "a").input_value() != "99"


def test_a_quantity_that_breaks_a_rule_says_so(page):
    open_supplier(page, "Maker02")
    for typed, said in [("20", "try 18 or 24"), ("6", "minimum order of 12"), ("1,2", "Write a n")]:
        quantity(page, "P012").fill(typed)
        assert said in shown(page)
    for item in range(13, 18):
        quantity(page, f"P0{item}").fill("0")
    assert f"{90000 - 6 * 1012.25:,.2f} short of its minimum" in shown(page)


def test_a_download_is_the_order_file_but_for_the_edits(page, shop):
    open_supplier(page, "@Odd & <b>Co</b>")
    name, content = downloaded(page)
    assert content == (shop[0] / "orders" / name).read_bytes() and b",'=1+1," in content
    quantity(page, "Crème").fill("12")
    quantity(page, "007").fill("0")
    before, after = (
        pd.read_csv(io.BytesIO(one), dtype=str) for one in (content, downloaded(page)[1])
    )
    before.loc[3, ["quantity", "value", "packs"]] = ["12", "12039", "2"]
    assert after.equals(before[:5]) and page.locator("img, b").count() == 0


def test_paper_has_every_line_supplier_and_flag(page, shop, tmp_path):
    rows, text = shop[1][7:], printed(page, tmp_path / "plan.pdf")
    for item, row in rows[rows["order"] > 0].iterrows():
        assert f"{item} Plain tea {row['order']} {row['order'] // 6} {row.unit_cost:,.2f}" in text
    assert len(set(re.findall(r"purchase order (PO-\S+)", text))) == 40
    flagged = shop[1]["flag"].str.contains("counted as none").sum()
    assert text.count("Count the stock, and correct it.") == flagged >= 119
    open_supplier(page, "Maker02")
    quantity(page, "P012").fill("600")
    order = printed(page, tmp_path / "order.pdf")
    assert order.startswith("Purchase order PO-20240325-") and "P012 Plain tea 600 100" in order
    assert "Maker03" not in order


def test_back_returns_and_an_unplanned_item_keeps_its_supplier(page):
    page.get_by_label("Search items").fill("maker39")
    open_supplier(page, "Maker39")
    page.get_by_role("link", name="P239").click()
    page.get_by_role("heading", name="P239").wait_for()
    page.go_back()
    page.get_by_role("heading", name="Maker39").wait_for()
    page.go_back()
    assert page.get_by_role("searchbox").input_value() == "maker39"


@pytest.mark.parametrize(
    ("search", "count"), [("creme", 2), ("p01", 10), ("tea p100", 1), ("ea", 0), ("stock", 0)]
)
def test_a_search_looks_only_at_the_starts_of_names(page, search, count):
    page.get_by_label("Search items").fill(search)
    assert f"\n{count} of 240 items" in shown(page)


def test_columns_sort_by_value_with_empty_cells_last_from_the_keyboard(page):
    page.get_by_label("Search items").fill("p23")
    table = page.locator("table.items")
    for is_falling in (True, False):
        table.get_by_role("button", name="Value").press("Enter")
        *cells, last = table.locator("td[data-label^=Value]").all_inner_texts()
        values = [float(cell.replace(",", "")) for cell in cells]
        assert values == sorted(values, reverse=is_falling) and len(values) == 9 and last == ""
    unreachable = """() => [...document.querySelectorAll("*")].filter(
        one => (one.onclick || one.onchange) && one.tabIndex < 0).length"""
    assert page.evaluate(unreachable) == 0


@pytest.mark.parametrize("width", [390, 1000])
def test_nothing_is_pushed_off_a_narrow_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    open_supplier(page, "Maker01")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_transfers_can_be_changed_within_the_warehouses_stock(browser, tmp_path):
    files = {"output": tmp_path / "plan.html", "order_files": tmp_path}
    chain(stock_of(North=0, South=0, Depot=90), horizon=3, **files)
    with opened(browser, files["output"]) as page:
        open_supplier(page, "North")
        name, content = downloaded(page)
        assert content == (tmp_path / name).read_bytes()
        quantity(page, "A/North").fill("91")
        assert "the warehouse has 90" in shown(page)
