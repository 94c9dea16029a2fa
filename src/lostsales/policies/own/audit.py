"""Whether a user's function is what an exact cost needs: a function of the state alone.

Its generators are watched, and it is asked again, in another order, about states that it has
answered. `docs/policies.md` says what this cannot see.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lostsales.policies.own.generators import Generators
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError

_QUESTIONS = 50_000
_MOST_CELLS = 2_000_000  # in the states that are kept
_AT_ONCE = 2048
_REWOUND_QUESTIONS = 500


class Audit:
    """`ask` maps states to orders by way of `function`; `orders` does so and keeps the answers."""

    def __init__(self, function: Any, ask: Callable[[Ints, Ints], Ints], unit: float) -> None:
        self._ask_at, self._unit = ask, unit
        self._generators = Generators(function)
        self._start = self._generators.states()
        self._states: list[Ints] = []
        self._orders: list[Ints] = []
        self._kept = 0
        self._shuffler = np.random.default_rng(0)

    def _ask(self, states: Ints) -> Ints:
        """Here a state ends with its review."""
        return self._ask_at(states[:, :-1], states[:, -1])

    def orders(self, states: Ints, reviews: Ints) -> Ints:
        """The function's orders."""
        orders = self._ask_at(states, reviews)
        if self._kept < min(_QUESTIONS, _MOST_CELLS // states.shape[1]):
            self._states.append(np.column_stack([states, reviews]))
            self._orders.append(orders)
            self._kept += len(states)
        return orders

    def is_random(self) -> bool:
        """Whether the function draws random numbers. Raises if its past decides its orders."""
        if not self._states:
            return False
        states, orders = np.concatenate(self._states), np.concatenate(self._orders)
        changed = None
        if not self._generators.moved_since(self._start):
            changed = self._changed_answer(states, orders)
        drew = self._generators.moved_since(self._start)
        if drew:
            changed = self._changed_with_the_same_draws(states)
        if changed and not self._generators.unwatched:
            state, first, second = (np.multiply(part, self._unit).tolist() for part in changed)
            raise InputError(
                f"the policy ordered {first:g} and then {second:g} in the same state"
                f" {tuple(state[:-1])}, so it remembers earlier calls, or draws random numbers that"
                " cannot be watched. Make it depend on the state alone, and on `random` or a"
                " NumPy generator if it is to be random"
            )
        return drew or bool(changed)

    def _changed_answer(self, states: Ints, orders: Ints) -> tuple[Ints, int, int] | None:
        """A state whose order changes when it is asked about again, and both orders."""
        questions = self._shuffler.permutation(max(_QUESTIONS, len(states))) % len(states)
        for start in range(0, len(questions), _AT_ONCE):
            asked = questions[start : start + _AT_ONCE]
            again = self._ask(states[asked])
            if len(differing := np.flatnonzero(again != orders[asked])):
                at = differing[0]
                return states[asked[at]], orders[asked[at]], again[at]
        return None

    def _changed_with_the_same_draws(self, states: Ints) -> tuple[Ints, int, int] | None:
        """The same, for a random function: it has to repeat itself when its draws do."""
        answered = [
            (state, self._generators.states(), self._ask(state[None])[0])
            for state in self._shuffler.choice(states, _REWOUND_QUESTIONS)
        ]
        end = self._generators.states()
        try:
            for at in self._shuffler.permutation(len(answered)):
                state, draws, order = answered[at]
                self._generators.rewind(draws)
                if (again := self._ask(state[None])[0]) != order:
                    return state, order, again
        finally:
            self._generators.rewind(end)
        return None
