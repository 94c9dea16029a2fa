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
    """What `solve` returns: the optimal cost, with two simple policies beside it.

    A field that does not apply, or is not known, is None.

    The policies' fields have a prefix. `best_` is for the best order-up-to level, and `newsvendor_`
    for the newsvendor level. Outside the paper's model, `rule_` is for the best simple policy.
    After the prefix comes a field of `Evaluation`, as in `best_cost`, `best_gap_pct` or
    `rule_fill_rate`.

    Attributes:
        optimal_cost: The middle of the optimum's certified bounds. None if it is only bracketed.
        optimal_lower: A certified lower bound on the optimal cost.
        optimal_upper: An upper bound on it.
        optimal_method: "exact"; "bracket" if only the two bounds are known; or "stored" for an
            optimum that ships with the package.
        optimal_upper_source: Where a bracket's upper end comes from. It is a certified bound, or
            the upper 95% limit of a simulated policy.
        optimal_estimate: A guess within a bracket, from solves on a coarser demand. It is neither
            exact nor a bound.
        best_level: The order-up-to level with the lowest cost.
        newsvendor_level: The level that the paper proves to be asymptotically optimal.
        rule: The spec of the best simple policy, such as "min_max:reorder_point=17,level=30".
        continuous_lower: For continuous demand, the `optimal_` fields are for that demand on the
            system's step. This is a lower bound on the optimum with no step.
        continuous_upper: An upper bound on that optimum.
        continuous_upper_source: Where that bound comes from.
        continuous_estimate: A guess between those two bounds.
        limits_proved: False if the cost is optimal only among the policies that stay within the
            next two limits. Its policy has room to spare within them, or wider ones did not lower
            the cost.
        order_limit: The largest order that the solver tried, if that limit is not proved.
        position_limit: The largest inventory position that it tried, if that is not proved.
        states: The number of states in the largest solve.
        sweeps: The number of sweeps in all solves together.
        optimal_seconds: How long the optimum took, without compiling.
        notes: Anything else that you should know about the result, as sentences.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> result = lostsales.solve(system)
        >>> result.optimal_lower <= result.optimal_cost <= result.optimal_upper
        True
        >>> result.optimal_method, result.best_level, round(result.best_gap_pct, 2)
        ('exact', 19, 3.65)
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
        """Return the fields as a dict that can be written as JSON."""
        return plain(self)

    def _repr_html_(self) -> str:
        cells = as_cells(solution_rows(vars(self)), ["orders"] * (self.rule is None))
        return html_table(*cells, solution_notes(vars(self)))

    def with_gap(self, policy: Evaluation) -> Evaluation:
        """Return `policy` with its gap to this optimum filled in."""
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
        """Return a copy in which each estimate lies within its bracket."""
        moved: dict[str, Any] = {}
        for name in ("optimal", "continuous"):
            ends = [getattr(self, f"{name}_{end}") for end in ("lower", "estimate", "upper")]
            if None not in ends:
                moved[f"{name}_estimate"] = sorted(ends)[1]
        return replace(self, **moved)

    def with_level_gaps(self) -> "Solution":
        """Return a copy whose policies' gaps are worked out from the present bounds."""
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
        """Return a copy with these notes added, unless it has them already."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


def percent_above(cost: float, baseline: float) -> float | None:
    """Return the percentage by which `cost` passes `baseline`, or None if that is infinite."""
    ratio = cost_ratio(cost, baseline)
    # No policy beats the optimum, so a ratio below 1 is only the width of two intervals.
    return 100 * max(ratio - 1, 0.0) if math.isfinite(ratio) else None
