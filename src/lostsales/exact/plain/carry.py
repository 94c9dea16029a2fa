"""Carry relative values over to a space with other limits, as a start for its iteration.

A state that is new starts at the greatest value, so that no order is drawn to it before a few
sweeps have given it its own.

**Arrays.** `old` and `new` have an entry for each state of their space, after PAD unused ones.
`limits`, `blocks` and a *middle* are as in `space`. Both spaces list their blocks in the same
order, so one pass over each pairs them up.
"""

import numpy as np

from lostsales.exact.iteration.vectors import PAD, Values
from lostsales.exact.plain.sizes import is_compact
from lostsales.exact.plain.space import ORDERS, ROOM, PlainSpace, next_middle, states_in_rows
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel


@inlined
def _compare(first: Ints, second: Ints) -> int:
    """Return less than 0, 0 or more than 0, as `first` sorts before, with or after `second`."""
    for place in range(len(first)):
        if first[place] != second[place]:
            return first[place] - second[place]
    return 0


@inlined
def _carry_row(old: Floats, new: Floats) -> None:
    """A longer row goes on along the parabola through its last three values."""
    for stock in range(min(len(old), len(new))):
        new[stock] = old[stock]
    for stock in range(len(old) if len(old) > 2 else len(new), len(new)):
        onward = 3.0 * new[stock - 1] - 3.0 * new[stock - 2] + new[stock - 3]
        new[stock] = max(min(onward, new[stock]), -(2.0**31))


@kernel
def _carry(
    old_limits: Ints, old_blocks: Ints, old: Floats, limits: Ints, blocks: Ints, new: Floats
) -> None:
    old_middle, middle = np.zeros(len(limits) - 2, np.int64), np.zeros(len(limits) - 2, np.int64)
    old_block, read, write = 0, PAD, PAD
    for block in range(len(blocks)):
        while old_block < len(old_blocks) - 1 and _compare(old_middle, middle) < 0:
            old_room = np.int64(old_blocks[old_block, ROOM])
            read += states_in_rows(old_room, np.int64(old_blocks[old_block, ORDERS]))
            old_block += next_middle(old_middle, old_limits)
        old_room, room = np.int64(old_blocks[old_block, ROOM]), np.int64(blocks[block, ROOM])
        if _compare(old_middle, middle) == 0:
            for order in range(min(old_blocks[old_block, ORDERS], blocks[block, ORDERS])):
                source = read + states_in_rows(old_room, order)
                target = write + states_in_rows(room, order)
                _carry_row(
                    old[source : source + old_room - order + 1],
                    new[target : target + room - order + 1],
                )
        write += states_in_rows(room, np.int64(blocks[block, ORDERS]))
        next_middle(middle, limits)


def carried_over(old_space: PlainSpace, old: Values, space: PlainSpace) -> Values:
    """Return starting values for `space`, made from the values of `old_space`.

    The lead time must be 2 or more. Values that have outgrown fixed point stay in 64 bits.
    """
    outgrown = is_compact(old_space.size, space.lead_time) and not old.is_compact
    compact = is_compact(space.size, space.lead_time) and not outgrown
    entries, unit = old.compacted() if compact else old.widened()
    new = np.full(space.size + 2 * PAD, entries[PAD:-PAD].max())
    _carry(old_space.limits, old_space.blocks, entries, space.limits, space.blocks, new)
    return Values(new, unit)
