"""Hand batches to Dask so that no machine runs past its threads or its memory."""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from distributed import KilledWorker

from lostsales.engine.case import Case, Finished
from lostsales.engine.cluster import CONNECT_SECONDS, check_workers
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.jobs import JobKeeper
from lostsales.engine.versions import solver_version
from lostsales.engine.work import Batch, estimate
from lostsales.engine.worker import run_batch
from lostsales.support.errors import InputError

_POLL_SECONDS = 0.5
_MOST_DEATHS = 3  # of workers under one case, with no new checkpoint between them
_LOCAL_WAIT, _QUEUE_WAIT = 600, 3600  # seconds with no worker
_WORKER_SHARE = 0.7  # Dask pauses a worker at 80% of its memory

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Machine:
    """The whole of a local cluster, or one remote worker."""

    address: str | None
    threads: int
    memory: float


@dataclass(frozen=True)
class _Running:
    batch: Batch
    cases: list[Case]  # as sent, with the machine's own memory limit if that is lower
    machine: _Machine
    threads: int
    checkpoint: float  # when the first case last saved one


class Dispatcher:
    """Runs batches, largest first, and yields each case with its result."""

    def __init__(
        self, client: Any, settings: ClusterSettings, cores: int, checkpoints: Path | None
    ) -> None:
        self._client, self._settings = client, settings
        # An existing cluster's workers need not see our disk.
        self._checkpoints = (
            None if settings.existing else checkpoints,
            settings.checkpoint_seconds,
        )
        self._machines = [_Machine(None, cores, float("inf"))] if settings.local else []
        self._running: dict[Any, _Running] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._surveyed, self._last_worker = 0.0, time.monotonic()
        self._done = 0
        self._jobs = JobKeeper(client.cluster, settings.jobs) if settings.jobqueue else None
        self._topic = f"lostsales-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, lambda event: log.info("%s", event[1]))

    def run(self, batches: list[Batch]) -> Iterator[Finished]:
        """Yield results as they come, and [] while waiting."""
        waiting = deque(batches)
        while waiting or self._running:
            self._survey()
            while waiting and self._submit(waiting[0]):
                waiting.popleft()
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield []
                continue
            ran = self._running.pop(future)
            try:
                records = future.result()
            except (KilledWorker, CancelledError) as error:
                if isinstance(error, CancelledError) and ran.machine in self._machines:
                    raise self._lost() from error
                if again := self._after_a_death(ran):
                    waiting.extend(again)
                    continue
                reason = "its worker died each time, perhaps out of memory; lower max_memory"
                records = [{"error": reason, "crash": ""}]
            except OSError as error:
                raise self._lost() from error
            if not records:  # its worker was shutting down
                waiting.appendleft(ran.batch)
                continue
            self._done += 1
            yield list(zip(ran.batch.cases, ran.cases, records, strict=True))

    def _after_a_death(self, ran: _Running) -> list[Batch]:
        """The cases one by one, to find the one at fault; nothing once that is plain."""
        cases = ran.batch.cases
        advanced = self._last_checkpoint(cases[0].key) > ran.checkpoint
        deaths = 1 if advanced else ran.batch.deaths + 1
        if deaths >= _MOST_DEATHS:
            return []
        return [Batch([case], *estimate(case), deaths) for case in cases]

    def _last_checkpoint(self, key: str = "*") -> float:
        folder, times = self._checkpoints[0], [0.0]
        for path in folder.glob(f"{key}/[!.]*") if folder else ():
            with suppress(OSError):  # its case has just finished
                times.append(path.stat().st_mtime)
        return max(times)

    def _submit(self, batch: Batch) -> bool:
        for machine in self._machines:
            beside = [ran for ran in self._running.values() if ran.machine == machine]
            threads = machine.threads if batch.heavy else 1
            limit = min(machine.memory, batch.cases[0].resources.memory)
            if beside and (
                sum(ran.threads for ran in beside) + threads > machine.threads
                or sum(ran.batch.memory for ran in beside) + batch.memory > limit
            ):
                continue
            cases = batch.cases
            if batch.memory > limit:
                cases = [
                    replace(c, resources=replace(c.resources, max_memory=int(limit))) for c in cases
                ]
            future = self._client.submit(
                # One object, so that Dask does not search each case for futures.
                partial(
                    run_batch, cases, solver_version(), threads, self._topic, self._checkpoints
                ),
                key=f"cases-{uuid.uuid4().hex}",
                workers=machine.address,
            )
            self._running[future] = _Running(
                batch, cases, machine, threads, self._last_checkpoint(cases[0].key)
            )
            future.add_done_callback(self._finished.put)
            return True
        return False

    def _survey(self) -> None:
        """Follow workers as they come and go."""
        now = time.monotonic()
        if now - self._surveyed < 1:
            return
        self._surveyed = now
        if self._client.status != "running":
            raise self._lost()
        try:
            workers = self._client.scheduler_info(n_workers=-1)["workers"]
        except OSError as error:
            raise self._lost() from error
        if not self._settings.local:
            self._adopt(workers)
        if self._jobs:
            names = {str(info["name"]) for info in workers.values()}
            self._jobs.tend(names, progress=(self._done, self._last_checkpoint()))
        self._last_worker = now if workers else self._last_worker
        if now - self._last_worker > self._patience:
            raise InputError(
                f"the Dask cluster has had no worker for {self._patience:g} s; start one, or raise "
                "dask: wait_seconds"
            )

    @property
    def _patience(self) -> float:
        settings = self._settings
        remote = 2 * CONNECT_SECONDS if settings.existing else _QUEUE_WAIT
        return settings.wait_seconds or (_LOCAL_WAIT if settings.local else remote)

    def _adopt(self, workers: dict[str, Any]) -> None:
        if new := set(workers) - {machine.address for machine in self._machines}:
            check_workers(self._client, sorted(new))
        self._machines = [
            _Machine(
                address, info["nthreads"], _WORKER_SHARE * (info["memory_limit"] or float("inf"))
            )
            for address, info in workers.items()
        ]
        # Dask would keep a task waiting for the worker that it was meant for.
        for future, ran in self._running.items():
            if ran.machine not in self._machines and not future.done():
                future.cancel()

    def _lost(self) -> InputError:
        return InputError(
            "the Dask scheduler was lost. Finished cases are kept; run again to go on"
        )
