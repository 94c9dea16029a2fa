"""Whether a user's function is what an exact cost needs: a function of the state alone.

It is asked again about states that it has answered. One that draws from a random number generator
has to repeat itself when that is rewound. `docs/how-to/own-policy.md` says what this cannot see.
"""

import gc
import pickle
import random
import sys
import threading
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_QUESTIONS, _AT_ONCE, _REWOUND_QUESTIONS = 50_000, 2048, 500
_MOST_CELLS = 2_000_000  # in the states that are kept
_MOST_OBJECTS, _MOST_PARTS = 5000, 400  # an object with more parts is a table of orders
_LIBRARIES = {"lostsales", "numpy", "scipy", "pandas", *sys.stdlib_module_names}
# Names in a function's code that make random numbers from a source that cannot be rewound.
_FRESH = {"default_rng", "RandomState", "SystemRandom", "urandom", "secrets", "uuid4"}
_DRAWING = {"random", "rvs", "sample"}  # and those that may draw from a global generator


def _names_in(code: CodeType) -> set[str]:
    inner = (part for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _parts(thing: Any) -> list[Any]:
    """What an object refers to. For a function that is only the globals which it uses."""
    is_code = isinstance(thing, FunctionType | type)
    if isinstance(thing, ModuleType) or (
        is_code and f"{thing.__module__}".split(".")[0] in _LIBRARIES
    ):
        return []
    if not isinstance(thing, FunctionType):
        return parts if len(parts := gc.get_referents(thing)) <= _MOST_PARTS else []
    names = _names_in(thing.__code__)
    used = [thing.__globals__[name] for name in names & thing.__globals__.keys()]
    for module in [vars(part) for part in used if isinstance(part, ModuleType)]:
        used += [module[name] for name in names & module.keys()]  # as in `settings.rng`
    return [
        thing.__code__,
        thing.__closure__,
        thing.__defaults__,
        thing.__kwdefaults__,
        vars(thing),
        *used,
    ]


def _within_reach(function: Any) -> list[Any]:
    found, seen = [function], {id(function)}
    for thing in found:
        new = {id(part): part for part in _parts(thing) if id(part) not in seen}
        seen |= new.keys()
        found += new.values() if len(found) < _MOST_OBJECTS else ()
    return found


def _names_any(things: list[Any], names: set[str]) -> bool:
    return any(isinstance(thing, CodeType) and names & _names_in(thing) for thing in things)


def _is_in_a_worker() -> bool:
    return threading.current_thread() is not threading.main_thread()


def _generators(things: list[Any]) -> list[tuple[Callable[[], Any], Callable[[Any], Any]]]:
    """How to read and to set the state of each global generator, and of each among `things`."""
    found: list[Any] = []
    # In a worker, other threads draw from these too, and would make any policy look random.
    if not _is_in_a_worker() or _names_any(things, _DRAWING):
        found += [(random.getstate, random.setstate), (np.random.get_state, np.random.set_state)]
    if torch := sys.modules.get("torch"):
        found.append(
            (
                lambda: torch.get_rng_state().numpy(),
                lambda s: torch.set_rng_state(torch.from_numpy(s)),
            )
        )
    for thing in things:
        if isinstance(thing, random.Random) and not isinstance(thing, random.SystemRandom):
            found.append((thing.getstate, thing.setstate))
        elif isinstance(thing, np.random.BitGenerator):
            found.append((partial(getattr, thing, "state"), partial(setattr, thing, "state")))
        elif isinstance(thing, np.random.RandomState):
            found.append((thing.get_state, thing.set_state))
    return found


class Audit:
    """Watches a user's policy for chance or memory, either of which rules out an exact cost.

    `ask` maps states to orders by way of `function`. `orders` does the same, and keeps the answers.
    """

    def __init__(
        self, function: Any, ask: Callable[[Ints, Ints], Ints], unit: float, decisions: int = 1
    ) -> None:
        self._decisions = decisions
        self._ask, self._unit, things = ask, unit, _within_reach(function)
        self._generators = _generators(things)
        self._can_rewind = not (
            _names_any(things, _FRESH)
            or any(isinstance(thing, random.SystemRandom) for thing in things)
            or (_is_in_a_worker() and self._generators)
        )
        self._start, self._kept = pickle.dumps(self._draws()), 0
        self._answers: list[Ints] = []  # rows of a state, its review and its decisions

    def _draws(self) -> list[Any]:
        return [read() for read, _ in self._generators]

    def _rewind(self, draws: list[Any]) -> None:
        for (_, rewind), state in zip(self._generators, draws, strict=True):
            rewind(state)

    def orders(self, states: Ints, reviews: Ints) -> Ints:
        """The function's orders."""
        orders = self._ask(states, reviews)
        if self._kept < min(_QUESTIONS, _MOST_CELLS // states.shape[1]):
            self._answers.append(np.column_stack([states, reviews, orders]))
            self._kept += len(states)
        return orders

    def is_random(self) -> bool:
        """Whether the function draws random numbers. Raises if its past decides its orders."""
        if not self._answers:
            return False
        answers, shuffler = np.concatenate(self._answers), np.random.default_rng(0)
        asked = answers[shuffler.permutation(max(_QUESTIONS, len(answers))) % len(answers)]
        again = np.concatenate(
            [self._again(rows) for rows in np.array_split(asked, len(asked) // _AT_ONCE)]
        )
        if drew := pickle.dumps(self._draws()) != self._start:
            asked = asked[:_REWOUND_QUESTIONS]
            asked[:, -self._decisions :], again = self._twice_on_the_same_draws(asked, shuffler)
        changed = np.flatnonzero((again != asked[:, -self._decisions :]).any(axis=1))
        if len(changed) and self._can_rewind:
            row = asked[changed[0]] * self._unit
            state = row[: -1 - self._decisions].tolist()
            first, second = (
                ", ".join(f"{order:g}" for order in orders)
                for orders in (row[-self._decisions :], again[changed[0]] * self._unit)
            )
            raise InputError(
                f"the policy ordered {first} and then {second} in the"
                f" same state {tuple(state)}, so it remembers earlier calls, or draws random"
                " numbers that cannot be watched. Make it depend on the state alone, and on"
                " `random` or a NumPy generator if it is to be random"
            )
        return drew or len(changed) > 0

    def _again(self, rows: Ints) -> Ints:
        review = -1 - self._decisions
        return self._ask(rows[:, :review], rows[:, review]).reshape(len(rows), -1)

    def _twice_on_the_same_draws(self, rows: Ints, shuffler: Any) -> Ints:
        orders, draws = np.empty((2, len(rows), self._decisions), np.int64), []
        for row in range(len(rows)):
            draws.append(self._draws())
            (orders[0, row],) = self._again(rows[[row]])
        end = self._draws()
        for row in shuffler.permutation(len(rows)):
            self._rewind(draws[row])
            (orders[1, row],) = self._again(rows[[row]])
        self._rewind(end)
        return orders
