"""Columns that follow from the date or from other columns, and so are no item and no key."""

from itertools import combinations

import numpy as np
import pandas as pd

from lostsales.planner.language.cell_words import is_a_size
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.roles.columns import SAMPLE, Column
from lostsales.planner.read.history.roles.groups import determines
from lostsales.support.arrays import Floats, Ints

_MOST_BANDS = 8
_MOST_FACTORS, _MOST_TERMS = 8, 60  # columns, among which products and sums are sought


def follows_the_date(numbers: Floats, when: pd.DatetimeIndex) -> bool:
    """Whether these are a field of the date, such as the weekday, counted from any start."""
    dates = when[: len(numbers)]
    if np.array_equal(numbers, dates.year):
        return True
    if len(dates) >= 14 and len(set(numbers)) == 2:
        return any(
            np.array_equal(numbers, on) for on in (dates.day_of_week > 4, dates.day_of_week < 5)
        )
    if len(dates) <= 5 or len(set(numbers)) < 3:  # an item that sells 1 a day is no quarter
        return False
    days, months = dates.to_period("D").asi8, 12 * dates.year + dates.month
    fields = [dates.day, dates.day_of_year, dates.isocalendar().week, dates.hour]
    if any(np.array_equal(numbers, field) for field in (*fields, 100 * dates.year + dates.month)):
        return True
    weeks = [(days + shift) // 7 for shift in range(7)]
    counters = [(days, 7), (months, 12), ((months - 1) // 3, 4), *((week, 52) for week in weeks)]
    for counter, cycle in counters:
        shifts = pd.Series(np.asarray(numbers - counter) % cycle).value_counts()
        is_counted = shifts.max() >= len(numbers) - len(numbers) // 10  # a few may be mistyped
        if is_counted and np.nanmax(numbers) - np.nanmin(numbers) < cycle:
            # Sales of 3, 4, 5 in three weeks are chance, unless the numbers stay put within each.
            return cycle < 52 or len(set(numbers)) < len(numbers) or len(numbers) >= 20
    return len(set(numbers)) >= 20 and np.ptp(numbers - days) == 0


def product_among(columns: list[Column]) -> Column | None:
    """The column that is one of the others times another, as a revenue is."""
    if len(columns) > _MOST_FACTORS:
        return None
    for product in columns:
        others = [c for c in columns if c is not product and len(set(c.sample)) > 1]
        for first, second in combinations(others, 2):
            made = first.numbers * second.numbers
            telling = (made != 0) & (first.numbers != 1) & (second.numbers != 1)
            telling &= np.isfinite(made)
            fits = np.isclose(made, product.numbers, rtol=0.002, atol=0.011)
            if telling.sum() >= 6 and fits[telling].mean() >= 0.9:
                return product
    return None


def weighted_sum_among(columns: list[Column]) -> Column | None:
    """The column that is the others' sales at fixed prices, as a day's takings are."""
    numbers = np.nan_to_num([column.numbers for column in columns]).T
    if not 3 <= len(columns) <= _MOST_TERMS or len(numbers) < len(columns) + 6:
        return None
    largest = int(numbers.sum(axis=0).argmax())
    others = np.delete(numbers, largest, axis=1)
    prices, _, rank, _ = np.linalg.lstsq(others, numbers[:, largest], rcond=None)
    fits = np.allclose(others @ prices, numbers[:, largest], rtol=0, atol=0.02)
    is_priced = (prices > 0.01).sum() >= 2 and (prices > -0.01).all() and not np.allclose(prices, 1)
    return columns[largest] if fits and is_priced and rank == others.shape[1] else None


def explained(numbers: Floats, labels: Ints) -> float:
    """The share of the numbers' variance, as logarithms, that a label explains beyond chance."""
    known = np.isfinite(numbers) & (numbers > 0)
    logs = pd.Series(np.log(numbers[known]))
    groups = logs.groupby(labels[: len(numbers)][known])
    if len(logs) < 3 * groups.ngroups or logs.nunique() < 2:
        return 0.0
    within = ((logs - groups.transform("mean")) ** 2).sum() / (len(logs) - groups.ngroups)
    return float(1 - within / logs.var())


def follows_a_label(column: Column, labels: list[Column]) -> bool:
    """Whether a number is fixed by a text beside it, as a code for the weather or a price is."""
    codes = column.codes[:SAMPLE]
    return len(set(codes)) > 1 and any(
        4 * (label.count + 1) <= len(codes)
        and determines(label.codes[:SAMPLE], codes)
        and np.bincount(codes).max() < 0.9 * len(codes)
        for label in labels
    )


def is_a_price_list(column: Column, columns: list[Column]) -> bool:
    """Whether it is never 0 and seldom changes, beside a few columns that do, as sales will."""
    if len(columns) > _MOST_TERMS or len(numbers := column.numbers) < 12:
        return False
    changes = [(np.diff(one.numbers) != 0).mean() for one in (column, *columns)]
    is_no_standing_order = changes[0] > 0 or bool((numbers % 1).any())
    return is_no_standing_order and numbers.min() > 0 and changes[0] <= 0.15 < 0.5 < max(changes)


def is_money_of_another(column: Column, columns: list[Column]) -> bool:
    """Whether it is named like "Bolt price", beside a column "Bolt"."""
    if column.role not in (Role.MONEY, Role.AMOUNT, Role.OTHER):
        return False
    name = f" {words(column.name)} "
    return any(c.role is None and c.name and f" {words(c.name)} " in name for c in columns)


def is_a_band(column: Column, numbers: list[Column]) -> bool:
    """Whether each of its values stands for a range of some number, as "Small" for 1 to 2 units.

    Sales and receipts have ranges of their own too. So the words must be sizes, or else there must
    be three ranges or more, each beginning about where the one before it ends.
    """
    if column.is_numeric or not column.has_few_values(_MOST_BANDS):
        return False
    says_sizes = all(map(is_a_size, column.sample))
    for other in numbers:
        sizes = pd.Series(abs(other.numbers))
        ranges = sizes.groupby(column.codes[:SAMPLE]).agg(["min", "max"]).sort_values("min")
        lows, highs = ranges["min"].to_numpy(), ranges["max"].to_numpy()
        adjoin = len(ranges) > 2 and (lows[1:] <= 1.2 * highs[:-1] + 1).all()
        is_apart = len(ranges) > 1 and (lows[1:] > highs[:-1]).all() and (says_sizes or adjoin)
        if is_apart and len(set(other.sample)) > 2 * len(ranges) and len(other.sample) >= 20:
            return True
    return False


def is_a_remark(column: Column, labels: list[Column]) -> bool:
    """Whether it is mostly blank, and no other label says in which rows."""
    others = [label for label in labels if label is not column and not label.blank.any()]
    return column.blank.mean() > 0.5 and not any(
        4 * label.count <= len(column.cells) and determines(label.codes, column.blank * 1)
        for label in others
    )
