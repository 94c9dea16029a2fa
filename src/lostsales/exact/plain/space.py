"""The finite state space of the paper's model, and its index.

**Notation.** A state is (z0, z1, …, z[τ-1]): the stock on hand, and then the orders on their way,
oldest first. u is the new order.

A *row* holds the states that share a pipeline, with z0 = 0, 1, … up to the limit on the position.
Rows are stored in lexicographic order of the pipeline. A *block* belongs to a *middle* m = (z2, …,
z[τ-1]): its rows (m, u) are adjacent, and feed exactly the rows (z1, m). Visiting the blocks in
order visits the rows of each z1 in order too. So one cursor for each z1 replaces an index of rows,
and a block needs only three numbers. A *slice* is a run of blocks for one thread.

**Arrays.** `limits` has τ entries, and never decreases. Entry k - 1 caps the sum of any k
consecutive orders, for k < τ, and the last caps the inventory position. `blocks` is blocks × 3,
with the columns named below. `middles` is blocks × (τ - 2).
"""

from functools import cached_property

import numpy as np

from lostsales.support.arrays import Ints
from lostsales.support.jit import also_in_kernels, inlined, lean_kernel

ROOM, ORDERS, ARRIVALS = range(3)  # the position left for z0 + z1; how many u; how many z1
_FIRST_BLOCK, _READ, _WRITTEN = range(3)  # columns of a slice; the last is one for each z1
SLICE_STATES = 1 << 17  # the unit of work for a thread


@inlined
def _largest_next(orders: Ints, length: int, limits: Ints) -> int:
    """The largest order that may follow orders[:length]."""
    largest, total = limits[0], 0
    for k in range(1, length + 1):
        total += orders[length - k]
        largest = min(largest, limits[k] - total)
    return largest


@inlined
def next_middle(middle: Ints, limits: Ints) -> bool:
    """Step to the lexicographically next middle; False after the last."""
    for place in range(len(middle) - 1, -1, -1):
        if middle[place] < _largest_next(middle, place, limits):
            middle[place] += 1
            return True
        middle[place] = 0
    return False


@lean_kernel
def _list_blocks(limits: Ints, middle: Ints, blocks: Ints, middles: Ints) -> int:
    """Count the blocks, and fill as much of `blocks` and `middles` as there is."""
    count, more = 0, True
    while more:
        if count < len(blocks):
            total, largest_arrival = 0, limits[0]
            for k in range(len(middle)):
                total += middle[k]
                largest_arrival = min(largest_arrival, limits[k + 1] - total)
            blocks[count, ROOM] = limits[-1] - total
            blocks[count, ORDERS] = _largest_next(middle, len(middle), limits) + 1
            blocks[count, ARRIVALS] = largest_arrival + 1
        if count < len(middles):
            for k in range(len(middle)):
                middles[count, k] = middle[k]
        count += 1
        more = next_middle(middle, limits)
    return count


@also_in_kernels
def states_in_rows(room: int, rows: int) -> int:
    """The states in a block's first `rows` rows, which have room + 1, room, … states."""
    return rows * (room + 1) - rows * (rows - 1) // 2


@lean_kernel
def _cut_slices(blocks: Ints, cursor: Ints, slices: Ints) -> int:
    """Record (first block, read offset, states written so far for each z1) at every cut."""
    count, read = 0, 0
    for block in range(len(blocks)):
        if read >= count * SLICE_STATES:
            slices[count, _FIRST_BLOCK], slices[count, _READ] = block, read
            for arrival in range(len(cursor)):
                slices[count, _WRITTEN + arrival] = cursor[arrival]
            count += 1
        room = np.int64(blocks[block, ROOM])
        read += states_in_rows(room, np.int64(blocks[block, ORDERS]))
        for arrival in range(blocks[block, ARRIVALS]):
            cursor[arrival] += room - arrival + 1
    return count


@lean_kernel
def _block_offsets(blocks: Ints, offsets: Ints) -> int:
    """Count the states, and fill as much of `offsets` as there is with each block's first."""
    total = 0
    for block in range(len(blocks)):
        if block < len(offsets):
            offsets[block] = total
        total += states_in_rows(np.int64(blocks[block, ROOM]), np.int64(blocks[block, ORDERS]))
    return total


class PlainSpace:
    """The index of all states within `limits`."""

    def __init__(self, limits: Ints) -> None:
        self.limits = limits
        self.lead_time = len(limits)
        self.position = int(limits[-1])
        no_blocks = np.empty((0, 3), np.int32)
        self.blocks = np.empty((self._list(no_blocks), 3), np.int32)
        self._list(self.blocks)
        if self.lead_time == 1:
            self.blocks[:, ORDERS] = self.blocks[:, ARRIVALS] = 1
        self.size = int(_block_offsets(self.blocks, np.empty(0, np.int64)))
        written = np.zeros(self.blocks[0, ARRIVALS], np.int64)
        most_slices = min(self.size // SLICE_STATES + 1, len(self.blocks))
        slices = np.empty((most_slices, _WRITTEN + len(written)), np.int64)
        slices = slices[: _cut_slices(self.blocks, written, slices)]
        self.slice_edges = np.append(slices[:, _FIRST_BLOCK], len(self.blocks))
        self.slice_reads = slices[:, _READ]
        # One row for each edge: where the states of each z1 go on from there.
        cursors = np.vstack([slices[:, _WRITTEN:], written])
        self.slice_cursors = cursors + (np.cumsum(written) - written)

    def _list(self, blocks: Ints, middles: Ints | None = None) -> int:
        middle = np.zeros(max(self.lead_time - 2, 0), np.int64)
        if middles is None:
            middles = np.empty((0, len(middle)), np.int32)
        return int(_list_blocks(self.limits, middle, blocks, middles))

    @cached_property
    def directory(self) -> tuple[Ints, Ints]:
        """Every block's middle and first state, for looking up single states."""
        middles = np.empty((len(self.blocks), max(self.lead_time - 2, 0)), np.int32)
        self._list(self.blocks[:0], middles)
        offsets = np.empty(len(self.blocks), np.int64)
        _block_offsets(self.blocks, offsets)
        return middles, offsets
