"""The evidence for each base-stock cell of the short-lead-time test bed that we do not reproduce.

Our cost is recomputed by the tests' naive solver. For a tuned policy, a grid around our parameters
shows whether any of them reaches the published cost.
"""

import sys

import numpy as np
import pandas as pd
from measure import ROOT, show
from scipy import stats

from lostsales import System, evaluate

sys.path.insert(0, str(ROOT / "tests"))
import naive


def main() -> None:
    """Print one row for each cell that differs by more than 0.011."""
    published, rows = pd.read_csv(ROOT / "tests" / "data" / "testbed_short_lead_times.csv"), []
    policies = ["base_stock", "standard_base_stock", "capped_base_stock"]
    for cell in published[published["policy"].isin(policies)].itertuples():
        system = System(f"{cell.distribution}:mean=5", cell.lead_time, cell.penalty)
        ours = evaluate(system, cell.policy, method="exact")
        if abs(ours.cost - cell.cost) <= 0.011:
            continue
        highest = system.model.fractile(cell.lead_time + 1)
        level = ours.parameters.get("level", highest)
        cap = ours.parameters.get("cap", level)
        demand = stats.poisson(5) if cell.distribution == "poisson" else stats.nbinom(1, 1 / 6)
        # All demands that empty the shelf are one transition, which the naive solver needs here.
        pmf = demand.pmf(np.arange(250))
        chances = naive.on_hand_distribution(
            lambda state, level=level, cap=cap: min(max(level - sum(state), 0), cap),
            np.append(pmf[:level], pmf[level:].sum()),
            cell.lead_time,
        )
        check = sum(p * naive.period_cost(x, pmf, cell.penalty, 1) for x, p in enumerate(chances))
        levels = range(level - 8, level + 9) if ours.parameters else [level]
        grid = [f"base_stock:level={S}" for S in levels]
        if "cap" in ours.parameters:
            grid = [
                f"capped_{spec},cap={r}" for spec in grid for r in range(max(cap - 3, 1), cap + 4)
            ]
        best = min(evaluate(system, spec, method="exact").cost for spec in grid)
        costs = [f"{cell.cost:.2f}", *(f"{cost:.3f}" for cost in (ours.cost, check, best))]
        rows.append([f"`{ours.spec}`", cell.distribution, cell.lead_time, cell.penalty, *costs])
    show(
        ["Policy", "Demand", "τ", "b", "Published", "Ours", "Naive solver", "Best of the grid"],
        rows,
    )


if __name__ == "__main__":
    main()
