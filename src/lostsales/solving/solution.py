"""What is known of one system's optimum, and of the levels beside it."""

import math
from dataclasses import dataclass, replace
from typing import Any

from lostsales.policies.evaluation import Evaluation
from lostsales.policies.result_rows import as_cells, solution_notes, solution_rows
from lostsales.support.display import html_table, plain
from lostsales.theory.backorder import cost_ratio

CERTIFIED = "certified bound"


@dataclass(frozen=True)
class Solution:
    """The optimal cost, and the best and newsvendor order-up-to levels. None means "not known".

    Attributes:
        optimal_cost: The middle of its certified bounds. None where the optimum does not fit.
        optimal_method: "exact", or "bracket" where only `optimal_lower` and `optimal_upper` hold.
            It is "stored" for an optimum that ships with the package.
        optimal_upper_source: What gives a bracket's upper end: a certified bound, or the upper
            95% limit of a simulated policy.
        optimal_estimate: Within a bracket, a guess from solves on a coarser demand. It is neither
            exact nor a bound.
        continuous_*: For continuous demand, `optimal_*` are for the demand on the system's step.
            These bracket the optimum under the continuous demand itself, in the plain model.
        limits_proved: False where the optimum is only that among the policies whose order and
            position stay within `order_limit` and any `position_limit`. Its policy has room to
            spare within them, or wider ones did not lower the cost.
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
    optimal_estimate: float | None = None
    continuous_lower: float | None = None
    continuous_upper: float | None = None
    continuous_upper_source: str | None = None
    continuous_estimate: float | None = None
    limits_proved: bool = True
    order_limit: float | None = None
    position_limit: float | None = None
    best_waste_share: float | None = None
    best_waste_share_half_width: float | None = None
    rule_waste_share: float | None = None
    rule_waste_share_half_width: float | None = None

    def __str__(self) -> str:
        bounds = f"[{self.optimal_lower:.8g}, {self.optimal_upper:.8g}]"
        text = f"optimal cost in {bounds} ({self.optimal_method})"
        if not self.limits_proved:
            text += ", within limits that are not proved"
        if self.optimal_estimate is not None:
            text += f", estimated at {self.optimal_estimate:.5g}"
        if self.continuous_lower is not None:
            bounds = f"[{self.continuous_lower:.8g}, {self.continuous_upper:.8g}]"
            text += f" on the step, and in {bounds} (bracket) under continuous demand"
        if self.best_cost is not None:
            text += (
                f"; best level {self.best_level:g} costs {self.best_cost:.7g} ({self.best_method})"
            )
        if self.rule:
            text += f"; {self.rule} costs {self.rule_cost:.7g} ({self.rule_method})"
        return text

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types that JSON has."""
        return plain(self)

    def _repr_html_(self) -> str:
        cells = as_cells(solution_rows(vars(self)), ["orders"] * (self.rule is None))
        return html_table(*cells, solution_notes(vars(self)))

    def with_gap(self, policy: Evaluation) -> Evaluation:
        """`policy`, with its distance from this optimum."""
        gap, bound = self._gap(policy.cost, policy.half_width)
        return replace(policy, gap_pct=gap, gap_bound_pct=bound)

    def bounded_by(self, policy: Evaluation, on_its_own_step: bool = False) -> "Solution":
        """Each bracket's upper end, lowered to the cost of `policy` if that is less.

        A cost on any step bounds the optimum under continuous demand.
        """
        names = [] if on_its_own_step or self.optimal_method == "exact" else ["optimal"]
        lowered: dict[str, Any] = {}
        for name in names + ["continuous"] * (self.continuous_lower is not None):
            upper = max(policy.cost + policy.half_width, getattr(self, f"{name}_lower"))
            if upper < getattr(self, f"{name}_upper"):
                lowered[f"{name}_upper"] = upper
                lowered[f"{name}_upper_source"] = f"{policy.label} ({policy.method})"
        return replace(self, **lowered).with_estimates_inside()

    def at_least(self, lower: float) -> "Solution":
        """A bracket's lower end, raised to `lower` if that is more."""
        if self.optimal_method == "exact" or lower <= self.optimal_lower:
            return self
        raised = replace(self, optimal_lower=lower, optimal_upper=max(self.optimal_upper, lower))
        return raised.with_estimates_inside().with_level_gaps()

    def with_estimates_inside(self) -> "Solution":
        """The same, with each estimate moved into its bracket."""
        moved: dict[str, Any] = {}
        for name in ("optimal", "continuous"):
            ends = [getattr(self, f"{name}_{end}") for end in ("lower", "estimate", "upper")]
            if None not in ends:
                moved[f"{name}_estimate"] = sorted(ends)[1]
        return replace(self, **moved)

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
        bound = percent_above(cost + half_width, self.optimal_lower)
        if self.optimal_cost is None:
            return None, bound
        if self.optimal_lower <= cost <= self.optimal_upper:  # it cannot be told from the optimum
            return 0.0, bound
        return percent_above(cost, self.optimal_cost), bound

    def noting(self, *notes: str) -> "Solution":
        """The same, with any of these notes that are new."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


def percent_above(cost: float, baseline: float) -> float | None:
    """None where the baseline is 0 and the cost is not."""
    ratio = cost_ratio(cost, baseline)
    # No policy beats the optimum, so a ratio below 1 is only the width of two intervals.
    return 100 * max(ratio - 1, 0.0) if math.isfinite(ratio) else None
