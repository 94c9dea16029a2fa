"""An optimal policy as a NumPy archive, which holds numbers and text and runs no code.

`about` has the system's arguments and the cost with its bounds, as JSON. The other arrays are:

- The paper's model: `limits`, and the relative `values` in multiples of `unit`, in the order of
  `exact/plain/space.py`.
- Order rules or a cycle: `position_limit`, and each review's `orders`, in the order of
  `exact/ruled/space.py`.
- An optimal level: `level`. Orders that do not depend on the state: `by_review`.
- A user's model: `states`, each ending with its review, and `orders`, with a column a decision.
- A shelf life in which nothing expires: `is_lasting`, and the arrays of the system without it.
- The extended model: `largest`, the limits on the order and the position. Then `states` and
  `orders`, or else `side` and each review's `orders`, as in `exact/extended/box_kernel.py`.
"""

import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lostsales.exact.extended.box import BoxTable
from lostsales.exact.extended.lasting import LastingOrders, without_expiry
from lostsales.exact.extended.limits import Limits
from lostsales.exact.extended.one_day import FixedOrders
from lostsales.exact.extended.twin import classic_twin
from lostsales.exact.extended.within import LimitedOrders
from lostsales.exact.iteration.vectors import PAD, Values, padded
from lostsales.exact.plain.greedy import Greedy
from lostsales.exact.plain.sizes import optimal_size
from lostsales.exact.plain.space import PlainSpace
from lostsales.exact.ruled.space import RuledSpace
from lostsales.exact.ruled.table import OrderTable
from lostsales.exact.state_table import StateTable
from lostsales.exact.up_to import UpTo
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.order_rules import MEANINGS
from lostsales.model.system import AnySystem, System
from lostsales.support.errors import InputError
from lostsales.support.files import replacing
from lostsales.support.version import __version__

# A file is written in the first format that can hold it. 2 adds the models beside the classic one.
# 3 adds several decisions, and a shelf life that is too long to matter.
FORMAT_VERSION = 3


class Saved(NamedTuple):
    """What a file holds. `bounds` are the cost, and its lower and upper bound."""

    system: AnySystem
    bounds: tuple[float, float, float]
    orders: Any
    limits_proved: bool = True


def _terms(system: AnySystem) -> dict[str, Any]:
    """The arguments that make a `System` again, or what tells a user's model from another."""
    if not isinstance(system, System):
        model = system.model
        terms = {
            name: np.asarray(v).tolist() for name, v in model.numbers.items() if name[0] != "_"
        }
        state = {name: [v[0], v[-1]] if v[0] else v[-1] for name, v in model.period.entries.items()}
        if model.decision_names != ("order",):
            terms["decisions"] = [
                [name, values[-1]] for name, values in model.period.decisions.items()
            ]
        if model.named_prices:
            terms["prices"] = model.named_prices
        name = type(model.definition).__name__
        return {**terms, "model": name, "demand": model.demand.spec, "state": state}
    names = ("lead_time", "penalty", "holding", "step")
    terms = {name: getattr(system, name) for name in names}
    if system.has_random_lead_time:
        terms["lead_time"] = system.lead_time.spec
    return {"demand": system.demand.spec, **terms, **vars(system.rules), **system.keywords}


def _mean_demand(system: AnySystem) -> float:
    return (system if isinstance(system, System) else system.model).demand.mean


def _rebuilt(terms: dict[str, Any], step_is_default: bool) -> System:
    """A default step is left to be chosen again, unless this release would choose another."""
    but_the_step = {name: value for name, value in terms.items() if name != "step"}
    if step_is_default and (system := System(**but_the_step)).step == terms["step"]:
        return system
    return System(**terms)


def _arrays(orders: Any) -> dict[str, Any]:
    if isinstance(orders, LastingOrders):
        return {"is_lasting": True, **_arrays(orders.orders)}
    if isinstance(orders, Greedy):
        entries, unit = orders.values
        return {"limits": orders.space.limits, "values": entries[PAD:-PAD], "unit": unit}
    if isinstance(orders, LimitedOrders):
        return {"largest": np.array(orders.limits, float), **_arrays(orders.table)}
    if isinstance(orders, StateTable):
        return {"states": orders.states, "orders": orders.orders}
    if isinstance(orders, BoxTable):
        return {"side": orders.side, "orders": orders.orders}
    if isinstance(orders, OrderTable):
        return {"position_limit": orders.space.limit, "orders": np.array(orders.choices)}
    if isinstance(orders, FixedOrders):
        return {"by_review": orders.by_review}
    return {"level": orders.level}


def write(path: Path, saved: Saved) -> None:
    """Write a saved policy's file, either whole or not at all."""
    system, bounds, orders, limits_proved = saved
    readable = False
    with suppress(InputError):
        readable = isinstance(system, System) and System(**_terms(system)).demand == system.demand
    about = {
        "lostsales_version": __version__,
        "system": _terms(system),
        "step_is_default": system.step_is_default,
        "demand_is_a_spec": readable,
        "mean_demand": _mean_demand(system),
        "bounds": bounds,
        "limits_proved": limits_proved,
    }
    is_classic = isinstance(system.model, ClassicModel)
    is_first = (
        is_classic and isinstance(system, System) and system.keywords.keys() <= MEANINGS.keys()
    )
    is_third = len(system.model.decision_names) > 1 or isinstance(orders, LastingOrders)
    with replacing(path) as temporary, temporary.open("wb") as file:
        version = 1 if is_first else 3 if is_third else 2
        np.savez(file, format_version=version, about=json.dumps(about), **_arrays(orders))


def read(path: Path, given: AnySystem | None) -> Saved:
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
            orders = _orders(system.model, archive)
            return Saved(system, (cost, lower, upper), orders, about.get("limits_proved", True))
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


def _system(path: Path, about: dict[str, Any], given: AnySystem | None) -> AnySystem:
    terms = about["system"]
    if given is None and about["demand_is_a_spec"]:
        return _rebuilt(terms, about["step_is_default"])
    if given is None:
        subject = (
            f"a model of your own, {terms['model']}; give that"
            if "model" in terms
            else f"the demand {terms['demand']}, which no spec describes; give its System"
        )
        raise InputError(
            f"the policy in {path} is for {subject} too, as in OptimalPolicy.load(path, system)"
        )
    if _terms(given) != terms or not np.isclose(_mean_demand(given), about["mean_demand"]):
        raise InputError(
            f"the policy in {path} is for {terms}, not {_terms(given)}; give that system"
        )
    return given


def _table(model: CheckedModel, archive: Any) -> BoxTable | StateTable:
    orders = archive["orders"]
    if "side" in archive:
        if orders.shape != (model.reviews, (side := int(archive["side"])) ** model.width):
            raise ValueError("there is not one order for each review and state")
        return BoxTable(side, orders)
    shapes = ((states := archive["states"]).shape, orders.size)
    if shapes != ((len(orders), model.width + 1), len(orders) * len(model.decision_names)):
        raise ValueError("there is not one order for each state")
    return StateTable(states, orders)


def _orders(model: CheckedModel | None, archive: Any) -> Any:
    """Rebuild a policy's orders from the arrays of its file.

    Kernels check no index, so the arrays have to be of the size that their limits give.
    """
    if isinstance(model, ExtendedModel):
        if "is_lasting" in archive and model.perishes:
            return LastingOrders(model.shelf_width, _orders(without_expiry(model), archive))
        if "by_review" in archive:
            return FixedOrders(archive["by_review"].reshape(model.reviews))
        if "largest" in archive:
            return LimitedOrders(model, Limits(*archive["largest"]), _table(model, archive))
        model = classic_twin(model)
    if model and "states" in archive:
        return _table(model, archive)
    if not isinstance(model, ClassicModel):
        raise ValueError("the other forms are for the classic model")
    if "level" in archive:
        return UpTo(int(archive["level"]), model.rules)
    if "limits" in archive:
        limits, values = archive["limits"].astype(np.int64), archive["values"]
        ordered = limits.shape == (model.lead_time,) and (np.diff(limits, prepend=0) >= 0).all()
        if not ordered or optimal_size(model, limits).states > 2 * len(values):
            raise ValueError("the limits are not those of the values")
        space = PlainSpace(limits)
        if values.shape != (space.size,):
            raise ValueError("there is not one value for each state")
        return Greedy(model, space, Values(padded(values), float(archive["unit"])))
    limit, orders = int(archive["position_limit"]), archive["orders"]
    if len(orders) != model.reviews or limit >= orders.shape[1]:
        raise ValueError("there is not one order for each review and state")
    return OrderTable(model, RuledSpace(model, limit), list(orders))
