"""The exact solver beside an earlier commit's: python benchmarks/release.py [COMMIT]

Each version runs in a process of its own, on one thread, and they take turns.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from measure import ROOT, show

_CASES = [  # with how many turns each version gets
    ("geometric:mean=5", 4, 199, 51),
    ("poisson:mean=5", 8, 9, 3),
    ("geometric:mean=5", 6, 39, 3),
    ("poisson:mean=5", 6, 39, 5),
    ("poisson:mean=100", 2, 19, 25),
    ("poisson:mean=0.1", 20, 199, 9),
    ("poisson:mean=5", 4, 9, 51),
    ("poisson:mean=5", 2, 9, 101),
]
_WORKER = """
import sys, time
from lostsales import System, solve
for line in sys.stdin:
    demand, lead_time, penalty = line.split()
    system, start = System(demand, int(lead_time), int(penalty)), time.perf_counter()
    found = solve(system, only="optimal", tolerance=1e-4, threads=1)
    print(time.perf_counter() - start, found.optimal_cost, found.states, flush=True)
"""


class Version:
    """A process that solves with the package in `source`."""

    def __init__(self, source: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER],
            env={**os.environ, "PYTHONPATH": str(source)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for lead_time in (2, 7):  # compiles
            self.solve("poisson:mean=5", lead_time, 4)

    def solve(self, *system: object) -> list[float]:
        """The seconds, the cost and the states."""
        print(*system, file=self._process.stdin, flush=True)
        return list(map(float, self._process.stdout.readline().split()))


def main(commit: str) -> None:
    """Print the median time of each version."""
    archive = subprocess.run(
        ["git", "archive", commit, "src"], cwd=ROOT, capture_output=True, check=True
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as sources:
            sources.extractall(folder, filter="data")
        versions = [Version(Path(folder, "src")), Version(ROOT / "src")]
        for *system, turns in _CASES:
            found = [[version.solve(*system) for version in versions] for _ in range(turns)]
            (_, old_cost, _), (_, cost, states) = found[0]
            if abs(cost - old_cost) > 1e-4:
                sys.exit(f"the versions disagree on {system}: {old_cost} and {cost}")
            old, new = (statistics.median(turn[k][0] for turn in found) for k in (0, 1))
            rows.append([f"`{system[0]}`", *system[1:], int(states), old, new, old / new])
    show(["Demand", "τ", "b", "States", f"{commit} (s)", "Now (s)", "Ratio"], rows)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "d9ccc29")
