"""What is known of one policy on one system."""

from dataclasses import dataclass, replace
from typing import Any

from lostsales.policies.result_rows import as_cells, policy_row, share_text
from lostsales.support import checks
from lostsales.support.display import html_table, plain

EXACT_SHARE = 1e-7  # the most error in an exact fill rate


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` returns: how one policy does in the long run.

    A field that does not apply is None.

    Attributes:
        policy: The family's name, the name of your function, or its key in a dict of policies.
        family: The family's name, if `policy` is such a key.
        parameters: The parameters, as given or as tuned. One that differs by review is a tuple.
        cost: The average cost a period.
        half_width: The true cost is within this of `cost`: surely if `method` is "exact", and with
            95% confidence if it is "simulation".
        method: How the cost was found: "exact" or "simulation".
        tuned_by: Which of those two methods chose the parameters that you left out.
        fill_rate: The share of demand that is met. None for a model of your own that does not
            show what it sold.
        fill_rate_half_width: How far the true fill rate can be from that, as for the cost.
        mean_stock: The mean stock left at the end of a period.
        orders_per_period: How often it orders. None for an exact level in the paper's model.
        waste_share: The share of units that expire unsold.
        waste_share_half_width: How far the true share can be from that, as for the cost.
        gap_pct: In a comparison with an exact optimum, the percentage by which it costs more.
        gap_bound_pct: The most that this gap can be, from the lower bound on the optimum.
        difference: In a comparison, how much more it costs than the cheapest policy.
        difference_half_width: How far the true difference can be from that.
        difference_method: How the difference was found: "exact" or "simulation".
        step: For continuous demand, the step on which it was counted.
        step_error: If you gave no step, an estimate of how far `cost` may lie from the cost under
            the continuous demand itself.
        counts: For a model of your own, the mean a period of each count that you named.
        count_half_widths: How far each of those can be off, as for the cost.
        notes: Anything else that you should know about the result, as sentences.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> found = lostsales.evaluate(system, "base_stock")
        >>> found.spec, round(found.cost, 3), round(found.fill_rate, 3), found.method
        ('base_stock:level=19', 6.316, 0.961, 'exact')
    """

    policy: str
    parameters: dict[str, Any]
    cost: float
    half_width: float
    method: str
    fill_rate: Any  # a float, or None
    mean_stock: float
    tuned_by: str | None = None
    gap_pct: float | None = None
    gap_bound_pct: float | None = None
    notes: tuple[str, ...] = ()
    fill_rate_half_width: Any = EXACT_SHARE
    step: float | None = None
    step_error: float | None = None
    orders_per_period: float | None = None
    family: str | None = None
    difference: float | None = None
    difference_half_width: float | None = None
    difference_method: str | None = None
    waste_share: float | None = None
    waste_share_half_width: float | None = None
    counts: dict[str, float] | None = None
    count_half_widths: dict[str, float] | None = None

    @property
    def spec(self) -> str:
        """The policy with its parameters, as `evaluate` reads it."""
        return checks.join_spec(self.family or self.policy, self.parameters)

    @property
    def label(self) -> str:
        """The spec, after any name that the user gave it."""
        return self.spec if self.family in (None, self.policy) else f"{self.policy} ({self.spec})"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict that can be written as JSON."""
        return plain(self)

    def _repr_html_(self) -> str:
        cells = as_cells(
            [policy_row(self.label, vars(self))], ["gap"] * (self.gap_bound_pct is None)
        )
        return html_table(*cells, self.notes)

    def noting(self, *notes: str) -> "Evaluation":
        """Return a copy with these notes added."""
        return replace(self, notes=(*self.notes, *notes))

    def __str__(self) -> str:
        text = f"{self.label}: cost {self.cost:.7g} ± {self.half_width:.2g} ({self.method}"
        if self.step_error is not None:
            text += f" on step {self.step:g}, which may add about {self.step_error:.2g}"
        if self.fill_rate is None:
            return f"{text}), fill rate unknown"
        text += f"), fill rate {self.fill_rate:.2%}"
        if self.method == "simulation" or self.fill_rate_half_width > EXACT_SHARE:
            text += f" ± {100 * self.fill_rate_half_width:.2g}"
        if self.waste_share is not None:
            text += f", {share_text(self.waste_share, self.waste_share_half_width or 0)} wasted"
        return text
