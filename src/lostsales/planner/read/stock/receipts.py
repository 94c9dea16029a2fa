"""Each item's lead time and its spread, learnt from when past orders were placed and received."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.model.lead_times import MAX_LEAD_TIME
from lostsales.planner.data.flags import Flag
from lostsales.planner.language.cell_words import YES
from lostsales.planner.language.vocabulary import SUPPLIER, Role, words
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import Planning
from lostsales.planner.read.history.cleaning.statuses import Statuses
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.reader import source_name
from lostsales.planner.read.history.roles.columns import Column, Rows, listing
from lostsales.planner.read.stock.days import days_of, offering_choices
from lostsales.planner.read.stock.line_columns import ORDER_DAY, date_columns, named_like
from lostsales.planner.read.terms.item_tables import side_table
from lostsales.planner.read.terms.matching import NoMatchError, match_rows
from lostsales.planner.read.terms.sheet import TermSheet, widest_deviation
from lostsales.planner.read.terms.values import Lookup
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.checks import amount, counted
from lostsales.support.errors import InputError

ENOUGH = 8  # receipts. An item with fewer is made up to so many with its supplier's
_FEWEST_TO_LEND = 3
_FAR, _FAR_DAYS = 1.5, 3  # a learnt lead time is far from the given one by this factor and these
_LONGEST = 730  # days, past which a receipt is taken for a wrong date
_ODD_TIMES, _ODD_DAYS = 4, 60  # so is one that took so many times the usual, and these days more
_YEAR = 365
_RECEIVED = (
    r"\b(receiv\w*|receipt|recd|delivered|arrived|actual|effective|posting|grn|done|wareneingang\w*|"
    r"geliefert|réception|reçue?|recib\w*|recep\w*|ontvang\w*)\b"
)
_PLANNED = (
    r"\b(due|required|expected|eta|promised|schedule\w*|planned|request\w*|deadline|invoice|"
    r"pay\w*)\b"
)


class Moments(NamedTuple):
    """The mean and variance of a lead time, in days."""

    mean: float
    variance: float

    @classmethod
    def of(cls, days: Floats) -> "Moments":
        """Take the mean and variance of a sample."""
        return cls(float(days.mean()), float(days.var(ddof=1)) if len(days) > 1 else 0.0)

    def mixed_with(self, other: "Moments", share: float) -> "Moments":
        """Mix two lead times: this one with the chance `share`, and else the other."""
        apart = share * (1 - share) * (self.mean - other.mean) ** 2
        mean, variance = (share * a + (1 - share) * b for a, b in zip(self, other, strict=True))
        return Moments(mean, variance + apart)


class Learnt(NamedTuple):
    """An item's lead time, and in words where it comes from. A doubtful one deserves a flag."""

    days: Moments
    source: str
    is_doubtful: bool = False


class Receipts:
    """The lead times in a file with a row for each received order line.

    Attributes:
        flags: On the items of which a receipt was left out.
    """

    def __init__(
        self, planning: Planning, history: History, reading: Reading, lookup: Lookup
    ) -> None:
        name, count = source_name(planning.receipts, "receipts"), len(history.keys)
        self._suppliers = [""] * count
        if planning.supplier is not None:
            self._suppliers = lookup.texts("supplier", planning.supplier)[0]
        with checks.inside(name), offering_choices():
            table = side_table(planning.receipts, history, reading)
            columns = Rows.of(table).columns
            days, said = _lead_times(columns, planning, reading.date_order)
            days = np.where(undone := _are_no_receipts(columns), np.nan, days)
            if undone.any():
                said += f", but for {counted(undone.sum(), 'row')} returned or cancelled"
            is_used = (days >= 0) & (days <= _LONGEST)
            if not is_used.any():
                raise InputError(f"no row gives a lead time {said}; check those columns")
            pairs = self._pairs(table, history, planning.supplier)
        is_used[_odd_rows(pairs[is_used[pairs["row"]]], days)] = False
        left_out = pairs[(pairs["item"] >= 0) & (~is_used & ~np.isnan(days))[pairs["row"]]]
        self.flags = [
            Flag(item, "odd_receipt", {"days": days[row], "line": table.lines[row]})
            for row, item in left_out.drop_duplicates("item")[["row", "item"]].to_numpy().tolist()
        ]
        lookup.note(f"{counted(is_used.sum(), 'receipt')} in {name}, {said}")
        if len(wrong := table.lines[~is_used & ~np.isnan(days)]):
            lookup.warn(
                f"{counted(len(wrong), 'receipt')} came before the order or implausibly long after "
                f"it, and are left out: see line {few(wrong.tolist())} of {name}"
            )
        pairs = pairs[is_used[pairs["row"]]].assign(days=lambda some: days[some["row"]])
        own, lent = pairs[pairs["item"] >= 0], pairs[pairs["supplier"] != ""].drop_duplicates("row")
        self._own = {item: some.to_numpy() for item, some in own.groupby("item")["days"]}
        self._of_supplier = {key: some.to_numpy() for key, some in lent.groupby("supplier")["days"]}
        self._all = days[is_used]

    def _pairs(self, table: Table, history: History, supplier: Any) -> pd.DataFrame:
        """Each row with its item, or -1, and its supplier. An item with none takes its rows'."""
        named = [k for k, name in enumerate(table.names) if re.search(SUPPLIER, words(name))]
        place = table.find(supplier) if supplier is not None else None
        place = next(iter(named), None) if place is None else place
        pairs = pd.DataFrame({"row": range(len(table.lines))})
        try:
            matched = match_rows(table, history.key_names, history.keys, history.warehouse)
            items = pd.DataFrame({"row": matched.rows, "item": matched.items})
            pairs = pairs.merge(items, how="left").fillna(-1).astype(int)
        except NoMatchError:
            if place is None or supplier is None:
                raise
            pairs["item"] = -1
        known = np.array([*self._suppliers, ""], object)[pairs["item"]]
        names = known if place is None else table.body[pairs["row"], place]
        names = np.where(names == "", known, names)
        for item, name in zip(pairs["item"].tolist(), names.tolist(), strict=True):
            if item >= 0 and supplier is None and name:
                self._suppliers[item] = name
        pairs["supplier"] = [name.casefold() for name in names]
        # What another supplier once took says nothing of the present one.
        if supplier is not None:
            present = np.array([name.casefold() for name in known], object)
            pairs.loc[(present != "") & (pairs["supplier"] != present), "item"] = -1
        return pairs

    def of_item(self, item: int, given: Moments | None) -> Learnt:
        """Learn one item's lead time from its own receipts, and from others' if those are few.

        `given` is the lead time from the options, if there is one.
        """
        own, supplier = self._own.get(item, np.empty(0)), self._suppliers[item]
        theirs = self._of_supplier.get(supplier.casefold(), np.empty(0))
        seen = f"{counted(len(own), 'receipt')} of {_range(own)}" if len(own) else "no receipt"
        if len(own) >= ENOUGH:
            return Learnt(Moments.of(own), seen)
        is_doubtful = False
        if len(theirs) >= max(_FEWEST_TO_LEND, len(own) + 1):
            lent, lender = Moments.of(theirs), f"{supplier}'s {len(theirs):,}"
        elif given is not None:
            lent, lender = given, f"the {amount(given.mean)} days that were given"
        elif len(own) >= _FEWEST_TO_LEND:
            return Learnt(Moments.of(own), seen)
        else:
            lent, is_doubtful = Moments.of(self._all), True
            lender = f"all {counted(len(self._all), 'receipt')} of the file"
        days = Moments.of(own).mixed_with(lent, len(own) / ENOUGH) if len(own) else lent
        return Learnt(days, f"{seen}, made up with {lender}", is_doubtful)


def _are_no_receipts(columns: list[Column]) -> Mask:
    """The rows that a status, a mark or a quantity below 0 shows to be returned or cancelled."""
    statuses = Statuses(len(columns[0].cells), columns, set())
    found = statuses.cancelled | statuses.returned
    for column in columns:
        if column.role is Role.UNITS:
            found |= column.table.numbers(column.cells, roughly=True) < 0
        marks = YES if words(column.name) in ("is return", "return") else ()
        said = map(str.lower, column.texts)
        found |= column.per_row([text in marks or text.startswith("return of ") for text in said])
    return found


def _odd_rows(pairs: pd.DataFrame, days: Floats) -> Ints:
    """The receipts that took far longer than their item's others, as a wrong year makes them.

    An item's only receipt may be that slow, unless it took just a year more than is usual.
    """
    taken = pd.Series(days[pairs["row"]], pairs.index)
    by_item, of_all = taken.groupby(pairs["item"]), taken.quantile(0.5, "lower")
    is_alone = (by_item.transform("size") == 1) | (pairs["item"] < 0)
    usual = by_item.transform("quantile", 0.5, "lower").mask(is_alone, of_all)
    is_odd = taken > _ODD_TIMES * usual + _ODD_DAYS
    is_odd &= ~is_alone | (taken - _YEAR).between(0, 2 * of_all + _ODD_DAYS)
    return pairs.loc[is_odd, "row"].to_numpy(np.int64)


def _range(days: Floats) -> str:
    least, most = days.min(), days.max()
    return f"{least:g} days" if least == most else f"{least:g} to {most:g} days"


def _lead_times(columns: list[Column], planning: Planning, date_order: Any) -> tuple[Floats, str]:
    """Each row's days from order to receipt, or NaN, and which columns gave them."""
    dated, rows = date_columns(columns), Rows(np.empty(0, int), columns)
    starts = [rows.named(planning.ordered_on)] if planning.ordered_on else dated
    ends = [rows.named(planning.received_on)] if planning.received_on else dated
    days = {column: days_of(column, ..., dated, date_order) for column in {*starts, *ends}}

    def between(start: Column, end: Column) -> Floats:
        return np.asarray((days[end] - days[start]).days, float)

    def goes_forward(start: Column, end: Column) -> Mask:
        return (between(start, end) > 0).sum() >= (between(start, end) < 0).sum()

    pairs = [(a, b) for a in starts for b in ends if a is not b and goes_forward(a, b)]
    if not pairs:
        raise InputError(
            f"it needs a column of order dates and a later one of receipt dates, and has "
            f"{listing(dated) or 'no dates'}; add what is missing, or give --ordered-on and "
            "--received-on"
        )
    planned = named_like(_PLANNED, [*starts, *ends])
    likely = [
        (a, b)
        for a, b in pairs
        if (planning.ordered_on or a not in planned) and (planning.received_on or b not in planned)
    ]
    ordered, received = named_like(ORDER_DAY, starts) or starts, named_like(_RECEIVED, ends) or ends
    named = [(a, b) for a, b in likely if a in ordered and b in received]
    if len(chosen := named or likely) != 1:
        offered = dict.fromkeys([*chosen, *pairs])
        raise Question(
            "it is not plain on which days its lines were ordered and really received",
            [{"ordered_on": a.handle, "received_on": b.handle} for a, b in offered],
        )
    return between(*chosen[0]), "from {} to {}".format(*chosen[0])


def learn_lead_times(
    receipts: Receipts, sheet: TermSheet, a_day: float, is_bought: Mask
) -> tuple[list[str], list[Flag]]:
    """Put the lead times that the receipts show into the sheet. A day is `a_day` periods.

    Return where each item's comes from, and flags on the doubtful ones.
    """
    count = len(is_bought)
    means = sheet.values.get("lead_time", np.full(count, np.nan)) / a_day
    deviations = np.nan_to_num(sheet.values.get("lead_time_sd", np.zeros(count))) / a_day
    sources, flags, learnt = [], list(receipts.flags), []
    for item, (given, deviation) in enumerate(np.column_stack([means, deviations]).tolist()):
        if not is_bought[item]:  # a store's lead time is its transfer time
            sources.append("")
            learnt.append((0.0, 0.0))
            continue
        found = receipts.of_item(item, None if math.isnan(given) else Moments(given, deviation**2))
        days, spread = found.days.mean, math.sqrt(found.days.variance)
        if days * a_day > MAX_LEAD_TIME:
            raise InputError(f"receipts give a lead time of {amount(days)} days; check their dates")
        if spread > (widest := float(widest_deviation(days * a_day)) / a_day):
            flags.append(Flag(item, "uneven_receipts", {"days": spread, "widest": widest}))
            spread = widest - 1e-4  # so that rounding keeps it within the limit
        if found.is_doubtful:
            flags.append(Flag(item, "few_receipts", {"days": days}))
        elif abs(days - given) > max(_FAR_DAYS, (_FAR - 1) * min(days, given)):
            flags.append(Flag(item, "other_lead_time", {"days": days, "given": given}))
        sources.append(f"{amount(days)} days, give or take {amount(spread)}: {found.source}")
        learnt.append((round(days * a_day, 6), round(spread * a_day, 6)))
    for name, values in zip(("lead_time", "lead_time_sd"), np.array(learnt).T, strict=True):
        sheet.values[name], sheet.faults[name] = values, {}
    return sources, flags
