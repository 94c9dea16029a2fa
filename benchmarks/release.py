"""This version beside an earlier commit's: python benchmarks/release.py [COMMIT [WORD]]

Each version runs in a process of its own, on one thread, and they take turns. WORD picks the rows
whose names have it. The last rows time the `compare` command, on all cores.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ROOT, run, show, source_at

_POISSON, _GEOMETRIC = "'poisson:mean=5'", "'geometric:mean=5'"
_RULED = "'cycle:poisson:mean=3;poisson:mean=9', 3, 9, pack=2, order_cost=5"
_WORK = {  # a call that gives a number, and how many turns each version gets
    "Optimum, geometric(5), τ = 4, b = 199": (f"optimum({_GEOMETRIC}, 4, 199)", 51),
    "Optimum, Poisson(5), τ = 8, b = 9": (f"optimum({_POISSON}, 8, 9)", 3),
    "Optimum, geometric(5), τ = 6, b = 39": (f"optimum({_GEOMETRIC}, 6, 39)", 3),
    "Optimum, Poisson(5), τ = 6, b = 39": (f"optimum({_POISSON}, 6, 39)", 7),
    "Optimum, Poisson(100), τ = 2, b = 19": ("optimum('poisson:mean=100', 2, 19)", 25),
    "Optimum, Poisson(0.1), τ = 20, b = 199": ("optimum('poisson:mean=0.1', 20, 199)", 9),
    "Optimum, Poisson(5), τ = 4, b = 9": (f"optimum({_POISSON}, 4, 9)", 101),
    "Optimum, Poisson(5), τ = 2, b = 9": (f"optimum({_POISSON}, 2, 9)", 201),
    "Optimum, a cycle with order rules": (f"optimum({_RULED})", 7),
    "Exact cost, a level, τ = 6": (f"exact('base_stock:level=38', {_POISSON}, 6, 9)", 7),
    "Exact cost, myopic, τ = 4": (f"exact('myopic', {_POISSON}, 4, 19)", 15),
    "Exact cost, order rules": (f"exact('min_max:reorder_point=22,level=30', {_RULED})", 51),
    "Simulation, a level, τ = 2": (f"simulated('base_stock:level=19', 2e-4, {_POISSON}, 2, 9)", 9),
    "Simulation, capped, τ = 30": (
        f"simulated('capped_base_stock:level=160,cap=5', 2e-3, {_POISSON}, 30, 9)",
        9,
    ),
    "Simulation, order rules": (f"simulated('base_stock:level=30', 2e-4, {_RULED})", 9),
    "Simulation, myopic, τ = 10": (f"simulated('myopic', 3e-3, {_POISSON}, 10, 9)", 9),
    "Simulation, a Python policy": (f"simulated(batched, 3e-3, {_POISSON}, 4, 9)", 25),
    "Environment, single": (f"played(1, {_POISSON}, 4, 9)", 31),
    "Environment, 1,024 copies": (f"played(1024, {_POISSON}, 10, 9)", 15),
}
_WORKER = """
import sys, time
import gymnasium, numpy as np
import lostsales.gym
from lostsales import Batch, System, evaluate, solve

batched = Batch(lambda states: np.maximum(29 - states.sum(axis=1), 0))

def optimum(*terms, **rules):
    return solve(System(*terms, **rules), only="optimal", tolerance=1e-4, threads=1).optimal_cost

def exact(policy, *terms, **rules):
    return evaluate(System(*terms, **rules), policy, method="exact", threads=1).cost

def simulated(policy, precision, *terms, **rules):
    system = System(*terms, **rules)
    return evaluate(system, policy, method="simulation", precision=precision, threads=1).cost

def played(copies, *terms):
    name, system = "lostsales/LostSales-v0", System(*terms)
    if copies == 1:
        env, action = gymnasium.make(name, system=system), 5
    else:
        env, action = gymnasium.make_vec(name, copies, system=system), np.full(copies, 5)
    env.reset(seed=0)
    return np.mean(sum(env.step(action)[1] for _ in range(1000)))

for line in sys.stdin:
    start, found = time.perf_counter(), eval(line)
    print(time.perf_counter() - start, found, flush=True)
"""
_COMPARE = "compare --demand poisson:mean=5 --lead-time 4 --penalty 19"
_COMPARE_TURNS = 3


class Version:
    """A process that works with the package in `source`."""

    def __init__(self, source: Path) -> None:
        self._source = str(source)
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER],
            env={**os.environ, "PYTHONPATH": self._source},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.time(f"optimum({_POISSON}, 7, 4)")  # compiles what the long solves need

    def time(self, call: str) -> list[float]:
        """The seconds, and the result."""
        print(call, file=self._process.stdin, flush=True)
        return list(map(float, self._process.stdout.readline().split()))

    def compare_twice(self) -> list[float]:
        """The seconds of the command on an empty cache of kernels, and of the next one."""
        with tempfile.TemporaryDirectory() as cache:
            command = (sys.executable, "-m", "lostsales", *_COMPARE.split())
            return [run(*command, PYTHONPATH=self._source, NUMBA_CACHE_DIR=cache)[0] for _ in "12"]


def _row(name: str, seconds: list[list[float]]) -> list[object]:
    """From each turn's two times. The ratio is the median of the turns' own."""
    old, new = (statistics.median(turn[k] for turn in seconds) for k in (0, 1))
    return [name, old, new, statistics.median(now / before for before, now in seconds)]


def main(commit: str = "8c99586", word: str = "") -> None:
    """Print the median time of each version."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        versions = [Version(source_at(commit, Path(folder))), Version(ROOT / "src")]
        for name, (call, turns) in _WORK.items():
            if word in name:
                found = [[version.time(call) for version in versions] for _ in range(turns)]
                (_, before), (_, now) = found[0]
                if abs(now - before) > 1e-9 * abs(before):
                    sys.exit(f"the versions disagree on {name}: {before} and {now}")
                rows.append(_row(name, [[seconds for seconds, _ in turn] for turn in found]))
        if word in "The first `compare`":
            found = [[v.compare_twice() for v in versions] for _ in range(_COMPARE_TURNS)]
            for k, name in enumerate(["The first `compare`", "The next"]):
                rows.append(_row(name, [[times[k] for times in turn] for turn in found]))
    show(["Work", f"{commit} (s)", "Now (s)", "Now / then"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
