"""Flags on any plan's result: a short history, a very large order, or no stock for a seller."""

import math

from lostsales.planner.doubts.wording import Remarks, amount
from lostsales.planner.entry import Entry
from lostsales.support.checks import counted

_SHORT = {"day": 14, "week": 8}  # observed periods; 6 of any other length
_READABLE = 20  # items, past which one warning says more than a flag on each
_LONG_ORDER = 0.5  # years of demand, beyond the time that the order has to last
_FEW_UNITS = 5
_SELLS_WELL = 100  # units a year


def flag_short_histories(remarks: Remarks) -> str | None:
    """Returns a warning in place of the flags, where they would be on most of a large catalogue."""
    least = _SHORT.get(remarks.unit, 6)
    short = [
        k
        for k, entry in enumerate(remarks.entries)
        if 1 < len(entry.sample) < least and not entry.has_stopped
    ]
    if len(short) > max(_READABLE, len(remarks.entries) / 2):
        return (
            f"{counted(len(short), 'item')} have under {counted(least, remarks.unit)} of history, "
            "so their numbers are rough; export a longer one if there is any"
        )
    for item in short:
        periods = counted(len(remarks.entries[item].sample), f"observed {remarks.unit}")
        remarks.flag(item, f"has only {periods}, so its numbers are rough")
    return None


def flag_levels(remarks: Remarks, year: float) -> None:
    """Flag the planned items whose levels or orders look implausible.

    `year` is the number of periods in a year.
    """
    for item, entry in enumerate(remarks.entries):
        row = entry.row
        if "maximum" not in row or entry.is_held:
            continue
        ahead = row["forecast_demand"] / row["forecast_periods"] if "forecast_demand" in row else 0
        rate = ahead or row.get("mean", 0)
        if (
            row["maximum"] == 0
            and rate * entry.grain * year >= _SELLS_WELL
            and not entry.has_stopped
        ):
            remarks.flag(
                item, f"sells {remarks.rate(item, rate)} and is given no stock, {_why_none(entry)}"
            )
        elif rate and (text := _large_order(entry, max(rate, row.get("mean", 0)), year)):
            remarks.flag(item, text)


def _why_none(entry: Entry) -> str:
    terms = entry.terms
    if terms.rules.least > 1 or terms.rules.order_cost:
        cause = "since no order that its rules allow pays"
    elif entry.row.get("variance", 0) > 4 * entry.row.get("mean", 0):
        cause = "since its sales are too uneven for stock to pay"
    else:
        cause = "since holding costs more than a sale is worth"
    return f"{cause}; check --penalty and --holding, or give --fill-rate"


def _large_order(entry: Entry, rate: float, year: float) -> str | None:
    """Today's order, or with no stock given, the least that its levels lead to."""
    row, rules = entry.row, entry.terms.rules
    order = row.get("order", rules.round_up(math.ceil(row["maximum"] - row["reorder_point"])))
    periods = (order - row.get("committed", 0)) / rate
    needed = entry.terms.lead_time + rules.review_period
    if order <= _FEW_UNITS or periods <= needed + _LONG_ORDER * year:
        return None
    cause = (
        "see its order note"
        if row.get("order_note")
        else "its pack or minimum allows no less"
        if order <= rules.least
        else "its order cost calls for that"
        if rules.order_cost
        else "its uneven sales call for that"
    )
    months = amount(12 * periods / year)
    return f"an order of {order * entry.grain:,.10g} is {months} months of demand; {cause}"
