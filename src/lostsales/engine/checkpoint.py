"""Let a long solve resume after it was killed.

A checkpoint is `checkpoints/KEY/ITERATION.npz`, with `format_version`, the `state` as JSON, and the
`values`. Those may be 32-bit whole numbers, whose `unit` is in the state.
"""

import json
import logging
import shutil
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lostsales.model.monitor import Monitor
from lostsales.support.errors import InputError
from lostsales.support.files import PARTIAL, replacing
from lostsales.support.hashes import digest

FORMAT_VERSION = 2  # 1 had 64-bit values alone, and a state with fewer keys

log = logging.getLogger(__name__)


class Checkpoints(Monitor):
    """Saves each iteration's state in `folder`, which belongs to one case, every `seconds`."""

    def __init__(self, folder: Path | None, seconds: float) -> None:
        self._folder, self._seconds = folder, seconds
        self._started = self._saved = time.monotonic()
        self._used = folder is not None and folder.is_dir()

    def tell(self, message: str) -> None:
        """Pass on a message for the user."""
        log.info("%s", message)

    def save(self, key: str, state: dict[str, Any], values: Any) -> None:
        now = time.monotonic()
        # A finished iteration is worth keeping well before one that is under way.
        due = (
            now - self._started > self._seconds / 10
            if values is None or state.get("finished")
            else now - self._saved > self._seconds
        )
        if self._folder is None or not due:
            return
        arrays: dict[str, Any] = {} if values is None else {"values": values}
        try:
            self._used = True
            with replacing(self._folder / f"{digest(key)}.npz") as temporary:
                np.savez(
                    temporary, format_version=FORMAT_VERSION, state=json.dumps(state), **arrays
                )
        except InputError as error:
            self.tell(f"going on without checkpoints: {error}")
            self._seconds = np.inf
        if values is not None:
            self._saved = time.monotonic()

    def holds(self, key: str) -> bool:
        return bool(self._folder and self._used and (self._folder / f"{digest(key)}.npz").exists())

    def restore(self, key: str) -> tuple[dict[str, Any], Any] | None:
        if not (self._folder and self.holds(key)):
            return None
        path = self._folder / f"{digest(key)}.npz"
        for unfinished in self._folder.glob(f".*{PARTIAL}*"):
            with suppress(OSError):
                unfinished.unlink()
        try:
            with path.open("rb") as file, np.load(file) as saved:
                if saved["format_version"] > FORMAT_VERSION:
                    self.tell(f"the checkpoint {path} is of a later release; starting again")
                    return None
                state, values = json.loads(str(saved["state"])), saved.get("values")
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            self.tell(f"the checkpoint {path} is damaged; starting that solve again")
            return None
        if values is not None and not state.get("finished"):
            self.tell(f"resuming from a checkpoint at sweep {state['sweeps']}")
        return state, values

    def discard(self) -> None:
        """Remove the checkpoints of a case that is finished."""
        if self._folder and self._used:
            shutil.rmtree(self._folder, ignore_errors=True)
