"""Demand that repeats a sequence of distributions, from period 0."""

import math
from collections.abc import Sequence
from typing import Any, NoReturn

from lostsales.demand.counts import NegativeBinomial, Poisson
from lostsales.demand.discrete import Discrete, Sum
from lostsales.demand.distribution import Distribution
from lostsales.demand.mixture import Mixture
from lostsales.support.errors import InputError

MAX_CYCLE = 366
NESTED = "a cycle holds another cycle; list all its periods in one"


class Cycle(Mixture):
    """A demand for each period of a cycle, in turn.

    Its mean, variance and tails are those of a period picked at random.
    """

    def __init__(self, parts: Sequence[Distribution]) -> None:
        super().__init__(parts, [1 / len(parts)] * len(parts))
        self.name, self._parts = "cycle", tuple(parts)
        self.note = " ".join(dict.fromkeys(part.note for part in parts if part.note))

    @property
    def parts(self) -> tuple[Any, ...]:
        return self._parts

    @property
    def spec(self) -> str:
        return "cycle:" + ";".join(part.spec for part in self._parts)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self._parts

    def _total(self, periods: int) -> NoReturn:
        raise InputError(f"the demand of {periods} periods of a cycle depends on the first of them")


class DiscreteCycle(Cycle, Discrete):
    """A cycle of demands in whole units."""

    def total_from(self, first: int, periods: int) -> Discrete:
        first %= len(self._parts)
        if periods == 1:
            return self.parts[first]
        if (key := ("total", first, periods)) not in self._memo:
            half = periods // 2
            early, late = (
                self.total_from(first, half),
                self.total_from(first + half, periods - half),
            )
            self._memo[key] = _added(early, late)
        return self._memo[key]


def _added(first: Discrete, second: Discrete) -> Discrete:
    """The sum, in closed form where it has one."""
    mean = first.mean + second.mean
    if isinstance(first, Poisson) and isinstance(second, Poisson):
        return Poisson(mean)
    if isinstance(first, NegativeBinomial) and isinstance(second, NegativeBinomial):
        same_odds = math.isclose(first.mean / first.r, second.mean / second.r, rel_tol=1e-13)
        return NegativeBinomial(first.r + second.r, mean) if same_odds else Sum(first, second)
    return Sum(first, second)


def cycle_of(parts: Sequence[Distribution]) -> Distribution:
    """Check the parts. A cycle of one is that demand."""
    if any(isinstance(part, Cycle) for part in parts):
        raise InputError(NESTED)
    if len({part.discrete for part in parts}) > 1:
        raise InputError("a cycle has both discrete and continuous periods; give one kind")
    if len(parts) == 1:
        return parts[0]
    return DiscreteCycle(parts) if parts[0].discrete else Cycle(parts)
