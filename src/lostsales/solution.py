"""Everything about one system: its optimum or a bracket on it, and how policies compare."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from lostsales.exact.optimal import load_kernels
from lostsales.exact.ruled.solver import solver_for
from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.custom import name_of
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy
from lostsales.policies.family import UnsuitedError
from lostsales.support.errors import InputError, TooLargeError
from lostsales.theory.backorder import cost_ratio
from lostsales.theory.bounds import NOT_COVERED, newsvendor_level, optimal_cost_bounds

_NEVER = "Never ordering is best: no order earns back what it costs."
_BRACKET_POLICIES = ("capped_base_stock", "constant_order")


@dataclass(frozen=True)
class Solution:
    """The optimal cost, and the best and newsvendor order-up-to levels. None means "not known".

    Attributes:
        optimal_cost: The middle of its certified bounds. None where the optimum does not fit.
        optimal_method: "exact", or "bracket" where only `optimal_lower` and `optimal_upper` hold.
        optimal_upper_source: What gives a bracket's upper end: a certified bound, or the upper
            95% limit of a simulated policy.
        states, sweeps: The size of the largest solve, and the sweeps of all of them.
        optimal_seconds: The time of that solve alone, with kernels already compiled.
        best_*, newsvendor_*: As in `Evaluation`, for the two levels.
        rule, rule_*: Under order rules or a cycle, the best simple rule: its spec, and the same.
            There is then no newsvendor level.
    """

    optimal_cost: float | None
    optimal_lower: float
    optimal_upper: float
    optimal_method: str
    optimal_upper_source: str
    states: int | None
    sweeps: int | None
    optimal_seconds: float
    best_level: float | None = None
    best_cost: float | None = None
    best_half_width: float | None = None
    best_method: str | None = None
    best_tuned_by: str | None = None
    best_gap_pct: float | None = None
    best_gap_bound_pct: float | None = None
    best_fill_rate: float | None = None
    best_mean_stock: float | None = None
    newsvendor_level: float | None = None
    newsvendor_cost: float | None = None
    newsvendor_half_width: float | None = None
    newsvendor_method: str | None = None
    newsvendor_gap_pct: float | None = None
    newsvendor_gap_bound_pct: float | None = None
    newsvendor_fill_rate: float | None = None
    newsvendor_mean_stock: float | None = None
    notes: tuple[str, ...] = ()
    best_fill_rate_half_width: float | None = None
    newsvendor_fill_rate_half_width: float | None = None
    best_step_error: float | None = None
    newsvendor_step_error: float | None = None
    best_orders_per_period: float | None = None
    rule: str | None = None
    rule_cost: float | None = None
    rule_half_width: float | None = None
    rule_method: str | None = None
    rule_tuned_by: str | None = None
    rule_gap_pct: float | None = None
    rule_gap_bound_pct: float | None = None
    rule_fill_rate: float | None = None
    rule_fill_rate_half_width: float | None = None
    rule_mean_stock: float | None = None
    rule_orders_per_period: float | None = None
    rule_step_error: float | None = None

    def __str__(self) -> str:
        bounds = f"[{self.optimal_lower:.8g}, {self.optimal_upper:.8g}]"
        text = f"optimal cost in {bounds} ({self.optimal_method})"
        if self.best_cost is not None:
            text += (
                f"; best level {self.best_level:g} costs {self.best_cost:.7g} ({self.best_method})"
            )
        if self.rule:
            text += f"; {self.rule} costs {self.rule_cost:.7g} ({self.rule_method})"
        return text

    def with_gap(self, policy: Evaluation) -> Evaluation:
        """`policy`, with its distance from this optimum."""
        gap, bound = self._gap(policy.cost, policy.half_width)
        return replace(policy, gap_pct=gap, gap_bound_pct=bound)

    def bounded_by(self, policy: Evaluation) -> "Solution":
        """A bracket's upper end, lowered to the cost of `policy` if that is less."""
        upper = max(policy.cost + policy.half_width, self.optimal_lower)
        if self.optimal_method == "exact" or upper >= self.optimal_upper:
            return self
        source = f"{policy.spec} ({policy.method})"
        return replace(self, optimal_upper=upper, optimal_upper_source=source)

    def at_least(self, lower: float) -> "Solution":
        """A bracket's lower end, raised to `lower` if that is more."""
        if self.optimal_method == "exact" or lower <= self.optimal_lower:
            return self
        raised = replace(self, optimal_lower=lower, optimal_upper=max(self.optimal_upper, lower))
        return raised.with_level_gaps()

    def with_level_gaps(self) -> "Solution":
        """The same, with the gaps of both levels worked out from the present bounds."""
        gaps: dict[str, Any] = {}
        for level in ("best", "newsvendor", "rule"):
            cost, half_width = getattr(self, f"{level}_cost"), getattr(self, f"{level}_half_width")
            if cost is not None:
                gaps[f"{level}_gap_pct"], gaps[f"{level}_gap_bound_pct"] = self._gap(
                    cost, half_width
                )
        return replace(self, **gaps)

    def _gap(self, cost: float, half_width: float) -> tuple[float | None, float | None]:
        """The gap in percent, if the optimum is known, and the most it can be. None if infinite."""
        bound = _percent_above(cost + half_width, self.optimal_lower)
        if self.optimal_cost is None:
            return None, bound
        if self.optimal_lower <= cost <= self.optimal_upper:  # it cannot be told from the optimum
            return 0.0, bound
        return _percent_above(cost, self.optimal_cost), bound

    def noting(self, *notes: str) -> "Solution":
        """The same, with any of these notes that are new."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


def _percent_above(cost: float, baseline: float) -> float | None:
    ratio = cost_ratio(cost, baseline)
    # No policy beats the optimum, so a ratio below 1 is only the width of two intervals.
    return 100 * max(ratio - 1, 0.0) if math.isfinite(ratio) else None


@dataclass(frozen=True)
class Comparison:
    """Policies, cheapest first, beside the optimum. `skipped` gives the reason for any left out."""

    optimum: Solution
    policies: list[Evaluation]
    skipped: dict[str, str]

    def __str__(self) -> str:
        lines = [str(self.optimum)]
        for policy in self.policies:
            gap = policy.gap_bound_pct if policy.gap_pct is None else policy.gap_pct
            known = "at most " if policy.gap_pct is None else ""
            lines.append(f"{policy}, gap {known}{math.inf if gap is None else gap:.2f}%")
        return "\n".join([*lines, *(f"{name}: {why}" for name, why in self.skipped.items())])


def solve_optimum(
    system: System, accuracy: Accuracy, resources: Resources, or_bracket: bool = True
) -> Solution:
    """The certified optimal cost. Where it does not fit: a bracket, or TooLargeError."""
    solver = solver_for(system.lattice, accuracy.tolerance, resources)
    if system.is_plain:
        load_kernels(system.lead_time)
    start = time.perf_counter()
    try:
        optimum = solver.solve()
    except TooLargeError as error:
        if not or_bracket:
            raise
        note = f"Only a bracket on the optimal cost is given: {error}."
    else:
        lower, upper = sorted(optimum.bracket)  # bounds that meet can cross in the last digit
        found = (optimum.states, optimum.sweeps, time.perf_counter() - start)
        exact = Solution(optimum.bracket.middle, lower, upper, "exact", "certified bound", *found)
        return _with_notes(exact, system)
    with suppress(TooLargeError):
        solver.tighten_bracket()
    seconds = time.perf_counter() - start
    bracket = Solution(None, *solver.bracket, "bracket", "certified bound", None, None, seconds)
    return _with_notes(bracket.noting(note), system)


def _with_notes(optimum: Solution, system: System) -> Solution:
    never = system.penalty * system.demand.mean
    if not system.is_plain and 0 < never * (1 - 1e-6) <= optimum.optimal_lower:
        optimum = optimum.noting(_NEVER)
    return optimum.noting(*system.notes)


def solve_system(
    system: System, accuracy: Accuracy, resources: Resources, optimum: Solution | None = None
) -> Solution:
    """The optimum, the best level and the newsvendor level, each by the best method that fits.

    An `optimum` that is already known is not solved again. All three share the system's step.
    """
    solution = _with_notes(optimum or solve_optimum(system, accuracy, resources), system)
    if not system.is_plain:
        return _with_simple_rules(solution, system, accuracy, resources)
    level = system.from_units(newsvendor_level(system.lattice))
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
    if solution.optimal_method == "bracket":
        brief = replace(resources, exact_seconds=min(resources.exact_seconds, 0.5))
        own_step = replace(system, step=system.step)  # given, so that it is not checked
        for spec in _BRACKET_POLICIES:
            with suppress(InputError):
                policy = evaluate_policy(own_step, spec, replace(accuracy, method="auto"), brief)
                solution = solution.bounded_by(policy)
    for prefix, policy in levels.items():
        solution = replace(solution, **_level_fields(prefix, policy))
    return solution.with_level_gaps()


def _with_simple_rules(
    solution: Solution, system: System, accuracy: Accuracy, resources: Resources
) -> Solution:
    """The best level and the best simple rule, for a system that the paper does not cover."""
    found: dict[str, Evaluation] = {}
    own_step = replace(system, step=system.step)  # given, so that only the winners' is checked
    for spec in ["base_stock:level=0"] if _NEVER in solution.notes else _simple_rules(system):
        try:
            found[spec.removesuffix(":level=0")] = evaluate_policy(
                own_step, spec, accuracy, resources
            )
        except TooLargeError as error:
            if accuracy.method == "exact":
                raise
            solution = solution.noting(f"The rule {spec} has no cost: {error}.")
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
    solution = replace(solution, rule=winners["rule"].spec if winners else None)
    return solution.noting(f"There is no newsvendor level: {NOT_COVERED}.").with_level_gaps()


def _simple_rules(system: System) -> list[str]:
    """Simplest first. Levels by review take long to tune, so only one family has them."""
    lumps, by_review = system.lattice.rules.lumps, system.lattice.reviews > 1
    specs = [
        "base_stock",
        *(["min_max", "batches", "capped_min_max"] if lumps else ["capped_base_stock"]),
    ]
    each = "min_max:reorder_point=each,level=each" if lumps else "capped_base_stock:level=each"
    return [*specs, *[each] * by_review]


def _level_fields(prefix: str, policy: Evaluation) -> dict[str, Any]:
    known = {**vars(policy), **policy.parameters}
    named = {f"{prefix}_{key}": value for key, value in known.items()}
    return {key: value for key, value in named.items() if key in Solution.__dataclass_fields__}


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
        lower = 0.0
        with suppress(InputError):
            lower = optimal_cost_bounds(system)[0]  # for the continuous demand, so for any step
        return replace(policy, gap_bound_pct=_percent_above(policy.cost + policy.half_width, lower))

    for policy in policies:
        optimum = optimum if has_own_step(policy) else optimum.bounded_by(policy)
    return optimum, list(map(with_gap, policies))
