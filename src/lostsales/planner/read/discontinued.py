"""Items that are no longer bought, and columns that look as if they said so."""

import re
from typing import Any

import numpy as np

from lostsales.planner.language.cell_words import NO, YES
from lostsales.planner.language.vocabulary import words
from lostsales.planner.read.history.cleaning.filters import matching, split_condition
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.offers import as_options
from lostsales.planner.read.terms.item_table import ItemTable
from lostsales.planner.read.terms.values import Lookup
from lostsales.support.arrays import Mask
from lostsales.support.checks import counted

_ENDED = re.compile(
    r"(is )?(discontinued?|disco|obsolete|inactive|disabled|archived|delisted|retired|blocked|eol|"
    r"end of life|phase[d]? ?out|run ?out|do not (re)?order|ausgelistet|auslauf\w*|inaktiv|"
    r"gesperrt|arrêtée?|inactif|obsolète|descatalogado|descontinuado|inactivo|vervallen)"
)
_LIVE = re.compile(r"(is )?(active|enabled|aktiv|actif|activo|can be purchased)")
_MOST_STATUSES = 12


def discontinued_items(conditions: list[Any], lookup: Lookup, count: int) -> Mask:
    """Mark the items that meet the conditions on any one column, in all of their rows."""
    by_column: dict[str, list[tuple[str, bool]]] = {}
    for given in conditions:
        name, value, excludes = split_condition("discontinued", given, lookup.names)
        by_column.setdefault(name, []).append((value, excludes))
    found = np.zeros(count, bool)
    for name, values in by_column.items():
        sources = lookup.sources("discontinued", name)
        items = np.concatenate([source.owner.matched.items for source in sources])
        texts, codes = np.unique(np.concatenate([s.cells for s in sources]), return_inverse=True)
        named, spared = np.zeros((2, len(texts)), bool)
        for value, excludes in values:
            if not (matches := matching(texts, value)).any():
                lookup.warn(
                    f"no item has the {name} {value!r}, which --discontinued names; they have "
                    f"{few(texts.tolist())}"
                )
            (spared if excludes else named)[matches] = True
        if spared.any():
            named |= ~spared & (texts != "")
        says_more = ~named & (texts != "")
        found |= (np.bincount(items, named[codes], count) > 0) & (
            np.bincount(items, says_more[codes], count) == 0
        )
    return found


def unnamed_status(tables: list[ItemTable]) -> str | None:
    """A warning, if some column seems to mark discontinued items."""
    for source in tables:
        for place, name in enumerate(source.table.names):
            if place in source.taken or len(texts := set(source.cells(place))) > _MOST_STATUSES:
                continue
            said = words(name)
            marks = YES if _ENDED.fullmatch(said) else NO if _LIVE.fullmatch(said) else ()
            if ended := sorted(
                t for t in texts if t.lower() in marks or _ENDED.fullmatch(words(t))
            ):
                items = set(source.matched.items[np.isin(source.cells(place), ended)])
                option = as_options({"discontinued": [f"{name}={text}" for text in ended]})
                return (
                    f"the column {name!r} seems to mark {counted(len(items), 'item')} as "
                    f"discontinued, and is not used; {option} stops their orders"
                )
    return None
