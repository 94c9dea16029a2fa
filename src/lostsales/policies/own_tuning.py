"""Tune a user's family of policies, about whose cost nothing is known.

A small family whose exact costs are quick is tried in full. Any other is sampled, and searched
downhill from its best samples. What a simulation has found is then checked against its neighbours'
exact costs, if those fit the limits.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from lostsales.model.accuracy import Accuracy
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem
from lostsales.policies.costs import Evaluator
from lostsales.policies.family import Cost, Family, Parameters
from lostsales.policies.own.function import OrderError, OwnPolicy
from lostsales.policies.own.tunable import Tunable
from lostsales.policies.tuning.grid import cheapest, local_minimum, sample_of
from lostsales.policies.tuning.search import TIE, Point
from lostsales.support import checks
from lostsales.support.errors import TooLargeError

_MOST_LISTED = 512  # candidates, for all of them to be tried
_STARTS = 2
# The share of `exact_seconds` for each of many candidates, and for each of a few neighbours.
_SHARE, _NEIGHBOURS_SHARE = 0.02, 0.1
_SAMPLE_EFFORT = 0.2


class Tuned(NamedTuple):
    """The parameters, the method that chose any of them, and what to say about that."""

    parameters: Parameters
    method: str | None
    notes: list[str]


class _Candidates(Family):
    """The members of a family. Each is a point: for each parameter, the place of its value."""

    simulated_share = 0.5

    def __init__(self, system: AnySystem, family: Tunable) -> None:
        super().__init__(system.model)
        self._system, self._family = system, family
        self.sizes = [len(values) for values in family.values.values()]
        self.refused: dict[Point, OrderError] = {}

    def parameters_at(self, point: Point) -> Parameters:
        values = self._family.values
        return {name: values[name][place] for name, place in zip(values, point, strict=True)}

    def spec_at(self, point: Point) -> str:
        return checks.join_spec(self._family.name, self.parameters_at(point))

    def order_function(self, **parameters: Any) -> OrderFunction:
        policy = self._family.at(self.parameters_at(parameters["point"]))
        return OwnPolicy(self._system, policy).order_function()

    def by_point(self, cost: Cost, effort: float = 1.0) -> Callable[[Point], float]:
        """A cost that is infinite for a candidate which places an order that is not allowed."""

        @cache
        def of_a_point(point: Point) -> float:
            try:
                return cost(effort, point=point)
            except OrderError as error:
                self.refused[point] = error
                return math.inf
            except Exception as error:
                error.add_note(f"The policy was {self.spec_at(point)}.")
                raise

        return of_a_point


def tune_own(family: Tunable, system: AnySystem, accuracy: Accuracy, resources: Resources) -> Tuned:
    """Choose a value for each of the family's parameters."""
    candidates = _Candidates(system, family)
    sizes, evaluator = candidates.sizes, Evaluator(system, candidates, accuracy, resources)
    if math.prod(sizes) == 1:
        return Tuned(candidates.parameters_at((0,) * len(sizes)), None, [])

    def searched(cost: Callable[[Point], float]) -> Point:
        starts = heapq.nsmallest(_STARTS, reversed(sample_of(sizes)), cost)
        return cheapest(cost, sorted({local_minimum(cost, start, sizes) for start in starts}))

    def exactly() -> tuple[Point, Callable[[Point], float], str]:
        cost = candidates.by_point(evaluator.exact_cost(_SHARE))
        if math.prod(sizes) > _MOST_LISTED:
            return searched(cost), cost, "exact"
        return cheapest(cost, list(itertools.product(*map(range, sizes)))), cost, "exact"

    def simulated() -> tuple[Point, Callable[[Point], float], str]:
        # Each sets its length by its first candidate, which for the second is then a good one.
        rough = candidates.by_point(evaluator.common_numbers_cost(), _SAMPLE_EFFORT)
        cost = candidates.by_point(evaluator.common_numbers_cost())
        cost(start := searched(rough))
        best = local_minimum(cost, start, sizes, is_near=True)
        if accuracy.method == "auto":
            with suppress(TooLargeError):
                exact = candidates.by_point(evaluator.exact_cost(_NEIGHBOURS_SHARE))
                return local_minimum(exact, best, sizes, is_near=True), exact, "exact"
        return best, cost, "simulation"

    best, cost, method = evaluator.either(exactly, simulated)
    if best in candidates.refused:
        with checks.inside(
            f"no values that were tried suit the model, such as {candidates.spec_at(best)}"
        ):
            raise candidates.refused[best]
    notes = _ends_reached(family, best, cost)
    for point, error in list(candidates.refused.items())[-1:]:
        notes.append(
            f"Tuning left out {checks.counted(len(candidates.refused), 'candidate')} whose orders "
            f"are not allowed, such as {candidates.spec_at(point)}: {error}."
        )
    return Tuned(candidates.parameters_at(best), method, notes)


def _ends_reached(family: Tunable, best: Point, cost: Callable[[Point], float]) -> list[str]:
    """Name each parameter whose cost is still falling at the end of its values, other than at 0."""
    notes = []
    for axis, (name, values) in enumerate(family.values.items()):
        place, value = best[axis], values[best[axis]]
        if len(values) < 3 or isinstance(value, str) or value == 0 or 0 < place < len(values) - 1:
            continue
        inner = (*best[:axis], place - 1 if place else 1, *best[axis + 1 :])
        if cost(best) < cost(inner) * (1 - TIE):
            notes.append(
                f"The best {name} of {family.name}, {value:g}, is the "
                f"{'largest' if place else 'least'} of its values; a wider range may cost less."
            )
    return notes
