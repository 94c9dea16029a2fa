"""One system as a Gymnasium environment, and many copies of it as a vector environment.

An observation is the state, as `model/states.py` has it. An action is the quantity to order, and
the reward is minus the period's cost.
"""

import math
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from lostsales.exact.extended.limits import guessed_limits, proved_limits
from lostsales.exact.ruled.limit import position_limit
from lostsales.gym.copies import Copies, Played, copies_of
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.definition import Model
from lostsales.model.extended import ExtendedModel
from lostsales.model.states import observations, read_actions, read_states
from lostsales.model.system import AnySystem, OwnSystem, System, as_given, checked_system
from lostsales.support import checks
from lostsales.support.errors import InputError

EPISODE_STEPS = 1000
_MOST_COPIES = 10**7


def _largest_useful_order(model: CheckedModel) -> int:
    """Return an order that some optimal policy never passes.

    Where no limit is proved, it is a generous guess.
    """
    if isinstance(model, ExtendedModel):
        proved = min(proved_limits(model))
        return int(proved if math.isfinite(proved) else 2 * guessed_limits(model).order)
    if not isinstance(model, ClassicModel):
        return int(model.maximum_order)
    if is_plain(model):
        return model.fractile(1)
    if not model.holding:
        span = model.lead_time + model.rules.review_period
        return model.rules.round_up(model.demand.greatest * span)
    return position_limit(model) if model.penalty and model.demand.mean else 0


def _spaces(system: AnySystem, max_order: float | None) -> tuple[Box, Any]:
    """Return one copy's observation space and action space."""
    if max_order is None:
        most = max(_largest_useful_order(system.model), system.model.rules.least) * system.unit
    else:
        most = (checks.positive if system.step else checks.whole)("max_order", max_order)
    fullest = system.model.state_limits[None] * system.unit
    high = observations(system, fullest, system.model.periods - 1)[0]
    actions: Any = (
        Box(0, np.float32(most), (1,), np.float32) if system.step else Discrete(int(most) + 1)
    )
    if isinstance(system, OwnSystem) and len(system.model.decision_names) > 1:
        actions = MultiDiscrete(
            [min(len(values), int(most) + 1) for values in system.model.period.decisions.values()]
        )
    low = observations(system, system.model.state_floors[None], 0)[0]
    return Box(low, high, dtype=np.float32), actions


def _start(system: AnySystem, copies: Copies, options: dict[str, Any] | None) -> None:
    checks.known_keys("option of reset", options or {}, ["state"])
    given = (options or {}).get("state")
    states = None if given is None else read_states(system, given)
    if states is not None and len(states) not in (1, len(copies.states)):
        raise InputError(f"there are {len(states)} states to start in; give one, or one a copy")
    copies.start(states)


def _info(system: AnySystem, period: Played) -> dict[str, Any]:
    wasted = {"wasted": period.wasted} if system.model.perishes else {}
    names = system.model.decision_names
    decisions = dict(zip(names, period.order.reshape(-1, len(names)).T, strict=True))
    return {**period.named, **decisions, "demand": period.demand, "lost": period.lost, **wasted}


class _Seeded:
    """Demands have streams of their own, which a generator that is set has to start afresh."""

    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _is_seeded = False

    @property
    def np_random(self) -> np.random.Generator:
        """Set it to fix the demands from the next `reset` on."""
        return super().np_random  # type: ignore[misc]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._is_seeded = generator, -1, False


class LostSalesEnv(_Seeded, gymnasium.Env[Any, Any]):
    """One system as a Gymnasium environment. An action is the quantity to order.

    Its episodes never terminate. `gymnasium.make` truncates them after 1,000 steps.

    Args:
        system: A `System`, or a `Model` of your own.
        max_order: The largest action in the action space, though `step` takes larger ones too. The
            default is an order that some optimal policy never passes.
        render_mode: Must be None, since nothing is drawn.

    Example:
        >>> import gymnasium
        >>> import lostsales.gym
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> env = gymnasium.make("lostsales/LostSales-v0", system=system)
        >>> observation, info = env.reset(seed=0, options={"state": [10, 5]})
        >>> observation, reward, terminated, truncated, info = env.step(4)
        >>> observation.tolist(), reward, info["demand"]
        ([14.0, 4.0], -9.0, 1.0)
    """

    def __init__(
        self, system: System | Model, max_order: float | None = None, render_mode: None = None
    ) -> None:
        self._checked = checked_system(system)
        self.system = as_given(self._checked)
        self.observation_space, self.action_space = _spaces(self._checked, max_order)
        self._copies = copies_of(self._checked, 1)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, in period 0.

        Args:
            seed: Fixes the demands, whatever the actions.
            options: `{"state": [...]}` starts in that state, in place of a typical one.

        Returns:
            The first observation, and an empty info.
        """
        super().reset(seed=seed)
        if seed is None and not self._is_seeded:
            seed = int(self.np_random.integers(2**62))
        self._copies.seed([seed])
        self._is_seeded = True
        _start(self._checked, self._copies, options)
        return self._copies.observe()[0], {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Place an order, and play one period.

        Args:
            action: The quantity to order. It is rounded up to one that the order rules allow. A
                model with several decisions takes one number for each, as `MultiDiscrete` has them.

        Returns:
            The observation, the reward (minus the period's cost), False twice, and an info. The
            info has the `order` as it was placed, the `demand`, what was `lost`, and any `wasted`.
        """
        period = self._copies.advance(read_actions(self._checked, action, self._copies.states))
        info = {name: float(values[0]) for name, values in _info(self._checked, period).items()}
        return self._copies.observe()[0], 0.0 - float(period.cost[0]), False, False, info


class LostSalesVectorEnv(_Seeded, VectorEnv):
    """Many copies of `LostSalesEnv`, which one compiled call steps together.

    The copies are truncated together, and the step after that resets them.

    Args:
        system: A `System`, or a `Model` of your own.
        num_envs: The number of copies.
        max_order: The largest action in the action space, as in `LostSalesEnv`.
        max_episode_steps: The length of an episode. With -1 or None, it never ends.
        render_mode: Must be None, since nothing is drawn.

    Example:
        >>> import gymnasium
        >>> import lostsales.gym
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> envs = gymnasium.make_vec("lostsales/LostSales-v0", num_envs=3, system=system)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step([4, 5, 6])
        >>> observations.shape, rewards.shape
        ((3, 2), (3,))
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012  (as in the base class)

    def __init__(
        self,
        system: System | Model,
        num_envs: int = 1,
        max_order: float | None = None,
        max_episode_steps: int | None = EPISODE_STEPS,
        render_mode: None = None,
    ) -> None:
        self._checked = checked_system(system)
        self.system = as_given(self._checked)
        self.num_envs = checks.whole(
            "num_envs", num_envs, 1, _MOST_COPIES // (self._checked.model.settling_periods + 1)
        )
        self._episode_steps = (
            math.inf
            if max_episode_steps in (-1, None)
            else checks.whole("max_episode_steps", max_episode_steps, 1)
        )
        self.single_observation_space, self.single_action_space = _spaces(self._checked, max_order)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._copies = copies_of(self._checked, self.num_envs)
        self._steps: int | None = None  # in this episode; None before the first

    def reset(
        self, *, seed: int | list[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode in every copy.

        Args:
            seed: Copy k gets seed + k, or the k-th of a list. Equal seeds give equal demands.
            options: `{"state": ...}` gives one state for all copies to start in, or one for each.

        Returns:
            An array with a row for each copy's observation, and an empty info.
        """
        if not self._is_seeded:
            self._copies.streams[:] = self.np_random.integers(2**63, size=self.num_envs)
        if seed is not None:
            self._copies.seed(self._seeds(seed))
        self._is_seeded, self._steps = True, 0
        _start(self._checked, self._copies, options)
        return self._copies.observe(), {}

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed) == 0:
            first = _seed(seed)
            super().reset(seed=first)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(
                f"there are {len(seed)} seeds for {self.num_envs} copies; give one each"
            )
        return [None if one is None else _seed(one) for one in seed]

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Place an order in each copy, and play one period.

        Args:
            actions: The quantity to order, for each copy.

        Returns:
            What `LostSalesEnv.step` does, as arrays with an entry for each copy.
        """
        if self._steps is None:
            raise gymnasium.error.ResetNeeded("call reset before the first step")
        terminated, truncated = np.zeros((2, self.num_envs), bool)
        if self._steps == self._episode_steps:
            return self.reset()[0], np.zeros(self.num_envs), terminated, truncated, {}
        period = self._copies.advance(read_actions(self._checked, actions, self._copies.states))
        self._steps += 1
        truncated[:] = self._steps == self._episode_steps
        info = _info(self._checked, period)
        info |= {f"_{name}": ~terminated for name in info}  # which copies have that entry
        return self._copies.observe(), 0.0 - period.cost, terminated, truncated, info


def _seed(given: Any) -> int:
    if not isinstance(given, int | np.integer) or given < 0:
        raise InputError(f"seed is {checks.shown(given)}; give a whole number from 0 up")
    return int(given)
