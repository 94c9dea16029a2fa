"""One period of the Bellman operator for perishables, over every state of a box.

**Notation.** A state is the shelf x₁ … xₘ, oldest first, and then the pipeline. Each entry runs
from 0 to `side` - 1, and a state's number has them as its digits, with x₁ the lowest. The stock
that outlives the period is y = (x₂ … xₘ). The next state is what is left of y, then the pipeline,
then the order.

**The expectation.** Let y[t] be the t freshest units of y, and y[t] - j those without the j
freshest. If a units of demand take the oldest stock and j the freshest, y[t] becomes

    y[t] - j,              if a ≤ x₁
    y[t + x₁ - a] - j,     otherwise.

Values are taken relative to that of an empty shelf, so that selling out needs no term. Then the
second case is a sum over the smaller stocks y[s], s < t, whose terms depend on x₁ and t only
through the whole stock x₁ + t. So one running sum, as t rises, serves every x₂. That takes a few
multiply-adds for each state and order under oldest-first issuing, and t times as many under mixed.

**The work.** A *slab* is the states that differ only in x₁ and x₂. A vector's lanes are eight
values of x₁ + x₂, and four orders go side by side, to hide the latency of a multiply-add.

**Arrays.** All are flat. `exactly` and `at_most` have a row for each j and a column for each a,
after WIDTH zeros: the chances of j with exactly a, and with at most a. `costs` has a row for each t
and a column for each x₁. `least` has a row for each x₂ and a column for each x₁ + x₂.
"""

from typing import Any, NamedTuple

import numpy as np

from lostsales.exact.iteration.vectors import PAD
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import also_in_kernels, inlined, kernel
from lostsales.support.lanes import (
    WIDTH,
    greatest,
    least,
    load,
    maximum,
    minimum,
    repeat,
    store,
    store_where,
    up_to,
    where,
)

TOGETHER = 4  # orders
Four = tuple[Any, Any, Any, Any]  # something for each of those orders


class PeriodTables(NamedTuple):
    """What one period's demand does to a shelf. `rows` and `columns` are those of the chances."""

    exactly: Floats
    at_most: Floats
    costs: Floats
    rows: int
    columns: int
    oldest_matters: bool  # to the next state. It does not if all demand takes the freshest


class Stage(NamedTuple):
    """One period's work: for each state, find

        weight · its cost + constant + the least over orders of (price + staying · E following).

    `starts` has where each order's values start in `following`, and `prices` its price. Both repeat
    their last entry up to a multiple of TOGETHER.
    """

    following: Floats
    starts: Ints
    prices: Floats
    weight: float
    staying: float
    constant: float


class Update(NamedTuple):
    """Set new = old + weight·(what the stage found - old - shift)."""

    old: Floats
    new: Floats
    weight: float
    shift: float


class Slabs(NamedTuple):
    """The slabs numbered from `first` up to `last`, with scratch arrays to work in.

    `places` gets, for each t, where y[t] lies among the values of one pipeline and order.
    """

    side: int
    shelf_life: int
    first: int
    last: int
    places: Ints
    least: Floats


@also_in_kernels
def least_columns(side: int) -> int:
    """How long a row of `least` is."""
    return 2 * side + WIDTH


@inlined
def _values_at(values: Floats, starts: Four, place: int) -> Four:
    return (
        repeat(values[np.uint64(starts[0] + place)]),
        repeat(values[np.uint64(starts[1] + place)]),
        repeat(values[np.uint64(starts[2] + place)]),
        repeat(values[np.uint64(starts[3] + place)]),
    )


@inlined
def _plus(sums: Four, factor: Any, terms: Four) -> Four:
    """sums + factor · terms"""
    return (
        sums[0] + factor * terms[0],
        sums[1] + factor * terms[1],
        sums[2] + factor * terms[2],
        sums[3] + factor * terms[3],
    )


@inlined
def _less(values: Four, others: Four) -> Four:
    return (
        values[0] - others[0],
        values[1] - others[1],
        values[2] - others[2],
        values[3] - others[3],
    )


@inlined
def _least_of(four: Four) -> Any:
    return minimum(minimum(four[0], four[1]), minimum(four[2], four[3]))


@inlined
def _orders_from(stage: Stage, first: int, pipeline: int) -> tuple[Four, Four, Four]:
    """Look up the four orders from number `first` on.

    Return where each one's values start, the value of an empty shelf under it, and that value with
    the order's price added.
    """
    at = stage.starts
    starts = (
        pipeline + at[first],
        pipeline + at[first + 1],
        pipeline + at[first + 2],
        pipeline + at[first + 3],
    )
    empty = _values_at(stage.following, starts, 0)
    prices = _values_at(stage.prices, (0, 1, 2, 3), first)
    return starts, empty, _plus(prices, repeat(stage.staying), empty)


@inlined
def _list_places(slabs: Slabs, digits: int) -> int:
    """Fill `places` for the shelf with these digits x₃ … xₘ. Return their sum."""
    side, places, units = slabs.side, slabs.places, 0
    stride = side ** (slabs.shelf_life - 2)
    digits = digits * side + side - 1  # x₂ goes as far as it can
    while stride > 0:
        count, digits = divmod(digits, stride)
        for _ in range(count):
            places[units + 1], units = places[units] + stride, units + 1
        stride //= side
    return units - (side - 1)


@inlined
def _place(places: Ints, t: int, j: int) -> int:
    """Return where y[t] - j lies among the values of one pipeline and order."""
    return places[np.uint64(t)] - places[np.uint64(j)]


@inlined
def _least_by_running_sums(
    tables: PeriodTables, stage: Stage, slabs: Slabs, pipeline: int, fresher: int, rows: int
) -> None:
    """Fill `least` for one slab, whose entries x₃ … xₘ hold `fresher` units."""
    top, places, row = slabs.side - 1, slabs.places, least_columns(slabs.side)
    zero, staying = repeat(0.0), repeat(stage.staying)
    for column in range(0, 2 * top + 1, WIDTH):
        first_x2, last_x2 = max(column - top, 0), min(column + WIDTH - 1, top)
        for x2 in range(first_x2, last_x2 + 1):
            store(slabs.least, x2 * row + column, repeat(np.inf))
        for first in range(0, len(stage.starts), TOGETHER):
            starts, empty, priced = _orders_from(stage, first, pipeline)
            running = (zero, zero, zero, zero)
            # The stocks below those of these lanes' states only add to the running sums.
            for j in range(min(fresher + first_x2, rows)):
                at = j * tables.columns + WIDTH + column + fresher
                for t in range(j + 1, fresher + first_x2):
                    values = _values_at(stage.following, starts, _place(places, t, j))
                    running = _plus(running, load(tables.exactly, at - t), _less(values, empty))
            for x2 in range(first_x2, last_x2 + 1):
                expected, t = running, fresher + x2
                for j in range(rows if rows == 1 else min(t, rows)):
                    values = _values_at(stage.following, starts, _place(places, t, j))
                    values, at = _less(values, empty), j * tables.columns + WIDTH + column - x2
                    expected = _plus(expected, load(tables.at_most, at), values)
                    running = _plus(running, load(tables.exactly, at), values)
                at, found = x2 * row + column, _least_of(_plus(priced, staying, expected))
                store(slabs.least, at, minimum(load(slabs.least, at), found))


@inlined
def _least_freshest_first(
    tables: PeriodTables, stage: Stage, slabs: Slabs, pipeline: int, fresher: int
) -> None:
    """Fill `least` for one slab, where x₁ does not affect the next state.

    Each row of `least` then has one value throughout.
    """
    places, row = slabs.places, least_columns(slabs.side)
    zero, staying = repeat(0.0), repeat(stage.staying)
    for x2 in range(slabs.side):
        t, found = fresher + x2, repeat(np.inf)
        for first in range(0, len(stage.starts), TOGETHER):
            starts, empty, priced = _orders_from(stage, first, pipeline)
            expected = (zero, zero, zero, zero)
            for j in range(min(t, tables.rows)):
                values = _values_at(stage.following, starts, _place(places, t, j))
                chance = repeat(tables.exactly[np.uint64(j * tables.columns + WIDTH)])
                expected = _plus(expected, chance, _less(values, empty))
            found = minimum(found, _least_of(_plus(priced, staying, expected)))
        for x1 in range(0, slabs.side, WIDTH):
            store(slabs.least, x2 * row + x2 + x1, found)


@inlined
def _update_slab(
    tables: PeriodTables, stage: Stage, update: Update, slabs: Slabs, slab: int, fresher: int
) -> tuple[Any, Any]:
    """Add each state's own cost to `least`. Return the range of the residuals, lane by lane."""
    side, row = slabs.side, least_columns(slabs.side)
    above, below = repeat(np.inf), repeat(-np.inf)
    low, high = above, below
    for x2 in range(side):
        for x1 in range(0, side, WIDTH):
            inside, state = up_to(side - 1 - x1), PAD + (slab * side + x2) * side + x1
            cost = repeat(stage.weight) * load(tables.costs, (fresher + x2) * side + x1)
            found = cost + repeat(stage.constant) + load(slabs.least, x2 * row + x2 + x1)
            old = load(update.old, state)
            residual = found - old
            low = minimum(low, where(inside, residual, above))
            high = maximum(high, where(inside, residual, below))
            new = old + repeat(update.weight) * (residual - repeat(update.shift))
            store_where(update.new, state, new, inside)
    return low, high


@kernel
def sweep(plain_tuples: Any) -> tuple[float, float]:
    """Work out a stage on some slabs. Return the range of what it found, less the old values.

    It takes the four named tuples as plain ones, which are far quicker to pass.
    """
    tables, stage = PeriodTables(*plain_tuples[0]), Stage(*plain_tuples[1])
    update, slabs = Update(*plain_tuples[2]), Slabs(*plain_tuples[3])
    shelves = slabs.side ** (slabs.shelf_life - 2)
    low, high = repeat(np.inf), repeat(-np.inf)
    for slab in range(slabs.first, slabs.last):
        on_their_way, digits = divmod(slab, shelves)
        pipeline, fresher = PAD + on_their_way * shelves * slabs.side, _list_places(slabs, digits)
        if not tables.oldest_matters:
            _least_freshest_first(tables, stage, slabs, pipeline, fresher)
        elif tables.rows == 1:  # oldest first. Given as a constant, this unrolls the loops over j
            _least_by_running_sums(tables, stage, slabs, pipeline, fresher, 1)
        else:
            _least_by_running_sums(tables, stage, slabs, pipeline, fresher, tables.rows)
        lowest, highest = _update_slab(tables, stage, update, slabs, slab, fresher)
        low, high = minimum(low, lowest), maximum(high, highest)
    return least(low), greatest(high)
