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
    """One policy's cost less another's. `half_width` and `method` are as in `Evaluation`."""

    value: float
    half_width: float
    method: str


@dataclass(frozen=True)
class Comparison:
    """Policies, cheapest first, beside the optimum. `skipped` gives the reason for any left out."""

    optimum: Solution
    policies: list[Evaluation]
    skipped: dict[str, str]
    # By a simulated policy's place, the cost of each run. Run k has the same demands in all.
    _runs: dict[int, tuple[float, ...]] = field(default_factory=dict, repr=False, compare=False)

    def difference(self, first: str | Evaluation, second: str | Evaluation) -> Difference:
        """The cost of the first policy less that of the second, each given by name or spec.

        Two simulated policies are compared on common random numbers.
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
        """The same, with each policy's difference from the cheapest among its fields."""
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
        """The optimum's fields, then `policies` and `skipped`, in the types that JSON has."""
        levels = ("best", "newsvendor", "rule")
        optimum = {k: v for k, v in vars(self.optimum).items() if not k.startswith(levels)}
        return plain({**optimum, "policies": self.policies, "skipped": self.skipped})

    def to_frame(self) -> Any:
        """A DataFrame with a row for each policy, and the optimum's bounds in every row."""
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
        """What goes with that table."""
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
