"""The options that say how to read a history."""

from dataclasses import dataclass
from typing import Any

from lostsales.support.option_group import OptionGroup, option


@dataclass(frozen=True)
class Reading(OptionGroup):
    """How to read a history. Whatever is left out is worked out, or asked for."""

    layout: str | None = option(
        ("rows", "columns", "long"),
        "items in rows, items in columns, or a row for each item and date",
    )
    item_column: list[Any] | None = option(
        "COLUMN",
        "a column that identifies the item; repeat for several; 'none' if there is only one item,"
        " or to take back earlier ones",
        many=True,
    )
    date_column: str | None = option("COLUMN", "the column of dates or periods")
    quantity_column: str | None = option(
        "COLUMN", "the column of units sold; 'none' if a row is one unit"
    )
    promotion: str | None = option(
        "COLUMN",
        "the column that marks promotions; rows after the last sales, with no quantity, are "
        "planned ones. Implies --forecast",
    )
    period: str | None = option(
        ("day", "week", "month"),
        "sum dated sales into periods of this length, or say how long numbered ones are",
    )
    date_order: str | None = option(("day-first", "month-first"), "how to read 01/02/2024")
    decimal: str | None = option(("point", "comma"), "the decimal mark")
    encoding: str | None = option("NAME", "the text encoding, such as cp1250")
    sheet: str | None = option("NAME", "the sheet of a workbook")
    header: Any = option("LINE", "the line of the column names, or 'none' if there is no such line")
    where: list[Any] | None = option(
        "COLUMN=VALUE",
        "read only the rows with this value, or with != all other rows; * stands for any text; "
        "repeat for more values or columns",
        many=True,
    )
    ignore_column: list[Any] | None = option(
        "COLUMN", "a column that says nothing about the sales; repeat for several", many=True
    )
    unit_size: list[Any] | None = option(
        "UNIT=TERM",
        "what a unit of measure counts for, as in 'Box=12' or 'Box=Pack size'; with no unit "
        "named, it is for all but single pieces; repeat for several",
        many=True,
    )
    last_line: Any = option("LINE", "the last line to read, where another table follows")
    start: Any = option("DATE", "the first date or period to read")
    end: Any = option("DATE", "the last date or period to read")
    sales_sign: str | None = option(
        ("positive", "negative"), "the sign of a sale; goods movements show one as negative"
    )
    zeros: str | None = option(
        ("check", "keep"),
        "check (default): leave out the zeros before a launch, on closed days and in likely "
        "stock-outs; keep: count them as no sale",
    )
    blank: str | None = option(
        ("skip", "zero"),
        "skip: an empty cell was not observed; zero: it is no sale (default: as the file's totals"
        " and zeros show)",
    )
    absent: str | None = option(
        ("zero", "skip"),
        "zero (default): a date with no row for an item is no sale; skip: it was not observed",
    )
