"""Finished cases, kept across runs and across versions."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from lostsales.engine.case import Case, Record
from lostsales.engine.reuse import CORRECTIONS, in_present_form, is_fact, is_retired, optimum_in
from lostsales.engine.store_folder import Contents, StoreFolder
from lostsales.engine.versions import EARLY_RELEASES, release, solver_version

_FLUSH_SECONDS = 1.0


class Store:
    """The finished cases under the folder `root`.

    It gives all results of this release, and the exact ones of other releases. A case that uses
    edited code has a key of its own. If `root` is None, nothing is written to disk.
    """

    def __init__(self, root: Path | None) -> None:
        self._root, revision = root, len(CORRECTIONS)
        self._folder = root and StoreFolder(root / solver_version(), revision, release())
        self._own = self._folder.contents if self._folder else Contents(revision)
        self._unwritten = Contents(revision, release())
        self._flushed = time.monotonic()

    def __len__(self) -> int:
        """The results of this version."""
        return len(self._own.records)

    @property
    def checkpoints(self) -> Path | None:
        """Where long solves keep their state."""
        return self._root and self._root.absolute() / solver_version() / "checkpoints"

    @cached_property
    def _others(self) -> dict[str, Contents]:
        folders = sorted(self._root.glob("*/")) if self._root else []
        found = {f.name: StoreFolder(f).contents for f in folders if f.name != solver_version()}
        # An edited copy of an early release left no trace of what it changed.
        return {name: one for name, one in found.items() if one.release or name in EARLY_RELEASES}

    def get(self, case: Case) -> Record | None:
        """The stored result of `case`, if there is one that holds under its limits."""
        exact, limited = case.key, case.limited_key
        if record := self._own.records.get(exact) or self._own.records.get(limited):
            return record
        for other in self._others.values():
            record = other.records.get(exact) or other.records.get(limited)
            if record and not is_retired(case, record, other.revision):
                if is_fact(record):
                    return in_present_form(record)
                if other.release == release():
                    return record
        return None

    def with_earlier_work(self, case: Case) -> Case:
        """A case that has to be solved, with its optimum and its checkpoints if any are kept."""
        self._adopt_checkpoints(case)
        if case.kind != "solve":
            return case
        alone = _optimum_case(case)
        for contents in (self._own, *self._others.values()):
            whole = contents.records.get(case.key) or contents.records.get(case.limited_key)
            optimum = contents.optima.get(alone.key) or optimum_in(whole)
            if optimum and not is_retired(alone, optimum, contents.revision):
                return replace(case, optimum=optimum)
        return case

    @cached_property
    def _other_checkpoints(self) -> dict[str, Path]:
        folders = self._root.glob("*/checkpoints/*/") if self._root else []
        return {f.name: f for f in folders if f.parents[1].name != solver_version()}

    def _adopt_checkpoints(self, case: Case) -> None:
        folder = self._other_checkpoints.get(case.key)
        # A checkpoint does not say which corrections it knew of.
        if folder and self.checkpoints and not is_retired(_optimum_case(case), {}, 0):
            with suppress(OSError):  # this version has its own, or another job took it
                self.checkpoints.mkdir(parents=True, exist_ok=True)
                folder.rename(self.checkpoints / case.key)

    def put(self, case: Case, record: Record) -> None:
        """Keep a result. It reaches the disk at the next `flush`."""
        for contents in (self._own, self._unwritten):
            contents.records[case.key if record["exact"] else case.limited_key] = record
            if optimum := optimum_in(record):
                contents.optima[_optimum_case(case).key] = optimum

    def flush(self, lazily: bool = False) -> None:
        """Write what is new; if `lazily`, at most once a second."""
        waits = lazily and time.monotonic() - self._flushed < _FLUSH_SECONDS
        if self._folder and self._unwritten.records and not waits:
            self._folder.write(self._unwritten)
            self._unwritten, self._flushed = Contents(len(CORRECTIONS), release()), time.monotonic()

    def close(self) -> None:
        """Write what is new, and merge the files if they have become many."""
        self.flush()
        if self._folder:
            self._folder.merge()


def _optimum_case(case: Case) -> Case:
    accuracy = replace(case.accuracy, method="auto")
    return replace(case, kind="optimum", argument=None, policy_code=None, accuracy=accuracy)
