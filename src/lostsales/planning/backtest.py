"""Replay real sales against an order-up-to level."""

from collections import deque
from typing import NamedTuple

from lostsales.history.history import History
from lostsales.planning.fitting import Sample, recent
from lostsales.planning.terms import Terms
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


class Replay(NamedTuple):
    """The mean cost a period, and the share of demand that was met."""

    cost: float
    fill_rate: float


def split(history: History, item: int, periods: int, last: int | None) -> tuple[Sample, Sample]:
    """The observed sales to fit on, and those of the final `periods` to replay."""
    before, after = recent(history, item, last, slice(-periods)), recent(history, item, periods)
    if not len(after):
        raise InputError(f"none of the last {periods} periods was observed")
    return before, after


def replay(level: float, before: Floats, after: Floats, terms: Terms) -> Replay:
    """Order up to `level` through `after`, with the pipeline filled by the end of `before`."""
    run_in = before[-3 * (terms.lead_time + 1) :].tolist()
    # Each sale is reordered in the next period, and arrives a lead time after that.
    on_hand, coming = float(level), deque([0.0] * (terms.lead_time + 1))
    held = lost = 0.0
    for period, demand in enumerate(run_in + after.tolist()):
        on_hand += coming.popleft()
        sale = min(demand, on_hand)
        on_hand -= sale
        coming.append(sale)
        if period >= len(run_in):
            held, lost = held + on_hand, lost + demand - sale
    cost = (terms.holding * held + terms.penalty * lost) / len(after)
    return Replay(cost, 1 - lost / after.sum() if after.any() else 1.0)
