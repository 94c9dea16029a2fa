"""The generic solver beside 7189a89's and DynaPlex's: python benchmarks/generic_solver.py [PYTHON]

PYTHON is an interpreter that has `dynaplex` 1.14.1, if this one does not. It takes ten minutes.
Each figure comes from a process of its own. The model is the classic one, written as a user's:
Poisson(5), a penalty of 9, orders up to 8, and a position up to 37 (τ = 5) or 42 (τ = 6).
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import ROOT, run, show, source_at

_OURS = """
import resource, sys, time
import numpy as np
import lostsales
from lostsales import Counts, Model

class Classic(Model):
    demand, penalty, maximum_order = "poisson:mean=5", 9, 8
    def __init__(self, lead_time):
        self.lead_time, self.position = lead_time, 5 * lead_time + 12
    def state_limits(self):
        return {"on_hand": self.position} | {f"due_{k}": 8 for k in range(1, self.lead_time)}
    def largest_order(self, state):
        return self.position - state.sum()
    def step(self, state, order, demand):
        left, following = max(state[0] - demand, 0), np.append(state[1:], order)
        following[0] += left
        return following, Counts(lost=max(demand - state[0], 0), held=left)

def timed(lead_time, threads):
    start = time.perf_counter()
    found = lostsales.solve(Classic(lead_time), only="optimal", threads=threads)
    return time.perf_counter() - start, found

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024

lead_time, threads, is_warm = map(int, sys.argv[1:])
if is_warm:
    timed(3, threads)
before = peak()
seconds, found = timed(lead_time, threads)
print(seconds, found.optimal_cost, found.states, peak() - before)
"""
_DYNAPLEX = """
import time
from dynaplex.exactsolver import ExactSolver
from dynaplex.modelling import DiscreteDist
from dynaplex.models.lost_sales import LostSalesMDP

start = time.perf_counter()
solver = ExactSolver(LostSalesMDP(9.0, 1.0, 6, DiscreteDist.poisson(5.0)), epsilon=7e-6)
found = solver.solve()
print(time.perf_counter() - start, found.cost, solver.artifact.states, 0)
"""


def measured(python: str, code: str, *arguments: int, **environment: str) -> list[float]:
    """The seconds, the cost, the states and the bytes that the code prints."""
    command = [python, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return list(map(float, done.stdout.split()[-4:]))


def main() -> None:
    """Print the tables."""
    with tempfile.TemporaryDirectory() as name:
        python, old = sys.executable, str(source_at("7189a89", Path(name)))
        ours = partial(measured, python, _OURS, NUMBA_CACHE_DIR=f"{name}/cache")
        rows = {"τ = 6, two threads, with an empty cache": ours(6, 2, 0)}
        for folder in Path(name, "cache").glob("support.standalone*"):
            shutil.rmtree(folder)
        rows["τ = 1, with all but the model compiled"] = ours(1, 1, 0)
        rivals = {
            "τ = 5": partial(ours, 5, 1, 1),
            "τ = 5, two threads": partial(ours, 5, 2, 1),
            "τ = 5, at 7189a89": partial(measured, python, _OURS, 5, 2, 1, PYTHONPATH=old),
            "τ = 6": partial(ours, 6, 1, 1),
            "τ = 6, two threads": partial(ours, 6, 2, 1),
        }
        turns = [{label: solve() for label, solve in rivals.items()} for _ in range(3)]
        rows |= {label: min(turn[label] for turn in turns) for label in rivals}
        peer = sys.argv[1] if sys.argv[1:] else python
        rows["τ = 6, DynaPlex with its compiling"] = measured(peer, _DYNAPLEX)
    show(
        ["Solve", "Seconds", "Cost", "States"],
        [[label, row[0], f"{row[1]:.5f}", int(row[2])] for label, row in rows.items()],
    )
    pairs = (
        ("τ = 5, at 7189a89", "τ = 5"),
        ("τ = 5, at 7189a89", "τ = 5, two threads"),
        ("τ = 6, DynaPlex with its compiling", "τ = 6, two threads, with an empty cache"),
        ("τ = 6", "τ = 6, two threads"),
    )
    show(["This", "Over this", "Ratio"], [[a, b, rows[a][0] / rows[b][0]] for a, b in pairs])
    states, memory = rows["τ = 6"][2:]
    show(["τ = 6: bytes a state", "Bytes a cell"], [[memory / states, memory / (43 * 9**5)]])
    stores = run(python, ROOT / "examples" / "three_stores.py")
    show(["Example", "Seconds", "GB"], [["Three stores", *stores]])


if __name__ == "__main__":
    main()
