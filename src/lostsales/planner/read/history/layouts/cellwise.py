"""What the two layouts with a cell for each item and period share."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.blanks import EMPTY, settle_blanks
from lostsales.planner.read.history.cleaning.in_stock import as_shares
from lostsales.planner.read.history.cleaning.returns import as_sales, require_positive_sales
from lostsales.planner.read.history.files.numbers import CURRENCY
from lostsales.planner.read.history.files.table import Table
from lostsales.planner.read.history.history import Key
from lostsales.planner.read.history.time.periods import cycle_of, turns, unwrapped
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


def in_order(periods: pd.Index) -> pd.Index:
    """Periods that each come once. Numbers that tell no order stand for periods as they come."""
    if isinstance(periods, pd.DatetimeIndex):
        return periods
    numbers = periods.to_numpy()
    if periods.name == "year" and periods.min() > 1900:
        return periods
    cycle = cycle_of(periods)
    if cycle and (np.diff(numbers + cycle * turns(numbers, cycle)) > 0).all():
        return unwrapped(periods, np.zeros(len(periods), int))
    if (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all():
        return periods
    if cycle and (np.diff(numbers[::-1] + cycle * turns(numbers[::-1], cycle)) == 1).all():
        return unwrapped(periods[::-1], np.zeros(len(periods), int))[::-1]
    return pd.Index(range(1, len(periods) + 1), name=periods.name)


def read_sales(
    table: Table,
    cells: Any,
    keys: list[Key],
    labels: list[str],
    has_totals: bool,
    reading: Reading,
    is_mask: bool,
    notes: list[str],
) -> tuple[Floats, dict[int, str]]:
    """The numbers in `cells[item, period]`, and why any item cannot be planned."""
    if CURRENCY.search("".join(cells[:50].ravel())):
        raise InputError("its cells have a currency sign, so they are money; export the units sold")
    sales = table.numbers(cells, is_mask)
    problems = {
        item: f"{checks.shown(cells[item, at])} in period {labels[at]} is not a number"
        for item, at in np.argwhere(np.isinf(sales))[::-1].tolist()
    }
    counts = Counter(keys)
    repeated = (
        "the item appears more than once; merge its sales, or complete its key with --item-column"
    )
    problems |= {item: repeated for item, key in enumerate(keys) if counts[key] > 1}
    missing = np.isnan(sales)
    sales[np.isinf(sales)] = np.nan
    if is_mask:
        return as_shares(sales), problems
    if reading.sales_sign is None:
        require_positive_sales(sales.ravel())
    if missing.any():
        missing[missing] = np.isin(cells[missing], EMPTY)
    sales = settle_blanks(sales, missing, reading.blank, has_totals, notes)
    return as_sales(sales, reading.sales_sign), problems
