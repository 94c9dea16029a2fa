"""Which rows of a catalogue are a warehouse, and which are its stores."""

from typing import NamedTuple

import numpy as np

from lostsales.planner.data.sales import Observed
from lostsales.support.arrays import Floats, Ints, Mask


class Network(NamedTuple):
    """`sources` has, for each row, the row of the same item at the warehouse."""

    sources: Ints

    @property
    def is_warehouse(self) -> Mask:
        """Which rows are their own source."""
        return self.sources == np.arange(len(self.sources))

    @property
    def is_store(self) -> Mask:
        """Which rows get transfers."""
        return ~self.is_warehouse

    def only(self, rows: Ints) -> "Network":
        """Keep only these rows, in order. Each one's source has to be among them."""
        return Network(np.searchsorted(rows, self.sources[rows]))

    def total(self, values: Floats | Mask) -> Floats:
        """Add up all rows of each item into its warehouse's row. Those of stores are 0."""
        if values.ndim == 1:
            return np.bincount(self.sources, values, len(values)).astype(float)
        order = np.argsort(self.sources, kind="stable")
        firsts, totals = (
            np.searchsorted(self.sources[order], np.flatnonzero(self.is_warehouse)),
            np.zeros(values.shape),
        )
        totals[self.is_warehouse] = np.add.reduceat(values[order], firsts, dtype=float)
        return totals

    def with_totals(self, observed: Observed) -> Observed:
        """These sales, with the whole chain's in each warehouse's row."""
        is_warehouse, is_seen = self.is_warehouse[:, None], ~np.isnan(observed.sales)
        totals = np.where(
            self.total(is_seen) > 0, self.total(np.nan_to_num(observed.sales)), np.nan
        )
        sales, shares = (
            np.where(is_warehouse, totals, observed.sales),
            np.where(is_warehouse, 1, observed.shares),
        )
        return observed._replace(sales=sales, shares=shares)

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Give each row its item's weighted mean. With no weight, stores count alike."""
        weights = weights + 1e-12 * (self.is_store + 1e-12)
        return (self.total(values * weights) / self.total(weights).clip(1e-300))[self.sources]
