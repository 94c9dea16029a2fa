"""One supplier for each item, where a file lists several with their terms."""

import re

import numpy as np
import pandas as pd

from lostsales.planner.language.cell_words import YES
from lostsales.planner.language.vocabulary import SUPPLIER, words
from lostsales.planner.options.settings import Planning
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.terms.item_table import ItemTable
from lostsales.support.arrays import Floats, Mask, Texts
from lostsales.support.checks import counted

_PREFERRED = r"\b(preferred|default|primary|main|bevorzugt\w*|haupt\w*|préféré|principal)\b"
_PRICE = r"^(?!.*\b(sales?|selling|retail|list|order)\b).*\b(price|cost|rate|preis|prix|precio)\b"


def with_one_vendor(source: ItemTable, planning: Planning, named: Texts) -> ItemTable:
    """Keep the terms of the preferred vendor, or else the cheapest. Others' rows are passed over.

    `named` has each item's supplier according to the other files, which counts as preferred.
    """
    place = source.table.find(planning.supplier) if planning.supplier else source.named(SUPPLIER)
    if place is None or source.matched.items.size == len(set(source.matched.items)):
        return source
    vendors = pd.Series(source.cells(place), dtype=object).str.casefold()
    rows = pd.DataFrame({"item": source.matched.items, "vendor": vendors})
    rows["is_preferred"] = _is_marked(source, place, vendors) | (vendors == named[rows["item"]])
    rows["price"] = _prices(source, planning)
    offers = rows[vendors != ""].sort_values(["is_preferred", "price"], ascending=[False, True])
    offers = offers.drop_duplicates(["item", "vendor"])
    best, second = (offers.groupby("item").nth(k).set_index("item") for k in (0, 1))
    best = best.loc[second.index]
    is_cheaper = best["price"] < second["price"]
    chosen = best.loc[(best["is_preferred"] > second["is_preferred"]) | is_cheaper, "vendor"]
    passed_over = (rows["item"].isin(chosen.index) & (vendors != rows["item"].map(chosen))).values
    if not passed_over.any():
        return source
    note = (
        f"{source.name} has several suppliers for {counted(len(chosen), 'item')}, so the preferred "
        f"or else the cheapest is taken: {few(source.names_of(source.matched.rows[passed_over]))}"
    )
    return source._replace(passed_over=passed_over, notes=(*source.notes, note))


def _is_marked(source: ItemTable, place: int, vendors: pd.Series) -> Mask:
    """A column such as "Preferred" says yes, or one such as "Default supplier" names the vendor."""
    marked = np.zeros(len(vendors), bool)
    for other, name in enumerate(source.table.names):
        if other != place and re.search(_PREFERRED, words(name)):
            cells = pd.Series(source.cells(other), dtype=object).str.casefold()
            marked |= (cells.isin(YES) | (cells == vendors)).to_numpy()
    return marked


def _prices(source: ItemTable, planning: Planning) -> Floats:
    """Each row's price, which is NaN if it has none, or prices are in several currencies."""
    place = source.table.find(planning.unit_cost) if planning.unit_cost else None
    place, currency = source.named(_PRICE) if place is None else place, source.named("currency")
    if place is None or (currency is not None and len(set(source.cells(currency)) - {""}) > 1):
        return np.full(len(source.matched.items), np.nan)
    prices = source.table.numbers(source.cells(place))
    return np.where(np.isfinite(prices) & (prices > 0), prices, np.nan)
