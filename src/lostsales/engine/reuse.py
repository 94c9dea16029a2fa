"""Which results of other versions still hold.

An exact result is a fact, and is reused. A release that corrects one adds to CORRECTIONS.
"""

from collections.abc import Callable
from dataclasses import fields

from lostsales.demand.specs import distribution
from lostsales.engine.case import Case, Record
from lostsales.policies.evaluation import EXACT_SHARE, Evaluation

_OPTIMUM = ("optimal_", "states", "sweeps", "limits_proved", "order_limit", "position_limit")
_LEVELS = ("best_", "newsvendor_")
_ROUNDING = 2e-14  # a relative half-width below any allowance for rounding


def _lacks_an_allowance_for_rounding(case: Case, record: Record) -> bool:
    found = record.get("solution") or record.get("evaluation") or record
    costs = [(found.get(f"{p}cost"), found.get(f"{p}half_width")) for p in ("", *_LEVELS)]
    costs.append((found.get("expected_cost"), found.get("half_width")))
    if found.get("optimal_cost"):
        costs.append((found["optimal_cost"], (found["optimal_upper"] - found["optimal_lower"]) / 2))
    return any(cost and half_width < _ROUNDING * cost for cost, half_width in costs)


def _lacks_a_step_error(case: Case, record: Record) -> bool:
    unchecked = not case.model and case.step is None and not distribution(case.demand).discrete
    return unchecked and case.kind in ("solve", "policy")


def _lacks_continuous_bounds(case: Case, record: Record) -> bool:
    is_a_system = case.kind == "solve" and not case.model
    return is_a_system and case.system.is_plain and case.system.step is not None


# Each says whether it retires a case's record. Append only: a file notes how many it knew of.
# A system's optimum is also asked about alone, as a case of the kind "optimum".
CORRECTIONS: tuple[Callable[[Case, Record], bool], ...] = (
    _lacks_an_allowance_for_rounding,
    _lacks_a_step_error,
    _lacks_continuous_bounds,
)


def is_retired(case: Case, record: Record, revision: int) -> bool:
    """Whether a correction made after `revision` applies."""
    return any(applies(case, record) for applies in CORRECTIONS[revision:])


def is_fact(record: Record) -> bool:
    """Whether no later version could do better. A plan's gap may be a bound, which stays true."""
    if "expected_cost" in record and record["method"] == "exact":
        return bool(record["textbook_half_width"] <= 1e-6 * record["textbook_cost"])
    return bool(record.get("exact"))


def optimum_in(record: Record | None) -> Record | None:
    """The exact optimum in a system's record, which holds whatever its levels' costs are."""
    solution = (record or {}).get("solution", {})
    # Only its notes say which limits a model's optimum presses against.
    is_pressed = not solution.get("limits_proved", True) and solution["order_limit"] is None
    if solution.get("optimal_method") != "exact" or is_pressed:
        return None
    return {name: value for name, value in solution.items() if name.startswith(_OPTIMUM)}


def in_present_form(record: Record) -> Record:
    """An exact record of another version, with the fields that this one has."""
    from lostsales.solving.solution import Solution

    if "expected_cost" in record:
        return {"fill_rate_half_width": EXACT_SHARE, **record}
    added = {f"{level}fill_rate_half_width": EXACT_SHARE for level in _LEVELS}
    for part, kind in (("solution", Solution), ("evaluation", Evaluation)):
        if part in record:
            known, values = {field.name for field in fields(kind)}, added | record[part]
            return record | {part: {name: values[name] for name in values if name in known}}
    return record
