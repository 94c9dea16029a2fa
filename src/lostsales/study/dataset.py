"""An experiment's results, as one labelled dataset."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lostsales.demand.specs import distribution
from lostsales.engine.case import Case, Record
from lostsales.engine.engine import Engine
from lostsales.engine.named_model import value_as_text
from lostsales.model.classic import ClassicModel
from lostsales.policies.evaluation import Evaluation
from lostsales.solving.comparing import measure
from lostsales.solving.solution import Solution
from lostsales.study.experiment import Experiment, SystemGrid
from lostsales.study.model_grid import ModelGrid
from lostsales.study.variables import (
    BRACKET_VARIABLES,
    COORDINATES,
    EXTENDED_VARIABLES,
    MODEL_VARIABLES,
    POLICY_ACCURACY,
    POLICY_ORDERS,
    POLICY_VARIABLES,
    POLICY_WASTE,
    RULE_VARIABLES,
    SYSTEM_VARIABLES,
    count_variables,
    is_a_result,
    is_text,
    is_unused,
)
from lostsales.support import checks

Row = dict[str, Any]


def run_experiment(experiment: Experiment, engine: Engine) -> xr.Dataset:
    """Solve what is new in the experiment, and collect all of it."""
    cases, each = experiment.cases(), 1 + len(experiment.policies)
    records = engine.run(experiment.name, cases)
    systems: list[Row] = []
    policies: list[Row] = []
    proved: dict[Case, float] = {}
    for at in range(0, len(cases), each):
        case = cases[at]
        any_lead_time = _shortest_no_dearer(case)
        system, rows = _rows(
            case, records[at], records[at + 1 : at + each], proved.get(any_lead_time, 0)
        )
        proved[any_lead_time] = max(system.get("optimal_lower", 0), proved.get(any_lead_time, 0))
        systems.append(system)
        policies += rows
    if isinstance(experiment, ModelGrid):
        return _of_a_model(experiment, systems, policies)
    assert isinstance(experiment, SystemGrid)
    return _of_systems(experiment, systems, policies)


def _of_a_model(experiment: ModelGrid, systems: list[Row], policies: list[Row]) -> xr.Dataset:
    axes = {name: _labels(experiment.fields[name]) for name in experiment.dimensions}
    variables = _variables(systems, SYSTEM_VARIABLES | RULE_VARIABLES | MODEL_VARIABLES, axes)
    variables |= _variables(systems, BRACKET_VARIABLES | EXTENDED_VARIABLES, axes)
    if experiment.policies:
        axes["policy"] = experiment.policies
        meanings = POLICY_VARIABLES | POLICY_ACCURACY | POLICY_ORDERS | POLICY_WASTE
        for row in policies:
            for name, mean in (row.get("counts") or {}).items():
                meanings |= (of_the_count := count_variables(name))
                row |= zip(of_the_count, (mean, row["count_half_widths"][name]), strict=True)
        variables |= _variables(policies, meanings, axes)
    fields = [name for name in experiment.fields if not is_a_result(name)]
    coordinates = {name: _labels(experiment.fields[name])[0] for name in fields} | axes
    if experiment.demands and all(isinstance(one, str) for one in experiment.demands.values()):
        for name, (_, values) in _demand_coordinates(experiment.demands).items():
            coordinates.setdefault(name, ("demand", values) if "demand" in axes else values[0])
    dataset = xr.Dataset(variables, coordinates)
    for name in coordinates:
        meaning = (
            f"the model's field {name}" if name in fields else f"parameter {name} of the demand"
        )
        dataset[name].attrs["long_name"] = (
            meaning if name in fields else COORDINATES.get(name, meaning)
        )
    # No model has the paper's bounds, and only one that places a single order has levels.
    lacking: tuple[str, ...] = ("newsvendor_", "level_", "theory_", "ratio_")
    if dataset["best_cost"].isnull().all():
        lacking += ("best_", "rule")
    unused = [v for v in map(str, dataset) if v.startswith(lacking) or is_unused(dataset[v])]
    return dataset.drop_vars(unused).assign_attrs(
        model=experiment.model.name, fields=" ".join(fields)
    )


def _labels(values: list[Any]) -> list[Any]:
    """A field's values as a coordinate, which has either numbers or text."""
    if all(isinstance(value, int | float) for value in values):
        return values
    return list(map(value_as_text, values))


def _of_systems(experiment: SystemGrid, systems: list[Row], policies: list[Row]) -> xr.Dataset:
    axes = experiment.axes
    variables = _variables(systems, SYSTEM_VARIABLES, axes)
    is_random = any(isinstance(lead_time, str) for lead_time in experiment.lead_times)
    cycles = any(spec.startswith("cycle") for spec in experiment.demands.values())
    ruled = bool(experiment.keywords) or cycles or is_random
    if ruled:
        variables |= _variables(systems, RULE_VARIABLES, axes)
    if experiment.policies:
        axes["policy"] = experiment.policies
        variables |= _variables(
            policies, POLICY_VARIABLES | POLICY_ACCURACY | (POLICY_ORDERS if ruled else {}), axes
        )
        variables |= _variables(policies, POLICY_WASTE, axes)
    variables |= _variables(systems, BRACKET_VARIABLES | EXTENDED_VARIABLES, experiment.axes)
    for keyword in experiment.keywords:
        axes[keyword] = [math.inf if value is None else value for value in axes[keyword]]
    if is_random:
        axes["lead_time"] = list(map(str, experiment.lead_times))
    axes["step"] = [step or math.nan for step in axes["step"]]
    dataset = xr.Dataset(variables, {**axes, **_demand_coordinates(experiment.demands)})
    for name, coordinate in dataset.coords.items():
        coordinate.attrs["long_name"] = COORDINATES.get(
            str(name), f"parameter {name} of the demand"
        )
    dataset = dataset.squeeze(
        [
            name
            for name in ("demand", "holding", "step", *experiment.keywords)
            if len(axes[name]) == 1
        ]
    )
    dataset = dataset.drop_vars([name for name in dataset if is_unused(dataset[name])])
    return dataset.drop_vars("step") if experiment.steps == [None] else dataset


def _shortest_no_dearer(case: Case) -> Case:
    """Return the same case at the shortest lead time whose optimum is known to be no dearer.

    Lead times ascend in a grid, so a lower bound carries over to the cases that share this one. In
    the classic model the optimal cost does not fall as the lead time grows, unless that moves the
    arrivals to another part of a cycle. Of other models that is not known.
    """
    keywords = dict(case.keywords)
    if (
        case.model
        or isinstance(case.lead_time, str)
        or not keywords.keys() <= set(ClassicModel.handles)
    ):
        return case
    stride = keywords.get("review_period", 1) if case.demand.startswith("cycle") else 1
    return replace(case, lead_time=case.lead_time % stride)


def _rows(
    case: Case, record: Record, policy_records: list[Record], lower: float
) -> tuple[Row, list[Row]]:
    evaluations = [
        Evaluation(**r["evaluation"]) if "evaluation" in r else None for r in policy_records
    ]
    if "error" in record:
        system = {"optimal_method": "failed", "notes": record["error"]}
    else:
        solution = Solution(**record["solution"]).at_least(lower)
        if found := list(filter(None, evaluations)):
            solution, found = measure(None if case.model else case.system.step, solution, found)
            evaluations = [evaluation and found.pop(0) for evaluation in evaluations]
        system = {**vars(solution), **record["theory"], "notes": " ".join(solution.notes)}
    return system, [
        {
            **vars(evaluation),
            "parameters": checks.join_spec("", evaluation.parameters).lstrip(":"),
            "policy_notes": " ".join(evaluation.notes),
        }
        if evaluation
        else {"method": "failed", "policy_notes": policy_record["error"]}
        for evaluation, policy_record in zip(evaluations, policy_records, strict=True)
    ]


def _variables(
    rows: list[Row], meanings: dict[str, str], axes: dict[str, list[Any]]
) -> dict[str, Any]:
    variables = {}
    for name, meaning in meanings.items():
        values: Any = [row.get(name) for row in rows]
        values = (
            np.array([v or "" for v in values], object)
            if is_text(name)
            else np.array(values, float)
        )
        shape = [len(axis) for axis in axes.values()]
        variables[name] = (list(axes), values.reshape(shape), {"long_name": meaning})
    return variables


def _demand_coordinates(demands: dict[str, str]) -> dict[str, Any]:
    rows: list[Row] = []
    for demand in map(distribution, demands.values()):
        ratio = demand.variance / demand.mean if demand.mean else math.nan
        ratio = float(f"{ratio:.12g}")  # so that equal ratios compare equal
        rows.append({"distribution": demand.name, **demand.parameters, "variance_to_mean": ratio})
        rows[-1].setdefault("mean", float(f"{demand.mean:.12g}"))
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: ("demand", [row.get(name, math.nan) for row in rows]) for name in names}
