"""The stronger rival: the textbook's rule on exponential smoothing, tuned on the past."""

from itertools import product

import numpy as np

from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.textbook import economic_quantity, textbook_levels
from lostsales.planner.simulate.shelves import Shelves
from lostsales.support.arrays import Floats, Ints

_WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_SAFETY_SHIFTS = tuple(np.arange(-2, 2.01, 0.25))
_MOST_TUNED = 1000  # items


class Smoother:
    """Exponential smoothing of sales, and of its own squared errors. It starts as a plain mean."""

    def __init__(self, weights: Floats) -> None:
        self._weights = weights
        self.means, self.variances, self._count = np.zeros((3, len(weights)))

    def observe(self, sales: Floats) -> None:
        """Take in one period."""
        seen = ~np.isnan(sales)
        self._count += seen
        errors = np.where(seen, sales - self.means, 0)
        self.means += errors * np.maximum(self._weights, 1 / self._count.clip(1))
        # The spread is harder to estimate than the mean, and gets a longer memory.
        weights = np.maximum(self._weights / 2, 1 / (self._count - 1).clip(1))
        self.variances += (seen & (self._count > 1)) * weights * (errors**2 - self.variances)


def smoothed(sales: Floats, weights: Floats) -> Smoother:
    """A smoother that has seen these periods."""
    smoother = Smoother(weights)
    for period in sales.T:
        smoother.observe(period)
    return smoother


def tuned_smoothing(
    terms: Terms, sales: Floats, starts: Ints, window: int
) -> list[tuple[float, float]]:
    """Find the smoothing weight and safety shift that had done best, as of each period.

    The list goes up to the period after `sales`.

    Every pair is replayed from `starts`, and judged on the latest `window` periods.
    """
    pairs = np.array(list(product(_WEIGHTS, _SAFETY_SHIFTS)))
    tuned = np.random.default_rng(0).permutation(len(sales))[:_MOST_TUNED]
    items, (weights, shifts) = np.tile(tuned, len(pairs)), pairs.repeat(len(tuned), axis=0).T
    terms, count = terms.only(items), sales.shape[1]
    shelves, smoother = Shelves(terms, np.zeros(len(items))), Smoother(weights)
    costs, excess = np.zeros((2, count, len(pairs)))  # the excess is of losses over those allowed
    best = [(0.1, 0.0)]
    for period in range(count):
        sold = sales[items, period]
        if (playing := period >= starts[items]).any():
            levels = textbook_levels(terms, smoother.means, smoother.variances, shifts)
            due = playing & ((period - count) % terms.review_period == 0)
            orders = shelves.up_to(levels + economic_quantity(terms, smoother.means), levels - 1)
            outcome = shelves.play(due * orders, sold)
            supplied = period >= starts[items] + terms.lead_time + 1
            allowed = (1 - terms.fill_rate) * np.nan_to_num(sold)
            for totals, values in ((costs, outcome.cost), (excess, outcome.lost - allowed)):
                totals[period] = (values * supplied).reshape(len(pairs), -1).sum(axis=1)
        smoother.observe(sold)
        recent = slice(max(period + 1 - window, 0), period + 1)
        cost, missed = costs[recent].sum(axis=0), excess[recent].sum(axis=0).clip(0)
        best.append(tuple(pairs[np.lexsort((cost, missed))[0]]) if cost.any() else best[0])
    return best
