"""Read a history: take the one reading that survives the tests, or offer those that do."""

import logging
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from lostsales.planner.language.cell_words import is_no_name
from lostsales.planner.language.vocabulary import Role, role_of
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.blanks import skipped_blanks_warning
from lostsales.planner.read.history.cleaning.calendar import in_periods
from lostsales.planner.read.history.cleaning.in_stock import leave_out_stockouts
from lostsales.planner.read.history.cleaning.last_periods import without_coming_periods
from lostsales.planner.read.history.cleaning.returns import carry_back
from lostsales.planner.read.history.cleaning.totals import sum_of_the_rest
from lostsales.planner.read.history.cleaning.zeros import settle_zeros, stopped_items
from lostsales.planner.read.history.files.cells import read_cells
from lostsales.planner.read.history.files.table import CellGrid, Table, few
from lostsales.planner.read.history.history import History, Key, period_text
from lostsales.planner.read.history.layouts.choice import read_table
from lostsales.planner.read.history.offers import Attempt, answers, as_options, offers, with_choice
from lostsales.planner.read.history.question import Choice, NoHistory, Question
from lostsales.support import checks
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

log = logging.getLogger(__name__)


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
        history = _one_reading(source, reading, is_mask=False, stock=stock)
    history.sales = np.ascontiguousarray(history.sales)
    unlisted = np.isnan(history.sales)
    if in_stock is not None:
        shared = ("item_column", "period", "date_order", "decimal", "encoding")
        with checks.inside(source_name(in_stock, "in_stock")):
            own = Reading(**{name: getattr(reading, name) for name in shared})
            leave_out_stockouts(history, _one_reading(in_stock, own, is_mask=True))
        unlisted &= history.shares != 0  # a blank in a period out of stock is explained
    if reading.blank is None and reading.absent != "skip":
        history.warnings += filter(None, [skipped_blanks_warning(history, unlisted, reading.zeros)])
    settle_zeros(history, reading.zeros)
    history.stopped = stopped_items(history, unlisted)
    given = {name: value for name, value in vars(reading).items() if value is not None}
    history.pinned |= given
    history.notes.append(f"to read the next export in the same way: {as_options(history.pinned)}")
    return history


def announced(history: History, source: Any) -> History:
    """Say what was read from this source."""
    log.info("Read %s: %s", source_name(source, "the history"), "\n  ".join(history.notes))
    for warning in history.warnings:
        log.warning(warning)
    return history


def _one_reading(
    source: Any, reading: Reading, is_mask: bool, stock: Collection[str] = ()
) -> History:
    sheets = read_cells(source, reading)
    grid = cache(lambda name: CellGrid(sheets[name]))

    def attempt(choice: Choice) -> History:
        own = with_choice(reading, choice)
        if own.sheet is None and len(sheets) > 1:
            return _only_history(list(sheets), lambda more: attempt(choice | more))
        table = Table(grid(own.sheet if own.sheet in sheets else next(iter(sheets))), own, stock)
        return _finished(read_table(table, own, is_mask), own, is_mask)

    try:
        return attempt({})
    except Question as question:
        cells = max(1, *(sheet.codes.size for sheet in sheets.values()))
        lines = [] if is_mask else offers(attempt, reading, question, cells)
        raise question.offering(lines) from None
    finally:  # `attempt` refers to itself, and would keep all cells until the next collection
        sheets.clear()
        grid.cache_clear()


def _only_history(sheets: list[Any], attempt: Attempt) -> History:
    """Read the one sheet of a workbook that holds a history."""
    found: dict[str, History | InputError] = {}
    lists = set()
    for name in sheets:
        try:
            likeliest = found[name] = attempt({"sheet": name})
        except NoHistory:
            continue
        except InputError as error:
            found[name] = error
            choices = [choice | {"sheet": name} for choice in getattr(error, "choices", [])]
            if not (answer := next(answers(attempt, choices, most_tries=6), None)):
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
    history.pinned["sheet"] = name
    history.notes.append(f"sheets with no history: {few([s for s in sheets if s != name])}")
    return history


def _finished(history: History, reading: Reading, is_mask: bool) -> History:
    """The steps that all layouts share, and the notes on what was read."""
    if not history.keys:
        raise InputError("no item is left once totals and unnamed rows are set aside")
    if not is_mask and (total := sum_of_the_rest(np.nan_to_num(history.sales))) is not None:
        history.notes.append(f"{history.names[total]!r} is left out: it is the sum of the others")
        history = history.without(total)
    _require_every_option_applied(history, reading)
    if not is_mask:
        history = without_coming_periods(history, reading.blank)
        history.problems |= {
            item: "its rows name no item"
            for item, key in enumerate(history.keys)
            if _names_no_item(key, history.key_names)
        }
    history = in_periods(history, reading.period, is_mask)
    table, (layout, *notes) = history.table, history.notes
    if ignored := sorted(set(range(len(table.names))) - set(history.used)):
        notes.insert(0, f"not read as sales: {table.listing(ignored)}")
    first, last = map(period_text, history.periods[[0, -1]])
    summary = f"{history.size}, {first} to {last}; {layout}"
    history.notes = [summary, *table.notes, *notes, *([] if is_mask else _clean(history))]
    return history


def _require_every_option_applied(history: History, reading: Reading) -> None:
    is_applied = {
        "promotion": history.promotions is not None,
        "unit_size": history.pinned["layout"] == "long",
        **{name: name in history.pinned for name in ("quantity_column", "date_column")},
    }
    for name in (name for name in is_applied if getattr(reading, name) and not is_applied[name]):
        raise InputError(
            f"{as_options({name: getattr(reading, name)})} cannot apply, since the file has its "
            f"items in {history.pinned['layout']}; leave it out, or export a row for each item and "
            "date and give --layout long"
        )


def _names_no_item(key: Key, key_names: list[str]) -> bool:
    """Whether a key is blank or a word like "NONE", but for the place in which it was sold."""
    if not any(not part or is_no_name(part) for part in key):
        return False
    named = zip(key, key_names, strict=True)
    return all(not part or is_no_name(part) or role_of(name) is Role.PLACE for part, name in named)


def _clean(history: History) -> list[str]:
    """Count net returns as no sale, and say what else is unusual."""
    sales, unit = history.sales, history.unit
    reversed_sales = carry_back(sales)
    blanks, returns, fractions = np.isnan(sales).sum(), (sales < 0).sum(), (sales % 1 > 1e-9).sum()
    sales[sales < 0] = 0
    if 2 * fractions > (sales > 0).sum():
        history.warnings.append(
            "most numbers are fractions; check that they are units and not money"
        )
    said = [
        (blanks, f"{counted(blanks, 'blank')} left out as not observed"),
        (returns, f"net returns count as no sale, in {counted(returns, unit)} of an item"),
        (reversed_sales, f"{counted(reversed_sales, 'large return')} taken off the earlier sale"),
        (fractions, f"{counted(fractions, 'fraction')} kept; orders are whole units or packs"),
    ]
    return [note for count, note in said if count]
