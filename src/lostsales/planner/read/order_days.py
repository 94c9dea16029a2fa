"""Suppliers' calendars: the weekdays on which they take orders, and the days when they close."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.data.order_calendar import OrderCalendar
from lostsales.planner.language.vocabulary import words
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import Settings
from lostsales.planner.read.history.files.table import few, first_table
from lostsales.planner.read.history.question import NoHistory
from lostsales.planner.read.history.reader import source_name
from lostsales.planner.read.history.roles.columns import Rows
from lostsales.planner.read.places import misspelling_of
from lostsales.planner.read.stock.days import days_of, offering_choices
from lostsales.planner.read.stock.line_columns import date_columns
from lostsales.planner.read.terms.values import Lookup
from lostsales.planner.read.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask, Texts
from lostsales.support.errors import InputError

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_YEARS_AHEAD = 2  # past the horizon, within which every supplier has to open again
_LONGEST_WAIT = 0.5  # of a period: a supplier who opens later gets the next period's order
_LAST_DAY = re.compile(r"\b(to|until|till|through|end\w*|last|bis|fin|hasta|tot)\b")
_REOPENING = re.compile(r"\b(reopen\w*|open\w*|back)\b")
Closure = tuple[pd.Timestamp, pd.Timestamp]


def read_calendar(
    settings: Settings, timeline: Timeline, lookup: Lookup, suppliers: Texts, rows: Ints, ahead: int
) -> OrderCalendar | None:
    """The calendar of these rows of the history, which have these suppliers, if one is given.

    It runs well past `ahead` periods from now. A store's transfers can go in any period.
    """
    planning, _, reading = settings
    given = [name for name in ("closed", "order_days") if getattr(planning, name) is not None]
    if not given:
        return None
    if not isinstance(timeline.periods, pd.DatetimeIndex):
        raise InputError(f"{given[0]} needs dated sales, and these periods are only numbered")
    weekdays = _order_days(planning.order_days, lookup, rows)
    closures: dict[str, list[Closure]] = {}
    if planning.closed is not None:
        with checks.inside(source_name(planning.closed, "closed")), offering_choices():
            closures = _closures(planning.closed, reading, suppliers, lookup)
    is_bought = lookup.network.is_warehouse[rows] if lookup.network else np.ones(len(rows), bool)
    kinds: dict[tuple[frozenset[int], tuple[Closure, ...]], int] = {}
    groups = []
    for own_days, name, bought in zip(weekdays, suppliers, is_bought, strict=True):
        closed = (*closures.get("", ()), *closures.get(name.casefold() or "?", ()))
        kind = (own_days, closed) if bought else (_EVERY_DAY, ())
        groups.append(kinds.setdefault(kind, len(kinds)))
    count = ahead + int(_YEARS_AHEAD * timeline.year)
    starts = timeline.periods[timeline.open].append(timeline.ahead(count + 1))
    days = pd.date_range(starts[0], starts[-1], inclusive="left")
    found = [_waits(starts, days, *kind, timeline.unit) for kind in kinds]
    waits, placed = zip(*found, strict=True)
    usual = [_waits(starts, days, kind[0], (), timeline.unit)[0] for kind in kinds]
    now = int(timeline.open.sum())
    for group in np.flatnonzero(np.isnan(waits)[:, -int(timeline.year) :].all(axis=1)):
        raise InputError(
            f"the supplier {suppliers[groups.index(int(group))]!r} is closed for years to come; "
            "check its last day, or mark its items with --discontinued"
        )
    return OrderCalendar(np.array(groups), np.array(waits), np.array(usual), np.array(placed), now)


def _waits(
    starts: pd.DatetimeIndex,
    days: pd.DatetimeIndex,
    weekdays: frozenset[int],
    closures: tuple[Closure, ...],
    unit: str,
) -> tuple[Floats, Texts]:
    """For each period, how far into it an order can first be placed, or NaN; and on which day."""
    is_open: Mask = days.day_of_week.isin(weekdays)
    for first, last in closures:
        is_open = is_open & ((days < first) | (days > last))
    edges = days.searchsorted(starts)
    open_days = np.append(np.flatnonzero(is_open), len(days))
    first_open = open_days[open_days.searchsorted(edges[:-1])]
    waits = (first_open - edges[:-1]) / np.diff(edges)
    is_in_time = waits < (_LONGEST_WAIT if weekdays == _EVERY_DAY and unit != "day" else 1)
    labels = np.append(days.strftime("%Y-%m-%d").to_numpy(object), "")[first_open]
    # A day on which the shop is closed takes no time.
    return np.where(is_in_time, waits * (unit != "day"), np.nan), labels


def _order_days(given: Any, lookup: Lookup, rows: Ints) -> list[frozenset[int]]:
    if given is None:
        return [_EVERY_DAY] * len(rows)
    with checks.inside(f"order_days {checks.shown(given)}"):
        if words(str(given)) not in map(words, lookup.names):
            return [_weekdays(str(given))] * len(rows)
    texts, conflicts = lookup.texts("order_days", given)
    with checks.inside(f"order_days {checks.shown(given)}"):
        for row in conflicts.keys() & set(rows.tolist()):
            raise InputError(conflicts[row])
        read = {text: _weekdays(text) for text in {texts[row] for row in rows}}
    return [read[texts[row]] for row in rows]


def _weekdays(text: str) -> frozenset[int]:
    """Read such as "Mon,Thu" or "Mon-Fri". A blank is every day."""

    def number(name: str) -> int:
        found = [k for k, day in enumerate(_WEEKDAYS) if day.startswith(name.lower().rstrip("."))]
        if len(found) != 1 or len(name) < 2:
            raise InputError(
                f"{checks.shown(name)} is no weekday; write them as Mon,Thu or Mon-Fri, or name "
                "a column of such"
            )
        return found[0]

    days: set[int] = set()
    text = re.sub(r"\s*[-–]\s*", "-", re.sub(r"\band\b", ",", text))
    for part in re.findall(r"[^\s,;/+&|]+", text):
        first, last = number(part.split("-")[0]), number(part.split("-")[-1])
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return frozenset(days) or _EVERY_DAY


def _closures(
    source: Any, reading: Reading, suppliers: Texts, lookup: Lookup
) -> dict[str, list[Closure]]:
    """Each supplier's closures, by its name in lower case. Those of "" are everyone's."""
    try:
        table = first_table(source, reading)
    except NoHistory:
        return {}
    columns = [column for column in Rows.of(table).columns if column.count]
    dated = sorted(date_columns(columns), key=lambda c: bool(_LAST_DAY.search(words(c.name))))
    if len(dated) != 2 or _REOPENING.search(words(dated[1].name)):
        raise InputError(
            f"its columns are {few(table.names)}; give a supplier, and the first and the last day "
            "on which it is closed, as in Supplier,From,To"
        )
    known = {name.casefold(): name for name in suppliers if name}
    others = [column for column in columns if column not in dated]
    naming = max(others, key=lambda c: sum(t.casefold() in known for t in c.texts), default=None)
    names = naming.cells.tolist() if naming else [""] * len(table.lines)
    firsts, lasts = (days_of(column, ..., dated, reading.date_order) for column in dated)
    closures = defaultdict(list)
    for line, name, first, last in zip(table.lines, names, firsts, lasts, strict=True):
        whose = f"line {line}: the closure{name and f' of {name!r}'}"
        if pd.isna(first) or pd.isna(last):
            raise InputError(f"{whose} lacks a day; give its first and its last")
        if last < first:
            raise InputError(
                f"{whose} ends on {last:%Y-%m-%d}, before it starts on {first:%Y-%m-%d}; fix one "
                "of them"
            )
        closures[name.casefold()].append((first.normalize(), last.normalize()))
    strangers = [name for name in dict.fromkeys(names) if name and name.casefold() not in known]
    if strangers and not known:
        raise InputError(f"it names {strangers[0]!r}, and no item has a supplier; give --supplier")
    for name in strangers:
        meant = misspelling_of(name, known.values())
        lookup.warn(
            f"the closure of {name!r} changes no order, since no item has that supplier"
            + f"; did you mean {meant!r}?" * bool(meant)
        )
    return dict(closures)
