"""Whether a fill rate follows from a model's demand, where the model does not say what it sold.

The model is played in Python on a sample of its facts. `demand` is taken to be all demand only if
an empty system loses just that, and no state loses more than that, or less of its last unit.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np

from lostsales.model.own.period import Call, Period

_SAMPLES, _LEAST_PLAYED = 300, 30
_BEYOND_ALL_STOCK = 10**6


def demand_is_all(period: Period, not_stock: list[str], result: Callable[[Call, Any], Any]) -> bool:
    """`result` plays a stage in Python."""
    if "demand" not in period.events:
        return False
    rng, played = np.random.default_rng(0), 0
    is_a_cause = any("demand" in event.causes for event in period.events.values())
    for _, is_empty in zip(range(_SAMPLES), cycle((True, False)), strict=False):
        facts = {name: values[rng.integers(len(values))] for name, values in period.facts.items()}
        for name in (*period.entries, *period.decisions):
            # Small amounts are likelier to make a state that can be reached.
            scale = 1 if name in not_stock else 0 if is_empty else rng.random() ** 2
            facts[name] = round(facts[name] * scale)
        with suppress(Exception):  # in a state that cannot be reached
            demand, lost = _played(period, facts, rng, result)
            if lost > demand + 1e-9 or (is_empty and lost < demand - 1e-9):
                return False
            if not is_a_cause:
                seed = rng.integers(2**32)
                first, second = (
                    _played(
                        period, facts, np.random.default_rng(seed), result, _BEYOND_ALL_STOCK + more
                    )[1]
                    for more in (0, 1)
                )
                if abs(second - first - 1) > 1e-6:
                    return False
            played += 1
    return played >= _LEAST_PLAYED


def _played(
    period: Period,
    facts: dict[str, int],
    rng: Any,
    result: Callable[[Call, Any], Any],
    demand: int = 0,
) -> tuple[int, float]:
    """A period's demand and loss. Each possible value of an event is as likely as any other."""
    facts, lost = dict(facts), 0.0
    for stage in period.stages:
        for name in stage.events:
            causes, chances = period.events[name]
            row = chances[tuple(facts[cause] - period.facts[cause].start for cause in causes)]
            facts[name] = int(rng.choice(np.flatnonzero(row)))
        facts["demand"] = demand or facts["demand"]
        state, counts = result(stage.call, facts)
        facts |= dict(zip(period.entries, map(int, state), strict=True))
        lost += counts.lost
    return facts["demand"], lost
