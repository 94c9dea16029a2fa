"""Compiled kernels on disk, in files that are checked before their machine code is run.

numba's own cache keeps an index of numbered files. It writes the index first, reuses the numbers,
takes no lock, and runs whatever it finds. Here there is no index. Each compilation has one file,
which is named after what was compiled, and says so again inside, under a checksum.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CheckedFiles(IndexDataCacheFile):
    """The compilations of one function. A `key` is numba's: signature, processor and bytecode.

    A file that is damaged, misplaced or unwritable costs a compilation, and no more.
    """

    def __init__(self, folder: Path, function: str) -> None:
        self._folder, self._function = folder, function

    def _identity(self, key: Any) -> str:
        return f"{self._function} {key} numba {numba.__version__} numpy {np.__version__}"

    def _path(self, key: Any) -> Path:
        name = hashlib.sha256(self._identity(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._function}.{name}.nbc"

    def save(self, key: Any, compiled: Any) -> None:
        """Write a compilation's file, whole or not at all."""
        content = dumps((self._identity(key), key, compiled))
        with suppress(OSError), self._open_for_write(str(self._path(key))) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def load(self, key: Any) -> Any:
        """Return the compilation for this key, or None if no sound file holds it."""
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        identity, stored_key, compiled = pickle.loads(content)
        return compiled if (identity, stored_key) == (self._identity(key), key) else None

    def flush(self) -> None:
        """Forget all of the function's compilations."""
        for path in self._folder.glob(f"{self._function}.*.nbc"):
            path.unlink(missing_ok=True)
