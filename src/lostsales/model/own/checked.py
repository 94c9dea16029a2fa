"""A model of a user's own, checked, with a clear error for each way in which it can be wrong."""

import copy
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from lostsales.model.checked import CheckedModel
from lostsales.model.compiled import StockEntries
from lostsales.model.definition import Model
from lostsales.model.order_rules import MEANINGS, OrderRules, check_joint_cycle
from lostsales.model.own import fields
from lostsales.model.own.events import event_tables
from lostsales.model.own.faults import Faults
from lostsales.model.own.machine_code import AUTOMATIC, EXPECT, Compiling, packed
from lostsales.model.own.meaning import demand_is_all
from lostsales.model.own.period import CERTAIN, Call, Period, defines, read_period
from lostsales.model.own.program import Course, FailedCallError, Program, apply_to_rows, play_turns
from lostsales.model.own.source import Reach
from lostsales.model.own.translation import Translator
from lostsales.support import checks
from lostsales.support.arrays import Floats, Ints
from lostsales.support.errors import InputError
from lostsales.support.hashes import digest
from lostsales.support.standalone import CFunctions
from lostsales.support.user_code import place_of

NO_POLICY = (0, 0, np.empty(0))  # for `play_turns`, which then takes the decisions that it is given
_STAGE_SECONDS, _ALLOCATING_SECONDS = 3e-8, 1e-7


class Runnable(NamedTuple):
    """A compiled model. It holds addresses, among them those of the arrays in `attributes`."""

    program: Program
    allocates: bool
    attributes: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnModel(CheckedModel):
    """A user's `Model`, checked.

    Its `state_names` are what a policy sees. With several turns, that is the state, then what is
    remembered of the period so far, and then the turn.

    Attributes:
        definition: A copy of the user's object, so that a later change to that has no effect.
        numbers: Those of its attributes that compiled methods can read.
        named_prices: Of the counts that the user has named.
    """

    definition: Model
    period: Period = field(repr=False)
    numbers: dict[str, Any] = field(repr=False)
    named_prices: dict[str, float]
    not_stock: list[str]
    real_limits: list[str]

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def of(cls, given: Model) -> Self:
        """Check all that can be checked without playing a period."""
        definition = copy.copy(given)
        with checks.inside(type(given).__name__):
            demand, prices = fields.read_demand(definition), fields.read_prices(definition)
            period = read_period(definition, demand)
            rules = OrderRules(**{k: getattr(given, k) for k in MEANINGS if hasattr(given, k)})
            check_joint_cycle(period.parts, rules)
            if len(period.decisions) > 1 and rules.given:
                raise InputError(
                    f"{next(iter(rules.given))} is for a single order, and there are several "
                    "decisions; "
                    "rename it, and apply it in step, as with Counts(cost=...)"
                )
            model = cls(
                demand=fields.usual_demand(demand, period),
                lead_time=len(period.entries),
                rules=rules,
                maximum_order=max(values[-1] for values in period.decisions.values()),
                discount=fields.read_discount(definition),
                definition=definition,
                period=period,
                numbers=fields.numbers_of(definition),
                named_prices=fields.read_named_prices(definition),
                not_stock=fields.names_among(definition, "not_stock", period.entries),
                real_limits=fields.names_among(
                    definition, "real_limits", period.entries | period.decisions
                ),
                **prices,  # type: ignore[arg-type]
            )
            model._reach.require_no_draws()
            fields.require_all_read(definition, period)
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.definition,)  # addresses are valid in one process alone

    def narrowed(self, pressed: Mapping[str, int]) -> "OwnModel":
        """The model on which to seek the optimum, after so many solves have pressed each limit."""
        if not defines(self.definition, "narrowed"):
            return self
        given = self.definition.narrowed(Counter(pressed))
        found = self.of(given) if isinstance(given, Model) else None
        if found is None or list(found.period.facts) != list(self.period.facts):
            raise InputError(
                f"{place_of(self.definition.narrowed)}narrowed gives {checks.shown(given)}; give "
                "a model with the same entries, decisions and events"
            )
        return found

    @cached_property
    def policy_families(self) -> dict[str, Any]:
        """The model's own policies, by name."""
        given = (
            self.definition.policy_families() if defines(self.definition, "policy_families") else {}
        )
        if not (isinstance(given, Mapping) and all(map(callable, given.values()))):
            raise InputError(
                f"{place_of(self.definition.policy_families)}policy_families gives "
                f"{checks.shown(given)}; give a dict of functions by name"
            )
        return {checks.file_name("policy", name): policy for name, policy in given.items()}

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return (*self.period.entries, *self.period.seen, *["turn"] * (self.period.turns > 1))

    @cached_property
    def decision_names(self) -> tuple[str, ...]:
        return tuple(self.period.decisions)

    @cached_property
    def _ranges(self) -> list[range]:
        ranges = {"turn": range(self.period.turns)} | self.period.facts
        return [ranges[name] for name in self.state_names]

    @cached_property
    def state_floors(self) -> Ints:
        return np.array([values[0] for values in self._ranges])

    @cached_property
    def state_limits(self) -> Ints:
        return np.array([values[-1] for values in self._ranges])

    @cached_property
    def count_names(self) -> tuple[str, ...]:
        """All that kernels count. `orders` is 1 for an order above 0, and `cost` the free cost."""
        return (*fields.COUNTS, *self.named_prices)

    @property
    def prices(self) -> Floats:
        """The price of each of those."""
        usual = (self.penalty, self.holding, self.waste, self.purchase, self.rules.order_cost)
        return np.array([*usual, 0, 0, 1, *self.named_prices.values()], float)

    @cached_property
    def demand_is_all(self) -> bool:
        """Whether each unit of the event `demand` is sold or lost, and no other unit is."""
        return demand_is_all(self.period, self.not_stock, self._faults.result)

    def sales(self, means: Mapping[str, Any]) -> Any:
        """The units sold, given the means of the counts. None if the model does not tell."""
        if np.any(means["sold"]):
            return means["sold"]
        return np.maximum(means["demand"] - means["lost"], 0) if self.demand_is_all else None

    @cached_property
    def dynamics(self) -> StockEntries:
        is_stock = [
            name in self.period.entries and name not in self.not_stock for name in self.state_names
        ]
        return StockEntries(np.array(is_stock, np.int64))

    @property
    def step_seconds(self) -> float:
        return len(self.period.stages) * (
            _ALLOCATING_SECONDS if self.runnable.allocates else _STAGE_SECONDS
        )

    @cached_property
    def _reach(self) -> Reach:
        calls = [*(stage.call for stage in self.period.stages), *self.period.largest.values()]
        return Reach(type(self.definition), (call.function for call in calls))

    @cached_property
    def _faults(self) -> Faults:
        return Faults(self.definition, self.period, self._given_counts)

    @property
    def _given_counts(self) -> list[str]:
        return [name for name in self.count_names if name not in AUTOMATIC]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides its optimum, or "" if its code cannot be hashed."""
        (code, is_lasting), period = self._reach.fingerprint(), self.period
        tables = {
            name: (causes, chances.tobytes().hex())
            for name, (causes, chances) in period.events.items()
        }
        numbers = {
            name: np.asarray(value).tolist() for name, value in self.runnable.attributes.items()
        }
        calls = [(one.call.name, one.call.arguments, one[1:]) for one in period.stages]
        terms = (
            self.prices.tolist(),
            vars(self.rules),
            self.discount,
            str(period.facts),
            str(calls),
        )
        return digest(code, tables, numbers, terms) if is_lasting else ""

    @cached_property
    def runnable(self) -> Runnable:
        """Compile the model, or load it from the cache."""
        period, reach = self.period, self._reach
        values = {name: getattr(self, name) for name in fields.PRICES} | self.numbers
        if hasattr(self.definition, "maximum_order") and "order" in period.decisions:
            values["maximum_order"] = period.decisions["order"][-1]
        attributes = {
            name: value for name, value in values.items() if name in reach.names and name[0] != "_"
        }
        translator = Translator(reach.methods, self._given_counts)
        compiling = Compiling(period, reach, attributes, self.count_names, translator)

        def compiled(call: Call, make: Any, subject: Any) -> CFunctions:
            try:
                return make(subject)
            except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
                fault = self._faults.of_compiling(call, error)
            raise InputError(f"{type(self.definition).__name__}: {fault}")

        plays = [compiled(stage.call, compiling.stage, stage) for stage in period.stages]
        limits = {
            name: compiled(call, compiling.limit, call).address()
            for name, call in period.largest.items()
        }
        program = Program(
            plays=np.array([play.address() for play in plays]),
            expects=np.array([play.address(EXPECT) for play in plays]),
            limits=np.array([limits.get(name, 0) for name in period.facts]),
            largest=np.array([values[-1] for values in period.facts.values()]),
            numbers=packed(period, attributes),
            events=event_tables(list(period.events.values()), period.facts),
            first_event=len(period.entries) + len(period.decisions),
            pack=self.rules.pack,
            least=self.rules.least,
        )
        return Runnable(program, any(play.allocates for play in plays), attributes)

    @cached_property
    def _course(self) -> Course:
        period, events = self.period, list(self.period.events)
        starts = [stage for stage in range(len(period.stages)) if period.starts_a_turn(stage)]
        decided = [period.places(stage.decisions) for stage in period.stages]
        drawn = [[events.index(e) for e in stage.events if e != CERTAIN] for stage in period.stages]
        shown, others = [*period.entries, *period.seen], [e for e in events if e != "demand"]
        known = [{*period.entries, *period.remembered(stage)} for stage in starts]

        def flat(lists: list[list[int]]) -> tuple[Ints, Ints]:
            return np.cumsum([0, *map(len, lists)]), np.array(
                [k for one in lists for k in one], np.int64
            )

        return Course(
            np.array([*starts, len(period.stages)]),
            *flat(decided),
            *flat(drawn),
            np.array([others.index(name) + 1 if name in others else 0 for name in events]),
            np.array(
                [np.where(np.isin(shown, list(own)), period.places(shown), -1) for own in known]
            ),
            self.dynamics.is_stock[: len(period.entries)],
            self.rules.review_period,
            period.parts,
            self.weights,
            self.emptying,
        )

    @contextmanager
    def facts(self) -> Iterator[Ints]:
        """Give a kernel its facts to work in. If a method fails there, say why."""
        facts = np.zeros(len(self.period.facts) + 1, np.int64)
        with suppress(FailedCallError):
            yield facts
            return
        raise InputError(f"{type(self.definition).__name__}: {self._faults.of_call(facts)}")

    def play(
        self,
        turns: tuple[int, int],
        states: Ints,
        streams: Any,
        decisions: Ints,
        policy: Any = NO_POLICY,
    ) -> Floats:
        """Play these turns in place, as `play_turns` does. Return each run's total counts."""
        totals = np.zeros((len(states) + 1, len(self.count_names)))
        with self.facts() as facts:
            runs, decisions = (
                (states, streams, totals),
                decisions.reshape(len(states), len(self.decision_names)),
            )
            play_turns(self.runnable.program, self._course, policy, turns, runs, decisions, facts)
        return totals[:-1]

    def applied(self, call: int, facts: Ints) -> Ints:
        """Do what `apply_to_rows` does, on a copy."""
        rows = np.array(facts, order="C")
        with self.facts() as failed:
            apply_to_rows(self.runnable.program, call, rows, failed, np.empty(len(self.prices)))
        return rows

    def allowed_orders(self, states: Ints, wanted: Ints) -> Ints:
        """Decisions that belong to another turn than the state's are left as they are."""
        orders, streams = np.array(wanted, np.int64, order="C"), np.zeros(len(states), np.uint64)
        self.play((0, 0), np.array(states, np.int64, order="C"), streams, orders)
        return orders

    def largest_orders(self, states: Ints) -> Ints:
        return self.allowed_orders(states, np.full(len(states), math.floor(self.maximum_order)))
