"""A model of a user's own, checked, with a clear error for each way in which it can be wrong."""

import copy
import inspect
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from lostsales.demand.discrete import Discrete, Tables
from lostsales.demand.specs import distribution
from lostsales.model.checked import CheckedModel
from lostsales.model.definition import Model
from lostsales.model.order_rules import MEANINGS, OrderRules, check_joint_cycle
from lostsales.model.own.events import EventTables, event_tables, last_value
from lostsales.model.own.faults import NUMBERS, Faults
from lostsales.model.own.kernels import (
    OwnDynamics,
    WrongLimitError,
    WrongStepError,
    as_attributes,
    fill_largest_orders,
    outer_values,
)
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError, TooLargeError

_MOST_LIMIT = 2**31 - 1
_MOST_CASES = 10**9
_PRICES = {"penalty": None, "holding": 1.0, "waste": 0.0, "purchase": 0.0}  # with their defaults


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnModel(CheckedModel):
    """A user's `Model`, checked.

    `definition` is a copy of the user's object, so a later change to that object has no effect.
    """

    definition: Model
    limits: Mapping[str, int]
    last_demand: int
    events: EventTables = field(repr=False)
    step_seconds = 1e-7

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def of(cls, given: Model) -> Self:
        """Check all that can be checked without playing a period."""
        definition = copy.copy(given)
        with checks.inside(type(given).__name__):
            demand = distribution(_attribute(definition, "demand"))
            if not isinstance(demand, Discrete):
                raise InputError(f"demand is {demand}, which is continuous; give whole units")
            prices = {k: checks.number(k, _attribute(definition, k, v)) for k, v in _PRICES.items()}
            rules = OrderRules(**{k: getattr(given, k) for k in MEANINGS if hasattr(given, k)})
            check_joint_cycle(len(demand.parts), rules)
            limits = _state_limits(definition)
            most = _limit("maximum_order", getattr(definition, "maximum_order", None))
            last_demand = max(map(last_value, demand.parts))
            sizes = {k: 1 + v for k, v in {**limits, "order": most, "demand": last_demand}.items()}
            events = _events(definition, sizes)
            _require_no_draws(type(given).step, type(given).largest_order)
        return cls(
            demand=demand,
            lead_time=len(limits),
            rules=rules,
            maximum_order=most,
            definition=definition,
            limits=limits,
            last_demand=last_demand,
            events=events,
            **prices,  # type: ignore[arg-type]
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "dynamics"}

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(self.limits)

    @cached_property
    def state_limits(self) -> Ints:
        return np.array(list(self.limits.values()))

    def cases(self, demands: Ints) -> Floats:
        return np.full(len(demands), float(math.prod(self.events.sizes.tolist())))

    @property
    def numbers(self) -> dict[str, Any]:
        """Those attributes of the definition that its compiled methods can read."""
        kind, found = type(self.definition), {}
        for name in dir(self.definition):
            if name[0] != "_" and not callable(getattr(kind, name, None)):
                found[name] = _as_numbers(getattr(self.definition, name, None))
        return {name: value for name, value in found.items() if value is not None}

    @cached_property
    def dynamics(self) -> OwnDynamics:
        kind, most = type(self.definition), int(self.maximum_order)
        step, largest = (getattr(f, "py_func", f) for f in (kind.step, kind.largest_order))
        prices = {name: getattr(self, name) for name in _PRICES}
        values = prices | self.numbers | {"maximum_order": most}
        attributes = as_attributes(values, (step, largest), len(self.events.sizes))
        not_stock = checks.listed("", getattr(self.definition, "not_stock", None) or [None])
        is_stock = np.array([name not in not_stock for name in self.limits], np.int64)
        witness = np.zeros(self.events.strides.shape[1], np.int64)
        return OwnDynamics(attributes, self.state_limits, is_stock, most, self.events, witness)

    def tables(self, most: int) -> Tables:
        tables = super().tables(self.last_demand)
        return Tables(*(np.ascontiguousarray(t[:, : self.last_demand + 1]) for t in tables))

    def largest_orders(self, states: Ints) -> Ints:
        found = np.empty(len(states), np.int64)
        self.run(fill_largest_orders, np.ascontiguousarray(states, np.int64), found)
        return found

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return kernel(self.dynamics, *arguments)
        except WrongStepError:
            fault = self._faults.of_step(self.dynamics.witness.copy())
        except WrongLimitError:
            fault = self._faults.of_largest_order(self.dynamics.witness[: self.width].copy())
        except (NumbaError, UnsupportedBytecodeError) as error:
            fault = self._faults.of_compiling(error)
        raise InputError(f"{type(self.definition).__name__}: {fault}")

    @property
    def _faults(self) -> Faults:
        return Faults(self.definition, self.limits)


def _attribute(definition: Model, name: str, default: Any = None) -> Any:
    if (value := getattr(definition, name, default)) is None:
        raise InputError(f"{name} is missing; give the model an attribute of that name")
    return value


def _limit(name: str, value: Any) -> int:
    if value is None or value == math.inf:
        raise InputError(
            f"{name} is {'missing' if value is None else value}, so the states are unbounded and "
            "cannot be listed; give a whole number, high enough that raising it changes no cost"
        )
    return checks.whole(name, value, most=_MOST_LIMIT)


def _state_limits(definition: Model) -> dict[str, int]:
    given = definition.state_limits()
    if not (isinstance(given, Mapping) and given and all(isinstance(k, str) for k in given)):
        raise InputError(
            f"state_limits gives {checks.shown(given)}; give each entry's name and largest value, "
            "as in {'on_hand': 30}"
        )
    if taken := given.keys() & {"order", "demand", "period", "relative_value", "probability"}:
        raise InputError(f"an entry of the state is named {taken.pop()!r}; give it another name")
    if not_stock := getattr(definition, "not_stock", None):
        checks.known_keys("entry in not_stock", checks.listed("", not_stock), given)
    return {name: _limit(f"the limit of {name}", value) for name, value in given.items()}


def _events(definition: Model, sizes: Mapping[str, int]) -> EventTables:
    events = definition.events()
    if not isinstance(events, Mapping):
        raise InputError(f"events gives {checks.shown(events)}; give a dict of chances by name")
    taken = list(inspect.signature(type(definition).step).parameters)
    if len(taken) < 4 or taken[4:] != list(events):
        wanted = ", ".join(["self", "state", "order", "demand", *map(str, events)])
        raise InputError(f"step takes ({', '.join(taken)}); let it take ({wanted})")
    tables = event_tables(events, sizes)
    if (cases := math.prod(tables.sizes.tolist())) > _MOST_CASES:
        raise TooLargeError(f"the events can turn out in {cases:.2g} ways; give fewer")
    return tables


def _require_no_draws(*functions: Any) -> None:
    """A step that drew its own random numbers would give a wrong cost that looked exact."""
    found = [getattr(function, "py_func", function) for function in functions]
    for function in found:
        for name, value in outer_values(function).items():
            owner = getattr(value, "__self__", value)  # as after `from random import randint`
            is_generator = isinstance(owner, random.Random | np.random.RandomState)
            if name == "random" or is_generator or value is np.random or value is random:
                raise InputError(
                    f"{function.__name__} draws random numbers of its own, whose chances cannot be "
                    "known; list them in `events`, and take each as a parameter of step"
                )
            if hasattr(value, "py_func") and value.py_func not in found:
                found.append(value.py_func)


def _as_numbers(value: Any) -> Any:
    """A number, or a copy of several as an array. None for anything else."""
    if isinstance(value, NUMBERS):
        return value
    if isinstance(value, list | tuple | np.ndarray):
        array = np.array(value, dtype=object)
        if all(isinstance(entry, NUMBERS) for entry in array.flat):
            return np.array(value, order="C")
    return None
