"""What the benchmarks share: timers, and Markdown tables to paste into docs/measurements/."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from tabulate import tabulate

ROOT = Path(__file__).parents[1]
_PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least of several timings, which is the least disturbed by other work."""

    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def run(*command: Any, cwd: Any = None, **environment: str) -> tuple[float, float]:
    """A command's seconds, and the peak gigabytes of it and its children together."""
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        environment = {**os.environ, "PATH": _PATH, **environment}
        process = subprocess.Popen(
            list(map(str, command)), cwd=cwd, env=environment, stdout=output, stderr=output
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                members = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in members))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    return seconds, peak / 1e9


def show(headers: list[str], rows: list[list[Any]]) -> None:
    """Print a table."""

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:.3g}" if cell < 100 else f"{cell:.0f}"
        return f"{cell:,}" if isinstance(cell, int) else cell or ""

    cells = [list(map(text, row)) for row in rows]
    print(tabulate(cells, headers, "github", disable_numparse=True), end="\n\n", flush=True)


def source_at(commit: str, folder: Path) -> Path:
    """Unpack an earlier commit's source into the folder, and give its path."""
    command = ["git", "archive", commit, "src"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as sources:
        sources.extractall(folder, filter="data")
    return folder / "src"
