"""Discrete demand given by its probabilities."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from lostsales.demand.discrete import MAX_TABLE, Tabulated
from lostsales.demand.distribution import BOUNDED
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

_SLACK, _SINGLE_SLACK = 1e-9, 1e-6  # in the sum of 64-bit and of 32-bit probabilities


class Pmf(Tabulated):
    """Demand 0, 1, 2, … with the given probabilities."""

    def __init__(self, probabilities: Floats) -> None:
        self._given = np.trim_zeros(probabilities, "b")
        self.probabilities = self._given / math.fsum(self._given)
        units = np.arange(len(self.probabilities))
        self.name, self.parameters = "pmf", {}
        self.mean = float(units @ self.probabilities)
        self.variance = float((units - self.mean) ** 2 @ self.probabilities)
        self.least, self.greatest = float(np.flatnonzero(self._given)[0]), float(units[-1])
        self.assumption = BOUNDED

    @property
    def spec(self) -> str:
        return "pmf:" + ",".join(map(checks.number_text, self._given))

    def head(self, n: int) -> tuple[Floats, float, float]:
        kept, rest = self.probabilities[: n + 1], self.probabilities[n + 1 :]
        shortage = float(rest @ np.arange(1, len(rest) + 1))
        return np.pad(kept, (0, n + 1 - len(kept))), float(rest.sum()), shortage


def is_keyed_by_demand(given: Mapping[Any, Any]) -> bool:
    """Whether a mapping is a pmf, and not a distribution's name with its parameters."""
    return bool(given) and all(checks.is_number(key) for key in given)


def read_pmf(given: Any) -> Pmf:
    """Check probabilities that are listed from demand 0 up, or keyed by demand."""
    chances = {
        demand: checks.number(f"P(D = {demand})", chance, most=1)
        for demand, chance in _by_demand(given).items()
    }
    checks.number("the length of the pmf", len(chances), 1, MAX_TABLE - 2)
    probabilities = np.zeros(max(chances) + 1)
    probabilities[list(chances)] = list(chances.values())
    total = math.fsum(chances.values())
    if abs(total - 1) <= _SLACK:
        return Pmf(probabilities)
    if (
        abs(total - 1) <= _SINGLE_SLACK
        and (probabilities.astype(np.float32) == probabilities).all()
    ):
        return Pmf(probabilities / total)
    raise InputError(f"the pmf sums to {total:.12g}; give probabilities that sum to 1")


def _by_demand(given: Any) -> dict[int, Any]:
    if hasattr(given, "to_series") and hasattr(given, "coords"):  # from xarray
        given = given.to_series()
    unordered = isinstance(given, Set) or hasattr(given, "columns")
    if unordered or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(
            f"a pmf is {checks.shown(given)}; list its probabilities from demand 0 up, or give a "
            "dict or a Series keyed by demand"
        )
    if not hasattr(given, "items"):
        return dict(enumerate(given))
    chances: dict[int, Any] = {}
    for key, chance in given.items():
        demand = checks.whole("a demand in the pmf's keys", key, most=MAX_TABLE - 3)
        if demand in chances:
            raise InputError(f"the pmf gives demand {demand} twice; keep one, or add them up")
        chances[demand] = chance
    return chances
