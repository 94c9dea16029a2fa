"""A history with items in rows, or in columns."""

from collections import Counter
from typing import Any

import numpy as np

from lostsales.history.history import (
    History,
    Key,
    dated_rows,
    in_periods,
    read_periods,
    require_size,
)
from lostsales.history.layout import Layout, is_total
from lostsales.history.options import Reading
from lostsales.history.table import Table, few, words
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


def read_wide(table: Table, layout: Layout, reading: Reading, flags: bool) -> History:
    """Each cell is one item's sales in one period."""
    notes: list[str] = []
    if layout.kind == "rows":
        body, lines = table.body, table.body.index.tolist()
        keys = list(body[layout.keys].itertuples(index=False, name=None))
        labels, cells = [table.names[k] for k in layout.values], body[layout.values].to_numpy()
    else:
        dated = layout.period is not None
        body, lines = dated_rows(table, layout, notes) if dated else table.body, None
        keys = [(table.names[k],) for k in layout.values]
        labels = body[layout.period].tolist() if dated else [str(k + 1) for k in range(len(body))]
        cells = body[layout.values].to_numpy().T
    require_size(*cells.shape)
    periods, sales = read_periods(labels, reading, in_order=True), table.numbers(cells, flags)
    if periods.has_duplicates:
        twice = labels[int(periods.duplicated().argmax())]
        raise InputError(f"the period {twice!r} appears twice; keep one, or give --layout long")
    kept = ~_totals(keys, np.nan_to_num(sales, posinf=0))
    if not kept.all():
        aside = ["/".join(key) for key, keep in zip(keys, kept, strict=True) if not keep]
        notes.append(f"left out as totals or unnamed: {few(aside)}")
    keys, cells, sales = [keys[k] for k in np.flatnonzero(kept)], cells[kept], sales[kept]
    problems = {
        item: f"{checks.shown(cells[item, at])} in period {labels[at]} is not a number"
        for item, at in np.argwhere(np.isinf(sales))[::-1].tolist()
    }
    counts = Counter(keys)
    repeated = (
        "the item appears more than once; merge its sales, or complete its key with --item-column"
    )
    problems |= {item: repeated for item, key in enumerate(keys) if counts[key] > 1}
    sales[np.isinf(sales)] = np.nan
    sales = np.nan_to_num(sales) if reading.blank == "zero" and not flags else sales
    order = periods.argsort()
    key_names = [table.names[k] for k in layout.keys] or ["item"]
    lines = lines and np.array(lines)[kept].tolist()
    history = History(
        keys, key_names, periods[order], sales[:, order], table, lines, problems, notes
    )
    return in_periods(history, reading.period, flags)


def _totals(keys: list[Key], sales: Floats) -> Any:
    """Which rows are unnamed or totals. "Total Care" is one only if it sums the rows before it."""
    totals = np.array([not any(key) or any(map(is_total, key)) for key in keys], bool)
    start = 0
    for row, key in enumerate(keys):
        if not totals[row] and words(" ".join(key)).startswith(("total ", "subtotal ", "sum ")):
            groups = (
                sales[start:row],
                sales[:row][~totals[:row]],
                sales[row + 1 :][~totals[row + 1 :]],
            )
            totals[row] = any(len(g) > 1 and np.allclose(g.sum(axis=0), sales[row]) for g in groups)
        start = row + 1 if totals[row] else start
    # A last row that sums three or more others is a total in any language.
    others = sales[:-1][~totals[:-1]]
    if others.any(axis=1).sum() >= 3 and np.allclose(others.sum(axis=0), sales[-1]):
        totals[-1] = True
    return totals
