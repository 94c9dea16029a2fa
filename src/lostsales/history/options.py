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
        "a column of the item's key; repeat for several", many=True
    )
    date_column: str | None = option("the column of dates or periods")
    quantity_column: str | None = option("the column of units sold; 'none' if a row is one unit")
    period: str | None = option(
        "sum dated sales into periods of this length", ("day", "week", "month")
    )
    date_order: str | None = option("how to read 01/02/2024", ("day-first", "month-first"))
    decimal: str | None = option("the decimal mark", ("point", "comma"))
    encoding: str | None = option("the text encoding, such as cp1250")
    sheet: str | None = option("the sheet of a workbook")
    blank: str | None = option(
        "an empty cell is a period to skip (default), or no sale", ("skip", "zero")
    )
    absent: str | None = option(
        "a date with no row for an item is no sale (default), or a period to skip", ("zero", "skip")
    )
