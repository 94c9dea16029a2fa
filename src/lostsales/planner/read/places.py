"""A chain's places: its stores, and the warehouse that supplies them."""

import difflib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.data.network import Network
from lostsales.planner.language.vocabulary import is_total, without_accents, words
from lostsales.planner.options.settings import Settings
from lostsales.planner.read.history.files.table import Table, few
from lostsales.planner.read.history.history import History, folded
from lostsales.planner.read.history.reader import read_history, source_name
from lostsales.planner.read.terms.item_tables import side_table
from lostsales.support import checks
from lostsales.support.errors import InputError

_ALIKE = 0.8  # the similarity from which one name is taken for a misspelling of another


def chain_history(source: Any, settings: Settings) -> History:
    """Read the sales by item and place, with a row for each item at the warehouse."""
    planning, fitting, reading = settings
    location, given = str(planning.location), reading.item_column or []

    def read(columns: list[Any] | None) -> History:
        own = replace(reading, item_column=columns)
        return read_history(source, own, fitting.in_stock, planning.stock_columns)

    def with_the_place(columns: list[Any]) -> list[Any]:
        return [*(c for c in columns if c != "none" and words(str(c)) != words(location)), location]

    history = read(with_the_place(given) if given else None)
    if words(location) not in map(words, history.key_names):
        with checks.inside(f"location {checks.shown(location)}"):
            history.table.column(location)
        history = read(
            with_the_place([n for n in history.key_names if history.table.find(n) is not None])
        )
    if len(history.key_names) < 2 or words(location) not in map(words, history.key_names):
        raise InputError(
            f"{source_name(source, 'the history')} does not give its sales by item and by "
            f"{location!r}; export it with a column for each, and name the item's in --item-column"
        )
    order = np.argsort(
        [words(name) == words(location) for name in history.key_names], kind="stable"
    )
    history.key_names = [history.key_names[part] for part in order]
    history.keys = [tuple(key[part] for part in order) for key in history.keys]
    _add_the_warehouse(history, settings)
    return history


def _add_the_warehouse(history: History, settings: Settings) -> None:
    planning, _, reading = settings
    places = list(dict.fromkeys(key[-1] for key in history.keys))
    _require_one_spelling(places)
    if "" in places:
        raise InputError(
            f"some sales have no place in {history.key_names[-1]!r}; fill it in, or leave them "
            f"out with --where '{history.key_names[-1]}!='"
        )
    named = list(places)
    for source in (*(planning.items or ()), planning.open_orders):
        with suppress(InputError):  # it is not given, or its own reading reports the fault
            named += _places_in(side_table(source, history, reading), history)
    spellings = {place.casefold(): place for place in reversed(named)}
    if (warehouse := spellings.get(str(planning.warehouse).strip().casefold())) is None:
        with checks.inside(f"no file has that place in {history.key_names[-1]!r}"):
            checks.one_of("warehouse", str(planning.warehouse), list(dict.fromkeys(named)))
    assert warehouse
    if places == [warehouse]:
        raise InputError(f"only the warehouse {warehouse!r} has sales; leave --location out")
    _require_one_spelling([*places, warehouse])
    if warehouse in places:
        history.warnings.append(
            f"the warehouse {warehouse!r} has sales of its own, which are added to its stores'. If "
            "they are its transfers, leave them out with --where "
            f"'{history.key_names[-1]}!={warehouse}'"
        )
    known, history.warehouse = set(map(folded, history.keys)), warehouse
    wanted = {folded(key[:-1]): (*key[:-1], warehouse) for key in history.keys}
    history.extend([key for key in wanted.values() if folded(key) not in known])


def _bare(name: str) -> str:
    """A name without its signs, accents, letter case and leading zeros."""
    parts = re.findall(r"\d+|[^\W\d_]+", without_accents(name))
    return "".join(part.lstrip("0") + "." * part.isdigit() for part in parts)


def _require_one_spelling(places: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for place in places:
        if (first := seen.setdefault(_bare(place), place)).casefold() != place.casefold():
            raise InputError(f"{first!r} and {place!r} look like one place; spell it one way")


def _places_in(table: Table, history: History) -> list[str]:
    column = table.find(history.key_names[-1])
    cells = [] if column is None else pd.unique(table.body[:, column]).tolist()
    return [cell for cell in cells if cell and not is_total(cell)]


def misspelling_of(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one plainly stands for. Names with other numbers are others."""
    alike = {
        _bare(one): one
        for one in known
        if re.findall(r"[1-9]\d*", one) == re.findall(r"[1-9]\d*", name)
    }
    return next(map(alike.get, difflib.get_close_matches(_bare(name), alike, 1, _ALIKE)), None)


def unknown_places(table: Table, history: History, name: str) -> list[str]:
    """A warning on the places of a further file that have no sales. A misspelt one is an error."""
    if history.warehouse is None:
        return []
    known, own = {key[-1] for key in history.keys}, _places_in(table, history)
    matching = {place.casefold().lstrip("0") for place in known}
    strangers = [place for place in own if place.casefold().lstrip("0") not in matching]
    for place in strangers:
        if meant := misspelling_of(place, known - set(own)) or next(
            (k for k in known if _bare(k) == _bare(place)), None
        ):
            raise InputError(
                f"it has the place {place!r}, and the others have {meant!r}; spell it one way"
            )
    said = f"{name} has rows for {few(strangers)}, where nothing sells; they are left out"
    return [said] * bool(strangers)


def network_of(history: History) -> Network | None:
    """Which row of the history is each row's warehouse, in a chain."""
    if history.warehouse is None:
        return None
    place, keys = history.warehouse.casefold(), list(map(folded, history.keys))
    rows = {key[:-1]: row for row, key in enumerate(keys) if key[-1] == place}
    for key in (key for key in keys if key[:-1] not in rows):
        raise InputError(
            f"{'/'.join(key)!r} replaces an item at that place alone; let it do so at the "
            "warehouse too"
        )
    return Network(np.array([rows[key[:-1]] for key in keys]))
