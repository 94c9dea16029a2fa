"""When progress is worth showing."""

import sys
import time
from typing import Any

from tqdm import tqdm

from lostsales.model.monitor import Progress

LOG_SECONDS = 10.0  # between two lines, where no terminal can overwrite them


class Pace:
    """Lets a line through every `seconds` of one iteration, so that a short one prints nothing."""

    def __init__(self, seconds: float = LOG_SECONDS) -> None:
        self._seconds, self._due = seconds, 0.0
        self._last: Progress | None = None

    def is_due(self, progress: Progress) -> bool:
        """Call after every sweep."""
        last, self._last, now = self._last, progress, time.monotonic()
        is_new = last is None or last.label != progress.label or last.sweep >= progress.sweep
        due = not is_new and now >= self._due
        if is_new or due:
            self._due = now + self._seconds
        return due


class _Bar(tqdm):
    monitor_interval = 0  # its thread would make a fork unsafe


def case_bar(name: str, total: int, shown: bool) -> Any:
    """A progress bar, which with no terminal appears only in a long run."""
    live = sys.stderr.isatty()
    return _Bar(
        desc=name,
        total=total,
        unit="case",
        mininterval=0.2 if live else LOG_SECONDS,
        delay=0 if live else LOG_SECONDS,
        miniters=0,
        smoothing=0.1,
        disable=not shown,
    )
