"""An experiment on a model other than the classic one: a grid of values for its fields."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lostsales.engine.case import Case
from lostsales.engine.named_model import NamedModel, value_as_text
from lostsales.study.demands import HistoryReader, read_demands, require_few_cases
from lostsales.study.experiment import AXES, KEYS, Experiment, options_of, read_policies
from lostsales.study.variables import is_a_result
from lostsales.support import checks
from lostsales.support.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ModelGrid(Experiment):
    """An experiment with a `model`.

    Attributes:
        fields: The values of each field that is set. A demand is there by its label.
        dimensions: Those fields that are dimensions of the dataset, even with a single value.
    """

    model: NamedModel
    fields: dict[str, list[Any]]
    dimensions: list[str]

    @property
    def axes(self) -> dict[str, list[Any]]:
        return dict(self.fields)

    def systems(self) -> Iterator[Case]:
        for values in itertools.product(*self.fields.values()):
            fields = dict(zip(self.fields, values, strict=True))
            if self.demands:
                fields["demand"] = self.demands[fields["demand"]]
            options = (self.accuracy, self.resources, tuple(fields.items()))
            yield Case("solve", "", 0, 0.0, 0.0, None, None, *options, model=self.model)

    def describe(self) -> dict[str, Any]:
        model = {"model": self.model.name, "model_code": self.model.version}
        return {**model, "fields": self.fields, "dimensions": self.dimensions, **super().describe()}


def read_model_grid(
    name: str, section: Any, defaults: Mapping[str, Any], read_history: HistoryReader | None = None
) -> ModelGrid:
    """Check an experiment that has a `model`, as `read_experiment` does any other."""
    given = checks.mapping("the experiment", section)
    model = NamedModel.read(given["model"])
    try:
        checks.known_keys("key", given, KEYS)
    except InputError as error:
        raise InputError(f"{error} (a model's other fields go under `parameters`)") from None
    parameters = checks.mapping("parameters", given.get("parameters"))
    for key in parameters.keys() & given.keys() & set(AXES):
        raise InputError(f"{key} is given twice, once under parameters; keep one")
    both = {key: given[key] for key in AXES if key in given} | parameters
    model.require_fields(both)
    policies = read_policies(given, has_model=True)
    fields = {key: _axis(model, key, both[key]) for key in both if key != "demand"}
    each = math.prod(map(len, fields.values())) * (1 + len(policies["policies"]))
    demands: dict[str, Any] = {}
    for entry in checks.listed("demand", both["demand"]) if "demand" in both else ():
        if isinstance(entry, Mapping):
            demands |= read_demands([entry], each, read_history)
        elif checks.is_number(entry):
            raise InputError(f"a demand is {entry}; write it as {{distribution: poisson, mean: 5}}")
        else:
            demand = model.value_of("demand", entry)
            demands[value_as_text(demand)] = demand
    fields = ({"demand": list(demands)} if demands else {}) | fields
    require_few_cases(each * max(len(demands), 1))
    listed = [key for key in parameters if isinstance(parameters[key], list)]
    dimensions = [k for k in fields if len(fields[k]) > 1 or k in ("lead_time", "penalty", *listed)]
    for key in filter(is_a_result, dimensions):
        raise InputError(
            f"the field {key} has the name of a result, so it cannot be an axis of the dataset; "
            "rename it in the model"
        )
    return ModelGrid(
        name=name,
        demands=demands,
        model=model,
        fields=fields,
        dimensions=dimensions,
        **policies,
        **options_of(given, defaults),
    )


def _axis(model: NamedModel, name: str, given: Any) -> list[Any]:
    """Numbers ascend, and other values keep their order."""
    values = list(dict.fromkeys(model.value_of(name, v) for v in checks.listed(name, given)))
    return sorted(values) if all(isinstance(value, int | float) for value in values) else values
