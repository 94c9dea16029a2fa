"""The attributes of a user's model: those that we read, and those that nothing does."""

import difflib
import inspect
import keyword
from collections.abc import Mapping
from types import FunctionType
from typing import Any

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.demand.specs import distribution
from lostsales.model.definition import Model
from lostsales.model.keywords import KEYWORDS
from lostsales.model.order_rules import MEANINGS
from lostsales.model.own.events import is_a_function
from lostsales.model.own.period import Period, defines, own_function
from lostsales.model.own.source import NUMBERS, Reach, attributes_read
from lostsales.support import checks
from lostsales.support.errors import InputError

PRICES = {"penalty": None, "holding": 1.0, "waste": 0.0, "purchase": 0.0}  # with their defaults
COUNTS = ("lost", "held", "wasted", "bought", "orders", "sold", "demand", "cost")
_OURS = {*PRICES, *MEANINGS, "demand", "maximum_order", "discount", "not_stock", "real_limits"}


def read_demand(definition: Model) -> Any:
    """A `Discrete`, a function that gives chances, or None."""
    given = getattr(definition, "demand", None)
    if given is None or is_a_function(given):
        function = getattr(given, "__func__", None)  # a lambda in the class has no use for `self`
        return (
            function if function and "self" not in inspect.signature(function).parameters else given
        )
    if not isinstance(demand := distribution(given), Discrete):
        raise InputError(f"demand is {demand}, which is continuous; give whole units")
    return demand


def usual_demand(demand: Any, period: Period) -> Discrete:
    """The model's demand, or else a stand-in of about its size, which guides only guesses."""
    if isinstance(demand, Discrete):
        return demand
    events = [period.events["demand"]] if "demand" in period.events else period.events.values()
    mean = sum((chances @ np.arange(chances.shape[-1])).mean() for _, chances in events)
    guess = distribution(f"poisson:mean={max(mean, 0.1):.3g}")
    assert isinstance(guess, Discrete)
    return guess


def read_prices(definition: Model) -> dict[str, float]:
    """The four usual prices."""
    found = {name: getattr(definition, name, default) for name, default in PRICES.items()}
    for name, value in found.items():
        if value is None:
            raise InputError(f"{name} is missing; give the model an attribute of that name")
    return {name: checks.number(name, value) for name, value in found.items()}


def read_named_prices(definition: Model) -> dict[str, float]:
    """The prices of the counts that the user has named, from a method or a dict."""
    given: Any = definition.prices
    given = given() if callable(given) else given if isinstance(given, Mapping) else {}
    if not isinstance(given, Mapping):
        raise InputError(
            f"prices gives {checks.shown(given)}; give a dict such as {{'expedited': 5}}"
        )
    for name in given:
        is_a_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_a_name or name[0] == "_" or name in (*COUNTS, "Fields", "count", "index"):
            raise InputError(
                f"prices names {name!r}, which is taken or cannot be a keyword of Counts; give the "
                "count another name"
            )
    return {name: checks.number(f"the price of {name}", price) for name, price in given.items()}


def names_among(definition: Model, field: str, known: Any) -> list[str]:
    """A list of entries or decisions, such as `not_stock`."""
    names = checks.listed(field, given) if (given := getattr(definition, field, None)) else []
    checks.known_keys(f"entry in {field}", names, known)
    return names


def numbers_of(definition: Model) -> dict[str, Any]:
    """Those attributes that are numbers, or copies of several as arrays."""
    found = {}
    for name in dir(definition):
        if not name.startswith("__"):
            value = getattr(definition, name, None)
            if isinstance(value, NUMBERS):
                found[name] = value
            elif isinstance(value, list | tuple | np.ndarray) and all(
                isinstance(entry, NUMBERS) for entry in np.array(value, dtype=object).flat
            ):
                found[name] = np.array(value, order="C")
    return found


def _names_read(definition: Model) -> set[str]:
    """The attributes that the user's own methods, and the functions that those call, read."""
    kind, written = type(definition), []
    for base in set(kind.__mro__) - set(Model.__mro__):
        for member in vars(base).values():
            wrapped = getattr(member, "fget", None) or getattr(member, "func", None)  # a property
            if not isinstance(function := own_function(wrapped or member), FunctionType):
                continue
            # What a dataclass writes for itself reads every field, to no purpose.
            is_generated = function.__code__.co_filename == "<string>" or hasattr(
                function, "__wrapped__"
            )
            if not (is_generated and function.__name__.startswith("__")):
                written.append(function)
    return set[str]().union(*map(attributes_read, Reach(kind, written).functions))


def read_discount(definition: Model) -> float:
    """A `discount` that the model's own methods read is theirs, such as a cut in a price."""
    if not hasattr(definition, "discount") or "discount" in _names_read(definition):
        return 1.0
    return KEYWORDS["discount"].metadata["check"]("discount", definition.discount)


def require_all_read(definition: Model, period: Period) -> None:
    """Refuse a field that looks like one of a `System` or a model, and that nothing reads."""
    read = _OURS - ({"maximum_order"} if defines(definition, "decisions") else set())
    read |= _names_read(definition)
    known = {*_OURS, *KEYWORDS, "lead_time"}
    limits = [Model.largest_order, *(call.function for call in period.largest.values())]
    for name in dir(definition) if defines(definition, "decisions") else ():
        member = (
            name.startswith("largest_")
            and name not in read
            and own_function(getattr(definition, name))
        )
        if callable(member) and member not in limits:
            raise InputError(
                f"{name} limits no decision; name it after one, as in "
                f"largest_{next(iter(period.decisions))}"
            )
    for name in dir(definition):
        value = None if name in read or name[0] == "_" else inspect.getattr_static(definition, name)
        if not isinstance(value, NUMBERS | str):
            continue
        if name in known:
            raise InputError(
                f"{name} is {checks.shown(value)}, and nothing reads it, so it would change "
                f"nothing; use self.{name} in the model's methods, or remove it"
            )
        alike = [
            ours
            for ours in sorted(known)
            if name in (f"{ours}_cost", f"{ours}_factor", f"{ours}_rate")
        ]
        for ours in alike + difflib.get_close_matches(name, known, 1, 0.9):
            if not hasattr(definition, ours):
                raise InputError(
                    f"{name} is {checks.shown(value)}, and nothing reads it; did you mean {ours!r}?"
                )
