"""The optimal orders under order rules, looked up by state."""

import numpy as np

from lostsales.exact.ruled.space import RuledSpace
from lostsales.model.classic import ClassicModel
from lostsales.support.arrays import Ints


class OrderTable:
    """The optimal orders under order rules or a cycle.

    `choices[review]` has the order for each state of `space`.
    """

    def __init__(self, model: ClassicModel, space: RuledSpace, choices: list[Ints]) -> None:
        self._model, self.space, self.choices = model, space, choices

    def __call__(self, states: Ints, reviews: Ints) -> Ints:
        """What no allowed order could have put into the pipeline counts as on hand."""
        rules, lead_time = self._model.rules, self._model.lead_time
        placed_at_a_review = [
            k for k in range(1, lead_time) if (lead_time - k) % rules.review_period == 0
        ]
        pipeline = states[:, placed_at_a_review]
        pipeline = np.where(pipeline >= rules.least, pipeline - pipeline % rules.pack, 0)
        positions = states.sum(axis=1)
        inside = np.flatnonzero(positions <= self.space.limit)
        places = self.space.rows_of(pipeline[inside]) + (positions - pipeline.sum(axis=1))[inside]
        orders = np.zeros(len(states), np.int64)
        for review in np.unique(reviews[inside]):
            chosen = reviews[inside] == review
            orders[inside[chosen]] = self.choices[review][places[chosen]]
        return orders
