"""Rows in groups, each of which has a code: how two such groupings relate."""

from typing import Any

import numpy as np
import pandas as pd

from lostsales.planner.read.history.files.numbers import FEW_DISTINCT
from lostsales.support.arrays import Ints, Mask


def carried_down(cells: Any, is_head: Mask) -> Any:
    """Give each row the cell of the last head at or above it, or a blank if there is none."""
    heads = np.maximum.accumulate(np.where(is_head, np.arange(len(cells)), -1))
    return np.where(heads >= 0, cells[heads], "")


def joined(*codes: Ints) -> Ints:
    """A number for each row's combination of codes, in order of appearance."""
    together = pd.factorize(codes[0], size_hint=FEW_DISTINCT)[0]
    for more in codes[1:]:
        together = pd.factorize(together * (int(more.max()) + 1) + more)[0]
    return together


def repeats(*codes: Ints) -> int:
    """How many rows have the codes of an earlier one."""
    return len(codes[0]) - 1 - int(joined(*codes).max())


def evenness(groups: Ints, codes: Ints) -> float:
    """By how many standard deviations two rows of a group share a code less often than by chance.

    Each shop has its row in a period, so shops are even. Who was at the till is left to chance.
    """

    def pairs(of: Ints) -> float:
        counts = np.bincount(of).astype(float)
        return float(counts @ (counts - 1) / 2)

    chance = pairs(codes) / max(pairs(0 * codes), 1)
    expected = chance * pairs(groups)
    return (expected - pairs(joined(groups, codes))) / max(expected * (1 - chance), 1) ** 0.5


def determines(given: Ints, other: Ints, share: float = 1.0) -> bool:
    """Whether `other` can be told from `given`, in at least this share of the rows."""
    pairs = joined(given, other)
    commonest = np.zeros(int(given.max()) + 1, int)
    np.maximum.at(commonest, given, np.bincount(pairs)[pairs])
    return bool(commonest.sum() >= share * len(given))
