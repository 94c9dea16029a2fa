"""When each item runs out if it sells just as expected, and which open lines are in doubt."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from lostsales.planner.doubts.wording import Remarks, listed
from lostsales.planner.entry import Entry
from lostsales.planner.history.history import period_text
from lostsales.planner.stock.arrivals import arrivals_of, period_of
from lostsales.planner.stock.expiring import expiring
from lostsales.planner.timeline import Timeline
from lostsales.support.arrays import Floats

_FARTHEST = 5  # years
_LEAST_SHORTFALL = 0.5  # units
_AMPLE = 2  # times the item's maximum


class _Arrival(NamedTuple):
    time: float
    quantity: float
    label: str


class _Selling:
    """Expected sales from now on. Past the forecast's `means`, they go on at its average."""

    def __init__(self, means: list[float]) -> None:
        self._sold, self._means = [0.0, *accumulate(means)], means
        self._rate = self._sold[-1] / len(means)

    def until(self, time: float) -> float:
        period = min(int(time), len(self._means))
        rate = self._means[period] if period < len(self._means) else self._rate
        return self._sold[period] + (time - period) * rate

    def time_for(self, units: float) -> float:
        period = bisect_right(self._sold, max(units, 0)) - 1
        rate = self._means[period] if period < len(self._means) else self._rate
        if units < 0 or not rate:
            return 0.0 if units < 0 else math.inf
        return period + (units - self._sold[period]) / rate


def look_ahead(remarks: Remarks, means: Floats, timeline: Timeline, year: float) -> None:
    """Fill in `runs_out` and `stock_lasts`, without today's order. `means` are by period."""
    labels = list(map(period_text, timeline.ahead(math.ceil(_FARTHEST * year))))
    for item, entry in enumerate(remarks.entries):
        if not entry.stock or "maximum" not in entry.row:
            continue
        selling, arrivals = _Selling(means[item].tolist()), _arrivals(entry)
        if entry.stock.lots or math.isfinite(entry.terms.shelf_life):
            arrivals = _with_waste(remarks, item, selling, arrivals)
        supply = entry.stock.on_hand - entry.stock.committed
        for arrival in arrivals:
            if arrival.time > 0 and selling.until(arrival.time) > supply + 1e-9:
                break
            supply += arrival.quantity
        if (lasts := selling.time_for(supply)) < len(labels) and (supply < 0 or not entry.is_held):
            entry.row |= {"stock_lasts": round(lasts, 2), "runs_out": labels[int(lasts)]}
            if lasts < entry.terms.lead_time and not entry.is_held:
                _flag_shortfall(remarks, item, selling, arrivals, lasts)
        _flag_lines(remarks, item, selling, arrivals)


def _arrivals(entry: Entry) -> list[_Arrival]:
    """List an item's open orders, soonest first."""
    stock, terms = entry.stock, entry.terms
    assert stock
    if stock.lines and stock.arriving:
        return sorted(
            _Arrival(period_of(one, terms), one.quantity, one.label) for one in stock.lines
        )
    amounts, delay = arrivals_of(stock, terms)
    return [_Arrival(k + delay, units, "") for k, units in enumerate(amounts) if units]


def _with_waste(
    remarks: Remarks, item: int, selling: _Selling, arrivals: list[_Arrival]
) -> list[_Arrival]:
    """Flag the stock that will expire unsold, and count that as arrivals of less than nothing."""
    entry = remarks.entries[item]
    assert entry.stock
    facts = (entry.stock, entry.terms, [arrival[:2] for arrival in arrivals], selling.until)
    at_risk = [lot for lot in expiring(*facts, entry.terms.lead_time) if lot.is_on_hand]
    entry.row["at_risk"] = round(sum(lot.units for lot in at_risk), 2)
    if named := [
        f"{remarks.amount(item, lot.units)} ({f'until {lot.day}' if lot.day else 'if fresh today'})"
        for lot in at_risk
        if lot.units >= _LEAST_SHORTFALL
    ]:
        remarks.flag(item, f"stock will expire before it sells, with about {listed(named)} at risk")
    return sorted([*arrivals, *(_Arrival(lot.time, -lot.units, "") for lot in expiring(*facts))])


def _flag_shortfall(
    remarks: Remarks, item: int, selling: _Selling, arrivals: list[_Arrival], lasts: float
) -> None:
    entry = remarks.entries[item]
    assert entry.stock
    supply, short, lead_time = (
        entry.stock.on_hand - entry.stock.committed,
        0.0,
        entry.terms.lead_time,
    )
    for time, quantity, _ in [*(a for a in arrivals if a.time < lead_time), (lead_time, 0, "")]:
        short, supply = max(short, (selling.until(time) - supply) * (time > 0)), supply + quantity
    if short < _LEAST_SHORTFALL:
        return
    when = "is out of stock" if lasts == 0 else f"runs out {remarks.during(entry.row['runs_out'])}"
    units = remarks.amount(item, short)
    text = f"{when}, and about {units} will be short before a new order can arrive"
    if later := [one.label for one in arrivals if one.time > lasts and one.label]:
        text += f"; {later[0]} is worth expediting"
    remarks.flag(item, text)


def _flag_lines(remarks: Remarks, item: int, selling: _Selling, arrivals: list[_Arrival]) -> None:
    entry = remarks.entries[item]
    assert entry.stock
    supply, spare = entry.stock.on_hand - entry.stock.committed, []
    ample = 0 if entry.is_held else _AMPLE * entry.row["maximum"]
    for time, quantity, label in arrivals:
        if quantity > 0 and supply - (0 if entry.is_held else selling.until(time)) >= ample:
            spare.append(label or "what is on order")
        supply += quantity
    if spare := list(dict.fromkeys(spare)):
        verb = "is" if len(spare) == 1 else "are"
        remarks.flag(item, f"{listed(spare)} {verb} no longer needed, since stock is ample by then")
    if overdue := [line.label for line in entry.stock.lines if line.period == -1]:
        verb = "is" if len(overdue) == 1 else "are"
        remarks.flag(
            item,
            f"{listed(overdue)} {verb} overdue, and taken to arrive for the coming {remarks.unit}",
        )
    undated = [line.label for line in entry.stock.lines if line.period is None]
    if undated and entry.stock.arriving:
        remarks.flag(
            item,
            f"no due date is given for {listed(undated)}, taken to arrive just before a new order",
        )
