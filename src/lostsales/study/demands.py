"""The demands of an experiment, from its config."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lostsales.demand.pmf import is_keyed_by_demand
from lostsales.demand.specs import FAMILIES, distribution
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

MAX_CASES = 200_000
# From a `history` demand's keys to a label and a spec for each of its items.
HistoryReader = Callable[[dict[str, Any]], dict[str, str]]


def require_few_cases(count: int) -> None:
    """Refuse a grid that is too large, before it is expanded."""
    if count > MAX_CASES:
        raise TooLargeError(
            f"the grid has {count:,} cases, past the limit of {MAX_CASES:,}; "
            "use fewer values, or split it into several experiments"
        )


class _NamedSpec(NamedTuple):
    name: str
    spec: str
    origin: dict[str, str]  # for an item of a history: its file, and how that was read


def read_demands(
    entries: list[Any], each: int, read_history: HistoryReader | None
) -> dict[str, str]:
    """Each demand's spec, by its label. The grid has `each` cases for every one of them."""
    choices = [_choices(entry) for entry in entries]
    require_few_cases(each * sum(math.prod(map(len, choice.values())) for choice in choices))
    demands: list[_NamedSpec] = []
    for entry, choice in zip(entries, choices, strict=True):
        if isinstance(entry, Mapping) and entry.get("distribution") == "history" and read_history:
            keys = {key: entry[key] for key in entry if key != "distribution"}
            origin = {key: str(value) for key, value in keys.items() if key != "item"}
            demands += [_NamedSpec(*item, origin) for item in read_history(keys).items()]
            continue
        for values in itertools.product(*choice.values()):
            spec = distribution(dict(zip(choice, values, strict=True)) if choice else entry).spec
            demands.append(_NamedSpec(spec, spec, {}))
    return _labelled(demands)


def _labelled(demands: list[_NamedSpec]) -> dict[str, str]:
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
