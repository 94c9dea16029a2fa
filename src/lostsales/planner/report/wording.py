"""The words for every flag. An item's flags are told in the order of these tables.

In a template, `{units:amount}` is the flag's value `units`, as `Wording._amount` writes it.
"""

import re
from collections.abc import Sequence
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.data.flags import Flag
from lostsales.planner.decide.purchasing import Spending
from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.inputs import Inputs
from lostsales.planner.report.plan import Mark
from lostsales.support.checks import amount, counted

_NO_STOCK = (
    "sells {rate:rate} and is given no stock, since %s; check --penalty and --holding, "
    "or give --fill-rate"
)
_LARGE = "an order of {order:units} is {months:number} months of demand; "
_FAR = "the forecast is {ahead:rate}, and the last {count:periods} sold {recent:rate}; "
_BULK = "sold {sales:sales}, far above its other sales; "
_UNSTEADY = ", and its level is for a steady {mean:amount}; --forecast would follow its sales"
_SHORT = (
    "{time:runs_out}, and about {short:amount} will be short before a new order can arrive"
    "{line:expedite}"
)
_RATIONED = (
    "its stores need {asked:units}, and it can send {sent:units}, which go where they are "
    "likeliest to sell"
)
_MINIMUM = "the supplier's minimum of {minimum:money}"

_REASONS = {
    "not_planned": "{error}",
    "no_order": "no order: {error}",
    "stopped_so_no_order": "no order: it has stopped selling; --stopped order orders it anyway",
    "no_transfer": "no transfer: the warehouse's stock could not be read",
    "not_solved": "{error}",
    "no_backtest": "no backtest: {error}",
}
_TO_ACT_ON = {
    "promise_unserved": "{short:units} promised to customers are covered by neither stock nor "
    "today's order",
    "out_of_stock": "has been out of stock for {count:periods}, and lost about {short:amount}; its "
    "zeros then are not taken as demand",
    "demand_hidden": "has sold out {count:periods} running, so its demand is taken to have risen "
    "to about {rate:rate}; check that",
    "negative_stock": "stock on hand is {units:units}, counted as none",
    "expired": "expired stock is not counted: {lots:expired}",
    "no_supplier": "has no supplier, since {error}",
    "no_unit_cost": "has no unit cost{error:aside}, so no total has it",
    "never_observed": "has no observed period, and too few forecasts of its own",
    "at_risk": "stock will expire before it sells, with about {lots:lots} at risk",
    "runs_short": _SHORT,
    "warehouse_empty": _RATIONED + "; expedite any open order",
    "stock_unknown": "the stock of one of its stores could not be read, and the purchase takes it "
    "to be none; fix that first",
    "worth_moving": "has {excess:units} more in stock than it will sell in time, which the "
    "purchase does not count on; that is worth moving to the warehouse or another store",
    "written_off": "{lines:lines} {lines:are} long overdue, and no longer counted as on order; "
    "chase or cancel {lines:it|them}",
    "doubted": "{lines:lines} {lines:are} well overdue, so only {short:units} of {units:units} "
    "count as on order; chase or cancel {lines:it|them}",
    "overdue": "{lines:lines} {lines:are} overdue, and taken to arrive for the coming {unit}",
    "stale_on_order": "{excess:units} on order are overdue by the journal, and no longer counted; "
    "chase or cancel them",
    "not_needed": "{lines:lines} {lines:are} no longer needed, since stock is ample by then",
    "order_expires": "about {wasted:amount} of its order of {order:units} will expire; check its "
    "minimums, pack and fill rate",
    "no_order_fits": "gets no stock, since its pack or minimum order of {least:units} is above its "
    "maximum stock of {most:units}",
    "large_by_limits": _LARGE + "see its order note",
    "large_by_rules": _LARGE + "its pack or minimum allows no less",
    "large_by_order_cost": _LARGE + "its order cost calls for that",
    "large_for_uneven": _LARGE + "its uneven sales call for that",
}
# One look settles these, so they only inform once the journal shows that they have been seen.
TO_CHECK_ONCE = {
    "launched": "is new, and has sold {units:amount} since its launch {period:when}; that is all "
    "that its demand goes by",
    "stopped": "stopped selling {count:periods} ago",
    "held_back": "its order of {units:units} is held back, until --stopped order",
    "odd_receipt": "its receipt in line {line} took {days:number} days, and is left out; check its "
    "dates",
    "uneven_receipts": "its receipts vary by {days:number} days, which is cut to {widest:number}; "
    "check their dates",
    "long_duration": "its {what} is {count:number} {unit}s; check that days were not meant",
    "has_moved": "now sells about {now:rate}" + _UNSTEADY,
    "step": "sales went from {before:amount} to {since:rate} {period:when}; the forecast "
    "follows the new level",
    "unknown_promotion": "a promotion is planned, but the history has none to learn from; it is "
    "forecast as usual, unless --forecast-file gives its sales",
    "borrowed_uplift": "its first promotion is taken to sell {uplift:.1f} times as much, by other "
    "items' promotions; --forecast-file can give its sales",
    "far_by_file": _FAR + "your forecast file is followed",
    "far_by_longer_past": _FAR + "the forecast also weighs the sales before that",
    "minimum_out_of_reach": "no order can keep its minimum stock of {units:units}, since units "
    "expire or come too late; the minimum is ignored",
    "level_expires": "about {percent:number}% of what it orders will expire; check its minimums, "
    "pack and fill rate",
    "no_stock_by_rules": _NO_STOCK % "no order that its rules allow pays",
    "no_stock_for_uneven": _NO_STOCK % "its sales are too uneven for stock to pay",
    "no_stock_by_costs": _NO_STOCK % "holding costs more than a sale is worth",
}
_TO_KNOW = {
    "discontinued": "is discontinued, and gets no order",
    "replaced": "is replaced by {name}, which takes over its sales and stock, and gets no order",
    "replaces": "replaces {name}, whose sales, stock and open orders count as its own",
    "supplier_closed": "gets no order now, since its supplier is closed; it can be ordered again "
    "on {day}",
    "covers_a_closure": "its order is larger than usual, since its supplier closes; it has to last "
    "{longer:duration} longer, until the next order on {day}",
    "warehouse_short": _RATIONED,
    "sold_out": "sold out {period:when}, so its sales then are only a lower bound on demand",
    "empty_shelf": "has been out of stock for {count:periods}, so its zeros then are not taken as "
    "demand",
    "likely_stockouts": "was probably out of stock for {count:periods}, last {period:when}; those "
    "zeros are left out, unless --zeros keep is given",
    "first_sale": "has sold {units:amount} since its first sale {period:when}, which is taken for "
    "a rare one; if it is a launch, give its sales in --forecast-file",
    "few_receipts": "has few receipts, so its {days:number} days of lead time lean on other items",
    "other_lead_time": "receipts took {days:number} days, not {given:number}, and are used",
    "one_period": "has only 1 observed period",
    "expires_between_orders": "expires before the next order can arrive, so it is out of stock "
    "in between",
    "not_in_stock_file": "is not in the stock file, and is taken to have none",
    "short_history": "has only {count:observed}, so its numbers are rough",
    "rounded": "its levels and costs are for {terms:terms} periods; --forecast needs no rounding",
    "bulk_counted": _BULK + "that counts as its usual demand, and --forecast would set it aside",
    "lumps_not_fitted": "sells about {size:amount} at a time, which the fitted demand does not; "
    "--fit empirical or --forecast would use its own sizes",
    "has_swung": "has ranged from {low:amount} to {high:rate}" + _UNSTEADY,
    "bulk_set_aside": _BULK + "{sales:it is set aside as a bulk sale|they are set aside}, "
    "unless --bulk keep is given",
    "always_promoted": "is nearly always promoted, so its promoted sales are taken as its usual "
    "ones",
    "far_by_season": _FAR + "it follows the item's season in earlier years",
    "never_sold": "has never sold",
    "arrives_too_late": "an open order arrives too late to be counted",
    "undated": "no due date is given for {lines:lines}, taken to arrive just before a new order",
    "runs_low": _SHORT,
}
_ORDER_NOTES = {
    "not_its_day": "none today: its supplier next takes orders on {day}",
    "placed_later": "to be sent on {day}, when its supplier takes orders",
    "cut_for_warehouse": "{order:cut} from {wanted:units}: the warehouse has too little",
    "raised_for_stock": "raised from {wanted:units}: for the minimum stock",
    "cut_for_stock": "cut from {wanted:units}: for the maximum stock",
    "unpriced_under_budget": "held back from {wanted:units}: with no unit cost, the budget cannot "
    "allow for it",
    "raised_for_supplier": "raised from {wanted:units}: to meet " + _MINIMUM,
    "supplier_waits": "put off from {wanted:units}: waiting costs less than meeting " + _MINIMUM,
    "cut_for_supplier": "{order:cut} from {wanted:units}: other lines meet "
    + _MINIMUM
    + " for less",
    "cut_for_budget": "{order:cut} from {wanted:units}: the budget saves more elsewhere",
}
_PATTERNS = {
    "lumps": "lumps of about {size:amount}",
    "grows": "grows {percent:number}% a {unit}",
    "falls": "falls {percent:number}% a {unit}",
    "changed": "changed {periods[0]:when}",
    "own_season": "a season of its own",
    "uplift": "sells {uplift:.1f} times as much in a promotion",
}
_CHANGES = {
    "new_item": "was not in the last plan",
    "forecast_moved": "its forecast went from {before:amount} to {now:rate}",
    "order_missing": "the last plan's order of {order:units} is neither on order nor received",
    "ran_out": "has run out",
    "restocked": "is back in stock",
}
# For the flags to act on whose words do not say so themselves.
WHAT_TO_DO = {
    "not_planned": "Fix that, and plan again; until then, order it by hand.",
    "not_solved": "Fix that, and plan again; until then, order it by hand.",
    "no_order": "Fix that, and plan again.",
    "no_transfer": "Fix the warehouse's row, and plan again.",
    "promise_unserved": "Raise the order, or tell those customers.",
    "out_of_stock": "Send its order today, and ask for an early delivery.",
    "negative_stock": "Count the stock, and correct it.",
    "expired": "Take it off the shelf, and write it off.",
    "no_supplier": "Give it one supplier.",
    "no_unit_cost": "Give it a cost.",
    "never_observed": "Give its demand in --forecast-file.",
    "at_risk": "Sell it first, or mark it down.",
    "runs_short": "Ask for an early delivery, or offer a substitute.",
    "overdue": "Ask the supplier for a date.",
    "not_needed": "Cancel or put off what you can.",
    "no_order_fits": "Raise the maximum, or ask for a smaller pack.",
    **dict.fromkeys(
        ("large_by_limits", "large_by_rules", "large_by_order_cost", "large_for_uneven"),
        "Check that you want so much before you send it.",
    ),
    "launched": "Check that its order suits what you expect of it.",
    "stopped": "Check that it is on the shelf, or discontinue it.",
    "held_back": "Order it by hand if it will sell again.",
    **dict.fromkeys(("has_moved", "step"), "Check that the change will last."),
    **dict.fromkeys(
        ("far_by_file", "far_by_longer_past"),
        "Check the forecast, and change the order if it is wrong.",
    ),
    "minimum_out_of_reach": "Lower the minimum.",
}
_LACKS_A_SUBJECT = re.compile(r"(has|is|was|sells|sold|now|runs|gets|stopped|replaces|expires)\b")
NEEDS_ACTION = {*_REASONS, *_TO_ACT_ON}
TEMPLATES = {
    "reason": _REASONS,
    "flag": _TO_ACT_ON | TO_CHECK_ONCE | _TO_KNOW,
    "order_note": _ORDER_NOTES,
    "forecast_pattern": _PATTERNS,
    "change": _CHANGES,
}
# The flags whose `periods` an item's chart points out.
MARKS = {
    "bulk_set_aside": Mark.SET_ASIDE,
    "bulk_counted": Mark.BULK,
    **dict.fromkeys(("changed", "has_moved", "has_swung"), Mark.CHANGE),
    **dict.fromkeys(("far_by_file", "far_by_season", "far_by_longer_past"), Mark.COMPARED),
}


def as_a_sentence(text: str, code: str) -> str:
    """A flag's words, which follow its item's name, as sentences that stand alone."""
    text = f"it {text}" if _LACKS_A_SUBJECT.match(text) else text
    # An order's reference, or an option, keeps its letter case.
    text = text[0].upper() + text[1:] if re.match(r"[a-z]+[ :]", text) else text
    return f"{text}{'.' * (not text.endswith('?'))} {WHAT_TO_DO.get(code, '')}".strip()


def money(value: float) -> str:
    """Write an amount of money with two decimals, or with none if it is whole."""
    return f"{value:,.2f}".removesuffix(".00")


def _listed(names: list[str], most: int = 3) -> str:
    """Such as "a, b and c"."""
    names = [*names[:most], f"{len(names) - most} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Wording(Formatter):
    """Fills in the templates, with amounts in the user's units and periods by their names."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._timeline, self._grain = inputs, inputs.timeline, 1.0
        self._past = list(map(period_text, self._timeline.periods[self._timeline.open]))
        longest = int(inputs.catalogue.today.lead_time.max(initial=0))
        self._coming = list(map(period_text, self._timeline.ahead(longest + 1)))

    def told(self, flags: list[Flag]) -> list[tuple[Flag, str, str]]:
        """Return each flag with its column and its words, in the order of the tables."""
        grains, told = self._inputs.listing.grains.tolist(), []
        by_code: dict[str, list[Flag]] = {
            code: [] for table in TEMPLATES.values() for code in table
        }
        for flag in flags:
            by_code[flag.code].append(flag)
        for column, table in TEMPLATES.items():
            for code, template in table.items():
                for flag in by_code[code]:
                    self._grain = grains[flag.item]
                    text = self.format(template, unit=self._timeline.unit, **flag.values)
                    told.append((flag, column, text))
        return told

    def of_budget(self, spending: Spending) -> str:
        """Say what the budget did."""
        catalogue, budget = self._inputs.catalogue, self._inputs.catalogue.purchasing.budget or 0
        if spending.wanted <= budget + 1e-9:
            return f"The budget of {money(budget)} is enough."
        penalties, units = np.array([catalogue.terms.penalty, catalogue.grains]) @ spending.lost
        worth = f", which is {money(penalties)} in penalties" if penalties else ""
        return (
            f"The budget of {money(budget)} cuts the order from {money(spending.wanted)} to "
            f"{money(spending.spent)}. That is expected to lose {units:,.1f} "
            f"more units of sales before the next orders arrive{worth}."
        )

    def format_field(self, value: Any, format_spec: str) -> str:
        """A spec is the name of a method below, `singular|plural` for a list, or Python's own."""
        if "|" in format_spec:
            return format_spec.split("|")[len(value) > 1]
        write = getattr(self, f"_{format_spec}", None)
        return str(write(value)) if write else format(value, format_spec)

    _number, _money = staticmethod(amount), staticmethod(money)

    def _amount(self, grains: float) -> str:
        return amount(grains * self._grain)

    def _units(self, grains: float) -> str:
        return f"{grains * self._grain:,.10g}"

    def _rate(self, grains: float) -> str:
        return f"{self._amount(grains)} a {self._timeline.unit}"

    def _periods(self, count: int) -> str:
        return counted(count, self._timeline.unit)

    def _duration(self, periods: float) -> str:
        return (
            self._periods(round(periods))
            if periods % 1 == 0
            else f"{periods:.1f} {self._timeline.unit}s"
        )

    def _observed(self, count: int) -> str:
        return counted(count, f"observed {self._timeline.unit}")

    def _when(self, period: int) -> str:
        """Such as "in the week of 2025-03-03"."""
        unit, label = self._timeline.unit, (self._past if period < 0 else self._coming)[period]
        if not isinstance(self._timeline.periods, pd.DatetimeIndex):
            return f"in {unit} {label}"
        if unit == "month":
            return f"in {label[:-3]}"
        return f"on {label}" if unit == "day" else f"in the {unit} of {label}"

    def _runs_out(self, time: float) -> str:
        return f"runs out {self._when(int(time))}" if time else "is out of stock"

    def _sales(self, sales: Sequence[tuple[float, int]]) -> str:
        return _listed(
            [f"{self._amount(units)} {self._when(period)}" for units, period in sales], len(sales)
        )

    def _expired(self, lots: Sequence[tuple[float, str]]) -> str:
        return _listed([f"{self._units(units)} (until {day})" for units, day in lots])

    def _lots(self, lots: Sequence[tuple[float, str]]) -> str:
        dated = [(units, f"until {day}" if day else "if fresh today") for units, day in lots]
        return _listed([f"{self._amount(units)} ({when})" for units, when in dated])

    def _line(self, line: int) -> str:
        if line < 0 or (holdings := self._inputs.catalogue.holdings) is None:
            return "what is on order"
        units, day = holdings.lines.units[line] * self._grain, holdings.lines.days[line]
        return f"{holdings.lines.references[line]} ({units:.12g}{day and f', due {day}'})"

    def _lines(self, lines: Sequence[int]) -> str:
        return _listed(list(dict.fromkeys(map(self._line, lines))))

    def _are(self, lines: Sequence[int]) -> str:
        return "are" if len(set(map(self._line, lines))) > 1 else "is"

    def _expedite(self, line: int) -> str:
        return f"; {self._line(line)} is worth expediting" if line >= 0 else ""

    def _terms(self, terms: dict[str, int]) -> str:
        return " and ".join(
            f"a {name.replace('_', ' ')} of {value}" for name, value in terms.items()
        )

    def _cut(self, order: float) -> str:
        return "cut" if order else "put off"

    def _aside(self, text: str) -> str:
        return text and f" ({text})"
