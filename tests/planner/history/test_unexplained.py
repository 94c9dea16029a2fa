"""A reading is taken without asking only if it accounts for every row and column."""

import numpy as np
import pandas as pd
import pytest
from outcomes import means, offers, read, readings

import lostsales
from lostsales import InputError

SALES = {"Bolt": [4, 6, 5, 7, 3, 5, 6, 4, 5, 7, 3, 5], "Nut": [1, 3, 2, 2, 1, 3, 2, 2, 1, 3, 2, 2]}
BOTH = {"Bolt": 5, "Nut": 2}
DAYS = pd.date_range("2025-03-03", periods=12)
PRICES = {"Bolt": 120, "Nut": 150}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "sales.csv").write_text(text, encoding=encoding)
        return tmp_path / "sales.csv"

    return save


def log(header, sale, *others, every=3, dates=DAYS):
    """A row in the format `sale` for each item and date, and the `others` on every third date."""
    rows = [header]
    for k, date in enumerate(dates):
        for item, sales in SALES.items():
            cells = {"d": date, "item": item, "q": sales[k], "n": len(rows), "p": PRICES[item]}
            cells |= {"day": f"{date:%Y-%m-%d}", "v": sales[k] * PRICES[item]}
            rows += [row.format(**cells) for row in (sale, *others * (k % every == 0))]
    return "\n".join(rows) + "\n"


def wide(header, row):
    cells = zip(DAYS, *SALES.values(), strict=True)
    rows = [
        row.format(day=f"{d:%Y-%m-%d}", a=a, b=b, weekday=d.day_of_week + 1, money=3 * a + 7 * b)
        for d, a, b in cells
    ]
    return "\n".join([header, *rows])


LEDGERS = {
    "by words": log("Date,Item,Qty,Kind", "{day},{item},{q},Sale", "{day},{item},{q},Transfer"),
    "by sizes": log("Date,Item,Qty,Z", "{day},{item},{q},K", "{day},{item},60,L"),
    "by a number": log("Date,Item,Qty,Mvt", "{day},{item},{q},601", "{day},{item},{q},311"),
    "by signs": log("Date,Item,Qty,Z", "{day},{item},-{q},K", "{day},{item},9,L"),
    "by documents": log("Date,Item,Qty,Ref", "{day},{item},{q},SO-{n}", "{day},{item},8,PO-{n}"),
    "by a supplier": log("Date,Item,Qty,Supplier", "{day},{item},{q},", "{day},{item},60,Acme"),
    "in and out": log("Date,Item,In,Out", "{day},{item},,{q}", "{day},{item},20,"),
    "from and to": log(
        "Date,Item,Qty,A,B", "{day},{item},{q},Shop,Guest", "{day},{item},4,Mill,Shop"
    ),
    "with periods in columns": (
        "Item,Kind,Jan 2025,Feb 2025\nBolt,Sale,4,6\nBolt,Purchase,9,0\nNut,Sale,1,3\nNut,Scrap,1,0"
    ),
}


@pytest.mark.parametrize("name", LEDGERS)
def test_a_ledger_asks_and_its_first_offer_is_the_sales(name, saved):
    histories, how = readings(saved(LEDGERS[name]))
    assert (how, means(histories[0])) == ("offered", BOTH)


def test_a_running_stock_shows_which_unknown_kind_is_a_receipt(saved):
    rows, stock = ["Date,Item,Qty,Z,Left"], dict.fromkeys(SALES, 50)
    for k, day in enumerate(DAYS):
        for item, sales in SALES.items():
            for kind, change in [("K", -sales[k]), *[("L", sales[k - 1])] * (k % 2)]:
                stock[item] += change
                rows.append(f"{day:%Y-%m-%d},{item},{abs(change)},{kind},{stock[item]}")
    histories, how = readings(saved("\n".join(rows)))
    assert (how, means(histories[0])) == ("offered", BOTH)


AT_ONCE = {
    "a note with a total in it": log("Date,Item,Qty,Note", "{day},{item},{q},Total paid {n}"),
    "a way of paying": log(
        "Date,Item,Qty,Payment", "{day},{item},{q},Cash", "{day},{item},0,Transfer"
    ),
    "one unit for each item": log("Date,Item,Qty,UoM", "{day},{item},{q},Box of {p}"),
    "voided": log("Date,Item,Qty", "{day},{item},{q}", "{day},{item} (Voided),2"),
    "void in front": log("Date,Item,Qty", "{day},{item},{q}", "{day},VOID - {item},2"),
    "voided by a negative row": log(
        "Date,Item,Qty", "{day},{item},{q}", "{day},{item},9", "{day},{item} [Cancelled],-9"
    ),
    "a price and a revenue": log("a,b,c,d,e", "{day},{item},{p},{q},{v}"),
    "a weekday's number": wide("Date,Bolt,Nut,K", "{day},{a},{b},{weekday}"),
    "a day's takings": wide("Date,Bolt,Nut,Kassa", "{day},{a},{b},{money}"),
    "an item's price": wide("Date,Bolt,Bolt price,Nut", "{day},{a},{money},{b}"),
    "a weekday in Japanese": log("Date,Item,Qty", "{d:%Y/%m/%d}(月),{item},{q}"),
    "a date in Chinese": log("Date,Item,Qty", "{d.year}年{d.month}月{d.day}日,{item},{q}"),
    "a month, a day and a short year": log("Date,Item,Qty", "{d:%b-%d-%y},{item},{q}"),
    "an order for next week": "Item,W-2,W-1,W0,W+1\nBolt,4,5,6,40\nNut,1,2,3,9",
    "Turkish months in capitals": "Item,NİSAN 2024,MAYIS 2024,HAZİRAN 2024\nBolt,4,5,6\nNut,1,2,3",
    "serial dates": "Date,Bolt,Nut\n45355,4,1\n45356,5,2\n45357,6,3\n45358,5,2",
}


@pytest.mark.parametrize("name", AT_ONCE)
def test_what_is_explained_needs_no_question(name, saved):
    assert means(read(saved(AT_ONCE[name]))) == BOTH


def test_serial_dates_are_days(saved):
    assert read(saved(AT_ONCE["serial dates"])).periods[0] == pd.Timestamp("2024-03-04")


def test_barcodes_under_no_known_name_are_the_items(saved):
    text = log("a,b,c", "{day},{item},{q}").replace("Bolt", "5012345").replace("Nut", "5012347")
    assert means(readings(saved(text))[0][0]) == {"5012345": 5, "5012347": 2}


@pytest.mark.parametrize("name", ["NONE", "(not set)", "n/a"])
def test_a_word_for_no_name_is_not_planned(name, saved):
    text = log("Date,Item,Qty", "{day},{item},{q}", "{day}," + name + ",2")
    table = lostsales.plan(saved(text), lead_time=1, penalty=9, cores=1)
    assert table["item"][table.level.notna()].tolist() == list(BOTH)


BOXES = log("Date,Item,Qty,UoM,Holds", "{day},{item},{q},Each,1", "{day},{item},1,Box,{p}")


def test_boxes_are_not_added_to_pieces(saved):
    with pytest.raises(InputError, match=r"'Each', 'Box', as 'UoM' says.*--unit-size"):
        read(saved(BOXES), "--quantity-column", "Qty")


@pytest.mark.parametrize(
    ("term", "wanted"),
    [("Box=12", (9, 6)), ("box=2*6", (9, 6)), ("Box=Holds", (45, 52)), ("Holds", (45, 52))],
)
def test_a_size_is_a_number_a_column_or_arithmetic(term, wanted, saved):
    history = read(saved(BOXES), "--quantity-column", "Qty", "--unit-size", term)
    assert tuple(means(history).values()) == wanted


@pytest.mark.parametrize(
    ("term", "said"),
    [("Crate=12", "no row is in the unit 'Crate'"), ("Box=0", "no positive number")],
)
def test_a_wrong_size_is_named(term, said, saved):
    with pytest.raises(InputError, match=said):
        read(saved(BOXES), "--quantity-column", "Qty", "--unit-size", term)


def test_rows_called_total_that_sum_nothing_are_asked_about(saved):
    text = log("Date,Item,Qty", "{day},{item},{q}") + "2025-03-05,Total,1\n2025-03-09,Total,2\n"
    histories, how = readings(saved(text))
    assert (how, [len(history.keys) for history in histories]) == ("offered", [2, 3])


def test_months_that_start_again_for_each_site_are_one_year(saved):
    months = pd.date_range("2025-01-01", periods=12, freq="MS")
    sites = [log("", site + ",{d:%B},{item},{q}", dates=months) for site in ("North", "South")]
    history = read(saved("Sala,Month,Item,Qty" + "".join(sites)), "--item-column", "Item")
    assert means(history) == {"Bolt": 10, "Nut": 4}


@pytest.mark.parametrize(
    "below", ["\nStocktake\nItem,Counted,By\nBolt,40,A\n", "Item,Left,Bin\nNut,4,A\n"]
)
def test_a_second_table_is_named_and_can_be_left_out(below, saved):
    path = saved(log("Date,Item,Qty", "{day},{item},{q}") + below)
    with pytest.raises(InputError, match=r"line 2[67], .* seems to start another table") as stop:
        read(path)
    assert means(read(path, *offers(stop.value)[0])) == BOTH


def test_skipped_blanks_that_move_the_means_are_a_warning_with_both_figures(saved):
    text = "Item,1,2,3,4,5,6,7,8\nBolt,8,NA,8,NA,NA,8,NA,8\nNut,0,4,NA,NA,4,NA,NA,8"
    (warning,) = read(saved(text)).warnings
    assert "sells 6.0 a period" in warning
    assert "that is 3.0" in warning
    assert read(saved(text), "--blank", "skip").warnings == []


def test_what_is_said_is_short(saved):
    addresses = ",".join(f"Billing line {k}" for k in range(25))
    text = log(f"Order,Date,Item,Qty,{addresses}", "{d:%j},{day},{item},{q}" + ",x" * 25)
    rows = [row.replace(",x", ",") if ",Nut," in row else row for row in text.splitlines()]
    notes = read(saved("\n".join(rows))).notes
    assert len(notes) <= 4
    assert not any(note.startswith("0 ") or " 0 " in note for note in notes)


def test_pinned_flags_stop_an_export_that_has_changed(saved):
    pinned = read(saved(log("Date,SKU,Qty", "{day},{item},{q}"))).notes[-1].split(": ")[1].split()
    with pytest.raises(InputError, match="'Qty'"):
        read(saved(log("Date,SKU,Value", "{day},{item},{v}")), *pinned)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("shift_jis", ["おにぎり", "緑茶"]),
        ("euc_jp", ["おにぎり", "緑茶"]),
        ("gbk", ["大白菜", "西红柿"]),
        ("big5", ["高麗菜", "蘋果"]),
        ("euc_kr", ["사과", "배추"]),
        ("cp1252", ["Crème", "Würstchen"]),
    ],
)
def test_encodings(encoding, names, saved):
    text = log("Date,Item,Qty", "{day},{item},{q}").replace("Bolt", names[0])
    assert read(saved(text.replace("Nut", names[1]), encoding)).names == names


def test_a_very_long_cell_is_read(saved):
    text = log("Date,Item,Qty,Note", "{day},{item},{q},").replace(",\n", f",{'x' * 140_000}\n", 1)
    assert means(read(saved(text))) == BOTH


@pytest.mark.parametrize("wait", [pd.Timedelta(days=2), np.timedelta64(48, "h")])
def test_a_lead_time_may_be_a_span_of_time(wait, saved):
    path = saved(log("Date,Item,Qty", "{day},{item},{q}"))
    assert set(lostsales.plan(path, lead_time=wait, penalty=9, cores=1).lead_time) == {2}
