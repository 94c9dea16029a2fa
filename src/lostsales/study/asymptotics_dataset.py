"""The dataset of the asymptotics study."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lostsales.demand.specs import distribution
from lostsales.engine.case import Case
from lostsales.engine.engine import Engine
from lostsales.study.asymptotics import Asymptotics
from lostsales.study.dataset import run_experiment
from lostsales.support.errors import TooLargeError
from lostsales.theory.backorder import Backorder
from lostsales.theory.bounds import cost_bounds

_CURVE_POINTS = 40
_LEMMA_5 = {
    "lower": "Lemma 5's lower bound on the ratio",
    "ratio": "optimal backorder cost under the mistaken penalty, over that under the true one",
    "upper": "Lemma 5's upper bound on the ratio",
    "regret": "backorder cost of the level for the mistaken penalty, over the optimal cost",
}


def _variable(dims: Any, values: Any, meaning: str) -> xr.Variable:
    return xr.Variable(dims, np.array(values), {"long_name": meaning})


def run_asymptotics(study: Asymptotics, engine: Engine) -> xr.Dataset:
    """Exact costs by penalty, Lemma 5 for each tail, one cost curve and one map of orders."""
    dataset = run_experiment(study.experiment, engine)
    example = replace(next(study.experiment.systems()), penalty=study.example_penalty)
    best = float(dataset["best_level"].sel(penalty=example.penalty).item())
    if math.isnan(best) or (dataset["optimal_method"] != "exact").any():
        raise TooLargeError(
            "asymptotics needs exact optima, and this system is too large for them; "
            "give a shorter lead time or a smaller demand"
        )
    parts = {**_tails(study, example), **_example(example, int(best), engine)}
    return dataset.assign(parts).assign_attrs(factor=study.factor, example_penalty=example.penalty)


def _tails(study: Asymptotics, example: Case) -> dict[str, xr.Variable]:
    demands = [example.system.lead_time_demand, *map(distribution, study.tails)]
    errors = [
        [Backorder(demand, b).wrong_penalty(study.factor) for b in study.experiment.penalties]
        for demand in demands
    ]
    # Proposition 7 gives the Pareto limit; under Assumption 1 it is 1.
    limits = [
        study.factor ** (1 / demand.parameters["shape"]) if demand.name == "pareto" else 1.0
        for demand in demands
    ]
    labels = [f"{example.system.lead_time + 1} periods of {example.demand}", *study.tails]
    return {
        "tail": _variable("tail", labels, "lead-time demand"),
        "mistaken_limit": _variable("tail", limits, "limit of the ratio as the penalty grows"),
        **{
            f"mistaken_{key}": _variable(("tail", "penalty"), np.array(errors)[:, :, k], meaning)
            for k, (key, meaning) in enumerate(_LEMMA_5.items())
        },
    }


def _example(example: Case, best: int, engine: Engine) -> dict[str, xr.Variable]:
    levels = np.unique(np.linspace(0, 1.7 * best + 3, _CURVE_POINTS).round().astype(int)).tolist()
    levels = sorted({*levels, best})
    curve = [replace(example, kind="policy", argument=f"base_stock:level={S}") for S in levels]
    *costs, orders = engine.run("asymptotics example", [*curve, replace(example, kind="orders")])
    if failed := [record["error"] for record in (*costs, orders) if "error" in record]:
        raise TooLargeError(f"asymptotics: {failed[0]}")
    lower, upper = zip(*(cost_bounds(example.system, level) for level in levels), strict=True)
    positions = np.add.outer(orders["on_hand"], orders["newest"])
    grid = ("on_hand", "newest_order")

    def curve_of(key: str, meaning: str) -> xr.Variable:
        return _variable("level", [record["evaluation"][key] for record in costs], meaning)

    return {
        "level": _variable("level", levels, "order-up-to level"),
        "level_cost": curve_of("cost", "cost of the level, under the example penalty"),
        "level_half_width": curve_of("half_width", "half-width of that cost's bounds or interval"),
        "level_method": curve_of("method", "how that cost was found: exact or simulation"),
        "level_cost_lower": _variable("level", lower, "Lemma 13's lower bound on that cost"),
        "level_cost_upper": _variable("level", upper, "Lemma 13's upper bound on that cost"),
        "on_hand": _variable("on_hand", orders["on_hand"], "stock on hand"),
        "newest_order": _variable("newest_order", orders["newest"], "the one order on its way"),
        "optimal_order": _variable(grid, orders["orders"], "optimal order"),
        "order_up_to_order": _variable(grid, np.maximum(best - positions, 0), "best level's order"),
    }
