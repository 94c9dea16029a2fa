"""Shapes of real exports, each with the right means or the stop that it needs."""

import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT
from outcomes import means, offers, read, readings

from lostsales import InputError

FOLDER = ROOT / "tests" / "data" / "histories"
NEED_A_QUESTION = (
    "till-order-number.csv",
    "ledger-type.csv",
    "ledger-from-to.xlsx",
    "order-rows-area.csv",
)
BOLT, NUT = [4, 6, 5, 7, 3, 5, 6, 4, 5, 7, 3, 5], [1, 3, 2, 2, 1, 3, 2, 2, 1, 3, 2, 2]
BOTH = {"Bolt": 5, "Nut": 2}
DAYS = pd.date_range("2025-03-03", periods=12)
WEEKS = pd.date_range("2025-01-06", periods=12, freq="7D")
MONTHS = pd.date_range("2024-07-01", periods=12, freq="MS")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "sales.csv").write_text(text, encoding="utf-8")
        return tmp_path / "sales.csv"

    return save


@pytest.mark.parametrize(
    "case", json.loads((FOLDER / "cases.json").read_text()), ids=lambda case: case["file"]
)
def test_the_examples(case):
    if "stops_naming" in case:
        with pytest.raises(InputError, match="(?i)" + case["stops_naming"]):
            read(FOLDER / case["file"], *case["flags"])
    else:
        histories, how = readings(FOLDER / case["file"], *case["flags"])
        found = {name.removesuffix("/Main St"): x for name, x in means(histories[0]).items()}
        assert found == case["means"]
        assert how == "at once" or case["file"] in NEED_A_QUESTION


def long(header, row, dates=DAYS):
    """A row for each of two items on each date. `row` is a format."""
    items = [("Bolt", 101, 2.5, BOLT), ("Nut", 102, 0.75, NUT)]
    rows = [
        row.format(
            d=d, item=item, code=code, q=q[t], price=p, money=q[t] * p, n=2 * t + k, k=k, t=t
        )
        for t, d in enumerate(dates)
        for k, (item, code, p, q) in enumerate(items)
    ]
    return "\n".join([header, *rows]) + "\n"


def wide(*rows):
    """Each row is its labels, then its cells."""
    return "".join(",".join(map(str, [label, *cells])) + "\n" for label, cells in rows)


def named(form, dates=MONTHS):
    return list(dates.strftime(form))


def plus(*series):
    return np.sum(series, axis=0).tolist()


def beside(*series):
    return [cell for cells in zip(*series, strict=True) for cell in cells]


D = "{d:%Y-%m-%d}"
AT_ONCE = {
    "codes run together": long(
        "ORDERNUMBER,QUANTITYORDERED,PRICEEACH,ORDERLINENUMBER,SALES,ORDERDATE,STATUS,QTR_ID,"
        "MONTH_ID,YEAR_ID,PRODUCTLINE,PRODUCTCODE,CUSTOMERNAME",
        "10{t:02},{q},{price},{k},{money}," + D + ",Shipped,1,3,2025,Parts,{item},Firm {t}",
    ),
    "superstore": long(
        "Row ID,Order ID,Order Date,Ship Mode,Customer ID,Segment,Category,Product Name,Sales,"
        "Quantity,Discount,Profit",
        "{n},CA-{t}," + D + ",First Class,C{k},Consumer,Office,{item},{money},{q},0,1.2",
    ),
    "a salesperson first": long("Date,Sales Person,Article,Units Sold", D + ",Rep {k},{item},{q}"),
    "an unknown language": long("Pvm,Kuitti,Tuote,Kpl,Summa", D + ",7{n:03},{item},{q},{money}"),
    "an id for each row": long("Item ID,Date,Item Name,Qty", "X{n}," + D + ",{item},{q}"),
    "a total beside the units": long("Date,Item,Total,Count", D + ",{item},{money},{q}"),
    "year, month and day": long("year,month,day,sku,qty", "{d:%Y},{d.month},{d.day},{item},{q}"),
    "a month beside the date": long("Month,Date,sku,qty", "{d:%Y-%m}," + D + ",{item},{q}", WEEKS),
    "quarters": long(
        "Year,Quarter,Item,Units",
        "{d:%Y},Q{d.quarter},{item},{q}",
        pd.date_range("2022-01-01", periods=12, freq="QS"),
    ),
    "months that wrap": long("Month,Item,Units", "{d:%b},{item},{q}", MONTHS),
    "half-months": long(
        "Date,Item,Units", D + ",{item},{q}", pd.date_range("2025-01-01", periods=12, freq="SMS")
    ),
    "weeks by their range": long("Week,Item,Units", "{d:%d %b %Y} - 9 Dec 2025,{item},{q}", WEEKS),
    "days with no year": long("Week,Item,Units", "{d:%b %d},{item},{q}", WEEKS),
    "KW": long("Woche,Artikel,Menge", "KW {d:%V/%G},{item},{q}", WEEKS),
    "a row of units": long("Date,Item,Sold\n,,pcs", D + ",{item},{q}"),
    "a row of dashes": long("Date,Item,Sold\n,,-", D + ",{item},{q}"),
    "years as floats": long("Year,Month,Item,Qty", "{d.year}.0,{d.month}.0,{item},{q}.0", MONTHS),
    "dates written once": long("Date,Item,Qty", "{d:%F},{item},{q}").replace(",Nut", "@,Nut"),
    "one code is blank": long("Date,SKU,Title,Qty", D + ",{item},{item},{q}").replace(
        "04,Nut,", "04,,"
    ),
    "a total for each day": long("Date,Item,Qty", D + ",{item},{q}")
    + "".join(f"{d:%F},Kaikki,{q}\n" for d, q in zip(DAYS, plus(BOLT, NUT), strict=True)),
    "measures in rows": long("Date,Item,Measure,Value", D + ",{item},Units,{q}")
    + long("", D + ",{item},Revenue,{money}"),
    "returns marked by type": long("Date,Type,Item,Qty", D + ",Sale,{item},{q}")
    + "2025-03-05,Sale,Nut,40\n2025-03-09,Return,Nut,40\n",
    "a column of yes and no": long("Date,Item,Qty,Cancelled", D + ",{item},{q},no")
    + "2025-03-05,Nut,40,yes\n",
    "a date of cancellation": long("Created at,Item,Qty,Cancelled at", D + ",{item},{q},")
    + "2025-03-05,Nut,40,2025-03-06\n",
    "a reversal among periods": wide(
        ("Item", named("%F")), ("Bolt", BOLT), ("Nut", [1, 3, 602, -598, *NUT[4:]])
    ),
    "a measure in each name": wide(
        ("Item", beside(named("%b %y Qty"), named("%b %y Value"))),
        ("Bolt", beside(BOLT, [3 * q for q in BOLT])),
        ("Nut", beside(NUT, [7 * q for q in NUT])),
    ),
    "measures above periods": wide(
        ("", ["Sum of Revenue", *[""] * 11, "Sum of Qty", *[""] * 11]),
        ("Row Labels", named("%b") * 2),
        ("Bolt", [3 * q for q in BOLT] + BOLT),
        ("Nut", [7 * q for q in NUT] + NUT),
    ),
    "measures under each item": wide(
        ("Row Labels", named("%b")),
        ("Bolt", [""] * 12),
        ("Sum of Qty", BOLT),
        ("Sum of Value", [3 * q for q in BOLT]),
        ("Nut", [""] * 12),
        ("Sum of Qty", NUT),
        ("Sum of Value", [3 * q for q in NUT]),
    ),
    "subtotals in another language": wide(
        ("Tuote", named("%F")), ("Bolt", BOLT), ("Nut", NUT), ("Yhteensä", plus(BOLT, NUT))
    ),
    "three levels": wide(
        ("Row Labels", named("%b")),
        *(("All", plus(BOLT, NUT)), ("Steel", BOLT), ("Bolt", BOLT), ("Brass", NUT), ("Nut", NUT)),
        ("Grand Total", plus(BOLT, NUT)),
    ),
    "row numbers first": wide(("No.,Thing", named("%F")), ("1,Bolt", BOLT), ("2,Nut", NUT)),
    "normalised copies": wide(
        ("Code", [*(f"W{t}" for t in range(12)), "MIN", "MAX", "Normalized 0", "Normalized 1"]),
        ("Bolt", [*BOLT, 3, 7, 0.25, 0.75]),
        ("Nut", [*NUT, 1, 3, 0, 1]),
    ),
    "months to come": wide(
        ("Item", named("%F", pd.date_range("2024-01-01", periods=16, freq="MS"))),
        ("Bolt", [*BOLT, 0, 0, 0, 0]),
        ("Nut", [*NUT, 0, 0, 0, 0]),
    ),
    "years as rows": "Row Labels,Bolt,Nut\n"
    + "".join(
        f"{d:%Y},30,12\n" * (d.month in (7, 1)) + f"{d:%b},{b},{n}\n"
        for d, b, n in zip(MONTHS, BOLT, NUT, strict=True)
    ),
    "items above measures": ",Bolt,,Nut,\nDate,Qty,Value,Qty,Value\n"
    + wide(*((f"{d:%F}", [b, 3 * b, n, 2 * n]) for d, b, n in zip(DAYS, BOLT, NUT, strict=True))),
    "hours": "datum,Bolt,Nut,Year,Hour\n"
    + "".join(
        f"{d:%F} 08:00,{b - 1},1,2025,8\n{d:%F} 09:00,1,{n - 1},2025,9\n"
        for d, b, n in zip(DAYS, BOLT, NUT, strict=True)
    ),
}
AT_ONCE["dates written once"] = "\n".join(
    line.partition("@")[2] or line for line in AT_ONCE["dates written once"].splitlines()
)


@pytest.mark.parametrize("shape", AT_ONCE)
def test_read_at_once(saved, shape):
    assert means(read(saved(AT_ONCE[shape]))) == BOTH


ASKED = {
    "no header": (long("", D + ",{item},{q}"), [], "no header"),
    "no header, wide": (wide(("Bolt", BOLT), ("Nut", NUT)), [], "no header"),
    "two dates": (
        long("Ship Date,Order Date,Item,Qty", "2025-04-{n:02}," + D + ",{item},{q}").replace(
            "04-00", "04-25"
        ),
        [],
        "--date-column",
    ),
    "day or month first": (
        long("Date,Item,Qty", "{d.day}/1/2025,{item},{q}", DAYS - pd.Timedelta(days=2)),
        [],
        "first",
    ),
    "an unknown status": (
        long("Date,Status,Item,Qty", D + ",Valmis,{item},{q}") + "2025-03-05,Peruttu,Nut,90\n",
        [],
        "Peruttu",
    ),
    "a date years ahead": (
        long("Date,Item,Qty", D + ",{item},{q}") + "2052-03-05,Nut,2\n",
        ["--period", "day"],
        "2052-03-05 on line 26",
    ),
    "a mistyped week": (
        long("Week,Item,Qty", "{d:%G%V},{item},{q}", WEEKS) + "202305,Nut,2\n",
        [],
        "line 26 is far",
    ),
    "receipts as the units": (
        long("Date,Bon,Item,Qty", D + ",3{n:02},{item},{q}"),
        ["--quantity-column", "Bon"],
        "numbers the rows",
    ),
    "revenue as the units": (
        long("Date,Item,Qty,Revenue", D + ",{item},{q},{money}"),
        ["--quantity-column", "Revenue"],
        "times a price",
    ),
    "orders as the key": (
        long("Date,Order,Item,Qty", D + ",O{t},{item},{q}"),
        ["--item-column", "Order"],
        "not items",
    ),
    "cashiers as the key": (
        long("Date,Cashier,Item,Qty", D + ",Till,{item},{q}"),
        ["--item-column", "Cashier"],
        "not items",
    ),
    "transfers beside issues": (
        long("Date,Movement Type,Material,Quantity", D + ",601,{item},-{q}")
        + "2025-03-04,311,Nut,-50\n2025-03-05,101,Nut,70\n",
        [],
        "negative",
    ),
    "many blanks": (
        wide(("Item", named("%F")), ("Bolt", BOLT), ("Nut", [6, "", "", "", 6, *[""] * 6, 12])),
        [],
        "blank",
    ),
}


@pytest.mark.parametrize("shape", ASKED)
def test_the_first_offer_is_right(saved, shape):
    text, flags, message = ASKED[shape]
    with pytest.raises(InputError, match=message) as stop:
        read(saved(text), *flags)
    assert means(read(saved(text), *flags, *offers(stop.value)[0])) == BOTH
    assert "2 items over 12 " in str(stop.value).splitlines()[1]


@pytest.mark.parametrize(
    "text",
    [
        long("Date,Item,Revenue", D + ",{item},{money}"),
        long("Date,Item,Sales", D + ",{item},{q}.95"),
        wide(("Item", named("%F")), ("Bolt", [f"${q}" for q in BOLT])),
        wide(("Item", named("Revenue %b %y")), ("Bolt", BOLT)),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--period", "month"]])
def test_money_is_never_taken_for_units(saved, text, flags):
    with pytest.raises(InputError, match="money"):
        read(saved(text), *flags)


def test_a_blank_location_is_asked_about_unless_the_order_gives_it(saved):
    lines = long("Order,Date,Item,Store,Qty", "O{t}," + D + ",{item},North,{q}")
    south = long("", "P{t}," + D + ",{item},South,{q}")
    first_line_only = (lines + south).replace("Nut,North", "Nut,").replace("Nut,South", "Nut,")
    assert means(read(saved(first_line_only)))["Nut/South"] == 2
    with pytest.raises(InputError, match="'Store' is blank"):
        read(saved((lines + south).replace("Bolt,South,4", "Bolt,,4")))


def test_an_item_with_no_code_keeps_its_name(saved):
    text = long("Date,SKU,Item Name,Qty", D + ",{code},{item},{q}").replace("102", "")
    assert means(read(saved(text))) == {"101/Bolt": 5, "Nut": 2}


def test_weeks_of_more_than_a_year_with_no_year(saved):
    weeks = [*range(40, 53), *range(1, 53), *range(1, 8)]
    rows = [(t, item, week) for t, week in enumerate(weeks) for item in ("a", "b")[: 1 + (t > 59)]]
    for order in (rows, sorted(rows, key=lambda row: row[1])):
        history = read(saved("Week,SKU,Qty\n" + "".join(f"{w},{i},{9 + t}\n" for t, i, w in order)))
        assert history.sales[0].tolist() == list(range(9, 81))
        assert history.sales[1, -12:].tolist() == list(range(69, 81))


def test_a_slow_movers_zeros_stay(saved):
    rng = np.random.default_rng(0)
    sales = (rng.random((2000, 60)) < rng.uniform(0.02, 0.4, (2000, 1))) * rng.integers(1, 30, 60)
    dates = named("%F", pd.date_range("2020-01-01", periods=60, freq="MS"))
    history = read(saved(wide(("Item", dates), *((f"P{k}", row) for k, row in enumerate(sales)))))
    assert np.isnan(history.sales).any(axis=1).sum() + len(history.stopped) <= 2
    together = [20, 0, 0] * 10  # one customer orders both, every third month
    assert means(read(saved(wide(("Item", dates[:30]), ("a", together), ("b", together))))) == {
        "a": 6.67,
        "b": 6.67,
    }


def test_every_zero_can_be_kept():
    assert means(read(FOLDER / "launch-no-rows.csv", "--zeros", "keep"))["Newcomer"] == 5


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


def test_sheets_that_hold_no_history_are_skipped(tmp_path):
    sales = long("Date,Item,Qty", D + ",{item},{q}")
    prices = "Item,Listed,Pack\nBolt,2024-01-05,6\nNut,2024-01-06,12"
    book = workbook(tmp_path / "a.xlsx", Notes="Read me\nMade in March", Prices=prices, Sales=sales)
    assert means(read(book)) == BOTH
    histories, how = readings(workbook(tmp_path / "b.xlsx", North=sales, South=sales, Notes="x"))
    assert (how, len(histories)) == ("offered", 2)
    with pytest.raises(InputError, match="several sheets"):  # a faulty history is not skipped
        read(workbook(tmp_path / "c.xlsx", North=sales, South=sales + "2025-02-30,Nut,1"))


def test_parquet(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    frame = pd.read_csv(io.StringIO(long("Date,Item,Qty", D + ",{item},{q}")), parse_dates=["Date"])
    frame.to_parquet(tmp_path / "sales.parquet")
    assert means(read(tmp_path / "sales.parquet")) == BOTH
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(tmp_path / "sales.parquet")


def test_a_guessed_encoding_shows_a_name():
    history = read(FOLDER / "cyrillic-cp1251.csv")
    assert "read as cp1251, which gives 'Пумо Седиру'" in history.notes[1]
