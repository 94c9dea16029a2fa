"""Read a history: take the one reading that survives the tests, or offer those that do."""

import shlex
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from lostsales.planner.history.cleaning.calendar import in_periods
from lostsales.planner.history.cleaning.in_stock import leave_out_stockouts
from lostsales.planner.history.cleaning.last_periods import without_coming_periods
from lostsales.planner.history.cleaning.returns import carry_back
from lostsales.planner.history.cleaning.totals import sum_of_the_rest
from lostsales.planner.history.cleaning.zeros import (
    leave_out_closed_periods,
    leave_out_the_time_before_launches,
    stopped_items,
)
from lostsales.planner.history.files.cells import read_cells
from lostsales.planner.history.files.table import CellGrid, Table, few
from lostsales.planner.history.history import History, period_text
from lostsales.planner.history.layouts.choice import read_table
from lostsales.planner.history.options import Reading
from lostsales.planner.history.question import Choice, NoHistory, Question
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_OFFERS, _MOST_TRIES = 6, 24
Attempt = Callable[[Reading], History]


def source_name(source: Any, otherwise: str) -> str:
    """What to call a file or a DataFrame in a message."""
    return otherwise if hasattr(source, "index") and not isinstance(source, str) else str(source)


def read_history(
    source: Any, reading: Reading, in_stock: Any = None, stock: Collection[str] = ()
) -> History:
    """Sales, with NaN wherever an item could not sell. `in_stock` is a second file that says so.

    `stock` names columns that hold stock or open orders, and so are no periods.
    """
    with checks.inside(source_name(source, "the history")):
        history = _one_reading(source, reading, flags=False, stock=stock)
    unlisted = np.isnan(history.sales)
    if in_stock is not None:
        shared = ("item_column", "period", "date_order", "decimal", "encoding")
        with checks.inside(source_name(in_stock, "in_stock")):
            own = Reading(**{name: getattr(reading, name) for name in shared})
            leave_out_stockouts(history, _one_reading(in_stock, own, flags=True))
        unlisted &= history.shares != 0
    _settle_zeros(history, reading)
    history.stopped = stopped_items(history, unlisted)
    return history


def _settle_zeros(history: History, reading: Reading) -> None:
    if reading.zeros != "keep":
        leave_out_closed_periods(history)
        leave_out_the_time_before_launches(history)


def _one_reading(
    source: Any, reading: Reading, flags: bool, stock: Collection[str] = ()
) -> History:
    sheets = read_cells(source, reading)
    grid = cache(lambda name: CellGrid(sheets[name]))

    def attempt(reading: Reading) -> History:
        if reading.sheet is None and len(sheets) > 1:
            return _only_history(list(sheets), reading, attempt)
        name = reading.sheet if reading.sheet in sheets else next(iter(sheets))
        return _finished(
            read_table(Table(grid(name), reading, stock), reading, flags), reading, flags
        )

    try:
        return _decided(attempt, reading)
    except Question as question:
        offers = [] if flags else _offers(attempt, reading, question)
        ending = ". Add one of these:" if len(offers) > 1 else ". It can be read so:" * len(offers)
        raise InputError("\n".join([f"{question}{ending}", *offers])) from None


def _only_history(sheets: list[Any], reading: Reading, attempt: Attempt) -> History:
    """Of a workbook's sheets, the one that holds a history."""
    found: dict[str, History | InputError] = {}
    lists = set()
    for name in sheets:
        own = replace(reading, sheet=name)
        try:
            likeliest = found[name] = _decided(attempt, own)
        except NoHistory:
            continue
        except InputError as error:
            found[name], choices = error, getattr(error, "choices", [])
            if not (answer := next(_answers(attempt, own, choices, iter(range(3))), None)):
                continue
            likeliest = answer[1]
        # A price list with a column of dates has periods, but no item that sells in two.
        if ((likeliest.sales > 0).sum(axis=1) <= 1).all():
            lists.add(name)
    read = {name: one for name, one in found.items() if name not in lists} or found
    if len(read) != 1:
        raise Question(
            f"it has several sheets ({few(list(read) or sheets)}); choose one with --sheet",
            [{"sheet": name} for name in read or sheets],
        )
    ((name, history),) = read.items()
    if isinstance(history, InputError):
        raise history
    history.notes.append(f"sheets with no history: {few([s for s in sheets if s != name])}")
    return history


def _decided(attempt: Attempt, reading: Reading) -> History:
    """The history, after any question that only one of its choices survives."""
    try:
        return attempt(reading)
    except Question as question:
        if not question.decides:
            raise
        survivors: list[History | Question] = []
        for choice in question.choices:
            try:
                survivors.append(_decided(attempt, _with(reading, choice)))
            except Question as further:
                survivors.append(further)
            except InputError:
                continue
        if len(survivors) != 1:
            raise
    if isinstance(survivors[0], Question):
        raise survivors[0]
    return survivors[0]


def _with(reading: Reading, choice: Choice) -> Reading:
    """As on a command line, where a flag that can be repeated adds to those before it."""
    return replace(reading, **_merged(vars(reading), choice))


def _merged(options: Choice, choice: Choice) -> Choice:
    return {
        name: [*(options.get(name) or ()), *value] if isinstance(value, list) else value
        for name, value in choice.items()
    }


def _answers(
    attempt: Attempt, reading: Reading, choices: list[Choice], tries: Iterator[int]
) -> Iterator[tuple[Choice, History]]:
    """Each choice that gives a history, with the answers to any further questions."""
    for choice, _ in zip(choices, tries, strict=False):
        try:
            history = _decided(attempt, _with(reading, choice))
        except Question as question:
            further = [choice | _merged(choice, more) for more in question.choices]
            yield from _answers(attempt, reading, further, tries)
        except InputError:
            continue
        else:
            _settle_zeros(history, reading)
            yield choice, history


def _offers(attempt: Attempt, reading: Reading, question: Question) -> list[str]:
    """A line for each way to answer: the flags to add, and what they would give."""
    tries = iter(range(_MOST_TRIES))
    # Each choice gets its likeliest answer to any further question before one gets a second.
    rounds = zip_longest(*(_answers(attempt, reading, [one], tries) for one in question.choices))
    answers = islice(filter(None, chain.from_iterable(rounds)), _MOST_OFFERS)
    return [f"  {as_flags(choice)}   # {_outcome(history)}" for choice, history in answers]


def as_flags(options: Choice) -> str:
    """As they are typed on a command line."""
    return " ".join(
        f"--{name.replace('_', '-')}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
        for name, values in options.items()
        for value in checks.listed(name, values)
    )


def _outcome(history: History) -> str:
    seen = ~np.isnan(history.sales)
    means = np.nansum(history.sales, axis=1) / np.maximum(seen.sum(axis=1), 1)
    # An item with gaps shows best what a choice does.
    item = int(((history.sales > 0).any(axis=1) & ~(history.sales > 0).all(axis=1)).argmax())
    mean = f"{means[item]:,.1f}" if means[item] >= 1 else f"{means[item]:.2g}"
    return f"{_size(history)}; {checks.shown(history.names[item])} sells {mean} a {history.unit}"


def _size(history: History) -> str:
    return (
        f"{counted(len(history.keys), 'item')} over {counted(len(history.periods), history.unit)}"
    )


def _finished(history: History, reading: Reading, flags: bool) -> History:
    """The steps that all layouts share, and the notes on what was read."""
    if not history.keys:
        raise InputError("no item is left once totals and unnamed rows are set aside")
    if not flags and (total := sum_of_the_rest(np.nan_to_num(history.sales))) is not None:
        history.notes.append(f"{history.names[total]!r} is left out: it is the sum of the others")
        history = history.without(total)
    if reading.promotion is not None and history.promotions is None:
        raise InputError(
            f"its periods are not dated rows, so the column {reading.promotion!r} cannot say when "
            "a promotion is; export a row for each item and date, or leave --promotion out"
        )
    if not flags:
        history = without_coming_periods(history, reading.blank)
    history = in_periods(history, reading.period, flags)
    table, (layout, *notes) = history.table, history.notes
    if ignored := sorted(set(range(len(table.names))) - set(history.used)):
        notes.insert(0, f"not read as sales: {table.listing(ignored)}")
    first, last = map(period_text, history.periods[[0, -1]])
    summary = f"{_size(history)}, {first} to {last}; {layout}"
    history.notes = [summary, *table.notes, *notes, *([] if flags else _clean(history))]
    return history


def _clean(history: History) -> list[str]:
    """Count net returns as no sale, and say what else is unusual."""
    sales = history.sales
    reversed_sales = carry_back(sales)
    blanks, returns, fractions = np.isnan(sales).sum(), (sales < 0).sum(), (sales % 1 > 1e-9).sum()
    sales[sales < 0] = 0
    notes = [
        f"blanks: {counted(blanks, 'period')} left out as not observed; "
        f"returns: {counted(returns, 'period')} with net returns counted as no sale; "
        f"fractions: {fractions:,} kept as they are; orders are whole units or packs"
    ]
    if reversed_sales:
        notes.append(f"{counted(reversed_sales, 'large return')} taken off the earlier sale")
    if 2 * fractions > (sales > 0).sum():
        notes.append("warning: most numbers are fractions; check that they are units and not money")
    return notes
