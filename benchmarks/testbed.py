"""Solve the standard test bed: python benchmarks/testbed.py RESULTS.jsonl [MAX_MEMORY]

It adds a line for each instance that the file lacks. Then it prints the table of
docs/measurements/long-lead-times.md, and rewrites the optima that ship with the package.
"""

import itertools
import json
import math
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from measure import ROOT, show

from lostsales import System, compare, evaluate

_INSTANCES = list(
    itertools.product(("poisson", "geometric"), (1, 2, 3, 4, 6, 8, 10), (4, 9, 19, 39))
)
_KEYS = ["demand", "lead_time", "penalty"]
_LIMITS = {"tolerance": 1e-4, "bracket_seconds": 600, "precision": 4e-4, "simulation_seconds": 60}


def solved(demand: str, lead_time: int, penalty: int, max_memory: str) -> dict[str, Any]:
    """The instance's optimum, or the bracket that `solve` gives."""
    system = System(f"{demand}:mean=5", lead_time, penalty)
    found = compare(system, [], max_memory=max_memory, **_LIMITS).optimum
    if found.optimal_method == "bracket":
        found = found.bounded_by(evaluate(system, "damped_projection", exact_seconds=0, **_LIMITS))
    return {"demand": demand, "lead_time": lead_time, "penalty": penalty, **vars(found)}


def cells(row: Any) -> list[Any]:
    """The optimum's columns of the table. A bracket is rounded outwards."""
    if row.optimal_method == "exact":
        size = [f"{row.states / 1e6:,.1f}", f"{row.optimal_seconds:.1f}"]
        return [f"**{row.optimal_cost:.4f}**", "", "", *size]
    lower, upper = math.floor(row.optimal_lower * 1e3), math.ceil(row.optimal_upper * 1e3)
    mark = " (s)" * ("simulation" in row.optimal_upper_source)
    width = f"{row.optimal_upper / row.optimal_lower - 1:.2%}"
    estimate = "" if pd.isna(row.optimal_estimate) else f"{row.optimal_estimate:.2f}"
    return [f"{lower / 1e3:.3f} to {upper / 1e3:.3f}{mark}", width, estimate, "", ""]


def ship(results: pd.DataFrame) -> None:
    """Write the certified optima into the package."""
    exact = results[results.optimal_method == "exact"].astype({"states": int})
    exact = exact.assign(demand=exact.demand + ":mean=5")
    columns = [*_KEYS, "optimal_lower", "optimal_upper", "states"]
    exact[columns].to_csv(ROOT / "src" / "lostsales" / "reference" / "testbed.csv", index=False)


def main(path: Path, max_memory: str) -> None:
    """Solve what is missing, then report."""
    path.touch()
    solved("poisson", 6, 9, max_memory)  # compiles
    done = {tuple(map(json.loads(line).get, _KEYS)) for line in path.read_text().splitlines()}
    for instance in _INSTANCES:
        if instance not in done:
            line = json.dumps(solved(*instance, max_memory))
            with path.open("a") as file:
                print(line, file=file)
    results = pd.read_json(path, lines=True, precise_float=True).sort_values(_KEYS)
    ship(results)
    published = pd.read_csv(ROOT / "tests" / "data" / "long_lead_times_2026.csv", index_col=_KEYS)
    long = results.join(published.min(axis=1).rename("published"), on=_KEYS, how="inner")
    show(
        [
            "Demand",
            "τ",
            "b",
            "Best published",
            "Optimal cost",
            "Width",
            "Estimate",
            "Million states",
            "Seconds",
        ],
        [
            [r.demand, r.lead_time, r.penalty, f"{r.published:.3f}", *cells(r)]
            for r in long.itertuples()
        ],
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else "12GB")
