"""What planners do today: a normal safety stock on a plain mean, or on a smoothed one.

With an order cost, both order the economic quantity beyond their level.
"""

from itertools import product

import numpy as np

from lostsales.planner.backtest.shelves import Shelves
from lostsales.planner.orders.catalogue import Catalogue
from lostsales.support import special
from lostsales.support.arrays import Floats, Ints

_WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_SAFETY_SHIFTS = tuple(np.arange(-2, 2.01, 0.25))
_MOST_TUNED = 1000  # items
_SCORES = np.linspace(-8, 8, 1601)


def economic_quantity(terms: Catalogue, means: Floats) -> Floats:
    """Return each item's economic order quantity, rounded to whole units."""
    return np.sqrt(2 * terms.order_cost * means / terms.holding).round().astype(float)


def textbook_levels(
    terms: Catalogue, means: Floats, variances: Floats, shift: Floats | float = 0
) -> Floats:
    """Mean demand over the span plus a normal safety stock, in whole units.

    The safety factor is the normal quantile of b / (b + h), or for a fill rate the one whose normal
    loss is the share of a review's demand that may be lost. `shift` is added to it.
    """
    centre = terms.spans * means
    spread = np.sqrt(terms.spans * variances + (terms.lead_time_sd * means) ** 2)
    # Safety stock that does not sell has to be replaced once in each shelf life.
    holding = terms.holding + terms.waste / np.maximum(terms.shelf_life, 1)
    scores = -special.ndtri(1 / (1 + np.maximum(terms.penalty / holding, 1e-12)))
    # Always rounding up would handicap the textbook on slow movers.
    by_cost = np.round(centre + spread * (scores + shift)) * (terms.penalty > 0)
    if not terms.fill_rate.any():
        return np.maximum(by_cost, 0)
    allowed = (1 - terms.fill_rate) * means * terms.review_period
    safety = -allowed
    varies = allowed < -_SCORES[0] * spread
    safety[varies] = spread[varies] * _score_with_loss(allowed[varies] / spread[varies])
    return np.maximum(np.ceil(centre + safety + spread * shift - 1e-9), 0)


def _normal_loss(scores: Floats) -> Floats:
    return np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) - scores * special.ndtr(-scores)


def _score_with_loss(losses: Floats) -> Floats:
    """Invert the normal loss function: look it up, then take two of Newton's steps."""
    scores = np.interp(-losses, -_normal_loss(_SCORES), _SCORES)
    for _ in range(2):
        scores += (_normal_loss(scores) - losses) / special.ndtr(-scores)
    return scores


def orders_for(shelves: Shelves, terms: Catalogue, means: Floats, levels: Floats) -> Floats:
    """Once the position is below the level."""
    return shelves.up_to(levels + economic_quantity(terms, means), levels - 1)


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
    terms: Catalogue, sales: Floats, starts: Ints, window: int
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
            outcome = shelves.play(due * orders_for(shelves, terms, smoother.means, levels), sold)
            supplied = period >= starts[items] + terms.lead_time + 1
            allowed = (1 - terms.fill_rate) * np.nan_to_num(sold)
            for totals, values in ((costs, outcome.cost), (excess, outcome.lost - allowed)):
                totals[period] = (values * supplied).reshape(len(pairs), -1).sum(axis=1)
        smoother.observe(sold)
        recent = slice(max(period + 1 - window, 0), period + 1)
        cost, missed = costs[recent].sum(axis=0), excess[recent].sum(axis=0).clip(0)
        best.append(tuple(pairs[np.lexsort((cost, missed))[0]]) if cost.any() else best[0])
    return best
