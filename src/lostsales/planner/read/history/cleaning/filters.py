"""Rows that `--where` leaves out, and those of another measure than the units sold."""

import re
from collections.abc import Container, Iterable
from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.language.vocabulary import MEASURES, Role, role_of
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, Rows, where
from lostsales.support import checks
from lostsales.support.arrays import Mask
from lostsales.support.errors import InputError


class _Condition(NamedTuple):
    """One `--where`. `matches` marks some of the column's distinct texts."""

    column: Column
    value: str
    excludes: bool
    matches: Mask


def split_condition(option: str, given: Any, names: Container[str]) -> tuple[str, str, bool]:
    """The column and the value of a COLUMN=VALUE, and whether it is written with != instead."""
    name, equals, value = (part.strip() for part in str(given).partition("="))
    if not equals:
        raise InputError(f"{option} is {checks.shown(given)}; write COLUMN=VALUE or COLUMN!=VALUE")
    excludes = name.endswith("!") and name not in names
    return name.removesuffix("!").strip() if excludes else name, value, excludes


def matching(texts: Iterable[str], value: str) -> Mask:
    """Which texts are this value, in any letter case. If none is, a * stands for any text."""
    matches = np.array([text.casefold() == value.casefold() for text in texts], bool)
    if not matches.any() and "*" in value:
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", value))), re.IGNORECASE)
        matches = np.array([bool(text and pattern.fullmatch(text)) for text in texts], bool)
    return matches


def _condition(rows: Rows, given: str) -> _Condition:
    name, value, excludes = split_condition("where", given, rows.table.names)
    column = rows.named(name)
    if not (matches := matching(column.texts, value)).any():
        checks.one_of(f"value of {column}", value, column.texts[:1000].tolist())
    return _Condition(column, value, excludes, matches)


def filtered_places(rows: Rows, reading: Reading) -> set[int]:
    """The places of the columns that `--where` names."""
    names = [split_condition("where", given, rows.table.names)[0] for given in reading.where or ()]
    return {rows.named(name).place for name in names}


def chosen_rows(rows: Rows, reading: Reading, notes: list[str]) -> Mask:
    """Which rows `--where` keeps, and which of a table that gives several measures are units."""
    conditions = [_condition(rows, str(given)) for given in reading.where or ()]
    kept = np.ones(len(rows), bool)
    for column in rows.columns:
        own = [one for one in conditions if one.column is column]
        if not own and (measure := _units_among_measures(column)):
            own = [_Condition(column, measure, False, column.texts == measure)]
        for excludes, verb in ((False, "is"), (True, "is not")):
            if some := [one for one in own if one.excludes == excludes]:
                kept &= column.per_row(np.any([one.matches for one in some], axis=0)) != excludes
                values = few([one.value for one in some])
                notes.append(f"read only the rows where {column} {verb} {values}")
    if not kept.any():
        raise InputError("no row meets every --where; give fewer")
    return kept


def _units_among_measures(column: Column) -> str | None:
    """In a column of words such as "Quantity" and "Revenue", find the word for units."""
    if column.is_numeric or not 2 <= len(set(column.sample)) <= 8 or column.count > 8:
        return None
    roles = {text: role_of(text) for text in column.texts if text}
    if not all(role in (*MEASURES, Role.OTHER) for role in roles.values()):
        return None
    units = [text for text, role in roles.items() if role is Role.UNITS]
    units = units or [text for text, role in roles.items() if role is Role.SALES]
    if len(units) > 1:
        raise Question(
            f"{column} has several measures that may be the units sold; choose with --where",
            [where(column, [text]) for text in units],
        )
    return units[0] if units else None
