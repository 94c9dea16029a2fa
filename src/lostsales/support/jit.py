"""The one way kernels are compiled: without the GIL, and cached on disk.

A *kernel* is a function that numba compiles. The decorators here differ in who may call it, and in
what they trade for speed.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import overload
from platformdirs import user_cache_dir

from lostsales.support.hashes import digest, files_in, fingerprint, with_imports
from lostsales.support.kernel_cache import CheckedFiles
from lostsales.support.linking import CompactCompiler, InnerDispatcher, LinkingCompiler

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkingCompiler}
_C_FUNCTIONS: dict[Callable[..., Any], Any] = {}
# Each of these is called once, when the cache first lacks a kernel.
BEFORE_COMPILING: list[Callable[[], None]] = []
log = logging.getLogger(__name__)


@cache
def cache_folder(module: str) -> str | None:
    """Where a module's compiled code is kept, or None if no folder can be written."""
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


class _KernelCache(FunctionCache):
    """numba's cache of one function, with files that are checked."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Not in numba's subfolder, whose name would take a path past the 260 characters of Windows.
        self._cache_file = CheckedFiles(Path(self.cache_path).parent, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
        except Exception:  # unpickling a file of other versions of libraries can raise anything
            loaded = None
        if loaded is None:
            _say_that_it_compiles()
            while BEFORE_COMPILING:
                BEFORE_COMPILING.pop()()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the folder may have been removed, and be impossible to make
            super().save_overload(signature, compiled)


@cache
def _say_that_it_compiles() -> None:
    # Python shows a message above a warning's level even where logging was never set up.
    log.log(logging.WARNING + 1, "compiling kernels for this machine, which later runs will reuse")


def _with_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give one of our functions its cache, if there is a folder for it."""
    top, _, rest = function.__module__.partition(".")
    if top == "lostsales" and (folder := cache_folder(rest)):
        config: Any = numba.config
        with global_compiler_lock:
            previous, config.CACHE_DIR = config.CACHE_DIR, folder
            try:
                compiled._cache = _KernelCache(function)  # as `enable_caching` does
            finally:
                config.CACHE_DIR = previous
    return compiled


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    return _with_cache(numba.njit(**_OPTIONS, **options)(function), function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, to be called by address. It is kept, so that the address stays valid."""
    if function not in _C_FUNCTIONS:
        with global_compiler_lock:
            types = (signature.args, signature.return_type)
            compiled = CFunc(
                function,
                types,
                locals={},
                options={"error_model": "numpy"},
                pipeline_class=CompactCompiler,
            )
            _with_cache(compiled, function).compile()
            _C_FUNCTIONS.setdefault(function, compiled)
    return _C_FUNCTIONS[function]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call. With no writable cache folder, compile in every process."""
    return _compile(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel that has short loops and allocates nothing.

    It skips numba's atomic reference counts.
    """
    return _compile(function, _nrt=False, pipeline_class=CompactCompiler)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inner_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a kernel that only other kernels call.

    It compiles faster, and is cached within them.
    """
    compiled = numba.njit(**_INNER | options)(function)
    compiled.__class__ = InnerDispatcher
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel that has its own name but costs no call."""
    return inner_kernel(function, forceinline=True)


def inlined_lean(function: Callable[..., Any]) -> Any:
    """Like `inlined`, for a step that allocates nothing, and so needs no reference counts."""
    return inner_kernel(function, forceinline=True, _nrt=False)


def compiled_as(function: Callable[..., Any], **options: Any) -> Any:
    """Decorates what gives the code for `function` in a kernel, from its arguments' types.

    That returns None for types that it leaves to others.
    """
    return overload(function, jit_options=_INNER | {"forceinline": True} | options, strict=False)


def also_in_kernels(function: Callable[..., Any]) -> Any:
    """A small function that Python calls as it is, and that kernels can call too."""
    compiled_as(function)(wraps(function)(lambda *types: function))
    return function
