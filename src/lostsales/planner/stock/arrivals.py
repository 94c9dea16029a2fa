"""When each item's open orders arrive, and what is left of them once promises are kept."""

import math

import numpy as np

from lostsales.planner.entry import Entry
from lostsales.planner.orders.outcomes import AnyStock, DatedStock, Stock
from lostsales.planner.terms.sheet import Holdings, OrderLine, Terms
from lostsales.support.arrays import Floats

ASSUMED_ARRIVALS = (
    "stock on order is taken to arrive in equal parts, one for each review within the lead time; "
    "--arriving says when it does, and so does --open-orders"
)


def period_of(line: OrderLine, terms: Terms) -> int:
    """An overdue line comes for the coming period, and one with no date just before a new order."""
    return max(math.ceil(terms.lead_time) - 1 if line.period is None else line.period, 0)


def with_lines(stock: Holdings, lines: list[OrderLine], terms: Terms, has_dates: bool) -> Holdings:
    """Add an item's open order lines to its stock.

    A line that is due after today's order's window does not count as on order.
    """
    if not has_dates:
        return stock._replace(on_order=sum(line.quantity for line in lines), lines=lines)
    arriving = [0.0] * math.ceil(terms.lead_time + terms.rules.review_period)
    for line in lines:
        if (period := period_of(line, terms)) < len(arriving):
            arriving[period] += line.quantity
    return stock._replace(on_order=sum(arriving), arriving=arriving, lines=lines)


def arrivals_of(stock: Holdings, terms: Terms) -> tuple[list[float], float]:
    """What arrives in each period, and how far into it.

    A total on order is shared among the earlier reviews whose orders can still be open.
    """
    whole, review = int(terms.lead_time), terms.rules.review_period
    periods = range(whole % review, whole, review)
    if stock.arriving or not periods or not stock.on_order:
        return list(stock.arriving or [stock.on_order]), 0.0
    amounts, arrived = [0.0] * whole, 0.0
    for number, period in enumerate(periods, 1):
        share = min(round(stock.on_order * number / len(periods)), stock.on_order)
        amounts[period] = (stock.on_order if period == periods[-1] else share) - arrived
        arrived += amounts[period]
    return amounts, terms.lead_time % 1


def free_stock(entries: list[Entry]) -> tuple[AnyStock, Floats]:
    """The stock less what is committed, and what that leaves owed when a new order arrives."""
    stocked = {k: arrivals_of(e.stock, e.terms) for k, e in enumerate(entries) if e.stock}
    count, width = len(entries), max((len(amounts) for amounts, _ in stocked.values()), default=1)
    found, owed = Stock(np.zeros(count), np.zeros((count, width)), np.zeros(count)), np.zeros(count)
    for item, (amounts, delay) in stocked.items():
        stock, lead_time = entries[item].stock, entries[item].terms.lead_time
        assert stock
        left = max(stock.committed - stock.on_hand, 0)
        for period in range(min(len(amounts), int(lead_time) + 1) if left else 0):
            served = min(left, amounts[period])
            amounts[period], left = amounts[period] - served, left - served
        found.on_hand[item], owed[item] = max(stock.on_hand - stock.committed, 0), left
        found.arriving[item, : len(amounts)], found.delay[item] = amounts, delay
    if not (most_lots := max((len(e.stock.lots) for e in entries if e.stock), default=0)):
        return found, owed
    lots, expiries = np.zeros((2, count, most_lots))
    for item, entry in enumerate(entries):
        promised = entry.stock.committed if entry.stock else 0.0  # which the oldest lots serve
        for place, (expires, units, _) in enumerate(entry.stock.lots if entry.stock else ()):
            lots[item, place], expiries[item, place] = max(units - promised, 0), expires
            promised = max(promised - units, 0)
    return DatedStock(*found, lots, expiries), owed
