"""Calls on other threads."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


def in_the_background(call: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Unlike a pool's thread, one that never returns does not keep the process from ending."""
    answer: Future[Any] = Future()

    def work() -> None:
        try:
            answer.set_result(call(*arguments))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return answer


def in_threads(call: Callable[[Any], Any], parts: Iterable[Any], threads: int) -> list[Any]:
    """The call's result for each part. It gains only where the call releases the GIL."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(call, parts))
