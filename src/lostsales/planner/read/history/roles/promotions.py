"""The column that marks promotions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.read.history.files.numbers import BLANKS
from lostsales.planner.read.history.files.table import Table, few
from lostsales.support import checks
from lostsales.support.arrays import Ints, Mask
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_NO = {
    *BLANKS,
    *("f", "off", "regular", "normal", "standard", "base", "full price", "no promo"),
    *("no promotion", "not promoted", "nein", "falsch", "keine", "non", "faux", "falso", "nee"),
    *("nej", "nei", "não", "nie"),
}


class Promotions(NamedTuple):
    """The item and date of each row that is marked as promoted. A date may be still to come."""

    items: Ints
    when: pd.Index

    def without(self, item: int) -> "Promotions":
        """Drop one item's promotions, and renumber the items after it."""
        kept = self.items != item
        return Promotions(self.items[kept] - (self.items[kept] > item), self.when[kept])


def promotion_column(table: Table, name: str) -> int:
    """Return the place in the table of the column that marks promotions."""
    with checks.inside("promotion"):
        return table.column(name)


def marked_lines(table: Table, name: str, lines: Ints, notes: list[str]) -> Mask:
    """Which of these lines are promoted: any number but 0, and any word but one for "no"."""
    codes, texts = pd.factorize(table.cells(promotion_column(table, name), lines.tolist()))
    numbers = table.numbers(texts, truths=True, roughly=True)
    is_mark = (numbers != 0) & ~np.isin([text.lower() for text in texts], list(_NO))
    if is_mark.all():
        raise InputError(
            f"the column {name!r} marks every row as promoted, with {few(list(texts))}; leave it "
            "blank, or write 0 or 'no', where there is no promotion"
        )
    marked = is_mark[codes]
    where = f", where {name!r} is {few(list(texts[is_mark]))}" if marked.any() else ""
    notes.append(f"promotions in {counted(marked.sum(), 'row')}{where}")
    return marked
