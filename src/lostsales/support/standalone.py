"""C functions that are built as a program runs, and kept in memory and on disk by a key."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from lostsales.support.jit import cache_folder
from lostsales.support.kernel_cache import CheckedFiles
from lostsales.support.linking import ENTRY, Standalone


class CFunctions(NamedTuple):
    """Some functions that were built together, and whether they use the heap."""

    name: str
    allocates: bool
    library: Any

    def address(self, ending: str = "") -> int:
        """That of the function whose name has this ending. It is valid in this process alone."""
        return self.library.get_pointer_to_function(self.name + ending)


_LOADED: dict[str, CFunctions] = {}


def standalone_function(
    key: str, build: Callable[[str], Standalone], is_lasting: bool
) -> CFunctions:
    """Load the function of this key, or `build` it under that name. Store it if it `is_lasting`."""
    with global_compiler_lock:
        if key not in _LOADED:
            rtsys.initialize(cpu_target.target_context)
            folder = cache_folder("support.standalone") if is_lasting else None
            files = CheckedFiles(Path(folder), "function") if folder else None
            library, allocates = (files and _stored(files, key)) or _built(build, key, files)
            _LOADED[key] = CFunctions(ENTRY + key, allocates, library)
    return _LOADED[key]


def _stored(files: CheckedFiles, key: str) -> tuple[Any, bool] | None:
    with suppress(Exception):  # unpickling a file of other versions of libraries can raise anything
        if found := files.load(key):
            return cpu_target.target_context.codegen().unserialize_library(found[0]), found[1]
    return None


def _built(
    build: Callable[[str], Standalone], key: str, files: CheckedFiles | None
) -> tuple[Any, bool]:
    library = build(key)
    library.enable_object_caching()
    library.finalize()
    if files and not library.has_dynamic_globals:  # those are addresses in this process
        files.save(key, (library.serialize_using_object_code(), library.allocates))
    return library, library.allocates
