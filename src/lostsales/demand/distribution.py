"""What the rest of the package needs to know about a demand distribution.

Tails are always computed from the tail, never as 1 - cdf: at b/h = 1e9 that would leave no digits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from lostsales.support import checks
from lostsales.support.errors import TooLargeError

Result = TypeVar("Result")
_TIE = 1e-12  # a cdf value this close to a fractile equals it
_SEARCH_POINTS = np.linspace(0, 1, 33)


class Assumption(NamedTuple):
    """Whether a demand meets the paper's Assumption 1, as `assumption` returns it.

    Attributes:
        holds: True or False, or None if that is not known.
        part: The part of Theorem 4 that proves it: "a", "b" or "c".
        reason: Why, in words.
    """

    holds: bool | None
    part: str | None
    reason: str


BOUNDED = Assumption(True, "a", "demand is bounded")
INCREASING_FAILURE_RATE = Assumption(True, "b", "demand has an increasing failure rate")
LIGHT_ENOUGH = Assumption(True, "c", "the variance is finite, and t times the failure rate grows")
UNKNOWN = Assumption(None, None, "a limit in the tail cannot be decided from computed values")


class Distribution(ABC):
    """A random demand D of 0 or more, as `distribution` returns it.

    Attributes:
        mean: Its mean.
        variance: Its variance, which may be infinite.

    Example:
        >>> import lostsales
        >>> demand = lostsales.distribution("poisson:mean=5").total(3)
        >>> demand.mean, round(float(demand.cdf(20)), 3)
        (15.0, 0.917)
    """

    discrete: ClassVar[bool] = False
    name: str
    parameters: dict[str, float]
    mean: float
    variance: float
    least: float = 0.0
    greatest: float = math.inf
    assumption: Assumption = UNKNOWN
    note: str = ""  # what a user should know about how this demand was read or computed

    @abstractmethod
    def cdf(self, x: Any) -> Any:
        """Return P(D ≤ x), for a number or an array `x`."""

    @abstractmethod
    def sf(self, x: Any) -> Any:
        """Return P(D > x), for a number or an array `x`."""

    @abstractmethod
    def density(self, x: Any) -> Any:
        """The density at x, or P(D = x) for discrete demand."""

    @abstractmethod
    def shortage(self, x: Any) -> Any:
        """Return E(D - x)⁺, the expected demand beyond a stock of `x`."""

    @abstractmethod
    def surplus(self, x: Any) -> Any:
        """Return E(x - D)⁺, what is expected to be left of a stock of `x`."""

    @abstractmethod
    def _total(self, periods: int) -> "Distribution":
        """The sum of two or more independent copies."""

    @cached_property
    def _memo(self) -> dict[Any, Any]:
        return {}

    def remembered(self, key: Any, work_out: Callable[[], Result]) -> Result:
        """Return `work_out()`, which is called only once for this demand and `key`."""
        if key not in self._memo:
            self._memo[key] = work_out()
        return self._memo[key]

    @property
    def spread(self) -> float:
        """A width that heavy tails leave finite: for normal demand, the standard deviation."""
        return math.sqrt(2 * math.pi) * float(self.shortage(self.mean))

    @property
    def parts(self) -> tuple[Any, ...]:
        """The demand of each period of its cycle. Steady demand has one."""
        return (self,)

    def total(self, periods: int) -> "Distribution":
        """Return the distribution of the total demand of this many `periods`."""
        if periods == 1:
            return self
        return self.remembered(("total", periods), lambda: self._total(periods))

    def fractile(self, penalty: float, holding: float) -> float:
        """The least y with P(D ≤ y) ≥ penalty / (penalty + holding)."""
        if penalty <= 0:
            return 0.0
        if holding <= 0:
            return self.greatest
        odds = penalty / holding
        return float(self.remembered(("fractile", odds), lambda: self._search(odds)))

    def covers(self, x: Any, odds: float) -> Any:
        """Whether P(D ≤ x) ≥ odds / (1 + odds), judged in the smaller tail."""
        if odds >= 1:
            return self.sf(x) <= (1 + _TIE) / (1 + odds)
        return self.cdf(x) >= (1 - _TIE) * odds / (1 + odds)

    def _search(self, odds: float) -> float:
        spread = math.sqrt(self.variance) if math.isfinite(self.variance) else self.mean
        high = min(self.mean + min(3 * spread, 100 * self.mean + 1), self.greatest)
        high = math.ceil(high) if self.discrete else high
        while not self.covers(high, odds):
            high = min(2 * high + self.discrete, self.greatest)
        return self.search_below(high, odds)

    def search_below(self, high: float, odds: float) -> float:
        """The least x in [0, high] that `covers` the odds."""
        low = 0.0
        while True:
            points = low + (high - low) * _SEARCH_POINTS
            points = np.ceil(points) if self.discrete else points
            first = int(np.count_nonzero(~self.covers(points[:-1], odds)))
            if first == 0:
                return low
            low, high = float(points[first - 1]), float(points[first])
            if high - low <= max(self.discrete, 1e-14 * high, 1e-300):
                return high

    def mean_residual_life(self, t: float) -> float:
        """Return E(D - t | D > t), which is 0 once `t` passes the greatest demand."""
        t = checks.number("t", t)
        return 0.0 if t >= self.greatest else float(self.shortage(t)) / self._beyond(t)

    def failure_rate(self, t: float) -> float:
        """Return the density or chance at `t`, over P(D > t): the paper's Definition 2."""
        t = checks.number("t", t)
        return math.inf if t >= self.greatest else float(self.density(t)) / self._beyond(t)

    def _beyond(self, t: float) -> float:
        if (beyond := float(self.sf(t))) < 1e-290:
            raise TooLargeError(f"P(D > {t:g}) is too small for floating point; give a smaller t")
        return beyond

    @property
    def spec(self) -> str:
        """The text that names this distribution in a command or a config."""
        return checks.join_spec(self.name, self.parameters)

    @property
    def _identity(self) -> tuple[Any, ...]:
        """What equal distributions share."""
        return (self.spec,)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    def __repr__(self) -> str:
        return self.spec
