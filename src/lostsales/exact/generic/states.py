"""A set of states, each with a number.

A state's *key* is its facts in mixed radix: one 64-bit word, or several for a wide state. Where
the states fill enough of their box, a bitmap says which keys are in the set, and a state's number
is the count of the keys below its own. Otherwise a hash table holds the numbers.

**Arrays.** `keys` is states × words. `bitmap` has a row for each 64 keys: their bits, and the count
of all bits before them. Each array of `Coding` has an entry for each fact in a state.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from lostsales.support.arrays import Ints, Places
from lostsales.support.jit import inlined
from lostsales.support.pointers import atomic, bit_count, row, view
from lostsales.support.row_index import numbers_of, slot_of, slots_for

_SMALL_BOX, _SPARSEST = 2**16, 2048  # cells, and cells a state, up to which a bitmap is used
_NO_BITMAP, _NO_SLOTS = np.empty((0, 2), np.int64), np.empty(0, np.int32)


class Coding(NamedTuple):
    """The fact at places[k] adds (its value - lows[k]) · strides[k] to word words[k] of the key."""

    places: Places
    lows: Ints
    sizes: Ints
    words: Ints
    strides: Ints

    @classmethod
    def of(cls, places: Sequence[int], ranges: Sequence[range]) -> Self:
        """The first fact changes fastest, since demand mostly changes the first entry."""
        word, stride, digits = 0, 1, []
        for place, values in zip(places, ranges, strict=True):
            if stride * len(values) >= 2**62:
                word, stride = word + 1, 1
            digits.append((place, values[0], len(values), word, stride))
            stride *= len(values)
        places_, *rest = np.array(digits).T.copy()
        return cls(places_.astype(np.uint32), *rest)

    def keys_of(self, facts: Ints) -> Ints:
        """The key of each row of facts."""
        digits = (facts[:, self.places] - self.lows) * self.strides
        return np.add.reduceat(digits, np.unique(self.words, return_index=True)[1], axis=1)

    def facts_of(self, keys: Ints) -> Ints:
        """The facts at `places`, for each key."""
        return keys[:, self.words] // self.strides % self.sizes + self.lows


class SetArrays(NamedTuple):
    """A set as kernels see it. Only one of `bitmap` and `slots` is used. `size` has one entry."""

    keys: Ints
    bitmap: Ints
    slots: Ints
    size: Ints


@inlined
def decode(coding: Coding, key: Ints, previous: Ints, facts: Ints) -> None:
    """Move `facts` from the key `previous` to `key`. Neighbours differ little, so few divide."""
    k = np.uint32(0)
    for word in range(len(key)):
        carry, previous[word] = key[word] - previous[word], key[word]
        while carry:
            value, carry = facts[coding.places[k]] + carry, 0
            if not 0 <= value - coding.lows[k] < coding.sizes[k]:
                carry = (value - coding.lows[k]) // coding.sizes[k]
            facts[coding.places[k]] = value - carry * coding.sizes[k]
            k += np.uint32(1)
        while word + 1 < len(key) and coding.words[k] <= word:
            k += np.uint32(1)


@inlined
def number_of(states: SetArrays, keys: Ints, place: int) -> np.uint64:
    """The number of the state whose key is at this place of a flat array."""
    if len(states.slots):
        words = states.keys.shape[1]
        return np.uint64(
            states.slots[slot_of(states.slots, states.keys, view(keys, place * words, words))]
        )
    key = np.uint64(keys[np.uint64(place)])
    entry, below = key >> np.uint64(6), (1 << (np.int64(key) & 63)) - 1
    pair = view(states.bitmap, 2 * np.int64(entry), 2)
    return np.uint64(pair[1] + bit_count(pair[0] & below))


@inlined
def add(states: SetArrays, keys: Ints, place: int) -> None:
    """Add such a state if it is new. Threads can share a bitmap, but not a hash table."""
    words = states.keys.shape[1]
    key = view(keys, place * words, words)
    if len(states.slots):
        slot = slot_of(states.slots, states.keys, key)
        if states.slots[slot] >= 0:
            return
        states.slots[slot] = states.size[0]
    else:
        entry, bit = key[0] >> 6, 1 << (key[0] & 63)
        if states.bitmap[entry, 0] & bit or atomic("or", states.bitmap, 2 * entry, bit) & bit:
            return
    new = row(states.keys, atomic("add", states.size, 0, 1))
    for word in range(words):
        new[word] = key[word]


class StateSet:
    """It grows in order of discovery, until `close` gives its states their final numbers."""

    def __init__(self, coding: Coding, most_bitmap: float) -> None:
        """`most_bitmap` is the bytes that a bitmap may take."""
        self.coding, self.cells = coding, math.prod(coding.sizes.tolist())
        self._may_be_dense = self.cells / 4 <= most_bitmap
        keys = np.empty((0, coding.words[-1] + 1), np.int64)
        self.arrays = SetArrays(keys, _NO_BITMAP, _NO_SLOTS, np.zeros(1, np.int64))

    def __len__(self) -> int:
        return int(self.arrays.size[0])

    @property
    def is_dense(self) -> bool:
        """Whether it has a bitmap."""
        return len(self.arrays.bitmap) > 0

    @property
    def room(self) -> int:
        """How many more states it can take."""
        return len(self.arrays.keys) - len(self)

    def start_with(self, keys: Ints) -> None:
        """Give an empty set its first states."""
        self.arrays = self.arrays._replace(keys=keys, size=np.array([len(keys)]))
        self.grow(1)

    def grow(self, least: int) -> None:
        """Make room for at least so many more."""
        (old, bitmap, _, count), size = self.arrays, len(self)
        keys = np.empty((max(2 * size, 1024) + least, old.shape[1]), np.int64)
        keys[:size] = old[:size]
        if (
            not self.is_dense
            and self._may_be_dense
            and self.cells <= max(_SMALL_BOX, _SPARSEST * size)
        ):
            bitmap = np.zeros((self.cells // 64 + 1, 2), np.int64)
            np.bitwise_or.at(bitmap[:, 0], keys[:size, 0] >> 6, 1 << (keys[:size, 0] & 63))
        self.arrays = SetArrays(
            keys, bitmap, _NO_SLOTS if len(bitmap) else slots_for(keys, size), count
        )

    def close(self) -> None:
        """Number the states in order of their keys, so that threads leave no trace."""
        (keys, bitmap, _, count), size = self.arrays, len(self)
        if self.is_dense:
            keys[:size, 0].sort()
            np.cumsum(
                np.bitwise_count(bitmap[:-1, 0].view(np.uint64)), out=bitmap[1:, 1], dtype=np.int64
            )
            self.arrays = SetArrays(keys[:size], bitmap, _NO_SLOTS, count)
        else:
            keys = keys[np.lexsort(keys[:size].T)]
            self.arrays = SetArrays(keys, bitmap, slots_for(keys, size), count)

    def numbers(self, keys: Ints) -> Ints:
        """The final numbers of states that are in the set."""
        if not self.is_dense:
            return numbers_of(self.arrays.slots, self.arrays.keys, keys)
        bits, before = self.arrays.bitmap[keys[:, 0] >> 6].T
        return before + np.bitwise_count((bits & ((1 << (keys[:, 0] & 63)) - 1)).view(np.uint64))
