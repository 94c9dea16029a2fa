"""Which numbers are the units sold. Units are mostly whole, and are no serial number or money."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, repeats
from lostsales.support.arrays import Floats, Ints

CURRENCY = re.compile("[$€£¥]")
_GOES_OUT = re.compile(
    r"\b(out\w*|issue[sd]?|sold|sales|salidas?|saídas?|sorties?|abgang|ausgang)\b"
)
_SIZES = "is like sizes"
_LEAST_DISPERSION = 0.4  # of a Poisson variance
_MAY_BE_UNITS = (Role.UNITS, Role.SALES, None, Role.AMOUNT)


@dataclass(frozen=True, eq=False)
class Measure:
    """A sample of some numbers, NaN where blank. `name` is what --quantity-column calls them."""

    name: str
    role: Role | None
    values: Floats
    has_currency: bool

    def __str__(self) -> str:
        first = pd.unique(self.values[~np.isnan(self.values)])[:3]
        return f"{self.name!r} ({', '.join(f'{value:.12g}' for value in first)})"


def measure_of(column: Column) -> Measure:
    """A column, for the tests of units."""
    has_currency = bool(CURRENCY.search("".join(column.sample[:50])))
    return Measure(column.handle, column.role, column.rough_numbers, has_currency)


def is_serial(measure: Measure, slots: Ints) -> bool:
    """Whether the numbers only rise or fall with the rows, or each belongs to one period."""
    seen = ~np.isnan(measure.values)
    values, slots = measure.values[seen], slots[seen]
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

    def __init__(self, measures: list[Measure], items: Ints, slots: Ints) -> None:
        self._measures, self._items, self._slots = measures, items, slots
        cells, grid = len(items) - repeats(items, slots), len(set(items)) * len(set(slots))
        self._is_a_log = cells < len(items) or 2 * cells < grid

    def choose(self, or_rows: bool) -> Measure | None:
        """The one measure that may be units; or None, if `or_rows` and a row is one unit."""
        candidates = [
            m for m in self._measures if m.role in _MAY_BE_UNITS and not is_serial(m, self._slots)
        ]
        candidates.sort(key=lambda measure: _MAY_BE_UNITS.index(measure.role))
        sound = _distinct([m for m in candidates if not self._doubt(m)])
        named = [m for m in sound if m.role in (Role.UNITS, Role.SALES)]
        left = named or sorted(sound, key=_smallest_first)
        if len(left) == 1 and not _GOES_OUT.search(words(left[0].name)):  # "Qty in", and "Issued"
            left += [m for m in sound if _take_turns(m, left[0])]
        left.sort(key=lambda measure: not _GOES_OUT.search(words(measure.name)))
        doubts = [f"; {m.name!r} {why}" for m in candidates[:4] if (why := self._doubt(m))]
        # Beside sizes, a number of no known name may as well be the price.
        if not named and (len(left) > 1 or any(_SIZES in doubt for doubt in doubts)):
            offered = self._likeliest(left)
        elif len(offered := left) == 1 and (left[0].role is not Role.AMOUNT or not or_rows):
            return left[0]
        if not candidates and or_rows:
            return None
        counts_rows = or_rows and not named and self._is_a_log and bool(offered or not left)
        raise Question(
            f"it is not plain whether {', '.join(map(str, left or self._measures))} holds the "
            f"units sold{''.join(doubts)}; give --quantity-column NAME"
            + (", or --quantity-column none if each row is one unit" if or_rows else ""),
            [{"quantity_column": m.name} for m in offered]
            + [{"quantity_column": "none"}] * counts_rows,
        )

    def _likeliest(self, measures: list[Measure]) -> list[Measure]:
        """Those that are units by the evidence. There are none if that singles none out."""
        if any(_take_turns(measure, measures[0]) for measure in measures):
            return measures
        if len(factors := list(filter(self._is_a_factor, measures))) == 1:
            return factors
        left = list(filter(self.varies_like_sales, measures))
        left = list(filter(_has_ones, left)) if self._is_a_log or len(left) > 1 else left
        return left * (len(left) == 1)

    def _is_a_factor(self, measure: Measure) -> bool:
        return any(self.priced(other) is measure for other in self._measures)

    def varies_like_sales(self, measure: Measure) -> bool:
        """An item's price or size varies far less than its sales, and money is often round."""
        groups = pd.Series(abs(measure.values)).groupby(self._items)
        is_steady = groups.var().sum() < _LEAST_DISPERSION * (groups.mean() - 1).sum()
        whole = np.nan_to_num(measure.values).clip(-1e15, 1e15).astype(np.int64)
        return not is_steady and np.gcd.reduce(whole) < 5 and not (measure.values % 1 > 0).any()

    def check(self, given: Measure, or_rows: bool) -> None:
        """Stop if the table shows that the measure which the user chose is no units."""
        others = [m for m in self._measures if m is not given and m.role in _MAY_BE_UNITS]
        others = [m for m in others if not is_serial(m, self._slots) and not self._doubt(m)]
        if is_serial(given, self._slots):
            fault = "numbers the rows or the receipts"
        elif given.role in (Role.MONEY, Role.AMOUNT) and (units := self.priced(given)) in others:
            fault = f"is {units and units.name!r} times a price"
        else:
            return
        raise Question(
            f"{given.name!r} {fault}, so it is no units; give another --quantity-column",
            [{"quantity_column": m.name} for m in others] + [{"quantity_column": "none"}] * or_rows,
        )

    def _doubt(self, measure: Measure) -> str | None:
        """Why these may be no units."""
        values = measure.values[~np.isnan(measure.values) & (measure.values != 0)]
        if measure.has_currency:
            return "has a currency sign"
        if measure.role is Role.UNITS or not len(values):
            return None
        if (values % 1 != 0).mean() > 0.5:
            return "is mostly fractions, like money"
        if units := self.priced(measure):
            return f"is {units.name!r} times a price"
        if self._in_whole_prices(measure):
            return "is in multiples of the price"
        if measure.role is None and self._is_a_log and _are_sizes(values):
            return _SIZES
        constant = measure.role is None and (values != 1).any() and self._is_by_item(measure.values)
        return "is the same in each of an item's rows" if constant else None

    def _is_by_item(self, values: Floats) -> bool:
        """Whether each item has one value, in enough rows to tell."""
        known = np.isfinite(values)
        groups = pd.Series(values[known].round(2)).groupby(self._items[known])
        return known.sum() >= 3 * groups.ngroups > 0 and (groups.nunique() == 1).mean() >= 0.9

    def priced(self, measure: Measure) -> Measure | None:
        """Whole numbers, of which this measure is a multiple: by the item, or by a third column."""
        for units in self._measures:
            counts = np.where(units.values == 0, np.nan, units.values)
            whole = not (np.nan_to_num(counts) % 1).any()
            if units is measure or units.role not in _MAY_BE_UNITS or not whole:
                continue
            prices = measure.values / counts
            known = np.isfinite(prices)
            if len(np.unique(counts[known])) < 2 or np.median(prices[known]) <= 1:
                continue
            listed = any(
                np.isclose(prices[known], other.values[known], rtol=0.01).mean() >= 0.9
                and (
                    other.role is Role.MONEY
                    or units.role is Role.UNITS
                    or _is_the_price(other, units)
                )
                for other in self._measures
                if other not in (measure, units)
            )
            if listed or self._is_by_item(prices):
                return units
        return None

    def _in_whole_prices(self, measure: Measure) -> bool:
        for price in self._measures:
            if price.role is Role.MONEY and "price" in price.name.lower():
                known = (price.values > 1) & (measure.values > 0)
                counts = measure.values[known] / price.values[known]
                if known.sum() >= 6 and np.allclose(counts, counts.round()):
                    return True
        return False


def _is_the_price(price: Measure, units: Measure) -> bool:
    """Of two factors with no known name, the price has fractions or is the larger."""
    return bool((price.values % 1 > 0).any() or np.nanmin(price.values) > np.nanmin(units.values))


def _has_ones(measure: Measure) -> bool:
    return bool((abs(measure.values) <= 1).any())


def _are_sizes(values: Floats) -> bool:
    """Shoes' sizes lie close together, or go in halves. Some lines of a till sell just one."""
    least, most, halves = values.min(), values.max(), (values % 1 == 0.5).mean()
    in_range = 3 <= least < most <= 16 if halves > 0.1 else 28 <= least < most <= 50
    return bool(in_range and len(set(values)) >= 4 and not (values % 0.5).any())


def _smallest_first(measure: Measure) -> tuple[int, float]:
    """Give the key that sorts the likeliest column of units first.

    Among columns of no known name, a price or a revenue is mostly larger than the units.
    """
    size = np.abs(np.nan_to_num(measure.values))
    return _MAY_BE_UNITS.index(measure.role), size.sum() / max(np.count_nonzero(size), 1)


def _take_turns(first: Measure, second: Measure) -> bool:
    """Whether each row has a number in just one of two columns."""
    one, other = (np.nan_to_num(measure.values) != 0 for measure in (first, second))
    return bool(one.any() and other.any() and (one != other).mean() >= 0.95)


def _distinct(measures: list[Measure]) -> list[Measure]:
    kept: list[Measure] = []
    for measure in measures:
        if not any(np.array_equal(measure.values, m.values, equal_nan=True) for m in kept):
            kept.append(measure)
    return kept
