"""What a catalogue has sold."""

from typing import Any, NamedTuple

import numpy as np

from lostsales.support.arrays import Floats, Ints, Mask, by_rows

# What is known of an item's shelf at the end of a period.
EMPTY, UNKNOWN, STOCKED = -1, 0, 1


class Observed(NamedTuple):
    """A catalogue's history, as arrays of items × periods.

    Attributes:
        sales: NaN where the period was not observed.
        shares: The share of the period for which the item could sell.
        promoted: Whether the item was promoted.
    """

    sales: Floats
    shares: Floats
    promoted: Mask

    def at(self, places: Any) -> "Observed":
        """Keep only some items, or with an index such as `np.s_[:, :5]`, some periods."""
        return Observed(*(values[places] for values in self))

    def last(self, periods: int | None) -> "Observed":
        """Keep only this many of the latest periods, or all of them for None."""
        return self.at(np.s_[:, -periods if periods else 0 :])

    @property
    def counts(self) -> Ints:
        """How many periods of each item were observed."""
        return np.count_nonzero(~np.isnan(self.sales), axis=1)

    @property
    def rates(self) -> Floats:
        """What each period would have sold, in stock throughout."""
        return self.sales / self.shares.clip(1e-9)

    def moments(self) -> tuple[Floats, Floats]:
        """Each item's mean and sample variance, which are 0 where too little was observed."""
        means, variances = by_rows(_moments, self.sales, self.shares).T
        return means, variances


def _moments(sales: Floats, shares: Floats) -> Floats:
    # A share of a period has that share of its mean, and of its variance.
    seen = ~np.isnan(sales)
    means = np.nansum(sales, axis=1) / (shares * seen).sum(axis=1).clip(1e-9)
    squares = np.nansum((sales - means[:, None] * shares) ** 2 / shares.clip(1e-9), axis=1)
    return np.column_stack([means, squares / (seen.sum(axis=1) - 1).clip(1)])
