"""Stock exports and order lines, as ERPs dress them, against the same problem in plain columns."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from catalogues import history, plan

from lostsales import InputError

COSTS = {"lead_time": 2, "penalty": 9, "forecast": True}
SALES = history(**{"A12": [10] * 20, "00123": [6] * 20, "C7": [3] * 20})  # today is 2024-05-20
STOCK = pd.DataFrame({"item": ["A12", "00123", "C7"], "stock": [15, 40, 0]})
DUE = STOCK.assign(first=[0, 0, 4], second=[10, 0, 0])


def table(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)


def with_lines(lines, **options):
    source = table(lines) if isinstance(lines, str) else lines
    return plan(SALES, items=STOCK, on_hand="stock", open_orders=source, **COSTS | options)


@pytest.fixture(scope="module")
def plain():
    return plan(SALES, items=DUE, on_hand="stock", arriving=["first", "second"], **COSTS)


@pytest.mark.parametrize(
    ("text", "on_hand"),
    [
        (
            "Item,Item Name,Warehouse,Balance Qty|A12,Bolt,Stores,9|A12,Bolt,Shop,6"
            "|00123,Nut,Shop,40",
            "Balance Qty",
        ),
        (
            "Product,Location,Quantity|[A12] Bolt,WH/Stock,15|[00123] Nut,WH/Stock,40"
            "|[A12] Bolt,Partners/Customers,200",
            "Quantity",
        ),
        (
            "Product,Quantity|[A12] Bolt (2),15|[A12] Bolt,9|[A12] Bolt,6|[00123] Nut (1),40"
            "|[00123] Nut,40",
            "Quantity",
        ),
        (
            "Handle,Title,SKU,Location,On hand|bolt,Bolt,a12,Shop,15|nut,Nut,123,Shop,40"
            "|nut,Nut,123,Van,not stocked",
            "On hand",
        ),
        (
            "Date,Artikel,Lot,Bestand|2024-01-02,A12 - Bolt,L1,5|2024-03-02,A12 - Bolt,L2,10"
            "|2024-01-09,123 - Nut,L3,40|,Total,,55",
            "Bestand",
        ),
        (
            "No,Description,Cases,Size|1,Bolt (A12),1,5|2,Bolt (A12),2,5|3,Nut (00123),4,10",
            "Cases*Size",
        ),
        ("Item,Warehouse,Qty|A12,North,5|,South,10|,Total,15|00123,North,40", "Qty"),
        ("Code,Qty,Reserved|A12,10,1|A12,8,2|123.0,40,0", "Qty-Reserved"),
    ],
)
def test_stock_exports(text, on_hand):
    rows = plan(SALES, items=table(text), on_hand=on_hand, **COSTS)
    assert rows["on_hand"].tolist() == [15, 40, 0] and rows["order"].notna().all()
    assert rows["flag"].str.contains("not in the stock file").tolist() == [False, False, True]
    assert not any("no sales" in note for note in rows.attrs["notes"])


def test_several_files_add_their_stock_and_agree_on_the_rest():
    north, south = (
        table("SKU,Qty,Lead|A12,5,1|00123,40,2"),
        table("Code,Qty,Lead|A12,10,1|00123,0,3|C7,1,2|N1,7,1|N2,0,1"),
    )
    rows = plan(SALES, items=[north, south], on_hand="Qty", lead_time="Lead", penalty=9)
    assert rows.loc[["A12", "C7"], "on_hand"].tolist() == [15, 1]
    assert "both '2' and '3' as 'Lead'" in rows.loc["00123", "reason"]
    assert "not planned, with stock in items 2 but no sales: 'N1'" in rows.attrs["notes"]


def test_leading_zeros_match_only_where_that_is_unambiguous():
    sales = history(**{name: [5] * 9 for name in ("01", "001", "02", "03", "4", "5")})
    stock = table("SKU,Qty|1,7|2,7|3,7|03,8|004,7|5,7")
    assert plan(sales, items=stock, on_hand="Qty", **COSTS)["on_hand"].tolist() == [
        0,
        0,
        7,
        8,
        7,
        7,
    ]


def test_small_codes_are_not_found_among_quantities_or_line_numbers():
    sales = history(**{name: [5] * 9 for name in "123"})
    stock = table("Pos,Qty,Article|1,2,3|2,3,1|3,1,9")
    assert plan(sales, items=stock, on_hand="Qty", **COSTS)["on_hand"].tolist() == [3, 0, 2]


def test_a_key_of_two_columns_and_terms_by_one_of_them():
    weeks = pd.date_range("2024-01-01", periods=9, freq="7D")
    sales = pd.MultiIndex.from_product(
        [["N", "S"], ["a", "b"], weeks], names=["Store", "SKU", "Week"]
    )
    sales = sales.to_frame(index=False).assign(Units=5)
    stock, terms = (
        table("Code,Site,Qty|a,S,1|a,N,2|b,N,3"),
        table("Code,Lead,Total qty|a,1,9|b,2,9"),
    )
    options = {"items": [stock, terms], "lead_time": "Lead", "penalty": 9}
    rows = plan(sales, on_hand="Qty", **options)
    assert rows["on_hand"].tolist() == [2, 3, 1, 0] and rows["lead_time"].tolist() == [1, 2, 1, 2]
    with pytest.raises(InputError, match="stands for several items"):
        plan(sales, on_hand="Total qty", **options)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (table("SKU,stock|A12,1|X,2|Y,3"), "no row for 2 of the 3 items that sell"),
        (table("SKU,stock|X,2|Y,3"), "none of its rows"),
        ([STOCK, STOCK], "given twice"),
        (
            pd.concat([STOCK.assign(Date="2024-05-13"), STOCK.assign(Date="2024-05-20")]),
            "only today's",
        ),
    ],
)
def test_bad_stock_files(items, message):
    with pytest.raises(InputError, match=message):
        plan(SALES, items=items, on_hand="stock", **COSTS)


ERPNEXT = (
    "Date,Required By,Purchase Order,Status,Item Code,Qty,Received Qty,Pending Qty,Billed Qty,"
    "Pending Amount"
    "|2024-05-13,2024-05-29,PO-2,To Receive and Bill,A12,10,0,10,0,40"
    "|2024-04-02,2024-05-16,PO-1,To Receive,C7,9,5,4,9,0"
    "|2024-05-14,2024-09-02,PO-3,To Receive,C7,100,0,100,0,9"
    "|2024-04-01,2024-04-15,PO-0,Closed,123,30,10,20,10,5"
)


@pytest.mark.parametrize(
    "text",
    [
        ERPNEXT,
        "Order Reference,Order Deadline,Expected Arrival,Status,Billing Status,"
        "Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty"
        "|P1,2024-05-01,2024-05-27 09:00:00,Purchase Order,Nothing to Bill,[A12] Bolt,10,0"
        "|P2,2024-05-01,2024-05-20 09:00:00,Locked,Fully Billed,[00123] Nut,5,5"
        "|,,,,,[C7] Pin,6,2|P3,2024-05-01,2024-05-21 09:00:00,RFQ,Nothing to Bill,[00123] Nut,5,0"
        "|,,,,,[A12] Bolt,50,0",
        "PO,SKU,Status,Ordered,Accepted,Rejected,Cost,ETA|1,A12,Ordered,10,0,0,2.5,28/05/2024"
        "|2,C7,Partial,9,3,2,1.5,13/05/2024|3,A12,Draft,9,0,0,2.5,",
        "Artikel,Bestelldatum,Liefertermin,Bestellmenge,Geliefert,Status"
        "|A12,13.05.2024,01.06.2024,10,0,offen|C7,02.05.2024,16.05.2024,4,0,offen"
        "|C7,02.05.2024,06.05.2024,8,0,storniert",
        "Code,Open qty,Due,Closed|A12,10,45440,no|C7,4,45432,no|00123,7,45432,yes",
    ],
)
def test_order_lines(plain, text):
    rows = with_lines(text)
    assert rows[["on_order", "order"]].equals(plain[["on_order", "order"]])


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding", "dates", "title"),
    [
        (";", ",", "cp1252", "%d.%m.%Y", "Offene Bestellungen für März\n\n"),
        ("\t", ".", "utf-16", "%m/%d/%Y", ""),
        (",", ".", "utf-8-sig", "%d %b %Y", "Report\nPrinted 2024-05-20\n"),
        ("|", ",", "utf-8", "%b %d, %Y", ""),
        (None, None, None, None, None),
    ],
)
def test_files_saved_in_other_ways(tmp_path, plain, separator, decimal, encoding, dates, title):
    lines = table(ERPNEXT).apply(
        lambda column: column.astype(float) if "Qty" in column.name else column
    )
    lines[["Date", "Required By"]] = lines[["Date", "Required By"]].apply(pd.to_datetime)
    stock = pd.DataFrame({"Code": ["A12", "A12", "00123"], "Name": "Öse", "Qty": [7.5, 7.5, 40]})
    paths = [tmp_path / f"{name}.{'csv' if separator else 'xlsx'}" for name in ("stock", "lines")]
    for frame, path in zip((stock, lines), paths, strict=True):
        if separator:
            text = frame.to_csv(index=False, sep=separator, decimal=decimal, date_format=dates)
            path.write_text(title + text, encoding=encoding)
        else:
            frame.to_excel(path, index=False, startrow=2)
    rows = plan(SALES, items=paths[0], on_hand="Qty", open_orders=paths[1], **COSTS)
    assert rows[["on_hand", "on_order", "order"]].equals(plain[["on_hand", "on_order", "order"]])


@pytest.mark.parametrize(
    "text",
    [
        "SKU,Qty,Got,Due|A12,10,0,2024-05-27|C7,9,5,2024-05-20",
        "SKU,Qty,Requested delivery,Confirmed delivery|A12,10,2024-07-01,2024-05-27"
        "|C7,4,2024-05-13,2024-05-20",
        "SKU,Qty,Due,Status|A12,10,2024-05-27,Open|C7,4,2024-05-20,Open|00123,9,2024-05-20,Parked",
        "SKU,Qty,Due|A12,10,01/06/2024|C7,4,12/05/2024|00123,9,01/12/2024",
    ],
)
def test_unclear_lines_are_asked_about_and_an_offer_is_right(plain, text):
    with pytest.raises(InputError, match="Add one of these") as asked:
        with_lines(text)
    found = []
    for offer in str(asked.value).splitlines()[1:4]:
        words, options = shlex.split(offer.partition("   #")[0]), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            name = flag[2:].replace("-", "_")
            options[name] = [*options.get(name, []), value] if name == "open_where" else value
        found.append(with_lines(text, **options)[["on_order", "order"]])
    assert sum(one.equals(plain[["on_order", "order"]]) for one in found) == 1


@pytest.mark.parametrize("forecast", [False, True])
def test_a_line_far_off_does_not_count_and_is_worth_expediting(forecast):
    rows = with_lines("PO,SKU,Qty,Due|P9,A12,500,2024-09-02", forecast=forecast)
    alone = plan(SALES, items=STOCK, on_hand="stock", **COSTS | {"forecast": forecast})
    assert rows[["order", "fill_rate"]].equals(alone[["order", "fill_rate"]])
    row = rows.loc["A12"]
    assert (row["on_order"], row["on_order_later"], row["runs_out"]) == (0, 500, "2024-05-27")
    assert row["stock_lasts"] == pytest.approx(1.5, abs=0.02)
    assert (
        re.search(r"about (4.9|5) will be short", row["flag"])
        and "P9 (500, due 2024-09-02) is worth" in row["flag"]
    )
    assert (rows.loc["00123", "runs_out"], rows.loc["00123", "flag"]) == ("2024-07-01", "")


def test_lines_that_are_overdue_undated_or_no_longer_needed():
    lines = table(
        "PO,SKU,Qty,Due|P1,A12,9,2024-05-15|P2,C7,9,|P3,00123,30,2024-05-20"
        "|P4,00123,30,2024-05-27|P5,N1,1,2024-05-27"
    )
    flags = with_lines(lines)["flag"]
    assert (
        flags["A12"] == "P1 (9, due 2024-05-15) is overdue, and taken to arrive for the coming week"
    )
    assert "no due date is given for P2 (9)" in flags["C7"]
    assert flags["00123"].startswith("P4 (30, due 2024-05-27) is no longer needed")


def test_no_lines_and_bad_lines():
    assert not with_lines(pd.DataFrame(columns=["SKU", "Qty", "Due"]))["on_order"].any()
    for text, message in (
        ("SKU,Qty,Due|A12,ten,2024-05-27|C7,1,2024-05-27", "line 2"),
        ("SKU,Qty,Due|A12,1,soon|C7,1,2024-05-27|C7,1,2024-05-28", "'soon'"),
    ):
        with pytest.raises(InputError, match=message):
            with_lines(text)


@pytest.mark.parametrize("forecast", [False, True])
def test_committed_units_are_served_first(forecast):
    def order(**stock):
        sales, options = history(a=[10] * 20), COSTS | {"forecast": forecast}
        return plan(sales, in_stock=sales > 0, **options, **stock)["order"].item()

    assert order(on_hand=30, committed=8) == order(on_hand=22)
    assert order(on_hand=5, committed=12) == order(on_hand=0) + 7
    assert order(on_hand=5, committed=12, arriving=[0, 20]) == order(on_hand=0, arriving=[0, 13])
    assert order(on_hand=0, committed=3, pack=50) == 50


@pytest.mark.parametrize("forecast", [False, True])
def test_bounds_on_stock(forecast):
    def row(**bounds):
        return plan(
            history(a=[10] * 20), on_hand=70, **COSTS | {"forecast": forecast}, **bounds
        ).loc["a"]

    # 50 are expected when the order arrives, and 40 when the next one does.
    assert row(minimum_stock=54.5)[["order", "order_note"]].tolist() == [
        15,
        "raised from 0: for the minimum stock",
    ]
    assert row(minimum_stock=54.5, pack=6)["order"] == 18
    assert row(minimum_stock=54.5, maximum_stock=63.5, pack=6)["order"] == 12
    assert row(minimum_stock=30, maximum_stock=45)["order"] == 0


def test_a_forecasts_levels_keep_the_minimum_stock():
    row = plan(history(a=[10] * 20), minimum_stock=50, **COSTS).loc["a"]
    assert row["maximum"] == pytest.approx(80, abs=1)


@pytest.mark.parametrize("forecast", [False, True])
def test_kilos_are_planned_as_their_grams_would_be(forecast):
    grams = np.random.default_rng(0).normal(1300, 300, 60).round()
    options = {"lead_time": 1, "forecast": forecast, "unit_cost": 8}
    kilos = plan(history(a=grams / 1000), pack=0.25, on_hand=1.2, penalty=9, **options).loc["a"]
    whole = plan(history(a=grams), pack=250, on_hand=1200, penalty=9, **options).loc["a"]
    assert kilos["order"] % 0.25 == 0 and kilos["order"] == pytest.approx(
        whole["order"] / 1000, abs=0.25
    )
    assert kilos[["mean", "on_hand", "pack", "penalty"]].tolist() == pytest.approx(
        [grams.mean() / 1000, 1.2, 0.25, 9]
    )
    assert kilos["order_value"] == 8 * kilos["order"]


@pytest.mark.parametrize("forecast", [False, True])
def test_an_item_that_has_stopped_gets_only_what_it_owes(forecast):
    sales = history(a=[10] * 20 + [0] * 8, b=[5] * 28)
    rows = plan(sales, on_hand=1, committed=4, **COSTS | {"forecast": forecast})
    assert rows.loc["a", "order"] == 3


@pytest.mark.parametrize("reference", ["ID", "name", "Order", "Vuka"])
@pytest.mark.parametrize("later", ["", "PO-1"])
def test_an_orders_status_holds_for_its_later_lines(reference, later):
    lines = f"{reference},Status,Item,Qty|PO-1,Cancelled,A12,30|{later},,C7,30|PO-2,Open,C7,8"
    assert with_lines(lines)["on_order"].tolist() == [0, 0, 8]


@pytest.mark.parametrize(
    "status",
    ["Unapproved", "Not Approved", "Pending Approval", "Unconfirmed", "Inactive", "Disorder"],
)
def test_a_word_within_a_status_does_not_make_it_open(status):
    lines = f"Item,Status,Qty|A12,{status},30|C7,Approved,9"
    if "pprov" in status:
        assert with_lines(lines)["on_order"].tolist() == [0, 0, 9]
    else:
        with pytest.raises(InputError, match=f"whether the 'Status' '{status}' marks"):
            with_lines(lines)


@pytest.mark.parametrize(
    "lines",
    [
        "Item,Quantity,UOM,UOM Conversion Factor,Received Qty|A12,2,Bag,12,1|C7,5,Nos,1,0",
        "Item,Quantity,Qty in Stock UOM,Received Qty|A12,2,24,1|C7,5,5,0",
        "Item,Total Quantity,Quantity,Unit of Measure,Received "
        "Qty|A12,24,2,Dozens,1|C7,5,5,Units,0",
    ],
)
def test_lines_are_counted_in_the_units_of_stock(lines):
    assert with_lines(lines)["on_order"].tolist() == [12, 0, 5]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            "Item,Total Quantity,UoM,Received Qty|A12,24,Dozens,1",
            "mixes single units with 'Dozens'",
        ),
        (
            "Vuka,Kesh,Item,Tivo|5001,1,A12,7|5001,2,C7,9|5002,1,C7,4",
            r"'Tivo' \('7', '9', '4'\)[^\n]*$",
        ),
    ],
)
def test_what_is_outstanding_is_not_guessed(lines, message):
    with pytest.raises(InputError, match=message):
        with_lines(lines)


def test_an_empty_file_is_a_failed_export(tmp_path):
    (path := tmp_path / "open.csv").touch()
    with pytest.raises(InputError, match="failed export"):
        with_lines(path)


def test_customers_and_vendors_hold_no_stock():
    def planned(out, into):
        rows = [f"{i},Shop,15|{i},{out},200|{i},{into},-215" for i in ("A12", "00123", "C7")]
        return plan(
            SALES, items=table("|".join(["Item,Location,Qty", *rows])), on_hand="Qty", **COSTS
        )

    assert planned("Customers", "Vendors")["on_hand"].tolist() == [15] * 3
    with pytest.raises(InputError, match="add up to 0"):
        planned("Asiakkaat", "Toimittajat")


@pytest.mark.parametrize(
    ("on_hand", "committed", "free"),
    [("On hand", "Committed", 12), ("Available", "Committed", 12), ("Available", None, 12)],
)
def test_shopifys_stock_is_what_can_be_sold(on_hand, committed, free):
    stock = table("SKU,Unavailable,Committed,Available,On hand|A12,7,5,12,24|00123,0,0,9,9")
    rows = plan(SALES, items=stock, on_hand=on_hand, committed=committed, **COSTS)
    assert rows.loc["A12", "on_hand"] == free + 5 * bool(committed)
    assert rows.loc["A12", "order"] == plan(SALES, on_hand=free, **COSTS).loc["A12", "order"]


@pytest.mark.parametrize(
    ("column", "usual", "undone"),
    [
        ("Status", "Done", "Cancelled"),
        ("Status", "Done", "Return"),
        ("Qty", 5, -5),
        ("Is Return", 0, 1),
    ],
)
def test_a_return_is_no_receipt(column, usual, undone):
    rows = [f"A12,2024-01-0{day},2024-01-{day + 14},{usual}" for day in range(1, 9)]
    rows.append(f"A12,2024-01-01,2024-03-01,{undone}")
    receipts = table("|".join([f"Item,Order Date,Posting Date,{column}", *rows]))
    assert plan(SALES, receipts=receipts, **COSTS).loc["A12", "lead_time"] == 2


@pytest.mark.parametrize(("mark", "terms"), [("", ["North", 3, 2]), ("yes", ["Quick", 1, 3.5])])
def test_the_preferred_vendor_or_else_the_cheapest(mark, terms):
    vendors = table(
        f"SKU,Vendor,Lead,Price,Preferred,Stock|A12,Quick,1,3.5,{mark},9|A12,North,3,2,,9"
        "|00123,North,3,1,,4|C7,Quick,1,1,,4"
    )
    options = {"lead_time": "Lead", "supplier": "Vendor", "unit_cost": "Price", "on_hand": "Stock"}
    rows = plan(SALES, items=vendors, **COSTS | options)
    assert rows.loc["A12", ["supplier", "lead_time", "unit_cost", "on_hand"]].tolist() == [
        *terms,
        9,
    ]
    assert any("several suppliers for 1 item" in note for note in rows.attrs["notes"])
