"""How a long computation tells its caller where it is."""

from typing import Any, NamedTuple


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

    previews = False  # whether to ask `long_wait` before an exact solve

    def long_wait(self, nominal_seconds: float) -> float | None:
        """How long this work will really take, if that is long enough to want a `preview`."""
        return None

    def preview(self, bracket: Any, seconds_left: float) -> None:
        """Given a `Solution` that brackets the optimum, before the long solve starts."""

    def pulse(self) -> None:
        """Called often, from any thread. Raise here to stop the computation."""

    def report(self, progress: Progress) -> None:
        """Called after each sweep."""

    def save(self, key: str, state: dict[str, Any], values: Any) -> None:
        """Take the chance to save an iteration's state, which comes after each sweep.

        `values` may be None once the iteration is over.
        """

    def holds(self, key: str) -> bool:
        """Whether `restore` has anything under `key`."""
        return False

    def restore(self, key: str) -> tuple[dict[str, Any], Any] | None:
        """Give back what `save` was offered under `key`, if it was kept."""
        return None


class Scoped(Monitor):
    """Keeps the checkpoints of a side computation apart from those of the main one."""

    def __init__(self, monitor: Monitor, scope: str) -> None:
        self._monitor, self._scope = monitor, scope

    def pulse(self) -> None:
        self._monitor.pulse()

    def report(self, progress: Progress) -> None:
        self._monitor.report(progress)

    def save(self, key: str, state: dict[str, Any], values: Any) -> None:
        self._monitor.save(f"{self._scope}: {key}", state, values)

    def holds(self, key: str) -> bool:
        return self._monitor.holds(f"{self._scope}: {key}")

    def restore(self, key: str) -> tuple[dict[str, Any], Any] | None:
        return self._monitor.restore(f"{self._scope}: {key}")
