"""One experiment of the config: a checked grid of systems."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lostsales.demand.pmf import is_keyed_by_demand
from lostsales.demand.specs import FAMILIES, distribution
from lostsales.engine.case import Case
from lostsales.model.accuracy import Accuracy
from lostsales.model.keywords import KEYWORDS, check_keyword, keywords_given
from lostsales.model.lead_times import check_lead_time
from lostsales.model.options import ACCURACY, read_options
from lostsales.model.resources import TIME_LIMITS, Resources
from lostsales.model.system import System
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

MAX_CASES = 200_000
OPTION_KEYS = (*ACCURACY, "max_memory", *TIME_LIMITS)
_GRID_KEYS = ("demand", "lead_time", "penalty", "holding", "step", "policies", *KEYWORDS)

# From a `history` demand's keys to a label and a spec for each of its items.
HistoryReader = Callable[[dict[str, Any]], dict[str, str]]


@dataclass(frozen=True)
class Experiment:
    """The axes of a grid. `demands` maps each demand's label to its spec."""

    name: str
    demands: dict[str, str]
    lead_times: list[Any]  # whole numbers, and the specs of random ones
    penalties: list[float]
    holdings: list[float]
    steps: list[float | None]
    policies: list[str]
    accuracy: Accuracy
    resources: Resources
    keywords: dict[str, list[Any]] = field(default_factory=dict)  # of `System`, as configured

    @property
    def axes(self) -> dict[str, list[Any]]:
        """Each dimension's values, in the order in which cases are listed."""
        return {
            "demand": list(self.demands),
            "lead_time": self.lead_times,
            "penalty": self.penalties,
            "holding": self.holdings,
            "step": self.steps,
            **self.keywords,
        }

    @property
    def size(self) -> int:
        """The number of cases."""
        return math.prod(map(len, self.axes.values())) * (1 + len(self.policies))

    def systems(self) -> Iterator[Case]:
        """One "solve" case for each point of the grid."""
        for label, lead_time, penalty, holding, step, *values in itertools.product(
            *self.axes.values()
        ):
            spec = self.demands[label]
            step = None if step is None or distribution(spec).discrete else step
            keywords = tuple(keywords_given(dict(zip(self.keywords, values, strict=True))).items())
            system = (spec, lead_time, penalty, holding, step)
            yield Case("solve", *system, None, self.accuracy, self.resources, keywords)

    def cases(self) -> list[Case]:
        """Each system, followed by its policies."""
        return [
            replace(system, kind="policy", argument=policy) if policy else system
            for system in self.systems()
            for policy in (None, *self.policies)
        ]

    def describe(self) -> dict[str, Any]:
        """Everything that the results depend on, as JSON holds it."""
        limits = {key: getattr(self.resources, key) for key in ("max_memory", *TIME_LIMITS)}
        grid = {**self.axes, "demand": self.demands, "policies": self.policies}
        return {**grid, **vars(self.accuracy), **limits}


def read_experiment(
    name: str, section: Any, defaults: Mapping[str, Any], read_history: HistoryReader | None = None
) -> Experiment:
    """Check an experiment without expanding it. `defaults` holds the config's top-level options."""
    given = checks.mapping("the experiment", section)
    checks.known_keys("key", given, (*_GRID_KEYS, *OPTION_KEYS))
    for key in _GRID_KEYS[:3]:
        if key not in given:
            raise InputError(f"{key} is missing; an experiment needs demand, lead_time and penalty")

    def axis(key: str, read: Callable[[str, Any], Any], default: Any = None) -> list[Any]:
        if key not in given:
            return [default]
        return sorted({read(key, value) for value in checks.listed(key, given[key])}, key=_rank)

    axes = (
        axis("lead_time", _read_lead_time),
        axis("penalty", checks.number),
        axis("holding", checks.number, 1.0),
        axis("step", checks.positive),
    )
    policies = _read_policies(given["policies"]) if "policies" in given else []
    keywords = {key: axis(key, check_keyword) for key in KEYWORDS if key in given}
    each = math.prod(map(len, (*axes, *keywords.values()))) * (1 + len(policies))
    demands = _read_demands(checks.listed("demand", given["demand"]), each, read_history)
    options = {**defaults, **{key: given[key] for key in OPTION_KEYS if key in given}}
    experiment = Experiment(
        name, demands, *axes, policies, *read_options({**options, "threads": 1}), keywords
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


def _check_systems(experiment: Experiment) -> None:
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


def _read_policies(value: Any) -> list[str]:
    from lostsales.policies.evaluator import read_policy  # imports numba

    specs = (read_policy(spec) for spec in checks.listed("policies", value))
    return list(dict.fromkeys(checks.join_spec(family.name, given) for family, given in specs))


class _Demand(NamedTuple):
    name: str
    spec: str
    origin: dict[str, str]  # for an item of a history: its file, and how that was read


def _read_demands(
    entries: list[Any], each: int, read_history: HistoryReader | None
) -> dict[str, str]:
    choices = [_choices(entry) for entry in entries]
    count = each * sum(math.prod(map(len, choice.values())) for choice in choices)
    if count > MAX_CASES:
        raise TooLargeError(
            f"the grid has {count:,} cases, past the limit of {MAX_CASES:,}; "
            "use fewer values, or split it into several experiments"
        )
    demands: list[_Demand] = []
    for entry, choice in zip(entries, choices, strict=True):
        if isinstance(entry, Mapping) and entry.get("distribution") == "history" and read_history:
            keys = {key: entry[key] for key in entry if key != "distribution"}
            origin = {key: str(value) for key, value in keys.items() if key != "item"}
            demands += [_Demand(*item, origin) for item in read_history(keys).items()]
            continue
        for values in itertools.product(*choice.values()):
            spec = distribution(dict(zip(choice, values, strict=True)) if choice else entry).spec
            demands.append(_Demand(spec, spec, {}))
    return _labelled(demands)


def _labelled(demands: list[_Demand]) -> dict[str, str]:
    """Each demand's spec, by a label. Items of one name get what tells them apart."""
    origins: dict[str, list[dict[str, str]]] = defaultdict(list)
    for demand in demands:
        origins[demand.name].append(demand.origin)
    labelled: dict[str, str] = {}
    for name, spec, origin in demands:
        differing = [
            value if key == "file" else f"{key} {value}"
            for key, value in origin.items()
            if any(other.get(key) != value for other in origins[name])
        ]
        label = f"{name} ({', '.join(differing)})" if differing else name
        if labelled.setdefault(label, spec) != spec:
            raise InputError(f"two demands are named {checks.shown(label)}; rename the item")
    return labelled


def _choices(entry: Any) -> dict[str, list[Any]]:
    """The values that each key of a demand takes. A spec, or a bare pmf, has no such keys."""
    if isinstance(entry, str) or (isinstance(entry, Mapping) and is_keyed_by_demand(entry)):
        return {}
    if not isinstance(entry, Mapping):
        raise InputError(
            f"a demand is {checks.shown(entry)}; write it as {{distribution: poisson, mean: 5}}"
        )
    if entry.get("distribution") == "history":
        return {"item": checks.listed("item", entry.get("item"))}
    if "distribution" not in entry:
        keys = {key for forms in FAMILIES.values() for form in forms for key in form}
        checks.known_keys(
            "key in a demand", entry, ["distribution", "probabilities", "parts", *sorted(keys)]
        )
    choices = {key: checks.listed(key, value) for key, value in entry.items()}
    if "parts" in choices and not isinstance(choices["parts"][0], list):
        choices["parts"] = [entry["parts"]]
    if "probabilities" in choices and not isinstance(choices["probabilities"][0], list | Mapping):
        choices["probabilities"] = [entry["probabilities"]]
    return choices
