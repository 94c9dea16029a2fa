"""The optimum beside the best order-up-to level, and the newsvendor level or best simple rule."""

from dataclasses import replace
from typing import Any

from lostsales.exact.extended.lasting import nothing_expires
from lostsales.model.accuracy import Accuracy
from lostsales.model.classic import is_plain
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem, System
from lostsales.policies.evaluation import EXACT_SHARE, Evaluation
from lostsales.policies.evaluator import evaluate_policy
from lostsales.policies.family import UnsuitedError
from lostsales.solving.optimum import (
    NEVER,
    completed,
    solve_optimum,
    with_good_policies,
    with_its_step_given,
)
from lostsales.solving.solution import Solution
from lostsales.support.errors import TooLargeError
from lostsales.theory.bounds import newsvendor_level, not_covered

_LASTS = "The shelf life is so long that nothing expires, so the costs are those without it."


def solve_system(
    system: AnySystem, accuracy: Accuracy, resources: Resources, optimum: Solution | None = None
) -> Solution:
    """The optimum, the best level and the newsvendor level, each by the best method that fits.

    An `optimum` that is already known is not solved again. All three share the system's step.
    """
    if isinstance(system, System) and system.shelf_life and nothing_expires(system.model):  # type: ignore[arg-type]
        lasting = replace(
            system, shelf_life=None, waste=0.0, step=None if system.step_is_default else system.step
        )
        found = _with_simple_rules(
            solve_optimum(lasting, accuracy, resources), lasting, accuracy, resources
        )
        notes = [note for note in found.notes if "newsvendor" not in note]
        return replace(
            found,
            notes=(*notes, _LASTS),
            best_waste_share=0.0,
            best_waste_share_half_width=EXACT_SHARE,
            rule_waste_share=0.0,
            rule_waste_share_half_width=EXACT_SHARE,
        )
    solution = (
        completed(optimum, system, resources)
        if optimum
        else solve_optimum(system, accuracy, resources)
    )
    if system.model.decision_names != ("order",) and system.model.policy_families:
        return with_good_policies(solution, system, accuracy, resources)
    if not is_plain(model := system.model):
        return _with_simple_rules(solution, system, accuracy, resources)
    level = system.from_units(newsvendor_level(model))
    solution = replace(solution, newsvendor_level=level)
    levels: dict[str, Evaluation] = {}
    for prefix, spec in (("best", "base_stock"), ("newsvendor", f"base_stock:level={level}")):
        try:
            same = levels.get("best") and levels["best"].parameters["level"] == level
            levels[prefix] = (
                levels["best"]
                if same
                else evaluate_policy(system, spec, accuracy, resources, refine=False)
            )
        except TooLargeError as error:
            if accuracy.method == "exact":
                raise
            solution = solution.noting(
                f"The {prefix} level has no cost: {error}. `lostsales bounds` brackets it."
            )
    for policy in levels.values():
        solution = solution.bounded_by(policy).noting(*policy.notes)
    solution = with_good_policies(solution, system, accuracy, resources)
    for prefix, policy in levels.items():
        solution = replace(solution, **_level_fields(prefix, policy))
    return solution.with_level_gaps()


def _with_simple_rules(
    solution: Solution, system: AnySystem, accuracy: Accuracy, resources: Resources
) -> Solution:
    """The best level and the best simple rule, for a system that the paper does not cover."""
    found: dict[str, Evaluation] = {}
    own_step = with_its_step_given(system)  # so that only the winners' is checked
    for spec in ["base_stock:level=0"] if NEVER in solution.notes else _simple_rules(system):
        try:
            found[spec.removesuffix(":level=0")] = evaluate_policy(
                own_step, spec, accuracy, resources
            )
        except TooLargeError as error:
            if accuracy.method == "exact":
                raise
            solution = solution.noting(f"The rule {spec} has no cost: {error}.")
        except UnsuitedError as error:
            solution = solution.noting(f"There is no best level or rule: {error}.")
            break
    winners = {"best": found["base_stock"]} if "base_stock" in found else {}
    for policy in found.values():
        solution = solution.bounded_by(policy)
        # A later rule has more to it, and has to be plainly cheaper.
        if "rule" not in winners or policy.cost + policy.half_width < winners["rule"].cost * (
            1 - 1e-5
        ):
            winners["rule"] = policy
    for prefix, policy in winners.items():
        if system.step_is_default:
            checked = evaluate_policy(system, policy.spec, accuracy, resources, refine=False)
            policy = replace(checked, tuned_by=policy.tuned_by)
        solution = replace(solution, **_level_fields(prefix, policy)).noting(*policy.notes)
    solution = with_good_policies(solution, system, accuracy, resources)
    solution = replace(solution, rule=winners["rule"].spec if winners else None)
    return solution.noting(
        f"There is no newsvendor level: {not_covered(system.model)}."
    ).with_level_gaps()


def _simple_rules(system: AnySystem) -> list[str]:
    """List the simple policies to try, simplest first.

    Levels by review take long to tune, so only one family has them.
    """
    lumps, by_review = system.model.rules.lumps, system.model.reviews > 1
    specs = [
        "base_stock",
        *["expected_waste"] * system.model.perishes,
        *(["min_max", "batches", "capped_min_max"] if lumps else ["capped_base_stock"]),
    ]
    each = "min_max:reorder_point=each,level=each" if lumps else "capped_base_stock:level=each"
    return [*specs, *[each] * by_review]


def _level_fields(prefix: str, policy: Evaluation) -> dict[str, Any]:
    known = {**vars(policy), **policy.parameters}
    named = {f"{prefix}_{key}": value for key, value in known.items()}
    return {key: value for key, value in named.items() if key in Solution.__dataclass_fields__}
