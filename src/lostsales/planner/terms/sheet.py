"""Each item's lead time, costs, order rules and stock, checked."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from lostsales.model.lead_times import MAX_LEAD_TIME
from lostsales.model.order_rules import MEANINGS, NO_RULES, OrderRules
from lostsales.model.system import MAX_COST_RATIO
from lostsales.planner.settings import Planning
from lostsales.planner.terms.values import STOCK, Lookup, TermColumn, TermValues
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import flag_for

_MOST_STOCK = 1e15
_LEAST_PACK = 0.001
_WIDEST, _MOST_SD = 2, 60  # of a lead time's deviation: against its mean, and in periods
_NEARLY_WHOLE = 0.02  # 30 days are a month


class Terms(NamedTuple):
    """One item's checked terms. With a fill rate, the penalty is 0."""

    lead_time: float
    penalty: float
    holding: float
    fill_rate: float | None
    rules: OrderRules = NO_RULES
    minimum_stock: float = 0.0
    maximum_stock: float = math.inf
    shelf_life: float = math.inf
    waste: float = 0.0
    freshest: float = 0.0
    lead_time_sd: float = 0.0

    @property
    def is_extended(self) -> bool:
        """Whether deliveries expire, or the lead time varies."""
        return math.isfinite(self.shelf_life) or self.lead_time_sd > 0


class OrderLine(NamedTuple):
    """What is outstanding, the period for which it is due, and what a flag calls it.

    The coming period is 0. An overdue line has -1, and one with no date has None.
    """

    quantity: float
    period: int | None
    label: str


class Lot(NamedTuple):
    """Stock on hand that expires so many periods from now, at the end of `day`."""

    expires: float
    units: float
    day: str


class Holdings(NamedTuple):
    """One item's stock.

    Attributes:
        arriving: By period, where that is known. It adds up to `on_order`.
        committed: What is promised already.
        lines: Its open order lines, also those that are due too late to count as on order.
        lots: The part of what is on hand that has an expiry date, soonest first.
    """

    on_hand: float
    on_order: float
    arriving: list[float]
    committed: float = 0.0
    lines: Sequence[OrderLine] = ()
    lots: Sequence[Lot] = ()


def _lead_time(name: str, value: Any) -> float:
    return round(checks.number(name, value, most=MAX_LEAD_TIME), 9)


def _fill_rate(name: str, value: Any) -> float:
    if not 0 < (share := checks.number(name, value)) <= 0.999999:
        raise InputError(
            f"{name} is {checks.shown(value)}; give a share between 0 and 1, such as 0.98 or 98%"
        )
    return share


def _shelf_life(name: str, value: Any) -> float:
    periods = checks.positive(name, value)
    is_whole = math.isclose(periods, round(periods), rel_tol=_NEARLY_WHOLE)
    return round(periods) if is_whole else round(periods, 9)


def _share(name: str, value: Any) -> float:
    if (share := checks.number(name, value)) > 1:
        raise InputError(
            f"{name} is {checks.shown(value)}; give a share from 0 to 1, such as 0.4 or 40%"
        )
    return share


def _rule(name: str, value: Any) -> float:
    if name == "review_period" and math.isclose(
        periods := checks.number(name, value), round(periods), rel_tol=_NEARLY_WHOLE
    ):
        value = round(periods)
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
    "shelf_life": _shelf_life,
    "freshest": _share,
    "lead_time_sd": _lead_time,
}
# What stands for a blank cell or no row. These are read only if an option names their column.
_OPTIONAL = {
    **dict.fromkeys(("arriving", "committed", "minimum_stock"), 0.0),
    **dict.fromkeys(("unit_cost", "supplier_minimum"), math.nan),
    **dict.fromkeys(("maximum_stock", "shelf_life"), math.inf),
    **dict.fromkeys(("waste", "freshest", "lead_time_sd"), 0.0),
}
_WITH_NO_ROW = {"on_hand": 0.0, **_OPTIONAL}
_NO_ROW = "the items file has 0 rows for it; give it one"
_BLANKS = {"on_order": 0.0, **_OPTIONAL, **vars(NO_RULES)}
_RIVALS = {"penalty": "fill_rate", "fill_rate": "penalty", "on_order": "arriving"}


class TermSheet:
    """Looks up terms by item number. A fault in one item's value raises only for that item."""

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
        self._values: dict[str, list[list[Any]]] = {}
        for name, value in given.items():
            found = [lookup.values(name, one) for one in checks.listed(name, value)]
            self._values[name] = [_checked(name, values, count) for values in found]
            if name == "on_hand":
                self.stock_columns = found[0].columns
            if name == "penalty" and "holding" not in given and found[0].is_money:
                lookup.note(
                    "the penalty is in money, and holding is at its default of 1 a unit and "
                    "period; give --holding in the same money, such as 0.25*cost/year",
                    is_warning=True,
                )

    @property
    def has_stock(self) -> bool:
        """Whether today's stock is known, and so today's order."""
        return "on_hand" in self._values

    @property
    def rules_given(self) -> list[str]:
        """The order rules that any item may have."""
        return [name for name in MEANINGS if name in self._values]

    def _each(self, name: str, item: int) -> list[Any]:
        values = [column[item] for column in self._values.get(name, ())]
        if error := next((value for value in values if isinstance(value, InputError)), None):
            raise error
        return values

    def _get(self, name: str, item: int, default: Any = None) -> Any:
        return sum(self._each(name, item)) if name in self._values else default

    def given(self, name: str) -> bool:
        """Whether any item may have this term."""
        return name in self._values

    def if_known(self, name: str, item: int) -> float | None:
        """Return an item's term, or None if it is not given or its value is at fault."""
        value = self._values[name][0][item] if name in self._values else None
        return None if isinstance(value, InputError) else value

    def replace(self, name: str, values: list[float]) -> None:
        """Give each item this value of a term."""
        self._values[name] = [values]

    def for_each_item(self, name: str) -> list[Any]:
        """A number, or the error to raise for that item."""
        return self._values[name][0]

    def terms(self, item: int, grain: float = 1.0) -> Terms:
        """The item's lead time, costs and rules, with amounts counted in units of `grain`."""
        rules = {name: self._get(name, item) for name in self.rules_given}
        for name in rules.keys() & {"pack", "minimum_order"}:
            rules[name] = math.ceil(rules[name] / grain - 1e-6)
        terms = Terms(
            self._get("lead_time", item),
            self._get("penalty", item, 0.0) * grain,
            self._get("holding", item, 1.0) * grain,
            self._get("fill_rate", item),
            OrderRules(**rules) if rules else NO_RULES,
            self._get("minimum_stock", item, 0.0) / grain,
            self._get("maximum_stock", item, math.inf) / grain,
            self._get("shelf_life", item, math.inf),
            self._get("waste", item, 0.0) * grain,
            self._get("freshest", item, 0.0),
            self._get("lead_time_sd", item, 0.0),
        )
        _require_terms_that_fit(terms)
        for name, cost in (("penalty", terms.penalty), ("order_cost", terms.rules.order_cost)):
            if not cost / terms.holding <= MAX_COST_RATIO:
                checks.number(f"{name} / holding", cost / terms.holding, most=MAX_COST_RATIO)
        return terms

    def stock(self, item: int, grain: float = 1.0) -> Holdings:
        """The item's stock as given, in units of `grain`. That on hand may be negative."""
        arriving = [amount / grain for amount in self._each("arriving", item)]
        on_order = float(self._get("on_order", item, 0.0) / grain + sum(arriving))
        committed = self._get("committed", item, 0.0) / grain
        return Holdings(self._get("on_hand", item) / grain, on_order, arriving, committed)


def _require_terms_that_fit(terms: Terms) -> None:
    if terms.shelf_life <= 1 and not (terms.waste or terms.fill_rate):
        raise InputError(
            "it expires before it is ever held, and waste costs nothing, so no order is too large; "
            "give --waste, such as its unit cost"
        )
    if terms.lead_time_sd > _WIDEST * terms.lead_time or terms.lead_time_sd > _MOST_SD:
        raise InputError(
            f"lead_time_sd is {terms.lead_time_sd:g} periods, and lead_time {terms.lead_time:g}; "
            f"give at most {_WIDEST} times that and at most {_MOST_SD}, and check that both have "
            "their units, as in 3d"
        )


def _require_no_need_of_stock(given: dict[str, Any], planning: Planning) -> None:
    if given.keys() & {"on_order", "arriving"} or planning.open_orders is not None:
        raise InputError("stock on order is given without stock on hand; give --on-hand too")
    of_orders = ["committed", "expiry", "supplier_minimum", "budget"]
    for name in of_orders + ([] if planning.looks_ahead else ["minimum_stock", "maximum_stock"]):
        if getattr(planning, name) is not None:
            raise InputError(f"{name} bears on today's order, which needs --on-hand; give that too")


def _given_or_named(lookup: Lookup, planning: Planning) -> dict[str, Any]:
    """The options, and for those left out, the columns that bear their names."""
    given = {name: value for name in _CHECKS if (value := getattr(planning, name)) is not None}
    for name in _CHECKS:
        if name in given or _RIVALS.get(name) in given or name in _OPTIONAL:
            continue
        if name == "on_order" and planning.open_orders is not None:
            continue
        if not (column := lookup.own_column(name)):
            continue
        # A steady plan of a file with such a column has to stay what it is without the option.
        if name in MEANINGS and not planning.looks_ahead:
            flag = flag_for(name)
            lookup.note(f"the column {column!r} is not used; name it in {flag}", is_warning=True)
        else:
            given[name] = column
    if "shelf_life" not in given and (column := lookup.own_column("shelf_life")):
        lookup.note(f"the column {column!r} is not used; name it in --shelf-life", is_warning=True)
    if "shelf_life" in given and not given.keys() & {"waste", "fill_rate"}:
        lookup.note(
            "a unit that expires costs only its holding; give --waste, such as the unit cost",
            is_warning=True,
        )
    return given


def _checked(name: str, values: TermValues, count: int) -> list[Any]:
    """Check a term for each item, and return its number or the error to raise for it."""
    if not values.columns:
        is_worked_out = isinstance(values.numbers, float)
        return [
            _CHECKS[name](
                name, float(f"{values.numbers:.15g}") if is_worked_out else values.numbers
            )
        ] * count

    def of_item(item: int, number: float) -> Any:
        for column in values.columns:
            if item in column.conflicts:
                return InputError(column.conflicts[item])
            if column.absent[item] and name not in STOCK[1:]:
                return _WITH_NO_ROW.get(name, InputError(_NO_ROW))
        unread = [c for c in values.columns if not math.isfinite(c.numbers[item])]
        if unread and name in _BLANKS and all(math.isnan(c.numbers[item]) for c in unread):
            return _BLANKS[name] if math.isnan(number) else _CHECKS[name](name, number)
        return _CHECKS[name](
            name, str(unread[0].cells[item]) if unread else float(f"{number:.14g}")
        )

    found = []
    for item, number in enumerate(values.numbers.tolist()):
        try:
            found.append(of_item(item, number))
        except InputError as error:
            found.append(error)
    return found
