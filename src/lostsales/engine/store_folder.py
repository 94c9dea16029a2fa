"""One solver version's folder in the store, beside the file FORMAT.

Each file is gzipped JSON, with `format_version` and the fields of `Contents`. A record has a
result's fields, or an `error`. Optima are kept apart, so that other limits or another seed do not
solve them again. Every write makes a new file by atomic rename, so jobs share a folder without
locks, and a killed one damages nothing. The gzip checksum shows any damage.
"""

import gzip
import json
import logging
import uuid
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lostsales.engine.case import Record
from lostsales.support.errors import InputError
from lostsales.support.files import patiently, replacing, write_text

FORMAT_VERSION = 1
_MOST_FILES = 16

log = logging.getLogger(__name__)


@dataclass
class Contents:
    """Whole results and exact optima, by key.

    `revision` counts the corrections behind them. `release` names the shipped code, from which the
    keys show every departure. The early releases left it empty.
    """

    revision: int
    release: str = ""
    records: dict[str, Record] = field(default_factory=dict)
    optima: dict[str, Record] = field(default_factory=dict)


class StoreFolder:
    """Reads all of `folder` into `contents`, and adds to it."""

    def __init__(self, folder: Path, revision: int = 0, release: str = "") -> None:
        self.folder, self.contents = folder, Contents(revision, release)
        self._files: set[Path] = set()
        self._load()

    def write(self, new: Contents) -> None:
        """Put results on the disk."""
        if not (marker := self.folder.parent / "FORMAT").exists():
            write_text(marker, f"{FORMAT_VERSION}\n")
        path = self.folder / f"{uuid.uuid4().hex}.json.gz"
        content = json.dumps({"format_version": FORMAT_VERSION, **vars(new)})
        with replacing(path) as temporary:
            temporary.write_bytes(gzip.compress(content.encode(), compresslevel=1))
        self._files.add(path)

    def merge(self) -> None:
        """Make one file of all, if they have become many."""
        if len(self._files) > _MOST_FILES:
            merged = set(self._files)
            self.write(self.contents)
            for path in merged:
                with suppress(OSError):  # another job has merged it too, or on Windows reads it
                    path.unlink()
            self._files -= merged

    def _load(self) -> None:
        marker = self.folder.parent / "FORMAT"
        if marker.exists() and (text := marker.read_text(errors="replace").strip()).isdecimal():
            self._require_known(int(text))
        damaged: set[Path] = set()
        # A file vanishes when another job merges it, so list again until nothing is new.
        while unread := set(self.folder.glob("[!.]*.json.gz")) - self._files - damaged:
            for path in sorted(unread):
                try:
                    content = json.loads(gzip.decompress(patiently(path.read_bytes)))
                    version = int(content["format_version"])
                except FileNotFoundError:
                    self._files.add(path)
                except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, KeyError, TypeError):
                    damaged.add(path)
                else:
                    self._require_known(version)
                    self.contents.revision = content.get("revision", 0)
                    self.contents.release = content.get("release", "")
                    self.contents.records.update(content["records"])
                    self.contents.optima.update(content.get("optima", {}))
                    self._files.add(path)
        for path in sorted(damaged):
            log.warning("%s is truncated or damaged; its cases will be solved again", path)
            with suppress(OSError):
                path.rename(path.with_suffix(".damaged"))

    def _require_known(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise InputError(
                f"the store {self.folder.parent} has format {version}, and this lostsales reads up "
                f"to {FORMAT_VERSION}. It was left untouched; upgrade lostsales, or use another "
                "folder"
            )
