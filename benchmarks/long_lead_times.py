"""The table of docs/long-lead-times.md: python benchmarks/long_lead_times.py DATASET.nc"""

import math
import sys

import pandas as pd
import xarray as xr
from measure import ROOT, show


def main(path: str) -> None:
    """Print our optima and policies beside the best published costs."""
    published = pd.read_csv(ROOT / "tests" / "data" / "testbed_long_lead_times.csv")
    by_policy = published.set_index(["distribution", "lead_time", "penalty", "policy"])[
        "cost"
    ].sort_index()
    data, rows, excess = xr.load_dataset(path), [], []
    for key, costs in by_policy.groupby(level=[0, 1, 2]):
        case = data.sel(demand=f"{key[0]}:mean=5", lead_time=key[1], penalty=key[2])
        lower, upper, exact = (
            float(case.optimal_lower),
            float(case.optimal_upper),
            case.optimal_method == "exact",
        )
        bounds = f"{math.floor(lower * 1e4) / 1e4:.4f} to {math.ceil(upper * 1e4) / 1e4:.4f}"
        simulated = "simulation" in case.optimal_upper_source.item()
        optimum = f"**{float(case.optimal_cost):.4f}**" if exact else bounds + " (s)" * simulated
        size = (
            [f"{float(case.states) / 1e6:,.1f}", f"{float(case.optimal_seconds):.1f}"]
            if exact
            else ["", ""]
        )
        rows.append([*key, optimum, f"{costs.min():.2f}", *size])
        for policy in ("base_stock", "capped_base_stock"):
            excess.append(float(case.cost.sel(policy=policy)) / costs[(*key, policy)] - 1)
    show(["Demand", "τ", "b", "Optimal cost", "Best published", "Million states", "Seconds"], rows)
    print(
        f"Our base-stock and capped costs are {min(excess):+.2%} to {max(excess):+.2%} of the"
        " published."
    )


if __name__ == "__main__":
    main(sys.argv[1])
