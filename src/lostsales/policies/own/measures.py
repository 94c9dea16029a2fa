"""What the counts of a user's model say of a policy. What they cannot say is left unknown."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.model.own.checked import OwnModel
from lostsales.policies.evaluation import EXACT_SHARE
from lostsales.simulation.simulator import half_width_of
from lostsales.support.arrays import Floats

NO_FILL_RATE = (
    "The fill rate is unknown, since the model's losses do not follow from `demand` alone; give "
    "Counts(sold=...) for it."
)


def exact_measures(model: OwnModel, counts: Mapping[str, Bracket]) -> dict[str, Any]:
    """Fields of an `Evaluation`, from bounds on the mean of each count."""
    # A count whose lower bound is not above 0 may never occur, and its middle is only rounding.
    means = {name: max(bounds.middle, 0) * (bounds.lower > 0) for name, bounds in counts.items()}
    widths = {
        name: max(means[name] - bounds.lower, bounds.upper - means[name])
        for name, bounds in counts.items()
    }
    shares = {name: (float(share), EXACT_SHARE) for name, share in _shares(model, means).items()}
    return _fields(model, means, widths, shares)


def simulated_measures(model: OwnModel, by_run: Floats) -> dict[str, Any]:
    """The same, from each run's means, as runs × counts."""
    runs = dict(zip(model.count_names, by_run.T, strict=True))
    means = {name: float(values.mean()) for name, values in runs.items()}
    of_runs = _shares(model, runs)
    shares = {
        name: (float(share), half_width_of(of_runs[name]))
        for name, share in _shares(model, means).items()
    }
    return _fields(
        model, means, {name: half_width_of(values) for name, values in runs.items()}, shares
    )


def _shares(model: OwnModel, means: Mapping[str, Any]) -> dict[str, Any]:
    if (sold := model.sales(means)) is None:
        return {}
    shares = {"fill_rate": 1 - means["lost"] / np.maximum(sold + means["lost"], 1e-300)}
    if np.any(means["wasted"]):
        shares["waste_share"] = means["wasted"] / np.maximum(sold + means["wasted"], 1e-300)
    return shares


def _fields(
    model: OwnModel,
    means: Mapping[str, float],
    widths: Mapping[str, float],
    shares: Mapping[str, tuple[float, float]],
) -> dict[str, Any]:
    named = [*model.named_prices, *(name for name in ("sold", "cost") if means[name])]
    found: dict[str, Any] = {
        "fill_rate": None,
        "fill_rate_half_width": None,
        "mean_stock": means["held"],
        "orders_per_period": means["orders"] if len(model.decision_names) == 1 else None,
        "counts": {name: means[name] for name in named} or None,
        "count_half_widths": {name: widths[name] for name in named} or None,
    }
    for name, (share, half_width) in shares.items():
        found |= {name: share, f"{name}_half_width": half_width}
    return found
