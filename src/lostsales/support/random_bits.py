"""Random numbers in kernels, by SplitMix64 (Steele, Lea and Flood), whose state is a counter."""

from typing import Any

import numpy as np

from lostsales.support.jit import inlined

STRIDE = np.uint64(0x9E3779B97F4A7C15)  # what the counter gains with each number


@inlined
def bits_at(counter: Any) -> Any:
    """64 random bits."""
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(bits: Any) -> float:
    """A number from 0 up to, but not including, 1."""
    return np.int64(bits >> np.uint64(11)) * 2.0**-53
