"""The optimal cost: certified where it fits the limits, and otherwise bracketed."""

import itertools
import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lostsales.exact.brackets.solver import bounds_for_any_demand
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.optimum import Solver
from lostsales.exact.plain.solver import load_kernels
from lostsales.exact.solvers import solver_for
from lostsales.model.accuracy import Accuracy
from lostsales.model.own.checked import OwnModel
from lostsales.model.own.period import defines
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem, System, checked_system
from lostsales.policies.evaluator import evaluate_policy
from lostsales.policies.families.damped_projection import DampedProjection
from lostsales.solving.solution import CERTIFIED, Solution
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError
from lostsales.theory.bounds import optimal_cost_bounds

NEVER = "Never ordering is best: no order earns back what it costs."
_NARROW = 2e-3  # a relative width that no simulated policy would improve
_BRIEF_SECONDS = 0.5


def solve_optimum(
    system: AnySystem, accuracy: Accuracy, resources: Resources, or_bracket: bool = True
) -> Solution:
    """The certified optimal cost. Where it does not fit: a bracket, or TooLargeError."""
    solver = solver_for(system.model, accuracy.tolerance, resources)
    if system.is_plain:
        load_kernels(system.model.lead_time)
    start = time.perf_counter()
    try:
        if resources.monitor.previews:
            start += _preview(solver.planned_seconds(), system, accuracy, resources)
        optimum = solver.solve()
    except TooLargeError as error:
        if not or_bracket:
            raise
        note = f"Only a bracket on the optimal cost is given: {error}."
    else:
        lower, upper = sorted(optimum.bracket)  # bounds that meet can cross in the last digit
        found = (optimum.states, optimum.sweeps, time.perf_counter() - start)
        exact = Solution(optimum.bracket.middle, lower, upper, "exact", CERTIFIED, *found)
        if optimum.unproved_limits:
            order, position = (
                system.from_units(limit) if math.isfinite(limit) else None
                for limit in optimum.unproved_limits
            )
            exact = replace(exact, limits_proved=False, order_limit=order, position_limit=position)
        if optimum.pressed_limits:
            exact = replace(exact, limits_proved=False).noting(_pressing(optimum.pressed_limits))
        return completed(exact, system, resources)
    if isinstance(model := system.model, OwnModel):
        solver.bracket = Bracket(_own_lower_bound(model, accuracy, resources), math.inf)
    return completed(_bracket(solver, start).noting(note), system, resources)


def _own_lower_bound(model: OwnModel, accuracy: Accuracy, resources: Resources) -> float:
    """The bound that a `Model` gives itself, from the optima of easier systems."""
    brief, numbers = resources.within(resources.bracket_seconds), itertools.count()

    def bound(easier: Any) -> float:
        aside = brief.scoped(f"bound {next(numbers)}")
        with suppress(TooLargeError):
            found = solve_optimum(
                checked_system(easier), accuracy, aside, isinstance(easier, System)
            )
            return found.optimal_lower if found.limits_proved else 0.0
        return 0.0

    if not defines(model.definition, "cost_lower_bound"):
        return 0.0
    return checks.number("cost_lower_bound", model.definition.cost_lower_bound(bound))


def _bracket(solver: Solver[Any], start: float) -> Solution:
    with suppress(TooLargeError):
        solver.tighten_bracket()
    seconds = time.perf_counter() - start
    lower, upper = sorted(solver.bracket)
    found = Solution(None, lower, upper, "bracket", CERTIFIED, None, None, seconds)
    return replace(found, optimal_estimate=solver.estimate).with_estimates_inside()


def _preview(work: float, system: AnySystem, accuracy: Accuracy, resources: Resources) -> float:
    """Show the monitor a bracket before a long solve. Return the seconds that this took."""
    start, monitor = time.perf_counter(), resources.monitor
    if (seconds := monitor.long_wait(work / resources.threads**0.8)) is not None:
        aside = resources.scoped("preview")
        bracket = _bracket(solver_for(system.model, accuracy.tolerance, aside), start)
        monitor.preview(with_good_policies(bracket, system, accuracy, aside), seconds)
    return time.perf_counter() - start


def completed(optimum: Solution, system: AnySystem, resources: Resources) -> Solution:
    """The optimum with its notes, and with any bounds under continuous demand that it lacks."""
    never = system.model.never_ordering or 0
    if not system.is_plain and 0 < never * (1 - 1e-6) <= optimum.optimal_lower:
        optimum = optimum.noting(NEVER)
    if optimum.order_limit is not None:
        optimum = optimum.noting(_within_limits(optimum))
    lacks_bounds = system.step and system.is_plain and optimum.continuous_lower is None
    if lacks_bounds and isinstance(system, System):
        optimum = _with_continuous_bounds(optimum, system, resources)
    return optimum.noting(*system.notes)


def _pressing(limits: tuple[str, ...]) -> str:
    return (
        "The cost is optimal only within the model's limits, and its policy presses against "
        f"{' and '.join(limits)}. "
        "Widen that and solve again, or if it is part of the problem, name its entry or decision "
        "in real_limits."
    )


def _within_limits(optimum: Solution) -> str:
    position = optimum.position_limit and f" and positions up to {optimum.position_limit:g}"
    return (
        f"The cost is optimal within its limits: orders up to {optimum.order_limit:g}"
        f"{position or ''}. There is no sign that wider limits would lower it, but that is not "
        "proved."
    )


def _with_continuous_bounds(optimum: Solution, system: System, resources: Resources) -> Solution:
    """Add a bracket on the optimum under the continuous demand itself.

    Discretising spreads the demand out, so an upper bound on a step holds without it too.
    """
    known = Bracket(0.0, optimum.optimal_upper)
    with suppress(InputError):
        known = known.within(Bracket(*optimal_cost_bounds(system)))
    terms = (system.demand, system.lead_time, system.penalty, system.holding)
    bracket, estimate = bounds_for_any_demand(*terms, known, resources.scoped("continuous"))
    lower, upper = sorted(bracket)
    return replace(
        optimum,
        continuous_lower=lower,
        continuous_upper=upper,
        continuous_upper_source=CERTIFIED,
        continuous_estimate=estimate,
    ).with_estimates_inside()


def with_its_step_given(system: AnySystem) -> AnySystem:
    """A policy's cost is checked on a second step only where the user gave none."""
    return replace(system, step=system.step) if isinstance(system, System) else system


def with_good_policies(
    solution: Solution, system: AnySystem, accuracy: Accuracy, resources: Resources
) -> Solution:
    """A bracket's upper end, lowered to the cost of the best policy that is quick to tune."""
    if solution.optimal_method == "exact":
        return solution
    brief = replace(resources, exact_seconds=min(resources.exact_seconds, _BRIEF_SECONDS))
    own_step = with_its_step_given(system)
    specs = ["capped_base_stock", "constant_order"] if system.is_plain else []
    if resources.bracket_seconds and DampedProjection.usual_specs(system.model):
        specs.append("damped_projection")
    specs += list(system.model.policy_families)[:1]
    for spec in specs:
        if solution.optimal_upper > (1 + _NARROW) * solution.optimal_lower:
            with suppress(InputError):
                policy = evaluate_policy(own_step, spec, replace(accuracy, method="auto"), brief)
                solution = solution.bounded_by(policy)
    return solution
