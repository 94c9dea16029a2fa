"""Items that replace others. A successor inherits the sales, and may have none of its own yet."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lostsales.planner.read.history.files.numbers import BLANKS
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.history import History, Key, folded
from lostsales.planner.read.terms.gathering import Source
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_NO_ITEM = {"", "0", "false", *BLANKS}


def add_successors(history: History, sources: list[Source]) -> tuple[Ints, str | None]:
    """Give each successor its forerunners' sales, and a row of the history if it has none.

    `sources` are the columns that name the forerunners. Return, for each item, the last of its line
    of successors or else itself; and a warning on forerunners that are not in the history.
    """
    keys = _Keys(history.keys)
    unknown = [row for source in sources for row in _rows(source, history)]
    successors: dict[int, int] = {}
    while True:  # each turn finds the forerunners that the last one added
        rows, unknown = unknown, []
        for parts, name in rows:
            if not (pairs := keys.pairs(parts, name)):
                unknown.append((parts, name))
            for old, new in pairs:
                if old != new and successors.setdefault(old, new) != new:
                    first, second, third = (keys.name(k) for k in (old, successors[old], new))
                    raise InputError(
                        f"both {second!r} and {third!r} replace {first!r}, whose sales would count "
                        "twice; keep one"
                    )
        if len(unknown) == len(rows):
            break
    heirs = np.arange(len(keys.all))
    for old, new in successors.items():
        for _ in successors:
            if new not in successors:
                break
            new = successors[new]
        if new in successors:
            raise InputError(f"{keys.name(old)!r} is replaced in a circle; clear one of its cells")
        heirs[old] = new
    _inherit(history, keys.all, heirs)
    names = list(dict.fromkeys(name for _, name in unknown))
    warning = f"replaced, but not in the history, so nothing is inherited: {few(names)}"
    return heirs, warning if names else None


def _rows(source: Source, history: History) -> Iterator[tuple[dict[int, str], str]]:
    """Each row that names a forerunner: the parts of its own key that it gives, and that name."""
    table, matched = source.owner.table, source.owner.matched
    for item, name in zip(matched.items.tolist(), source.cells, strict=True):
        if name.lower() not in _NO_ITEM:
            yield dict(enumerate(history.keys[item])), name
    for row in matched.strangers.tolist():
        if (name := table.body[row, source.place]).lower() not in _NO_ITEM:
            yield dict(zip(matched.parts, table.body[row, matched.columns], strict=True)), name


class _Keys:
    """The items' keys, to which successors are added."""

    def __init__(self, keys: list[Key]) -> None:
        self.all: list[Key] = []
        self._numbers: dict[Key, int] = {}
        self._named: dict[str, list[tuple[int, int | None]]] = defaultdict(list)
        for key in keys:
            self._add(key)

    def _add(self, key: Key) -> int:
        self._numbers[folded(key)] = number = len(self.all)
        self.all.append(key)
        for part, text in enumerate(folded(key)):
            self._named[text].append((number, part))
        if len(key) > 1:
            self._named[self.name(number).casefold()].append((number, None))
        return number

    def name(self, number: int) -> str:
        """An item's key as one text."""
        return "/".join(filter(None, self.all[number]))

    def pairs(self, parts: dict[int, str], name: str) -> list[tuple[int, int]]:
        """The numbers of each forerunner of this name and of its successor, which has these parts.

        The name is a whole key or one part of it. Then the others, such as the shop, stay the same.
        """
        found = []
        for old, part in list(self._named.get(name.casefold(), ())):
            key = self.all[old]
            new = tuple(parts.get(place, text) for place, text in enumerate(key))
            changed = {k for k, text in enumerate(folded(new)) if text != key[k].casefold()}
            if part is None or (part in parts and changed <= {part}):
                known = self._numbers.get(folded(new))
                found.append((old, self._add(new) if known is None else known))
        return found


def _inherit(history: History, keys: list[Key], heirs: Ints) -> None:
    """Add the new items to the history, and each forerunner's sales to its heir's."""
    history.extend(keys[len(history.keys) :])
    sales = history.sales
    for old in np.flatnonzero(heirs != np.arange(len(heirs))).tolist():
        new = heirs.item(old)
        idle = [history.stopped.get(item, 0) for item in (old, new) if (sales[item] > 0).any()]
        history.stopped.pop(new, None)
        if min(idle, default=0):
            history.stopped[new] = min(idle)
        # Zeros from before the successor was sold do not make up for what was not observed.
        own = np.where(np.logical_or.accumulate(sales[new] > 0), sales[new], np.nan)
        sales[new] = np.where(np.isnan(own), sales[old], own + np.nan_to_num(sales[old]))
        if history.shares is not None:
            history.shares[new] = np.maximum(history.shares[old], history.shares[new] * (own >= 0))
        if history.unlaunched is not None:
            history.unlaunched[new] = history.unlaunched[old] & np.isnan(sales[new])
        if old in history.problems:
            history.problems.setdefault(new, f"it replaces an item where {history.problems[old]}")
    if history.promotions is not None:
        items, when = history.promotions
        history.promotions = history.promotions._replace(
            items=np.append(items, heirs[items]), when=when.append(when)
        )
