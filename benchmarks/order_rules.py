"""Time the systems with order rules, and hold the optima of cycles against a published network."""

import time
from functools import partial

import pandas as pd
from measure import ROOT, best_time, show

from lostsales import System, evaluate, solve
from lostsales.model.order_rules import MEANINGS

DATA = ROOT / "tests" / "data"
WEEK = "cycle:" + ";".join(f"poisson:mean={mean}" for mean in (14, 14, 16, 18, 24, 36, 18))


def solve_seconds(system: System) -> float:
    return best_time(partial(solve, system), 2)


def main() -> None:
    rows = pd.read_csv(DATA / "order_rules.csv").to_dict("records")
    systems = [
        System(row["demand"], row["lead_time"], row["penalty"], **{k: row[k] for k in MEANINGS})
        for row in rows
    ]
    typical = System("poisson:mean=5", 2, 14, order_cost=5)
    timings = {
        "The slowest of the 16 reference systems": max(map(solve_seconds, systems)),
        "Poisson(5), τ = 4, b = 19, order cost 25": solve_seconds(
            System("poisson:mean=5", 4, 19, order_cost=25)
        ),
        "A week of mean 20, τ = 3, b = 19, review 7, pack 12": solve_seconds(
            System(WEEK, 3, 19, review_period=7, pack=12)
        ),
        "Tuning min_max: Poisson(5), τ = 2, b = 14, order cost 5": best_time(
            partial(evaluate, typical, "min_max"), 5
        ),
    }
    cycles, start = pd.read_csv(DATA / "cyclic_demand_lead_time_3.csv"), time.perf_counter()
    optima = []
    for row in cycles.itertuples():
        parts = zip(row.means.split(), row.sds.split(), strict=True)
        demand = "cycle:" + ";".join(f"two_moment:mean={mean},sd={sd}" for mean, sd in parts)
        optima.append(solve(System(demand, 3, row.penalty), only="optimal").optimal_cost)
    timings["The optima of the 162 cycles"] = time.perf_counter() - start
    show(["Work", "Seconds"], list(map(list, timings.items())))
    gaps = {
        name: 100 * (cycles[f"{name}_cost"] / optima - 1)
        for name in ("network", "capped", "base_stock")
    }
    show(
        ["Published policy", "Least gap (%)", "Median", "Mean", "Largest"],
        [[name, gap.min(), gap.median(), gap.mean(), gap.max()] for name, gap in gaps.items()],
    )


if __name__ == "__main__":
    main()
