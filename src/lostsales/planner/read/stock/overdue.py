"""Open orders that are not where they should be: long overdue, or newer than the sales.

An overdue line counts in full for a time of *grace*. Then it fades, and after three such times it
is written off. A journal shows whose overdue lines come after all, and how late.
"""

import numpy as np
import pandas as pd

from lostsales.planner.data.flags import Flag
from lostsales.planner.data.journal import Journal, LateLines
from lostsales.planner.data.stock import OrderLines
from lostsales.planner.data.terms import Terms
from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.timeline import Timeline
from lostsales.support.arrays import Floats, Texts
from lostsales.support.checks import counted

_GRACE_SHARE, _GRACES = 0.5, 3  # of the lead time; and how many pass until a line is written off
_USUALLY_COME, _LINES_OF_DOUBT = 0.75, 1  # the share of overdue lines, and what that counts for
_ENOUGH_LINES = 2  # that came late, to know how late they come
_FEW_ITEMS = 3


def grace_periods(terms: Terms, timeline: Timeline) -> Floats:
    """For each item, how long a delivery may be late without raising a doubt."""
    least = 2 if timeline.unit == "day" else 1
    return np.maximum(_GRACE_SHARE * terms.lead_time, terms.lead_time_sd).clip(least)


def with_chances(
    lines: OrderLines, grace: Floats, journal: Journal | None, suppliers: Texts
) -> OrderLines:
    """Work out for how much each line still counts."""
    items, trust = lines.items, np.ones(len(grace))
    if journal and journal.records and lines.ages.any():
        outcomes = _outcomes(journal, lines, grace)
        trust, usual_age = _experience(outcomes, suppliers)
        grace = np.maximum(grace, usual_age)
    fading = ((_GRACES - lines.ages / grace[items]) / (_GRACES - 1)).clip(0, 1)
    # Where overdue lines seldom come, the doubt starts at once, but not for a day or two.
    doubt = (1 - trust[items]) * (lines.ages / grace[items]).clip(0, 1)
    return lines._replace(chances=(fading * (1 - doubt)).round(9))


def _outcomes(journal: Journal, lines: OrderLines, grace: Floats) -> pd.DataFrame:
    """The overdue lines whose fate is known: each one's item, its last age, and whether it came."""
    today = lines.only(lines.ages > 0)
    seen = [record.late for record in journal.records] + [today]
    listed = pd.concat(
        pd.DataFrame({name: getattr(late, name) for name in LateLines._fields}).assign(plan=plan)
        for plan, late in enumerate(seen)
    ).drop_duplicates(["items", "days"], keep="last")
    items, plans = listed["items"].to_numpy(), listed["plan"].to_numpy()
    is_open = plans == len(journal.records)
    received = np.where(is_open, 0, journal.received[plans * ~is_open, items])
    is_settled = np.where(is_open, listed["ages"] >= _GRACES * grace[items], ~np.isnan(received))
    return listed.assign(came=received >= listed["units"] / 2)[is_settled]


def _experience(outcomes: pd.DataFrame, suppliers: Texts) -> tuple[Floats, Floats]:
    """How far to trust each item's overdue lines, from 0 to 1, and how late they usually come.

    An item goes by its own lines, and as far as those are few, by its supplier's.
    """
    items, came = outcomes["items"].to_numpy(), outcomes["came"].to_numpy(float)
    share, age = np.full(len(suppliers), _USUALLY_COME), np.zeros(len(suppliers))
    by_supplier, by_item = pd.factorize(suppliers)[0], np.arange(len(suppliers))
    for groups, is_known in ((by_supplier, suppliers != ""), (by_item, True)):
        count, arrived, ages = (
            np.bincount(groups[items], weights, len(groups))[groups]
            for weights in (None, came, came * outcomes["ages"])
        )
        share = (arrived + _LINES_OF_DOUBT * share) / (count + _LINES_OF_DOUBT)
        age = np.where((arrived >= _ENOUGH_LINES) & is_known, ages / arrived.clip(1), age)
    return np.minimum(share / _USUALLY_COME, 1), age


def overdue_flags(lines: OrderLines) -> list[Flag]:
    """Flag each item's overdue lines, by whether they count in full, in part or not at all."""
    is_overdue = (lines.ages > 0) | (lines.periods < 0)
    codes = np.select(
        [lines.chances == 1, lines.counted > 0], ["overdue", "doubted"], "written_off"
    )
    found: dict[tuple[int, str], list[int]] = {}
    for line in np.flatnonzero(is_overdue).tolist():
        found.setdefault((lines.items.item(line), codes.item(line)), []).append(line)
    flags, expected = [], lines.counted
    for (item, code), own in found.items():
        # What is counted may yet fail to come, and what is not may come on top of a new order.
        units, short = lines.units[own].sum(), expected[own].sum()
        values = {"lines": own, "units": units, "short": short, "excess": units - short}
        flags.append(Flag(item, code, values))
    return flags


def stale_on_order(
    journal: Journal, now: int, on_order: Floats, terms: Terms, grace: Floats
) -> Floats:
    """The part of each item's total on order that has been overdue too long to count.

    What was on order a lead time ago, and has not been received since, is overdue. `now` is the
    number of the coming period.
    """
    starts = np.array([*(record.start for record in journal.records), now])
    totals = np.array([*(record.figures.on_order for record in journal.records), on_order])
    received = np.vstack([0 * on_order, np.nancumsum(journal.received, axis=0)])
    unknown = np.vstack([0 * on_order, np.isnan(journal.received).cumsum(axis=0)])
    items, stale, overdue = np.arange(len(on_order)), np.zeros(len(on_order)), on_order
    for graces in range(_GRACES):
        then = starts.searchsorted(now - graces * grace, "right") - 1
        before = starts.searchsorted(starts[then] - np.ceil(terms.lead_time).clip(1), "right") - 1
        left = totals[before, items] - (received[then, items] - received[before, items])
        is_known = (then >= 0) & (before >= 0) & (unknown[then, items] == unknown[before, items])
        overdue = np.minimum(overdue, np.where(is_known, np.nan_to_num(left).clip(0), 0))
        stale += overdue / (_GRACES - 1) * (graces > 0)
    return np.minimum(np.round(stale), on_order)


def newer_than_the_sales(
    lines: OrderLines, ordered: pd.DatetimeIndex, terms: Terms, timeline: Timeline
) -> tuple[Floats, str | None]:
    """By how many periods each line was placed after the coming one, and a warning if any was.

    With no order dates, most items' last lines being due just too late to count shows the same.
    """
    lags, unit = np.zeros(len(lines.items)), timeline.unit
    if ordered.notna().any():
        lags[ordered.notna()] = timeline.periods_until(ordered.dropna()).clip(0)
        sign = f"were ordered as late as {ordered.max():%Y-%m-%d}"
    else:
        beyond = pd.Series(lines.periods - np.ceil(terms.spans)[lines.items] + 1)
        latest = beyond.groupby(lines.items).max().dropna()
        is_just_beyond = latest.between(1, timeline.periods_in("week") if unit == "day" else 1)
        if is_just_beyond.sum() >= _FEW_ITEMS and is_just_beyond.mean() > 0.5:
            is_newer = np.isin(lines.items, latest.index[is_just_beyond])
            lags = beyond.clip(0).fillna(0).to_numpy() * is_newer
        sign = "are due just later than an order of today would be, as if they were placed after it"
    if not lags.any():
        return lags, None
    return lags, (
        f"the sales end with the {unit} of {period_text(timeline.periods[-1])}, yet "
        f"{counted((lags > 0).sum(), 'open order line')} {sign}. They count as on order, so that "
        "they are not placed again. Export the sales up to today, and plan again"
    )
