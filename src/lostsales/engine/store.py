"""Finished cases, kept across runs. `docs/formats.md` describes the files.

Every write makes a new file by atomic rename, so jobs share a store without locks, and a killed
one damages nothing.
"""

import gzip
import json
import logging
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from lostsales.engine.case import Case, Record
from lostsales.engine.versions import solver_version
from lostsales.support.errors import InputError
from lostsales.support.files import replacing, write_text

FORMAT_VERSION = 1
_FLUSH_SECONDS = 1.0
_MOST_FILES = 16

log = logging.getLogger(__name__)


class Store:
    """The results of this solver version under `root`; with no root, of this run alone."""

    def __init__(self, root: Path | None) -> None:
        self._root = root
        self._records: dict[str, Record] = {}
        self._unwritten: dict[str, Record] = {}
        self._files: set[Path] = set()
        self._flushed = time.monotonic()
        if root:
            self._folder = root / solver_version()
            self._load(root / "FORMAT")

    @property
    def checkpoints(self) -> Path | None:
        """Where long solves keep their state."""
        return self._root and self._folder.absolute() / "checkpoints"

    def get(self, case: Case) -> Record | None:
        """The stored result of `case`, if there is one that holds under its limits."""
        return self._records.get(case.key) or self._records.get(case.limited_key)

    def put(self, case: Case, record: Record) -> None:
        """Keep a result. It reaches the disk at the next `flush`."""
        key = case.key if record["exact"] else case.limited_key
        self._records[key] = self._unwritten[key] = record

    def flush(self, lazily: bool = False) -> None:
        """Write what is new; if `lazily`, at most once a second."""
        if (
            self._root
            and self._unwritten
            and not (lazily and time.monotonic() - self._flushed < _FLUSH_SECONDS)
        ):
            self._write(self._unwritten)
            self._unwritten, self._flushed = {}, time.monotonic()

    def close(self) -> None:
        """Write what is new, and merge the files if they have become many."""
        self.flush()
        if len(self._files) > _MOST_FILES:
            merged = set(self._files)
            self._write(self._records)
            for path in merged:
                path.unlink(missing_ok=True)  # another job may have merged it too
            self._files -= merged

    def _write(self, records: dict[str, Record]) -> None:
        assert self._root
        if not (marker := self._root / "FORMAT").exists():
            write_text(marker, f"{FORMAT_VERSION}\n")
        path = self._folder / f"{uuid.uuid4().hex}.json.gz"
        content = json.dumps({"format_version": FORMAT_VERSION, "records": records})
        with replacing(path) as temporary:
            temporary.write_bytes(gzip.compress(content.encode(), compresslevel=1))
        self._files.add(path)

    def _load(self, marker: Path) -> None:
        if marker.exists() and (text := marker.read_text(errors="replace").strip()).isdecimal():
            self._require_known(int(text))
        damaged: set[Path] = set()
        # A file vanishes when another job merges it, so list again until nothing is new.
        while unread := set(self._folder.glob("[!.]*.json.gz")) - self._files - damaged:
            for path in sorted(unread):
                try:
                    content = json.loads(gzip.decompress(path.read_bytes()))
                    version, records = int(content["format_version"]), content.get("records")
                except FileNotFoundError:
                    self._files.add(path)
                except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, KeyError, TypeError):
                    damaged.add(path)
                else:
                    self._require_known(version)
                    self._records.update(records)
                    self._files.add(path)
        for path in sorted(damaged):
            log.warning("%s is truncated or damaged; its cases will be solved again", path)
            with suppress(OSError):
                path.rename(path.with_suffix(".damaged"))

    def _require_known(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise InputError(
                f"the store {self._root} has format {version}, and this lostsales reads up to "
                f"{FORMAT_VERSION}. It was left untouched; upgrade lostsales, or use another folder"
            )
