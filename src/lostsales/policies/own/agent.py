"""A trained agent as a policy: any object whose `predict` returns (actions, state)."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from lostsales.model.states import observations, read_actions, read_states
from lostsales.model.system import AnySystem
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError


class Agent(Protocol):
    """A trained agent, with a `predict` like that of Stable-Baselines3."""

    predict: Callable[..., Any]


def can_predict(policy: Any) -> bool:
    """Whether `policy` is such an agent."""
    return callable(getattr(policy, "predict", None))


class AgentPolicy:
    """Shows the agent what the environment would, and reads its actions as the environment does."""

    def __init__(self, system: AnySystem, agent: Any) -> None:
        self._system, self._agent, self._options = system, agent, {}
        with suppress(TypeError, ValueError):
            parameters = inspect.signature(agent.predict).parameters.values()
            if any(p.name == "deterministic" or p.kind is p.VAR_KEYWORD for p in parameters):
                self._options = {"deterministic": True}

    def _actions(self, seen: Floats) -> Any:
        answer = self._agent.predict(seen, **self._options)
        if not isinstance(answer, tuple):  # as in scikit-learn
            return answer
        if len(answer) != 2 or answer[1] is not None:
            raise InputError(
                f"{type(self._agent).__name__}.predict has to return (actions, None). A recurrent "
                "model, which returns a state, is no function of the stock; run it in lostsales.gym"
            )
        return answer[0]

    @cached_property
    def _takes_batches(self) -> bool:
        """Whether the agent answers for many observations in one call.

        It is asked with a count of them that cannot be mistaken for one observation's length.
        """
        width, decisions = self._system.model.width, len(self._system.model.decision_names)
        seen = observations(self._system, np.zeros((width + 3, width)), 0)
        with suppress(TypeError, ValueError, LookupError):
            return np.size(self._actions(seen)) == len(seen) * decisions
        return False

    def __call__(self, states: Floats, period: Ints) -> Floats:
        seen = observations(self._system, states, period)
        actions = self._actions(seen) if self._takes_batches else list(map(self._actions, seen))
        orders = read_actions(self._system, actions, read_states(self._system, states))
        return orders.astype(float) * self._system.unit
