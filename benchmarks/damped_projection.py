"""The tuned damped projection's gap on each certified instance of the test bed, and its speed."""

import sys
import time
from collections.abc import Iterator

import numpy as np
from measure import show

from lostsales import System, evaluate, stored_optima
from lostsales.model.options import read_options
from lostsales.policies.evaluator import Evaluator
from lostsales.policies.families.damped_projection import DampedProjection
from lostsales.support.checks import join_spec

_PRECISION = 2e-4
_TIMED = [
    ("poisson:mean=5", 10, 39),
    ("geometric:mean=5", 10, 39),
    ("poisson:mean=5", 30, 39),
    ("geometric:mean=5", 30, 39),
    ("poisson:mean=1000", 10, 39),
    ("geometric:mean=1000", 10, 39),
]


def tuned(system: System) -> tuple[str, float]:
    """The policy as `evaluate` tunes it, and the seconds that this takes on one thread."""
    evaluator = Evaluator(system, DampedProjection(system.model), *read_options({"threads": 1}))
    start = time.perf_counter()
    parameters, _ = evaluator.tune({})
    return join_spec(DampedProjection.name, parameters), time.perf_counter() - start


def gaps() -> Iterator[tuple[int, float, float, float]]:
    """The lead time, the gap and its half-width in percent, and the seconds of tuning."""
    for case in stored_optima().itertuples():
        system = System(case.demand, case.lead_time, case.penalty)
        spec, seconds = tuned(system)
        found = evaluate(system, spec, precision=_PRECISION, simulation_seconds=600)
        gap, within = 100 * np.array([found.cost - case.optimal_cost, found.half_width])
        print(system, spec, f"{gap / case.optimal_cost:.3f}%", file=sys.stderr, flush=True)
        yield case.lead_time, gap / case.optimal_cost, within / case.optimal_cost, seconds


def main() -> None:
    """Print both tables."""
    tuned(System("poisson:mean=50", 2, 9))  # compiles
    found = np.array(list(gaps()))
    rows = []
    for name, low, high in (
        ("1 to 4", 1, 4),
        ("6", 6, 6),
        ("8", 8, 8),
        ("10", 10, 10),
        ("All", 1, 10),
    ):
        _, gap, within, seconds = found[(low <= found[:, 0]) & (found[:, 0] <= high)].T
        percents = [f"{value:.3f}%" for value in (gap.mean(), gap.max(), within.max())]
        rows.append([name, len(gap), *percents, seconds.max()])
    show(["τ", "Instances", "Mean gap", "Largest", "Within", "Longest tuning (s)"], rows)
    show(["Demand", "τ", "b", "Tuning (s)"], [[*t, tuned(System(*t))[1]] for t in _TIMED])


if __name__ == "__main__":
    main()
