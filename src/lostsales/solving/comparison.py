"""Policies beside the optimum, and beside each other."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lostsales.policies.evaluation import Evaluation
from lostsales.policies.result_rows import Row, as_cells, policy_row, solution_notes, solution_rows
from lostsales.simulation.simulator import half_width_of
from lostsales.solving.solution import Solution
from lostsales.support import checks
from lostsales.support.display import frame, html_table, plain
from lostsales.support.errors import InputError


class Difference(NamedTuple):
    """One policy's cost less another's, as `Comparison.difference` returns it.

    Attributes:
        value: The difference in cost a period. It is negative if the first policy is cheaper.
        half_width: The true difference is within this of `value`: surely if `method` is "exact",
            and with 95% confidence if it is "simulation".
        method: "exact" if both costs are exact, and otherwise "simulation".

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> found = lostsales.compare(system, ["base_stock", "myopic"])
        >>> value, half_width, method = found.difference("base_stock", "myopic")
        >>> value > half_width, method
        (True, 'exact')
    """

    value: float
    half_width: float
    method: str


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns: policies beside the optimum. Print it for a summary.

    Attributes:
        optimum: A `Solution`, with the optimal cost or its bracket.
        policies: An `Evaluation` for each policy, cheapest first.
        skipped: For each policy that was left out, the reason.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> found = lostsales.compare(system, ["base_stock", "myopic"])
        >>> found.to_frame()[["policy", "cost", "gap_pct"]].round(2)
               policy  cost  gap_pct
        0      myopic  6.22     2.12
        1  base_stock  6.32     3.65
    """

    optimum: Solution
    policies: list[Evaluation]
    skipped: dict[str, str]
    # By a simulated policy's place, the cost of each run. Run k has the same demands in all.
    _runs: dict[int, tuple[float, ...]] = field(default_factory=dict, repr=False, compare=False)

    def difference(self, first: str | Evaluation, second: str | Evaluation) -> Difference:
        """Return the cost of one policy less that of another.

        Two simulated policies are compared on the same demands. The result is then more precise
        than the difference of their two costs, and can differ a little from it.

        Args:
            first: A policy of this comparison: its name, its spec or its `Evaluation`.
            second: The policy whose cost is subtracted, given in the same way.

        Returns:
            A `Difference`.
        """
        return self._between(self._place(first), self._place(second))

    def _place(self, wanted: str | Evaluation) -> int:
        known = [(policy, policy.policy, policy.spec, policy.label) for policy in self.policies]
        places = [place for place, names in enumerate(known) if wanted in names]
        if len({self.policies[place].cost for place in places}) != 1:
            fault = "several policies" if places else "no policy"
            labels = ", ".join(policy.label for policy in self.policies)
            raise InputError(
                f"{checks.shown(wanted)} names {fault} of this comparison, which has {labels}; "
                "give one of those, or an item of its `policies`"
            )
        return places[0]

    def _between(self, first: int, second: int) -> Difference:
        one, other = self.policies[first], self.policies[second]
        if first == second:
            return Difference(0.0, 0.0, "exact")
        if first in self._runs and second in self._runs:
            paired = np.array(
                [a - b for a, b in zip(self._runs[first], self._runs[second], strict=False)]
            )
            return Difference(float(paired.mean()), half_width_of(paired), "simulation")
        method = "exact" if one.method == other.method == "exact" else "simulation"
        return Difference(one.cost - other.cost, one.half_width + other.half_width, method)

    def with_differences(self) -> "Comparison":
        """Return a copy in which each policy has its difference from the cheapest."""
        policies = []
        for place, policy in enumerate(self.policies):
            value, within, method = self._between(place, 0)
            policies.append(
                replace(
                    policy, difference=value, difference_half_width=within, difference_method=method
                )
            )
        return replace(self, policies=policies)

    def to_dict(self) -> dict[str, Any]:
        """Return the optimum's fields, `policies` and `skipped` as a dict for JSON."""
        levels = ("best", "newsvendor", "rule")
        optimum = {k: v for k, v in vars(self.optimum).items() if not k.startswith(levels)}
        return plain({**optimum, "policies": self.policies, "skipped": self.skipped})

    def to_frame(self) -> Any:
        """Return a DataFrame with a row for each policy, and the optimum's bounds in each."""
        names = ("optimal_cost", "optimal_lower", "optimal_upper", "optimal_method")
        optimum = {name: getattr(self.optimum, name) for name in names}
        rows = [
            {"policy": p.policy, "spec": p.spec, **vars(p), "notes": " ".join(p.notes), **optimum}
            for p in self.policies
        ]
        return frame(rows)

    def rows(self) -> list[Row]:
        """The table that the command and a notebook show."""
        policies = [policy_row(policy.label, vars(policy)) for policy in self.policies]
        return [*solution_rows(vars(self.optimum)), *policies]

    def remarks(self) -> list[str]:
        """Return the notes that go with the table of `rows`."""
        left_out = [f"{name} is left out: {why}." for name, why in self.skipped.items()]
        return [*solution_notes(vars(self.optimum)), *left_out]

    def _repr_html_(self) -> str:
        return html_table(*as_cells(self.rows()), self.remarks())

    def __str__(self) -> str:
        lines = [str(self.optimum)]
        for policy in self.policies:
            gap = policy.gap_bound_pct if policy.gap_pct is None else policy.gap_pct
            known = "at most " if policy.gap_pct is None else ""
            lines.append(f"{policy}, gap {known}{math.inf if gap is None else gap:.2f}%")
            if policy.difference_method == "simulation":
                above = f"{policy.difference:.4g} ± {policy.difference_half_width:.2g}"
                lines[-1] += f", {above} above the cheapest"
        return "\n".join([*lines, *(f"{name}: {why}" for name, why in self.skipped.items())])
