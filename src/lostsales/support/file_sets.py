"""Write several files as one unit, and keep a copy of any that a user has changed.

All new files are on disk before an old one is touched. Then the old ones leave, and only then do
the new ones arrive, so the two are never mixed. The last file of a set leaves first and arrives
last: while it is there, its set is whole. An error puts the old set back. A kill in those few
milliseconds leaves a note, and the next run clears up.
"""

import hashlib
import json
import logging
import re
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket

from lostsales.support.errors import InputError
from lostsales.support.files import PARTIAL, cannot_write, write_safely

RECORD_FORMAT = 1
UNFINISHED = "UNFINISHED - run the plan again.txt"
_RECORD, _LOCK, _EDITED = ".lostsales.json", ".lostsales.lock", "edited"
_FORMER_RECORD = ".order_files"  # only names, and written after the files
_STAGED = f"{PARTIAL}.set"
_LEFTOVER = re.compile(rf"\.[0-9a-f]{{32}}{re.escape(PARTIAL)}.*")
_ABANDONED = 3600  # seconds, after which any other writer's partial file is taken to be

log = logging.getLogger(__name__)


class FolderRecord:
    """What we wrote to one folder.

    Attributes:
        hashes: For each file of ours, those of the contents that we may have left in it.
        owners: For names that were ever given to someone, such as a supplier, whose they are.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.hashes: dict[str, list[str]] = {}
        self.owners: dict[str, str | None] = {}
        if (path := folder / _RECORD).exists():
            self._read(path)
        if (former := folder / _FORMER_RECORD).is_file():
            for name in self.present() & set(former.read_text(encoding="utf-8").splitlines()):
                is_edited = (folder / name).stat().st_mtime > former.stat().st_mtime
                self.hashes[name] = [] if is_edited else [_hash((folder / name).read_bytes())]
                self.owners.setdefault(name, None)

    def _read(self, path: Path) -> None:
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > RECORD_FORMAT:
                raise InputError(f"{path} is from a later version; upgrade lostsales")
            self.hashes, self.owners = dict(stored["hashes"]), dict(stored["owners"])
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{path} is damaged; remove it, and any old order files beside it"
            ) from None
        # Names are only ever looked up in the folder, so a forged one leads nowhere else.
        self.owners = {name: who for name, who in self.owners.items() if name == Path(name).name}

    def present(self) -> set[str]:
        """The names of all that is in the folder."""
        return {path.name for path in self.folder.iterdir()}

    def is_edited(self, name: str) -> bool:
        """Whether a file of a name of ours holds something that we did not write."""
        is_ours = name in self.hashes or name in self.owners
        return is_ours and _hash((self.folder / name).read_bytes()) not in self.hashes.get(name, ())

    def save(self) -> None:
        """Write the record to its folder."""
        stored = {"format": RECORD_FORMAT, "hashes": self.hashes, "owners": self.owners}
        write_safely(staged := _staged_in(self.folder), json.dumps(stored, indent=1).encode())
        staged.replace(self.folder / _RECORD)
        (self.folder / _FORMER_RECORD).unlink(missing_ok=True)


def _staged_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}{_STAGED}"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def locked(folders: Iterable[Path]) -> Iterator[dict[Path, FolderRecord]]:
    """Wait until no other run writes to these folders, and give each one's record."""
    real = {folder: folder.resolve() for folder in folders}
    with ExitStack() as stack:
        records = {}
        for folder in sorted(set(real.values())):  # in one order, so that two runs cannot deadlock
            try:
                folder.mkdir(parents=True, exist_ok=True)
                stack.callback(_acquired(folder).release)
                stack.callback(_clear_leftovers, folder)
                _clear_leftovers(folder)
                records[folder] = FolderRecord(folder)
            except OSError as error:
                raise cannot_write(folder, error) from error
        yield {folder: records[real[folder]] for folder in real}


def _acquired(folder: Path) -> "locket._Locker":
    try:
        (lock := locket.lock_file(folder / _LOCK, timeout=0.5)).acquire()
    except locket.LockError:
        log.warning("waiting for another run that is writing to %s", folder)
        (lock := locket.lock_file(folder / _LOCK)).acquire()
    with suppress(OSError):
        (folder / _LOCK).chmod(0o666)  # a colleague may write the next plan
    return lock


def _clear_leftovers(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(OSError):
            if _LEFTOVER.fullmatch(path.name) and (
                path.name.endswith(_STAGED) or path.stat().st_mtime < time.time() - _ABANDONED
            ):
                path.unlink()


def replace_together(
    files: Mapping[Path, bytes | None], records: Mapping[Path, FolderRecord]
) -> None:
    """Give each path its content, or remove it for None. Their folders are `locked`."""
    folders = list(dict.fromkeys(records.values()))
    new = {path: content for path, content in files.items() if content is not None}
    old = [path for path in reversed(list(files)) if path.is_file()]
    staged, aside = ({path: _staged_in(path.parent) for path in paths} for paths in (new, old))
    moves = [*aside.items(), *((temporary, path) for path, temporary in staged.items())]
    notes = [record.folder / UNFINISHED for record in folders if len(files) > 1]
    at = next(iter(records))
    try:
        for at, content in new.items():
            write_safely(staged[at], content)
        _keep_copies([path for path in old if records[path.parent].is_edited(path.name)])
        for path, content in new.items():
            records[path.parent].hashes.setdefault(path.name, []).append(_hash(content))
        for record in folders:
            at = record.folder
            record.save()
        _move_all(moves, notes)
    except OSError as error:
        failed = [Path(name) for name in (error.filename, error.filename2) if name]
        raise cannot_write(
            next((path for path in failed if not _LEFTOVER.fullmatch(path.name)), at), error
        ) from error
    for path in files:
        hashes = records[path.parent].hashes
        if (known := hashes.pop(path.name, None)) and path in new:
            hashes[path.name] = known[-1:]
    for record in folders:
        with suppress(OSError):  # the record that was saved above still holds
            record.save()


def _keep_copies(paths: list[Path]) -> None:
    stamp = time.strftime("%Y-%m-%d_%H-%M-%S")
    for path in paths:
        copy, number = path.parent / _EDITED / stamp / path.name, 1
        while copy.exists():
            number += 1
            copy = path.parent / _EDITED / f"{stamp}_{number}" / path.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        write_safely(copy, path.read_bytes())
        log.warning("%s was changed since it was written; your version is kept as %s", path, copy)


def _move_all(moves: list[tuple[Path, Path]], notes: list[Path]) -> None:
    """Make all of these moves, or undo those that were made. `notes` stand meanwhile."""
    earlier = {note for note in notes if note.exists()}
    with ExitStack() as undo:
        for note in set(notes) - earlier:
            undo.callback(note.unlink, missing_ok=True)
            note.write_text("A plan was stopped while it wrote here, so some files are missing.\n")
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
    for note in notes:
        note.unlink()
