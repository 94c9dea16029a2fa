"""From a spec, a mapping, a list of probabilities or a SciPy distribution to a demand."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from lostsales.demand.continuous import Gamma, Lognormal, Normal, Pareto, Weibull
from lostsales.demand.counts import NegativeBinomial, Poisson
from lostsales.demand.cycle import MAX_CYCLE, NESTED, cycle_of
from lostsales.demand.discrete import Discrete
from lostsales.demand.distribution import Distribution
from lostsales.demand.frozen import Adapted, FrozenContinuous, FrozenDiscrete, arguments
from lostsales.demand.pmf import is_keyed_by_demand, read_pmf
from lostsales.demand.rounded import Rounded
from lostsales.demand.two_moment import two_moment
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

MAX_MEAN = 1e9


def _overdispersed(mean: float, variance: float) -> Distribution:
    if not 0 < mean < variance:
        raise InputError(
            f"negative_binomial has mean {mean:g} and variance {variance:g}; it needs "
            "0 < mean < variance (use poisson where they are equal)"
        )
    return NegativeBinomial(mean**2 / (variance - mean), mean)


def _lognormal(mean: float, sd: float) -> Distribution:
    spread = math.log1p((sd / checks.positive("mean", mean)) ** 2)
    return Lognormal(math.log(mean) - spread / 2, math.sqrt(spread))


def _pareto(shape: float, scale: float = 1.0) -> Distribution:
    if shape <= 1:
        raise InputError(f"pareto has shape {shape:g}; give more than 1, for a finite mean")
    return Pareto(shape, scale)


def _weibull(shape: float, scale: float = 1.0) -> Distribution:
    return Weibull(checks.number("shape", shape, 0.05, 1e4), scale)


def _gamma(mean: float, sd: float) -> Distribution:
    return Gamma((checks.positive("mean", mean) / sd) ** 2, sd**2 / mean)


# Each family's ways of being written: its keys, and what builds it from them.
FAMILIES: dict[str, dict[tuple[str, ...], Callable[..., Distribution]]] = {
    "poisson": {("mean",): Poisson},
    "geometric": {("mean",): lambda mean: NegativeBinomial(1.0, mean)},
    "negative_binomial": {
        ("r", "p"): lambda r, p: NegativeBinomial(r, r * (1 - p) / p),
        ("mean", "variance"): _overdispersed,
    },
    "two_moment": {("mean", "sd"): two_moment},
    "rounded_gamma": {("mean", "sd"): lambda mean, sd: Rounded(_gamma(mean, sd))},
    "rounded_normal": {("mean", "sd"): lambda mean, sd: Rounded(Normal(mean, sd))},
    "pmf": {},
    "cycle": {},
    "exponential": {("mean",): lambda mean: Gamma(1.0, checks.positive("mean", mean))},
    "gamma": {("shape", "scale"): Gamma, ("mean", "sd"): _gamma},
    "normal": {("mean", "sd"): Normal},
    "weibull": {("shape", "scale"): _weibull, ("shape",): _weibull},
    "lognormal": {("mu", "sigma"): Lognormal, ("mean", "sd"): _lognormal},
    "pareto": {("shape", "scale"): _pareto, ("shape",): _pareto},
}
_RANGES = {"mean": (0, MAX_MEAN), "mu": (-50, 20), "p": (1e-30, 1), "sigma": (1e-30, 10)}

# SciPy families that are one of ours when they are not shifted, and so get its closed forms.
_SCIPY_TWINS: dict[str, Callable[..., dict[str, Any]]] = {
    "poisson": lambda mu: {"distribution": "poisson", "mean": mu},
    "nbinom": lambda n, p: {"distribution": "negative_binomial", "r": n, "p": p},
    "expon": lambda scale=1: {"distribution": "exponential", "mean": scale},
    "gamma": lambda a, scale=1: {"distribution": "gamma", "shape": a, "scale": scale},
    "weibull_min": lambda c, scale=1: {"distribution": "weibull", "shape": c, "scale": scale},
    "lomax": lambda c, scale=1: {"distribution": "pareto", "shape": c, "scale": scale},
    "lognorm": lambda s, scale=1: {
        "distribution": "lognormal",
        "mu": math.log(checks.positive("scale", scale)),
        "sigma": s,
    },
}


def distribution(demand: Any) -> Distribution:
    """Read a demand, in any of the forms that `System` takes.

    Args:
        demand: A spec such as "poisson:mean=5"; a mapping as in the config; a list of the chances
            of 0, 1, 2, …; a dict or a pandas Series of chances, keyed by demand; or a `scipy.stats`
            distribution, either frozen or like `Binomial(n=9, p=0.5)`.

    Returns:
        A `Distribution`, with its `mean`, `variance`, `cdf` and more.

    Example:
        >>> import lostsales
        >>> lostsales.distribution("negative_binomial:r=2,p=0.1").mean
        18.0
        >>> lostsales.distribution([0.2, 0.5, 0.3])
        pmf:0.2,0.5,0.3
        >>> lostsales.distribution({2: 0.3, 0: 0.7})
        pmf:0.7,0,0.3
    """
    if isinstance(demand, Distribution):
        return demand
    if isinstance(demand, str):
        return _from_spec(demand)
    if isinstance(demand, Mapping) and not is_keyed_by_demand(demand):
        given = dict(demand)
        if "distribution" not in given:
            raise InputError(f"demand {checks.shown(given)} lacks the key 'distribution'")
        return _from_parameters(given.pop("distribution"), given)
    if hasattr(demand, "support") and hasattr(demand, "ppf"):
        return _from_scipy(demand)
    if hasattr(demand, "support") and hasattr(demand, "icdf"):
        return _from_new_scipy(demand)
    if isinstance(demand, Iterable):
        return read_pmf(demand)
    raise InputError(
        f"demand is {checks.shown(demand)}; give a spec such as 'poisson:mean=5', a list of "
        "probabilities, or a scipy.stats distribution"
    )


def whole_units(demand: Any) -> Discrete:
    """Read a demand that has to be in whole units, and alike in every period."""
    if not isinstance(found := distribution(demand), Discrete) or len(found.parts) > 1:
        raise InputError(
            f"demand is {checks.shown(found)}; give one distribution of whole units, such as "
            "poisson:mean=5 or rounded_normal:mean=5,sd=2"
        )
    return found


@lru_cache(maxsize=32)  # the cases of a grid share a demand, and with it its tables
def _from_spec(spec: str) -> Distribution:
    name, _, rest = spec.partition(":")
    if name.strip() == "pmf":
        return read_pmf(rest.split(","))
    if name.strip() == "cycle":
        return _from_parts(rest.split(";") if rest.strip() else [])
    return _from_parameters(*checks.split_spec(spec))


def _from_parameters(name: Any, given: Mapping[str, Any]) -> Distribution:
    name = checks.one_of("distribution", name, FAMILIES)
    if name == "pmf":
        checks.known_keys("pmf parameter", given, ["probabilities"])
        return read_pmf(given.get("probabilities"))
    if name == "cycle":
        checks.known_keys("cycle parameter", given, ["parts"])
        return _from_parts(given.get("parts"))
    forms = FAMILIES[name]
    checks.known_keys(f"{name} parameter", given, dict.fromkeys(k for f in forms for k in f))
    keys = next((form for form in forms if set(form) == set(given)), None)
    if keys is None:
        wanted = ", or ".join(" and ".join(form) for form in forms)
        raise InputError(f"{name} was given {', '.join(given) or 'no parameter'}; give {wanted}")
    values = {key: _parameter(name, key, given[key]) for key in keys}
    demand = forms[keys](**values)
    demand.name, demand.parameters = name, values
    checks.number(f"the mean of {demand}", demand.mean, most=MAX_MEAN)
    return demand


def _from_parts(parts: Any) -> Distribution:
    if not isinstance(parts, list | tuple) or not parts or any(not str(p).strip() for p in parts):
        raise InputError(
            "a cycle has no periods, or an empty one; give each a demand, as in "
            "cycle:poisson:mean=2;poisson:mean=8"
        )
    if len(parts) > MAX_CYCLE:
        raise TooLargeError(
            f"a cycle has {len(parts):,} periods, past the limit of {MAX_CYCLE}; use longer periods"
        )
    if any(isinstance(part, str) and part.strip().startswith("cycle") for part in parts):
        raise InputError(NESTED)
    demands = []
    for period, part in enumerate(parts):
        with checks.inside(f"period {period} of the cycle"):
            demands.append(distribution(part))
    return cycle_of(demands)


def _parameter(family: str, key: str, value: Any) -> float:
    if (family, key) == ("two_moment", "sd"):
        return checks.number(key, value, most=MAX_MEAN)
    least, most = _RANGES.get(key, (1e-30, 1e30))
    return checks.number(key, checks.positive(key, value) if least > 0 else value, least, most)


def _from_scipy(frozen: Any) -> Distribution:
    family, given = getattr(frozen, "dist", frozen), arguments(frozen)
    # A user's own subclass may borrow a name, so go by SciPy's class.
    name = type(family).__name__.removesuffix("_gen")
    shift = given.pop("loc", 0)
    if name == "norm":
        return _from_parameters("normal", {"mean": shift, "sd": given.get("scale", 1)})
    if name in _SCIPY_TWINS and shift == 0:
        return distribution(_SCIPY_TWINS[name](**given))
    return FrozenDiscrete(frozen) if hasattr(frozen, "pmf") else FrozenContinuous(frozen)


def _from_new_scipy(variable: Any) -> Distribution:
    adapted = Adapted(variable)
    if adapted.is_normal:
        return _from_parameters("normal", {"mean": adapted.mean(), "sd": math.sqrt(adapted.var())})
    return FrozenDiscrete(adapted) if adapted.is_discrete else FrozenContinuous(adapted)
