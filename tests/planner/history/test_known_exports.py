"""Made-up sales under the headers of well-known tills, shops, ERPs and public datasets."""

import csv
import random
from collections import Counter
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from outcomes import readings

ITEMS = {"Latte": (701, 4.5), "Scone": (702, 3.25), "Total Yoghurt": (703, 2.1)}
DAYS = pd.date_range("2025-03-03", periods=35)


@dataclass
class Layout:
    """`cells` has a format for each column. `others` say what differs in rows that are no sales."""

    cells: dict
    others: list = field(default_factory=list)
    footer: list = field(default_factory=list)
    days: object = field(default_factory=lambda: DAYS)
    rows_a_day: int = 3


def columns(header, row):
    return dict(zip(header.split(","), row.split(","), strict=True))


LAYOUTS = {
    "Square items": Layout(
        columns(
            "Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Modifiers Applied,"
            "Gross Sales,Discounts,Net Sales,Tax,Transaction ID,Device Name,Notes,Event Type,"
            "Location,Dining Option,Unit,Count,Itemization Type",
            "{d:%Y-%m-%d},{time},London,Food,{item},{q},Regular,,{extra},${v:.2f},$0.00,${v:.2f},"
            "$0.00,T{n},Till {ab},,Payment,Main St,{dining},ea,{q},Physical Good",
        ),
        [{"Item": "{item} (Voided)", "Gross Sales": "$0.00", "Net Sales": "$0.00"}],
    ),
    "Toast item selections": Layout(
        columns(
            "Location,Order Id,Order #,Sent Date,Order Date,Check Id,Server,Table,Dining Area,"
            "Service,Dining Option,Item Selection Id,Item Id,Master Id,SKU,Menu Item,Menu Group,"
            "Sales Category,Gross Price,Discount,Net Price,Qty,Tax,Void?,Deferred",
            "Bistro,9{n},{small},{d:%m/%d/%y} {time},{d:%m/%d/%y} {time},8{n},Server {ab},{small},"
            "Patio,Lunch,{dining},7{n},40{code},50{code},,{item},Mains,Food,{v:.2f},0.00,{v:.2f},"
            "{q}.0,0.10,false,false",
        ),
        [{"Void?": "true"}],
    ),
    "Etsy sold order items": Layout(
        columns(
            "Sale Date,Item Name,Buyer,Quantity,Price,Coupon Code,Discount Amount,Order Shipping,"
            "Item Total,Currency,Transaction ID,Listing ID,Date Paid,Date Shipped,Ship City,"
            "Ship Country,Order ID,Variations,Order Type,Listings Type,Payment Type,SKU",
            "{d:%m/%d/%y},{item},b{n},{q},{p},,0.00,4.90,{v:.2f},USD,3{n},11{code},{d:%m/%d/%Y},"
            "{later:%m/%d/%Y},Town {small},Country {ab},2{n},,online,listing,online_cc,",
        )
    ),
    "eBay orders": Layout(
        columns(
            "Sales Record Number,Order Number,Buyer Username,Ship To Country,Item Number,"
            "Item Title,Custom Label,Sold Via Promoted Listings,Quantity,Sold For,"
            "Shipping And Handling,Total Price,Sale Date,Ship By Date",
            "{n},12-{n},b{n},Country {ab},3185{code},{item},,No,{q},${p},$4.00,${v:.2f},"
            "{d:%b-%d-%y},{later:%b-%d-%y}",
        ),
        [{"Item Number": "", "Item Title": "", "Sold For": ""}],
        [[], ["315 record(s) downloaded", "from Mar-03-25 to Apr-06-25"], ["Seller ID : shop"]],
    ),
    "AdventureWorks transactions": Layout(
        columns(
            "TransactionID,ProductID,ReferenceOrderID,ReferenceOrderLineID,TransactionDate,"
            "TransactionType,Quantity,ActualCost,ModifiedDate",
            "10{n},{code},5{n},{small},{d:%Y-%m-%d},S,{q},{p},{d:%Y-%m-%d}",
        ),
        [{"TransactionType": "P", "Quantity": "60"}, {"TransactionType": "W", "Quantity": "{q}0"}],
    ),
    "ERPNext stock ledger": Layout(
        columns(
            "Date,Item,Item Name,Stock UOM,In Qty,Out Qty,Balance Qty,Warehouse,Item Group,"
            "Incoming Rate,Valuation Rate,Balance Value,Voucher Type,Voucher #",
            "{d:%d-%m-%Y} {time},{code},{item},Nos,0,-{q},{small}0,Stores,Products,0,{p},{v:.2f},"
            "Delivery Note,MAT-DN-2025-{n}",
        ),
        [
            {"In Qty": "50", "Out Qty": "0", "Voucher Type": "Purchase Receipt"}
            | {"Voucher #": "MAT-PRE-2025-{n}"},
            {"Voucher Type": "Stock Entry", "Voucher #": "MAT-STE-2025-{n}"},
        ],
    ),
    "Business Central item ledger": Layout(
        columns(
            "Posting Date,Entry Type,Document Type,Document No.,Item No.,Description,Location Code,"
            "Quantity,Invoiced Quantity,Remaining Quantity,Sales Amount (Actual),Open,Entry No.",
            "{d:%m/%d/%Y},Sale,Sales Shipment,10{n},{code},,MAIN,-{q},-{q},0,{v:.2f},FALSE,{n}",
        ),
        [
            {"Entry Type": "Purchase", "Document Type": "Purchase Receipt", "Quantity": "40"}
            | {"Invoiced Quantity": "40", "Remaining Quantity": "{q}"},
            {"Entry Type": "Negative Adjmt.", "Document Type": ""},
        ],
    ),
    "SAP material documents": Layout(
        columns(
            "Material,Material Description,Plant,Storage Location,Movement Type,Material Document,"
            "Posting Date,Qty in Un. of Entry,Unit of Entry,Amount in LC",
            "{code},{item},1000,0001,601,4900{n},{d:%d.%m.%Y},{q}-,EA,{v:.2f}-",
        ),
        [{"Movement Type": "101", "Qty in Un. of Entry": "80"}, {"Movement Type": "551"}],
    ),
    "Loyverse receipts": Layout(
        columns(
            "Date,Receipt number,Receipt type,Category,SKU,Item,Variant,Quantity,Gross sales,"
            "Net sales,Cost of goods,POS,Store,Cashier name,Comment,Status",
            "{d:%d/%m/%Y} {time},2-{n},Sale,Food,10{code},{item},,{q}.000,{v:.2f},{v:.2f},1.00,"
            "POS {ab},Shop,Owner,,Closed",
        ),
        [{"Status": "Cancelled"}],
    ),
    "a Chinese greengrocer's till": Layout(
        columns(
            "销售日期,扫码销售时间,单品编码,销量(千克),销售单价(元/千克),销售类型,是否打折销售",
            "{d:%Y-%m-%d},{time}.924,102900005115{code},{q}.000,{p},销售,{yes}",
        )
    ),
    "historical product demand": Layout(
        columns(
            "Product_Code,Warehouse,Product_Category,Date,Order_Demand",
            "Product_{code},Whse_J,Category_019,{d.year}/{d.month}/{d.day},{q} ",
        )
    ),
    "a county's liquor sales": Layout(
        columns(
            "YEAR,MONTH,SUPPLIER,ITEM CODE,ITEM DESCRIPTION,ITEM TYPE,RETAIL SALES,"
            "RETAIL TRANSFERS,WAREHOUSE SALES",
            "{d.year},{d.month},Maker {code},{code},{item},WINE,{q}.00,{small}.00,{q}{small}.00",
        ),
        days=pd.date_range("2023-01-01", periods=24, freq="MS"),
        rows_a_day=1,
    ),
}


def write(layout, path):
    """Returns each item's total sales."""
    chance, rows, totals = random.Random(1), [list(layout.cells)], Counter()
    for day in layout.days:
        for item, (code, price) in [*ITEMS.items()] * layout.rows_a_day:
            units = chance.randint(1, code - 696)
            totals[item] += units
            others = [other for other in layout.others if chance.random() < 0.1]
            for changes in [{}, *others]:
                sale = SimpleNamespace(d=day, item=item, code=code, q=units, p=price, n=len(rows))
                sale.v, sale.later = units * price, day + pd.Timedelta(days=chance.randint(1, 3))
                sale.time = f"{chance.randint(10, 18)}:{chance.randint(10, 59)}:00"
                sale.small, sale.ab = chance.randint(1, 9), chance.choice("AB")
                sale.extra, sale.yes = chance.choice(["", "", "Oat milk"]), chance.choice("否否是")
                sale.dining = chance.choice(["For Here", "To Go"])
                cells = (layout.cells | changes).values()
                rows.append([cell.format(**vars(sale)) for cell in cells])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows + layout.footer)
    return totals


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_first_reading_is_right(name, tmp_path):
    totals = write(LAYOUTS[name], tmp_path / "sales.csv")
    history = readings(tmp_path / "sales.csv")[0][0]
    planned = [k for k in range(len(history.keys)) if k not in history.problems]
    assert np.nansum(history.sales[planned], axis=1).tolist() == list(totals.values())
    assert len(history.periods) == len(LAYOUTS[name].days)
