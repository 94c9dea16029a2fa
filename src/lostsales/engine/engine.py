"""Get results for cases: from the store where they are kept, from Dask where they are not."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from lostsales.engine.case import Case, Finished, Record
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.guard import DiedError, can_fork, in_a_child
from lostsales.engine.progress import case_bar
from lostsales.engine.store import Store
from lostsales.engine.work import CaseBatch, batches
from lostsales.model.resources import available_cores
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

# Small cases spend their time in Python. Past this much of it, processes repay their start-up.
_PROCESS_SECONDS = 10.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Engine:
    """Runs cases on a Dask cluster, and keeps their results in the store."""

    store: Path | None = None
    cores: int = field(default_factory=available_cores)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    may_spawn: bool = True  # worker processes import the main script, which must allow that
    shows_progress: bool = True

    def run(self, name: str, cases: Sequence[Case]) -> list[Record]:
        """One result for each case. Equal cases are solved once.

        A crash is no result: it raises once the other cases are done, so the next run tries again.
        """
        store = Store(self.store)
        found = {case: store.get(case) for case in dict.fromkeys(cases)}
        results = {case: record for case, record in found.items() if record}
        missing = [store.with_earlier_work(case) for case in found if case not in results]
        log.info(
            "%s: %d cases, %d reused, %d to solve", name, len(found), len(results), len(missing)
        )
        if known := sum(case.optimum is not None for case in missing):
            log.info("%s: %d of those to solve have their exact optimum stored", name, known)
        if missing:
            try:
                self._solve(name, missing, store, results)
            finally:
                store.flush()
            store.close()
        if crashed := [case for case in missing if "crash" in results[case]]:
            raise InputError(
                f"{counted(len(crashed), 'case')} of {name} did not finish, the first being"
                f" {crashed[0]}: {results[crashed[0]]['error']}."
                + (" The others are kept" if self.store else "")
            )
        return [results[case] for case in cases]

    def _solve(
        self, name: str, cases: list[Case], store: Store, results: dict[Case, Record]
    ) -> None:
        with (
            case_bar(name, len(cases), self.shows_progress) as bar,
            closing(self._finished(cases, store.checkpoints)) as running,  # it stops the cluster
        ):
            for finished in running:
                for asked, ran, record in finished:
                    results[asked] = record
                    if "crash" not in record:
                        store.put(ran, record)
                        if "error" in record and (asked.model or asked.policy_code):
                            log.warning("%s failed: %s", asked, record["error"])
                    elif record["crash"]:
                        log.error("%s: %s\n%s", asked, record["error"], record["crash"])
                store.flush(lazily=True)
                bar.update(len(finished))

    def _finished(
        self, cases: list[Case], checkpoints: Path | None
    ) -> Generator[Finished, None, None]:
        # Dask takes a second to import, which a run that reuses everything can skip.
        from lostsales.engine.cluster import connected
        from lostsales.engine.dispatch import Dispatcher

        def dispatched(work: list[CaseBatch], processes: bool) -> Iterator[Finished]:
            folder = self.store and self.store.parent
            with connected(self.cluster, self.cores, processes, folder) as client:
                yield from Dispatcher(client, self.cluster, self.cores, checkpoints).run(work)

        work = batches(cases)
        processes = self._wants_processes(work)
        if processes or not (self.cluster.local and self.may_spawn and can_fork()):
            yield from dispatched(work, processes)
            return
        left = dict.fromkeys(cases)
        try:
            for finished in in_a_child(lambda: dispatched(work, processes=False)):
                for asked, *_ in finished:
                    del left[asked]
                yield finished
        except DiedError:
            log.warning("the workers' process was killed; going on with a process for each worker")
            yield from dispatched(batches(list(left)), processes=True)

    def _wants_processes(self, work: list[CaseBatch]) -> bool:
        if self.cluster.processes is not None:
            return self.cluster.processes
        small = sum(batch.seconds for batch in work if batch.is_in_python)
        return self.may_spawn and self.cores > 1 and small > _PROCESS_SECONDS
