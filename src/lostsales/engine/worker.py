"""What runs inside a Dask worker."""

import traceback
from dataclasses import replace
from pathlib import Path

from distributed import Status, get_worker

from lostsales.engine.case import Case, Record
from lostsales.engine.checkpoint import Checkpoints
from lostsales.engine.progress import Pace
from lostsales.engine.tasks import compute
from lostsales.engine.versions import solver_version
from lostsales.model.monitor import Progress
from lostsales.support.errors import InputError


class _AbandonedError(Exception):
    """The run that asked for this task has gone."""


class _WorkerMonitor(Checkpoints):
    """Sends progress to the client, and stops when the task is cancelled."""

    def __init__(self, case: Case, topic: str, folder: Path | None, seconds: float) -> None:
        super().__init__(folder and folder / case.key, seconds)
        self._case, self._topic, self._worker = case, topic, get_worker()
        self._task = self._worker.state.tasks[self._worker.get_current_task()]
        self._pace = Pace()

    def pulse(self) -> None:
        closing = self._worker.status in (Status.closing, Status.closed)
        if closing or self._task.state == "cancelled":
            raise _AbandonedError

    def tell(self, message: str) -> None:
        self._worker.log_event(self._topic, f"{self._case}: {message}")

    def report(self, progress: Progress) -> None:
        if self._pace.is_due(progress):
            self.tell(str(progress))


def run_batch(
    cases: list[Case],
    version: str,
    threads: int,
    topic: str,
    checkpoints: tuple[Path | None, float],
) -> list[Record]:
    """Compute the cases in turn. A crash in one is recorded under "crash", and the rest go on."""
    if version != solver_version():
        raise InputError(
            f"the Dask worker {get_worker().address} has solver version {solver_version()}, and "
            f"this run has {version}; install the same lostsales on both"
        )
    records = []
    for case in cases:
        monitor = _WorkerMonitor(case, topic, *checkpoints)
        try:
            monitor.pulse()
            resources = replace(case.resources, threads=threads, monitor=monitor)
            records.append(compute(replace(case, resources=resources)))
        except _AbandonedError:
            return []
        except MemoryError:
            reason = "the machine ran out of memory; free some, or lower max_memory"
            records.append({"error": reason, "crash": ""})
        except Exception as error:
            records.append({"error": f"internal error: {error!r}", "crash": traceback.format_exc()})
        else:
            monitor.discard()
    return records
