"""Relative value iteration, for any operator T on a finite state space.

For every vector g, min(Tg - g) ≤ the long-run average cost ≤ max(Tg - g). Sweeps narrow that
bracket, and its width is the only stopping rule. The result never depends on the thread count.
"""

import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lostsales.exact.bracket import Bracket
from lostsales.model.monitor import Monitor, Progress
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats
from lostsales.support.checks import size_text
from lostsales.support.errors import TooLargeError
from lostsales.support.rounding import rounding_share

PAD = 16  # unused entries at each end of a vector, so that kernels can load past a row
# Full steps flush the start out of the pipeline fastest. After them, steps stop short of Tg, so
# that periodic chains converge too.
DAMPED, _FULL_ROUNDS = 0.9, 4
_PYTHON_SECONDS = 1e-5  # the overhead of one call to a kernel
_PART_SECONDS = 0.05  # the most between two chances to interrupt
_THREADED_SECONDS = 2e-3  # a shorter part is not worth handing to a thread
_PARTS_A_THREAD = 32  # many, so that no thread waits long for another's last part


class NotConvergedError(TooLargeError):
    """The bracket is still wider than was asked."""


class Step(NamedTuple):
    """Set updated = g + weight·(Tg - g - shift), where g is `values`.

    A small space takes an odd number of `repeats` in one call, to spare Python's overhead.
    """

    values: Floats
    updated: Floats
    weight: float
    shift: float
    repeats: int


class Operator(ABC):
    """One sweep over a state space that is cut into independent slices."""

    key: str  # identifies the iteration, for checkpoints; empty if nothing can
    label: str  # for people
    size: int
    lead_time: int
    most_stock: int
    slices: int = 1
    seconds: float  # nominal work for one sweep
    typical_sweeps: float

    @abstractmethod
    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        """Take the step on slices `first` to `last` - 1, and give the range of Tg - g there."""

    @abstractmethod
    def magnitude(self, values: Floats) -> float:
        """The size of the largest terms in a sweep, which sets the rounding error."""


@dataclass
class Outcome:
    """A converged iteration. `values` is None if only its bracket was restored."""

    bracket: Bracket
    sweeps: int
    values: Floats | None


def iterate(
    operator: Operator,
    wanted_width: Callable[[Bracket], float],
    resources: Resources,
    known: Bracket,
    needs_values: bool = False,
) -> Outcome:
    """Sweep until the bracket, joined with the `known` one, is as narrow as wanted."""
    monitor = resources.monitor
    keeper = monitor if operator.key else Monitor()
    state, values = keeper.restore(operator.key) or ({}, None)
    bracket = Bracket(*state.get("bracket", known))
    if bracket.width <= wanted_width(bracket) and (values is not None or not needs_values):
        return Outcome(bracket, state.get("sweeps", 0), values)
    if values is None:
        state, bracket, values = {}, known, np.zeros(operator.size + 2 * PAD)
    sweeps, shift = state.get("sweeps", 0), state.get("shift", 0.0)
    updated = np.zeros(len(values))
    repeats = 1 + 2 * min(7, int(2 * _PYTHON_SECONDS / operator.seconds))
    most_sweeps = resources.max_seconds / (operator.seconds + _PYTHON_SECONDS / repeats)
    history: list[tuple[float, float]] = []
    check_at, checked_width = 10 * operator.typical_sweeps, math.inf
    with ExitStack() as stack:
        sweep = sweeper(operator, resources, stack)
        while True:
            weight = 1.0 if sweeps < _FULL_ROUNDS * (operator.lead_time + 1) else DAMPED
            low, high = sweep(Step(values, updated, weight, shift, repeats))
            rounding = 4 * sys.float_info.epsilon * operator.magnitude(values)
            rounding += rounding_share(operator.most_stock) * abs(low)  # in the tables
            bracket = bracket.within(Bracket(low - rounding, high + rounding))
            values, updated, shift, sweeps = updated, values, low, sweeps + repeats
            wanted = wanted_width(bracket)
            state = {"bracket": list(bracket), "sweeps": sweeps, "shift": shift}
            if bracket.width <= wanted:
                keeper.save(operator.key, state, None)
                return Outcome(bracket, sweeps, values)
            stalled = False
            if sweeps >= check_at:
                # Give up early if the pace since the last check cannot finish within the limit.
                pace = math.log(checked_width / max(high - low, 1e-300)) / (sweeps / 2)
                stalled = pace * most_sweeps < math.log(bracket.width / max(wanted, 1e-300))
                check_at, checked_width = 2 * sweeps, max(high - low, 1e-300)
            if high - low <= rounding or sweeps >= most_sweeps or stalled:
                raise _not_converged(operator, bracket, sweeps, wanted, high - low <= rounding)
            history = [*history[-8:], (time.monotonic(), high - low)]
            monitor.report(Progress(operator.label, sweeps, *bracket, _time_left(history, wanted)))
            keeper.save(operator.key, state, values)


def sweeper(
    operator: Operator, resources: Resources, stack: ExitStack
) -> Callable[[Step], tuple[float, float]]:
    """A whole sweep, in parts short enough to interrupt and to share among threads."""
    worthwhile = max(int(operator.seconds / _THREADED_SECONDS), 1)
    threads = min(resources.threads, worthwhile)
    shared = min(worthwhile, _PARTS_A_THREAD * threads) if threads > 1 else 1
    parts = max(math.ceil(operator.seconds / _PART_SECONDS), shared)
    edges = sorted({part * operator.slices // parts for part in range(parts + 1)})
    each: Callable[..., Iterable[tuple[float, float]]] = map
    # A long part that cannot be cut still goes to a thread, so that Ctrl-C is heard meanwhile.
    if (threads > 1 and len(edges) > 2) or operator.seconds > operator.slices * _PART_SECONDS:
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        each = pool.map

    def sweep_part(step: Step, part: tuple[int, int]) -> tuple[float, float]:
        resources.monitor.pulse()
        return operator.sweep(*part, step)

    def sweep(step: Step) -> tuple[float, float]:
        ranges = each(partial(sweep_part, step), pairwise(edges))
        lows, highs = zip(*ranges, strict=True)
        return min(lows), max(highs)

    return sweep


def _time_left(history: list[tuple[float, float]], wanted: float) -> float | None:
    """Extrapolate the recent geometric fall of the width."""
    (then, was), (now, width) = history[0], history[-1]
    if not 0 < width < 0.99 * was or wanted <= 0:
        return None
    return max((now - then) * math.log(wanted / width) / math.log(width / was), 0.0)


def _not_converged(
    operator: Operator, bracket: Bracket, sweeps: int, wanted: float, rounded: bool
) -> NotConvergedError:
    cause, mend = (
        ("floating point resolves no more", "give a larger tolerance")
        if rounded
        else ("they will not meet within the work limit", "raise max_seconds or the tolerance")
    )
    return NotConvergedError(
        f"{operator.label}: after {sweeps:,} sweeps the bounds are {bracket.width:.2g} apart, "
        f"not {wanted:.2g}, and {cause}; {mend}"
    )


def require_fit(
    what: str, states: float, memory: float, seconds: float, resources: Resources
) -> None:
    """Refuse work that is past the limits, before any memory is taken."""
    if memory > resources.memory:
        need, limit = size_text(memory), f"max_memory of {size_text(resources.memory)}"
    elif seconds > resources.max_seconds:
        need, limit = f"{seconds:.2g} s of work", f"max_seconds of {resources.max_seconds:g}"
    else:
        return
    raise TooLargeError(
        f"{what} needs about {states:.2g} states and {need}, past the {limit}; raise that "
        "limit, shorten the lead time, or count demand in larger units"
    )
