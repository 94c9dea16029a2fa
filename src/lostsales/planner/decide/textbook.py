"""The textbook's rule: a normal safety stock, and with an order cost the economic quantity."""

import numpy as np

from lostsales.planner.data.terms import Terms
from lostsales.support import special
from lostsales.support.arrays import Floats

_SCORES = np.linspace(-8, 8, 1601)


def economic_quantity(terms: Terms, means: Floats) -> Floats:
    """Return each item's economic order quantity, rounded to whole units."""
    return np.sqrt(2 * terms.order_cost * means / terms.holding).round().astype(float)


def textbook_levels(
    terms: Terms, means: Floats, variances: Floats, shift: Floats | float = 0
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
