"""Read a history in any layout, and say what was read."""

from typing import Any

import numpy as np

from lostsales.history.history import History
from lostsales.history.layout import find_layout
from lostsales.history.long import read_long
from lostsales.history.options import Reading
from lostsales.history.table import Table
from lostsales.history.wide import read_wide
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_LAYOUTS = {
    "rows": "items in rows",
    "columns": "items in columns",
    "long": "a row for each item and date",
}


def read_history(source: Any, reading: Reading, flags: bool = False) -> History:
    """Read sales, or in-stock `flags`, which are 1 or 0."""
    table = Table(source, reading)
    layout = find_layout(table, reading, flags)
    if layout.kind != "long" and not layout.values:
        raise InputError("no column holds numbers of units; check the file, or give --layout")
    history = (read_long if layout.kind == "long" else read_wide)(table, layout, reading, flags)
    if not history.keys:
        raise InputError("no item is left once totals and unnamed rows are set aside")
    used = {*layout.keys, *layout.values, layout.period}
    if ignored := [k for k in range(len(table.names)) if k not in used]:
        history.notes.insert(0, f"not read as sales: {table.listing(ignored)}")
    key = f", named by {table.listing(layout.keys)}" if layout.keys else ""
    first, last = (str(period).removesuffix(" 00:00:00") for period in history.periods[[0, -1]])
    unit = history.periods.name or "period"
    summary = (
        f"{counted(len(history.keys), 'item')} over {counted(len(history.periods), str(unit))},"
        f" {first} to {last}; {_LAYOUTS[layout.kind]}{key}"
    )
    history.notes = [summary, *table.notes, *history.notes, *([] if flags else _clean(history))]
    return history


def _clean(history: History) -> list[str]:
    """Count net returns as no sale, and say what else is unusual."""
    sales = history.sales
    blanks, returns, fractions = np.isnan(sales).sum(), (sales < 0).sum(), (sales % 1 > 1e-9).sum()
    sales[sales < 0] = 0
    return [
        f"blanks: {counted(blanks, 'period')} left out as not observed; "
        f"returns: {counted(returns, 'period')} with net returns counted as no sale; "
        f"fractions: {fractions:,} kept as they are, while levels are whole units"
    ]
