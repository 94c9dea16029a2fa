"""Estimate each case's work, and pack cases into batches and cluster jobs."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from lostsales.engine.case import Case
from lostsales.exact.iteration.size import Size
from lostsales.exact.plain.sizes import FINEST_STEP, HOPELESS, morton_limits, optimal_size
from lostsales.exact.ruled.limit import position_limit
from lostsales.exact.ruled.space import size_within
from lostsales.model.classic import ClassicModel
from lostsales.model.extended import ExtendedModel
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.support.errors import InputError
from lostsales.support.hashes import digest
from lostsales.support.user_code import in_users_terms

HEAVY_SECONDS = 10.0  # from here a case is worth all of a machine's threads
BATCH_SECONDS = 0.5  # short, since a killed run loses the batches under way
_OVERHEAD_SECONDS = 0.005
_TUNING_SECONDS = 0.2  # for the simple rules of one system
_OWN_POLICY_SECONDS = 8.0  # a guess, which keeps it to one thread: it runs in Python
_SPARSEST = 1e6  # the most cells in a model's box for each state that it reaches
_BRACKET_SOLVES = 2.5  # the work of a whole bracket, in `bracket_seconds`
_PROCESS_BYTES = 600e6  # Python, numba and Dask
_BYTES_A_SECOND = 1e8  # the most memory that a nominal second of exact work takes


class Work(NamedTuple):
    """Nominal seconds of one core, and peak bytes."""

    seconds: float
    memory: float


def estimate(case: Case) -> Work:
    """An upper estimate, from Morton's limits: the solver often gets by with far fewer states."""
    limits = case.resources
    if case.kind == "plan":  # its limits are so tight that they are the estimate
        return Work(limits.exact_seconds, _BYTES_A_SECOND * limits.exact_seconds)
    if case.policy_code or (case.model and case.kind == "policy" and case.argument != "optimal"):
        return Work(_OWN_POLICY_SECONDS, min(_BYTES_A_SECOND * limits.exact_seconds, limits.memory))
    try:
        if case.model:
            return _estimate_own(case)
        model = case.system.model
        if isinstance(model, ExtendedModel):
            return _estimate_extended(case, model)
        if not case.system.is_plain:
            return _estimate_under_rules(case, model)
        if model.lead_time == 0:
            return Work(_OVERHEAD_SECONDS, 0)
        size = optimal_size(model, morton_limits(model))
    except InputError:
        return Work(_OVERHEAD_SECONDS, 0)
    # A policy's chain has up to some twenty times the states, and is simulated past its limit.
    chain_seconds = min(
        20 * size.seconds,
        limits.max_seconds if case.accuracy.method == "exact" else limits.exact_seconds,
    )
    work = Work(
        _OVERHEAD_SECONDS + chain_seconds / 4,
        min(20 * size.memory, _BYTES_A_SECOND * chain_seconds),
    )
    if case.kind != "policy" and not case.optimum:
        parts = [work, _optimum_work(size, limits)]
        parts += [_continuous_work(case.system, size, limits)] if case.system.step else []
        work = Work(sum(part.seconds for part in parts), max(part.memory for part in parts))
    return Work(work.seconds, min(work.memory, limits.memory))


@lru_cache(maxsize=1 << 14)  # checking a model takes milliseconds, and a case is estimated often
def _estimate_own(case: Case) -> Work:
    from lostsales.exact.generic.size import most_work  # imports numba

    with in_users_terms():
        seconds, memory = most_work(case.system.model.narrowed({}))
    limits = case.resources
    if memory > _SPARSEST * limits.memory:  # which is refused at once
        return Work(_OWN_POLICY_SECONDS, min(_BYTES_A_SECOND * limits.exact_seconds, limits.memory))
    return Work(_TUNING_SECONDS + min(seconds, limits.max_seconds), min(memory, limits.memory))


def _optimum_work(size: Size, limits: Resources) -> Work:
    """An exact solve may be tried, and where it does not fit, a bracket follows."""
    hopeless = size.memory > HOPELESS * limits.memory
    exact = 0.0 if hopeless else min(size.seconds, limits.max_seconds)
    easier = 0.0 if size.fits(limits) else min(limits.bracket_seconds, limits.max_seconds)
    memory = min(size.memory, _BYTES_A_SECOND * max(exact, easier))
    return Work(exact + _BRACKET_SOLVES * easier, memory)


def _continuous_work(system: System, size: Size, limits: Resources) -> Work:
    """The bounds under continuous demand come from solves on steps finer than the system's."""
    finer = max(system.unit / (FINEST_STEP * system.demand.spread), 1)
    growth = finer ** min(system.lead_time, 20)  # by then it is past every limit
    seconds = min(size.seconds * growth * finer, limits.bracket_seconds, limits.max_seconds)
    return Work(_BRACKET_SOLVES * seconds, min(size.memory * growth, _BYTES_A_SECOND * seconds))


def _estimate_under_rules(case: Case, model: ClassicModel) -> Work:
    limits, tuning = case.resources, _TUNING_SECONDS * model.reviews
    chain = min(_BYTES_A_SECOND * limits.exact_seconds / 10, limits.memory)
    if case.kind == "policy" or case.optimum or not (model.holding and model.demand.mean):
        return Work(tuning, chain)
    size = size_within(model, position_limit(model))
    if not size.fits(limits):
        return Work(
            tuning + limits.bracket_seconds,
            min(size.memory, _BYTES_A_SECOND * limits.bracket_seconds, limits.memory),
        )
    return Work(tuning + size.seconds, max(size.memory, chain))


def _estimate_extended(case: Case, model: ExtendedModel) -> Work:
    from lostsales.exact.extended.solver import ExtendedSolver  # imports numba
    from lostsales.exact.extended.twin import equals_its_twin

    limits = case.resources
    if equals_its_twin(model):
        rules = tuple(pair for pair in case.keywords if pair[0] in ClassicModel.handles)
        twin = replace(
            case, penalty=case.penalty - dict(case.keywords).get("purchase", 0), keywords=rules
        )
        return estimate(twin)
    size = ExtendedSolver(model, None, limits).size
    # The policies are costed exactly where the optimum is small, and else simulated.
    tuning = min(_TUNING_SECONDS + 10 * size.seconds, limits.simulation_seconds)
    chain = min(_BYTES_A_SECOND * limits.exact_seconds, limits.memory)
    if (case.kind == "policy" and case.argument != "optimal") or case.optimum:
        return Work(tuning, chain)
    if not size.fits(limits):
        return Work(tuning + limits.bracket_seconds + limits.simulation_seconds, chain)
    # Limits that turn out too tight take another solve, of about twice the size.
    return Work(tuning + 2 * size.seconds, min(max(3 * size.memory, chain), limits.memory))


@dataclass
class CaseBatch:
    """Cases that run one after another, in one task or one cluster job."""

    cases: list[Case]
    seconds: float = 0.0
    memory: float = 0.0
    deaths: int = 0  # of workers, while they had these cases

    @property
    def is_in_python(self) -> bool:
        """Whether its time goes to the interpreter, which threads share, and not to kernels."""
        has_own_policy = any(c.kind == "policy" and (c.model or c.policy_code) for c in self.cases)
        return len(self.cases) > 10 or has_own_policy

    def add(self, case: Case, work: Work) -> None:
        """Take one more case."""
        self.cases.append(case)
        self.seconds, self.memory = self.seconds + work.seconds, max(self.memory, work.memory)

    @property
    def heavy(self) -> bool:
        """Whether this runs alone: one large solve, or a case that may be killing workers."""
        return len(self.cases) == 1 and (self.seconds >= HEAVY_SECONDS or self.deaths > 1)


def _largest_first(cases: Sequence[Case]) -> list[tuple[Case, Work]]:
    return sorted(((case, estimate(case)) for case in cases), key=lambda pair: -pair[1].seconds)


def batches(cases: Sequence[Case]) -> list[CaseBatch]:
    """Group cases into Dask tasks, largest first."""
    packed: list[CaseBatch] = []
    for case, work in _largest_first(cases):
        if not packed or packed[-1].seconds + work.seconds > BATCH_SECONDS:
            packed.append(CaseBatch([]))
        packed[-1].add(case, work)
    return packed


@dataclass(frozen=True)
class Shard:
    """A cluster job, and what to ask the scheduler for."""

    cases: list[Case]
    threads: int
    mem_mb: int
    minutes: int


def shards(cases: Sequence[Case], seconds: float, most_threads: int) -> dict[str, Shard]:
    """Jobs of about `seconds` each, named by their content. A larger case has a job of its own."""
    ranked = _largest_first(cases)
    light = [pair for pair in ranked if pair[1].seconds < seconds]
    jobs = [CaseBatch([case], *work) for case, work in ranked[: len(ranked) - len(light)]]
    shared = [
        CaseBatch([]) for _ in range(math.ceil(sum(work.seconds for _, work in light) / seconds))
    ]
    emptiest = [(0.0, number) for number in range(len(shared))]
    for case, work in light:
        number = emptiest[0][1]
        shared[number].add(case, work)
        heapq.heapreplace(emptiest, (shared[number].seconds, number))
    named = {}
    for job in jobs + shared:
        threads = (
            min(math.ceil(2 * job.seconds / seconds), most_threads) if len(job.cases) == 1 else 1
        )
        named[digest([case.limited_key for case in job.cases])[:12]] = Shard(
            job.cases,
            threads,
            mem_mb=math.ceil((1.1 * job.memory + _PROCESS_BYTES) / 1e6),
            # Threads share memory bandwidth, and nodes differ: allow for both, and for start-up.
            minutes=math.ceil(5 + 4 * job.seconds / math.sqrt(threads) / 60),
        )
    return named
