"""Relative value iteration, for any operator T on a finite state space.

For every vector g, min(Tg - g) ≤ the long-run average cost ≤ max(Tg - g). Sweeps narrow that
bracket, and its width is the only stopping rule. The result never depends on the thread count.

g holds the *relative values*, one for each state, and Tg - g are the *residuals*. A *sweep*
computes Tg once. `vectors` explains fixed point, and `trend` the longer steps called *leaps*.
"""

import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from lostsales.exact.iteration import trend
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.vectors import Step, Values, Vectors
from lostsales.model.monitor import Monitor, Progress
from lostsales.model.resources import Resources
from lostsales.support.checks import size_text
from lostsales.support.errors import TooLargeError
from lostsales.support.rounding import rounding_share

# Full steps flush the start out of the pipeline fastest. After them, steps stop short of Tg, so
# that periodic chains converge too.
DAMPED, _FULL_ROUNDS = 0.9, 4
_QUICK_SWEEPS = 16  # in a long solve one in so many is full, so that progress shows a lower bound
_BLUR = 64  # in units of fixed point, which can resolve residuals down to about 3
_PYTHON_SECONDS = 3e-5  # the overhead of one call to a kernel
_PART_SECONDS = 0.05  # the most between two chances to interrupt
_THREADED_SECONDS = 2e-3  # a shorter part is not worth handing to a thread
_PARTS_A_THREAD = 32  # many, so that no thread waits long for another's last part

SliceWork = Callable[[int, int], tuple[float, float]]  # as `Operator.sweep`, for one step


class NotConvergedError(TooLargeError):
    """The bracket is still wider than was asked."""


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
    has_quick_sweeps = False
    is_warm = False  # whether it starts from another iteration's values

    def start(self) -> tuple[Values, Bracket]:
        """The first values, and bounds on their residuals if they are in fixed point."""
        return Values.zeros(self.size, compact=False), Bracket(0.0, math.inf)

    def forget_start(self) -> None:  # noqa: B027  (most operators hold nothing)
        """Let go of whatever `start` needed."""

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        """Take the step on slices `first` to `last` - 1, and give the range of Tg - g there."""
        raise NotImplementedError

    def sweeper(
        self, resources: Resources, stack: ExitStack
    ) -> Callable[[Step], tuple[float, float]]:
        """A whole sweep. An operator whose sweep has several stages overrides this, not `sweep`."""
        run = in_parts(self.slices, self.seconds, resources, stack)
        return lambda step: run(lambda first, last: self.sweep(first, last, step))

    @abstractmethod
    def magnitude(self, step: Step) -> float:
        """The size of the largest terms in a sweep, which sets the rounding error."""


@dataclass
class Converged:
    """A converged iteration. `values` is None if only its bracket was restored."""

    bracket: Bracket
    sweeps: int
    values: Values | None


@dataclass
class _State:
    """Where an iteration stands. A checkpoint holds this and the values, and needs no more.

    Checkpoints store the fields by name, so renaming one needs a new format.

    Attributes:
        bracket: The best bounds on the cost that any sweep has proved so far.
        sweeps: The number of sweeps so far.
        shift: The least residual of the last sweep. The next step subtracts it from all values, so
            that they do not drift upwards.
        high: The greatest residual of the last sweep.
        recent: The least and greatest residuals of the last few sweeps, since the last leap.
        weight: How far the last step went from g towards Tg, where 1 is all the way.
        unit: In fixed point, the cost that an entry of 1 stands for.
        room: In fixed point, how far the values may still move before they need a new unit.
        blurred: How many sweeps had residuals nearly as close together as fixed point can resolve.
            When there are too many, the iteration goes on in 64 bits.
        finished: Whether the bracket is as narrow as was asked.
    """

    bracket: Bracket
    sweeps: int = 0
    shift: float = 0.0
    high: float = math.inf
    recent: trend.Ranges = field(default_factory=list)
    weight: float = 1.0
    unit: float = 1.0
    room: float = 0.0
    blurred: int = 0
    finished: bool = False

    @property
    def hoped(self) -> Bracket:
        """The bracket, if the last sweep would have found the same with every order tried."""
        return self.bracket.within(Bracket(self.shift, self.high))


def iterate(
    operator: Operator,
    wanted_width: Callable[[Bracket], float],
    resources: Resources,
    known: Bracket,
    needs_values: bool = False,
    keeps_values: bool = False,
) -> Converged:
    """Sweep until the bracket, joined with the `known` one, is as narrow as wanted.

    With `keeps_values` the last checkpoint holds them too, for an iteration that starts from them.
    """

    def suffices(bracket: Bracket) -> bool:
        return bracket.width <= wanted_width(bracket)

    keeper = resources.monitor if operator.key else Monitor()
    saved, entries = keeper.restore(operator.key) or ({"bracket": known}, None)
    state = _State(**{**saved, "bracket": Bracket(*saved["bracket"])})
    values = None if entries is None else Values(entries, state.unit)
    if suffices(state.bracket) and (values or not needs_values):
        return Converged(state.bracket, state.sweeps, values)
    if values is None:
        values, (low, high) = operator.start()
        state = _State(known, shift=low, high=high)
    operator.forget_start()
    vectors, watch = Vectors(values, state.room, operator.is_warm), _Watch(operator, resources)
    del values, entries  # widening needs their memory
    with ExitStack() as stack:
        sweep = operator.sweeper(resources, stack)
        wanted, is_long = wanted_width(state.hoped), operator.seconds > _PART_SECONDS
        while True:
            may_be_last = state.hoped.width * trend.narrowing(state.recent) <= wanted
            is_due = may_be_last or (is_long and (state.sweeps + 1) % _QUICK_SWEEPS == 0)
            rounding = _advance(operator, sweep, vectors, state, watch.repeats, not is_due)
            wanted = wanted_width(hoped := state.hoped)
            nearly_done = hoped.width <= wanted
            if nearly_done and suffices(state.bracket):
                state.finished = True
                kept = vectors.values.entries if keeps_values else None
                keeper.save(operator.key, vars(state), kept)
                return Converged(state.bracket, state.sweeps, vectors.values)
            if not nearly_done or is_due:
                watch.require_progress(state, wanted, rounding)
                if _needs_more_digits(operator, vectors, state, wanted):
                    _widen(operator, vectors, state, wanted, resources)
            if type(resources.monitor) is not Monitor:  # which would ignore it
                resources.monitor.report(watch.progress(state, wanted))
            keeper.save(operator.key, vars(state), vectors.values.entries)


def _advance(
    operator: Operator,
    sweep: Callable[[Step], tuple[float, float]],
    vectors: Vectors,
    state: _State,
    repeats: int,
    may_be_quick: bool,
) -> float:
    """Take one step, and give its allowance for rounding."""
    weight = 1.0 if state.sweeps < _FULL_ROUNDS * (operator.lead_time + 1) else DAMPED
    quick = may_be_quick and operator.has_quick_sweeps
    leap = trend.leap(state.recent) if operator.has_quick_sweeps and repeats == 1 else 1.0
    # Residuals stay within their last range, unless the step went past Tg.
    past = (state.weight - 1) * (state.high - state.shift) if state.weight > 1 else 0.0
    step = vectors.step(leap * weight, state.shift - past, state.high + past, repeats, quick)
    low, high = sweep(step)
    rounding = 4 * sys.float_info.epsilon * operator.magnitude(step)
    rounding += rounding_share(operator.most_stock) * abs(low)  # in the tables
    # Leaving orders out can only raise the residuals, so their greatest is still a bound.
    proved = Bracket(-math.inf if quick else low - rounding, high + rounding)
    vectors.advance(step)
    state.bracket, state.sweeps = state.bracket.within(proved), state.sweeps + repeats
    state.recent = [*state.recent, (low, high)][-trend.SWEEPS :] if leap == 1 else []
    state.weight = step.weight
    state.shift, state.high = low, high
    state.unit, state.room = vectors.values.unit, vectors.room
    is_settled = vectors.values.is_compact and vectors.room > 0  # an early unit is too coarse
    state.blurred += is_settled and high - low <= _BLUR * state.unit
    return rounding


def _needs_more_digits(operator: Operator, vectors: Vectors, state: _State, wanted: float) -> bool:
    hopeless = state.blurred > 0 and wanted < 2 * state.unit
    return vectors.values.is_compact and (hopeless or state.blurred > operator.typical_sweeps / 3)


def _widen(
    operator: Operator, vectors: Vectors, state: _State, wanted: float, resources: Resources
) -> None:
    if 16 * operator.size > resources.memory:
        cause = "32 bits resolve no more", "raise max_memory or the tolerance"
        raise _not_converged(operator, state, wanted, *cause)
    vectors.widen()
    state.unit = 1.0


class _Watch:
    """Follows how fast the residuals narrow, to give the time left and to give up early."""

    def __init__(self, operator: Operator, resources: Resources) -> None:
        self._operator = operator
        self.repeats = 1 + 2 * min(7, int(2 * _PYTHON_SECONDS / operator.seconds))
        self._most = resources.max_seconds / (operator.seconds + _PYTHON_SECONDS / self.repeats)
        self._history: list[tuple[float, float]] = []
        self._check_at, self._checked_width = 10 * operator.typical_sweeps, math.inf

    def require_progress(self, state: _State, wanted: float, rounding: float) -> None:
        """Raise if the bracket cannot become as narrow as wanted."""
        width, stalled = max(state.high - state.shift, 1e-300), False
        if width <= rounding:
            cause = "floating point resolves no more", "give a larger tolerance"
            raise _not_converged(self._operator, state, wanted, *cause)
        if state.sweeps >= self._check_at:
            # Give up early if the pace since the last check cannot finish within the limit.
            pace = math.log(self._checked_width / width) / (state.sweeps / 2)
            stalled = pace * self._most < math.log(state.hoped.width / max(wanted, 1e-300))
            self._check_at, self._checked_width = 2 * state.sweeps, width
        if stalled or state.sweeps >= self._most:
            cause = "they will not meet within the work limit", "raise max_seconds or the tolerance"
            raise _not_converged(self._operator, state, wanted, *cause)

    def progress(self, state: _State, wanted: float) -> Progress:
        """Where the iteration stands."""
        self._history = [*self._history[-8:], (time.monotonic(), state.high - state.shift)]
        # Until the start has left the pipeline, the residuals hardly narrow.
        flushed = state.sweeps > self._operator.lead_time + 1
        self._history = self._history if flushed else self._history[-1:]
        left = _time_left(self._history, wanted)
        return Progress(self._operator.label, state.sweeps, *state.bracket, left)


def in_parts(
    slices: int, seconds: float, resources: Resources, stack: ExitStack
) -> Callable[[SliceWork], tuple[float, float]]:
    """What runs work on all slices, in parts short enough to interrupt and share among threads."""
    worthwhile = max(int(seconds / _THREADED_SECONDS), 1)
    threads = min(resources.threads, worthwhile)
    shared = min(worthwhile, _PARTS_A_THREAD * threads) if threads > 1 else 1
    parts = max(math.ceil(seconds / _PART_SECONDS), shared)
    edges = sorted({part * slices // parts for part in range(parts + 1)})
    each: Callable[..., Iterable[tuple[float, float]]] = map
    # A long part that cannot be cut still goes to a thread, so that Ctrl-C is heard meanwhile.
    if (threads > 1 and len(edges) > 2) or seconds > slices * _PART_SECONDS:
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        each = pool.map

    def run_part(work: SliceWork, part: tuple[int, int]) -> tuple[float, float]:
        resources.monitor.pulse()
        return work(*part)

    def run(work: SliceWork) -> tuple[float, float]:
        lows, highs = zip(*each(partial(run_part, work), pairwise(edges)), strict=True)
        return min(lows), max(highs)

    return run


def _time_left(history: list[tuple[float, float]], wanted: float) -> float | None:
    """Extrapolate the recent geometric fall of the width."""
    (then, was), (now, width) = history[0], history[-1]
    if not 0 < width < 0.99 * was or wanted <= 0:
        return None
    return max((now - then) * math.log(wanted / width) / math.log(width / was), 0.0)


def _not_converged(
    operator: Operator, state: _State, wanted: float, cause: str, fix: str
) -> NotConvergedError:
    return NotConvergedError(
        f"{operator.label}: after {state.sweeps:,} sweeps the bounds are {state.hoped.width:.2g} "
        f"apart, not {wanted:.2g}, and {cause}; {fix}"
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
