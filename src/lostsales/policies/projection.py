"""The distribution of J, the stock left just before a new order arrives.

Rules that look ahead read a table whose rows are named below and indexed by stock.
"""

from typing import Any

import numpy as np
from numba import carray

from lostsales.model.lattice import Lattice
from lostsales.model.rule import Pointer, Rule, compiled_rule
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel, lean_kernel, summing_kernel

SETTINGS, PMF, AT_LEAST, FIRST_OWN_ROW = range(4)
# Settings: the table's shape, then the position from which the rule orders nothing.
_ROWS, _COLUMNS, CEILING, FIRST_OWN_SETTING = range(4)


def projecting_rule(
    system: Lattice,
    order: Any,
    ceiling: int,
    settings: list[float],
    rows: list[Floats],
    projections: float = 1,
) -> Rule:
    """A rule with the standard rows, then its own; all reach at least `extent(ceiling)`."""
    size = extent(ceiling) + 1
    tables = system.demand.tables(size)
    settings = [FIRST_OWN_ROW + len(rows), size, ceiling, *settings]
    first = np.pad(settings, (0, size - len(settings)))
    table = [row[:size] for row in (first, tables.pmf, tables.at_least, *rows)]
    # Stock in the period at hand is the position less the pipeline, which is about τ demands.
    span = max(ceiling - system.lead_time * system.demand.mean / 2, ceiling / 2) + 8
    seconds = projections * (2e-7 + system.lead_time * span * (6e-9 + 1e-10 * span))
    return compiled_rule(order, table, system, seconds)


def extent(ceiling: int) -> int:
    """The most stock that a rule with this ceiling looks up."""
    return 2 * ceiling + 8


@inlined
def as_arrays(state: Pointer, lead_time: int, table: Pointer) -> tuple[Ints, Floats]:
    """Views of a rule's arguments."""
    return carray(state, lead_time), carray(table, (int(table[_ROWS]), int(table[_COLUMNS])))


@summing_kernel
def after_demand(chances: Floats, arrival: int, table: Floats) -> Floats:
    """From the distribution of X, that of (X + arrival - D)⁺."""
    left = np.empty(len(chances) + arrival)
    left[0] = expect(chances, table[AT_LEAST], arrival)
    for stock in range(1, len(left)):
        first, total = max(stock - arrival, 0), 0.0
        for k in range(len(chances) - first):
            total += (
                chances[np.uint64(first + k)] * table[PMF, np.uint64(first + arrival - stock + k)]
            )
        left[stock] = total
    return left


@kernel
def certain(stock: int) -> Floats:
    """The distribution of a known stock."""
    chances = np.zeros(stock + 1)
    chances[stock] = 1
    return chances


@kernel
def project(start: int, arrivals: Ints, table: Floats) -> Floats:
    """The distribution of what is left of `start` after each arrival has met a period's demand."""
    chances = certain(start)
    for arrival in arrivals:
        chances = after_demand(chances, arrival, table)
    return chances


@kernel
def stock_before_arrival(state: Ints, position: int, table: Floats) -> Floats:
    """The distribution of J."""
    return project(0 if len(state) else position, state, table)


@lean_kernel
def expect(chances: Floats, row: Floats, extra: int) -> float:
    """E row[X + extra]"""
    total = 0.0
    for stock in range(len(chances)):
        total += chances[stock] * row[np.uint64(stock + extra)]
    return total
