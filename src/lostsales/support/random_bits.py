"""Random numbers in kernels, by SplitMix64 (Steele, Lea and Flood), whose state is a counter.

**Notation.** A `counter` is an unsigned 64-bit number. `bits_at` scrambles it into random bits, and
adding STRIDE to it gives the next number of its stream. No arrays are needed.
"""

import math
from typing import Any

import numpy as np

from lostsales.support.jit import inlined

STRIDE = np.uint64(0x9E3779B97F4A7C15)  # what the counter gains with each number
EVENTS_SALT = np.uint64(0xD1B54A32D192ED03)  # keeps other events' numbers apart from the demand's
EMPTYING_SALT = np.uint64(0xA0761D6478BD642F)  # and that for the emptying of a discounted system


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


@inlined
def binomial_chance(successes: int, trials: int, chance: float) -> float:
    """Return the binomial chance of so many successes. `chance` must be neither 0 nor 1."""
    failures = trials - successes
    ways = math.lgamma(trials + 1.0) - math.lgamma(successes + 1.0) - math.lgamma(failures + 1.0)
    return math.exp(ways + successes * math.log(chance) + failures * math.log1p(-chance))


@inlined
def binomial(trials: int, chance: float, left: float) -> int:
    """A number of successes, from a uniform number. It tries the likeliest ones first."""
    if chance == 0 or chance == 1 or trials == 0:
        return trials if chance == 1 else 0
    low = high = min(int((trials + 1) * chance), trials)
    below = above = binomial_chance(low, trials, chance)
    odds, found, left = chance / (1 - chance), low, left - below
    while left >= 0 and (low > 0 or high < trials):
        lower = below * low / (odds * (trials - low + 1))
        higher = above * odds * (trials - high) / (high + 1)
        if lower >= higher and low > 0:
            low, found, below, left = low - 1, low - 1, lower, left - lower
        else:
            high, found, above, left = high + 1, high + 1, higher, left - higher
    return found
