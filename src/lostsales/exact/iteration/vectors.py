"""The two vectors of an iteration: the values, and where a sweep puts the next ones.

The bracket holds for any vector, so a large one can be kept in 32-bit fixed point. Sweeps still
work in 64 bits, and give the residual of the vector just as it is stored.
"""

from typing import Any, NamedTuple

import numpy as np

from lostsales.support.arrays import Floats

PAD = 16  # unused entries at each end of a vector, so that kernels can load past a row
_LARGEST = 2**31 - 2**10
_HEADROOM = 0.02
_HUGE_PAGE = 2**21
_NOISE, _SHORT_STEP = 12, 0.6  # a range of residuals in units, and the weight below it


def _zeros(size: int, kind: Any) -> Any:
    """Make a vector of zeros, aligned on a huge page of memory if it would fill one.

    Faults on small pages take a sixth of such a solve. NumPy asks for huge pages only in an array
    of twice their size, so we allocate that much and never touch the rest.
    """
    width = np.dtype(kind).itemsize
    if not _HUGE_PAGE <= size * width < 2 * _HUGE_PAGE:
        return np.zeros(size, kind)
    larger = np.empty(2 * _HUGE_PAGE // width, kind)
    start = min(-larger.ctypes.data % _HUGE_PAGE // width, len(larger) - size)
    larger[start : start + size] = 0
    return larger[start : start + size]


def padded(entries: Any) -> Any:
    """Return the entries with PAD zeros at each end.

    `np.pad` would take as long as a small solve's sweeps.
    """
    result = np.zeros(len(entries) + 2 * PAD, entries.dtype)
    result[PAD:-PAD] = entries
    return result


class PlainStep(NamedTuple):
    """What a kernel needs of a `Step` if it has neither quick sweeps nor fixed point."""

    values: Floats
    updated: Floats
    weight: float
    shift: float
    repeats: int


class Step(NamedTuple):
    """Set updated = g + weight·(Tg - g - shift), where g is `values`.

    Attributes:
        repeats: A small space takes an odd number of steps in one call, to spare Python's overhead.
        quick: Whether to try only the orders that can be best if g has the shape that it should.
        unit, next_unit: What an entry of 1 stands for, in `values` and in `updated`.
    """

    values: Any
    updated: Any
    weight: float
    shift: float
    repeats: int
    quick: bool = False
    unit: float = 1.0
    next_unit: float = 1.0

    @property
    def plain(self) -> PlainStep:
        """The first five fields."""
        return PlainStep(self.values, self.updated, self.weight, self.shift, self.repeats)


class Values(NamedTuple):
    """Relative values, as entries times a unit."""

    entries: Any
    unit: float = 1.0

    @classmethod
    def zeros(cls, size: int, compact: bool) -> "Values":
        """Make values of 0 for `size` states, in 32 bits if `compact`."""
        return cls(_zeros(size + 2 * PAD, np.int32 if compact else np.float64))

    @property
    def is_compact(self) -> bool:
        """Whether the entries have 32 bits."""
        return bool(self.entries.dtype == np.int32)

    def ends(self) -> tuple[float, float]:
        """Return the least and the greatest value."""
        inside = self.entries[PAD:-PAD]
        return float(inside.min()) * self.unit, float(inside.max()) * self.unit

    def widened(self) -> "Values":
        """Return the same values as 64-bit floats."""
        return Values(self.entries * self.unit) if self.is_compact else self

    def compacted(self) -> "Values":
        """Return the values rounded to 32-bit fixed point, and shifted to lie around 0."""
        if self.is_compact:
            return self
        least, greatest = self.ends()
        unit = (greatest - least) / _LARGEST or 1.0
        centred = padded(self.entries[PAD:-PAD] - (least + greatest) / 2)
        return Values((centred / unit).astype(np.int32), unit)


class Vectors:
    """The current values, and the spare vector into which the next sweep writes.

    `room` is how far fixed-point values may still move before they need a new unit.

    A warm start has most of its digits right, so its unit is always as fine as can be.
    """

    def __init__(self, values: Values, room: float, is_warm: bool) -> None:
        self.values, self.room, self._is_warm = values, room, is_warm
        self._spare = _zeros(len(values.entries), values.entries.dtype)

    def step(self, weight: float, low: float, high: float, repeats: int, quick: bool) -> Step:
        """The next step, given bounds on its residuals."""
        entries, unit = self.values
        if not self.values.is_compact:
            return Step(entries, self._spare, weight, low, repeats, quick)
        shift, next_unit = (low + high) / 2, unit
        # Short steps leave most entries alone, so rounding dies down.
        if high - low < _NOISE * unit:
            weight = _SHORT_STEP
        move = weight * (high - low) * 0.6  # half the range, and some to spare for quick sweeps
        self.room -= move
        if self.room <= 0:
            # Far from the answer, a bound on the values will do, and spares a pass over them.
            reach = unit * _LARGEST
            if is_measured := self._is_warm or move < reach * _HEADROOM:
                least, greatest = self.values.ends()
                shift += (least + greatest) / 2 / weight
                reach = (greatest - least) / 2
            reach += move
            next_unit = reach * (1 + _HEADROOM) / _LARGEST
            is_settled = is_measured and move < reach * _HEADROOM
            self.room = reach * _HEADROOM if is_settled else 0.0
        return Step(entries, self._spare, weight, shift, repeats, quick, unit, next_unit)

    def advance(self, step: Step) -> None:
        """Take the step's result as the values."""
        self.values, self._spare = Values(step.updated, step.next_unit), step.values

    def widen(self) -> None:
        """Go on in 64 bits, never holding more than two such vectors' memory."""
        del self._spare
        self.values = self.values.widened()
        self._spare = _zeros(len(self.values.entries), np.float64)
