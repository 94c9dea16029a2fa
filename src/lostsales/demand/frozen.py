"""`scipy.stats` distributions as demand: frozen ones, and the newer random variables."""

import math
from typing import Any

import numpy as np

from lostsales.demand.continuous import Continuous
from lostsales.demand.discrete import Tabulated
from lostsales.demand.distribution import BOUNDED, Distribution
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

_TAIL_TERMS = 1 << 20


class Adapted:
    """One of SciPy's newer objects, such as `Binomial(n=9, p=0.5)`, as if it were a frozen one."""

    shapes = None  # its name already shows its parameters

    def __init__(self, variable: Any) -> None:
        if isinstance(variable, type):
            raise InputError(f"{variable.__name__} is a family; call it with its parameters")
        if np.ndim(variable.support()[0]):
            raise InputError(f"{variable} has an array as a parameter; give numbers")
        self.name = " ".join(str(variable).split())
        self.support, self.mean, self.var = variable.support, variable.mean, variable.variance
        self.cdf, self.sf, self.ppf = variable.cdf, variable.ccdf, variable.icdf
        self.pdf, self.pmf = variable.pdf, variable.pmf
        # SciPy does not export these classes.
        self.is_discrete = "DiscreteDistribution" in _class_names(variable)
        scaled = "ShiftedScaledDistribution" in _class_names(variable)
        unscaled = getattr(variable, "_dist", None) if scaled else variable
        self.is_normal = "Normal" in _class_names(unscaled)


def _class_names(thing: Any) -> list[str]:
    return [kind.__name__ for kind in type(thing).__mro__]


def arguments(frozen: Any) -> dict[str, float]:
    """The parameters that `frozen` was made with, by name."""
    family = getattr(frozen, "dist", frozen)
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, getattr(frozen, "args", ()), strict=False)) | getattr(
        frozen, "kwds", {}
    )
    if family.shapes and family is frozen:
        raise InputError(f"scipy.stats.{family.name} needs its parameters ({family.shapes})")
    if any(np.ndim(value) for value in given.values()):
        raise InputError(f"scipy.stats.{family.name} has an array as a parameter; give numbers")
    return {name: float(value) for name, value in given.items()}


def _adopt(demand: Distribution, frozen: Any) -> None:
    demand.name = f"scipy.stats.{getattr(frozen, 'dist', frozen).name}"
    demand.parameters = arguments(frozen)
    demand.least, demand.greatest = map(float, frozen.support())
    if demand.least < 0:
        raise InputError(f"{demand} reaches down to {demand.least:g}; demand must be 0 or more")
    with np.errstate(all="ignore"):
        demand.mean, variance = float(frozen.mean()), float(frozen.var())
    demand.variance = variance if variance >= 0 else math.inf
    if not math.isfinite(demand.mean):
        raise InputError(f"{demand} has mean {demand.mean}; give parameters with a finite mean")
    if math.isfinite(demand.greatest):
        demand.assumption = BOUNDED


def _identity_of(demand: Distribution, frozen: Any) -> tuple[Any, ...]:
    """Return what two equal SciPy demands share.

    Users' own distributions can share a name, so their values count too.
    """
    points = np.linspace(demand.least, min(4 * demand.mean, demand.greatest), 64)
    return demand.spec, demand.mean, demand.variance, *frozen.cdf(points).tolist()


class FrozenDiscrete(Tabulated):
    """Any distribution on the whole numbers from 0 up."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        _adopt(self, frozen)
        values = getattr(getattr(frozen, "dist", frozen), "xk", [0])
        if self.least % 1 or np.any(np.asarray(values) % 1):
            raise InputError(f"{self} takes fractional values; count demand in whole units")

    @property
    def _identity(self) -> tuple[Any, ...]:
        return _identity_of(self, self.frozen)

    def head(self, n: int) -> tuple[Floats, float, float]:
        pmf = self.frozen.pmf(np.arange(n + 1))
        # Sum the tail itself where it dies out: many families compute sf as 1 - cdf.
        terms = 4 * n
        while terms <= max(_TAIL_TERMS, 4 * n):
            excess = np.arange(1, terms + 1)
            tail = self.frozen.pmf(n + excess)
            beyond, shortage = float(tail.sum()), float(tail @ excess)
            died_out = tail[terms // 2 :].sum() * terms <= 1e-15 * shortage
            if n + terms >= self.greatest or (died_out and pmf.sum() + beyond > 1 - 1e-9):
                return pmf, beyond, shortage
            terms *= 8
        beyond = max(1 - math.fsum(pmf), 0)
        return pmf, beyond, max(self.mean - math.fsum(pmf * np.arange(n + 1)) - n * beyond, 0)


class FrozenContinuous(Continuous):
    """Any continuous distribution on the numbers from 0 up, by quadrature."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        _adopt(self, frozen)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return _identity_of(self, self.frozen)

    def cdf(self, x: Any) -> Any:
        return self.frozen.cdf(x)

    def sf(self, x: Any) -> Any:
        return self.frozen.sf(x)

    def density(self, x: Any) -> Any:
        return self.frozen.pdf(x)

    def shortage(self, x: Any) -> Any:
        edges, place = self._edges(x)
        beyond = np.append(np.cumsum(self._integrals(self.sf, edges)[::-1])[::-1], 0)
        return beyond[place] + self._far_tail(edges[-1]) + np.maximum(self.least - x, 0)

    def surplus(self, x: Any) -> Any:
        edges, place = self._edges(x)
        below = np.append(0, np.cumsum(self._integrals(self.cdf, edges)))
        return below[place] + np.maximum(x - self.greatest, 0)

    def _edges(self, x: Any) -> tuple[Floats, Any]:
        """Cuts at x and across the bulk, which quadrature could otherwise step over."""
        inside = np.clip(x, self.least, self.greatest)
        bulk = self.frozen.ppf([1e-6, *np.linspace(0.02, 0.98, 49), 0.999, 1 - 1e-6])
        edges = np.unique(np.concatenate([[self.least], bulk, np.ravel(inside)]))
        return edges, np.searchsorted(edges, inside)

    def _integrals(self, function: Any, edges: Floats) -> Any:
        from scipy.integrate import tanhsinh

        def stretched(t: Any, start: Any, width: Any) -> Any:
            return width * function(start + t * width)

        pieces = (edges[:-1], np.diff(edges))
        return tanhsinh(stretched, 0, 1, args=pieces, rtol=1e-11, atol=1e-40, maxlevel=4).integral

    def _far_tail(self, start: float) -> float:
        from scipy.integrate import tanhsinh

        if math.isfinite(self.greatest):
            return float(self._integrals(self.sf, np.array([start, self.greatest]))[0])
        with np.errstate(all="ignore"):
            # From the density, since many families compute sf as 1 - cdf.
            found = tanhsinh(lambda t: t * self.density(start * (1 + t)), 0, np.inf, atol=1e-300)
        return float(found.integral) * start**2
