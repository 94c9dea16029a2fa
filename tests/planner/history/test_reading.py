"""Sales histories as people save them: the same sales, or a message that names the cause."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lostsales import InputError, TooLargeError
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files import cells
from lostsales.planner.read.history.reader import read_history

WIDE = "item,2024-01-01,2024-01-08,2024-01-15\n007,1,0,3\nCafé,2.5,1200,4\n"
LONG = (
    "item,date,quantity\n007,2024-01-01,1\n007,2024-01-15,3\n"
    "Café,2024-01-08,1200\nCafé,2024-01-01,2.5\nCafé,2024-01-15,4\n"
)
SALES = {"007": [1, 0, 3], "Café": [2.5, 1200, 4]}


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        if not isinstance(content, pd.DataFrame):
            (tmp_path / "sales").write_bytes(
                content.encode() if isinstance(content, str) else content
            )
            content = tmp_path / "sales"
        return read_history(content, Reading(**options))

    return call


def sales(history):
    return dict(zip(history.names, history.sales.tolist(), strict=True))


def european(text):
    return text.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200")


def redated(form):
    def change(text):
        for day in (1, 8, 15):
            text = text.replace(f"2024-01-{day:02}", datetime.date(2024, 1, day).strftime(form))
        return text

    return change


def workbook(text):
    buffer = io.BytesIO()
    pd.read_csv(io.StringIO(text), dtype={"item": str}).to_excel(buffer, index=False, startrow=2)
    return buffer.getvalue()


RESAVINGS = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252, european": lambda text: european(text).encode("cp1252"),
    "declared separator": lambda text: "sep=;\r\n" + european(text).replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "thousands": lambda text: text.replace("1200", '"1,200"'),
    "title and empty rows": lambda text: (
        "Sales report\nExported,2024-02-01\n\n" + text.replace("\n", "\n,,\n")
    ),
    "padding": lambda text: text.replace(",", " , "),
    "spare separators": lambda text: text.replace("\n", ",,\n"),
    "upper-case header": (
        lambda text: text.replace("item", "ITEM").replace("date,quantity", "DATE,QUANTITY")
    ),
    "repeated header": lambda text: text + text.partition("\n")[0],
    "day first": redated("%d.%m.%Y"),
    "month first": redated("%m/%d/%y"),
    "month names": redated("%d-%b-%Y"),
    "times": redated("%Y-%m-%dT00:00:00"),
    "weeks": redated("%G-W%V"),
    "workbook": workbook,
    "DataFrame": lambda text: pd.read_csv(io.StringIO(text), dtype={"item": str}),
}


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("resaving", RESAVINGS)
def test_resavings_give_the_same_sales(read, text, resaving):
    history = read(RESAVINGS[resaving](text))
    assert sales(history) == SALES and not history.problems


@pytest.mark.parametrize(
    "text",
    [
        "date,007,Café,Total,Price\n2024-01-08,0,1200,1200,3\n2024-01-01,1,2.5,3.5,3\n2024-01-15,3,4,7,3\nTotal,4,9,9,\n",
        "Week,007,Café\n1,1,2.5\n2,0,1200\n3,3,4\n",
        ",007,Café\nJan-24,1,2.5\nFeb-24,0,1200\nMar-24,3,4\n",
        (
            "SKU,Description,Price,W1,W2,W3,Total\n007,a,9.5,1,0,3,4\nCafé,b,2,2.5,1200,4,9\nGrand"
            " Total,,,1,1,1,1\n"
        ),
        "part,DEC99,JAN00,FEB00\n007,1,0,3\nCafé,2.5,1200,4\nTotal of parts,3.5,1200,7\n",
        "part,Feb 2024,Mar 2024,Q1 2024,Apr 2024\n007,1,0,1,3\nCafé,2.5,1200,9,4\n",
        "part,2024Q1,2024Q2,2024Q3\n007,1,0,3\nCafé,2.5,1200,4\n",
        "Invoice,Date,Product,Qty,Unit"
        " price\n1,2024-01-01,007,1,5\n2,2024-01-02,Café,1201,5\n3,2024-01-02,CAFÉ,-1,5\n"
        "4,2024-01-01,Café,2.5,5\n5,2024-01-03,007,3,5\n5,2024-01-03,Café,4,5\n".replace(
            "Invoice", "Receipt"
        ),
    ],
)
def test_layouts_totals_and_attributes(read, text):
    assert sales(read(text)) == SALES


def test_a_last_row_that_sums_the_others_is_no_item(read):
    assert read("part,W1,W2\na,1,2\nb,1,1\nc,0,1\nYhteensä,2,4\n").names == ["a", "b", "c"]


def test_a_till_log_is_summed_and_quiet_days_count(read):
    days = pd.date_range("2024-01-03", "2024-01-22").drop(pd.Timestamp("2024-01-10"))
    log = "Date,Time,Transaction,Item\n" + "".join(
        f"{day:%d-%m-%Y},09:58:11,{k},Bread \n" * 2 for k, day in enumerate(days)
    )
    assert read(log, period="day").sales.mean() == 2 * 19 / 20
    assert sales(read(log, period="week")) == {"Bread": [12, 14]}  # partial weeks are left out
    assert np.nanmean(read(log, period="day", absent="skip").sales) == 2


def test_blanks_returns_text_and_repeats(read):
    text = (
        "store,product,1,2,3\n1,a,,-2,3\n1,b,1,two,3\n2,a,1,1,1\n3,a,1,1,1\n3,a,2,2,2\n1,Total"
        " Care,5,5,5\n"
    )
    history = read(text)
    assert history.names == ["1/a", "1/b", "2/a", "3/a", "3/a", "1/Total Care"]
    np.testing.assert_equal(history.sales[0], [np.nan, 0, 3])
    assert sorted(history.problems) == [1, 3, 4] and "'two'" in history.problems[1]
    assert read(text, blank="zero").sales[0].tolist() == [0, 0, 3]


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        ("item,01/02/2024,01/03/2024\na,1,2\n", "--date-order", {"date_order": "month-first"}),
        ("item;Jan-24;Feb-24\na;1.000;2\n", "--decimal", {"decimal": "point"}),
        (
            "item,date,sales,units\na,2024-01-01,9,1\na,2024-01-02,9,2\n",
            "--quantity-column",
            {"quantity_column": "units"},
        ),
        (
            "item,date,amount\na,2024-01-01,1\na,2024-01-02,2\n",
            "--quantity-column",
            {"quantity_column": "amount"},
        ),
        (
            "item,ordered,sent,qty\na,2024-01-01,2024-01-05,1\na,2024-01-02,2024-01-09,2\n",
            "--date-column",
            {"date_column": "ordered"},
        ),
        ("item,date\na,2024-01-01\na,2024-01-02\na,2024-01-02\n", "--period", {"period": "day"}),
        (
            "item,date,till,qty\na,2024-01-01,x,1\na,2024-01-02,x,1\na,2024-01-02,y,1\n",
            "--item-column",
            {"item_column": "item"},
        ),
        ("a\n1\n2\n", "--layout", {"layout": "columns"}),
        ("item,date,qty\na,2024-01-01,1\na,2024-01-14,2\n", "--period", {"period": "week"}),
        ("item,spring,autumn\na,1,2\n", "--layout", {"layout": "rows"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, option, settled):
    with pytest.raises(InputError, match=option):
        read(text)
    assert sales(read(text, **settled)) == {"a": [1, 2]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "failed export"),
        ("item,Jan-24,Feb-24\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "CSV or xlsx|--encoding"),
        (WIDE.replace("007", "Crème").encode() + b"\xe9,1,1,1", "line 4 is not"),
        (b"PK\x03\x04 broken", "no readable workbook"),
        ("item,Jan 24,Feb 24,Mra 24\na,1,2,3\n", "Mra 24"),
        ("item,Jan-24,Jan-24,Feb-24\na,1,2,3\n", "twice"),
        (LONG + "007,2024-02-30,1\n", "2024-02-30"),
        (LONG + "007,,1\n", "line 7 has no date"),
        (WIDE.replace("007", '"007'), "line 2"),
    ],
)
def test_unreadable_files_say_why(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stray_far_cell_is_refused_without_taking_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="cells"):
        read_history(tmp_path / "far.xlsx", Reading())


def test_input_past_the_limits_is_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(cells.MAX_BYTES + 1)
    with pytest.raises(TooLargeError, match="100 MB"):
        read_history(tmp_path / "huge.csv", Reading())
    sparse = "item,date,qty\nz,1901-01-01,1\nz,2199-01-02,1\n" + "".join(
        f"a{k},2024-01-01,1\n" for k in range(300)
    )
    with pytest.raises(TooLargeError, match="cells"):
        read(sparse, period="day")
