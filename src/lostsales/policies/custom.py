"""A user's own policy: a Python function from a state, or a batch of states, to orders."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from lostsales.model.rule import Rule
from lostsales.model.system import System
from lostsales.policies.audit import Audit
from lostsales.policies.family import Family
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_MOST_ORDER = 1e12


@dataclass(frozen=True)
class Batch:
    """Marks a policy that maps an array of states, shape (count, τ), to `count` orders.

    Use it as a decorator, or as `Batch(function)`.
    """

    function: Callable[[Any], Any]

    def __call__(self, states: Any) -> Any:
        return self.function(states)


def name_of(policy: Any) -> str:
    """What to call a user's policy in results."""
    policy = policy.function if isinstance(policy, Batch) else policy
    return str(getattr(policy, "__name__", type(policy).__name__))


class Custom(Family):
    """Calls the function in the user's units, and checks every order."""

    def __init__(self, system: System, policy: Callable[[Any], Any]) -> None:
        super().__init__(system.lattice)
        self._step, self._policy = system.step, policy
        self._audit = Audit(policy, self._orders, system.unit)

    def rule(self, **parameters: Any) -> Rule:
        return Rule(self._audit.orders, 5e-7 if isinstance(self._policy, Batch) else 1e-6)

    def is_random(self) -> bool:
        """Judged from the calls so far, and further ones. Raises if the policy has a memory."""
        return self._audit.is_random()

    def _ask_each(self, states: Any) -> Any:
        answers, policy = [], self._policy
        try:
            for state in map(tuple, states.tolist()):
                answers.append(policy(state))
        except Exception as error:
            error.add_note(f"The policy was called with the state {state}.")
            raise
        return answers

    def _orders(self, units: Ints) -> Ints:
        states = units * self._step if self._step else units.copy()
        if isinstance(self._policy, Batch):
            answers = np.asarray(self._policy(states.copy()))
            if answers.shape not in [(len(states),), (len(states), 1)]:
                raise InputError(
                    f"the policy returned shape {answers.shape} for states of shape "
                    f"{states.shape}; return one order for each row"
                )
            answers = answers.ravel()
        else:
            answers = self._ask_each(states)
        orders = _as_floats(answers)
        orders = (
            np.where(orders < 0, orders, np.round(orders / self._step)) if self._step else orders
        )
        valid = (orders >= 0) & (orders <= _MOST_ORDER) & (orders == np.floor(orders))
        if not valid.all():
            at = int(valid.argmin())
            raise InputError(
                f"the policy ordered {checks.shown(answers[at])} in the state"
                f" {tuple(states[at].tolist())}; an order is a whole number from 0 to"
                f" {_MOST_ORDER:g}"
            )
        return orders.astype(np.int64)


def _as_floats(answers: Any) -> Any:
    """The answers as floats, with NaN for any that is not one number."""
    with suppress(TypeError, ValueError):
        array = np.asarray(answers)
        if array.size == len(answers) and array.dtype.kind in "biuf":
            return array.astype(float).ravel()
    return np.array([_as_float(answer) for answer in answers])


def _as_float(answer: Any) -> float:
    try:
        return np.nan if isinstance(answer, str) else float(answer)
    except (TypeError, ValueError, OverflowError):
        return np.nan
