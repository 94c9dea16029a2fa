"""One period of a user's model: its stages, and what is decided and drawn before each.

The *facts* of a period are the entries of its state, then its decisions, and then its events. A
*turn* is a run of stages whose decisions are all made on the same knowledge. So a new one starts at
each decision that follows an event, and most models have one.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.model.definition import Model
from lostsales.model.own.events import Event, causes_of, demand_event, is_a_function, read_event
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.user_code import place_of

# Two facts that no user can name: the part of the demand's cycle, and an event with one outcome.
PART, CERTAIN = "(part)", "(certain)"
_MOST_LIMIT = 2**31 - 1
_COLUMNS = {"period", "relative_value", "probability"}  # of a policy's table


class Call(NamedTuple):
    """A method of the model, and its arguments after the state: facts by name, or numbers."""

    function: Callable[..., Any]
    arguments: tuple[str | float, ...]
    name: str

    @property
    def facts(self) -> list[str]:
        """The names among its arguments."""
        return [name for name in self.arguments if isinstance(name, str)]


class PeriodStage(NamedTuple):
    """Before its `call`, these decisions are made, and then these events are drawn.

    No event depends on the last of them, and there always is a last one.
    """

    call: Call
    decisions: tuple[str, ...]
    events: tuple[str, ...]
    turn: int


@dataclass(frozen=True)
class Period:
    """A checked period. `largest` has the calls that limit some of its decisions in a state."""

    entries: dict[str, range]
    decisions: dict[str, range]
    events: dict[str, Event]
    parts: int
    stages: tuple[PeriodStage, ...]
    largest: dict[str, Call]

    @cached_property
    def facts(self) -> dict[str, range]:
        """The values that each fact can take."""
        events = {name: range(event.chances.shape[-1]) for name, event in self.events.items()}
        return self.entries | self.decisions | events | {PART: range(self.parts)}

    def places(self, names: Any) -> list[int]:
        """Where these facts are among all."""
        return list(map(list(self.facts).index, names))

    @property
    def turns(self) -> int:
        """How many there are."""
        return self.stages[-1].turn + 1

    def starts_a_turn(self, stage: int) -> bool:
        """Whether the stage of this number is the first of its turn."""
        return stage == 0 or self.stages[stage - 1].turn != self.stages[stage].turn

    def decided_in(self, turn: int) -> list[str]:
        """The decisions of a turn, in the order in which they are made."""
        return [name for stage in self.stages if stage.turn == turn for name in stage.decisions]

    def remembered(self, stage: int, decided_early: bool = False) -> list[str]:
        """The decisions and events from before a stage that it, or a later one, still needs.

        A policy has `decided_early`: at the first stage of each turn.
        """
        known = {name for one in self.stages[:stage] for name in (*one.decisions, *one.events)}
        if decided_early and not self.starts_a_turn(stage):
            known |= set(self.decided_in(self.stages[stage].turn))
        needed: set[str] = set()
        for call, decisions, events, _ in self.stages[stage:]:
            needed |= {*call.facts, *decisions, *(c for e in events for c in self.events[e].causes)}
            needed |= {
                f for name in decisions if name in self.largest for f in self.largest[name].facts
            }
        return [name for name in self.facts if name in known & needed]

    @cached_property
    def seen(self) -> list[str]:
        """What a policy is shown beside the state: all that is remembered when some turn starts."""
        starts = filter(self.starts_a_turn, range(len(self.stages)))
        names = {name for stage in starts for name in self.remembered(stage)}
        return [name for name in self.facts if name in names]


def own_function(member: Any) -> Any:
    """The plain function behind a method, whether that is bound or compiled."""
    function = getattr(member, "__func__", member)
    return getattr(function, "py_func", function)


def defines(definition: Model, method: str) -> bool:
    """Whether the user has written this method of `Model`, and not just a number of its name."""
    member = getattr(definition, method)
    return callable(member) and own_function(member) is not getattr(Model, method)


def read_period(definition: Model, demand: Any) -> Period:
    """Check a model's period. `demand` is a `Discrete`, a function that gives chances, or None."""
    entries, decisions = _entries(definition), _decisions(definition)
    if taken := entries.keys() & {*decisions, "demand", *_COLUMNS}:
        raise InputError(f"an entry of the state is named {taken.pop()!r}; give it another name")
    events = _events(definition, demand, entries | decisions)
    calls = _calls(definition, list(decisions), list(events), isinstance(demand, Discrete))
    largest = _largest(definition, calls, [*decisions, *events], decisions)
    stages = _stages(calls, list(decisions), events, largest)
    used = {name for stage in stages for name in (*stage.decisions, *stage.events)}
    # A fixed demand may be there only for the model's own events to read.
    if unused := [
        n
        for n in (*decisions, *events)
        if n not in used and (n != "demand" or not isinstance(demand, Discrete))
    ]:
        raise InputError(f"no stage takes {unused[0]!r}; give some stage a parameter of that name")
    events = {name: event for name, event in events.items() if name in used}
    parts = len(demand.parts) if isinstance(demand, Discrete) else 1
    if parts > 1 and "demand" not in used:
        raise InputError(
            "demand is a cycle, and no stage takes it; let one, or put the period into the state"
        )
    period = Period(
        entries, decisions, events | {CERTAIN: Event((), np.ones(1))}, parts, stages, largest
    )
    if period.turns > 1 and "turn" in period.facts:
        raise InputError("the name 'turn' is needed for a policy's state; give yours another name")
    return period


def _limit(name: str, value: Any) -> int:
    if value is None or (checks.is_number(value) and value == math.inf):
        raise InputError(
            f"{name} is {'missing' if value is None else value}, so the states are unbounded and "
            "cannot be listed; give a whole number, high enough that raising it changes no cost"
        )
    return checks.whole(name, value, most=_MOST_LIMIT)


def _named(method: str, given: Any, what: str, example: str) -> Mapping[str, Any]:
    if not (isinstance(given, Mapping) and given and all(isinstance(k, str) for k in given)):
        raise InputError(
            f"{method} gives {checks.shown(given)}; give each {what}'s name and largest value, as "
            f"in {example}"
        )
    return given


def _entries(definition: Model) -> dict[str, range]:
    entries = {}
    for name, limit in _named(
        "state_limits", definition.state_limits(), "entry", "{'on_hand': 30}"
    ).items():
        least, most = limit if isinstance(limit, tuple | list) and len(limit) == 2 else (0, limit)
        # Each entry starts at 0, which therefore has to be among its values.
        least = checks.whole(f"the least value of {name}", least, -_MOST_LIMIT, 0)
        entries[name] = range(least, 1 + _limit(f"the limit of {name}", most))
    return entries


def _decisions(definition: Model) -> dict[str, range]:
    found = (
        definition.decisions() if defines(definition, "decisions") else Model.decisions(definition)
    )
    given = _named("decisions", found, "decision", "{'slow': 7, 'fast': 7}")
    if taken := given.keys() & {"demand", "lost", *_COLUMNS}:
        raise InputError(f"a decision is named {taken.pop()!r}; give it another name")
    what = "the limit of {}" if defines(definition, "decisions") else "maximum_order"
    return {name: range(1 + _limit(what.format(name), most)) for name, most in given.items()}


def _events(definition: Model, demand: Any, known: dict[str, range]) -> dict[str, Event]:
    given = definition.events()
    if not isinstance(given, Mapping):
        raise InputError(f"events gives {checks.shown(given)}; give a dict of chances by name")
    named, events = list(given.items()), {}
    if demand is not None:  # which comes after any events that it depends on
        causes = causes_of(demand, {*known, *given})
        named.insert(
            max((k + 1 for k, name in enumerate(given) if name in causes), default=0),
            ("demand", demand),
        )
    for name, event in named:
        if name in known:
            raise InputError(f"an event is named {name!r}, which is taken; give it another name")
        is_the_demand = name == "demand" and event is demand
        with checks.inside("demand" if is_the_demand else f"the event {name!r}"):
            is_fixed = is_the_demand and not is_a_function(event)
            events[name] = demand_event(event, PART) if is_fixed else read_event(event, known)
        known = known | {name: range(events[name].chances.shape[-1])}
    return events


def _calls(
    definition: Model, decisions: list[str], events: list[str], has_fixed_demand: bool
) -> list[Call]:
    facts = [*decisions, *events]
    if defines(definition, "stages"):
        if not (isinstance(stages := definition.stages(), list | tuple) and stages):
            raise InputError(
                f"stages gives {checks.shown(stages)}; give a list of the model's methods"
            )
        return [_call(definition, stage, facts) for stage in stages]
    if not defines(definition, "step"):
        raise InputError("it has no step; define that, or else stages")
    step = own_function(definition.step)
    taken = list(inspect.signature(step).parameters)
    named = set(taken[2:]) | (
        {"demand"}
        if has_fixed_demand and len(events) > 1 and len(taken) - 2 < len(facts)
        else set()
    )
    if named == set(facts):
        return [Call(step, tuple(taken[2:]), "step")]
    # The one order and the demand may have any names.
    if facts[:2] == ["order", "demand"] and len(taken) >= 4 and taken[4:] == facts[2:]:
        return [Call(step, tuple(facts), "step")]
    if "demand" in taken and "demand" not in events:
        raise InputError("demand is missing; give the model an attribute of that name")
    raise InputError(
        f"{place_of(step)}step takes ({', '.join(taken)}); let it take "
        f"({', '.join(['self', 'state', *facts])})"
    )


def _call(definition: Model, method: Any, facts: list[str]) -> Call:
    """Read a method, or a `partial` of one whose keywords give numbers or other names."""
    given = dict(method.keywords) if isinstance(method, partial) and not method.args else {}
    method = method.func if given else method
    if getattr(method, "__self__", None) is not definition:
        raise InputError(
            f"a stage is {checks.shown(method)}; give a method such as self.sell, or a "
            "functools.partial of one with keywords"
        )
    function = own_function(method)
    parameters = list(inspect.signature(function).parameters.values())[2:]
    kind = type(definition)  # whose name for a lambda is the one to show
    names = (name for name in dir(kind) if own_function(getattr(kind, name, None)) is function)
    with checks.inside(name := next(names, function.__name__)):
        checks.known_keys("keyword", given, [p.name for p in parameters])
        call = Call(
            function,
            tuple(
                given.get(p.name, p.name if p.name in facts or p.default is p.empty else p.default)
                for p in parameters
            ),
            name,
        )
        checks.known_keys("decision or event", call.facts, facts)
        for argument in call.arguments:
            if not isinstance(argument, str | int | float | np.number):
                raise InputError(
                    f"it is given {checks.shown(argument)}; give a number, or the name of a "
                    "decision or an event"
                )
    return call


def _largest(
    definition: Model, calls: list[Call], facts: list[str], decisions: Mapping[str, range]
) -> dict[str, Call]:
    """Find each decision's limit, by its name or by that of the parameter that first takes it."""
    found = {}
    for decision in decisions:
        for call in [call for call in calls if decision in call.facts][:1]:
            given = dict(zip(_parameters(call.function), call.arguments, strict=True))
            for name in (decision, next(key for key in given if given[key] == decision)):
                if callable(method := getattr(definition, f"largest_{name}", None)) and (
                    name != "order" or defines(definition, "largest_order")
                ):
                    shared = {
                        key: given[key] for key in _parameters(own_function(method)) if key in given
                    }
                    found[decision] = _call(
                        definition, partial(method, **shared) if shared else method, facts
                    )
                    break
    return found


def _parameters(function: Any) -> list[str]:
    """The names of a method's parameters after `self` and the state."""
    return list(inspect.signature(function).parameters)[2:]


def _stages(
    calls: list[Call],
    decisions: list[str],
    events: Mapping[str, Event],
    largest: Mapping[str, Call],
) -> tuple[PeriodStage, ...]:
    stages: list[PeriodStage] = []
    known: set[str] = set()
    turn, has_drawn = 0, False
    for call in calls:
        needed = set(call.facts)
        for name, event in reversed(list(events.items())):
            needed |= set(event.causes) if name in needed - known else set()
        made = [name for name in decisions if name in needed - known]
        drawn = [name for name in events if name in needed - known]
        for name in made:
            for early in set(largest[name].facts if name in largest else ()) - known:
                raise InputError(
                    f"largest_{name} takes {early!r}, which is not known by then; let it take only "
                    "what comes before"
                )
            known.add(name)
        known |= set(drawn)
        if made and has_drawn:
            turn, has_drawn = turn + 1, False
        has_drawn |= bool(drawn)
        # Solvers play the last event's values in one loop, so that is the one with the most.
        leaves = [
            name for name in drawn if not any(name in events[other].causes for other in drawn)
        ]
        last = max(leaves, key=lambda name: events[name].chances.shape[-1], default=CERTAIN)
        stages.append(
            PeriodStage(call, tuple(made), (*(name for name in drawn if name != last), last), turn)
        )
    return tuple(stages)
