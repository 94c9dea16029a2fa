"""One option's value for each item: a number, a column, or arithmetic on them."""

import logging
import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.data.network import Network
from lostsales.planner.language import durations
from lostsales.planner.language.formula import Formula
from lostsales.planner.language.vocabulary import Role, role_of, words
from lostsales.planner.read.terms.gathering import Source, TermColumn, added_up, agreed, inherited
from lostsales.planner.read.terms.item_table import ItemTable
from lostsales.planner.read.timeline import Timeline
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

DURATIONS = ("lead_time", "review_period", "lead_time_sd", "shelf_life", "transfer_time", "horizon")
STOCK = ("on_hand", "on_order", "arriving", "committed")  # of which an item's rows add up
OF_PURCHASES = ("lead_time", "lead_time_sd", "pack", "minimum_order", "order_cost")
_OF_ONE_PLACE = (*STOCK, "minimum_stock", "maximum_stock")  # which no place takes from another
_OWN_CONVERSION = 0.1  # a factor this near to ours is the user's own conversion of the unit
_SMALL_PART = 0.3  # of a duration. Less may be meant as a conversion
_FACTOR = re.compile(r"([*/]\s*)?(?<![\w.])(\d+\.?\d*)(?=\s*([-+*/)]|$))")

log = logging.getLogger(__name__)


class TermValues(NamedTuple):
    """A term's value for each item, and the columns that it came from.

    If it uses no column, `numbers` is a single number.
    """

    numbers: Any
    columns: list[TermColumn]

    @property
    def is_money(self) -> bool:
        """Whether a column is, by its name or its signs of currency."""
        return any(
            role_of(column.name) is Role.MONEY or role_of("".join(column.cells[:20])) is Role.MONEY
            for column in self.columns
        )


class Lookup:
    """Finds options' values in the items' tables.

    Attributes:
        notes: Where values came from, and how they were converted.
        warnings: Those of the notes that a planner must not miss.
        unsold: The items that have stock, and are not in the history.
        used: For each column that was read, by name, the option that read it.
        with_units: The options for which a unit of time was given in some way.
    """

    def __init__(
        self, tables: list[ItemTable], timeline: Timeline, count: int, network: Network | None
    ) -> None:
        self.network = network
        self._tables, self._timeline, self._count = tables, timeline, count
        self.names = [name for source in tables for name in source.table.names]
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.unsold: list[str] = []
        self.used: dict[str, str] = {}
        self.with_units: set[str] = set()

    def note(self, text: str) -> None:
        """Say something once, and keep it."""
        if text not in self.notes:
            self.notes.append(text)
            log.info("  %s", text)

    def warn(self, text: str | None) -> None:
        """Make a note that a planner must not miss, if there is any."""
        if text and text not in self.notes:
            self.notes.append(text)
            self.warnings.append(text)
            log.warning(text)

    def own_column(self, option: str) -> str | None:
        """A column that bears the option's very name, with a unit or without."""
        wanted = words(option)
        for name in self.names:
            if words(name) == wanted:
                return name
        forms = {name: re.fullmatch(f"{wanted}(?: in)? ?(.*)", words(name)) for name in self.names}
        with_unit = [name for name, form in forms.items() if form and durations.unit_named(form[1])]
        return with_unit[0] if option in DURATIONS and len(with_unit) == 1 else None

    def values(self, option: str, given: Any) -> TermValues:
        """What `given` comes to, with durations in periods and holding by the period."""
        if checks.is_number(given):
            return TermValues(given, [])
        text = str(given)
        with checks.inside(f"{option} {checks.shown(given)}"):
            if self._is_a_name(text):
                column = self._column(option, text)
                self._note_conversions(option, [column])
                return TermValues(column.numbers * column.scales, [column])
            factor, _, rest = text.partition("*")
            if checks.is_number(factor) and self._is_a_name(rest.strip()):
                text = f"{factor}*{self._column(option, rest.strip()).name}"
            return self._of_formula(option, text)

    def _is_a_name(self, text: str) -> bool:
        # Finding a column ignores signs, and these ones are arithmetic.
        is_arithmetic = set(text) & set("*/") or text.startswith("-")
        return text in self.names or bool(not is_arithmetic and self._find(text))

    def _of_formula(self, option: str, text: str) -> TermValues:
        columns: dict[str, TermColumn] = {}

        def formula(text: str, factors: Mapping[str, Any]) -> Formula:
            def numbers(name: str, is_factor: bool) -> Floats:
                column = columns[name] = columns.get(name) or self._column(option, name, is_factor)
                is_none = np.isnan(column.numbers) & (option in STOCK[1:])
                return np.where(is_none, 0, column.numbers) * factors.get(name, 1)

            return Formula(text, self.names, numbers, self._timeline.periods_in)

        def weight(text: str, name: str) -> float:
            """What one unit of a column typically adds to the result."""
            with np.errstate(all="ignore"):
                added = formula(text, {name: 2}).value() - formula(text, {}).value()
                return _typical(abs(added / columns[name].numbers))

        written = formula(text, {})
        found = TermValues(written.value(), list(columns.values()))
        if written.has_unit and option not in (*DURATIONS, "holding"):
            raise InputError("it has a unit of time, which only durations and holding take")
        if written.has_unit:
            self.with_units.add(option)
        if written.has_unit and option == "holding":
            if "/" not in text:
                raise InputError("it is a duration; give a cost, such as 0.25*cost/year")
            return found
        scales = {
            name: column.scales
            for name, column in columns.items()
            if (column.scales != 1).any()
            and not _converts(option, text, column, partial(weight, name=name))
        }
        self._note_conversions(option, [columns[name] for name in scales])
        return found._replace(numbers=formula(text, scales).value())

    def _note_conversions(self, option: str, columns: list[TermColumn]) -> None:
        for column in columns:
            if (column.scales != 1).any():
                self.note(f"{option}: {column.name!r} is converted to {self._timeline.unit}s")

    def texts(self, option: str, name: Any) -> tuple[list[str], dict[int, str]]:
        """Each item's cell in a column of names, and what is wrong where its rows differ."""
        with checks.inside(f"{option} {checks.shown(name)}"):
            sources = self.sources(option, str(name))
        cells = np.concatenate([source.cells for source in sources])
        codes = pd.factorize(np.array([cell.casefold() for cell in cells], object))[0]
        spellings = cells[np.unique(codes, return_index=True)[1]]
        found = agreed(sources, np.where(cells == "", np.nan, codes), self._count)
        if self.network:
            found = inherited(found, self.network, must_agree=True, downwards=True)
        names = [spellings[int(code)] if code >= 0 else "" for code in found.numbers.tolist()]
        return names, found.conflicts

    def _find(self, name: str) -> list[Source]:
        """The column in each further file that has it, or else in the history."""
        found: list[Source] = []
        for owner in self._tables:
            if (owner.name or not found) and (place := owner.table.find(name)) is not None:
                found.append(Source(owner, place))
        exact = [source for source in found if words(source.header) == words(name)]
        return exact or [source for source in found if source.header == found[0].header]

    def sources(self, option: str, name: str) -> list[Source]:
        """The column of this name in each file that has it."""
        if not (sources := self._find(name)):
            with checks.inside("it is neither a number nor a column"):
                known = [name for source in self._tables for name in source.table.names[:12]]
                checks.one_of("column", name, known)
        self.used.setdefault(sources[0].header, option)
        listing = sources[0].owner.table.listing([sources[0].place])
        files = f" of {len(sources)} files" if len(sources) > 1 else ""
        self.note(f"{option} comes from the column {listing}{files}")
        return sources

    def _column(self, option: str, name: str, is_factor: bool = False) -> TermColumn:
        """A factor on stock, such as the size of a case, is not added up."""
        sources, is_stock = self.sources(option, name), option in STOCK and not is_factor
        sources = [source.of_all_vendors() if is_stock else source for source in sources]
        header = sources[0].header
        numbers = np.concatenate([self._numbers(option, source) for source in sources])
        gather = added_up if is_stock else agreed
        found, scales = gather(sources, numbers, self._count), np.ones(self._count)
        if self.network and option not in _OF_ONE_PLACE:
            must_agree, downwards = option in OF_PURCHASES, option != "transfer_time"
            found = inherited(found, self.network, must_agree, downwards)
        has_unit = [option in DURATIONS and durations.split_unit(c)[1] for c in found.cells]
        if any(has_unit) or durations.unit_of_duration(header):
            self.with_units.add(option)
        if not all(has_unit):
            scales[[not unit for unit in has_unit]] = self._scale(option, header)
        return found._replace(scales=scales)

    def _numbers(self, option: str, source: Source) -> Floats:
        """Read a column's cells as numbers, with any unit of time converted to periods."""
        texts = source.cells
        units: tuple[str | None, ...] = ()
        if option in DURATIONS:
            texts, units = zip(*map(durations.split_unit, texts), strict=True)
        numbers = source.owner.table.numbers(texts)
        for unit in set(units) - {None, "period"}:
            numbers[[one == unit for one in units]] *= self._timeline.periods_in(str(unit))
        if "%" in source.header and option in ("fill_rate", "holding", "freshest"):
            numbers[(numbers > 1) & np.array(["%" not in cell for cell in texts])] /= 100
        return numbers

    def _scale(self, option: str, header: str) -> float:
        unit = durations.unit_of_rate(header) if option == "holding" else None
        if option in DURATIONS:
            unit = durations.unit_of_duration(header)
            if durations.counts_working_time(header):
                self.warn(
                    f"{header!r} is in working time, which is not converted: check that {option} "
                    f"comes to {self._timeline.unit}s, as COLUMN/5 does for days in a week"
                )
                return 1
        if unit is None or unit == "period":
            return 1
        if not self._timeline.is_known and unit != "day":
            self.warn(
                f"{header!r} is in {unit}s, so the history's numbered periods are taken to be "
                f"{unit}s too; --period says how long they are"
            )
            return 1
        periods = self._timeline.periods_in(unit)
        return periods if option in DURATIONS else 1 / periods


def _typical(values: Floats) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else math.nan


def _converts(option: str, text: str, column: TermColumn, weight: Callable[[str], float]) -> bool:
    """Whether the arithmetic already does what the column's unit calls for.

    `weight` gives the factor on the column in a formula.
    """
    scale, as_written = _typical(column.scales[column.scales != 1]), weight(text)

    def is_the_scale(factor: float) -> bool:
        return math.isclose(factor, scale, rel_tol=_OWN_CONVERSION)

    def without_the_scale(found: re.Match[str]) -> str:
        sign, number = found[1] or "", float(found[2]) or math.nan
        factor = 1 / number if "/" in sign else number if sign or found[3] == "*" else math.nan
        return f"{sign}1" if is_the_scale(factor) else found[0]

    if is_the_scale(as_written):
        return True
    if is_the_scale(as_written / (weight(_FACTOR.sub(without_the_scale, text)) or math.nan)):
        return True
    is_a_duration = option in DURATIONS and option != "lead_time_sd"
    if is_a_duration and scale < 1 and 0 < as_written < _SMALL_PART:
        raise InputError(
            f"{column.name!r} is converted by the unit in its name, and this would shrink it "
            f"again; name the column alone, or divide it by {1 / scale:.3g}, or take the unit out "
            "of its name"
        )
    return False
