"""A user's own policy: a Python function from a state, or a batch of states, to orders."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lostsales.model.order_function import OrderFunction
from lostsales.model.system import AnySystem, as_given
from lostsales.policies.family import Family, UnsuitedError
from lostsales.policies.own.agent import AgentPolicy, can_predict
from lostsales.policies.own.audit import Audit
from lostsales.policies.state_policy import StatePolicy
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError
from lostsales.support.user_code import place_of

_MOST_ORDER = 1e12
GIVEN_BY_US = ("period", "system")  # the parameters that a policy can ask for


class OrderError(InputError):
    """A policy placed an order that is not allowed."""


@dataclass(frozen=True)
class Batch:
    """Mark a policy of your own as one that answers for many states in a single call.

    That is much faster for a neural network, or for anything written with NumPy. Use it as a
    decorator, or as `Batch(function)`. The result goes wherever a policy does.

    Args:
        function: Takes an array with a state in each row, and returns an order for each row. If it
            has a second parameter, that gets each state's period in the cycle.

    Example:
        >>> import lostsales
        >>> @lostsales.Batch
        ... def up_to_19(states):
        ...     return (19 - states.sum(axis=1)).clip(0)
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> round(lostsales.evaluate(system, up_to_19).cost, 2)
        6.32
    """

    function: Callable[..., Any]

    def __call__(self, states: Any, *arguments: Any, **keywords: Any) -> Any:
        return self.function(states, *arguments, **keywords)


def name_of(policy: Any) -> str:
    """What to call a user's policy in results."""
    policy = policy.function if isinstance(policy, Batch) else policy
    return str(getattr(policy, "__name__", type(policy).__name__))


def _with_system(policy: Any, system: AnySystem) -> Any:
    """Give a policy its `System` or `Model`, if it has a parameter `system` with no default."""
    function = policy.function if isinstance(policy, Batch) else policy
    with suppress(TypeError, ValueError):
        _, *others = inspect.signature(function).parameters.values()
        if any(other.name == "system" and other.default is other.empty for other in others):
            return partial(function, system=as_given(system))
    return policy


def _with_period(policy: Callable[..., Any], periods_differ: bool) -> Callable[[Any, Any], Any]:
    """The policy as a function of a state and a period, which it gets only if it asks for it."""
    try:
        function = policy.function if isinstance(policy, Batch) else policy
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        others = []
    # In the plain model, a parameter with a default is the function's own business.
    named = [o for o in others if o.name == "period" and o.kind is not o.POSITIONAL_ONLY]
    if named and (periods_differ or named[0].default is inspect.Parameter.empty):
        return lambda state, period: policy(state, period=period)
    positional = others and others[0].kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD
    if positional and others[0].default is inspect.Parameter.empty:
        return policy
    return lambda state, _: policy(state)


class OwnPolicy(Family):
    """Calls the function in the user's units, and checks every order."""

    def __init__(self, system: AnySystem, policy: Any) -> None:
        super().__init__(system.model)
        if can_predict(policy):
            policy = Batch(AgentPolicy(system, policy))
        elif isinstance(policy, StatePolicy):
            policy = Batch(policy)
        self._step, self._policy = system.step, policy
        self._ask = _with_period(_with_system(policy, system), not self.model.is_steady)
        self._rules = system.rules
        self._audit = Audit(policy, self._orders, system.unit, len(self.model.decision_names))

    def order_function(self, **parameters: Any) -> OrderFunction:
        return OrderFunction(self._audit.orders, 5e-7 if isinstance(self._policy, Batch) else 1e-6)

    def is_random(self) -> bool:
        """Whether the policy draws random numbers, judged from the calls so far and further ones.

        Raises InputError if the policy has a memory.
        """
        return self._audit.is_random()

    @property
    def _the_policy(self) -> str:
        """How a message starts: with the function's file and line, if it was named by its file."""
        function = self._policy.function if isinstance(self._policy, Batch) else self._policy
        return f"{place_of(getattr(function, 'func', function))}the policy"

    def _ask_each(self, states: Any, periods: Ints) -> Any:
        answers, ask = [], self._ask
        try:
            for state, period in zip(map(tuple, states.tolist()), periods.tolist(), strict=True):
                answers.append(ask(state, period))
        except Exception as error:
            error.add_note(f"The policy was called with the state {state}.")
            raise
        return answers

    def _orders(self, units: Ints, reviews: Ints) -> Ints:
        periods = reviews * self._rules.review_period
        states = units * self._step if self._step else units.copy()
        names = self.model.decision_names
        what = f"({', '.join(names)})" if len(names) > 1 else "one order"
        if isinstance(self._policy, Batch):
            answers = np.asarray(self._ask(states.copy(), periods))
            if answers.shape not in [
                (len(states), len(names)),
                (len(states) * len(names),) * (len(names) == 1),
            ]:
                raise InputError(
                    f"{self._the_policy} returned shape {answers.shape} for states of shape "
                    f"{states.shape}; return {what} for each row"
                )
            answers = answers if len(names) > 1 else answers.ravel()
        else:
            answers = self._ask_each(states, periods)
        if len(names) > 1:
            return self._decisions(answers, units, what)
        orders = _as_floats(answers)
        orders = (
            np.where(orders < 0, orders, np.round(orders / self._step)) if self._step else orders
        )
        valid = _is_an_amount(orders)
        fix = f"a whole number from 0 to {_MOST_ORDER:g}"
        if valid.all() and self.model.rules.least > 1:
            valid, rules = self.model.rules.allows(orders), self._rules
            fix = f"0, or a multiple of the pack {rules.pack} that is at least {rules.least}"
        if valid.all() and math.isfinite(self.model.maximum_order):
            valid = orders <= (largest := self.model.largest_orders(units))
            fix = f"at most {largest[valid.argmin()]} there"
        if not valid.all():
            at = int(valid.argmin())
            raise OrderError(
                f"{self._the_policy} ordered {checks.shown(answers[at])} in the state"
                f" {tuple(states[at].tolist())}; an order is {fix}"
            )
        return orders.astype(np.int64)

    def _decisions(self, answers: Any, states: Ints, what: str) -> Ints:
        """Check a tuple of several decisions for each state."""
        names = self.model.decision_names

        def refuse(row: int, rule: str, kind: type[InputError] = OrderError) -> InputError:
            answer = answers[row].tolist() if isinstance(answers, np.ndarray) else answers[row]
            return kind(
                f"{self._the_policy} returned {checks.shown(answer)} in the state "
                f"{tuple(states[row].tolist())}; {rule}"
            )

        for row, answer in enumerate(() if isinstance(answers, np.ndarray) else answers):
            if not isinstance(answer, tuple | list | np.ndarray) or len(
                np.atleast_1d(answer)
            ) != len(names):
                raise refuse(row, f"this model needs a tuple {what}", UnsuitedError)
        flat = (
            answers.ravel()
            if isinstance(answers, np.ndarray)
            else [one for row in answers for one in row]
        )
        amounts = _as_floats(flat).reshape(len(states), len(names))
        if not (valid := _is_an_amount(amounts)).all():
            raise refuse(int(valid.all(axis=1).argmin()), "each decision is a whole number from 0")
        wanted = amounts.astype(np.int64)
        if not np.array_equal(allowed := self.model.allowed_orders(states, wanted), wanted):
            row, place = np.argwhere(allowed != wanted)[0]
            raise refuse(row, f"{names[place]} is at most {allowed[row, place]} there")
        return wanted


def _is_an_amount(orders: Any) -> Any:
    return (orders >= 0) & (orders <= _MOST_ORDER) & (orders == np.floor(orders))


def _as_floats(answers: Any) -> Any:
    """The answers as floats, with NaN for any that is not one number."""
    with suppress(TypeError, ValueError):
        array = np.asarray(answers)
        if array.size == len(answers) and array.dtype.kind in "biuf":
            return array.astype(float).ravel()
    return np.array([_as_float(answer) for answer in answers])


def _as_float(answer: Any) -> float:
    try:
        answer = answer[0] if isinstance(answer, tuple) and len(answer) == 1 else answer
        return np.nan if isinstance(answer, str) else float(answer)
    except (TypeError, ValueError, OverflowError):
        return np.nan
