"""Our costs beside the published ones, for perishables and random lead times.

    python benchmarks/other_models.py FOLDER [dcl|farrington|hendrix|lead_times ...]

FOLDER holds the published tables as CSV. docs/measurements/published.md names them.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import show

from lostsales import System, evaluate, optimal_policy, solve

POLICIES = ("base_stock", "expected_waste", "damped_projection")
_RETURN_A_PERIOD = 97.45  # what 365 periods add up to at a discount of 0.99


def _above(cost: float, other: float) -> float:
    return 100 * (cost / other - 1)


def dcl(folder: Path) -> None:
    """The optima, and each policy's gap. Their mixed issuing is ours for Poisson demand alone."""
    table = pd.read_csv(folder / "perishable_dcl.csv").query("fifo_share != 0.5 or cvr == 1")
    solved, larger = [], []
    for row in table.itertuples():
        terms = {"shelf_life": row.life, "waste": 100, "freshest": 1 - row.fifo_share}
        system = System(f"two_moment:mean=4,sd={2 * row.cvr}", row.lead_time, 100, 0, **terms)
        optimum = solve(system, "optimal")
        best, case = optimum.optimal_cost, [row.life, row.lead_time, row.cvr, system.freshest]
        if row.method == "exact":
            gaps = [_above(evaluate(system, policy).cost, best) for policy in POLICIES]
            solved.append([best - row.optimal_cost, *gaps, min(gaps)])
            if abs(best - row.optimal_cost) > 0.002:
                print(f"{case}: ours is {best:.4f}, and the published {row.optimal_cost}")
        else:
            ours = evaluate(system, "damped_projection").cost
            costs = [f"{best:.3f}" + " †" * (not optimum.limits_proved), row.dcl_cost, ours]
            larger.append([*case, costs[0], *(f"{cost:.3f}" for cost in costs[1:])])
            larger[-1] += [f"{_above(cost, best):.2f}" for cost in costs[1:]]
    errors, *gaps = np.transpose(solved)
    print(f"{np.sum(abs(errors) <= 0.002)} of {len(errors)} optima agree within 0.002\n")
    rows = [
        [n, gap.mean(), gap.max()] for n, gap in zip((*POLICIES, "the best"), gaps, strict=True)
    ]
    show(["Policy", "Mean gap (%)", "Largest (%)"], rows)
    headers = ["Life", "τ", "cvr", "Freshest", "Optimum", "Network", "damped_projection"]
    show([*headers, "Network's gap (%)", "Ours (%)"], larger)


def farrington(folder: Path) -> None:
    """Their returns start warm, so they measure the discounted optimum's undiscounted cost."""
    differences = []
    for row in pd.read_csv(folder / "perishable_farrington.csv").itertuples():
        terms = {
            "shelf_life": row.life,
            "waste": row.waste_cost,
            "freshest": 1 * (row.issue == "lifo"),
        }
        system = System(
            "rounded_gamma:mean=4,sd=2", row.lead_time, 5, purchase=3, maximum_order=10, **terms
        )
        cost = evaluate(system, optimal_policy(replace(system, discount=0.99))).cost
        differences.append(_above(cost, -row.optimal_return / _RETURN_A_PERIOD))
    print(
        f"Farrington: {len(differences)} costs, {min(differences):.2f} to {max(differences):.2f}%"
    )


def hendrix(folder: Path) -> None:
    """Profit is the revenue of all demand, less the cost."""
    for row in pd.read_csv(folder / "perishable_hendrix.csv").itertuples():
        terms = {"shelf_life": row.life, "purchase": 0.5, "maximum_order": row.max_order}
        cost = solve(System("poisson:mean=5", 1, 1, 0, **terms), "optimal").optimal_cost
        print(f"Hendrix, life {row.life}: {5 - cost:.4f}, published {row.optimal_profit}")


def _zero_shot_system(row: Any) -> System:
    hazards = np.minimum(np.cumsum([float(w) for w in row.lead_time_weights.split()]).round(9), 1)
    chances = hazards * np.append(1, np.cumprod(1 - hazards)[:-1])
    moments = zip(str(row.means).split(), str(row.sds).split(), strict=True)
    demand = "cycle:" + ";".join(f"two_moment:mean={mean},sd={sd}" for mean, sd in moments)
    return System(demand, chances.tolist(), row.penalty, in_order=True)


def lead_times(folder: Path) -> None:
    """Orders that keep their turn, and take at least a period, are our model."""
    table = pd.read_csv(folder / "random_lead_time_zero_shot.csv", dtype={"means": str, "sds": str})
    table = table[(table.crossing == 0) & table.lead_time_weights.str.startswith("0 ")]
    found: dict[str, list[float]] = {"level": [], "capped": [], "damped_projection / network": []}
    simulated: dict[str, Any] = {"method": "simulation"}  # no chain of these would fit
    for row in table.itertuples():
        system = _zero_shot_system(row)
        level = evaluate(system, f"base_stock:level={row.base_stock_level}", **simulated)
        capped = evaluate(
            system, f"capped_base_stock:level={row.capped_level},cap={row.cap}", **simulated
        )
        found["level"].append(_above(level.cost, row.base_stock_cost))
        found["capped"].append(_above(capped.cost, row.capped_cost))
        if system.model.is_steady:
            ours = evaluate(system, "damped_projection", **simulated).cost
            found["damped_projection / network"].append(_above(ours, row.network_cost))
    rows = [[k, len(v), min(v), float(np.mean(v)), max(v)] for k, v in found.items()]
    show(["Ours above the published (%)", "Cases", "Least", "Mean", "Greatest"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hendrix, farrington, dcl, lead_times)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
