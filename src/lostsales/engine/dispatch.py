"""Hand batches to Dask so that no machine runs past its threads or its memory."""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from distributed import KilledWorker

from lostsales.engine.case import Case, Finished
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.jobs import JobKeeper
from lostsales.engine.survey import (
    SURVEY_SECONDS,
    Machine,
    Survey,
    scheduler_lost,
)
from lostsales.engine.versions import solver_version
from lostsales.engine.work import CaseBatch, estimate
from lostsales.engine.worker import run_batch
from lostsales.support.background import in_the_background

_POLL_SECONDS = 0.5
_MOST_DEATHS = 3  # of workers under one case, with no new checkpoint between them
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Running:
    task: Any  # Dask's future
    batch: CaseBatch
    cases: list[Case]  # as sent, with the machine's own memory limit if that is lower
    machine: Machine
    threads: int
    checkpoint: float  # when the first case last saved one


class Dispatcher:
    """Runs batches, largest first, and yields each case with its result."""

    def __init__(
        self, client: Any, settings: ClusterSettings, cores: int, checkpoints: Path | None
    ) -> None:
        self._client = client
        # An existing cluster's workers need not see our disk.
        self._checkpoints = (
            None if settings.existing else checkpoints,
            settings.checkpoint_seconds,
        )
        self._survey, self._surveyed = Survey(client, settings, cores), 0.0
        self._running: dict[Future[Any], _Running] = {}  # by the result that each will give
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._done = 0
        self._jobs = JobKeeper(client.cluster, settings.jobs) if settings.jobqueue else None
        self._topic = f"lostsales-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, lambda event: log.info("%s", event[1]))

    def run(self, batches: list[CaseBatch]) -> Iterator[Finished]:
        """Yield results as they come, and [] while waiting."""
        waiting = deque(batches)
        while waiting or self._running:
            for ran in self._on_lost_workers():
                yield self._after_a_death(ran, waiting)
            while waiting and self._submit(waiting[0]):
                waiting.popleft()
            try:
                result = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield []
                continue
            if result in self._running:  # or else it was given up with its worker
                yield self._outcome(result, waiting)

    def _outcome(self, result: Future[Any], waiting: deque[CaseBatch]) -> Finished:
        ran = self._running.pop(result)
        try:
            records = result.result()
        except KilledWorker:
            return self._after_a_death(ran, waiting)
        except (CancelledError, OSError) as error:
            raise scheduler_lost() from error
        if not records:  # its worker was shutting down
            waiting.appendleft(ran.batch)
            return []
        self._done += 1
        return list(zip(ran.batch.cases, ran.cases, records, strict=True))

    def _after_a_death(self, ran: _Running, waiting: deque[CaseBatch]) -> Finished:
        """Run the cases again one by one, to find any at fault. Once that is plain, it fails."""
        cases = ran.batch.cases
        advanced = self._last_checkpoint(cases[0].key) > ran.checkpoint
        deaths = 1 if advanced else ran.batch.deaths + 1
        if deaths < _MOST_DEATHS:
            waiting.extend(CaseBatch([case], *estimate(case), deaths) for case in cases)
            return []
        self._done += 1
        reason = "its worker died each time, perhaps out of memory; lower max_memory"
        return [(cases[0], ran.cases[0], {"error": reason, "crash": ""})]

    def _last_checkpoint(self, key: str = "*") -> float:
        folder, times = self._checkpoints[0], [0.0]
        for path in folder.glob(f"{key}/[!.]*") if folder else ():
            with suppress(OSError):  # its case has just finished
                times.append(path.stat().st_mtime)
        return max(times)

    def _submit(self, batch: CaseBatch) -> bool:
        for machine in self._survey.machines:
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
            if self._client.status != "running":
                raise scheduler_lost()
            task = self._client.submit(
                # One object, so that Dask does not search each case for futures.
                partial(
                    run_batch, cases, solver_version(), threads, self._topic, self._checkpoints
                ),
                key=f"cases-{uuid.uuid4().hex}",
                workers=machine.address,
            )
            result, saved = in_the_background(task.result), self._last_checkpoint(cases[0].key)
            self._running[result] = _Running(task, batch, cases, machine, threads, saved)
            result.add_done_callback(self._finished.put)
            return True
        return False

    def _on_lost_workers(self) -> list[_Running]:
        """Look at the cluster if that is due, and take back the tasks of workers that are gone."""
        if time.monotonic() - self._surveyed < SURVEY_SECONDS:
            return []
        self._survey.update()
        self._surveyed = time.monotonic()
        if self._jobs:
            self._jobs.tend(self._survey.names, progress=(self._done, self._last_checkpoint()))
        lost = [
            self._running.pop(result)
            for result, ran in list(self._running.items())
            if ran.machine not in self._survey.machines and not result.done()
        ]
        for address in {ran.machine.address for ran in lost}:
            log.warning("the Dask worker %s is lost; its cases will run again", address)
        for ran in lost:  # Dask would keep a task waiting for the worker that it was meant for
            in_the_background(ran.task.cancel)
        return lost
