"""From the items of the history to those of the catalogue."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.network import Network
from lostsales.support.arrays import Floats, Ints, Mask


class Chosen(NamedTuple):
    """The items that can be planned.

    Attributes:
        numbers, grains: For each of them, its number in the history, and what it is counted in.
        heirs: For each item of the history, the one that takes over its stock: mostly itself.
        network: Of the chosen items, in a chain.
    """

    numbers: Ints
    grains: Floats
    heirs: Ints
    network: Network | None

    def owners(self, among: Mask | None = None) -> Ints:
        """For each item of the history, the chosen one whose stock includes its own, or -1."""
        places, chosen = np.full(len(self.heirs), -1), np.arange(len(self.numbers))
        places[self.numbers] = chosen if among is None else np.where(among, chosen, -1)
        return places[self.heirs]

    def pooled(self, units: Floats, owners: Ints) -> Floats:
        """Add up amounts by their owners, in grains."""
        is_owned = owners >= 0
        return np.bincount(owners[is_owned], units[is_owned], len(self.numbers)) / self.grains
