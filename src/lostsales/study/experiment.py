"""One experiment of the config: a checked grid of systems."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from lostsales.demand.specs import distribution
from lostsales.engine.case import Case
from lostsales.model.accuracy import Accuracy
from lostsales.model.keywords import KEYWORDS, check_keyword, keywords_given
from lostsales.model.lead_times import check_lead_time
from lostsales.model.options import ACCURACY, read_options
from lostsales.model.resources import TIME_LIMITS, Resources
from lostsales.model.system import System
from lostsales.study.demands import HistoryReader, read_demands
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.user_code import Reference

OPTION_KEYS = (*ACCURACY, "max_memory", *TIME_LIMITS)
AXES = ("demand", "lead_time", "penalty", "holding", "step", *KEYWORDS)
KEYS = (*AXES, "policies", "model", "parameters", *OPTION_KEYS)


@dataclass(frozen=True, kw_only=True)
class Experiment(ABC):
    """A grid of systems, and the policies to try on each.

    Attributes:
        demands: Each demand's spec, by its label.
        policy_code: The user's code behind a policy, by its spec.
    """

    name: str
    demands: dict[str, Any]
    policies: list[str]
    policy_code: dict[str, Reference]
    accuracy: Accuracy
    resources: Resources

    @property
    @abstractmethod
    def axes(self) -> dict[str, list[Any]]:
        """Each dimension's values, in the order in which cases are listed."""

    @abstractmethod
    def systems(self) -> Iterator[Case]:
        """One "solve" case for each point of the grid."""

    @property
    def size(self) -> int:
        """The number of cases."""
        return math.prod(map(len, self.axes.values())) * (1 + len(self.policies))

    def with_policy(self, system: Case, policy: str) -> Case:
        """The case of a policy on a system."""
        code = self.policy_code.get(policy)
        return replace(system, kind="policy", argument=policy, policy_code=code)

    def cases(self) -> list[Case]:
        """Each system, followed by its policies."""
        return [
            self.with_policy(system, policy) if policy else system
            for system in self.systems()
            for policy in (None, *self.policies)
        ]

    def describe(self) -> dict[str, Any]:
        """Everything that the results depend on, as JSON holds it."""
        limits = {key: getattr(self.resources, key) for key in ("max_memory", *TIME_LIMITS)}
        code = {policy: code.version for policy, code in self.policy_code.items()}
        grid = {"demand": self.demands, "policies": self.policies} | (
            {"code": code} if code else {}
        )
        return {**grid, **vars(self.accuracy), **limits}


@dataclass(frozen=True, kw_only=True)
class SystemGrid(Experiment):
    """An experiment on `System`s."""

    lead_times: list[Any]  # whole numbers, and the specs of random ones
    penalties: list[float]
    holdings: list[float]
    steps: list[float | None]
    keywords: dict[str, list[Any]]  # of `System`, as configured

    @property
    def axes(self) -> dict[str, list[Any]]:
        return {
            "demand": list(self.demands),
            "lead_time": self.lead_times,
            "penalty": self.penalties,
            "holding": self.holdings,
            "step": self.steps,
            **self.keywords,
        }

    def systems(self) -> Iterator[Case]:
        for label, lead_time, penalty, holding, step, *values in itertools.product(
            *self.axes.values()
        ):
            spec = self.demands[label]
            step = None if step is None or distribution(spec).discrete else step
            keywords = tuple(keywords_given(dict(zip(self.keywords, values, strict=True))).items())
            system = (spec, lead_time, penalty, holding, step)
            yield Case("solve", *system, None, self.accuracy, self.resources, keywords)

    def describe(self) -> dict[str, Any]:
        return self.axes | super().describe()


def read_experiment(
    name: str, section: Any, defaults: Mapping[str, Any], read_history: HistoryReader | None = None
) -> SystemGrid:
    """Check an experiment without expanding it. `defaults` holds the config's top-level options."""
    given = checks.mapping("the experiment", section)
    checks.known_keys("key", given, KEYS)
    if "parameters" in given:
        raise InputError("parameters are the fields of a model; give `model`, or leave them out")
    for key in AXES[:3]:
        if key not in given:
            raise InputError(f"{key} is missing; an experiment needs demand, lead_time and penalty")

    def axis(key: str, read: Callable[[str, Any], Any], default: Any = None) -> list[Any]:
        if key not in given:
            return [default]
        return sorted({read(key, value) for value in checks.listed(key, given[key])}, key=_rank)

    axes: dict[str, Any] = {
        "lead_times": axis("lead_time", _read_lead_time),
        "penalties": axis("penalty", checks.number),
        "holdings": axis("holding", checks.number, 1.0),
        "steps": axis("step", checks.positive),
    }
    policies = read_policies(given)
    keywords = {key: axis(key, check_keyword) for key in KEYWORDS if key in given}
    each = math.prod(map(len, (*axes.values(), *keywords.values()))) * (
        1 + len(policies["policies"])
    )
    demands = read_demands(checks.listed("demand", given["demand"]), each, read_history)
    experiment = SystemGrid(
        name=name,
        demands=demands,
        keywords=keywords,
        **axes,
        **policies,
        **options_of(given, defaults),
    )
    _check_systems(experiment)
    return experiment


def _read_lead_time(_: str, given: Any) -> int | str:
    lead_time = check_lead_time(given)
    return lead_time if isinstance(lead_time, int) else lead_time.spec


def _rank(value: Any) -> tuple[float, float, str]:
    """Give the key by which an axis's values are sorted.

    Axes ascend. "No limit" comes last, and a random lead time goes by its mean and variance.
    """
    if isinstance(value, str):
        return distribution(value).mean, distribution(value).variance, value
    return math.inf if value is None else value, 0, ""


def _check_systems(experiment: SystemGrid) -> None:
    """Refuse a grid that holds an invalid system.

    Systems go wrong only at the ends of axes, so a few stand for the whole grid.
    """
    continuous, keywords = False, experiment.keywords
    ends = itertools.product(*(dict.fromkeys([axis[0], axis[-1]]) for axis in keywords.values()))
    corners = [dict(zip(keywords, corner, strict=True)) for corner in ends]
    # Demands differ here only in whether they are bounded, and in their cycle.
    kinds: dict[tuple[Any, ...], str] = {}
    for spec in experiment.demands.values():
        demand = distribution(spec)
        continuous |= not demand.discrete
        kinds.setdefault((math.isinf(demand.greatest), len(demand.parts)), spec)
    for spec, holding, corner in itertools.product(
        kinds.values(), experiment.holdings[:2], corners
    ):
        System(spec, 0, experiment.penalties[-1], holding, **corner)
    for lead_time in experiment.lead_times:
        System([1.0], lead_time, 1, in_order=True in keywords.get("in_order", []))
    if experiment.steps != [None] and not continuous:
        raise InputError("step is given, but no demand is continuous; leave step out")


def read_policies(given: Mapping[str, Any], has_model: bool = False) -> dict[str, Any]:
    """An experiment's `policies` and `policy_code`. A model's own are checked when it is tried."""
    if "policies" not in given:
        return {"policies": [], "policy_code": {}}
    from lostsales.policies.evaluator import read_policy, reference_in  # imports numba
    from lostsales.policies.family import families

    specs, code = [], {}
    for spec in checks.listed("policies", given["policies"]):
        if isinstance(spec, str) and (reference := reference_in(spec)):
            code[spec := spec.strip()] = reference
        elif has_model and isinstance(spec, str) and checks.split_spec(spec)[0] not in families():
            spec = checks.join_spec(*checks.split_spec(spec))
        else:
            family, fixed = read_policy(spec)
            spec = checks.join_spec(family.name, fixed)
        specs.append(spec)
    return {"policies": list(dict.fromkeys(specs)), "policy_code": code}


def options_of(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """An experiment's `accuracy` and `resources`. `defaults` has the config's top-level options."""
    options = {**defaults, **{key: given[key] for key in OPTION_KEYS if key in given}}
    accuracy, resources = read_options({**options, "threads": 1})
    return {"accuracy": accuracy, "resources": resources}
