"""The Bellman operator of the paper's model, without a transition matrix.

**Notation.** A state is (z0, z1, m): z0 units on hand, z1 that arrive next period, and the *middle*
m, which is the later orders on their way. u is the new order, D the period's demand, c(z0) the
period's expected cost, and g the relative values.

    (Tg)(z0, z1, m) = c(z0) + min over u of E g((z0 - D)⁺ + z1, m, u)

**The expectation.** Fix m and u, and write G(x) for g(x, m, u). Let y = z0 + z1, and let F(y, z1)
be the expectation above. With nothing on hand, F(y, y) = G(y). Moving one unit from the next
arrival to the shelf changes the outcome only if that unit sells:

    F(y, z1) = F(y, z1 + 1) - P(D ≥ y - z1) · (G(z1 + 1) - G(z1))

So an expectation costs one multiply-add, and no demand is truncated.

**The work.** A *block* is the states that share a middle, as `space` explains. The eight lanes of a
vector hold neighbouring values of y. A block is worked in tiles of y. First the least expectations
go into the table `best`, and then each row of states is updated from its row there. A slow mover's
blocks are so small that they are worked row by row, with no table.

A *full* sweep tries every order, so its residual Tg - g bounds the optimal cost whatever g is. A
*quick* sweep relies on the shape that g has in theory: F is convex in u, and the best u falls as y
or z1 grows. It goes down in y, starts at the order that was best just above, and stops once a
larger order does no better.

**Arrays.** All are flat. The first four have PAD unused entries at each end.

- `values` and `updated` have an entry for each state, in the order of `space`.
- `cost[PAD + k]` is c(k). `sells[PAD + k]` is P(D ≥ k) for k ≥ 1, and 0 below.
- `blocks` is blocks × 3, and `cursors` has an entry for each z1.
- `best` has a row of _STRIDE entries for each z1, and a column for each y of a tile.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import Operator
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.exact.iteration.vectors import PAD, PlainStep, Step, Values, padded
from lostsales.exact.plain.carry import carried_over
from lostsales.exact.plain.sizes import is_compact, sweep_seconds
from lostsales.exact.plain.space import ARRIVALS, ORDERS, ROOM, PlainSpace, states_in_rows
from lostsales.model.classic import ClassicModel
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel, lean_kernel
from lostsales.support.lanes import (
    WIDTH,
    first,
    greatest,
    least,
    load,
    maximum,
    minimum,
    prefetch,
    repeat,
    store,
    store_where,
    up_to,
    where,
)
from lostsales.support.pointers import view

_AHEAD = 96  # a sweep follows more streams of memory than the processor's own prefetcher does
GROUP = 4  # orders tried side by side, to hide the latency of a multiply-add
_TILE = 16 * WIDTH
_STRIDE = _TILE + WIDTH  # of a row in `best`. With a power of two, rows would collide in the cache
_FEW_PAIRS = 9  # of an order and an arrival: with no more, short rows need no tables
_QUICK_STATES = 20_000  # with fewer, the full sweep at the end costs more than quick ones save
_wide: Any = np.int64  # blocks are stored in 32 bits, but positions in a vector need more
Four = tuple[Any, Any, Any, Any]  # one for each order of a group
Two = tuple[Any, Any]


class _Block(NamedTuple):
    """One block of states.

    Attributes:
        read: Where its rows start in `values`.
        room: The most that z0 + z1 can be, under the limit on the position.
        orders: How many values u can take.
        arrivals: How many values z1 can take.
    """

    read: int
    room: int
    orders: int
    arrivals: int


class _Slice(NamedTuple):
    """Blocks whose rows start at `read`. They alone write from cursors[z1] up to ends[z1]."""

    blocks: Ints
    read: int
    cursors: Ints
    ends: Ints


class _Arrays(NamedTuple):
    """What a sweep reads and writes. `rows`, `slopes` and `best` are scratch for one block.

    Attributes:
        rows: Where the row of each u starts, within the block.
        slopes: G(z1 + 1) - G(z1), for the block's rows.
    """

    values: Floats
    updated: Floats
    sells: Floats
    cost: Floats
    rows: Ints
    slopes: Floats
    best: Floats


class _Run(NamedTuple):
    """States that are adjacent in the vectors: z0 = 0 is at `row`, and z0 goes up to `last`.

    Entries of `updated` after the run may be overwritten, up to `writable`.
    """

    row: int
    last: int
    writable: int


class _Move(NamedTuple):
    """The step to take: updated = scale·(g + weight·(Tg - g - shift)).

    All of it is in the unit of g. `scale` converts to the unit of `updated`.
    """

    weight: float
    shift: float
    scale: float
    quick: bool


@inlined
def _tabulate(block: _Block, size: int, arrays: _Arrays) -> None:
    """Fill `slopes`, and `rows`, whose last is repeated to complete any group."""
    values, start = arrays.values, 0
    for order in range(block.orders + GROUP - 1):
        arrays.rows[order] = start
        start += (block.room + 1 - order) * (order < block.orders - 1)
    for k in range(0, size, WIDTH):
        prefetch(values, block.read + k + 4 * _AHEAD)
        store(arrays.slopes, k, load(values, block.read + k + 1) - load(values, block.read + k))


@inlined
def _one_less_arriving(f: Four, y: int, arrival: int, rows: Four, arrays: _Arrays) -> Four:
    """Turn F(y, arrival + 1) into F(y, arrival), for four orders at once.

    `rows` says where each order's row starts.
    """
    chance, slopes = load(arrays.sells, PAD + y - arrival), arrays.slopes
    return (
        f[0] - chance * repeat(slopes[np.uint64(rows[0] + arrival)]),
        f[1] - chance * repeat(slopes[np.uint64(rows[1] + arrival)]),
        f[2] - chance * repeat(slopes[np.uint64(rows[2] + arrival)]),
        f[3] - chance * repeat(slopes[np.uint64(rows[3] + arrival)]),
    )


@inlined
def _all_arriving(block: _Block, y: int, order: int, arrays: _Arrays) -> tuple[Any, int]:
    """F(y, y), and where the order's row starts. Passing the position limit costs infinity."""
    row, allowed = arrays.rows[np.uint64(order)], up_to(block.room - y - order)
    return where(allowed, load(arrays.values, block.read + row + y), repeat(np.inf)), row


@inlined
def _least_in_a_short_row(block: _Block, arrival: int, arrays: _Arrays) -> Any:
    """Min over u of F for one z1, in lanes z0 = 0, 1, …, which hold all of its row."""
    values, best = arrays.values, repeat(np.inf)
    row, last = block.read + arrival, block.room - arrival
    for order in range(min(block.orders, last + 1)):
        f = where(up_to(last - order), load(values, row), repeat(np.inf))
        for stock in range(last - order - 1, -1, -1):
            above, here = values[np.uint64(row + stock + 1)], values[np.uint64(row + stock)]
            f = f - load(arrays.sells, PAD - stock) * repeat(above - here)
        best, row = minimum(best, f), row + block.room + 1 - order
    return best


@inlined
def _least_expectations(
    block: _Block, y: int, least_order: int, quick: bool, arrays: _Arrays
) -> int:
    """Fill `best` with min over u of F, in lanes y, y + 1, …, for each z1 of the block.

    Return the best order at this y and the largest z1, below which no smaller y's best order lies.
    """
    arrivals, best = min(block.arrivals, y + WIDTH), arrays.best
    before, gains = np.inf, 0
    for order in range(least_order, min(block.orders, block.room - y + 1), GROUP):
        f0, row0 = _all_arriving(block, y, order, arrays)
        f1, row1 = _all_arriving(block, y, order + 1, arrays)
        f2, row2 = _all_arriving(block, y, order + 2, arrays)
        f3, row3 = _all_arriving(block, y, order + 3, arrays)
        f, rows = (f0, f1, f2, f3), (row0, row1, row2, row3)
        top = min(y + WIDTH - 1, block.room - order)
        for arrival in range(top, arrivals - 1, -1):
            f = _one_less_arriving(f, y, arrival, rows, arrays)
        gains += (first(f[0]) < before) + (first(f[1]) < first(f[0]))
        gains += (first(f[2]) < first(f[1])) + (first(f[3]) < first(f[2]))
        before = first(f[3])
        for arrival in range(min(top, arrivals - 1), -1, -1):
            f = _one_less_arriving(f, y, arrival, rows, arrays)
            four = minimum(minimum(f[0], f[1]), minimum(f[2], f[3]))
            place = arrival * _STRIDE + y % _TILE
            store(best, place, four if order == least_order else minimum(four, load(best, place)))
        if quick and first(f[3]) >= first(f[2]):  # at this y and z1 = 0, which wants the most
            break
    return least_order + gains - 1 if quick else 0


@inlined
def _update(run: _Run, stock: int, expected: Any, arrays: _Arrays, move: _Move, seen: Two) -> Two:
    """Take the step in lanes z0 = stock, stock + 1, …, whose least costs to go are `expected`.

    Widen `seen`, the least and greatest residuals by lane.
    """
    values, updated = arrays.values, arrays.updated
    state, exists, step = run.row + stock, up_to(run.last - stock), move.scale * move.weight
    prefetch(values, state + _AHEAD)
    prefetch(updated, state + _AHEAD)
    old = load(values, state)
    residual = expected - old
    residual = where(exists, residual, repeat(first(residual)))
    new = repeat(step) * residual + (repeat(move.scale) * old - repeat(step * move.shift))
    # A masked store is slow, and lanes past a row's end are written again later.
    if state + WIDTH <= run.writable:
        store(updated, state, new)
    else:
        store_where(updated, state, new, exists)
    return minimum(seen[0], residual), maximum(seen[1], residual)


@inlined
def _sweep_blocks(part: _Slice, arrays: _Arrays, move: _Move) -> tuple[float, float]:
    """Take the step on one slice, moving its cursors on. Return the range of the residuals."""
    blocks, read, cursors, ends = part
    cost, seen = arrays.cost, (repeat(np.inf), repeat(-np.inf))
    first_costs = load(cost, PAD)
    for number in range(len(blocks)):
        sizes = view(blocks, 3 * number, 3)
        room, orders = _wide(sizes[ROOM]), _wide(sizes[ORDERS])
        block = _Block(read, room, orders, _wide(sizes[ARRIVALS]))
        size, order = states_in_rows(room, orders), 0
        read += size
        if room < WIDTH and orders * block.arrivals <= _FEW_PAIRS:
            for arrival in range(block.arrivals):
                cursor, last = cursors[np.uint64(arrival)], room - arrival
                run = _Run(PAD + cursor, last, PAD + ends[np.uint64(arrival)])
                expected = first_costs + _least_in_a_short_row(block, arrival, arrays)
                seen = _update(run, 0, expected, arrays, move, seen)
                cursors[np.uint64(arrival)] = cursor + last + 1
            continue
        _tabulate(block, size, arrays)
        for bottom in range(room - room % _TILE, -1, -_TILE):
            top = min(bottom + _TILE - 1, room)
            for y in range(top - top % WIDTH, bottom - 1, -WIDTH):
                order = _least_expectations(block, y, order, move.quick, arrays)
            for arrival in range(min(block.arrivals, top + 1)):
                row, last = PAD + cursors[arrival], top - arrival
                run = _Run(row, last, PAD + ends[arrival] if top == room else row + last + 1)
                expectations = arrival * _STRIDE + arrival - bottom
                for stock in range(max(bottom - arrival, 0), last + 1, WIDTH):
                    expected = load(cost, PAD + stock) + load(arrays.best, expectations + stock)
                    seen = _update(run, stock, expected, arrays, move, seen)
        for arrival in range(block.arrivals):
            cursors[arrival] += room - arrival + 1
    return least(seen[0]), greatest(seen[1])


@lean_kernel
def _sweep(
    part: tuple[Ints, int, Ints, Ints],
    vectors: tuple[Floats, Floats, Floats, Floats],
    scratch: tuple[Ints, Ints, Floats, Floats],
    first_move: tuple[float, float, float, bool],
    repeats: int,
) -> tuple[float, float]:
    """Take `repeats` steps on one slice, and return the last one's least and greatest residual.

    The arguments are the fields of `_Slice`, `_Arrays` and `_Move`. They come as plain tuples,
    which are far quicker to pass from Python than named ones.
    """
    (blocks, read, starts, ends), (values, updated, sells, cost) = part, vectors
    (cursors, rows, slopes, best), move = scratch, _Move(*first_move)
    for _ in range(repeats):
        for arrival in range(len(starts)):
            cursors[arrival] = starts[arrival]
        arrays = _Arrays(values, updated, sells, cost, rows, slopes, best)
        low, high = _sweep_blocks(_Slice(blocks, PAD + read, cursors, ends), arrays, move)
        values, updated, move = updated, values, _Move(move.weight, low, move.scale, move.quick)
    return low, high


@kernel
def _sweep_lead_time_one(sells: Floats, cost: Floats, step: PlainStep) -> tuple[float, float]:
    """Sweep the states of a system with lead time 1.

    With τ = 1 the order is itself the next arrival, so the minimum runs over z1.
    """
    values, updated, weight, shift, repeats = step
    size = len(values) - 2 * PAD
    for _ in range(repeats):
        best = np.full(len(values), np.inf)
        for y in range(0, size, WIDTH):
            f = where(up_to(size - 1 - y), load(values, PAD + y), repeat(np.inf))
            for order in range(min(y + WIDTH, size) - 1, -1, -1):
                on_hand = PAD + y - order
                slope = values[PAD + order + 1] - values[PAD + order]
                f = f - load(sells, on_hand) * repeat(slope)
                store(best, on_hand, minimum(f, load(best, on_hand)))
        low, high = np.inf, -np.inf
        for state in range(PAD, PAD + size):
            residual = cost[state] + best[state] - values[state]
            low, high = min(low, residual), max(high, residual)
            updated[state] = values[state] + weight * (residual - shift)
        values, updated, shift = updated, values, low
    return low, high


def _aligned_zeros(size: int) -> Floats:
    """A store that crosses a cache line costs two."""
    zeros = np.zeros(size + WIDTH)
    return zeros[WIDTH - zeros.__array_interface__["data"][0] // 8 % WIDTH :]


def key_of(limits: Ints) -> str:
    """What identifies the iteration within these limits, for checkpoints."""
    return f"optimal {limits.tolist()}"


class PlainBellman(Operator):
    """The Bellman operator of `model`, with orders kept within the limits of `space`.

    It starts from zero, or from the values of an `earlier` space.
    """

    def __init__(
        self,
        model: ClassicModel,
        space: PlainSpace,
        label: str,
        earlier: tuple[PlainSpace, Values] | None = None,
    ) -> None:
        self.space, self.label, self._earlier = space, label, earlier
        self.key, self.is_warm = key_of(space.limits), earlier is not None
        self.size, self.slices = space.size, len(space.slice_reads)
        self.seconds = sweep_seconds(space.limits, space.size, len(space.blocks))
        self.lead_time, self.typical_sweeps = model.lead_time, typical_sweeps(model)
        self.most_stock = space.position
        self.has_quick_sweeps = space.size >= _QUICK_STATES and int(space.blocks[0, ORDERS]) > GROUP
        self._cost = padded(model.period_cost(space.position))
        self._sells = padded(model.demand.tables(space.position).at_least[: space.position + 1])
        self._sells[PAD] = 0.0
        self._dearest = float(self._cost.max())
        self._scratches: dict[int, tuple[Ints, Ints, Floats, Floats]] = {}

    def _scratch(self) -> tuple[Ints, Ints, Floats, Floats]:
        """This thread's cursors, rows, slopes and table of least expectations."""
        if (thread := threading.get_ident()) not in self._scratches:
            _, orders, arrivals = self.space.blocks[0].tolist()
            self._scratches[thread] = (
                np.zeros(arrivals, np.int64),
                np.zeros(arrivals + GROUP, np.int64),
                _aligned_zeros(states_in_rows(self.space.position, orders) + 3 * PAD),
                _aligned_zeros((arrivals + 1) * _STRIDE),
            )
        return self._scratches[thread]

    def start(self) -> tuple[Values, Bracket]:
        if self._earlier is None:
            compact = is_compact(self.size, self.lead_time)
            return Values.zeros(self.size, compact), Bracket(0.0, self._dearest)
        values = carried_over(*self._earlier, self.space)
        least_value, greatest_value = values.ends()
        span = greatest_value - least_value
        return values, Bracket(-span if values.is_compact else 0.0, span + self._dearest)

    def forget_start(self) -> None:
        self._earlier = None

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        """Take the step on slices `first` to `last` - 1, and give the range of Tg - g there.

        The kernel works in the values' own unit, which is not 1 in fixed point. So costs are
        divided by that unit on the way in, and residuals are multiplied by it on the way out.
        """
        space, unit = self.space, step.unit
        if space.lead_time == 1:
            return _sweep_lead_time_one(self._sells, self._cost, step.plain)
        blocks = space.blocks[space.slice_edges[first] : space.slice_edges[last]]
        cursors = space.slice_cursors
        part = (blocks, space.slice_reads[first], cursors[first], cursors[last])
        vectors = (step.values, step.updated, self._sells, self._cost / unit)
        move = (step.weight, step.shift / unit, unit / step.next_unit, step.quick)
        low, high = _sweep(part, vectors, self._scratch(), move, step.repeats)
        return low * unit, high * unit

    def magnitude(self, step: Step) -> float:
        if step.values.dtype == np.int32:
            return 2**32 * step.unit + self._dearest
        # Values are convex, and peak with nothing in the system or with a full shelf.
        empty, full = step.values[PAD], step.values[PAD + self.space.position]
        return float(abs(empty) + abs(full) + self._dearest)
