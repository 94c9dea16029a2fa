"""States and orders as users and learning agents give them, and as the solvers count them.

An *observation* is a state in the user's units. Where periods differ, through a cycle or a review
period, it ends with the period, counted from 0 within the cycle.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lostsales.model.classic import ClassicModel
from lostsales.model.system import AnySystem
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_UNITS = 2**50


def as_amounts(given: Any) -> Floats:
    """An array of at least one dimension, which is empty if `given` is not made of numbers."""
    try:
        return np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        return np.empty(0)


def _in_units(system: AnySystem, amounts: Floats, least: Any = 0) -> tuple[Floats, Any]:
    """The nearest counts of the model's units, and which of them are valid."""
    units = np.round(amounts / system.unit)
    return units, (amounts >= least) & (units < _MOST_UNITS) & (
        (units == amounts) | bool(system.step)
    )


def read_states(system: AnySystem, given: Any) -> Ints:
    """One state or one in each row, as an array of shape (count, width) in the model's units."""
    amounts, model = as_amounts(given), system.model
    if amounts.ndim > 2 or amounts.shape[-1] != model.width:
        entries = (
            "the stock on hand, then each order on its way, oldest first"
            if isinstance(model, ClassicModel)
            else checks.shown(", ".join(model.state_names)).strip("'")
        )
        raise InputError(
            f"the state is {checks.shown(given)}; give {counted(model.width, 'number')}: {entries}"
        )
    units, valid = _in_units(system, amounts, model.state_floors)
    if not valid.all():
        least = model.state_floors[np.argwhere(~valid)[0, -1]]
        raise InputError(
            f"a state holds {amounts[~valid][0]:g}; give whole numbers from {least} up"
        )
    states = np.atleast_2d(units).astype(np.int64)
    if (is_past := states > model.state_limits).any():
        row, place = np.argwhere(is_past)[0]
        raise InputError(
            f"a state has {model.state_names[place]} {states[row, place]}; give at most its limit "
            f"of {model.state_limits[place]}"
        )
    return states


def observations(system: AnySystem, states: ArrayLike, periods: Any) -> Any:
    """Turn states, one a row and in the user's units, into the environment's observations.

    They are 32-bit floats, as networks take them.
    """
    count, width = np.shape(states)
    seen = np.empty((count, width + (system.model.periods > 1)), np.float32)
    seen[:, :width] = states
    seen[:, width:] = np.reshape(periods, (-1, 1))
    return seen


def read_actions(system: AnySystem, actions: Any, states: Ints) -> Ints:
    """An agent's decisions in each state, in the model's units, and made ones that are allowed."""
    amounts, count = as_amounts(actions), len(states)
    if len(names := system.model.decision_names) > 1:
        if np.atleast_2d(amounts).shape != (count, len(names)):
            raise InputError(
                f"the actions are {checks.shown(actions)}; give ({', '.join(names)}) for each "
                "observation"
            )
    elif amounts.shape not in ((count,), (count, 1)):
        raise InputError(
            f"the actions are {checks.shown(actions)}; give {counted(count, 'number')}: one order "
            "for each observation"
        )
    units, valid = _in_units(
        system, amounts := amounts.reshape(count, -1) if len(names) > 1 else amounts.ravel()
    )
    if not valid.all():
        kind = "number" if system.step else "whole number"
        raise InputError(f"an action is {amounts[~valid][0]:g}; an order is a {kind} from 0 up")
    return system.model.allowed_orders(states, units.astype(np.int64))
