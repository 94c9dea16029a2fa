"""Get results for cases: from the store where they are kept, from Dask where they are not."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from lostsales.engine.case import Case, Record
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.store import Store
from lostsales.engine.work import Batch, batches
from lostsales.model.resources import available_cores
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

# Small cases spend their time in Python. Past this much of it, processes repay their start-up.
_PROCESS_SECONDS = 10.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Engine:
    """Where cases run, and where their results are kept."""

    store: Path | None = None
    cores: int = field(default_factory=available_cores)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    may_spawn: bool = True  # worker processes import the main script, which must allow that
    shows_progress: bool = True

    def run(self, name: str, cases: Sequence[Case]) -> list[Record]:
        """One result for each case. Equal cases are solved once."""
        store = Store(self.store)
        found = {case: store.get(case) for case in dict.fromkeys(cases)}
        results = {case: record for case, record in found.items() if record}
        missing = [case for case in found if case not in results]
        log.info(
            "%s: %d cases, %d reused, %d to solve", name, len(found), len(results), len(missing)
        )
        if missing:
            try:
                self._solve(name, batches(missing), store, results)
            finally:
                store.flush()
            store.close()
        return [results[case] for case in cases]

    def run_all(self, name: str, cases: Sequence[Case]) -> list[Record]:
        """Like `run`, but a crash stops the study here, so that the next run tries again."""
        records = self.run(name, cases)
        if crashed := [(case, r) for case, r in zip(cases, records, strict=True) if "crash" in r]:
            case, record = crashed[0]
            raise InputError(
                f"{counted(len(crashed), 'case')} of {name} did not finish, the first being {case}:"
                f" {record['error']}. The others are kept"
            )
        return records

    def _solve(
        self, name: str, work: list[Batch], store: Store, results: dict[Case, Record]
    ) -> None:
        # Dask takes a second to import, which a run that reuses everything can skip.
        from lostsales.engine.cluster import connected
        from lostsales.engine.dispatch import Dispatcher

        processes = self.cluster.processes
        if processes is None:
            small = sum(batch.seconds for batch in work if len(batch.cases) > 10)
            processes = self.may_spawn and self.cores > 1 and small > _PROCESS_SECONDS
        bar = tqdm(
            desc=name,
            total=sum(len(batch.cases) for batch in work),
            unit="case",
            mininterval=0.2 if sys.stderr.isatty() else 10,
            smoothing=0.1,
            disable=not self.shows_progress,
        )
        with (
            bar,
            connected(
                self.cluster, self.cores, processes, self.store and self.store.parent
            ) as client,
        ):
            for finished in Dispatcher(client, self.cluster, self.cores, store.checkpoints).run(
                work
            ):
                for asked, ran, record in finished:
                    results[asked] = record
                    if "crash" in record:
                        log.error("%s: %s\n%s", asked, record["error"], record["crash"])
                    else:
                        store.put(ran, record)
                store.flush(lazily=True)
                bar.update(len(finished))
