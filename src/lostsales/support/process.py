"""How a command or a workflow job begins and ends."""

import codecs
import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from lostsales.support.errors import InputError

_SPELLINGS = {"±": "+/-", "≤": "<=", "≥": ">=", "…": "...", "–": "-", "×": "x", "τ": "tau"}
log = logging.getLogger(__name__)


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """What to print for a character that the stream's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    character, after = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name, which goes out as it came
        return os.fsencode(character), after
    return _SPELLINGS.get(character) or ascii(character)[1:-1], after


def _print_in_any_encoding() -> None:
    """A Windows pipe is often cp1252, and a cron job's output ASCII."""
    codecs.register_error("lostsales.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lostsales.spell_out")


@contextmanager
def if_memory_runs_out(fix: str) -> Iterator[None]:
    """Say what a user can do then, where `max_memory` is no option."""
    try:
        yield
    except MemoryError as error:
        error.add_note(fix)
        raise


def run_and_exit(work: Callable[[], None]) -> NoReturn:
    """Do the process's work. Bad input exits with 2 and one message, and no traceback."""
    # Imports make many objects that live for good, and scanning them slows a short run.
    gc.set_threshold(100_000)
    # Arrow's own allocator reserves 1 GB at once, which counts against a cap such as `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _print_in_any_encoding()
    try:
        work()
        sys.stdout.flush()
    except InputError as error:
        log.error("error: %s", error)
        sys.exit(2)
    except MemoryError as error:
        fix, *_ = getattr(error, "__notes__", ["give a lower max_memory"])
        log.error("error: the machine ran out of memory; %s", fix)
        sys.exit(2)
    except KeyboardInterrupt:
        log.error("interrupted")
        os._exit(130)  # without waiting for kernels that are still running
    except BrokenPipeError:
        os._exit(0)  # the reader, such as `head`, has all it wants
    gc.freeze()  # so that the interpreter's exit does not scan them either
    sys.exit(0)
