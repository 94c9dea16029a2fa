"""Quantities in different units of measure, such as boxes and pieces, which must not be added."""

import re

import numpy as np

from lostsales.planner.language.cell_words import is_piece, is_unit_of_measure, stated_size
from lostsales.planner.language.formula import Formula
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Choice, Question
from lostsales.planner.read.history.roles.columns import SAMPLE, Column, Rows
from lostsales.planner.read.history.roles.groups import determines, joined
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints, Mask
from lostsales.support.errors import InputError

_MOST_UNITS = 60
_UNIT = re.compile(
    r"\b(uom|u m|um|units? of|unit name|unit type|mengeneinheit|einheit|unidad|unidade|unité|unità|"
    r"eenheid|enhet|birim|jednostka|meins|vrkme)\b|^(\w+ )?unit$|^me$|単位|单位|單位|단위"
)
_FACTOR = re.compile(
    r"conversion|factor|faktor|(pack|case|box|carton) (size|qty|quantity)"
    r"|per (pack|case|box|carton|unit of)|入数"
)


def holds_units(column: Column) -> bool:
    """Whether a column gives each row's unit of measure, by its name or by its words."""
    if column.is_numeric or not column.has_few_values(_MOST_UNITS):
        return False
    if column.role not in (None, Role.OTHER, Role.CATEGORY, Role.VAGUE, Role.ITEM):
        return False
    if _UNIT.search(words(column.name)) and "business" not in words(column.name):
        return True
    units = [text for text in column.texts if text]
    known = [text for text in units if is_unit_of_measure(text)]
    # Products may be called "Box" and "Bag", but hardly "Each" or "Box of 12".
    telling = any(is_piece(text) or stated_size(text, units) for text in known)
    has_pieces = any(len(text) > 1 and is_piece(text) for text in units)  # "U" may be any code
    are_units = 2 * len(known) > len(units) or (not column.role and len(units) <= 3 and has_pieces)
    return column.role is not Role.ITEM and telling and are_units


def _is_named_a_factor(column: Column) -> bool:
    return column.is_numeric and bool(column.sample and _FACTOR.search(words(column.name)))


def factor_columns(spare: list[Column]) -> list[Column]:
    """Find the columns that give the size of each row's unit of measure.

    A column does so by its name, or because it is 1 exactly where the unit is a single piece.
    """
    pieces = [_are_pieces(column)[:SAMPLE] for column in spare if holds_units(column)]
    pieces = [are_pieces for are_pieces in pieces if 0 < are_pieces.mean() < 1]
    unnamed = [column for column in spare if column.role is None and column.is_numeric]
    fitting = [c for c in unnamed if any(((c.numbers == 1) == p).all() for p in pieces)]
    return [column for column in spare if _is_named_a_factor(column) or column in fitting]


def sizes_of_units(rows: Rows, spare: list[Column], terms: list[str]) -> tuple[Floats, Mask]:
    """What `--unit-size` multiplies each row by, and the rows whose unit it names."""
    columns = [column for column in spare if holds_units(column)]
    sizes, named = np.ones(len(rows)), np.zeros(len(rows), bool)
    pieces = np.all([_are_pieces(column) for column in columns] or [named], axis=0)
    for term in sorted(map(str, terms), key=lambda term: "=" in term):
        with checks.inside(f"unit_size {checks.shown(term)}"):
            unit, equals, text = term.rpartition("=")
            chosen = _rows_in(unit.strip(), columns or spare) if equals else ~pieces
            values = np.broadcast_to(_value_of(text, rows), len(rows))
            for row in np.flatnonzero(chosen & ~(np.isfinite(values) & (values > 0)))[:1]:
                raise InputError(f"it is no positive number on line {rows.lines[row]}; fix that")
        sizes, named = np.where(chosen, values, sizes), named | (chosen & bool(equals))
    return sizes, named


def _are_pieces(column: Column) -> Mask:
    return column.per_row([is_piece(text) for text in column.texts])


def _rows_in(unit: str, columns: list[Column]) -> Mask:
    for column in columns:
        if any(matches := [text.casefold() == unit.casefold() for text in column.texts]):
            return column.per_row(matches)
    known = [text for column in columns if not column.is_numeric for text in column.texts[:6]]
    raise InputError(f"no row is in the unit {checks.shown(unit)}; name one such as {few(known)}")


def _value_of(text: str, rows: Rows) -> Floats:
    table = rows.table

    def no_time(unit: str) -> float:
        raise InputError(f"a size is not in {unit}s; give a number or a column")

    def column(name: str, _is_factor: bool) -> Floats:
        return table.numbers(table.cells(table.column(name), rows.lines.tolist()))

    return Formula(text, table.names, column, no_time).value()


def require_one_unit(
    spare: list[Column], key: list[Column], item: Ints, units: Floats, sizes: tuple[Floats, Mask]
) -> None:
    """Stop if an item has rows in two units that would count alike. `units` are as written."""
    factors, named = sizes
    same_size = joined(item, np.unique(factors, return_inverse=True)[1])
    for column in spare:
        if holds_units(column):
            unit = np.where(_are_pieces(column) | named, 0, column.codes + 1)
        elif _is_named_a_factor(column) and _alternates(column, item):
            unit = np.where(named, 0, column.codes + 1)
        else:
            continue
        if determines(same_size, unit):
            continue
        ratios = _ratios_to_other_quantities(spare, joined(item, unit), units)
        if not any((ratio >= 1).all() for ratio in ratios.values()):  # or else it is converted
            mixed = np.bincount(same_size[np.unique(joined(same_size, unit), return_index=True)[1]])
            rows = mixed[same_size] > 1
            offered: list[Choice] = [{"quantity_column": other.handle} for other in ratios]
            offered += [{"unit_size": [other.handle]} for other in factor_columns(spare)]
            raise _which_sizes(column, key, rows, item, offered)


def _alternates(column: Column, item: Ints) -> bool:
    """A pack size that changes once is a new supplier's, and not the unit of a row."""
    order = np.argsort(item, kind="stable")
    changes = (np.diff(column.codes[order]) != 0) & (np.diff(item[order]) == 0)
    return bool(np.bincount(item[order][1:][changes], minlength=1).max() > 2)


def _ratios_to_other_quantities(
    spare: list[Column], item_and_unit: Ints, units: Floats
) -> dict[Column, Floats]:
    """The columns that equal `units` in one unit of measure, and are a multiple in the others."""
    found = {}
    for column in spare:
        if column.is_numeric and column.role in (Role.UNITS, Role.SALES, Role.AMOUNT, None):
            with np.errstate(all="ignore"):
                ratio = (units / column.table.numbers(column.cells, roughly=True)).round(6)
            known = np.isfinite(ratio) & (ratio != 0)
            sizes, codes = np.unique(abs(ratio[known]), return_inverse=True)
            if 1 in sizes and len(sizes) > 1 and determines(item_and_unit[known], codes):
                found[column] = sizes
    return found


def _which_sizes(
    column: Column, key: list[Column], mixed: Mask, item: Ints, from_columns: list[Choice]
) -> Question:
    """Make the question for an item that is sold in several units of measure.

    `from_columns` are the choices that use a converted quantity, or a column of factors.
    """
    units = list(dict.fromkeys(column.cells[mixed]))
    packs = [unit for unit in units if not is_piece(unit)]
    sizes = {unit: size for unit in packs if (size := stated_size(unit, units))}
    choices = list(from_columns)
    if column.is_numeric:
        choices.append({"ignore_column": [column.handle]})
    elif sizes:
        choices.append({"unit_size": [f"{unit}={size:g}" for unit, size in sizes.items()]})
    choices.append({"item_column": ["none", *(part.handle for part in (*key, column))]})
    first = int(mixed.argmax())
    name = "/".join(part.cells[first] for part in key) or "the item"
    own = list(dict.fromkeys(column.cells[item == item[first]]))
    return Question(
        f"{checks.shown(name)} is counted in {few(own)}, as {column} says, and these cannot be "
        f"added up. Give each unit's size, as in --unit-size {checks.shown(f'{packs[0]}=12')}: a "
        "number, a column or arithmetic. If the quantities are in one unit already, give "
        f"--ignore-column {checks.shown(column.handle)}",
        choices,
    )
