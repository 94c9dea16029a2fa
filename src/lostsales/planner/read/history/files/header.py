"""Which rows of a grid are its header: one, several, or none."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from lostsales.planner.language.vocabulary import MEASURES, Role, is_total, role_of
from lostsales.planner.read.history.files.numbers import BLANKS, is_number
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.time.stamps import stamp
from lostsales.support import checks
from lostsales.support.errors import InputError

_BLANK, _NUMBER, _DATE, _TEXT = range(4)
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 60
_MOST_LEVELS = 4
_UNIT_OF_MEASURE = re.compile(
    r"[(\[].*[)\]]|ea|each|pc|pce|st|stk|kg|l|%|#|days|weeks|months", re.I
)


def _kind(cell: str) -> int:
    if cell.lower() in BLANKS:
        return _BLANK
    found = stamp(cell)
    if is_number(cell):
        return _NUMBER
    return _DATE if found and found.is_dated else _TEXT


class _Top:
    """The first rows of a grid, and the kind of each of their cells."""

    def __init__(self, cells: Any) -> None:
        self.rows = cells[:_SAMPLE_ROWS]
        self.filled = self.rows != ""
        self.counts = self.filled.sum(axis=1)
        self.guess = self._first_full_row()
        sample = self.rows[: self.guess + 40, :_SAMPLE_COLUMNS]
        kinds = {cell: _kind(cell) for cell in set(sample.ravel())}
        self._kinds = np.vectorize(kinds.get, otypes=[int])(sample)
        below = self._kinds[self.guess + 1 :]
        numbers, dates, texts = ((below == kind).sum(axis=0) for kind in (_NUMBER, _DATE, _TEXT))
        self._of_dates = (dates > numbers) & (dates >= texts)
        self._of_numbers = ~self._of_dates & (numbers > 0) & (2 * numbers >= texts)

    def _first_full_row(self) -> int:
        """The first row that names every column in real use. The first may go unnamed."""
        filled, counts = self.filled, self.counts
        in_use = filled.sum(axis=0) >= max(0.5 * len(filled), 2)
        in_use[0] = False
        is_wide = (counts >= min(2, counts.max()) - ~filled[:, 0]) & (2 * counts >= counts.max())
        candidates = filled[:, in_use].all(axis=1) & is_wide
        return int(candidates.argmax() if candidates.any() else counts.argmax())

    def words_and_values(self, row: int) -> tuple[int, int]:
        """How many of a row's cells are unlike the numbers or dates below, and how many like."""
        kinds = self._kinds[row]
        like = (self._of_numbers & (kinds == _NUMBER)) | (self._of_dates & (kinds == _DATE))
        unlike = (self._of_numbers | self._of_dates) & (kinds != _BLANK) & ~like
        return int(unlike.sum()), int(like.sum())

    def is_data(self, row: int) -> bool:
        """Whether a row is like those below it."""
        kinds, cells = self._kinds[row], self.rows[row]
        words, values = self.words_and_values(row)
        if words or not values or (self._of_dates & (kinds == _BLANK)).any():
            return False
        if (self._of_dates & (kinds == _DATE)).any():
            return True
        named = any(
            role_of(cell) for cell in cells[:4] if not is_number(cell) and not is_total(cell)
        )
        return bool(cells[0]) and not _count_periods(cells) and not (named and row == 0)


def _count_periods(cells: Any) -> bool:
    """Whether a row's numbers are years, or count periods: up or down, and perhaps from 1 again."""
    stamps = [found for cell in cells if is_number(cell) and (found := stamp(cell))]
    if len(stamps) < 2:
        return False
    if all(one.is_dated or one.is_year for one in stamps):
        return True
    numbers = np.array([one.number for one in stamps])
    steps = np.diff(numbers)
    wraps = (np.abs(steps) >= 11) & (np.minimum(numbers[1:], numbers[:-1]) <= 1)
    return bool((steps[~wraps] > 0).all() or (steps[~wraps] < 0).all()) and not wraps.all()


def find_header(cells: Any, lines: Any, given: Any, known_rows: int | None) -> tuple[int, int]:
    """The header's first row, and the first row after it. They are equal if there is none."""
    if given is not None and str(given).lower() == "none":
        first = _Top(cells).guess
        return first, first
    if given is not None:
        if (line := checks.whole("header", given, 1)) not in lines[:-1]:
            raise InputError(f"header is {line}, and that line is empty or the last; give another")
        first = int(np.searchsorted(lines, line))
        return first, _end_of_header(_Top(cells[first:]), 0) + first
    if known_rows:
        return 0, known_rows
    top = _Top(cells)
    main = top.guess
    if top.is_data(main):
        above = [row for row in range(main) if 2 * top.counts[row] >= top.counts[main]]
        while above and top.is_data(above[-1]) and above[-1] == main - 1:
            main = above.pop()
        if not above:
            raise Question(
                f"line {lines[main]} looks like sales, so the file seems to have no header. Add a "
                f"line of column names, or give --header {lines[main]} if that line is one",
                [{"header": "none"}],
            )
        main = above[-1]
    end, first = _end_of_header(top, main), main
    highest = max(end - _MOST_LEVELS, 0)
    while first > highest and _completes(top.rows[first - 1], top.rows[first:end]):
        first -= 1
    return first, end


def _end_of_header(top: _Top, main: int) -> int:
    end = main + 1
    while end < min(main + _MOST_LEVELS, len(top.rows) - 1) and _continues(top, main, end):
        end += 1
    return end


def _continues(top: _Top, main: int, row: int) -> bool:
    """Whether a row under the header gives units, or the lower part of each column's name."""
    cells, (words, values) = top.rows[row], top.words_and_values(row)
    if all(cell.lower() in BLANKS for cell in cells):  # dashes, where there are no units
        return True
    is_blank = cells[0].lower() in BLANKS
    unnamed = is_blank or role_of(cells[0]) is not None or cells[0].lower() == "row labels"
    repeats = _has_repeats(top.rows[main:row])
    if values:  # week or month numbers, under their years
        is_under_years = repeats or _has_years(top.rows[row - 1])
        return is_under_years and unnamed and _count_periods([cell for cell, _ in groupby(cells)])
    said = [cell for cell in cells[1:] if cell.lower() not in BLANKS]
    units = all(_is_unit(cell) for cell in said if not stamp(cell))
    return words > 0 and (is_blank or repeats or units or len(set(said)) > 1)


def _is_unit(cell: str) -> bool:
    return bool(_UNIT_OF_MEASURE.fullmatch(cell)) or role_of(cell) in MEASURES


def _has_years(cells: Any) -> bool:
    return any((found := stamp(cell)) and found.is_year for cell in cells[1:])


def _has_repeats(levels: Any) -> bool:
    """Whether these rows leave some columns with one name, or with none."""
    names = list(zip(*carried_levels(levels), strict=True))[1:]
    return len(set(names)) < len(names)


def _completes(above: Any, levels: Any) -> bool:
    """Whether a row above the header gives its years, or tells its columns apart."""
    said = [cell for cell in above[1:] if cell and not is_total(cell)]
    if said and _has_repeats(levels) and (len(said) > 1 or stamp(said[0])):
        return True
    dated = any((found := stamp(cell)) and found.is_dated for cell in levels.ravel())
    lacks_years = not dated and not any(map(_has_years, levels))
    return lacks_years and _has_years(above) and _has_periods(levels)


def _has_periods(levels: Any) -> bool:
    """Whether the header names periods, in any language, and not the columns of a list."""
    roles = [role_of(cell) for cell in levels[-1] if cell]
    return len(roles) > 2 and Role.CALENDAR not in roles and roles.count(None) > len(roles) / 2


def carried_levels(levels: Any) -> list[list[str]]:
    """The header, with each upper label carried over the columns that it spans."""
    carried = [list(row) for row in levels]
    for depth, row in enumerate(carried[:-1]):
        for place in range(1, len(row)):
            same_group = not any(levels[:depth, place])
            if not row[place] and same_group and any(levels[depth + 1 :, place]):
                row[place] = row[place - 1]
    return carried


def column_names(levels: Any) -> list[str]:
    """One name for each column. A unit under a name goes in brackets."""

    def name(parts: Any) -> str:
        said = [part for part in parts if part]
        bare_units = [part for part in said[1:] if _UNIT_OF_MEASURE.fullmatch(part)]
        return " ".join(f"({p})" if p in bare_units and p[0] not in "([" else p for p in said)

    return [name(parts) for parts in levels.T]
