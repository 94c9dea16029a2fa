"""Replace a queue's jobs when their workers are gone, as they are at the walltime."""

import logging
import time
from typing import Any

from lostsales.support.errors import InputError

_GRACE_SECONDS = 10.0  # within which a job may restart a worker by itself
_FRUITLESS_ROUNDS = 3

log = logging.getLogger(__name__)


class JobKeeper:
    """Keeps `count` jobs of a dask-jobqueue cluster in the queue."""

    def __init__(self, cluster: Any, count: int) -> None:
        self._cluster, self._count = cluster, count
        self._last_seen: dict[Any, float] = {}
        self._progress: Any = None
        self._fruitless = 0

    def tend(self, workers: set[str], progress: Any) -> None:
        """Call often, with the workers' names, and a value that changes as work gets done."""
        now = time.monotonic()
        if progress != self._progress:
            self._progress, self._fruitless = progress, 0
        for job, spec in list(self._cluster.worker_spec.items()):
            if any(f"{job}{suffix}" in workers for suffix in spec.get("group", [""])):
                self._last_seen[job] = now
        ended = [job for job, seen in self._last_seen.items() if now - seen > _GRACE_SECONDS]
        if not ended:
            return
        self._fruitless += len(ended)
        if self._fruitless > _FRUITLESS_ROUNDS * self._count:
            raise InputError(
                f"{self._fruitless} jobs in a row ended before any case finished or saved a "
                "checkpoint. Finished cases are kept; raise the walltime or the memory in dask: "
                "job_options, and run again"
            )
        for job in ended:
            log.info("the job %s has ended; submitting another", job)
            del self._last_seen[job]
        self._cluster.sync(self._cluster.scale_down, ended)
        self._cluster.scale(jobs=self._count)
