"""Follow a cluster's workers as they come and go, without ever waiting on it for good.

A process that is frozen, or whose link is cut, closes no connection, so a call to it would never
return. Every call therefore runs in a thread of its own. Waits are counted in short steps and not
read from a clock, so that a run that was itself suspended blames nobody when it goes on.
"""

import logging
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from lostsales.engine.cluster import CONNECT_SECONDS, check_worker
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.support.background import in_the_background
from lostsales.support.errors import InputError

SURVEY_SECONDS = 1.0
_SILENT_SECONDS = 60  # after which a remote scheduler or worker counts as lost
_LOCAL_WAIT, _QUEUE_WAIT = 600, 3600  # seconds with no worker
_WORKER_SHARE = 0.7  # Dask pauses a worker at 80% of its memory
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Machine:
    """The whole of a local cluster, or one remote worker."""

    address: str | None
    threads: int
    memory: float


def scheduler_lost(how: str = "was lost") -> InputError:
    """The error that ends such a run."""
    return InputError(f"the Dask scheduler {how}. Finished cases are kept; run again to go on")


@dataclass
class _Worker:
    check: Future[Any]  # of its version
    heartbeat: float = 0.0  # the last one, by the scheduler's clock
    silent_seconds: float = 0.0


class Survey:
    """Keeps track of a cluster's workers.

    `machines` lists the machines that can take work, and `names` has the names of all workers.
    """

    def __init__(self, client: Any, settings: ClusterSettings, cores: int) -> None:
        self._client, self._settings = client, settings
        self.machines = [Machine(None, cores, float("inf"))] if settings.local else []
        self.names: set[str] = set()
        self._workers: dict[str, _Worker] = {}
        self._idle_seconds = 0.0
        usual = _LOCAL_WAIT if settings.local else _SILENT_SECONDS
        self._longest_silence = max(settings.wait_seconds or usual, CONNECT_SECONDS)

    def update(self) -> None:
        """Call every SURVEY_SECONDS. Raises if the scheduler is lost, or has no worker for long."""
        workers = self._ask_the_scheduler()
        self.names = {str(info["name"]) for info in workers.values()}
        if not self._settings.local:
            self._adopt(workers)
        can_work = workers and self.machines
        self._idle_seconds = 0.0 if can_work else self._idle_seconds + SURVEY_SECONDS
        if self._idle_seconds > self._longest_idle:
            raise InputError(
                f"the Dask cluster has had no worker for {self._longest_idle:g} s; start one, or "
                "raise dask: wait_seconds"
            )

    @property
    def _longest_idle(self) -> float:
        settings = self._settings
        remote = 2 * CONNECT_SECONDS if settings.existing else _QUEUE_WAIT
        return settings.wait_seconds or (_LOCAL_WAIT if settings.local else remote)

    def _ask_the_scheduler(self) -> dict[str, Any]:
        answer, seconds = in_the_background(self._workers_now), 0
        while not wait([answer], timeout=1).done and self._client.status == "running":
            seconds += 1
            if seconds >= self._longest_silence:
                raise scheduler_lost(f"has not answered for {seconds} s (see dask: wait_seconds)")
            if seconds == CONNECT_SECONDS // 2 and self._settings.existing:
                log.warning(
                    "the Dask scheduler does not answer; waiting up to %g s", self._longest_silence
                )
        if self._client.status != "running":
            raise scheduler_lost()
        return answer.result()

    def _workers_now(self) -> dict[str, Any]:
        """Ask the scheduler for its workers.

        `Client.scheduler_info` would give an old answer where it gets no new one.
        """
        client = self._client
        while client.status == "running":
            try:
                return client.sync(client.scheduler.identity, n_workers=-1)["workers"]
            except OSError:
                time.sleep(SURVEY_SECONDS)
        return {}

    def _adopt(self, workers: dict[str, Any]) -> None:
        """A worker takes work once its version is checked, and for as long as it is heard from."""
        new = {
            address: _Worker(in_the_background(check_worker, self._client, address))
            for address in workers.keys() - self._workers.keys()
        }
        wait([worker.check for worker in new.values()], timeout=SURVEY_SECONDS)
        known = self._workers | new
        self._workers = {address: known[address] for address in workers}
        self.machines = []
        for address, worker in self._workers.items():
            info = workers[address]
            is_silent = info["last_seen"] == worker.heartbeat
            worker.silent_seconds = worker.silent_seconds + SURVEY_SECONDS if is_silent else 0.0
            worker.heartbeat = info["last_seen"]
            if not worker.check.done() or worker.silent_seconds >= self._longest_silence:
                continue
            if isinstance(fault := worker.check.exception(), InputError):
                raise fault
            memory = _WORKER_SHARE * (info["memory_limit"] or float("inf"))
            self.machines.append(Machine(address, info["nthreads"], memory))
