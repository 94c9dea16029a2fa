"""A number for each state that has been found, by a hash table with open addressing.

**Arrays.** `states` has a row for each state, and a state's number is its row. `slots` is the hash
table: its length is a power of two, and each slot holds a state's number or -1.
"""

import numpy as np

from lostsales.support.arrays import Ints
from lostsales.support.jit import inlined, lean_kernel
from lostsales.support.pointers import row

_MIX = np.uint64(0x9E3779B97F4A7C15)


@inlined
def slot_of(slots: Ints, states: Ints, state: Ints) -> int:
    """Where `state` is in the table, or the free slot where it belongs. A free slot holds -1."""
    code, width = np.uint64(0), len(state)
    for place in range(width):
        code = (code + np.uint64(state[place])) * _MIX
    slot = (code >> np.uint64(32)) & np.uint64(len(slots) - 1)
    while slots[slot] >= 0:
        other, same = row(states, slots[slot]), True
        for place in range(width):
            same &= other[place] == state[place]
        if same:
            break
        slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
    return slot  # type: ignore[return-value]


@lean_kernel
def _look_up(slots: Ints, states: Ints, wanted: Ints, numbers: Ints, adding: bool) -> None:
    for number in range(len(wanted)):
        slot = slot_of(slots, states, row(wanted, number))
        if adding:
            slots[slot] = number
        numbers[number] = slots[slot]


def slots_for(states: Ints, count: int) -> Ints:
    """The table of the first `count` of `states`, with room for all of its rows."""
    slots = np.full(2 << len(states).bit_length(), -1, np.int32)
    _look_up(slots, states, states[:count], np.empty(count, np.int64), True)
    return slots


def numbers_of(slots: Ints, states: Ints, wanted: Ints) -> Ints:
    """The row of `states` that each wanted state has, or -1."""
    numbers = np.empty(len(wanted), np.int64)
    _look_up(slots, states, np.ascontiguousarray(wanted, np.int64), numbers, False)
    return numbers
