"""The one way kernels are compiled: without the GIL, and cached on disk."""

import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from platformdirs import user_cache_dir

from lostsales.support.hashes import digest, files_in, fingerprint, with_imports

_C_FUNCTIONS: dict[Callable[..., Any], Any] = {}


@cache
def _cache_folder(module: str) -> str | None:
    # numba misses an edit to a callee in another file, so each version gets its own folder. So
    # does each kind of processor: nodes that share a home would overwrite each other's kernels.
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("lostsales")
    # A model's step reaches a kernel through the type of an argument, and not through an import.
    source = fingerprint(*with_imports(f"{module.replace('.', '/')}.py", *files_in("model")))
    processor = digest(cpu_target.target_context.codegen().magic_tuple())[:8]
    folder = Path(root, f"{module}-{source}-{processor}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


class _ForgivingCache(FunctionCache):
    """A cache file that is damaged, or cannot be written, costs a compilation and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


def _with_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give one of our functions its cache, if there is a folder for it."""
    top, _, rest = function.__module__.partition(".")
    if top == "lostsales" and (folder := _cache_folder(rest)):
        config: Any = numba.config
        with global_compiler_lock:
            previous, config.CACHE_DIR = config.CACHE_DIR, folder
            try:
                compiled._cache = _ForgivingCache(function)  # as `enable_caching` does
            finally:
                config.CACHE_DIR = previous
    return compiled


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    return _with_cache(numba.njit(nogil=True, error_model="numpy", **options)(function), function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, to be called by address. It is kept, so that the address stays valid."""
    with global_compiler_lock:
        if function not in _C_FUNCTIONS:
            types = (signature.args, signature.return_type)
            compiled = CFunc(function, types, locals={}, options={"error_model": "numpy"})
            _with_cache(compiled, function).compile()
            _C_FUNCTIONS[function] = compiled
        return _C_FUNCTIONS[function]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call. With no writable cache folder, compile in every process."""
    return _compile(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can skip numba's atomic reference counts."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """One that only other kernels may call. It compiles faster, and is cached within them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(nogil=True, error_model="numpy", **options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel that has its own name but costs no call."""
    return numba.njit(inline="always")(function)
