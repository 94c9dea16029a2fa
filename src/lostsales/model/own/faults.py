"""Say in plain words why a user's model failed in a kernel, by running it again in Python."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from lostsales.model.definition import Counts, Model
from lostsales.support import checks
from lostsales.support.arrays import Ints

NUMBERS: Any = int | float | np.number | np.bool_


class Faults:
    """The messages for one model, whose states have these limits."""

    def __init__(self, definition: Model, limits: Mapping[str, int]) -> None:
        self.definition, self.limits, self.width = definition, limits, len(limits)

    def _state_text(self, state: Any) -> str:
        return ", ".join(f"{name} {value}" for name, value in zip(self.limits, state, strict=False))

    def _period_text(self, facts: Ints) -> str:
        names = ("order", "demand", *self.definition.events())
        given = ", ".join(f"{k} {v}" for k, v in zip(names, facts[self.width :], strict=True))
        return f"in the state ({self._state_text(facts)}) with {given}"

    def of_step(self, facts: Ints) -> str:
        """Say why the compiled `step` failed in the period with these facts."""
        only_compiled = (
            f"{self._period_text(facts)}, step fails when compiled; look for an overflow"
        )
        return self._fault_in_python(facts) or only_compiled

    def _fault_in_python(self, facts: Ints) -> str | None:
        """Play a period in Python, and say what is wrong with it."""
        start, given = f"{self._period_text(facts)}, step", facts[self.width :].tolist()
        try:
            result = self.definition.step(facts[: self.width].copy(), *given)
        except Exception as error:
            return f"{start} raises {type(error).__name__}: {error}"
        if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], Counts)):
            return f"{start} returns {checks.shown(result)}; return the next state and its Counts"
        following, counts = result
        if np.shape(following) != (self.width,):
            return (
                f"{start} returns the state {checks.shown(following)}; return a tuple or an array "
                f"with a number for each of: {', '.join(self.limits)}"
            )
        for (name, limit), value in zip(self.limits.items(), following, strict=True):
            if not (isinstance(value, NUMBERS) and 0 <= value <= limit and value % 1 == 0):
                return (
                    f"{start} leaves the states: {name} becomes {value}, which is no whole number "
                    f"from 0 to {limit}; mend the step, raise that limit, or lower largest_order"
                )
        for name, value in counts._asdict().items():
            if not (isinstance(value, NUMBERS) and 0 <= value < math.inf):
                return f"{start} counts {value} as {name}; a count is a number from 0 up"
        return None

    def of_largest_order(self, state: Ints) -> str:
        """Say why the compiled `largest_order` failed in this state."""
        start = f"in the state ({self._state_text(state)}), largest_order"
        try:
            return f"{start} is {self.definition.largest_order(state)}; give 0 or more"
        except Exception as error:
            return f"{start} raises {type(error).__name__}: {error}"

    def of_compiling(self, error: Exception) -> str:
        """A step of the wrong shape does not compile either, and Python shows that better."""
        if fault := self._fault_in_python(
            np.zeros(self.width + 2 + len(self.definition.events()), np.int64)
        ):
            return fault
        # numba's message has our kernels' frames around the one line that matters.
        causes = re.findall(r"Failed in nopython mode.*\n\s*(?:\x1b\[\dm)*(.*)", str(error))
        cause = re.sub(r"\x1b\[\dm| of type .*", "", causes[-1] if causes else str(error))
        return (
            f"numba cannot compile step or largest_order ({cause[:200]}). They can use numbers, "
            "tuples, NumPy, functions marked with numba.njit, and those attributes of self that "
            "are numbers or arrays of numbers"
        )
