"""The brackets of systems that are too large to solve, as the command gives them."""

import json
import subprocess
import sys
import time

from measure import show

_SYSTEMS = [
    ("poisson:mean=100", 4, 19),
    ("poisson:mean=10000", 4, 19),
    ("negative_binomial:mean=40,variance=200", 5, 24),
    ("normal:mean=100,sd=20", 4, 19),
    ("geometric:mean=5", 10, 39),
    ("poisson:mean=5", 10, 39),
    ("poisson:mean=5", 30, 4),
    ("poisson:mean=5", 30, 39),
    ("poisson:mean=200", 12, 99),
]


def row(demand: str, lead_time: int, penalty: int) -> list[str | float]:
    """For continuous demand, the bracket on its own optimum."""
    flags = f"--demand {demand} --lead-time {lead_time} --penalty {penalty} --max-seconds 30 --json"
    start = time.perf_counter()
    command = [sys.executable, "-m", "lostsales", "solve", *flags.split()]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    seconds = time.perf_counter() - start
    name = "optimal" if found["continuous_lower"] is None else "continuous"
    lower, upper, estimate = (found[f"{name}_{part}"] for part in ("lower", "upper", "estimate"))
    ends = (f"{lower:.5g} to {upper:.5g}", f"{upper / lower - 1:.2%}")
    return [f"`{demand}`", lead_time, penalty, *ends, estimate and f"{estimate:.5g}", seconds]


if __name__ == "__main__":
    headers = ["Demand", "τ", "b", "Bracket", "Width", "Estimate", "Seconds"]
    show(headers, [row(*system) for system in _SYSTEMS])
