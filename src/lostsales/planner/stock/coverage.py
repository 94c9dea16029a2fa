"""Items that the stock file lacks, and items that only it has."""

import numpy as np

from lostsales.planner.history.files.table import few
from lostsales.planner.history.history import History
from lostsales.planner.terms.values import Lookup, TermColumn
from lostsales.support.arrays import Flags
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_RECENT = 13  # periods


def unlisted_items(columns: list[TermColumn], history: History, lookup: Lookup) -> Flags:
    """Which items have no row for their stock on hand, which is in `columns`.

    Exports leave out what is sold out. But if most items that sell are lacking, the key is wrong.
    """
    if not columns:
        return np.zeros(len(history.keys), bool)
    absent, sources = columns[0].absent, columns[0].sources
    selling = np.count_nonzero(history.sales[:, -_RECENT:] > 0, axis=1) > 0
    if 2 * (lacking := absent & selling).sum() > selling.sum():
        (table, matched, _, name), first = sources[0].owner, history.names[int(lacking.argmax())]
        raise InputError(
            f"{name} has no row for {lacking.sum():,} of the {counted(selling.sum(), 'item')} that "
            f"sell, such as {first!r}, in {table.listing(matched.columns)}; check that it is the "
            "whole export and has the history's codes, or add rows with 0"
        )
    for owner, place in sources:
        rows = owner.matched.strangers
        units = owner.table.numbers(owner.table.body[rows, place], roughly=True)
        if names := owner.names_of(rows[np.isfinite(units) & (units > 0)]):
            lookup.note(f"not planned, with stock in {owner.name} but no sales: {few(names)}")
            lookup.unsold += names
    return absent
