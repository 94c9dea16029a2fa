"""Negative numbers: returns, sales that were reversed, or sales themselves."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.groups import joined
from lostsales.support.arrays import Floats, Ints

_MOST_RETURNS = 0.4  # of the rows, or of the units sold
_LARGE = 3  # times an item's usual sales


def reversed_pairs(items: Ints, at: Ints, units: Floats) -> Any:
    """Which rows cancel out: a negative one, and the item's latest sale of that size up to then."""
    paired, negative = np.zeros(len(units), bool), units < 0
    if not negative.any():
        return paired
    kinds = joined(items, pd.factorize(np.abs(units), use_na_sentinel=False)[0])
    rows = np.flatnonzero(np.isin(kinds, kinds[negative]))
    open_sales: dict[int, list[int]] = defaultdict(list)
    for row in rows[np.lexsort((negative[rows], at[rows]))].tolist():
        if not negative[row]:
            open_sales[kinds[row]].append(row)
        elif open_sales[kinds[row]]:
            paired[[row, open_sales[kinds[row]].pop()]] = True
    return paired


def require_positive_sales(units: Floats) -> None:
    """Stop if too much is negative to be returns."""
    negative, positive = -units[units < 0], units[units > 0]
    many = len(negative) > _MOST_RETURNS * (len(negative) + len(positive))
    much = len(negative) >= 3 and negative.sum() > 2 * _MOST_RETURNS * positive.sum()
    if many or much:
        raise Question(
            f"{len(negative):,} of its quantities are negative. That is too many for returns, so "
            "these may be goods movements, in which a sale is negative; give --sales-sign",
            [{"sales_sign": "negative"}, {"sales_sign": "positive"}],
        )


def as_sales(units: Floats, sign: str | None) -> Floats:
    """Turn a file's quantities into sales.

    Under `--sales-sign negative`, issues are the sales, and receipts are nothing.
    """
    return np.maximum(-units, 0) + 0.0 if sign == "negative" else units


def carry_back(sales: Floats) -> int:
    """Take each large net return off the large sale that it reverses, and count them."""
    count = 0
    for item in np.flatnonzero((sales < 0).any(axis=1)):
        row = sales[item]
        usual = np.median(row[row > 0]) if (row > 0).any() else np.inf
        for period in np.flatnonzero(row < -_LARGE * usual):
            if len(earlier := np.flatnonzero(row[:period] >= -row[period] - usual)):
                # The return's period had sales of its own, which cannot be told apart.
                left = max(row[earlier[-1]] + row[period], 0)
                row[period] = min(usual, left / 2) // 1
                row[earlier[-1]] = left - row[period]
                count += 1
    return count
