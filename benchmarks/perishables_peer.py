"""lostsales beside mdpax on De Moor's perishables, on the same cores and to the same tolerance.

    python benchmarks/perishables_peer.py PYTHON

PYTHON is an interpreter that has mdpax, whose JAX is best kept in an environment of its own. Both
sides stop once the residuals span less than the tolerance, and both find the policy too. Compiling
is left out on both: each solves once before it is timed.
"""

import json
import os
import subprocess
import sys
import tracemalloc

from measure import best_time, show

from lostsales import System, optimal_policy, solve
from lostsales.exact.extended.limits import Limits
from lostsales.exact.extended.within import LimitedProblem
from lostsales.model.resources import Resources

TOLERANCE, LARGEST_ORDER = 1e-4, 10
PEER = """
import json, sys, time
import jax
jax.config.update("jax_enable_x64", True)
from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration

life, lead_time, tolerance = json.loads(sys.argv[1])
problem = DeMoorSingleProductPerishable(
    max_useful_life=life, lead_time=lead_time, issue_policy="fifo"
)
solver = RelativeValueIteration(problem, epsilon=tolerance, verbose=0)
values = solver.values
solver.solve(max_iterations=2)  # compiles a sweep, and the policy's extraction
solver.values, solver.gain, solver.iteration = values, 0.0, 0
start = time.perf_counter()
found = solver.solve()
found.policy.block_until_ready()
print(json.dumps([time.perf_counter() - start, -float(found.info.gain), found.info.iteration]))
"""


def de_moor(life: int, lead_time: int, freshest: float = 0) -> System:
    """The instance, at its long-run average cost."""
    terms = {"waste": 7, "purchase": 3, "maximum_order": LARGEST_ORDER, "freshest": freshest}
    return System("rounded_gamma:mean=4,sd=2", lead_time, 5, shelf_life=life, **terms)


def on_all_states(system: System, resources: Resources, needs_policy: bool) -> float:
    """The optimum over mdpax's states. `solve` proves a lower limit, and needs fewer."""
    problem = LimitedProblem(system.model, Limits(LARGEST_ORDER, 10**9))  # type: ignore[arg-type]
    return problem.solve(TOLERANCE, resources, needs_policy).bracket.middle


def beside_mdpax(python: str, life: int, lead_time: int) -> list[object]:
    """One row of the comparison."""
    command = [python, "-c", PEER, json.dumps([life, lead_time, TOLERANCE])]
    environment = {**os.environ, "JAX_PLATFORMS": "cpu"}
    printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    theirs, cost, _ = json.loads(printed.stdout.splitlines()[-1])
    system, resources = de_moor(life, lead_time), Resources()
    assert abs(on_all_states(system, resources, True) - cost) < 2 * TOLERANCE
    same = best_time(lambda: on_all_states(system, resources, True), 7)
    ours = best_time(lambda: optimal_policy(de_moor(life, lead_time), tolerance=TOLERANCE), 7)
    states = (LARGEST_ORDER + 1) ** system.model.width
    return [life, lead_time, states, theirs, same, theirs / same, ours, theirs / ours]


def at_life_5(freshest: float) -> list[object]:
    """One row of the largest case, over all 1,771,561 states."""
    system, states = de_moor(5, 2, freshest), (LARGEST_ORDER + 1) ** 6
    seconds = [
        best_time(lambda n=threads: on_all_states(system, Resources(threads=n), False))
        for threads in (1, 2)
    ]
    peaks = []
    for needs_policy in (False, True):
        tracemalloc.start()
        on_all_states(system, Resources(threads=1), needs_policy)
        peaks.append(tracemalloc.get_traced_memory()[1] / states)
        tracemalloc.stop()
    return [
        float(freshest),
        *seconds,
        *peaks,
        best_time(lambda: solve(system, "optimal", threads=1)),
    ]


if __name__ == "__main__":
    solve(de_moor(3, 2), "optimal")
    headers = ["Freshest", "1 thread (s)", "2 threads (s)", "Bytes a state", "With the policy"]
    show([*headers, "`solve`, 1 thread (s)"], [at_life_5(share) for share in (0, 1, 0.5)])
    headers = ["Life", "τ", "States", "mdpax (s)", "Same states (s)", "Ratio"]
    rows = [beside_mdpax(sys.argv[1], *case) for case in ((3, 2), (4, 1), (4, 2))]
    show([*headers, "`optimal_policy` (s)", "Ratio"], rows)
