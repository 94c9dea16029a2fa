"""Policies measured against the optimum."""

from collections.abc import Iterable
from dataclasses import replace

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.custom import name_of
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy
from lostsales.policies.family import UnsuitedError
from lostsales.solution import Comparison, Solution, percent_above
from lostsales.solving.optimum import solve_optimum
from lostsales.support.errors import TooLargeError


def compare_policies(
    system: System, policies: Iterable[Policy], accuracy: Accuracy, resources: Resources
) -> Comparison:
    """Evaluate each policy, and measure it against the optimum."""
    evaluations, skipped = [], {}
    for policy in policies:
        try:
            evaluations.append(evaluate_policy(system, policy, accuracy, resources))
        except (TooLargeError, UnsuitedError) as error:
            skipped[policy if isinstance(policy, str) else name_of(policy)] = str(error)
    optimum, evaluations = measure(system, solve_optimum(system, accuracy, resources), evaluations)
    for evaluation in evaluations:
        optimum = optimum.noting(*evaluation.notes)
    return Comparison(optimum, sorted(evaluations, key=lambda policy: policy.cost), skipped)


def measure(
    system: System, optimum: Solution, policies: list[Evaluation]
) -> tuple[Solution, list[Evaluation]]:
    """The optimum, with any bracket narrowed by the policies, and the policies with their gaps."""

    def has_own_step(policy: Evaluation) -> bool:
        return policy.step not in (None, system.step)

    def with_gap(policy: Evaluation) -> Evaluation:
        policy = optimum.with_gap(policy)
        if not has_own_step(policy):
            return policy
        lower = optimum.continuous_lower or 0.0  # it holds on any step
        return replace(policy, gap_bound_pct=percent_above(policy.cost + policy.half_width, lower))

    for policy in policies:
        optimum = optimum.bounded_by(policy, has_own_step(policy))
    return optimum, list(map(with_gap, policies))
