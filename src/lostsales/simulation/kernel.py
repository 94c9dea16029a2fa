"""The simulation loop."""

from typing import Any

import numpy as np

from lostsales.model.rule import Pointer, call_rule
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import kernel, lean_kernel

_GUIDE_BITS = 12
GUIDE = 1 << _GUIDE_BITS  # entries in the table that starts the search for a demand
LOST, ON_HAND = range(2)
_GIVEN = 0  # in the table of `replay`: how many of the orders after it were handed out
_STRETCH = 512  # periods at a time: separate short loops overlap better than one long one


@lean_kernel
def _draw(counter: Any, cdf: Floats, guide: Ints, demands: Ints) -> Any:
    """Fill `demands` by inversion, and return the stream's new counter.

    The bits are SplitMix64's (Steele, Lea and Flood), whose one word of state is free to copy.
    """
    for period in range(len(demands)):
        counter += np.uint64(0x9E3779B97F4A7C15)
        bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        uniform = np.int64(bits >> np.uint64(11)) * 2.0**-53
        demand = guide[bits >> np.uint64(64 - _GUIDE_BITS)]
        while uniform >= cdf[np.uint64(demand)]:
            demand += 1
        demands[period] = demand
    return counter


@lean_kernel
def _play(rule: int, table: Floats, lead_time: int, demands: Ints, runway: Ints) -> None:
    """Meet `demands`. The state slides along `runway`, and leaves each period's stock behind."""
    width, position, on_hand = max(lead_time, 1), 0, runway[0]
    for place in range(width):
        position += runway[place]
    for period in range(len(demands)):
        placed = call_rule(rule, runway, period, lead_time, position, table)
        position += placed
        if lead_time == 0:
            on_hand, placed = on_hand + placed, 0
            runway[period] = on_hand
        sale = min(demands[period], on_hand)
        position -= sale
        runway[np.uint64(period + width)] = placed
        on_hand += runway[period + 1] - sale
        runway[period + 1] = on_hand


@kernel
def advance(
    rule: int,
    table: Floats,
    lead_time: int,
    periods: int,
    cdf: Floats,
    guide: Ints,
    shortage: Floats,
    states: Ints,
    streams: Any,
    totals: Floats,
) -> int:
    """Advance the runs' states, streams and totals in place. Return the most stock on hand."""
    width, last, most_on_hand = states.shape[1], len(shortage) - 1, 0
    demands, runway = np.empty(_STRETCH, np.int64), np.empty(_STRETCH + width, np.int64)
    for run in range(len(states)):
        for done in range(0, periods, _STRETCH):
            stretch = min(periods - done, _STRETCH)
            for place in range(width):
                runway[place] = states[run, place]
            streams[run] = _draw(streams[run], cdf, guide, demands[:stretch])
            _play(rule, table, lead_time, demands[:stretch], runway)
            for place in range(width):
                states[run, place] = runway[stretch + place]
            lost, held = 0.0, 0
            for period in range(stretch):
                # The expected loss, given the stock, has the mean of the loss and far less noise.
                lost += shortage[np.uint64(min(runway[period], last))]
                held += runway[period]
                most_on_hand = max(most_on_hand, runway[period])
            totals[run, LOST] += lost
            totals[run, ON_HAND] += held
    return most_on_hand


def replay(state: Pointer, lead_time: int, position: int, table: Pointer) -> int:
    """A rule that hands out orders decided in Python."""
    table[_GIVEN] += 1
    return int(table[int(table[_GIVEN])])
