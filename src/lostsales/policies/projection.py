"""The distribution of J, the stock that is left just before a new order arrives.

Policies that look ahead choose their order from it. `project` finds it by letting each order on its
way arrive and meet one period's demand D, in turn.

**Cells.** Stock and demand are counted in *cells*. A cell is one unit, unless a policy asks for a
coarser grid, so that its work does not grow with the mean demand.

**Arrays.** A distribution is a flat array, whose entry k is the chance of k cells. A compiled
policy gets all its numbers in one *table*, of rows × stock:

- The row SETTINGS is not by stock. It holds single numbers, at the places named below.
- The row PMF holds P(D = k), and the row AT_LEAST holds P(D ≥ k).
- The rows from FIRST_OWN_ROW on are the policy's own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from lostsales.demand.discrete import Discrete
from lostsales.demand.discretised import Discretised
from lostsales.model.classic import ClassicModel
from lostsales.model.order_function import FORESEEN, OrderFunction, compiled_function
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, inner_kernel, summing_kernel
from lostsales.support.lanes import WIDTH, load, repeat, store
from lostsales.support.pointers import Pointer

SETTINGS, PMF, AT_LEAST, FIRST_OWN_ROW = range(4)
# The places in the row SETTINGS. Those before FORESEEN are for `order_function`'s foresight.
_ROWS, _COLUMNS = FORESEEN, FORESEEN + 1  # the table's own shape
CEILING = FORESEEN + 2  # the position from which nothing is ordered
CELL = FORESEEN + 3  # the units in a cell
_RARE = FORESEEN + 4  # a chance that is too small to carry
_LEAST, _GREATEST = FORESEEN + 5, FORESEEN + 6  # the range of the demands that are not that rare
FIRST_OWN_SETTING = _GREATEST + 1
_BLOCK = 2 * WIDTH  # stocks worked out side by side
_MARGIN = _BLOCK + WIDTH  # zeros on each side of a distribution, so that no load needs a mask


class Coarseness(NamedTuple):
    """The units in a cell, and the share of the cost that leaving out rare events may change."""

    cell: int = 1
    negligible: float = 1e-13


_FINEST = Coarseness()


def on_grid(demand: Discrete, cell: int) -> Discrete:
    """Demand counted in cells."""
    if cell == 1:
        return demand
    return demand.remembered(("cells", cell), lambda: Discretised(demand, cell))


def projection_table(
    model: ClassicModel,
    ceiling: int,
    settings: list[float],
    rows: list[Floats],
    grid: Coarseness = _FINEST,
) -> Floats:
    """The standard settings and rows, then a policy's own, up to `extent(ceiling, cell)`."""
    size = extent(ceiling, grid.cell) + 1
    tables = on_grid(model.demand, grid.cell).tables(size)
    rare = grid.negligible * min(model.holding / model.penalty, 1) if model.penalty else 0
    least = np.count_nonzero(np.cumsum(tables.pmf[: size - 2]) <= grid.negligible)
    greatest = np.count_nonzero(tables.beyond[: size - 2] > rare)
    standard = [FIRST_OWN_ROW + len(rows), size, ceiling, *grid, least, greatest]
    first = np.pad([*standard, *settings], (FORESEEN, size))
    return np.array([row[:size] for row in (first, tables.pmf, tables.at_least, *rows)])


def projecting_function(
    order: Any, table: Floats, model: ClassicModel, projections: float = 1
) -> OrderFunction:
    """Make the `OrderFunction` of a policy that reads a `projection_table`.

    `projections` says how often it projects in one call, which sets its nominal work.
    """
    return compiled_function(order, table, model, projections * _seconds(model, table[SETTINGS]))


def _seconds(model: ClassicModel, settings: Floats) -> float:
    """The nominal work of one projection."""
    lead_time, mean = model.lead_time, model.demand.mean / settings[CELL]
    least, greatest = settings[_LEAST], settings[_GREATEST]
    # The most stock with a chance: what has arrived less the least demand, and some safety stock.
    supplied = settings[CEILING] / settings[CELL] - lead_time * (mean + least) / 2
    swing = (mean - least + 1) * math.sqrt(lead_time) + greatest - least
    stocks = max(min(supplied, swing), 0) + _BLOCK
    demands = min(stocks / 2, greatest - least + 1)
    return float(1e-7 + lead_time * (2e-8 + 5e-11 * stocks * demands))


def extent(ceiling: int, cell: int = 1) -> int:
    """The most stock, in cells, that a function with this ceiling looks up."""
    return 2 * (ceiling // cell) + 24


@inlined
def as_arrays(state: Pointer, lead_time: int, table: Pointer) -> tuple[Ints, Floats]:
    """Views of an order function's arguments."""
    return carray(state, lead_time), carray(table, (int(table[_ROWS]), int(table[_COLUMNS])))


@inlined
def _clear(work: Floats, start: int) -> None:
    for at in range(start, start + _MARGIN, WIDTH):
        store(work, at, repeat(0.0))


@inlined
def _add_part_of_a_cell(work: Floats, source: int, count: int, share: float) -> None:
    """Move this share of each stock's chance one cell up."""
    for at in range(source + count - count % WIDTH, source - 1, -WIDTH):
        here = load(work, at)
        store(work, at, here + repeat(share) * (load(work, at - 1) - here))


@inlined
def _meet_demand(
    work: Floats, source: int, count: int, arrival: int, table: Floats, target: int
) -> int:
    """Let one order arrive and meet a period's demand.

    The stock X has `count` chances, at work[source:]. Those of (X + arrival - D)⁺ go to
    work[target:].

    Return how many there are, without negligible ones at the top.
    """
    least, greatest = int(table[SETTINGS, _LEAST]), int(table[SETTINGS, _GREATEST])
    stocks = max(count + arrival - least, 1)
    for stock in range(0, stocks, _BLOCK):
        # Lane k gathers P(X = stock + k - arrival + d)·P(D = d). Odd and even d have separate
        # sums, to hide the latency of a multiply-add.
        low_even = low_odd = high_even = high_odd = repeat(0.0)
        demand = max(least, arrival - stock - _BLOCK + 1)
        while demand <= min(greatest, count - 1 + arrival - stock):
            at = source + stock - arrival + demand
            even = repeat(table[PMF, np.uint64(demand)])
            odd = repeat(table[PMF, np.uint64(demand + 1)])
            low_even = low_even + even * load(work, at)
            low_odd = low_odd + odd * load(work, at + 1)
            high_even = high_even + even * load(work, at + WIDTH)
            high_odd = high_odd + odd * load(work, at + WIDTH + 1)
            demand += 2
        store(work, target + stock, low_even + low_odd)
        store(work, target + stock + WIDTH, high_even + high_odd)
    sold_out = 0.0
    for stock in range(min(count, greatest + 2 - arrival)):
        sold_out += work[np.uint64(source + stock)] * table[AT_LEAST, np.uint64(stock + arrival)]
    work[target] = sold_out
    while stocks > 1 and work[np.uint64(target + stocks - 1)] < table[SETTINGS, _RARE]:
        stocks -= 1
    _clear(work, target + stocks)
    return stocks


@summing_kernel
def project(chances: Floats, arrivals: Ints, table: Floats) -> Floats:
    """Return the distribution of the stock that is left after each arrival has met a demand."""
    cell, count, most = int(table[SETTINGS, CELL]), len(chances), len(chances)
    for arrival in arrivals:
        most += arrival // cell + 1
    source, target = _MARGIN, most + 3 * _MARGIN
    work = np.empty(2 * (most + 2 * _MARGIN))
    for start in (0, source + count, target - _MARGIN):
        _clear(work, start)
    for stock in range(count):
        work[source + stock] = chances[stock]
    for arrival in arrivals:
        cells = arrival
        if cell > 1:
            cells = arrival // cell
            _add_part_of_a_cell(work, source, count, arrival / cell - cells)
            count += 1
            _clear(work, source + count)
        count = _meet_demand(work, source, count, cells, table, target)
        source, target = target, source
    return work[source : source + count]


@inner_kernel
def certain(cells: float) -> Floats:
    """The distribution of a known stock. Part of a cell is split between two, keeping the mean."""
    below = int(cells)
    chances = np.empty(math.ceil(cells) + 1)
    for stock in range(below):
        chances[stock] = 0
    chances[-1] = cells - below
    chances[below] = 1 - (cells - below)
    return chances


@inner_kernel
def stock_before_arrival(state: Ints, position: int, table: Floats) -> Floats:
    """The distribution of J."""
    return project(certain(0.0 if len(state) else position / table[SETTINGS, CELL]), state, table)


@summing_kernel
def expect(chances: Floats, row: Floats, extra: int) -> float:
    """Return E row[X + extra], where the stock X has these chances."""
    total = 0.0
    for stock in range(len(chances)):
        total += chances[stock] * row[np.uint64(stock + extra)]
    return total


@summing_kernel
def mean_and_deviation(chances: Floats) -> tuple[float, float]:
    """E X, and its standard deviation."""
    mean = variance = 0.0
    for stock in range(len(chances)):
        mean += chances[stock] * stock
    for stock in range(len(chances)):
        variance += chances[stock] * (stock - mean) ** 2
    return mean, math.sqrt(variance)
