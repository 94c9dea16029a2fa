"""A history with a row for each item and date, or for each sale."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.history.history import History, dated_rows, in_periods, read_periods, require_size
from lostsales.history.layout import Layout, role
from lostsales.history.options import Reading
from lostsales.history.periods import STEPS, spacing
from lostsales.history.table import Table
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError


def read_long(table: Table, layout: Layout, reading: Reading, flags: bool) -> History:
    """Rows of one item and period are summed."""
    if not layout.values and not reading.period:
        raise InputError(
            "no column of quantities was found. If this is a till log, in which each row is one "
            "unit, give --period day, week or month; otherwise give --quantity-column NAME"
        )
    notes = [
        f"units are in {table.listing(layout.values)}" if layout.values else "each row is one unit"
    ]
    body = dated_rows(table, layout, notes)
    parts = body[layout.keys] if layout.keys else pd.DataFrame({0: "item"}, body.index)
    item = parts.map(str.casefold).groupby(list(parts), sort=False).ngroup().to_numpy()
    keys = list(parts[~pd.Index(item).duplicated()].itertuples(index=False, name=None))
    if merged := len(parts.drop_duplicates()) - len(keys):
        notes.append(f"merged {counted(merged, 'name')} with others in another letter case")
    codes, labels = pd.factorize(body[layout.period])
    when = read_periods(list(labels), reading)[codes]
    periods, at = _all_periods(when, reading.period)
    require_size(len(keys), len(periods))
    cells = body[layout.values[0]].to_numpy() if layout.values else np.full(len(body), "1", object)
    units = table.numbers(cells, flags)
    problems = {
        int(item[row]): f"{checks.shown(cells[row])} on line {body.index[row]} is not a number"
        for row in np.flatnonzero(np.isinf(units))[::-1]
    }
    problems |= {k: "its rows name no item" for k, key in enumerate(keys) if not any(key)}
    units[np.isinf(units)] = np.nan
    units = np.nan_to_num(units) if reading.blank == "zero" and not flags else units
    sales, rows = np.zeros((len(keys), len(periods))), np.zeros((len(keys), len(periods)), np.int32)
    np.add.at(sales, (item, at), units)
    np.add.at(rows, (item, at), 1)
    if (rows > 1).any():
        if layout.values and not reading.period and not reading.item_column:
            _require_whole_key(table, layout, body, item * len(periods) + at)
        notes.append(f"summed several rows in {counted((rows > 1).sum(), 'item-period')}")
    skip = flags or reading.absent == "skip"
    if absent := (rows == 0).sum():
        fate = "left out" if skip else "counted as no sale (--absent skip leaves them out)"
        notes.append(f"{counted(absent, 'item-period')} with no row: {fate}")
    sales[(rows == 0) & skip] = np.nan
    by_date = np.argsort(at, kind="stable")
    lines = pd.Series(body.index[by_date]).groupby(item[by_date]).last()
    key_names = [table.names[k] for k in layout.keys] or ["item"]
    history = History(keys, key_names, periods, sales, table, lines.tolist(), problems, notes)
    return in_periods(history, reading.period, flags)


def _require_whole_key(table: Table, layout: Layout, body: pd.DataFrame, slot: Any) -> None:
    """Rows that repeat an item and date may be different items, told apart by another column."""
    for k, name in enumerate(table.names):
        spare = k not in (*layout.keys, *layout.values, layout.period) and role(name) != "other"
        if spare and not pd.DataFrame({"slot": slot, "part": body[k]}).duplicated().any():
            raise InputError(
                f"items repeat within a period and differ in {table.listing([k])}; name each key "
                "column with --item-column, or give --period to sum the rows"
            )


def _all_periods(when: pd.Index, period: str | None) -> tuple[pd.Index, Any]:
    """Every period from the first to the last, and the place of each of `when` among them."""
    if not isinstance(when, pd.DatetimeIndex):
        step = int(np.gcd.reduce(when - when.min())) or 1
        return (
            pd.RangeIndex(when.min(), when.max() + 1, step),
            ((when - when.min()) // step).to_numpy(),
        )
    unit = spacing(when)
    unit = unit if period in (None, unit) else "day"
    if unit == "day" and not period and 2 * when.nunique() < (when.max() - when.min()).days:
        raise InputError(
            "its dates are unevenly spaced, and most days have no row; "
            "give --period day, week or month"
        )
    spans = when.to_period(STEPS[unit])
    every = pd.period_range(spans.min(), spans.max())
    starts = every.to_timestamp() + (when[0] - spans[0].start_time) * int(unit == "week")
    return starts.rename(unit), every.get_indexer(spans)
