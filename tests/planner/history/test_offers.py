"""The first offer is right, or there is none. And what a refusal says is its real cause."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from outcomes import means, offers, read

from lostsales import InputError
from lostsales.planner.read.history import reader

WORDS = ["Vuka", "Lomet", "Pazir", "Dulon", "Kesh", "Ombra", "Tivo", "Ranu", "Gesto"]


def with_spare_columns(seed):
    """A log or a panel under headers in no language, with and without its spare columns."""
    rng = np.random.default_rng(seed)
    count, days = rng.integers(3, 8), pd.date_range("2025-03-03", periods=rng.integers(21, 50))
    if rng.random() < 0.6:
        at = np.sort(np.append(np.arange(len(days)), rng.integers(0, len(days), 4 * len(days))))
        item, units = rng.integers(0, count, len(at)), 1 + rng.poisson(rng.uniform(0.3, 4), len(at))
    else:
        at, item = np.divmod(np.arange(len(days) * count), count)
        units = rng.poisson(rng.uniform(2, 60, count)[item])
    size, names = len(at), np.array([f"Ware {letter}" for letter in "ABCDEFG"])
    prices = rng.choice([1, 1000]) * rng.integers(8, 90, count)[item]
    spare = {
        "size": rng.integers(36, 46, size),
        "half size": rng.integers(8, 22, size) / 2,
        "town": rng.choice([f"Town {letter}" for letter in "HIJKLMNOP"], size),
        "price": prices + rng.integers(0, 2, size) * rng.choice([0.5, 1]),
        "revenue": prices * units,
        "number": 50_000 + np.cumsum(rng.integers(1, 4, size)),
        "code": [f"Z{number}" for number in rng.permutation(size)],
    }
    clean = {"date": days[at].strftime("%Y-%m-%d"), "item": names[item], "units": units}
    columns = clean | {
        name: spare[name] for name in rng.permutation(list(spare))[: rng.integers(1, 5)]
    }
    headers = dict(zip(rng.permutation(list(columns)), WORDS, strict=False))
    frame = pd.DataFrame(columns)[list(headers)]
    totals = frame.groupby("item")["units"].sum().to_dict()
    return frame.rename(columns=headers), frame[list(clean)].rename(columns=headers), totals


def first_outcome(path, totals):
    try:
        history, outcome = read(path), "at once"
    except InputError as error:
        if not offers(error):
            return "no offer"
        history, outcome = read(path, *offers(error)[0]), "offered"
    found = dict(zip(history.names, np.nansum(history.sales, axis=1), strict=True))
    return outcome if found == totals else f"wrong, {outcome}"


def test_spare_columns_never_make_the_first_offer_wrong(tmp_path):
    outcomes, path = Counter(), tmp_path / "sales.csv"
    for seed in range(100):
        cluttered, clean, totals = with_spare_columns(seed)
        for name, frame in (("cluttered", cluttered), ("clean", clean)):
            frame.to_csv(path, index=False)
            outcomes[name, outcome := first_outcome(path, totals)] += 1
            assert "wrong" not in outcome, (seed, name)
    assert outcomes["clean", "at once"] == 100 and outcomes["cluttered", "no offer"] <= 25


@pytest.fixture
def file(tmp_path):
    def written(*lines):
        (path := tmp_path / "sales.csv").write_text("\n".join(lines), encoding="utf-8")
        return path

    return written


def days(count):
    return pd.date_range("2025-03-03", periods=count).strftime("%Y-%m-%d").tolist()


def test_with_no_offer_the_columns_are_shown_with_samples(file):
    rows = [
        f"{day},{'ab'[k % 2]},{38 + k % 7},{70 + k * k % 31}" for k, day in enumerate(days(40) * 2)
    ]
    with pytest.raises(
        InputError, match=r"'Dulon' \('70', '71', '74'\).*'Vuka' is like sizes"
    ) as raised:
        read(file("Date,Item,Vuka,Dulon", *rows))
    assert not offers(raised.value)


@pytest.mark.parametrize(
    ("lines", "option"),
    [
        (["Item,Qty,2025-01,2025-02", "a,7,1,2"], ["--quantity-column", "Qty"]),
        (["Item,Jan 2025 Qty,Feb 2025 Qty", "a,1,2"], ["--quantity-column", "Value"]),
        (
            ["Date,a,b", "2025-01,1,2", "2025-02,3,4"],
            ["--layout", "columns", "--quantity-column", "a"],
        ),
        (["Item,2025-01,2025-02", "a,1,2"], ["--layout", "rows", "--date-column", "Item"]),
        (["Item,2025-01,2025-02", "a,1,2"], ["--sheet", "Sales"]),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(file, lines, option):
    with pytest.raises(InputError, match=f"(?i){option[-1]}"):
        read(file(*lines), *option)


@pytest.mark.parametrize("label", ["{} 2025 г.", "{} 2025 года", "{} 2025г"])
def test_a_word_for_the_year(file, label):
    months = [label.format(month) for month in ("Май", "Июнь", "Июль")]
    assert read(file(",".join(["Item", *months]), "a,1,2,3")).unit == "month"


def test_measures_under_labels_that_are_not_read_are_no_periods(file):
    path = file(
        "," + "".join(f"Moon {k},,," for k in "ABCD"),
        "Item" + ",Vuka,Kesh,Tivo" * 4,
        "a" + ",1,2,3" * 4,
    )
    with pytest.raises(InputError, match=r"Moon D"):
        read(path, "--layout", "rows")


def test_a_price_and_a_weekday_are_no_items(file):
    rows = [
        f"{day},{k * k % 7},{k * 5 % 11},{(k % 7 + 1) if k != 9 else 1},{2.5 if k < 20 else 2.75}"
        for k, day in enumerate(days(35))
    ]
    with pytest.raises(InputError, match="'Kesh' hardly ever changes") as raised:
        read(path := file("Date,Tea,Cake,Vuka,Kesh", *rows))
    assert read(path, *offers(raised.value)[0]).names == ["Tea", "Cake"]


def test_a_sparse_pivot_has_no_groups_or_prices_among_its_items(file):
    header = "Row Labels," + ",".join(f"2025-0{month}" for month in range(1, 7))
    groups = [
        "Drinks,1,,2,1,,1",
        "Tea,1,,1,,,",
        "Cola,,,1,1,,1",
        "Food,,1,,2,1,",
        "Bun,,1,,1,,",
        "Pie,,,,1,1,",
    ]
    assert read(file(header, *groups), "--blank", "zero").names == ["Tea", "Cola", "Bun", "Pie"]
    priced = [
        "Tea,Vuka,3,,5,1,,8",
        ",Kesh,2.5,,2.5,2.5,,2.5",
        "Bun,Vuka,,4,,9,2,",
        ",Kesh,,1.2,,1.2,1.3,",
    ]
    with pytest.raises(InputError, match="Kesh") as raised:
        read(path := file(header.replace(",", ",Values,", 1), *priced), "--blank", "zero")
    assert len(read(path, "--blank", "zero", *offers(raised.value)[0]).names) == 2


def test_a_list_in_a_cell_is_no_number(file):
    rows = [f"{day},Tea,1" for day in days(9)]
    with pytest.raises(InputError, match="line 11 lists several quantities, '1, 2'"):
        read(file("Date,Item,Qty", *rows, '2025-03-11,"Tea, Cola","1, 2"'))
    assert means(read(file("Item;2025-01;2025-02", "a;1 200;1 000,5"))) == {"a": 1100.25}


@pytest.mark.parametrize("header", ["Código,Denominacion", "Vuka,Product name"])
def test_a_renamed_item_stays_one(file, header):
    names = {410221: "Kit", 410587: "Gauze", 411931: "Bag", 412044: "Glove"}
    rows = [
        f"{code},{name}{' new' * (k > 5 and name == 'Kit')},{day},{3 + k % 4}"
        for k, day in enumerate(days(12))
        for code, name in names.items()
    ]
    assert read(file(f"{header},Date,Qty", *rows)).names == list(map(str, names))


def test_days_with_no_row_are_named_and_a_long_hole_is_left_out(file):
    kept = [day for k, day in enumerate(days(150)) if not 30 <= k < 100 and k % 13 != 5]
    history = read(
        file("Date,Item,Qty", *(f"{day},{item},40" for day in kept for item in "ab")),
        "--period",
        "day",
    )
    assert np.isnan(history.sales[:, 30:100]).all() and history.sales[0, 5] == 0
    assert "nothing sold in 76 days, and 6 of them count" in history.warnings[0]


def test_items_in_the_headings_of_groups(file):
    lines = ["Row Labels,Sum of Qty"]
    for item, units in (("Tea", 2), ("Cola", 5)):
        lines += [f"{item},{8 * units}", *(f"{day},{units}" for day in days(8))]
    assert means(read(file(*lines, "Grand Total,56"))) == {"Tea": 2, "Cola": 5}


def test_pandas_name_for_a_blank_header(file):
    path = file(
        "Unnamed: 0,2025-01,Unnamed: 2,2025-02,Unnamed: 4",
        "Item,Qty,Value,Qty,Value",
        "a,1,9.5,3,28.5",
    )
    assert means(read(path)) == {"a": 2}
    assert read(
        file("Unnamed: 0,2025-01,2025-02", "a,1,2"), "--item-column", "Unnamed: 0"
    ).names == ["a"]


def test_a_question_on_a_large_file_reads_it_only_once_more(file, monkeypatch):
    rows = [
        f"{a},{b},I{k},{k % 9}"
        for a, b in zip(days(99), days(102)[3:], strict=True)
        for k in range(700)
    ]
    tables, read_table = [], reader.read_table
    monkeypatch.setattr(reader, "read_table", lambda *given: tables.append(1) or read_table(*given))
    with pytest.raises(InputError, match=r"--date-column Ordered +# 700 items.*\n.*Shipped +# not"):
        read(file("Ordered,Shipped,Item,Qty", *rows))
    assert len(tables) == 2
