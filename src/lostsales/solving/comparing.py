"""Policies measured against the optimum."""

from collections.abc import Iterable
from dataclasses import replace

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem
from lostsales.policies.costs import PAIRING_STREAM
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy, order_function_of
from lostsales.policies.family import UnsuitedError
from lostsales.policies.own.function import name_of
from lostsales.simulation.simulator import Simulator
from lostsales.solving.comparison import Comparison
from lostsales.solving.optimum import solve_optimum
from lostsales.solving.solution import Solution, percent_above
from lostsales.support.errors import TooLargeError

_PAIRING_WORK = 0.25  # of `simulation_seconds`, for each policy


def evaluate_named(
    system: AnySystem, name: str | None, policy: Policy, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """A policy's evaluation, under the user's name for it if there is one."""
    found = evaluate_policy(system, policy, accuracy, resources)
    if name is None:
        return found
    is_a_family = isinstance(policy, str) or found.parameters
    return replace(found, policy=name, family=found.policy if is_a_family else None)


def compare_policies(
    system: AnySystem,
    policies: Iterable[tuple[str | None, Policy]],
    accuracy: Accuracy,
    resources: Resources,
) -> Comparison:
    """Evaluate each policy, with or without a name, and measure it against the optimum."""
    found, skipped = [], {}
    for name, policy in policies:
        try:
            found.append((policy, evaluate_named(system, name, policy, accuracy, resources)))
        except (TooLargeError, UnsuitedError) as error:
            skipped[name or (policy if isinstance(policy, str) else name_of(policy))] = str(error)
    found.sort(key=lambda pair: pair[1].cost)
    optimum = solve_optimum(system, accuracy, resources)
    optimum, evaluations = measure(system.step, optimum, [evaluation for _, evaluation in found])
    for evaluation in evaluations:
        optimum = optimum.noting(*evaluation.notes)
    runs = _paired_runs(system, found, accuracy, resources)
    return Comparison(optimum, evaluations, skipped, runs).with_differences()


def _paired_runs(
    system: AnySystem,
    found: list[tuple[Policy, Evaluation]],
    accuracy: Accuracy,
    resources: Resources,
) -> dict[int, tuple[float, ...]]:
    """Simulate the simulated policies once more, over the same periods of the same demands."""
    places = [place for place, (_, one) in enumerate(found) if one.method == "simulation"]
    if len(places) < 2:
        return {}
    systems, functions = zip(
        *(order_function_of(system, *found[p], accuracy, resources) for p in places), strict=True
    )
    simulators = [Simulator(s.model, [accuracy.seed, PAIRING_STREAM], resources) for s in systems]
    seconds = _PAIRING_WORK * resources.simulation_seconds
    quickest = min(range(len(functions)), key=lambda k: functions[k].seconds)
    length = simulators[quickest].pairing_length(
        functions[quickest],
        accuracy.precision,
        seconds,
        max(function.seconds for function in functions),
    )
    return {
        place: tuple(simulator.run_costs(function, length, seconds).tolist())
        for place, simulator, function in zip(places, simulators, functions, strict=True)
    }


def measure(
    step: float | None, optimum: Solution, policies: list[Evaluation]
) -> tuple[Solution, list[Evaluation]]:
    """The optimum, with any bracket narrowed by the policies, and the policies with their gaps.

    `step` is that of the optimum's system.
    """

    def has_own_step(policy: Evaluation) -> bool:
        return policy.step not in (None, step)

    def with_gap(policy: Evaluation) -> Evaluation:
        policy = optimum.with_gap(policy)
        if not has_own_step(policy):
            return policy
        lower = optimum.continuous_lower or 0.0  # it holds on any step
        return replace(policy, gap_bound_pct=percent_above(policy.cost + policy.half_width, lower))

    for policy in policies:
        optimum = optimum.bounded_by(policy, has_own_step(policy))
    return optimum, list(map(with_gap, policies))
