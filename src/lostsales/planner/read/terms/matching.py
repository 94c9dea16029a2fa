"""Which rows of another table belong to which items. Keys are found by their values."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import MEASURES, Role, is_total, mentions_total, words
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.history import Key
from lostsales.planner.read.history.roles.columns import Column, Rows
from lostsales.planner.read.history.roles.groups import carried_down
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_NO_KEYS = (*MEASURES, Role.CALENDAR, Role.OTHER, Role.STATUS)
_BRACKETED = re.compile(r"^\[([^\]]+)\]|[(\[]([^()\[\]]+)[)\]]$")
_LEADING = re.compile(r"(.+?)(?: [-–|] |: )|(\S*\d\S*) ")
_GROUP_SIZE = re.compile(r" \(\d+\)$")


class NoMatchError(InputError):
    """No column of the table holds any of the keys."""


class Matched(NamedTuple):
    """Pairs of an item and a row of the table's body.

    Attributes:
        columns, parts: Those that hold the key, and which part of it each holds.
        strangers: The rows that name something else.
        is_partial: Whether a row may stand for several items, since it lacks a part of their key.
    """

    items: Ints
    rows: Ints
    columns: list[int]
    strangers: Ints
    is_partial: bool
    parts: list[int]


def _code(pattern: re.Pattern[str]) -> Callable[[str], str]:
    def of(label: str) -> str:
        found = pattern.search(label)
        return (found[1] or found[2]).strip() if found else label

    return of


# A label as it is; the code in "[A12] Bolt" or "Bolt (A12)"; that in "A12 - Bolt"; and the name.
_FORMS: list[Callable[[str], str]] = [
    lambda label: label,
    _code(_BRACKETED),
    _code(_LEADING),
    lambda label: _BRACKETED.sub("", label).strip(),
]
_PAIRS_OF_FORMS = [  # for the file's labels, and for the history's
    *((form, _FORMS[0]) for form in _FORMS),
    *((_FORMS[0], form) for form in _FORMS[1:]),
    (_FORMS[1], _FORMS[1]),
]


def _without_zeros(code: str) -> str:
    """Write a code as a spreadsheet does when it takes it for a number."""
    return re.sub(r"^0+(?=.)|(?<=\d)[.,]0$", "", code) if code[:1].isdigit() else code


def _places(codes: list[str], known: list[str]) -> Ints:
    """Each code's place among the `known`, or -1. Leading zeros may differ if nothing else fits."""
    counts = Counter(known)
    place_of = {code: place if counts[code] == 1 else -1 for place, code in enumerate(known)}
    if unknown := set(codes) - place_of.keys():
        bare_known, bare_codes = list(map(_without_zeros, known)), map(_without_zeros, set(codes))
        times = Counter(bare_known) + Counter(bare_codes)
        place_of_bare = {bare: place for place, bare in enumerate(bare_known)}
        # Once on either side, and no more.
        alone = (code for code in unknown if times[_without_zeros(code)] == 2)
        place_of |= {code: place_of_bare.get(_without_zeros(code), -1) for code in alone}
    return np.array([place_of.get(code, -1) for code in codes])


class _Candidate(NamedTuple):
    """A column, each row's place among the values of one part of the key, and how many it has."""

    column: Column
    places: Ints
    found: int


def _candidate(column: Column, known: list[str]) -> _Candidate:
    """Match a column's labels to known keys, by whichever form of the labels finds the most."""
    texts, best, most = [text.casefold() for text in column.texts], np.empty(0, int), -1
    for theirs, ours in _PAIRS_OF_FORMS:
        places = _places(list(map(theirs, texts)), list(map(ours, known)))
        if (found := len(set(places.tolist()) - {-1})) > most:
            best, most = places, found
        if 2 * most > min(len(texts), len(known)) and not any("[" in text for text in texts[:200]):
            break
    # A grouped export heads each group with its label and its size, and sums the rows below.
    labels = set(texts)
    best[[bool(_GROUP_SIZE.search(t)) and _GROUP_SIZE.sub("", t) in labels for t in texts]] = -1
    return _Candidate(column, column.per_row(best), most)


def _column_for(name: str, known: list[str], columns: list[Column]) -> _Candidate | None:
    """The one of the key's own name, or else the one that holds most of its values."""
    for column in columns:
        if words(column.name) == words(name) and (named := _candidate(column, known)).found:
            return named
    possible = [c for c in columns if c.count and not (c.is_numeric and c.role in _NO_KEYS)]
    is_a_code = {column: column.role in (Role.ITEM, Role.VAGUE) for column in possible}
    found = []
    for column in sorted(possible, key=lambda column: not is_a_code[column]):
        found.append(_candidate(column, known))
        if is_a_code[column] and found[-1].found > 0.9 * min(column.count, len(known)) > 20:
            return found[-1]

    def rank(one: _Candidate) -> tuple[bool, int, bool]:
        # Numbers of no known meaning, such as those of the lines, hold small codes by chance.
        is_named = is_a_code[one.column] or not one.column.is_numeric
        return is_named, one.found, is_a_code[one.column]

    found = sorted((one for one in found if one.found), key=rank, reverse=True)
    is_tied = len(found) > 1 and rank(found[0]) == rank(found[1])
    if is_tied and (found[0].places != found[1].places).any():
        raise InputError(
            f"both {found[0].column} and {found[1].column} could hold {name!r}; give the right one "
            "that name"
        )
    return found[0] if found else None


def _with_names_filled_down(columns: list[Column]) -> list[Column]:
    """A report may name an item on its first row alone, and give only a place or a lot below."""
    naming = [c for c in columns if c.role in (Role.ITEM, Role.LABEL, Role.VAGUE)]
    places = [c for c in columns if c.role in (Role.PLACE, Role.DOCUMENT) and not c.is_numeric]
    if not naming or not places or naming[0].place > places[0].place:
        return columns
    is_a_place = places[0].per_row([bool(t) and not mentions_total(t) for t in places[0].texts])
    follows = np.all([column.blank for column in naming], axis=0) & is_a_place
    if not follows.any():
        return columns
    return [c.with_cells(carried_down(c.cells, ~follows)) if c in naming else c for c in columns]


def match_rows(
    table: Table, names: Sequence[str], keys: Sequence[Key], place: str | None = None
) -> Matched:
    """Match a further table's rows to the history's items.

    `keys` has each item's key, and `names` the names of that key's parts. A row that lacks the
    last of those has `place`, if that is given.
    """
    columns, part_in = _with_names_filled_down(Rows.of(table).columns), {}
    ours = pd.DataFrame({"item": range(len(keys))})
    theirs = pd.DataFrame({"row": range(len(table.lines))})
    parts = [
        pd.factorize(np.array([key[k].casefold() for key in keys], object))
        for k in range(len(names))
    ]
    # The part with the most values chooses first, lest a shop's few numbers take its column.
    for part in sorted(range(len(names)), key=lambda part: -len(parts[part][1])):
        codes, known = parts[part]
        if found := _column_for(names[part], known.tolist(), columns):
            columns.remove(found.column)
            part_in[found.column.place] = part
            ours[part], theirs[part] = codes, found.places
        if place is not None and part == len(names) - 1 and len(names) > 1:
            is_blank = found.column.blank if found else np.ones(len(theirs), bool)
            ours[part] = codes
            theirs.loc[is_blank, part] = known.tolist().index(place.casefold())
    used = sorted(part_in)
    pairs = ours.merge(theirs) if used else theirs.iloc[:0]
    if not len(pairs):
        raise NoMatchError(
            f"none of its rows, such as {few(table.body[0, :3].tolist())}, names an item of the "
            f"history, which has {'/'.join(keys[0])!r}; give it the same key columns"
        )
    rows = pairs["row"].to_numpy()
    others = np.setdiff1d(theirs["row"], rows)
    labels = table.body[others, next(iter(part_in))]
    is_named = [bool(t) and not is_total(t) and not _GROUP_SIZE.search(t) for t in labels]
    is_partial = bool(pairs["row"].duplicated().any())
    items, key_parts = pairs["item"].to_numpy(), [part_in[place] for place in used]
    return Matched(items, rows, used, others[is_named], is_partial, key_parts)
