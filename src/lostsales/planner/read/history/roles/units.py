"""Which numbers are the units sold. Units are mostly whole, and are no serial number or money."""

import re

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.question import Choice, Question
from lostsales.planner.read.history.roles.columns import SAMPLE, Column, distinct, with_samples
from lostsales.planner.read.history.roles.groups import repeats
from lostsales.support.arrays import Floats, Ints

_GOES_OUT = re.compile(
    r"\b(out\w*|issue[sd]?|sold|sales|salidas?|saídas?|sorties?|abgang|ausgang)\b"
)
_SIZES = "is like sizes"
_LEAST_DISPERSION = 0.4  # of a Poisson variance
_MAY_BE_UNITS = (Role.UNITS, Role.SALES, None, Role.AMOUNT)


def is_serial(measure: Column, slots: Ints) -> bool:
    """Whether the numbers only rise or fall with the rows, or each belongs to one period."""
    seen = ~np.isnan(measure.numbers)
    values, slots = measure.numbers[seen], slots[:SAMPLE][seen]
    distinct = np.unique(values)
    if measure.role in (Role.UNITS, Role.SALES) or len(distinct) < 6 or (values % 1).any():
        return False
    steps = np.diff(values)
    ordered = min((steps < 0).mean(), (steps > 0).mean()) <= 0.02
    pairs = len(set(zip(values.tolist(), slots.tolist(), strict=True)))
    fleeting = pairs <= 1.05 * len(distinct) and np.median(np.diff(distinct)) <= 10
    return bool(ordered or (fleeting and len(distinct) >= 12 and distinct[0] > np.ptp(distinct)))


class UnitsTest:
    """Tests measures whose samples share their rows, each of one of `items` in one of `slots`."""

    def __init__(self, measures: list[Column], items: Ints, slots: Ints) -> None:
        items, slots = items[:SAMPLE], slots[:SAMPLE]
        self._measures, self._items, self._slots = measures, items, slots
        cells, grid = len(items) - repeats(items, slots), len(set(items)) * len(set(slots))
        self._is_a_log = cells < len(items) or 2 * cells < grid

    def choose(self, or_rows: bool) -> Column | None:
        """The one measure that may be units; or None, if `or_rows` and a row is one unit."""
        candidates = [
            m for m in self._measures if m.role in _MAY_BE_UNITS and not is_serial(m, self._slots)
        ]
        candidates.sort(key=lambda measure: _MAY_BE_UNITS.index(measure.role))
        sound = distinct([m for m in candidates if not self._doubt(m)])
        named = [m for m in sound if m.role in (Role.UNITS, Role.SALES)]
        left = named or sound
        if len(left) == 1 and not _GOES_OUT.search(words(left[0].name)):  # "Qty in", and "Issued"
            left += [m for m in sound if _take_turns(m, left[0])]
        left.sort(key=lambda measure: not _GOES_OUT.search(words(measure.name)))
        doubts = [f"; {m} {why}" for m in candidates[:4] if (why := self._doubt(m))]
        # Beside sizes, a number of no known name may as well be the price.
        if not named and (len(left) > 1 or any(_SIZES in doubt for doubt in doubts)):
            offered = self._likeliest(left)
        elif len(offered := left) == 1 and (left[0].role is not Role.AMOUNT or not or_rows):
            return left[0]
        if not candidates and or_rows:
            return None
        counts_rows = or_rows and not named and self._is_a_log and bool(offered or not left)
        raise Question(
            f"it is not plain whether {with_samples(left or self._measures)} holds the "
            f"units sold{''.join(doubts)}; give --quantity-column NAME"
            + (", or --quantity-column none if each row is one unit" if or_rows else ""),
            _offers(offered, counts_rows),
        )

    def _likeliest(self, measures: list[Column]) -> list[Column]:
        """Those that are units by the evidence. There are none if that singles none out."""
        if any(_take_turns(measure, measures[0]) for measure in measures):  # sales are the many
            return sorted(measures, key=lambda m: -np.count_nonzero(np.nan_to_num(m.numbers)))
        if len(factors := [m for m in measures if m in map(self.priced, self._measures)]) == 1:
            return factors
        left = list(filter(self.varies_like_sales, measures))
        if self._is_a_log or len(left) > 1:
            left = [m for m in left if (abs(m.numbers) <= 1).any()]
        return left * (len(left) == 1)

    def varies_like_sales(self, measure: Column) -> bool:
        """An item's price or size varies far less than its sales, and money is often round."""
        groups = pd.Series(abs(measure.numbers)).groupby(self._items)
        is_steady = groups.var().sum() < _LEAST_DISPERSION * (groups.mean() - 1).sum()
        whole = np.nan_to_num(measure.numbers).clip(-1e15, 1e15).astype(np.int64)
        return not is_steady and np.gcd.reduce(whole) < 5 and not (measure.numbers % 1 > 0).any()

    def check(self, given: Column, or_rows: bool) -> None:
        """Stop if the table shows that the measure which the user chose is no units."""
        others = [m for m in self._measures if m is not given and m.role in _MAY_BE_UNITS]
        others = [m for m in others if not is_serial(m, self._slots) and not self._doubt(m)]
        if is_serial(given, self._slots):
            fault = "numbers the rows or the receipts"
        elif given.role in (Role.MONEY, Role.AMOUNT) and (units := self.priced(given)) in others:
            fault = f"is {units} times a price"
        else:
            return
        raise Question(
            f"{given} {fault}, so it is no units; give another --quantity-column",
            _offers(others, or_rows),
        )

    def _doubt(self, measure: Column) -> str | None:
        """Why these may be no units."""
        values = measure.numbers[~np.isnan(measure.numbers) & (measure.numbers != 0)]
        if measure.has_currency:
            return "has a currency sign"
        if measure.role is Role.UNITS or not len(values):
            return None
        if (values % 1 != 0).mean() > 0.5:
            return "is mostly fractions, like money"
        if units := self.priced(measure):
            return f"is {units} times a price"
        if self._in_whole_prices(measure):
            return "is in multiples of the price"
        if measure.role is None and self._is_a_log and _are_sizes(values):
            return _SIZES
        constant = (
            measure.role is None and (values != 1).any() and self._is_by_item(measure.numbers)
        )
        return "is the same in each of an item's rows" if constant else None

    def _is_by_item(self, values: Floats) -> bool:
        """Whether each item has one value, in enough rows to tell."""
        known = np.isfinite(values)
        groups = pd.Series(values[known].round(2)).groupby(self._items[known])
        return known.sum() >= 3 * groups.ngroups > 0 and (groups.nunique() == 1).mean() >= 0.9

    def priced(self, measure: Column) -> Column | None:
        """Whole numbers, of which this measure is a multiple: by the item, or by a third column."""
        for units in self._measures:
            counts = np.where(units.numbers == 0, np.nan, units.numbers)
            whole = not (np.nan_to_num(counts) % 1).any()
            if units is measure or units.role not in _MAY_BE_UNITS or not whole:
                continue
            prices = measure.numbers / counts
            known = np.isfinite(prices)
            if len(np.unique(counts[known])) < 2 or np.median(prices[known]) <= 1:
                continue
            listed = any(
                np.isclose(prices[known], other.numbers[known], rtol=0.01).mean() >= 0.9
                and _is_the_price(other, units)
                for other in self._measures
                if other not in (measure, units)
            )
            if listed or self._is_by_item(prices):
                return units
        return None

    def _in_whole_prices(self, measure: Column) -> bool:
        for price in self._measures:
            if price.role is Role.MONEY and "price" in price.name.lower():
                known = (price.numbers > 1) & (measure.numbers > 0)
                counts = measure.numbers[known] / price.numbers[known]
                if known.sum() >= 6 and np.allclose(counts, counts.round()):
                    return True
        return False


def _is_the_price(price: Column, units: Column) -> bool:
    """Of two factors with no known name, the price has fractions or is the larger."""
    if price.role is Role.MONEY or units.role is Role.UNITS:
        return True
    return bool(
        (price.numbers % 1 > 0).any() or np.nanmin(price.numbers) > np.nanmin(units.numbers)
    )


def _are_sizes(values: Floats) -> bool:
    """Shoes' sizes lie close together, or go in halves. Some lines of a till sell just one."""
    least, most, halves = values.min(), values.max(), (values % 1 == 0.5).mean()
    in_range = 3 <= least < most <= 16 if halves > 0.1 else 28 <= least < most <= 50
    return bool(in_range and len(set(values)) >= 4 and not (values % 0.5).any())


def _offers(measures: list[Column], or_rows: bool) -> list[Choice]:
    return [{"quantity_column": name} for name in [m.handle for m in measures] + ["none"] * or_rows]


def _take_turns(first: Column, second: Column) -> bool:
    """Whether each row has a number in just one of two columns."""
    one, other = (np.nan_to_num(measure.numbers) != 0 for measure in (first, second))
    return bool(one.any() and other.any() and (one != other).mean() >= 0.95)
