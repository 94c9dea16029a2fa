"""Sums along the periods, which are an array's last axis."""

from typing import Any

import numpy as np

from lostsales.support.arrays import Floats


def running_sums(values: Any) -> Floats:
    """The sum before each period, and that of all."""
    running = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=running[..., 1:])
    return running


def centred_sums(values: Floats, width: int) -> Floats:
    """Sums over `width` periods around each. An even width has half a period at either end."""
    count, most = values.shape[-1], width // 2
    # Padded with its ends, so that each sum is the difference of two slices.
    running = np.pad(running_sums(values), [(0, 0)] * (values.ndim - 1) + [(most, most)], "edge")

    def within(reach: int) -> Floats:
        first, last = most - reach, most + reach + 1
        return running[..., last : last + count] - running[..., first : first + count]

    return within(width // 2) if width % 2 else (within(width // 2) + within(width // 2 - 1)) / 2


def earlier_cycles(values: Floats, cycle: float, length: int, decay: float) -> Floats:
    """For each of `length` periods, the discounted sum of `values` at its place in past cycles."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], length))
    for back in range(1, int(length / cycle) + 2):
        lag, weight = round(back * cycle), decay ** (back - 1)
        if weight < 1e-3 or lag >= length:
            break
        sums[..., lag : lag + count] += weight * values[..., : length - lag]
    return sums
