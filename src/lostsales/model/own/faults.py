"""Say in plain words why a user's model failed in a kernel, by running it again in Python."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from lostsales.model.definition import Counts, Model
from lostsales.model.own.period import CERTAIN, PART, Call, Period, PeriodStage
from lostsales.model.own.source import NUMBERS
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.user_code import place_of


class Faults:
    """The messages for one model, whose `Counts` may have these names."""

    def __init__(self, definition: Model, period: Period, counts: Collection[str]) -> None:
        self._definition, self._period, self._counts = definition, period, counts

    def result(self, call: Call, facts: dict[str, int]) -> Any:
        """Call a method in Python."""
        state = np.array([facts[name] for name in self._period.entries], np.int64)
        arguments = (facts[a] if isinstance(a, str) else a for a in call.arguments)
        return call.function(self._definition, state, *arguments)

    def _where(self, call: Call, facts: dict[str, int], error: Exception | None = None) -> str:
        state, given = (
            ", ".join(f"{n} {facts[n]}" for n in names)
            for names in (self._period.entries, call.facts)
        )
        place = place_of(error) or place_of(call.function)
        return f"{place}in the state ({state}){given and f' with {given}'}, {call.name}"

    def of_call(self, failed: Ints) -> str:
        """Say why a kernel stopped. `failed` are its facts, whose last entry names the call."""
        facts, call = dict(zip(self._period.facts, failed.tolist(), strict=False)), int(failed[-1])
        if call < 0:
            limit = self._period.largest[list(facts)[~call]]
            return (
                self._of_limit(limit, facts) or f"{self._where(limit, facts)} fails when compiled"
            )
        stage = self._period.stages[call]
        causes, chances = self._period.events[last := stage.events[-1]]
        row = chances[tuple(facts[cause] - self._period.facts[cause].start for cause in causes)]
        # A solver plays many values of the last event at once.
        for value in np.flatnonzero(row).tolist():
            if value >= facts[last] and (fault := self._of_stage(stage, facts | {last: value})):
                return fault
        return f"{self._where(stage.call, facts)} fails when compiled; look for an overflow"

    def _of_limit(self, call: Call, facts: dict[str, int]) -> str | None:
        try:
            most = self.result(call, facts)
        except Exception as error:
            return f"{self._where(call, facts, error)} raises {type(error).__name__}: {error}"
        is_right = isinstance(most, NUMBERS) and most >= 0
        return None if is_right else f"{self._where(call, facts)} is {most}; give 0 or more"

    def _of_stage(self, stage: PeriodStage, facts: dict[str, int]) -> str | None:
        start, entries = self._where(stage.call, facts), self._period.entries
        try:
            result = self.result(stage.call, facts)
        except Exception as error:
            return f"{self._where(stage.call, facts, error)} raises {type(error).__name__}: {error}"
        if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], Counts)):
            return f"{start} returns {checks.shown(result)}; return the next state and its Counts"
        following, counts = result
        if np.shape(following) != (len(entries),):
            return (
                f"{start} returns the state {checks.shown(following)}; return a tuple or an array "
                f"with a number for each of: {', '.join(entries)}"
            )
        for (name, values), value in zip(entries.items(), following, strict=True):
            if not (
                isinstance(value, NUMBERS) and values[0] <= value <= values[-1] and value % 1 == 0
            ):
                return (
                    f"{start} leaves the states: {name} becomes {value}, which is no whole number "
                    f"from {values[0]} to {values[-1]}; fix the step, widen that limit, or lower "
                    + " or ".join(f"largest_{decision}" for decision in self._period.decisions)
                )
        for name, value in (counts._asdict() | vars(counts)).items():
            if name not in self._counts:
                return (
                    f"{start} counts {name!r}, which has no price; name it in `prices`, with 0 "
                    "if it is free"
                )
            if not (isinstance(value, NUMBERS) and 0 <= value < math.inf):
                return f"{start} counts {value} as {name}; a count is a number from 0 up"
        return None

    def of_compiling(self, call: Call, error: Exception) -> str:
        """A method of the wrong shape does not compile either, and Python shows that better."""
        zeros = dict.fromkeys([*self._period.facts, PART, CERTAIN], 0)
        stage = next((stage for stage in self._period.stages if stage.call is call), None)
        if fault := self._of_stage(stage, zeros) if stage else self._of_limit(call, zeros):
            return fault
        # numba's message has its own frames around the one line that matters.
        causes = re.findall(r"Failed in nopython mode.*\n(?=\s*(?:\x1b\[\dm)*(.*))", str(error))
        cause = re.sub(r"\x1b\[\dm| of type .*|\n.*", "", causes[-1] if causes else str(error))
        place = place_of(error) or place_of(call.function)
        if unpriced := re.search(r"unexpected keyword argument '(\w+)'", str(error)):
            return (
                f"{place}{call.name} counts {unpriced[1]!r}, which has no price; name it in "
                "`prices`"
            )
        return (
            f"{place}numba cannot compile {call.name} ({cause[:200]}). It can use numbers, "
            "tuples, NumPy, your other functions and methods, and read those attributes of self "
            "that are numbers or arrays of numbers"
        )
