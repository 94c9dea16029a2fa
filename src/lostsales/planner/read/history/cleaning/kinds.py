"""Spare columns that may tell sales from other rows, as in a stock ledger.

A column with a few values that vary within an item is harmless only if nothing here speaks against
it: its name, its words, a running stock or the signs, and the sizes of its groups' rows.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lostsales.planner.language.cell_words import NO, YES, RowKind, is_the_word_sale, kind_of
from lostsales.planner.language.vocabulary import Role, words
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Choice, Question
from lostsales.planner.read.history.roles.columns import Column, where
from lostsales.planner.read.history.roles.groups import determines, joined, repeats
from lostsales.support.arrays import Floats, Ints, Mask

_MOST_KINDS, _MOST_CODES = 20, 6
# One kind's rows are unlike another's if they are so many times as large, beyond chance.
_UNLIKE, _UNLIKE_IF_NAMED_A_TYPE, _UNLIKE_IN_A_PANEL = 2.5, 1.8, 4
_DEVIATIONS, _LEAST_SPREAD = 4.5, 0.15
_LEAST_SHARE = 0.01  # of all units: a kind with less cannot move the means
_UNEXPLAINED = (None, Role.VAGUE, Role.CATEGORY, Role.DOCUMENT)
_TYPE = re.compile(
    r"\b(type|kind|typ|art|tipo|clase|soort|tyyppi|operation|action|reason|event)\b|区分|类型|種別"
)
_MOVEMENT = re.compile(
    r"mov(ement|imiento|imento)|\b(mvt|bwart|direction|in out|buchungsart)\b|bewegung|mouvement"
    r"|\b(entry|voucher|operation|picking) type"
)
_OF_SALES_ALONE = re.compile(r"pay|tender|pago|zahl|paiement|return|refund|cancel|ship|deliver")
_OF_PAYMENT_OR_PRICE = re.compile(
    r"\b(cash|card|efectivo|tarjeta|regular|normal|standard|full price|clearance|promo\w*)\b"
)
_SUPPLIER = re.compile("supplier|vendor|lieferant|proveedor|fournisseur|fornitore")
_DESTINATION = re.compile(r"\b(to|dest\w*|target|nach|ziel\w*|vers|hacia|naar)\b")
_NO_SALES = (RowKind.RETURN, RowKind.CANCELLED)


@dataclass(frozen=True)
class Movements:
    """What each row of a file would add to the sales: its item, its period and its units.

    `outward` marks the rows that took stock out, where signs or a running stock show that.
    """

    item: Ints
    slots: Ints
    units: Floats
    outward: Mask | None = None


def require_only_sales(spare: list[Column], rows: Movements) -> None:
    """Ask which rows are sales, if one of these columns may say that some are not."""
    for column in filter(None, map(_as_kinds, spare)):
        if determines(rows.item, column.codes):
            continue
        kinds = _Kinds(column, rows)
        if doubt := kinds.doubt():
            raise Question(
                f"{column} holds {few(kinds.ranked)}, and {doubt}. Choose the sales with --where, "
                "or give --ignore-column if all rows are sales",
                list(kinds.choices()),
            )


def require_only_sales_by_words(labels: list[Column]) -> None:
    """Ask which rows are sales, if a label's words suggest that some are not.

    This is for tables in which a row holds many numbers, so that the rows' sizes say nothing.
    """
    for column in filter(names_kinds, labels):
        others = [other.codes for other in labels if other is not column]
        item = joined(np.zeros(len(column.cells), int), *others)
        require_only_sales([column], Movements(item, 0 * item, np.ones(len(item))))


def names_kinds(column: Column) -> bool:
    """Whether most of a column's values are words such as "Sale" and "Transfer"."""
    if column.is_numeric or not column.has_few_values(_MOST_KINDS):
        return False
    row_kinds = [kind_of(text) for text in column.texts if text]
    is_ledger = RowKind.MOVEMENT in row_kinds or any(map(is_the_word_sale, column.texts))
    most_are_known = 2 * row_kinds.count(None) <= len(row_kinds) - 1 + (RowKind.SALE in row_kinds)
    return is_ledger and len(row_kinds) > 1 and most_are_known


def _as_kinds(column: Column) -> Column | None:
    """The column, if it has few values; or documents' numbers as their stems, such as "PO-*"."""
    if column.role is Role.PARTY and _SUPPLIER.search(words(column.name)):
        return column.with_cells(np.where(column.blank, "", "*").astype(object))
    if column.is_numeric:
        is_code = column.role is None and column.has_few_values(_MOST_CODES)
        is_named = _TYPE.search(words(column.name)) or _MOVEMENT.search(words(column.name))
        whole = not np.nan_to_num(column.numbers % 1).any()
        is_code |= bool(is_named) and column.has_few_values(_MOST_KINDS)
        return column if whole and is_code else None
    if column.role in _UNEXPLAINED and len(set(map(_stem, set(column.sample)))) <= _MOST_KINDS:
        stems = np.array([_stem(text) for text in column.texts], object)
        if 3 * len(set(stems)) <= len(stems):
            column = column.with_cells(column.per_row(stems))
    return column if column.has_few_values(_MOST_KINDS) else None


def _stem(text: str) -> str:
    return re.sub(r"\d+([-/. ]\d+)*", "*", text)


class _Kinds:
    """The groups into which one column sorts the rows that count."""

    def __init__(self, column: Column, rows: Movements) -> None:
        self._column, self._rows = column, rows
        outward = True if rows.outward is None else rows.outward
        frame = pd.DataFrame({"kind": column.cells, "units": abs(rows.units), "outward": outward})
        groups = frame[frame.units > 0].groupby("kind", sort=False)
        summary = groups.agg(
            out=("outward", "mean"), rows=("units", "size"), size=("units", "mean")
        )
        summary["out"] = summary.out.round()
        # Sales go out, and are many and small.
        summary = summary.sort_values(["out", "rows", "size"], ascending=[False, False, True])
        self.ranked: list[str] = summary.index.tolist()
        self._largest = summary["size"].idxmax() if self.ranked else None

    def _saying(self, *row_kinds: RowKind | None) -> list[str]:
        return [kind for kind in self.ranked if kind_of(kind) in row_kinds]

    def doubt(self) -> str | None:
        """Why some of the rows may be no sales."""
        column, name, outward = self._column, words(self._column.name), self._rows.outward
        if len(self.ranked) - len(self._saying(*_NO_SALES)) < 2 or _OF_SALES_ALONE.search(name):
            return None
        is_type = bool(_TYPE.search(name) or _MOVEMENT.search(name))
        is_open = is_type or column.role in _UNEXPLAINED
        if (is_open or names_kinds(column)) and (odd := self._worded_as_no_sale()):
            return f"{few(odd[:1])} does not sound like a sale"
        if not (is_open or self.ranked[0] in ("", "*")) or not self._saying(None):
            return None
        if _MOVEMENT.search(name):
            return "its name is that of a stock ledger's column"
        goes_both_ways = outward is not None and 0.02 < outward.mean() < 0.98
        if goes_both_ways and is_open and determines(column.codes, np.asarray(outward, int), 0.98):
            return "it tells stock that goes out from stock that comes in"
        if is_open or column.role is Role.PARTY:
            return self._unlike_sizes(is_type) or self._mirrored()
        return None

    def _worded_as_no_sale(self) -> list[str]:
        said = " , ".join(map(words, self.ranked))
        if _OF_PAYMENT_OR_PRICE.search(said) and not names_kinds(self._column):
            return []
        has_out = re.search(r"\bout\b", said)  # without which "IN" is likelier an invoice
        moved = [kind for kind in self._saying(RowKind.MOVEMENT) if has_out or words(kind) != "in"]
        unknown = [k for k in self._saying(None) if k and not _OF_PAYMENT_OR_PRICE.search(words(k))]
        return moved or (unknown if any(map(is_the_word_sale, self.ranked)) else [])

    @cached_property
    def _sold(self) -> pd.DataFrame:
        rows = self._rows
        cells = {"kind": self._column.cells, "item": rows.item, "slot": rows.slots}
        return pd.DataFrame(cells | {"units": rows.units})[rows.units > 0]

    def _unlike_sizes(self, is_type: bool) -> str | None:
        """Compares each kind's log sizes with the commonest kind's, item by item."""
        sold, usual = self._sold, self.ranked[0]
        if usual not in set(sold.kind):
            return None
        logs = np.log(sold.units).groupby([sold.kind, sold["item"]])
        means, counts = logs.mean(), logs.size()
        squares = ((np.log(sold.units) - logs.transform("mean")) ** 2).sum()
        spread = max(np.sqrt(squares / max(len(sold) - len(means), 1)), _LEAST_SPREAD)
        least = _UNLIKE_IF_NAMED_A_TYPE if is_type else _UNLIKE
        if not is_type and self._is_a_panel():  # such as a large and a small shop
            least = _UNLIKE_IN_A_PANEL
        shares = sold.units.groupby(sold.kind).sum() / sold.units.sum()
        for kind in shares.index[(shares >= _LEAST_SHARE) & (shares.index != usual)]:
            weights = (1 / (1 / counts[kind] + 1 / counts[usual])).dropna()
            if weights.empty:
                continue
            gap = (weights * (means[kind] - means[usual])).sum() / weights.sum()
            if abs(gap) >= max(np.log(least), _DEVIATIONS * spread / np.sqrt(weights.sum())):
                large, small = (kind, usual) if gap > 0 else (usual, kind)
                times = f"{np.exp(abs(gap)):,.0f} times"
                return f"a row of {few([large])} is about {times} as large as one of {few([small])}"
        return None

    def _is_a_panel(self) -> bool:
        rows, counts = self._rows, np.bincount(self._column.codes)
        is_even = counts.min() >= 0.8 * counts.max()
        return is_even and not repeats(rows.item, rows.slots, self._column.codes)

    def _mirrored(self) -> str | None:
        """A transfer is booked twice: out of one place, and into another."""
        sold = self._sold
        twins = sold.groupby(["item", "slot", "units"]).kind.transform("nunique") > 1
        for kind, own in sold.groupby("kind"):
            # Where sizes repeat anyway, or rows are many, twins come by chance.
            varied = own.units.value_counts(normalize=True).iloc[0] < 0.5 and len(own) >= 8
            sparse = len(sold) <= 4 * sold.groupby(["item", "slot"]).ngroups
            if varied and sparse and twins[own.index].mean() >= 0.95 and twins.mean() < 0.9:
                return f"each row of {few([kind])} has a twin of another kind"
        return None

    def choices(self) -> Iterator[Choice]:
        """List the options that would say which rows are sales, the likeliest first."""
        column, sales, unknown = self._column, self._saying(RowKind.SALE), self._saying(None)
        ignored = {"ignore_column": [column.handle]}
        likeliest = sales or (unknown if self._saying(RowKind.MOVEMENT) else unknown[:1])
        for more in ([], self._saying(RowKind.RETURN), unknown * bool(sales)):
            yield self._keeping(likeliest + more)
        others = [kind for kind in sales + unknown if [kind] != likeliest]
        yield from (self._keeping([kind]) for kind in others[:1])
        yield ignored
        yield self._keeping([kind for kind in self.ranked if kind != self._largest])
        yield from (self._keeping([kind]) for kind in others[1:] + self._saying(RowKind.MOVEMENT))

    def _keeping(self, kinds: list[str]) -> Choice:
        kinds = kinds or self.ranked[:1]
        if "*" in kinds and self._column.count > 1:  # which would match every other stem too
            return where(self._column, [k for k in self.ranked if k not in kinds], keep=False)
        return where(self._column, kinds)


def stock_went_down(spare: list[Column], item: Ints, units: Floats) -> Mask | None:
    """Which rows lower a running stock, if a column moves by each row's units, both up and down."""
    for column in spare:
        if not column.is_numeric or column.role not in (None, Role.OTHER, Role.UNITS):
            continue
        count = len(column.numbers)
        by_item = pd.Series(column.numbers).groupby(item[:count])
        for step in (1, -1):  # the latest row may be at the top
            changes = by_item.diff(step).to_numpy()
            known = ~np.isnan(changes)
            follows = np.isclose(abs(changes), units[:count])[known]
            if (
                len(follows) >= 8
                and follows.mean() > 0.9
                and 0.02 < (changes[known] > 0).mean() < 0.98
            ):
                stocks = pd.Series(column.table.numbers(column.cells, roughly=True))
                changes = stocks.groupby(item).diff(step)
                return np.asarray(changes.fillna(-stocks.where(stocks != units, 0)) < 0)
    return None


def require_no_from_and_to(spare: list[Column], filtered: set[int]) -> None:
    """Ask which rows are sales, if the file looks like transfers between places.

    Two columns that draw on the same values, and differ in each row, are a from and a to.
    """
    texts = [c for c in spare if not c.is_numeric and c.role not in (Role.ITEM, Role.LABEL)]
    for k, first in enumerate(texts):
        for second in texts[k + 1 :]:
            shared = (set(first.texts) & set(second.texts)) - {""}
            if not shared or {first.place, second.place} & filtered:
                continue
            are_answers = {text.lower() for text in shared} <= {*YES, *NO, "-"}
            same = (first.cells == second.cells) & ~first.blank
            involved = np.isin(first.cells, list(shared)) | np.isin(second.cells, list(shared))
            if same.mean() <= 0.02 and involved.mean() >= 0.8 and not are_answers:
                is_reversed = _DESTINATION.search(words(first.name))
                raise _which_way(*((second, first) if is_reversed else (first, second)))


def _which_way(source: Column, target: Column) -> Question:
    ends = [end for end in target.commonest_first if kind_of(end) is not RowKind.MOVEMENT]
    customers = [end for end in ends if kind_of(end) is RowKind.SALE]
    elsewhere = [end for end in ends if not end or end not in set(source.texts)]
    choices = [where(target, some) for some in (customers, elsewhere[:1]) if some]
    if len(elsewhere) > 1:  # each customer by name
        others = [end for end in target.texts if end not in elsewhere]
        choices.insert(len(choices) - (len(elsewhere) > 3), where(target, others, keep=False))
    choices += [where(target, [end]) for end in ends[:3]]
    return Question(
        f"{source} and {target} say where stock went from and to, so only some rows are sales. "
        f"Choose them with --where; {target} holds {few(target.commonest_first)}",
        [*choices, {"ignore_column": [source.handle, target.handle]}],
    )
