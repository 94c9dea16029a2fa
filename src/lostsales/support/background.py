"""Make a call that may never return."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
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
