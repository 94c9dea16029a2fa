"""How a command or a workflow job begins and ends."""

import gc
import logging
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from lostsales.support.errors import InputError

log = logging.getLogger(__name__)


def run_and_exit(work: Callable[[], None]) -> NoReturn:
    """Do the process's work. Bad input exits with 2 and one message, and no traceback."""
    # Imports make many objects that live for good, and scanning them slows a short run.
    gc.set_threshold(100_000)
    try:
        work()
        sys.stdout.flush()
    except InputError as error:
        log.error("error: %s", error)
        sys.exit(2)
    except MemoryError:
        log.error("error: the machine ran out of memory; give a lower max_memory")
        sys.exit(2)
    except KeyboardInterrupt:
        log.error("interrupted")
        os._exit(130)  # without waiting for kernels that are still running
    except BrokenPipeError:
        os._exit(0)  # the reader, such as `head`, has all it wants
    gc.freeze()  # so that the interpreter's exit does not scan them either
    sys.exit(0)
