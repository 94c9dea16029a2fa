"""Families whose parameters are whole quantities, which may differ from one review to the next.

Under order rules their cost has no structure to exploit, so tuning is a local search from a few
starts.
"""

import math
from abc import abstractmethod
from functools import cache
from itertools import product
from typing import Any, ClassVar

import numpy as np

from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.order_function import OrderFunction, compiled_function
from lostsales.policies.family import EACH, Cost, Family, Parameters, UnsuitedError
from lostsales.policies.tuning.search import TIE, Point, descend
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

_MOST_TRIES = 600
_FURTHER_STARTS = (0.25, 0.5, 2.0)  # against the guess
_SIZES = (1.0, 0.7, 1.4)  # of an order, against the usual one


class Reordering(Family):
    """A family whose orders go by the inventory position, and that suits any model.

    Its table has a row for each review, with the parameters in the order of `kinds`.
    """

    by_review = True
    order: ClassVar[Any]  # the function to compile
    # The parameters that are positions, which move together. The others are sizes of orders.
    positions: ClassVar[tuple[str, ...]]

    def __init__(self, model: CheckedModel) -> None:
        if (names := model.decision_names) != ("order",):
            wanted = (
                f"a tuple of {' and '.join(names)}"
                if len(names) > 1
                else f"{names[0]}, or name that decision order"
            )
            raise UnsuitedError(
                f"{self.name} places one order, which is not what this model decides; give a "
                f"function of your own that returns {wanted}"
            )
        super().__init__(model)

    @classmethod
    def usual_specs(cls, model: CheckedModel) -> list[str]:
        each = ",".join(f"{name}={EACH}" for name in cls.positions)
        return [cls.name, *([f"{cls.name}:{each}"] if model.reviews > 1 else [])]

    def order_function(self, **parameters: Any) -> OrderFunction:
        return compiled_function(type(self).order, self.table(parameters), self.model)

    def table(self, parameters: Parameters) -> Floats:
        """A row for each review, and a column for each parameter."""
        reviews = self.model.reviews
        table = np.empty((reviews, len(self.kinds)))
        for place, name in enumerate(self.kinds):
            if np.size(values := parameters[name]) not in (1, reviews):
                raise InputError(
                    f"{name} has {len(values)} values; give one, or one for each of the {reviews} "
                    "chances to order in the cycle"
                )
            is_cap = name == "cap"  # rounding an order up must not take it past its cap
            table[:, place] = (
                np.vectorize(self.model.rules.round_down)(values) if is_cap else values
            )
        return table

    @abstractmethod
    def start(self, point: int, size: int) -> dict[str, int]:
        """Parameters that order about `size` once the position has fallen to `point`."""

    def roomy_cap(self, size: int) -> int:
        """A cap to start from, which binds now and then."""
        rules, parts = self.model.rules, self.model.demand.parts
        busiest = rules.review_period * max(part.mean for part in parts)
        return rules.round_up(max(size + self._stride(), busiest))

    def tune(self, cost: Cost, given: Parameters) -> Parameters:
        fixed = {name: value for name, value in given.items() if value != EACH}
        found = self._same_at_each_review(cost, fixed)
        if varying := [name for name in given if name not in fixed]:
            found = self._by_review(cost, found, varying, [n for n in self.kinds if n not in given])
        return found

    def _guess(self, review: int, size: float) -> int:
        """A reorder point: one more unit there is held about as long as an order lasts."""
        model, period = self.model, self.model.rules.review_period
        lasts = size / model.demand.mean if model.demand.mean else 1
        lead_time = round(model.mean_lead_time)
        demand = model.demand.total_from(review * period, lead_time + period)
        holding = model.holding * (lasts + 0.6 * lead_time) + model.waste_risk
        # Where stock costs nothing, a model's own limits are what bounds it.
        is_bounded = holding or math.isfinite(demand.greatest)
        level = demand.fractile(model.penalty, holding) if is_bounded else demand.fractile(99, 1)
        return max(int(level) - 1, 0)

    def _stride(self) -> int:
        model = self.model
        periods = model.lead_time + model.rules.review_period
        spread = math.sqrt(min(part.variance for part in model.demand.parts) * periods)
        return max(int(max(min(spread, model.demand.mean * periods), model.usual_order / 2) / 4), 1)

    def _same_at_each_review(self, cost: Cost, fixed: Parameters) -> Parameters:
        free = [name for name in self.kinds if name not in fixed]
        model, pack = self.model, self.model.rules.pack

        @cache
        def cost_at(point: Point) -> float:
            parameters = fixed | dict(zip(free, point, strict=True))
            return cost(**parameters) if self._is_sensible(parameters, free) else math.inf

        def start(size: float) -> Point:
            point = round(np.mean([self._guess(k, size) for k in range(model.reviews)]))
            parameters = self.start(point, model.rules.round_up(round(size)))
            if "level" in fixed and "reorder_point" in free:
                parameters["reorder_point"] = min(point, max(int(np.min(fixed["level"])) - 1, 0))
            if "reorder_point" in fixed and "level" in free:
                parameters["level"] += int(np.max(fixed["reorder_point"])) - point
            return tuple(parameters[name] for name in free)

        steps = [1 if name in self.positions else pack for name in free]
        moves = [
            tuple(step * (k == place) for k in range(len(free))) for place, step in enumerate(steps)
        ]
        together = tuple(int(name in self.positions) for name in free)
        moves = list(
            dict.fromkeys(move for move in (together, *moves, *_diagonals(moves)) if any(move))
        )
        starts = [start(max(share * model.usual_order, 1)) for share in _SIZES] + [start(1)]
        if not isinstance(model, ClassicModel):  # for which the guess was made
            starts += [tuple(round(share * x) for x in starts[0]) for share in _FURTHER_STARTS]
        best = descend(cost_at, min(starts, key=cost_at), moves, self._stride(), _MOST_TRIES)
        if "cap" in free and len(free) > 1 and model.perishes:
            # Old stock swells the position. A level that hardly binds, or such a cap, can do best.
            found = dict(zip(free, best, strict=True))
            high = {name: 3 * found[name] for name in self.positions if name in free}
            for changes in (high, {"cap": 3 * found["cap"]}):
                other = tuple((found | changes).values())
                best = min(best, descend(cost_at, other, moves, 1, _MOST_TRIES // 4), key=cost_at)
        if "cap" in free and len(free) > 1 and math.isfinite(model.maximum_order):
            # A search that has followed a low cap may have missed that none is better.
            uncapped = self._same_at_each_review(cost, fixed | {"cap": int(model.maximum_order)})
            best = min(best, tuple(uncapped[name] for name in free), key=cost_at)
        never = model.never_ordering
        if not fixed and never is not None and never <= cost_at(best) * (1 + TIE):
            best = (0,) * len(free)
        return fixed | dict(zip(free, best, strict=True))

    def _by_review(
        self, cost: Cost, flat: Parameters, varying: list[str], free: list[str]
    ) -> Parameters:
        """Let the parameters in `varying` differ by review, starting from the best `flat` ones."""
        reviews = self.model.reviews
        places = [*product(varying, range(reviews)), *((name, 0) for name in free)]

        def parameters(point: Point) -> Parameters:
            own = {name: point[k * reviews : (k + 1) * reviews] for k, name in enumerate(varying)}
            return flat | own | dict(zip(free, point[len(varying) * reviews :], strict=True))

        @cache
        def cost_at(point: Point) -> float:
            found = parameters(point)
            return cost(**found) if self._is_sensible(found, varying + free) else math.inf

        def moving(names: list[str], review: int | None = None) -> Point:
            return tuple(int(name in names and review in (None, k)) for name, k in places)

        guesses = np.array([self._guess(k, self.model.usual_order) for k in range(reviews)])
        shape = np.round(guesses - guesses.mean()).astype(int).tolist()
        shaped = [name for name in varying if name in self.positions]
        starts = [
            tuple(max(flat[name] + shape[k] * (name in names), 0) for name, k in places)
            for names in ([], shaped)
        ]
        groups = [shaped, *([name] for name in varying)]
        moves = [moving(shaped), *(moving([name]) for name in free)]
        moves += [moving(names, k) for names in groups for k in range(reviews)]
        moves = list(dict.fromkeys(filter(any, moves)))
        start = min(starts, key=cost_at)
        return parameters(descend(cost_at, start, moves, self._stride(), _MOST_TRIES))

    def _is_sensible(self, parameters: Parameters, tuned: list[str]) -> bool:
        if any(np.min(parameters[name]) < 0 for name in tuned):
            return False
        both = {"level", "reorder_point"}
        if both <= parameters.keys() and both & set(tuned):
            return bool(np.all(np.greater(parameters["level"], parameters["reorder_point"])))
        return True


def _diagonals(moves: list[Point]) -> list[Point]:
    """The first parameter up and the last down: a larger order wants a lower reorder point."""
    if len(moves) < 2:
        return []
    return [tuple(a - k * b for a, b in zip(moves[0], moves[-1], strict=True)) for k in (1, 2, 3)]
