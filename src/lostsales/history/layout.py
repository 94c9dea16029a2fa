"""Work out what each column of a table is. Where that is not plain, name the option that says."""

import re
from dataclasses import dataclass, field

from lostsales.history.options import Reading
from lostsales.history.periods import are_dates, period_number
from lostsales.history.table import Table, words
from lostsales.support.errors import InputError

_TOTALS = "totals?|subtotal|sum|summe|gesamt|average|avg|mean"
_QUARTER = re.compile(r"(?<![a-z])q ?[1-4](?!\d)", re.IGNORECASE)
# Words that give a column away, tried in this order.
_ROLES = {
    "other": (
        rf"\b({_TOTALS}|price|cost|revenue|turnover|margin|discount|tax|vat|eur|usd|gbp|lead|"
        r"penalty|holding|fill rate|on hand|on order|in transit|weight|promo|promotion|holiday|"
        r"temperature|time|transaction|invoice|receipt|ticket|order (id|no|number)|customer|"
        r"category|group|class|type|notes?|comments?|supplier|unit of|uom|preis)\b|^unit$"
    ),
    "quantity": r"\b(quantity|qty|units|sales|sold|demand|pieces|pcs|menge|usage)\b|^y$",
    "period": (
        r"^(date|day|week|month|period|quarter|year|ds|timestamp|datum)"
        r"( (no|number|start|end|ending|starting))?$"
    ),
    "place": r"\b(store|shop|location|warehouse|site|branch|outlet|depot)\b",
    "label": r"\b(description|name|title)\b",
    "item": r"\b(item|sku|product|part|article|artikel|material|code|ref|ean|upc|id)s?\b",
    "money or units": r"\b(amount|value)\b",
}


@dataclass
class Layout:
    """`kind` is rows, columns or long. `values` are the columns that hold sales."""

    kind: str
    values: list[int]
    keys: list[int] = field(default_factory=list)
    period: int | None = None


def role(name: str) -> str | None:
    """What a column's name says that it holds."""
    return next((role for role, sign in _ROLES.items() if re.search(sign, words(name))), None)


def is_total(name: str) -> bool:
    """Whether a row or column of this name is plainly a total."""
    return bool(
        re.fullmatch(
            rf"((grand|sub|row|column) )?({_TOTALS})|.+ (sub)?total|all items", words(name)
        )
    )


def find_layout(table: Table, reading: Reading, flags: bool) -> Layout:
    """The layout of a history, or of in-stock `flags`."""
    dated = [k for k, is_date in enumerate(are_dates(table.names)) if is_date]
    by_date = (
        reading.date_column or reading.quantity_column or reading.layout in ("columns", "long")
    )
    # Item codes such as 200101 can pass for months, so a first column of dates outranks them.
    coded = all(table.names[k].isdecimal() for k in dated)
    if not by_date and len(dated) > 1 and not (coded and _holds_dates(table, 0)):
        return _items_in_rows(table, reading, dated)
    period = None if reading.layout == "rows" else _period_column(table, reading)
    if period is not None or reading.layout == "columns":
        return _by_date(table, reading, period, flags)
    numbered = [k for k, name in enumerate(table.names) if period_number(name) is not None]
    if reading.layout == "rows" and len(numbered) < 2:
        keys = find_keys(table, reading, list(range(len(table.names))))
        rest = (k for k, name in enumerate(table.names) if k not in keys and role(name) != "other")
        return Layout("rows", [k for k in rest if table.is_numeric(k)], keys)
    if by_date or len(numbered) < 2:
        raise InputError(
            "no dates or periods were found in or under"
            f" {table.listing(list(range(len(table.names))))}; give --date-column NAME, or for"
            " periods that are simply in order, --layout rows or --layout columns"
        )
    return _items_in_rows(table, reading, numbered)


def _holds_dates(table: Table, column: int) -> bool:
    sample = [cell for cell in table.body[column].iloc[:500].unique() if cell]
    named = role(table.names[column]) == "period" or not all(map(str.isdecimal, sample))
    return bool(sample) and named and are_dates(sample).mean() > 0.6


def _holds_periods(table: Table, column: int) -> bool:
    sample = [cell for cell in table.body[column].iloc[:500].unique() if cell]
    spelled = all(re.match("week|period|month|day", cell, re.IGNORECASE) for cell in sample[:2])
    numbered = sum(period_number(cell) is not None for cell in sample)
    return (role(table.names[column]) == "period" or spelled) and numbered > 0.6 * len(sample)


def _period_column(table: Table, reading: Reading) -> int | None:
    if reading.date_column is not None:
        return table.column(reading.date_column)
    columns = range(min(len(table.names), 40))
    found = [k for k in columns if _holds_dates(table, k)]
    found = found or [k for k in columns if _holds_periods(table, k)]
    if len(found) > 1:
        raise InputError(
            f"the columns {table.listing(found)} all hold dates or periods; choose one with "
            "--date-column, after joining them if they are parts of one date"
        )
    return found[0] if found else None


def _items_in_rows(table: Table, reading: Reading, periods: list[int]) -> Layout:
    def shape(name: str) -> str:
        return re.sub(r"[^\W\d]+\.?", "a", re.sub(r"\d+", "9", name))

    rest = sorted(set(range(len(table.names))) - set(periods))
    # Among months, a quarter is a total.
    periods = [k for k in periods if not _QUARTER.search(table.names[k])] or periods
    shapes = {shape(table.names[k]) for k in periods} - {"a"}
    for k in rest:
        name = table.names[k]
        suspect = (
            periods[0] < k < periods[-1] or shape(name) in shapes or (k > periods[0] and not name)
        )
        if suspect and role(name) != "other" and table.is_numeric(k):
            raise InputError(
                f"the column {table.listing([k])} lies among the periods but its header is not one;"
                " write it like the others, or remove the column"
            )
    return Layout("rows", periods, find_keys(table, reading, rest))


def _named_keys(table: Table, columns: list[int]) -> tuple[list[int], list[int]]:
    """The columns whose names say where an item is, and those that say what it is."""

    def having(wanted: str) -> list[int]:
        return [k for k in columns if role(table.names[k]) == wanted]

    # "Product ID" names the item, while a plain "ID" may only number the rows.
    items = sorted(having("item"), key=lambda k: words(table.names[k]) == "id")
    return having("place")[:1], items or having("label")


def find_keys(table: Table, reading: Reading, columns: list[int]) -> list[int]:
    """The fewest of `columns` that tell apart rows which each hold one item."""
    if reading.item_column:
        return [table.column(name) for name in reading.item_column]
    places, items = _named_keys(table, columns)
    unknown = [k for k in columns if role(table.names[k]) is None]
    unknown.sort(key=table.is_numeric)
    keys = places + (items or unknown)[:1]
    if not keys:
        raise InputError("no column names the items; add one, or name it with --item-column")
    for extra in items + unknown:
        repeats = table.body.duplicated(keys).sum()
        if (
            extra not in keys
            and table.body.duplicated([*keys, extra]).sum() < repeats / 2
            and repeats > 1
        ):
            keys.append(extra)
    return sorted(keys)


def _is_long(table: Table, reading: Reading, period: int, numeric: list[int]) -> bool:
    """Whether a dated table has a row for each item and date, and not a column for each item."""
    if reading.layout or reading.item_column or reading.quantity_column:
        return reading.layout != "columns"
    roles = {k: role(name) for k, name in enumerate(table.names) if k != period}
    texts = [k for k in roles if k not in numeric]
    if any(roles[k] in ("item", "label") for k in texts):
        return True
    few_numbers = sum(roles[k] != "other" for k in numeric) <= 2
    if few_numbers and {"item", "quantity"} <= set(roles.values()):
        return True
    dates = table.body[period]
    repeats = bool(dates[dates != ""].duplicated().any())
    return repeats and (few_numbers or bool(texts) or "quantity" in roles.values())


def _by_date(table: Table, reading: Reading, period: int | None, flags: bool) -> Layout:
    rest = [k for k in range(len(table.names)) if k != period]
    numeric = [k for k in rest if table.is_numeric(k)]
    if period is None or not _is_long(table, reading, period, numeric):
        items = [k for k in numeric if not _is_attribute(table.names[k])]
        return Layout("columns", items, [], period)
    keys = _long_keys(table, reading, rest, set(numeric))
    candidates = [k for k in numeric if k not in keys]
    return Layout("long", _quantity(table, reading, candidates, flags), keys, period)


def _is_attribute(name: str) -> bool:
    """Beside items in columns: "Price" is no item, but "Total Care 50ml" may well be one."""
    plain = [
        word
        for word in words(name).split()
        if word not in ("unit", "list", "net", "sales", "units", "of")
    ]
    return (
        not name
        or is_total(name)
        or (bool(plain) and all(role(word) in ("other", "period") for word in plain))
    )


def _long_keys(table: Table, reading: Reading, columns: list[int], numeric: set[int]) -> list[int]:
    if reading.item_column:
        return [table.column(name) for name in reading.item_column]
    places, items = _named_keys(table, columns)
    items = items[:1] or [k for k in columns if k not in numeric and role(table.names[k]) is None]
    if len(items) > 1:
        raise InputError(
            f"any of {table.listing(items)} may name the item; choose with --item-column"
        )
    return sorted(places + items)


def _quantity(table: Table, reading: Reading, numeric: list[int], flags: bool) -> list[int]:
    """The column of units; none if each row is one unit."""
    if (name := reading.quantity_column) is not None:
        return (
            [] if str(name).lower() == "none" and table.find(name) is None else [table.column(name)]
        )
    roles = {k: role(table.names[k]) for k in numeric}
    found = [k for k in numeric if roles[k] == "quantity"]
    found = found or [k for k in numeric if roles[k] in (None, "money or units")]
    found = found or [k for k in numeric if re.search(_ROLES["quantity"], words(table.names[k]))]
    if len(found) > 1 or (found and not flags and roles[found[0]] in ("money or units", "other")):
        raise InputError(
            f"it is not plain whether {table.listing(found)} holds the units sold; "
            "give --quantity-column NAME, or --quantity-column none if each row is one unit"
        )
    return found
