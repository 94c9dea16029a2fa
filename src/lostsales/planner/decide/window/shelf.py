"""One shelf as time passes: deliveries arrive, demand takes them, and what is left of them expires.

Time runs in periods, and demand is spread evenly within a period.

**Arrays.** A *shelf* has a row for each delivery, in order of arrival, and the columns below.
"""

from lostsales.support.arrays import Floats
from lostsales.support.jit import inlined_lean

UNITS, ARRIVES, EXPIRES, WASTED, COLUMNS = range(5)
MOMENT = 1e-6  # times that differ by less are the same


@inlined_lean
def sell(shelf: Floats, now: float, end: float, rate: float, freshest: float) -> float:
    """Meet a demand of `rate` a period until `end`. Return the units lost."""
    lost = 0.0
    while now < end - MOMENT:
        then, arrived = end, 0
        while arrived < len(shelf) and shelf[arrived, ARRIVES] <= now + MOMENT:
            if shelf[arrived, UNITS] > 0:
                then = min(then, max(shelf[arrived, EXPIRES], now))
            arrived += 1
        if arrived < len(shelf):
            then = min(then, shelf[arrived, ARRIVES])
        wanted = rate * (then - now) * freshest
        for row in range(arrived - 1 if wanted > 0 else -1, -1, -1):
            sold = min(shelf[row, UNITS], wanted)
            shelf[row, UNITS], wanted = shelf[row, UNITS] - sold, wanted - sold
        wanted += rate * (then - now) * (1 - freshest)
        for row in range(arrived):
            sold = min(shelf[row, UNITS], wanted)
            shelf[row, UNITS], wanted = shelf[row, UNITS] - sold, wanted - sold
            if shelf[row, EXPIRES] <= then + MOMENT:
                shelf[row, WASTED], shelf[row, UNITS] = shelf[row, WASTED] + shelf[row, UNITS], 0.0
        lost, now = lost + wanted, then
    return lost


@inlined_lean
def on_shelf(shelf: Floats, time: float) -> float:
    """The units that arrived before this time, and are still there."""
    total = 0.0
    for row in range(len(shelf)):
        total += shelf[row, UNITS] * (shelf[row, ARRIVES] < time - MOMENT)
    return total


@inlined_lean
def put(shelf: Floats, count: int, units: float, arrives: float, expires: float) -> int:
    """Add a delivery among the first `count` rows, after any that come no later. Return its row."""
    row = count
    while row > 0 and shelf[row - 1, ARRIVES] > arrives + MOMENT:
        for column in range(shelf.shape[1]):
            shelf[row, column] = shelf[row - 1, column]
        row -= 1
    shelf[row, UNITS], shelf[row, ARRIVES], shelf[row, EXPIRES] = units, arrives, expires
    shelf[row, WASTED] = 0
    return row
