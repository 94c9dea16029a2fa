"""Each system's exports, with the options that the manual gives for them."""

import re
import shlex

import pandas as pd
import pytest
from helpers import ROOT

from lostsales.cli import main

DAYS = pd.date_range("2025-01-06", periods=84)
# Each day sells 3 of A and 2 of B. A has 40 in stock, of which 5 are promised, and 24 on order.
EXPORTS = {
    "ERPNext": {
        "sales": [
            "Item Code,Item Name,Invoice,Posting Date,Customer,Stock Qty,Stock UOM,Rate,Amount"
        ]
        + [
            f"{item},{name},SINV-{k}{item},{day:%d-%m-%Y},C{k % 5},{units},Nos,2.5,{2.5 * units}"
            for k, day in enumerate(DAYS)
            for item, name, units in (("A", "Tea", 2 + k % 3), ("B", "Mug", 1 + k % 3))
        ],
        "stock": [
            "Item Code,Item Name,Warehouse,UOM,Actual Qty,Ordered Qty,Reserved Qty,Projected Qty",
            "A,Tea,Stores,Nos,30,24,5,49",
            "A,Tea,Shop,Nos,10,0,0,10",
            "B,Mug,Stores,Nos,9,7,0,16",
        ],
        "orders": [
            "ID,Date,Status,Total Quantity,Item Code (Items),Required By (Items),Quantity (Items),"
            "UOM (Items),UOM Conversion Factor (Items),Received Qty (Items)",
            "PO-1,20-03-2025,To Receive and Bill,10,A,02-04-2025,3,Box,12,1",
            ",,,,B,02-04-2025,7,Nos,1,0",
            "PO-2,21-03-2025,Cancelled,55,B,03-04-2025,50,Nos,1,0",
            ",,,,A,03-04-2025,5,Box,12,0",
        ],
    },
    "Odoo": {
        "sales": ["Order Date,Order Reference,Product Variant,Qty Ordered,Untaxed Total,Status"]
        + [
            f"{day} ,S{k:05},[{item}] {name},{units},{2.5 * units},Sales Order"
            for k, day in enumerate(DAYS)
            for item, name, units in (("A", "Tea", 2 + k % 3), ("B", "Mug", 1 + k % 3))
        ],
        "stock": [
            "Location,Product,Quantity,Reserved Quantity",
            "WH/Stock,[A] Tea,40,5",
            "Customers,[A] Tea,252,0",
            "Vendors,[A] Tea,-292,0",
            "WH/Stock,[B] Mug,9,0",
        ],
        "orders": [
            "Order Reference,Status,Order Lines/Product,Order Lines/Expected Arrival,Order Lines/"
            "Quantity,Order Lines/Unit of Measure,Order Lines/Total Quantity,"
            "Order Lines/Received Qty",
            "P001,Purchase Order,[A] Tea,2025-04-02 09:00:00,3,Dozens,36,1",
            ",,[B] Mug,2025-04-02 09:00:00,7,Units,7,0",
            "P002,RFQ,[B] Mug,2025-04-03 09:00:00,50,Units,50,0",
            ",,[A] Tea,2025-04-03 09:00:00,5,Dozens,60,0",
        ],
    },
    "Shopify": {
        "sales": [
            "Name,Financial Status,Paid at,Total,Created at,Lineitem quantity,Lineitem name,"
            "Lineitem price,Lineitem sku,Cancelled at"
        ]
        + [
            f"#{1001 + k},{first},{day} +0000,{units},{name},2.50,{item},"
            for k, day in enumerate(DAYS)
            for first, item, name, units in (
                (f"paid,{day} +0000,12.50", "A", "Tea", 2 + k % 3),
                (",,", "B", "Mug", 1 + k % 3),
            )
        ],
        "stock": [
            "Handle,Title,SKU,Location,Incoming,Unavailable,Committed,Available,On hand",
            "tea,Tea,A,Shop,24,2,5,35,42",
            "mug,Mug,B,Shop,7,0,0,9,9",
            "mug,Mug,B,Depot,not stocked,not stocked,not stocked,not stocked,not stocked",
        ],
    },
}


def planned(folder, files, options):
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    orders = ["--open-orders", str(folder / "orders.csv")] * ("orders" in files)
    stock = ["--items", str(folder / "stock.csv"), "--output", str(folder / "plan.csv")]
    terms = ["--forecast", "--period", "week", "--lead-time", "2", "--penalty", "9"]
    main.run(["plan", str(folder / "sales.csv"), *stock, *orders, *terms, *options])
    return pd.read_csv(folder / "plan.csv")[["mean", "on_hand", "committed", "on_order"]]


def options_of(system):
    page = (ROOT / "docs/how-to/stock-and-suppliers.md").read_text(encoding="utf-8")
    rows = re.findall(rf"^\| {system}, .*", page, re.MULTILINE)
    assert len(rows) >= 2
    return shlex.split(" ".join(re.findall(r"`(--[^`]*)`", " ".join(rows))))


@pytest.mark.parametrize("system", EXPORTS)
def test_the_manuals_options_read_each_system(system, tmp_path):
    found = planned(tmp_path, EXPORTS[system], options_of(system))
    assert found.to_numpy().tolist() == [[21, 40, 5, 24], [14, 9, 0, 7]]


@pytest.mark.parametrize(
    "orders",
    [
        ["ID,Total Quantity,Item Code,Quantity", "PO-1,31,A,24", ",,B,7"],
        ["ID,Total Quantity,Item Code,Quantity", "PO-1,31,A,24", "PO-1,31,B,7"],
        ["name,conversion_rate,item_code,qty", "PO-1,1.17,A,24", "PO-1,1.17,B,7"],
    ],
)
def test_an_orders_total_and_its_exchange_rate_convert_no_units(orders, tmp_path):
    found = planned(tmp_path, EXPORTS["ERPNext"] | {"orders": orders}, options_of("ERPNext"))
    assert found["on_order"].tolist() == [24, 7]
