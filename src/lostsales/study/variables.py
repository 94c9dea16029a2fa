"""The variables of an experiment's dataset, and what each one means."""

from typing import TYPE_CHECKING

import numpy as np

from lostsales.model.keywords import KEYWORDS

if TYPE_CHECKING:  # the config needs the names alone, and xarray is slow to import
    import xarray as xr

COORDINATES = {
    "demand": "demand in one period",
    "distribution": "family of the demand",
    "mean": "mean demand a period",
    "variance_to_mean": "variance-to-mean ratio of demand",
    "lead_time": "lead time in periods, or its distribution",
    "penalty": "penalty for a lost unit",
    "holding": "holding cost a unit and period",
    "step": "step on which continuous demand was discretised",
    **{name: keyword.metadata["meaning"] for name, keyword in KEYWORDS.items()},
    "policy": "policy, with the parameters that were fixed",
}

_OF_A_POLICY = {
    "cost": "long-run average cost of {}",
    "half_width": "half-width of the bounds (exact) or 95% interval (simulation) on the cost of {}",
    "method": "how the cost of {} was found: exact or simulation",
    "tuned_by": "how {} was chosen: exact or simulation",
    "gap_pct": "percent by which {} costs more than the optimum",
    "gap_bound_pct": "the most that the gap of {} can be, in percent",
    "fill_rate": "share of demand met under {}",
    "mean_stock": "mean stock at the end of a period under {}",
}
# Tables list these last, so that the columns before them keep their places.
_ACCURACY_OF_A_POLICY = {
    "fill_rate_half_width": "half-width of the bounds or 95% interval on the fill rate of {}",
    "step_error": "estimate of how far the cost of {} lies from that under continuous demand",
}


def _of(prefix: str, policy: str, meanings: dict[str, str] = _OF_A_POLICY) -> dict[str, str]:
    return {prefix + key: meaning.format(policy) for key, meaning in meanings.items()}


SYSTEM_VARIABLES = {
    "optimal_cost": "optimal long-run average cost",
    "optimal_lower": "lower bound on the optimal cost",
    "optimal_upper": "upper bound on the optimal cost",
    "optimal_method": "exact, bracket (bounds alone), or failed",
    "optimal_upper_source": "what gives the upper bound",
    "best_level": "best order-up-to level",
    **_of("best_", "the best level"),
    "newsvendor_level": "the paper's newsvendor level",
    **_of("newsvendor_", "the newsvendor level"),
    "level_lower": "Theorem 14's lower bound on the best level",
    "level_upper": "Theorem 14's upper bound on the best level",
    "theory_optimal_lower": "Theorem 8's lower bound on the optimal cost",
    "theory_optimal_upper": "Theorem 8's upper bound on the optimal cost",
    "ratio_bound": "Theorem 15(a)'s bound on the newsvendor level's cost over the optimal cost",
    "states": "states in the largest solve",
    "sweeps": "sweeps of value iteration",
    "optimal_seconds": "time taken by the optimum, in seconds",
    "notes": "why a result is missing or is only a bracket, and how demand was changed",
    **_of("best_", "the best level", _ACCURACY_OF_A_POLICY),
    **_of("newsvendor_", "the newsvendor level", _ACCURACY_OF_A_POLICY),
}
del SYSTEM_VARIABLES["newsvendor_tuned_by"]

POLICY_VARIABLES = {
    "parameters": "the policy's parameters, as given or tuned",
    **_of("", "the policy"),
    "policy_notes": "why the policy's cost is missing or imprecise",
}
POLICY_ACCURACY = _of("", "the policy", _ACCURACY_OF_A_POLICY)

# Only experiments with order rules or a cycle have these.
_ORDERS = {"orders_per_period": "orders a period under {}"}
POLICY_ORDERS = _of("", "the policy", _ORDERS)
RULE_VARIABLES = {
    **_of("best_", "the best level", _ORDERS),
    "rule": "the best simple rule, with its parameters",
    **_of("rule_", "the best simple rule", _OF_A_POLICY | _ORDERS | _ACCURACY_OF_A_POLICY),
}

BRACKET_VARIABLES = {
    "optimal_estimate": "estimate of the optimal cost within its bracket: not exact, and no bound",
    "continuous_lower": "lower bound on the optimal cost under the continuous demand itself",
    "continuous_upper": "upper bound on the optimal cost under the continuous demand itself",
    "continuous_upper_source": "what gives that upper bound",
    "continuous_estimate": "estimate of the optimal cost under the continuous demand itself",
}

# Only experiments with perishables, or with an optimum whose limits are not proved, have these.
_WASTE = {
    "waste_share": "share of units that expire under {}",
    "waste_share_half_width": "half-width of the bounds or 95% interval on the waste of {}",
}
POLICY_WASTE = _of("", "the policy", _WASTE)
EXTENDED_VARIABLES = {
    "order_limit": "largest order, where the cost is optimal within limits that are not proved",
    "position_limit": "largest position after an order, for such an optimum",
    **_of("best_", "the best level", _WASTE),
    **_of("rule_", "the best simple rule", _WASTE),
}


MODEL_VARIABLES = {"limits_proved": "0 if the optimal policy presses against a limit of the model"}
RESULTS = {
    *SYSTEM_VARIABLES,
    *RULE_VARIABLES,
    *POLICY_VARIABLES,
    *POLICY_ACCURACY,
    *POLICY_ORDERS,
    *BRACKET_VARIABLES,
    *EXTENDED_VARIABLES,
    *POLICY_WASTE,
    *MODEL_VARIABLES,
}
COUNT = "count_"


def count_variables(name: str) -> dict[str, str]:
    """The variables for a count that a model has named."""
    return {
        f"{COUNT}{name}": f"mean of {name} a period under the policy",
        f"{COUNT}{name}_half_width": f"half-width of the bounds or 95% interval on {COUNT}{name}",
    }


def is_a_result(name: str) -> bool:
    """Whether a dataset or its tables may use this name for something other than an axis."""
    return name in (*RESULTS, "policy", "gap_to", "gap_half_width") or name.startswith(COUNT)


def is_unused(variable: "xr.DataArray") -> bool:
    """Whether it is one that only some experiments have, and has no value."""
    name, is_empty = str(variable.name), variable.isnull() | (variable == "")
    optional = name in BRACKET_VARIABLES | EXTENDED_VARIABLES | POLICY_WASTE or "step_error" in name
    return optional and bool(is_empty.all())


def is_text(variable: str) -> bool:
    """Whether a variable holds text, where "" means missing, and not numbers, where NaN does."""
    return variable.endswith(("method", "source", "tuned_by", "notes", "parameters", "rule"))


def shortfalls(dataset: "xr.Dataset", briefly: bool = False) -> list[str]:
    """One sentence for each way in which the experiment's results are less than exact."""
    lines, total = [], dataset["optimal_method"].size
    for variable, value, notes, what in (
        (
            "optimal_method",
            "bracket",
            "notes",
            f"of {total} cases are too large for an exact optimum, and have a bracket",
        ),
        ("optimal_method", "failed", "notes", f"of {total} cases could not be solved"),
        ("method", "failed", "policy_notes", "policy costs could not be found"),
    ):
        if variable in dataset and (marked := dataset[variable].values == value).any():
            first = dataset[notes][tuple(np.argwhere(marked)[0])]
            place = ", ".join(f"{axis} {first[axis].item()}" for axis in dataset[notes].dims)
            example = f" The first{place and f' ({place})'} says: {first.item()}"
            lines.append(f"{marked.sum()} {what}.{'' if briefly else example}")
    if "limits_proved" in dataset and (count := int((dataset["limits_proved"] == 0).sum())):
        lines.append(
            f"{count} of {total} optima press against a limit of the model; see their notes."
        )
    if "order_limit" in dataset:
        count = int(dataset["order_limit"].notnull().sum())
        lines.append(f"{count} of {total} optima are optimal within limits that are not proved.")
    return lines
