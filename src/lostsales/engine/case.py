"""One unit of work, in a form that can be hashed, sent to a worker and found in the store."""

from dataclasses import dataclass, field
from typing import Any

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import TIME_LIMITS, Resources
from lostsales.model.system import System
from lostsales.support.hashes import digest

Record = dict[str, Any]  # a case's result, as JSON holds it


@dataclass(frozen=True, slots=True)
class Case:
    """One piece of work for a worker: a system, and what to compute for it.

    `kind` names a function in `tasks`, and `argument` holds what it needs beyond the system.
    """

    kind: str
    demand: str
    lead_time: int | str  # a random one as its spec
    penalty: float
    holding: float
    step: float | None
    argument: Any
    accuracy: Accuracy
    resources: Resources
    keywords: tuple[tuple[str, Any], ...] = ()  # of `System`, but for those at their defaults
    optimum: Record | None = field(default=None, compare=False)  # if the store already has it

    @property
    def system(self) -> System:
        """The system to work on."""
        costs = (self.penalty, self.holding)
        return System(self.demand, self.lead_time, *costs, self.step, **dict(self.keywords))

    @property
    def key(self) -> str:
        """Identifies a result that is exact throughout, and so holds under any limits."""
        system = (self.demand, self.lead_time, self.penalty, self.holding, self.step)
        forced = self.accuracy.method == "simulation"
        further = (
            [dict(self.keywords)] if self.keywords else []
        )  # so that earlier keys never change
        return digest(self.kind, system, self.argument, self.accuracy.tolerance, forced, *further)

    @property
    def limited_key(self) -> str:
        """Identifies a result that the limits, or the simulation settings, have shaped."""
        limits = [getattr(self.resources, name) for name in ("max_memory", *TIME_LIMITS)]
        return digest(self.key, vars(self.accuracy), limits)

    def __str__(self) -> str:
        what = f" {self.argument}" if self.kind == "policy" else ""
        demand = self.demand if len(self.demand) < 60 else self.demand[:57] + "..."
        further = "".join(
            f", {name} {value if value is True else format(value, 'g')}"
            for name, value in self.keywords
        )
        return f"{demand}, lead time {self.lead_time}, penalty {self.penalty:g}{further}{what}"


Finished = list[tuple[Case, Case, Record]]  # each case as it was asked, as it ran, and its result
