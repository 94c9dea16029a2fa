"""The key of dated rows. With a period it identifies a row, unless the table is a till log."""

import re

import numpy as np
import pandas as pd

from lostsales.planner.language.vocabulary import (
    KEY_ROLES,
    MEASURES,
    NAME_ROLES,
    UNSURE_ROLES,
    Role,
)
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Choice, Question
from lostsales.planner.read.history.roles.columns import Column, listing, where, with_samples
from lostsales.planner.read.history.roles.derived import explained, is_a_band, is_a_remark
from lostsales.planner.read.history.roles.groups import determines, evenness, joined, repeats
from lostsales.planner.read.history.roles.keys import (
    completed,
    in_table_order,
    key_role,
    pinned_key,
)
from lostsales.support.arrays import Ints

_MOSTLY, _STEADY = 0.9, 0.5
_BEYOND_CHANCE = 3.0  # standard deviations
_MOST_PLACES, _MOST_KINDS, _PRICED_ROWS = 50, 8, 50_000


def _offer(key: list[Column]) -> Choice:
    return pinned_key(in_table_order(key))


def _may_name(column: Column) -> bool:
    """Whether it holds text, or numbers like barcodes: long, all of one length, and not round."""
    if not column.is_numeric:
        return True
    codes = set(column.sample)
    are_long = len(set(map(len, codes))) == 1 and all(len(c) >= 6 and c.isdecimal() for c in codes)
    return are_long and 2 * sum(code.endswith("0") for code in codes) < len(codes)


def _holds_amounts(column: Column) -> bool:
    """Whatever their column is called, numbers with two decimals are likelier money than codes."""
    return column.is_numeric and all(re.search(r"[.,]\d\d$", cell) for cell in column.sample[:50])


def _is_balanced(column: Column) -> bool:
    """Whether a column's values share the rows fairly evenly.

    Shops or sizes each have many of the rows. In a ledger, one kind of movement has most.
    """
    rows = np.sort(np.bincount(column.codes))
    return len(rows) > _MOST_KINDS or (len(rows) > 1 and rows[-1] < 2 * rows[-2])


class DatedKeys:
    """Chooses the key of a table whose rows each have a period, numbered by `slots`."""

    def __init__(self, columns: list[Column], slots: Ints, quantity: Column | None = None) -> None:
        self._slots = slots
        self.warnings: list[str] = []
        self._quantities = [c for c in columns if c.is_numeric and c.role in (None, *MEASURES)]
        self._quantities += filter(None, [quantity])
        self._numbers = [column for column in columns if column.role is None and column.is_numeric]
        self._all = [
            column
            for column in columns
            if column.count
            and not column.names_the_units
            and (key_role(column) in KEY_ROLES or (column.role is None and _may_name(column)))
        ]
        self._recurring = [
            column
            for column in self._all
            if not self._is_fleeting(column)
            and not (column.role is None and is_a_remark(column, self._all))
        ]

    def _is_fleeting(self, column: Column) -> bool:
        """Whether nearly every value belongs to one period, as a receipt's number does."""
        periods = int(self._slots.max()) + 1
        pairs = len(self._slots) - repeats(column.codes, self._slots)
        return periods >= 3 and column.count >= periods and pairs <= 1.1 * (column.count + 1)

    def _repeats(self, key: list[Column]) -> int:
        return repeats(self._slots, *(column.codes for column in key))

    def _having(self, *roles: Role | None) -> list[Column]:
        return [column for column in self._recurring if key_role(column) in roles]

    @property
    def has_candidates(self) -> bool:
        """Whether any column varies as a key would."""
        return any(column.count > 1 for column in self._recurring)

    def checked(self, given: list[Column]) -> list[Column]:
        """A key that the user gave, unless the table shows that it names no items."""
        if not given:
            return []
        named = self._named_item()
        fleeting = [c for c in given if self._is_fleeting(c) and c is not named]
        people = [c for c in given if c.role in (Role.PARTY, Role.DOCUMENT) and named]
        others = [c for c in self._recurring if c not in given and c.role is not Role.PARTY]
        if others and all(column in fleeting or column in people for column in given):
            raise Question(
                f"{listing(given)} names rows, orders or people, and not items; give another "
                "--item-column",
                [{"item_column": ["none", c.handle]} for c in ([named] if named else others)],
            )
        if fleeting and len(fleeting) < len(given):
            rest = [column.handle for column in given if column not in fleeting]
            raise Question(
                f"{listing(fleeting)} is new in each period, so it is no part of an item's key",
                [{"item_column": ["none", *rest]}],
            )
        key = completed(given, self._all)
        if named and not determines(joined(*(c.codes for c in key)), named.codes, _MOSTLY):
            self.warnings.append(f"this key adds up different values of {named}")
        return key

    def best(self) -> list[Column]:
        """The one key that survives the tests. Raises a Question if there are several."""
        key = self._with_places(self._code_for(self._named_item() or self._unnamed_item()))
        if repeated := self._repeats(key):
            key += self._telling_apart(key, repeated)
        elif not key and (people := self._varying(Role.PARTY, Role.AREA)):
            raise self._unsure([[], *([column] for column in people)], people)
        return in_table_order(key)

    def _with_places(self, item: Column | None) -> list[Column]:
        """The item, and the columns whose names show them to be places or variants of it."""
        key = completed([item], self._all) if item else []
        places = self._having(Role.PLACE)
        for column in [*places, *self._having(Role.VARIANT)]:
            if self._belongs(column, key, is_first_place=column in places[:1]):
                key.append(column)
        return key

    def _even_parts(self, key: list[Column], spare: list[Column]) -> list[Column]:
        """The spare columns whose values take turns within an item and period, as shops do."""
        parts: list[Column] = []
        spare = [c for c in spare if c not in key and _is_balanced(c)]
        while spare:
            cells = joined(self._slots, *(column.codes for column in (*key, *parts)))
            found = {column: evenness(cells, column.codes) for column in spare}
            best = max(found, key=found.__getitem__)
            if found[best] < _BEYOND_CHANCE:
                break
            parts.append(best)
            spare.remove(best)
        return parts

    def _varying(self, *roles: Role | None) -> list[Column]:
        return [column for column in self._having(*roles) if column.count > 1]

    def _named_item(self) -> Column | None:
        """The first column named like an item, unless another such is plainly the real one."""
        named = [*self._having(Role.ITEM), *self._having(Role.LABEL)]
        named = [column for column in named if not _holds_amounts(column)] or named
        if not named:  # in a short or slow history, few items sell twice
            named = [column for column in self._all if column.role in NAME_ROLES]
            if self._varying(*UNSURE_ROLES):
                named = [column for column in named if repeats(column.codes)]
        if not named:
            return None
        item = named[0]
        for other in named[1:]:
            full = ~(item.blank | other.blank)
            if not full.any() or determines(item.codes[full], other.codes[full], _MOSTLY):
                continue
            finer = determines(other.codes[full], item.codes[full], _MOSTLY)
            # A line's number within its order crosses the real items.
            if (finer and (other.role is Role.ITEM or item.count == 1)) or (
                not finer and item.is_numeric and not other.is_numeric
            ):
                item = other
        return item

    def _unnamed_item(self) -> Column | None:
        """Find the item's column when no name suggests one.

        It is the column that all other candidates follow from.
        """
        candidates = self._varying(*UNSURE_ROLES)
        candidates.sort(
            key=lambda c: (-c.count, c.role is Role.CATEGORY, c.blank.any(), c.is_numeric)
        )
        finest: list[Column] = []
        for column in candidates:
            if not any(determines(kept.codes, column.codes) for kept in finest):
                finest.append(column)
        if len(finest) > 1:
            finest.sort(key=self._likeness_to_an_item, reverse=True)
            likeliest, *others = map(self._with_places, finest)
            even = self._even_parts(likeliest, [c for c in finest if not self._tells_the_sign(c)])
            pairs = [[*likeliest, column] for column in finest[1:]]
            whole = [*likeliest, *finest[1:]]
            first, second = map(self._likeness_to_an_item, finest[:2])
            keys = [likeliest + even, likeliest, others[0], *pairs, *others, whole]
            is_priced = first[1] > second[1]  # and then no key lacks it
            keys = [key for key in keys if finest[0] in key or not is_priced]
            raise self._unsure(keys * bool(even or first > second), finest)
        if finest and not self._repeats([]) and finest[0].role is None:  # it may describe the day
            raise self._unsure([finest, []], finest)
        return finest[0] if finest else next(iter(self._having(None, Role.VAGUE)), None)

    def _code_for(self, name: Column | None) -> Column | None:
        """The column of names, or else of the codes under which a few of them follow others."""
        if name is None or name.role is Role.ITEM:
            return name
        for code in self._having(None, Role.VAGUE):
            is_coarser = 0.7 * name.count <= code.count < name.count and not code.blank.any()
            has_digits = re.search(r"\d", code.texts[0])
            if is_coarser and has_digits and determines(name.codes, code.codes):
                spans = pd.Series(self._slots).groupby([code.codes, name.codes]).agg(["min", "max"])
                spans = spans.sort_values("min")
                if not (spans["min"] < spans.groupby(level=0)["max"].shift()).any():
                    return code
        return name

    def _likeness_to_an_item(self, column: Column) -> tuple[bool, bool, bool]:
        """An item tells no receipts from issues, has a steady price, and a row in each period."""
        # A ledger's kinds of row explain its quantities too, but less well, and one has most rows.
        least = _STEADY if _is_balanced(column) else _MOSTLY
        numbers = (c.table.amounts(c.cells[:_PRICED_ROWS]) for c in self._quantities)
        is_priced = any(explained(one, column.codes) > least for one in numbers)
        is_even = evenness(self._slots, column.codes) >= _BEYOND_CHANCE
        return not self._tells_the_sign(column), is_priced, is_even

    def _belongs(self, column: Column, key: list[Column], is_first_place: bool) -> bool:
        """Whether a place or a variant is part of the key."""
        is_place, has_blanks = column.role is Role.PLACE, column.blank.any()
        if column in key or (is_place and has_blanks and column.count == 1):
            return False
        if not is_place and self._is_a_band(column, key):
            return False
        codes = joined(np.zeros_like(self._slots), *(part.codes for part in key))
        splits = self._repeats([*key, column]) < self._repeats(key)
        splits = splits or not determines(codes, column.codes, _MOSTLY)
        if is_place and has_blanks and not determines(codes, column.blank * 1):
            raise Question(
                f"{column} is blank in some of an item's rows; say with --item-column whether it "
                "is part of the key",
                [_offer(key), _offer([*key, column])],
            )
        return splits or (is_first_place and not has_blanks)

    def _is_a_band(self, column: Column, key: list[Column]) -> bool:
        """Whether a column only sorts the rows by the size of their quantity.

        Sizes that each sell in their own range are still variants if each sells every period.
        """
        items = int(joined(*(c.codes for c in (*key, column))).max()) + 1
        cells = len(self._slots) - self._repeats([*key, column])
        is_full = cells >= _MOSTLY * items * (self._slots.max() + 1)
        return bool(key) and not is_full and is_a_band(column, self._quantities)

    def _telling_apart(self, key: list[Column], repeated: int) -> list[Column]:
        """Further columns that the key surely needs. Asks about those that it may need."""
        places = {column.place for column in key}
        spare = [
            c for c in self._varying(*NAME_ROLES, *UNSURE_ROLES, Role.AREA) if c.place not in places
        ]
        # A number that crosses the items, though it is named like one, is a line within an order.
        spare = [c for c in spare if not (c.role in NAME_ROLES and c.is_numeric)]
        spare += [column for column in self._numbers if self._makes_a_panel([*key, column])]
        spare = [c for c in spare if not (self._tells_the_sign(c) or self._is_a_band(c, key))]

        def settles(more: list[Column]) -> bool:
            return self._repeats([*key, *more]) <= repeated // 10

        found = [[column] for column in spare if settles([column])]
        if not found and len(spare) > 1 and self._makes_a_panel([*key, *spare]):
            needed = list(spare)
            for column in spare:
                needed = rest if settles(rest := [c for c in needed if c is not column]) else needed
            found = [needed]
        one_item = all(column.count == 1 for column in key if column.role is not Role.PLACE)
        if not found and one_item:  # a till log, in which something else may name the item
            people = self._varying(Role.PARTY) if not key else []
            found = [[column] for column in [*spare, *people]]
        if not found:  # a till log, in which a column of no known name may be the store or the size
            unknown = [c for c in spare if c.role is None and c.count <= _MOST_PLACES]
            found = [[c] for c in unknown if self._repeats([*key, c]) < 0.9 * repeated]
        if not found:
            return []
        if not key and len(found) == 1 and found[0][0].role is None:
            return found[0]
        if even := self._even_parts(key, spare):
            found = [even, *(more for more in found if more != even)]
        keys = [[*key, *more] for more in found]
        column, values = found[0][0], found[0][0].commonest_first
        filters = [_offer(key) | where(column, [value]) for value in values[:3]] if key else []
        likely = 10 * repeated >= len(self._slots) and (one_item or settles(found[0]))
        likely = bool(even) or (likely and (not key or _is_balanced(column)))
        first = [_offer(keys[0]), _offer(key)] if likely else [_offer(key), _offer(keys[0])]
        raise Question(
            f"items repeat within a period and differ in {listing(found[0])}, "
            f"such as {few(values[:3])}. Name each column of the key with --item-column, or choose "
            "rows with --where",
            [*first, *map(_offer, keys[1:2]), *filters[:1], *map(_offer, keys[2:]), *filters[1:]],
        )

    def _tells_the_sign(self, column: Column) -> bool:
        """Whether it tells issues from receipts, or sales from returns."""
        signs = [
            negative * 1 for c in self._quantities if 0 < (negative := c.numbers < 0).mean() < 0.98
        ]
        return any(determines(column.codes[: len(sign)], sign) for sign in signs)

    def _makes_a_panel(self, key: list[Column]) -> bool:
        """Whether there is one row for most items in most periods."""
        items, periods = int(joined(*(c.codes for c in key)).max()) + 1, int(self._slots.max()) + 1
        rows = len(self._slots)
        return self._repeats(key) <= rows // 50 and 2 * rows > items * periods and periods > 2

    def _unsure(self, keys: list[list[Column]], columns: list[Column]) -> Question:
        return Question(
            f"it is not plain whether {with_samples(columns)} names the item; choose with "
            "--item-column",
            list(map(_offer, keys)),
        )
