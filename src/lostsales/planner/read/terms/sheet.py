"""Each item's lead time, costs, order rules and stock, checked."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lostsales.model.lead_times import MAX_LEAD_TIME
from lostsales.model.order_rules import MEANINGS, NO_RULES, OrderRules
from lostsales.model.system import MAX_COST_RATIO
from lostsales.planner.data.network import Network
from lostsales.planner.data.terms import Terms
from lostsales.planner.language.vocabulary import words
from lostsales.planner.options.settings import Planning
from lostsales.planner.read.terms.gathering import TermColumn
from lostsales.planner.read.terms.values import OF_PURCHASES, STOCK, Lookup, TermValues
from lostsales.support import checks
from lostsales.support.arrays import Floats, Mask
from lostsales.support.errors import InputError
from lostsales.support.option_group import as_option

_MOST_STOCK = 1e15
_LEAST_PACK = 0.001
_WIDEST, _MOST_SD = 2, 60  # of a lead time's deviation: against its mean, and in periods
_NEARLY_WHOLE = 0.02  # 30 days are a month
_AVAILABLE = r"\b(available|free|unreserved|verfügbar\w*|disponible)\b(?!.*\bon hand)"
_PROMISED = r"\b(committed|reserved|allocated|reserviert\w*|réservée?|reservad[oa])\b"
_UNAVAILABLE = r"^unavailable\b"
_PARTS = (1, 2, 5, 10, 20, 50, 100)  # into which a fractional pack may be cut


def _lead_time(name: str, value: Any) -> float:
    return round(checks.number(name, value, most=MAX_LEAD_TIME), 9)


def _fill_rate(name: str, value: Any) -> float:
    if not 0 < (share := checks.number(name, value)) <= 0.999999:
        raise InputError(
            f"{name} is {checks.shown(value)}; give a share between 0 and 1, such as 0.98 or 98%"
        )
    return share


def _nearly_whole(periods: float) -> float:
    is_whole = math.isclose(periods, round(periods), rel_tol=_NEARLY_WHOLE)
    return round(periods) if is_whole else round(periods, 9)


def _share(name: str, value: Any) -> float:
    if (share := checks.number(name, value)) > 1:
        raise InputError(
            f"{name} is {checks.shown(value)}; give a share from 0 to 1, such as 0.4 or 40%"
        )
    return share


def _rule(name: str, value: Any) -> float:
    if name == "review_period":
        value = _nearly_whole(checks.number(name, value))
    if name in ("pack", "minimum_order") and checks.is_number(value) and float(value) % 1 > 0:
        return checks.number(name, value, _LEAST_PACK, 1e12)
    return getattr(OrderRules(**{name: value}), name)


def _amount(name: str, value: Any) -> float:
    return checks.number(name, value, -_MOST_STOCK if name == "on_hand" else 0, _MOST_STOCK)


_CHECKS: dict[str, Callable[[str, Any], float]] = {
    "lead_time": _lead_time,
    "penalty": checks.number,
    "holding": checks.positive,
    "fill_rate": _fill_rate,
    **dict.fromkeys(MEANINGS, _rule),
    **dict.fromkeys((*STOCK, "minimum_stock", "maximum_stock"), _amount),
    **dict.fromkeys(("unit_cost", "supplier_minimum", "waste"), checks.number),
    "shelf_life": lambda name, value: _nearly_whole(checks.positive(name, value)),
    "freshest": _share,
    "lead_time_sd": _lead_time,
    "transfer_time": _lead_time,
}
# What stands for a blank cell or no row. These are read only if an option names their column.
_OPTIONAL = {
    **dict.fromkeys(("arriving", "committed", "minimum_stock"), 0.0),
    **dict.fromkeys(("unit_cost", "supplier_minimum"), math.nan),
    **dict.fromkeys(("maximum_stock", "shelf_life"), math.inf),
    **dict.fromkeys(("waste", "freshest", "lead_time_sd"), 0.0),
}
_WITH_NO_ROW = {"on_hand": 0.0, **_OPTIONAL}
_BLANKS = {"on_order": 0.0, **_OPTIONAL, **vars(NO_RULES)}
_RIVALS = {"penalty": "fill_rate", "fill_rate": "penalty", "on_order": "arriving"}


class TermSheet:
    """The options that have a number for each item. A bad value stops only its own item.

    Attributes:
        values: For each option that is given, by item, with NaN for a bad value.
        arriving: The values of that option, as items × periods ahead.
        faults: For each option, what is wrong with each item's bad value.
    """

    def __init__(self, lookup: Lookup, planning: Planning, count: int) -> None:
        given = _given_or_named(lookup, planning)
        if "lead_time" not in given and planning.receipts is None:
            raise InputError(
                "no lead time is given; give --lead-time, as a number or a column's name"
            )
        if not given.keys() & {"penalty", "fill_rate"}:
            raise InputError("no penalty is given; give --penalty, or --fill-rate such as 0.98")
        if "on_hand" not in given:
            _require_no_need_of_stock(given, planning)
        self.stock_columns: list[TermColumn] = []
        self.values: dict[str, Floats] = {}
        self.faults: dict[str, dict[int, str]] = {}
        self.arriving = np.zeros((count, 0))
        for name, value in given.items():
            found = [lookup.values(name, one) for one in checks.listed(name, value)]
            faults = self.faults[name] = {}
            columns = np.column_stack([_checked(name, one, count, faults) for one in found])
            self.values[name] = columns.sum(axis=1)
            if name == "arriving":
                self.arriving = columns
            if name == "on_hand":
                self.stock_columns = found[0].columns
            if name == "penalty" and "holding" not in given and found[0].is_money:
                lookup.warn(
                    "the penalty is in money, and holding is at its default of 1 a unit and "
                    "period; give --holding in the same money, such as 0.25*cost/year"
                )
        if len(self.stock_columns) == 1:
            self._count_what_can_be_sold(lookup, self.stock_columns[0])

    def _count_what_can_be_sold(self, lookup: Lookup, stock: TermColumn) -> None:
        """Stock on hand has the promised units, and not those that are damaged or held back."""
        owner, promised = stock.sources[0].owner, self.values.get("committed", np.zeros(1))
        is_net, unusable = re.search(_AVAILABLE, words(stock.name)), owner.named(_UNAVAILABLE)
        if is_net and promised.any() and owner.named(_PROMISED) is not None:
            whole = owner.named(r"on hand")
            if whole is None or (owner.cells(whole) != stock.sources[0].cells).any():
                self.values["on_hand"] += np.nan_to_num(promised)
                lookup.note(f"{stock.name!r} lacks the committed units, so they are added back")
        elif unusable is not None and not is_net and "on hand" in words(stock.name):
            units = lookup.values("on_hand", name := owner.table.names[unusable]).numbers
            self.values["on_hand"] -= np.nan_to_num(units, posinf=0)
            lookup.note(f"{name!r} cannot be sold, and is taken off {stock.name!r}")

    def faults_in(self, *names: str) -> dict[int, str]:
        """Return each item's first fault among these options."""
        return {
            item: why for name in names[::-1] for item, why in self.faults.get(name, {}).items()
        }

    def grains(self, sales: Floats) -> Floats:
        """Return each item's *grain*, the amount that it is counted in.

        It is 1, unless the pack is fractional, as for goods that are sold by weight. A count's
        variance is at least its mean, so the grain is then made as fine as the sales are even.
        """
        packs, grains = self.values.get("pack", np.empty(0)), np.ones(len(sales))
        for item in np.flatnonzero(packs % 1 > 0):
            pack, seen = packs[item], sales[item][~np.isnan(sales[item])]
            finest = min(seen.var() / seen.mean(), 1) if seen.any() else 1
            grains[item] = pack / next((n for n in _PARTS if pack / n <= finest), _PARTS[-1])
        return grains

    def terms(self, grains: Floats, network: Network | None) -> tuple[Terms, dict[int, str]]:
        """Return all items' terms in their grains, and why those of some cannot be used."""
        given = {name: values for name, values in self.values.items() if name in Terms._fields}
        if network:
            self._keep_faults(OF_PURCHASES, network.is_warehouse)
            self._keep_faults(["transfer_time"], network.is_store)
        for name in given.keys() & {"pack", "minimum_order"}:
            given[name] = np.ceil(given[name] / grains - 1e-6) + 0.0  # which is never -0.0
        for name in given.keys() & {"minimum_stock", "maximum_stock"}:
            given[name] = given[name] / grains
        for name, default in (("penalty", 0), ("holding", 1), ("waste", 0)):
            given[name] = given.get(name, default) * grains
        terms = Terms.of(len(grains), **given)
        if network:
            of_a_transfer = Terms.of(len(grains), lead_time=self.values["transfer_time"])
            for name in OF_PURCHASES:
                both = getattr(of_a_transfer, name), getattr(terms, name)
                terms = terms._replace(**{name: np.where(network.is_store, *both)})
        return terms, _misfits(terms) | self.faults_in(*MEANINGS, *Terms._fields, "transfer_time")

    def _keep_faults(self, names: Iterable[str], rows: Mask) -> None:
        """Forget the bad values of these options in the rows that have no use for them."""
        for name in self.faults.keys() & set(names):
            self.faults[name] = {row: why for row, why in self.faults[name].items() if rows[row]}


def widest_deviation(lead_time: Any) -> Any:
    """The largest standard deviation that a lead time may have, in periods."""
    return np.minimum(_WIDEST * lead_time, _MOST_SD)


def _misfits(terms: Terms) -> dict[int, str]:
    """Say what is wrong with each item whose terms do not fit together."""
    found: dict[int, str] = {}
    for name, cost in (("order_cost", terms.order_cost), ("penalty", terms.penalty)):
        for item in np.flatnonzero(cost > MAX_COST_RATIO * terms.holding).tolist():
            ratio = checks.shown(float(cost[item]) / float(terms.holding[item]))
            found[item] = f"{name} / holding is {ratio}; give at most {MAX_COST_RATIO:g}"
    mean, deviation = terms.lead_time, terms.lead_time_sd
    for item in np.flatnonzero(deviation > widest_deviation(mean)).tolist():
        found[item] = (
            f"lead_time_sd is {deviation[item]:g} periods, and lead_time {mean[item]:g}; give at "
            f"most {_WIDEST} times that and at most {_MOST_SD}, and check that both have their "
            "units, as in 3d"
        )
    is_free = (terms.shelf_life <= 1) & (terms.waste == 0) & (terms.fill_rate == 0)
    return found | dict.fromkeys(
        np.flatnonzero(is_free).tolist(),
        "it expires before it is ever held, and waste costs nothing, so no order is too large; "
        "give --waste, such as its unit cost",
    )


def _require_no_need_of_stock(given: dict[str, Any], planning: Planning) -> None:
    if given.keys() & {"on_order", "arriving"} or planning.open_orders is not None:
        raise InputError("stock on order is given without stock on hand; give --on-hand too")
    of_orders = ["committed", "expiry", "supplier_minimum", "budget", "horizon"]
    for name in of_orders + ([] if planning.looks_ahead else ["minimum_stock", "maximum_stock"]):
        if getattr(planning, name) is not None:
            raise InputError(f"{name} bears on today's order, which needs --on-hand; give that too")


def _given_or_named(lookup: Lookup, planning: Planning) -> dict[str, Any]:
    """The options, and for those left out, the columns that bear their names."""
    given = {name: value for name in _CHECKS if (value := getattr(planning, name)) is not None}
    for name in _CHECKS:
        if name in given or _RIVALS.get(name) in given or name in _OPTIONAL:
            continue
        if name == "transfer_time" or (name == "on_order" and planning.open_orders is not None):
            continue
        if not (column := lookup.own_column(name)):
            continue
        # A steady plan of a file with such a column has to stay what it is without the option.
        if name in MEANINGS and not planning.looks_ahead:
            lookup.warn(f"the column {column!r} is not used; name it in {as_option(name)}")
        else:
            given[name] = column
    if "shelf_life" not in given and (column := lookup.own_column("shelf_life")):
        lookup.warn(f"the column {column!r} is not used; name it in --shelf-life")
    if "shelf_life" in given and not given.keys() & {"waste", "fill_rate"}:
        lookup.warn(
            "a unit that expires costs only its holding; give --waste, such as the unit cost"
        )
    return given


def _checked(name: str, values: TermValues, count: int, faults: dict[int, str]) -> Floats:
    """Check a term for each item. A bad value is NaN, and is added to `faults`."""
    if not values.columns:
        is_worked_out = isinstance(values.numbers, float)
        value = float(f"{values.numbers:.15g}") if is_worked_out else values.numbers
        return np.full(count, _CHECKS[name](name, value), float)

    def of_item(item: int, number: float) -> float:
        for column in values.columns:
            if item in column.conflicts:
                raise InputError(column.conflicts[item])
            if column.absent[item] and name not in STOCK[1:]:
                if name not in _WITH_NO_ROW:
                    raise InputError("the items file has 0 rows for it; give it one")
                return _WITH_NO_ROW[name]
        unread = [c for c in values.columns if not math.isfinite(c.numbers[item])]
        if unread and name in _BLANKS and all(math.isnan(c.numbers[item]) for c in unread):
            return _BLANKS[name] if math.isnan(number) else _CHECKS[name](name, number)
        value = str(unread[0].cells[item]) if unread else float(f"{number:.14g}")
        return _CHECKS[name](name, value)

    found = np.full(count, np.nan)
    for item, number in enumerate(values.numbers.tolist()):
        try:
            found[item] = of_item(item, number)
        except InputError as error:
            faults.setdefault(item, str(error))
    return found
