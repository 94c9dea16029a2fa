"""The options that say how to read a history."""

from dataclasses import dataclass
from typing import Any

from lostsales.support.option_group import OptionGroup, option


@dataclass(frozen=True)
class Reading(OptionGroup):
    """How to read a history. Whatever is left out is worked out, or asked for."""

    layout: str | None = option(
        "items in rows, items in columns, or a row for each item and date",
        ("rows", "columns", "long"),
    )
    item_column: list[Any] | None = option(
        "a column of the item's key; repeat for several; 'none' for no key, or to start again",
        many=True,
    )
    date_column: str | None = option("the column of dates or periods")
    quantity_column: str | None = option("the column of units sold; 'none' if a row is one unit")
    promotion: str | None = option(
        "the column that marks promotions; rows after the last sales, with no quantity, are "
        "planned ones. Implies --forecast"
    )
    period: str | None = option(
        "sum dated sales into periods of this length, or say how long numbered ones are",
        ("day", "week", "month"),
    )
    date_order: str | None = option("how to read 01/02/2024", ("day-first", "month-first"))
    decimal: str | None = option("the decimal mark", ("point", "comma"))
    encoding: str | None = option("the text encoding, such as cp1250")
    sheet: str | None = option("the sheet of a workbook")
    header: Any = option("the line of the column names, or 'none' if there is no such line")
    where: list[Any] | None = option(
        "read only the rows with COLUMN=VALUE, or COLUMN!=VALUE; * stands for any text; repeat "
        "for more values or columns",
        many=True,
    )
    ignore_column: list[Any] | None = option(
        "a column that says nothing about the sales; repeat for several", many=True
    )
    unit_size: list[Any] | None = option(
        "what a unit of measure counts for, as in 'Box=12' or 'Box=Pack size'; with no unit "
        "named, it is for all but single pieces; repeat for several",
        many=True,
    )
    last_line: Any = option("the last line to read, where another table follows")
    start: Any = option("the first date or period to read")
    end: Any = option("the last date or period to read")
    sales_sign: str | None = option(
        "the sign of a sale; goods movements show one as negative", ("positive", "negative")
    )
    zeros: str | None = option(
        "leave out implausible zeros before a launch and on closed days (default), or keep all",
        ("check", "keep"),
    )
    blank: str | None = option(
        "an empty cell is a period to skip, or no sale (default: as the totals show, or skip)",
        ("skip", "zero"),
    )
    absent: str | None = option(
        "a date with no row for an item is no sale (default), or a period to skip", ("zero", "skip")
    )
