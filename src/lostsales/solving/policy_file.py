"""An optimal policy as a NumPy archive, which holds numbers and text and runs no code.

docs/formats.md describes it.
"""

import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lostsales.exact.iteration.vectors import PAD, Values, padded
from lostsales.exact.plain.greedy import Greedy
from lostsales.exact.plain.sizes import optimal_size
from lostsales.exact.plain.space import PlainSpace
from lostsales.exact.ruled.space import RuledSpace
from lostsales.exact.ruled.table import OrderTable
from lostsales.exact.up_to import UpTo
from lostsales.model.system import System
from lostsales.support.errors import InputError
from lostsales.support.files import replacing
from lostsales.support.version import __version__

FORMAT_VERSION = 1


class Saved(NamedTuple):
    """What a file holds. `bounds` are the cost, and its lower and upper bound."""

    system: System
    bounds: tuple[float, float, float]
    orders: Any


def _terms(system: System) -> dict[str, Any]:
    """The arguments that make the system again."""
    names = ("lead_time", "penalty", "holding", "step")
    terms = {name: getattr(system, name) for name in names}
    return {"demand": system.demand.spec, **terms, **vars(system.rules)}


def _rebuilt(terms: dict[str, Any], step_is_default: bool) -> System:
    """A default step is left to be chosen again, unless this release would choose another."""
    but_the_step = {name: value for name, value in terms.items() if name != "step"}
    if step_is_default and (system := System(**but_the_step)).step == terms["step"]:
        return system
    return System(**terms)


def write(path: Path, saved: Saved) -> None:
    """Whole or not at all."""
    system, bounds, orders = saved
    arrays: dict[str, Any]
    if isinstance(orders, Greedy):
        entries, unit = orders.values
        arrays = {"limits": orders.space.limits, "values": entries[PAD:-PAD], "unit": unit}
    elif isinstance(orders, OrderTable):
        arrays = {"position_limit": orders.space.limit, "orders": np.array(orders.choices)}
    else:
        arrays = {"level": orders.level}
    readable = False
    with suppress(InputError):
        readable = System(**_terms(system)).demand == system.demand
    about = {
        "lostsales_version": __version__,
        "system": _terms(system),
        "step_is_default": system.step_is_default,
        "demand_is_a_spec": readable,
        "mean_demand": system.demand.mean,
        "bounds": bounds,
    }
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, about=json.dumps(about), **arrays)


def read(path: Path, given: System | None) -> Saved:
    """Raise InputError for a file that is missing, damaged, foreign or of a later format."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            if (version := int(archive["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}; "
                    "upgrade lostsales"
                )
            about = json.loads(str(archive["about"]))
            system = _system(path, about, given)
            cost, lower, upper = about["bounds"]
            return Saved(system, (cost, lower, upper), _orders(system, archive))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror or error}; check the path"
        ) from error
    except (ValueError, TypeError, LookupError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged, or is no saved policy; write it again with `OptimalPolicy.save`"
        ) from error


def _system(path: Path, about: dict[str, Any], given: System | None) -> System:
    terms = about["system"]
    if given is None and about["demand_is_a_spec"]:
        return _rebuilt(terms, about["step_is_default"])
    if not isinstance(given, System):
        raise InputError(
            f"the policy in {path} is for the demand {terms['demand']}, which no spec describes; "
            "give its System too, as in OptimalPolicy.load(path, system)"
        )
    if _terms(given) != terms or not np.isclose(given.demand.mean, about["mean_demand"]):
        raise InputError(f"the policy in {path} is for {terms}, not {given}; give that system")
    return given


def _orders(system: System, archive: Any) -> Any:
    """Kernels check no index, so the arrays have to be of the size that their limits give."""
    lattice = system.lattice
    if "level" in archive:
        return UpTo(int(archive["level"]), lattice.rules)
    if "limits" in archive:
        limits, values = archive["limits"].astype(np.int64), archive["values"]
        ordered = limits.shape == (system.lead_time,) and (np.diff(limits, prepend=0) >= 0).all()
        if not ordered or optimal_size(lattice, limits).states > 2 * len(values):
            raise ValueError("the limits are not those of the values")
        space = PlainSpace(limits)
        if values.shape != (space.size,):
            raise ValueError("there is not one value for each state")
        return Greedy(lattice, space, Values(padded(values), float(archive["unit"])))
    limit, orders = int(archive["position_limit"]), archive["orders"]
    if len(orders) != lattice.reviews or limit >= orders.shape[1]:
        raise ValueError("there is not one order for each review and state")
    return OrderTable(lattice, RuledSpace(lattice, limit), list(orders))
