"""An experiment's dataset as rows, and words for its axes."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from lostsales.demand.specs import FAMILIES, distribution
from lostsales.model.keywords import KEYWORDS
from lostsales.study.experiment import AXES
from lostsales.study.variables import (
    BRACKET_VARIABLES,
    COUNT,
    EXTENDED_VARIABLES,
    MODEL_VARIABLES,
    POLICY_ACCURACY,
    POLICY_ORDERS,
    POLICY_VARIABLES,
    POLICY_WASTE,
    RESULTS,
    RULE_VARIABLES,
    SYSTEM_VARIABLES,
)
from lostsales.support.errors import InputError

TITLES = {
    "demand": "Demand",
    "distribution": "Distribution",
    "mean": "Mean demand",
    "variance_to_mean": "Variance-to-mean ratio",
    "lead_time": "Lead time",
    "penalty": "Penalty",
    "holding": "Holding cost",
    "step": "Step",
    **{name: name.replace("_", " ").capitalize() for name in KEYWORDS},
    "waste": "Waste cost",
    "purchase": "Purchase cost",
    "freshest": "Freshest share",
    "in_order": "Arriving in order",
}
_DEMANDS_OWN = {key for forms in FAMILIES.values() for form in forms for key in form}
_POLICIES = {"best_": "Best level", "newsvendor_": "Newsvendor level", "rule_": "Best simple rule"}


def title_of(axis: str) -> str:
    """An axis's name, for people. A model's field of one or two letters is a symbol."""
    is_words = axis.islower() and len(axis) > 2 and axis not in _DEMANDS_OWN
    return TITLES.get(axis) or (axis.replace("_", " ").capitalize() if is_words else axis)


def axes_of(frame: pd.DataFrame) -> list[str]:
    """The columns that say which system a row is about."""
    return frame.attrs.get("fields") or [name for name in AXES if name in frame]


def is_of_a_model(frame: pd.DataFrame) -> bool:
    """Whether its experiment has a `model`."""
    return "fields" in frame.attrs


def _rows(dataset: xr.Dataset, variables: list[str]) -> pd.DataFrame:
    chosen = dataset[variables]
    if "model" in dataset.attrs:
        keys = [
            *(fields := dataset.attrs["fields"].split()),
            *["policy"] * ("policy" in chosen.dims),
        ]
        dims = [name for name in keys if name in chosen.dims]
        chosen = chosen.expand_dims("(row)")  # since a grid of one system has no dimension
        frame = chosen.to_dataframe(dim_order=["(row)", *dims]).reset_index()[keys + variables]
        frame.attrs["fields"] = fields
        return frame
    dims = [name for name in (*AXES, "policy") if name in chosen.dims]
    frame = chosen.to_dataframe(dim_order=dims).reset_index()
    described = [
        "demand",
        "distribution",
        *parameters(frame, variables),
        "mean",
        "variance_to_mean",
    ]
    keys = [name for name in (*described, *AXES[1:], "policy") if name in frame]
    return frame[keys + variables]


def parameters(frame: pd.DataFrame, results: list[str] | None = None) -> list[str]:
    """The columns that hold demand parameters other than the mean."""
    known = {*TITLES, "policy", *RESULTS, *(results or ())}
    return [name for name in frame if name not in known]


def system_rows(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each system."""
    names = [
        *SYSTEM_VARIABLES,
        *RULE_VARIABLES,
        *BRACKET_VARIABLES,
        *EXTENDED_VARIABLES,
        *MODEL_VARIABLES,
    ]
    return _rows(dataset, [name for name in names if name in dataset.data_vars])


def policy_rows(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each system and policy, with the optimum beside it."""
    optimum = ["optimal_cost", "optimal_lower", "optimal_upper"]
    names = [
        *POLICY_VARIABLES,
        *optimum,
        *POLICY_ACCURACY,
        *POLICY_ORDERS,
        *POLICY_WASTE,
        "order_limit",
        *MODEL_VARIABLES,
        *(name for name in map(str, dataset) if name.startswith(COUNT)),
    ]
    return _rows(dataset, [name for name in names if name in dataset.data_vars])


def compared(frame: pd.DataFrame) -> dict[str, str]:
    """The prefix and title of the two policies that stand beside the optimum."""
    second = "rule_" if "rule" in frame else "newsvendor_"
    return {prefix: _POLICIES[prefix] for prefix in ("best_", second) if f"{prefix}cost" in frame}


def plain_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that belong to the paper's model."""
    if "rule" not in frame:
        return frame
    # Beside random lead times, the fixed ones are text too.
    return frame[frame["newsvendor_level"].notna()].astype({"lead_time": int})


def varying(frame: pd.DataFrame, names: Sequence[str] | None = None) -> list[str]:
    """List those of the axes, or of the named columns, that take more than one value."""
    names = axes_of(frame) if names is None else names
    return [name for name in names if name in frame and frame[name].nunique(dropna=False) > 1]


def is_numeric(column: pd.Series) -> bool:
    """Whether its values can lie along a figure's axis, and at least two of them are finite."""
    return column.dtype.kind in "iuf" and column[np.isfinite(column)].nunique() > 1


def demand_columns(frame: pd.DataFrame) -> list[str]:
    """The most readable columns that tell the demands apart."""
    if not varying(frame, ["demand"]):
        return []
    if is_of_a_model(frame):
        return ["demand"]
    given = parameters(frame)
    derived = "variance_to_mean" if "p" in given and frame["p"].notna().all() else "mean"
    columns = varying(frame, ["distribution", *given, derived])
    named = all(map(is_spec, frame["demand"].unique()))
    distinct = columns and len(frame[columns].drop_duplicates()) == frame["demand"].nunique()
    return columns if named and distinct and len(columns) <= 4 else ["demand"]


@cache
def is_spec(label: str) -> bool:
    """Whether a demand's label is its spec. An item's name may only look like one."""
    try:
        return distribution(label).spec == label
    except InputError:
        return False


def value_text(value: object) -> str:
    """A value on an axis, for people."""
    if isinstance(value, str):
        text = value
        if ";" in value and all(map(is_spec, parts := value.split(";"))):  # one for each store
            return "; ".join(map(value_text, parts[:3])) + "; ..." * (len(parts) > 3)
        if is_spec(value):
            family, _, given = value.partition(":")
            if family == "cycle":
                given = "means " + ",".join(f"{part.mean:g}" for part in distribution(value).parts)
            if family == "pmf" and len(set(chances := given.split(","))) == 1 < len(chances):
                family, given = "uniform", f"0 to {len(chances) - 1}"
            text = f"{family_text(family)} ({given.replace('=', ' = ').replace(',', ', ')})"
        # An item's name often differs from the next one's only at its end.
        return text if len(text) <= 48 else f"{text[:30]}...{text[-15:]}"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if (number := float(value)) == math.inf:  # type: ignore[arg-type]
        return "none"
    return (
        ""
        if pd.isna(number)
        else f"{number:.0f}"
        if abs(number) >= 1000 and number.is_integer()
        else f"{number:.4g}"
    )


def family_text(name: object) -> str:
    """A distribution's name, for people."""
    return str(name).replace("_", " ").capitalize()


def axis_text(axis: str, value: object) -> str:
    """A value of one of the rows' columns, for people."""
    return family_text(value) if axis == "distribution" else value_text(value)


def setting(row: "pd.Series | dict[str, object]", names: list[str]) -> str:
    """Some of a row's coordinates in words, such as "lead time 2, penalty 9"."""

    def words(name: str) -> str:
        if name in ("demand", "distribution"):
            return axis_text(name, row[name])
        is_a_symbol = name not in TITLES and title_of(name) == name
        return f"{f'{name} =' if is_a_symbol else title_of(name).lower()} {value_text(row[name])}"

    return ", ".join(words(name) for name in names if value_text(row[name]))


def constants(frame: pd.DataFrame) -> str:
    """What all rows share, in words."""
    shared = [name for name in axes_of(frame) if not varying(frame, [name])]
    if "demand" not in shared and not is_of_a_model(frame):
        shared[:0] = [name for name in ("distribution", "mean") if not varying(frame, [name])]
    return setting(frame.iloc[0], shared)


def known_gap(frame: pd.DataFrame, prefix: str) -> pd.Series:
    """The gap in percent, or the bound on it where the optimum is only bracketed."""
    return frame[f"{prefix}gap_pct"].fillna(frame[f"{prefix}gap_bound_pct"])


def spread_out(values: list[object], most: int) -> list[object]:
    """At most `most` of the values, evenly chosen, with the first and the last."""
    if len(values) <= most:
        return values
    return [values[round(k * (len(values) - 1) / (most - 1))] for k in range(most)]
