"""Run threaded workers in a child process, so that a case that kills it does not end the run.

A fork costs milliseconds, where worker processes take seconds to import what they need.
"""

import multiprocessing
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")
_ITEM, _RAISED, _DONE = range(3)


class DiedError(Exception):
    """The child ended without a word."""


def can_fork() -> bool:
    """A fork is unsafe beside other threads, and with the system libraries of macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


def in_a_child(produce: Callable[[], Iterator[Item]]) -> Iterator[Item]:
    """The items of `produce()`. It has to yield often: that is when it sees its parent gone."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(produce, receiver, sender))
    child.start()
    sender.close()
    try:
        while True:
            try:
                kind, content = receiver.recv()
            except (EOFError, OSError):
                raise DiedError from None
            if kind == _RAISED:
                raise content
            if kind == _DONE:
                return
            yield content
    finally:
        child.kill()
        child.join()
        receiver.close()


def _serve(produce: Callable[[], Iterator[Any]], receiver: Any, sender: Any) -> None:
    receiver.close()
    try:
        for item in produce():
            sender.send((_ITEM, item))
        sender.send((_DONE, None))
    except BrokenPipeError:
        pass
    except BaseException as error:
        error.add_note(traceback.format_exc())
        sender.send((_RAISED, error))
    finally:
        os._exit(0)  # without waiting for kernels that are still running
