"""The one way kernels are compiled: without the GIL, and cached on disk."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_dir

from lostsales.support.hashes import fingerprint

_C_FUNCTIONS: dict[Callable[..., Any], Any] = {}


@cache
def _cache_folder(package: str) -> str | None:
    # numba misses an edit to a callee in another file, so each version gets its own folder.
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("lostsales")
    folder = Path(root, f"{package}-{fingerprint(package, 'model/rule.py', 'support/jit.py')}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


@contextmanager
def _caching(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba at this function's cache folder; say whether there is one."""
    top, _, rest = function.__module__.partition(".")
    folder = _cache_folder(rest.partition(".")[0]) if top == "lostsales" else None
    config: Any = numba.config
    with global_compiler_lock:
        previous, config.CACHE_DIR = config.CACHE_DIR, folder or config.CACHE_DIR
        try:
            yield folder is not None
        finally:
            config.CACHE_DIR = previous


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    with _caching(function) as cached:
        return numba.njit(nogil=True, error_model="numpy", cache=cached, **options)(function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, to be called by address. It is kept, so that the address stays valid."""
    with _caching(function) as cached:
        if function not in _C_FUNCTIONS:
            compile_it = numba.cfunc(signature, error_model="numpy", cache=cached)
            _C_FUNCTIONS[function] = compile_it(function)
        return _C_FUNCTIONS[function]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call. With no writable cache folder, compile in every process."""
    return _compile(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can skip numba's atomic reference counts."""
    return _compile(function, _nrt=False)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel that has its own name but costs no call."""
    return numba.njit(inline="always")(function)
