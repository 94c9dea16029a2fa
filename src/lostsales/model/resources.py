"""What a computation may use."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

from lostsales.model.monitor import Monitor, Scoped
from lostsales.support import checks
from lostsales.support.machine import usable_cores, usable_memory

MAX_THREADS = 1024
TIME_LIMITS = ("max_seconds", "exact_seconds", "simulation_seconds", "bracket_seconds")


@cache
def available_cores() -> int:
    """The cores that this process may use."""
    return usable_cores()


@cache
def default_memory() -> int:
    """8 GB, or three quarters of the machine or container if that is less."""
    return min(8 * 10**9, int(usable_memory() * 0.75))


@dataclass(frozen=True)
class Resources:
    """Limits on one computation.

    The times are *nominal*: work counted from the problem's size, in seconds of one
    recent core. They are never read from a clock, so a result does not depend on the machine.

    Attributes:
        threads: Threads within one large solve or simulation. Default: all cores.
        max_memory: Bytes, or a size such as "8GB", for the solver's arrays.
        max_seconds: The most work for one exact solve that was asked for.
        exact_seconds: The most work for an exact policy cost before simulation takes over.
        simulation_seconds: The most work for one simulation.
        bracket_seconds: The most work for each solve that narrows a bracket on the optimum.
        monitor: Receives progress.
    """

    threads: int = field(default_factory=available_cores)
    max_memory: int | str = field(default_factory=default_memory)
    max_seconds: float = 3600.0
    exact_seconds: float = 5.0
    simulation_seconds: float = 10.0
    bracket_seconds: float = 2.0
    monitor: Monitor = field(default=Monitor(), compare=False, repr=False)

    def __post_init__(self) -> None:
        checked: dict[str, float] = {
            "threads": checks.whole("threads", self.threads, 1, MAX_THREADS),
            "max_memory": checks.memory_size("max_memory", self.max_memory),
        }
        for name in TIME_LIMITS:
            checked[name] = checks.number(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def memory(self) -> int:
        """`max_memory` in bytes."""
        return int(self.max_memory)

    def scoped(self, scope: str) -> Self:
        """Return a copy for another problem, whose checkpoints get names of their own."""
        return replace(self, monitor=Scoped(self.monitor, scope))

    def within(self, seconds: float) -> Self:
        """Return a copy that allows at most this much work for an exact solve."""
        return replace(self, max_seconds=min(self.max_seconds, seconds))
