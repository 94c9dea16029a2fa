"""One unit of work, in a form that can be hashed, sent to a worker and found in the store."""

from dataclasses import dataclass, field
from typing import Any

from lostsales.engine.named_model import NamedModel, value_as_text
from lostsales.engine.versions import EXTENDED, OWN_MODELS, edits
from lostsales.model.accuracy import Accuracy
from lostsales.model.classic import ClassicModel
from lostsales.model.resources import TIME_LIMITS, Resources
from lostsales.model.system import System, checked_system
from lostsales.support.hashes import digest
from lostsales.support.user_code import Reference

Record = dict[str, Any]  # a case's result, as JSON holds it
_SIMPLE_RULES = ("base_stock", "capped_base_stock", "min_max", "batches", "expected_waste")
_FOR_BRACKETS = (*_SIMPLE_RULES, "constant_order", "damped_projection")


@dataclass(frozen=True, slots=True)
class Case:
    """One piece of work for a worker: a system, and what to compute for it.

    `kind` names a function in `tasks`, and `argument` holds what it needs beyond the system. With a
    `model`, all of its fields are in `keywords`, and the terms of a `System` are empty.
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
    model: NamedModel | None = None
    policy_code: Reference | None = None  # what `argument` refers to, for a user's policy

    @property
    def system(self) -> Any:
        """The `System` to work on, or its stand-in for a `Model`."""
        if self.model:
            return checked_system(self.model.build(dict(self.keywords)))
        costs = (self.penalty, self.holding)
        return System(self.demand, self.lead_time, *costs, self.step, **dict(self.keywords))

    @property
    def has_users_code(self) -> bool:
        """Whether its model or its policy is a user's own."""
        return bool(self.policy_code or (self.model and self.model.code))

    @property
    def key(self) -> str:
        """Identifies a result that is exact throughout, and so holds under any limits.

        An edit to any code that the case uses, be it the user's or ours, gives it another.
        """
        system = (self.demand, self.lead_time, self.penalty, self.holding, self.step)
        forced = self.accuracy.method == "simulation"
        code = [one.version for one in (self.model, self.policy_code) if one]
        # These count only if they have content, so that the keys of earlier releases never change.
        further = filter(None, (dict(self.keywords), code, self._edits()))
        return digest(self.kind, system, self.argument, self.accuracy.tolerance, forced, *further)

    def _edits(self, policies: tuple[str, ...] = ()) -> dict[str, str]:
        if self.has_users_code:  # which can call any of ours
            return edits()
        keywords = dict(self.keywords).keys()
        is_classic = keywords <= set(ClassicModel.handles) and isinstance(self.lead_time, int)
        parts: tuple[str, ...] = () if is_classic else EXTENDED
        if self.model:
            parts = (*OWN_MODELS, f"built_in/{self.model.name}.py")
        if policies:
            return edits(policies, parts)
        if self.kind == "policy":
            return edits((self.argument.partition(":")[0],), parts)
        if self.kind in ("optimum", "orders"):
            return edits((), parts)
        is_plain = is_classic and not keywords and not self.demand.startswith("cycle")
        return edits(("base_stock",) if is_plain else _SIMPLE_RULES, parts)

    @property
    def limited_key(self) -> str:
        """Identifies a result that the limits, or the simulation settings, have shaped."""
        limits = [getattr(self.resources, name) for name in ("max_memory", *TIME_LIMITS)]
        # A bracket takes its upper end from further policies.
        further = self._edits(_FOR_BRACKETS) if self.kind in ("solve", "plan") else {}
        return digest(self.key, vars(self.accuracy), limits, *filter(None, [further]))

    def __str__(self) -> str:
        what = f" {self.argument}" if self.kind == "policy" else ""
        if self.model:
            fields = (f"{name} {value_as_text(v)[:80]}" for name, v in self.keywords)
            return ", ".join([self.model.name, *fields]) + (what and f", policy{what}")
        demand = self.demand if len(self.demand) < 60 else self.demand[:57] + "..."
        further = "".join(
            f", {name} {value if value is True else format(value, 'g')}"
            for name, value in self.keywords
        )
        return f"{demand}, lead time {self.lead_time}, penalty {self.penalty:g}{further}{what}"


Finished = list[tuple[Case, Case, Record]]  # each case as it was asked, as it ran, and its result
