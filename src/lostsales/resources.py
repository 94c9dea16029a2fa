"""What a computation may use, and how it tells its caller where it is."""

import os
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

from lostsales import checks

TIME_LIMITS = ("max_seconds", "exact_seconds", "simulation_seconds", "bracket_seconds")


class Progress(NamedTuple):
    """Where an iteration stands after a sweep."""

    label: str
    sweep: int
    lower: float
    upper: float
    seconds_left: float | None

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", about {self.seconds_left:.0f} s left"
        return f"{self.label}: sweep {self.sweep}, [{self.lower:.9g}, {self.upper:.9g}]{left}"


class Monitor:
    """Hooks into long computations, which do nothing until a subclass overrides them."""

    def pulse(self) -> None:
        """Called often, from any thread. Raise here to stop the computation."""

    def report(self, progress: Progress) -> None:
        """Called after each sweep."""

    def save(self, key: str, state: dict[str, Any], values: Any) -> None:
        """Offered an iteration's state after each sweep; `values` is None once it is over."""

    def restore(self, key: str) -> tuple[dict[str, Any], Any] | None:
        """Give back what `save` was offered under `key`, if it was kept."""
        return None


def available_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def default_memory() -> int:
    """8 GB, or three quarters of the machine or container if that is less."""
    total = psutil.virtual_memory().total
    container = Path("/sys/fs/cgroup/memory.max")
    if container.is_file() and (limit := container.read_text().strip()).isdigit():
        total = min(total, int(limit))
    return min(8 * 10**9, int(total * 0.75))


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
        bracket_seconds: The work spent on tightening the bracket of an optimum that does not fit.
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
            "threads": checks.whole("threads", self.threads, 1, 1024),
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

    def within(self, seconds: float) -> Self:
        """The same resources, with at most this much work for an exact solve."""
        return replace(self, max_seconds=min(self.max_seconds, seconds))
