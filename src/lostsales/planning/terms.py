"""Each item's lead time, costs and stock: from options, its own columns, or a second file."""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from lostsales.history.cells import read_cells
from lostsales.history.columns import Rows
from lostsales.history.history import History, folded
from lostsales.history.keys import key_of_rows
from lostsales.history.options import Reading
from lostsales.history.reader import source_name
from lostsales.history.table import Grid, Table, few
from lostsales.history.vocabulary import words
from lostsales.model.system import MAX_COST_RATIO, check_lead_time
from lostsales.planning.settings import Planning
from lostsales.support import checks
from lostsales.support.errors import InputError

log = logging.getLogger(__name__)


class Terms(NamedTuple):
    """One item's checked terms. With a fill rate, the penalty is 0."""

    lead_time: int
    penalty: float
    holding: float
    fill_rate: float | None


def _fill_rate(name: str, value: Any) -> float:
    if not 0 < (share := checks.number(name, value)) <= 0.999999:
        raise InputError(
            f"{name} is {checks.shown(value)}; give a share between 0 and 1, such as 0.98"
        )
    return share


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "lead_time": lambda _, value: check_lead_time(value),
    "penalty": checks.number,
    "holding": checks.positive,
    "fill_rate": _fill_rate,
    "on_hand": checks.number,
    "on_order": checks.number,
}
_RIVALS = {"penalty": "fill_rate", "fill_rate": "penalty"}


class TermSheet:
    """Looks up terms by item number. A fault in one item's value raises only for that item."""

    def __init__(self, history: History, planning: Planning, reading: Reading) -> None:
        self._count = len(history.keys)
        self._sources: list[tuple[Table, list[int | str]]] = []
        if planning.items is not None:
            with checks.inside(source_name(planning.items, "items")):
                self._sources.append(_match_items(planning.items, history, reading))
        if history.lines is not None:
            self._sources.append((history.table, list(history.lines)))
        given = {name: getattr(planning, name) for name in _CHECKS}
        for name in _CHECKS:
            if given[name] is None and given.get(_RIVALS.get(name, "")) is None:
                given[name] = self._own_column(name)
        if given["lead_time"] is None:
            raise InputError(
                "no lead time is given; give --lead-time, as a number or a column's name"
            )
        if given["penalty"] is None and given["fill_rate"] is None:
            raise InputError("no penalty is given; give --penalty, or --fill-rate such as 0.98")
        if given["on_order"] is not None and given["on_hand"] is None:
            raise InputError("stock on order is given without stock on hand; give --on-hand too")
        self._values = {
            name: [self._resolve(name, one) for one in checks.listed(name, value)]
            for name, value in given.items()
            if value is not None
        }

    @property
    def has_stock(self) -> bool:
        """Whether today's stock is known, and so today's order."""
        return "on_hand" in self._values

    def _own_column(self, name: str) -> str | None:
        """A column that bears the option's very name needs no option."""
        names = (known for table, _ in self._sources for known in table.names)
        return next((known for known in names if words(known) == words(name)), None)

    def _resolve(self, name: str, value: Any) -> list[Any]:
        """One value for each item: a number, or the error to raise for it."""
        if checks.is_number(value):
            return [_CHECKS[name](name, value)] * self._count
        scaled = re.fullmatch(r"\s*([\d.e+-]+)\s*\*(.+)", str(value))
        factor, column = (checks.number(name, scaled[1]), scaled[2]) if scaled else (1.0, value)
        for table, lines in self._sources:
            if (found := table.find(column)) is not None:
                log.info("  %s comes from the column %s", name, table.listing([found]))
                cells = table.cells(found, [0 if isinstance(k, str) else k for k in lines]).tolist()
                return [
                    InputError(line)
                    if isinstance(line, str)
                    else _cell(name, cell, factor * number)
                    for line, cell, number in zip(
                        lines, cells, table.numbers(cells).tolist(), strict=True
                    )
                ]
        known = [known for table, _ in self._sources for known in table.names[:12]]
        with checks.inside(f"{name} is neither a number nor a column"):
            checks.one_of("column", column, known)
        raise AssertionError("a known column is found above")

    def _get(self, name: str, item: int, default: Any = None) -> Any:
        if name not in self._values:
            return default
        values = [column[item] for column in self._values[name]]
        if error := next((value for value in values if isinstance(value, InputError)), None):
            raise error
        return sum(values)

    def terms(self, item: int) -> Terms:
        """The item's lead time and costs."""
        terms = Terms(
            self._get("lead_time", item),
            self._get("penalty", item, 0.0),
            self._get("holding", item, 1.0),
            self._get("fill_rate", item),
        )
        checks.number("penalty / holding", terms.penalty / terms.holding, most=MAX_COST_RATIO)
        return terms

    def stock(self, item: int) -> tuple[float, float]:
        """The item's stock on hand and on order."""
        return self._get("on_hand", item), self._get("on_order", item, 0.0)


def _cell(name: str, cell: str, number: float) -> Any:
    if name == "on_order" and math.isnan(number):
        return 0.0
    try:
        return _CHECKS[name](name, float(f"{number:.14g}") if np.isfinite(number) else cell)
    except InputError as error:
        return error


def _sheet_of_items(source: Any, reading: Reading, history: History) -> Table:
    """Of a workbook's sheets, the one that has the history's key, and is not the history."""
    sheets = read_cells(source, reading)
    if len(sheets) == 1:
        return Table(Grid(*sheets.values()), reading)
    found = []
    for cells in sheets.values():
        with suppress(InputError):
            table = Table(Grid(cells), reading)
            keyed = all(table.find(name) is not None for name in history.key_names)
            found += [table] if keyed and table.names != history.table.names else []
    if len(found) != 1:
        raise InputError(
            f"it has several sheets ({few(list(sheets))}); keep one with the columns "
            f"{few(history.key_names)}"
        )
    return found[0]


def _match_items(source: Any, history: History, reading: Reading) -> tuple[Table, list[int | str]]:
    """The second file, and each item's line in it, or why it has none."""
    plain = Reading(encoding=reading.encoding, decimal=reading.decimal)
    table = _sheet_of_items(source, plain, history)
    named = [table.find(name) for name in history.key_names]
    columns = [k for k in named if k is not None]
    if len(columns) < len(named):
        columns = [column.place for column in key_of_rows(Rows.of(table).columns)]
    keys = [folded(tuple(key)) for key in table.body[:, columns]]
    counts, line_of = Counter(keys), dict(zip(keys, table.lines.tolist(), strict=True))
    if not any(folded(key) in counts for key in history.keys):
        raise InputError(
            f"none of its items, such as {'/'.join(keys[0])!r}, is in the history, which has "
            f"{history.names[0]!r}; give it the same key columns"
        )
    return table, [
        line_of[key]
        if counts[key] == 1
        else f"the items file has {counts[key]} rows for it; give it one"
        for key in map(folded, history.keys)
    ]
