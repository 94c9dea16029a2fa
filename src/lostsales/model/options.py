"""The options that the API, the commands and the config share."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.support import checks

ACCURACY = tuple(field.name for field in fields(Accuracy))
RESOURCES = tuple(field.name for field in fields(Resources))
OPTIONS = {
    "tolerance": "the widest that an exact cost's bounds may be (default: a millionth of the cost)",
    "method": "for a policy's cost: auto (default), exact or simulation",
    "precision": "a simulated cost's 95% half-width, as a share of the cost (default 0.001)",
    "seed": "fixes every simulation (default 0)",
    "threads": "threads for a large solve or simulation (default: all cores)",
    "max_memory": "memory for the solver, such as 8GB (default 8GB, less on a small machine)",
    "max_seconds": "work limit for an exact solve, in nominal one-core seconds (default 3600)",
    "exact_seconds": "work limit for an exact policy cost, before simulating (default 5)",
    "simulation_seconds": "work limit for one simulation (default 10)",
    "bracket_seconds": "work for each solve that narrows a bracket on the optimum (default 2)",
}
Call = TypeVar("Call", bound=Callable[..., Any])


def listing_options(call: Call) -> Call:
    """Add the options to a call's help."""
    listed = "".join(f"\n    {name}: {meaning}" for name, meaning in OPTIONS.items())
    call.__doc__ = f"{inspect.getdoc(call)}\n\nOptions:{listed}"
    return call


def read_options(options: Mapping[str, Any]) -> tuple[Accuracy, Resources]:
    """Check options given by name. One that is None keeps its default."""
    checks.known_keys("option", options, ACCURACY + RESOURCES)
    given = {key: value for key, value in options.items() if value is not None}
    return (
        Accuracy(**{key: given[key] for key in ACCURACY if key in given}),
        Resources(**{key: given[key] for key in RESOURCES if key in given}),
    )
