"""Which columns name the item: as the user gives them, or in a table with a row for each item."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lostsales.planner.language.cell_words import is_a_size, is_no_name
from lostsales.planner.language.vocabulary import NAME_ROLES, UNSURE_ROLES, Role
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.question import Choice
from lostsales.planner.read.history.roles.columns import Column, Rows
from lostsales.planner.read.history.roles.groups import repeats
from lostsales.support.errors import InputError


def pinned_key(key: list[Column]) -> Choice:
    """The option that gives this key again."""
    return {"item_column": [column.handle for column in key if not column.stands_in] or ["none"]}


def in_table_order(key: list[Column]) -> list[Column]:
    """The columns from left to right."""
    return sorted(key, key=lambda column: column.place)


def given_key(rows: Rows, reading: Reading) -> list[Column] | None:
    """The columns that `--item-column` names, if it is given."""
    if not reading.item_column:
        return None
    table = rows.table
    names: list[str] = []
    for name in reading.item_column:  # "none" also takes back the names before it
        names = [] if str(name).lower() == "none" and table.find(name) is None else [*names, name]
    return list(dict.fromkeys(map(rows.named, names)))


def key_role(column: Column) -> Role | None:
    """What its name suggests, unless its cells are sizes, which make it a variant."""
    sizes = column.role in UNSURE_ROLES and column.sample and all(map(is_a_size, column.sample))
    return Role.VARIANT if sizes else column.role


def _numbers_rows(column: Column) -> bool:
    """Whether it counts 0, 1, 2, … or 1, 2, 3, …, as an export's own row numbers do."""
    numbers = column.numbers if column.is_numeric else np.array([])
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _with_names_for_blanks(item: Column, labels: list[Column]) -> list[Column]:
    """A code that some rows lack: it is taken from rows of the same name, or the name stands in."""
    lacking = item.blank | item.per_row([is_no_name(text) for text in item.texts])
    label = next((c for c in labels if c is not item and not c.blank[lacking].all()), None)
    if label is None:
        return [item]
    codes = pd.Series(np.where(lacking, None, item.cells), dtype=object)
    names = pd.Series(np.where(label.blank, None, label.cells), dtype=object)
    by_name = codes.groupby(names)
    codes = codes.fillna(by_name.transform("first").where(by_name.transform("nunique") == 1))
    item = item.with_cells(np.where(codes.isna(), "", codes))
    if not item.blank.any():
        return [item]
    names = names.groupby(codes).transform("first").fillna(names)  # one name for each code
    return [item, replace(label, cells=np.where(names.isna(), "", names), stands_in=True)]


def completed(key: list[Column], columns: list[Column]) -> list[Column]:
    """The key, with names from `columns` for the rows that lack a code."""
    labels = [c for c in columns if c.role in NAME_ROLES and c not in key]
    parts = [_with_names_for_blanks(c, labels) if c.role in NAME_ROLES else [c] for c in key]
    return [column for part in parts for column in part]


def key_of_rows(columns: list[Column], given: list[Column] | None = None) -> list[Column]:
    """Find the fewest columns that tell the rows apart, in a table with a row for each item."""
    if given is not None:
        return completed(given, columns)
    columns = [column for column in columns if column.count and not column.names_the_units]

    def having(*roles: Role | None) -> list[Column]:
        return [column for role in roles for column in columns if key_role(column) is role]

    unnamed = sorted(having(None), key=lambda column: column.is_numeric)
    vague = having(Role.VAGUE)
    likely = [*having(Role.ITEM), *vague, *having(Role.LABEL), *unnamed]
    likely.sort(key=lambda column: column.role is not Role.ITEM and _numbers_rows(column))
    further = having(Role.VARIANT, Role.PLACE, Role.CATEGORY, Role.AREA)
    key = [*having(Role.PLACE)[:1], *likely[:1]] or further[:1] or having(Role.DOCUMENT)[:1]
    if not key:
        raise InputError("no column names the items; add one, or name it with --item-column")
    key = completed(key, columns)
    for extra in [*further, *likely, *having(Role.PARTY)]:
        before = repeats(*(column.codes for column in key))
        if not before:
            break
        after = repeats(extra.codes, *(column.codes for column in key))
        # One repeat with another description or number is likelier a mistake than another item.
        telling = extra in further or (extra.role is None and not extra.is_numeric) or before > 1
        if telling and (after < before / 2 or (after < before and extra in further)):
            key.append(extra)
    return in_table_order(key)
