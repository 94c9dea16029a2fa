"""Write a file whole or not at all."""

import errno
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from lostsales.support.errors import InputError

Result = TypeVar("Result")
_WAITS = (0.01, 0.05, 0.2, 0.5)  # seconds
PARTIAL = ".partial"
CLOSE_IT = "close it if it is open in Excel or another program, or else check its permissions"


def may_be_held_open(error: OSError) -> bool:
    """Windows, and a share of it, refuse a file that is open as they do one that is forbidden."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def patiently(action: Callable[[], Result]) -> Result:
    """Try again for a moment: Windows refuses a file while another process reads or removes it."""
    for wait in _WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()


def cannot_write(path: Path, error: OSError) -> InputError:
    """Return the error for a write that failed, and left everything as it was."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    fix = "free some disk space" if full else "check the path and its permissions"
    if may_be_held_open(error) and os.path.isfile(path):  # noqa: PTH113, since it never raises
        fix = f"{CLOSE_IT},"
    return InputError(
        f"cannot write {path}: {error.strerror or error}. Nothing was damaged; {fix} and run again"
    )


def write_safely(path: Path, content: bytes) -> None:
    """Return only once the content is on the disk."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write, and rename it to `path` once it is safely on disk."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{PARTIAL}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        patiently(lambda: temporary.replace(path))
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))  # a file's name may be no Unicode
