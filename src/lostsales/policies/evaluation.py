"""What is known of one policy on one system."""

from dataclasses import dataclass, replace
from typing import Any

from lostsales.policies.result_rows import as_cells, policy_row, share_text
from lostsales.support import checks
from lostsales.support.display import html_table, plain

EXACT_SHARE = 1e-7  # the most error in an exact fill rate


@dataclass(frozen=True)
class Evaluation:
    """The long-run behaviour of one policy.

    Attributes:
        policy: The family's name, the name of a user's function, or a key of a dict of policies.
        family: The family's name, where `policy` is such a key.
        parameters: As given or as tuned. One that differs by review is a tuple.
        cost: The average cost a period.
        half_width: The true cost is within this of `cost`: surely if `method` is "exact", and
            with 95% confidence if it is "simulation".
        fill_rate: The share of demand that is met.
        mean_stock: The mean stock left at the end of a period.
        tuned_by: The method that chose the parameters left out, if any were.
        gap_pct: The cost above the optimum, where `compare` has certified one.
        gap_bound_pct: The most that this gap can be, from the lower bound on the optimum.
        fill_rate_half_width: Like `half_width`, for the fill rate.
        step: For continuous demand, the step on which it was discretised.
        step_error: Where no step was given, an estimate of how far `cost` may lie from the cost
            under the continuous demand.
        orders_per_period: How often it orders. None for an exact level in the plain model.
        difference, difference_*: In a comparison, the cost above that of its cheapest policy, as
            `Comparison.difference` gives it.
        waste_share, waste_share_half_width: The share of units that expire unsold. None where
            nothing can.
    """

    policy: str
    parameters: dict[str, Any]
    cost: float
    half_width: float
    method: str
    fill_rate: float
    mean_stock: float
    tuned_by: str | None = None
    gap_pct: float | None = None
    gap_bound_pct: float | None = None
    notes: tuple[str, ...] = ()
    fill_rate_half_width: float = EXACT_SHARE
    step: float | None = None
    step_error: float | None = None
    orders_per_period: float | None = None
    family: str | None = None
    difference: float | None = None
    difference_half_width: float | None = None
    difference_method: str | None = None
    waste_share: float | None = None
    waste_share_half_width: float | None = None

    @property
    def spec(self) -> str:
        """The policy with its parameters, as `evaluate` reads it."""
        return checks.join_spec(self.family or self.policy, self.parameters)

    @property
    def label(self) -> str:
        """The spec, after any name that the user gave it."""
        return self.spec if self.family in (None, self.policy) else f"{self.policy} ({self.spec})"

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types that JSON has."""
        return plain(self)

    def _repr_html_(self) -> str:
        cells = as_cells(
            [policy_row(self.label, vars(self))], ["gap"] * (self.gap_bound_pct is None)
        )
        return html_table(*cells, self.notes)

    def noting(self, *notes: str) -> "Evaluation":
        """The same, with these further notes."""
        return replace(self, notes=(*self.notes, *notes))

    def __str__(self) -> str:
        text = f"{self.label}: cost {self.cost:.7g} ± {self.half_width:.2g} ({self.method}"
        if self.step_error is not None:
            text += f" on step {self.step:g}, which may add about {self.step_error:.2g}"
        text += f"), fill rate {self.fill_rate:.2%}"
        if self.method == "simulation" or self.fill_rate_half_width > EXACT_SHARE:
            text += f" ± {100 * self.fill_rate_half_width:.2g}"
        if self.waste_share is not None:
            text += f", {share_text(self.waste_share, self.waste_share_half_width or 0)} wasted"
        return text
