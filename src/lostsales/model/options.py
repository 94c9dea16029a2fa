"""The options that the API, the commands and the config share."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from lostsales.model.accuracy import METHODS, Accuracy
from lostsales.model.resources import MAX_THREADS, Resources
from lostsales.support import checks
from lostsales.support.errors import InputError

ACCURACY = tuple(field.name for field in fields(Accuracy))
RESOURCES = tuple(field.name for field in fields(Resources))
# Each option's placeholder in `--help`, and its meaning.
OPTIONS = {
    "method": (
        "|".join(METHODS),
        "how to find a policy's cost: exact, simulation, or auto (default) for exact if it fits",
    ),
    "tolerance": (
        "COST",
        "the most that an exact cost's bounds may differ (default: a millionth of the cost)",
    ),
    "precision": (
        "SHARE",
        "the half-width of a simulated cost's 95% interval, as a share of the cost (default 0.001)",
    ),
    "seed": ("N", "the seed of every simulation (default 0)"),
    "cores": ("N", "how many processor cores to use (default: all)"),
    "threads": ("N", "another name for cores"),
    "max_memory": ("SIZE", "the most memory for the solver (default 8GB, less on a small machine)"),
    "max_seconds": ("SECONDS", "the most work for an exact solve (default 3600)"),
    "exact_seconds": (
        "SECONDS",
        "the most work for a policy's exact cost, before it is simulated instead (default 5)",
    ),
    "simulation_seconds": ("SECONDS", "the most work for one simulation (default 10)"),
    "bracket_seconds": (
        "SECONDS",
        "the work for each solve that narrows the bounds on an optimum that is too large to "
        "solve (default 2)",
    ),
}
Call = TypeVar("Call", bound=Callable[..., Any])


def listing_options(call: Call) -> Call:
    """Add the options to a call's docstring, after its own arguments."""
    listed = "".join(f"\n    {name}: {meaning}" for name, (_, meaning) in OPTIONS.items())
    arguments, heading, rest = (inspect.getdoc(call) or "").partition("\n\nReturns:")
    call.__doc__ = f"{arguments}\n\nKeyword Args:{listed}{heading}{rest}"
    return call


def read_cores(cores: Any, threads: Any) -> int | None:
    """Check the number of cores, which may be given under either of its two names."""
    counts = {
        checks.whole(name, value, 1, MAX_THREADS)
        for name, value in (("cores", cores), ("threads", threads))
        if value is not None
    }
    if len(counts) > 1:
        raise InputError(
            f"cores is {cores} and threads is {threads}, which mean the same; give one"
        )
    return counts.pop() if counts else None


def read_options(options: Mapping[str, Any]) -> tuple[Accuracy, Resources]:
    """Check options given by name. One that is None keeps its default."""
    checks.known_keys("option", options, (*ACCURACY, *RESOURCES, "cores"))
    given = {key: value for key, value in options.items() if value is not None}
    if "cores" in given:
        given["threads"] = read_cores(given["cores"], given.get("threads"))
    return (
        Accuracy(**{key: given[key] for key in ACCURACY if key in given}),
        Resources(**{key: given[key] for key in RESOURCES if key in given}),
    )
