"""The work and the memory of a generic solve, and the refusal of one that is too large.

Times are nominal, as in `Resources`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lostsales.exact.generic.states import StateSet
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.model.order_function import OrderFunction
from lostsales.model.own.checked import OwnModel
from lostsales.model.own.period import CERTAIN
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import size_text
from lostsales.support.errors import TooLargeError

_CALL_SECONDS, _OUTCOME_SECONDS, _HASH_SECONDS, _HEAP_SECONDS = 1.5e-8, 1.5e-9, 6e-9, 6e-8
_VISIT_SECONDS = 1e-4  # Python's own, for each call of the kernel
FULL_SWEEPS = 10  # in a typical solve, beside those that keep to the last choices
STATE_BYTES, _HASH_BYTES = 30, 32  # the second is added for a hash table
_MOST_RUNS, _MOST_PERIODS, _MOST_PLAYS = 300_000, 12, 6 * 10**6  # in a sample of the states
_MEETINGS_MISSED, _SAFETY = 5, 1.2  # allowances for luck


class Load(NamedTuple):
    """What exploring some states took: their choices, and the seconds of that and of one sweep."""

    choices: int = 0
    exploring_seconds: float = 0.0
    sweep_seconds: float = 0.0

    def plus(self, tally: Ints, allocates: bool, is_dense: bool) -> "Load":
        """Add the tally of a walk."""
        choices, calls, played, needed = tally.tolist()
        each = _OUTCOME_SECONDS + _HEAP_SECONDS * allocates
        common = calls * _CALL_SECONDS + needed * _HASH_SECONDS * (not is_dense)
        exploring, sweep = (common + outcomes * each for outcomes in (played, needed))
        return Load(
            self.choices + choices, self.exploring_seconds + exploring, self.sweep_seconds + sweep
        )


def require_room(
    model: OwnModel,
    layers: Sequence[tuple[StateSet, Load, int]],
    policy: OrderFunction | None,
    visits: int,
    resources: Resources,
) -> None:
    """Refuse a solve for which the states found so far are too many.

    `layers` has each one's states, and the load of so many of them.
    """
    memory, seconds, sweeps = 0.0, visits * _VISIT_SECONDS, typical_sweeps(model)
    for states, load, explored in layers:
        words, share = states.arrays.keys.shape[1], len(states) / max(explored, 1)
        memory += len(states) * (
            STATE_BYTES + 16 * (words - 1) + _HASH_BYTES * (not states.is_dense)
        )
        memory += states.arrays.bitmap.nbytes
        following_choices = load.sweep_seconds * explored / max(load.choices, 1) * sweeps
        seconds += share * (load.exploring_seconds + following_choices)
        seconds += (
            len(states) * policy.seconds if policy else share * load.sweep_seconds * FULL_SWEEPS
        )
    count = sum(len(states) for states, _, _ in layers)
    if memory > resources.memory or seconds > resources.max_seconds:
        raise _too_large(
            model, f"more than {count:,}", count, memory, seconds, resources, policy is not None
        )


def random_runs(model: OwnModel, runs: int, caution: float, periods: int) -> tuple[Ints, Floats]:
    """The runs' states after random decisions, and 1 over the chance of each one's decisions.

    With more `caution`, early decisions are smaller, which leaves room for the later ones.
    """
    rng, own = np.random.default_rng(runs), model.period
    states, weights = np.zeros((runs, model.width), np.int64), np.ones(runs)
    streams = rng.integers(2**63, size=runs).astype(np.uint64)
    for turn in range(periods * own.turns):
        power = 1 + caution * (periods - 1 - turn // own.turns)
        decisions, odds = _random_decisions(model, states, turn % own.turns, power, rng)
        weights *= odds
        model.play((turn, turn + 1), states, streams, decisions)
    return states, weights


def _random_decisions(
    model: OwnModel, states: Ints, turn: int, power: float, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """A turn's decisions, which a higher `power` makes smaller, and 1 over their chance."""
    decisions = np.zeros((len(states), len(model.decision_names)), np.int64)
    odds = np.ones(len(states))
    for name in model.period.decided_in(turn):
        decisions[:, place := model.decision_names.index(name)] = model.maximum_order
        options = model.allowed_orders(states, decisions)[:, place] + 1
        decisions[:, place] = (1 - rng.random(len(states)) ** (1 / power)) * options
        larger = options - 1 - decisions[:, place]
        odds /= ((larger + 1) / options) ** power - (larger / options) ** power
    return decisions, odds


def _first_draw(model: OwnModel) -> int:
    """The first stage with a random event. It has the decisions before it to remember."""
    return next((k for k, stage in enumerate(model.period.stages) if stage.events != (CERTAIN,)), 0)


def _before_the_first_draw(model: OwnModel, states: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Take random runs on to that stage."""
    own, stage = model.period, _first_draw(model)
    decisions, odds = _random_decisions(model, states, 0, 1, np.random.default_rng(0))
    facts = np.zeros((len(states), len(own.facts)), np.int64)
    facts[:, own.places(own.entries)] = states[:, : len(own.entries)]
    facts[:, own.places(own.decisions)] = decisions
    for earlier in range(stage):
        facts = model.applied(earlier, facts)
    return facts[:, own.places([*own.entries, *own.remembered(stage)])], weights * odds


def most_work(model: OwnModel) -> tuple[float, float]:
    """The seconds and the bytes of a solve that reached every state which the limits allow."""
    own, seconds, states = model.period, 0.0, 0.0

    def ways(names: Iterable[str]) -> float:
        return math.prod(float(len(own.facts[name])) for name in names)

    for number, stage in enumerate(own.stages):
        cells = model.periods * ways([*own.entries, *own.remembered(number)])
        each = _CALL_SECONDS + _OUTCOME_SECONDS * ways(stage.events)
        seconds += cells * each * (typical_sweeps(model) + FULL_SWEEPS * ways(stage.decisions))
        states += cells
    return seconds, states * (STATE_BYTES + _HASH_BYTES)


def _fewest_states(states: Ints, weights: Floats) -> float:
    """About the fewest states that these runs can have been spread over.

    Among n states that are all as likely, two runs meet with the chance 1/n, and otherwise more
    often. The weights make all sequences of decisions as likely, and their mean counts those.
    """
    mixed = states @ np.random.default_rng(0).integers(2**62, size=states.shape[1])
    groups = np.unique(mixed, return_inverse=True)[1]

    def by_meetings(each: Floats) -> float:
        met, spread = (float(np.sum(np.bincount(groups, w) ** 2) - w @ w) for w in (each, each**2))
        met, spread = max(met, 0) / 2, max(spread, 0) / 2  # sums over the pairs that met
        luck = 3 * math.sqrt(spread) + _MEETINGS_MISSED * np.mean(each**2)
        return float(each.sum() ** 2 / 2 / (met + luck))

    evenly = by_meetings(weights / weights.max())
    sequences = float(weights.mean())
    return max(by_meetings(np.ones(len(states))), min(evenly, sequences) / _SAFETY)


def require_room_by_sample(model: OwnModel, resources: Resources) -> None:
    """Refuse at once an optimum that is far too large, where listing its states would take long."""
    if most_work(model)[1] <= min(resources.memory, 10**9):
        return
    horizon = min(model.width, _MOST_PERIODS)
    plays = horizon * len(model.period.stages) * (1 + len(model.decision_names))
    runs = min(_MOST_RUNS, _MOST_PLAYS // plays + 100)

    def evenness(caution: float) -> float:
        """The share of the runs that their weights leave in effect, once the state has filled."""
        _, weights = random_runs(model, runs // 50, caution, horizon)
        return float(weights.sum() ** 2 / (weights @ weights))

    last = random_runs(model, runs, max((0, 0.25, 0.5, 1), key=evenness), horizon)
    count = _fewest_states(*last)
    if _first_draw(model):
        count += _fewest_states(*_before_the_first_draw(model, *last))
    # Each state is played for a few outcomes, at least, in every sweep.
    seconds = count * typical_sweeps(model) * (_CALL_SECONDS + 2 * _OUTCOME_SECONDS)
    if (memory := count * STATE_BYTES) > resources.memory or seconds > resources.max_seconds:
        raise _too_large(
            model, f"about {count:.2g} or more", count, memory, seconds, resources, False
        )


def _too_large(
    model: OwnModel,
    amount: str,
    count: float,
    memory: float,
    seconds: float,
    resources: Resources,
    has_policy: bool,
) -> TooLargeError:
    if memory > resources.memory:
        need, limit, share = (
            size_text(memory),
            f"max_memory of {size_text(resources.memory)}",
            resources.memory / memory,
        )
    else:
        need, limit, share = (
            f"{seconds:.2g} s of work",
            f"max_seconds of {resources.max_seconds:g}",
            resources.max_seconds / seconds,
        )
    if has_policy:
        return TooLargeError(
            f"the policy reaches {amount} states, which need {need}, past the {limit} for an exact "
            "cost; "
            "use the method 'simulation', or raise that limit"
        )
    cells = math.prod(float(len(values)) for values in model.period.entries.values())
    return TooLargeError(
        f"the optimal policy needs {amount} states and {need}, past the {limit}. The limits on the "
        "state "
        f"allow {cells:.2g}, and about {count * share:.2g} would fit; make the model smaller, or "
        "raise that limit"
    )
