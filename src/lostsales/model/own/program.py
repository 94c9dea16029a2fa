"""A user's model as kernels see it, and the kernel that plays it forward.

**Arrays.** `facts` is flat, as `Period` has them, with one more entry. If a call fails, that says
which: the stage's number, or ~place for the limit on the decision at that place. `states` is runs ×
what a policy sees, `decisions` runs × decisions, and `totals` runs × counts.
"""

from typing import Any, NamedTuple

import numpy as np

from lostsales.model.order_function import allowed
from lostsales.model.own.events import EventTables
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, lean_kernel
from lostsales.support.pointers import call_at, row
from lostsales.support.random_bits import EMPTYING_SALT, EVENTS_SALT, STRIDE, bits_at, uniform


class FailedCallError(Exception):
    """A method of the model failed on the facts. Python can say why."""


class Program(NamedTuple):
    """What every kernel needs of a model.

    Attributes:
        plays, expects: By stage, the addresses of those functions of `machine_code`.
        limits, largest: By fact, the address of its function `limit` or 0, and its largest value.
        first_event: The place of that among the facts.
        pack, least: The order rules.
    """

    plays: Ints
    expects: Ints
    limits: Ints
    largest: Ints
    numbers: Ints
    events: EventTables
    first_event: int
    pack: int
    least: int


class Course(NamedTuple):
    """The order of a period. Each `edges` array says where the parts of the next array start.

    Attributes:
        stage_edges: Of each turn's stages.
        decided, drawn: By stage, the places of its decisions, and the numbers of its events.
        streams: By event, the number of its stream of random numbers. The demand's is 0.
        seen: Turns × what a policy sees: the place of each fact, or -1 for one that is not known.
        is_stock: By entry of the state, 1 if it adds to the inventory position.
        weights, emptying: As in `CheckedModel`.
    """

    stage_edges: Ints
    decided_edges: Ints
    decided: Ints
    drawn_edges: Ints
    drawn: Ints
    streams: Ints
    seen: Ints
    is_stock: Ints
    review_period: int
    parts: int
    weights: Floats
    emptying: float


@inlined
def largest_decision(program: Program, facts: Ints, place: int) -> int:
    """The most that the decision at this place can be, given the facts before it."""
    most = program.largest[place]
    if program.limits[place]:
        most = min(most, call_at(program.limits[place], (facts, program.numbers)))
        if most < 0:
            facts[-1] = -1 - place
            raise FailedCallError
    return most


@inlined
def first_chance(events: EventTables, event: int, facts: Ints) -> int:
    """Where the row of an event's chances starts, given the facts that it depends on."""
    start, cause = events.starts[event], 0
    while events.causes[event, cause, 1]:
        start += events.causes[event, cause, 1] * facts[events.causes[event, cause, 0]]
        cause += 1
    return start


@inlined
def _drawn(events: EventTables, event: int, facts: Ints, bits: Any) -> int:
    """The least value at which the event's cdf passes the random number."""
    start, chance = first_chance(events, event, facts), uniform(bits)
    low, high = 0, events.sizes[event] - 1
    while low < high:
        middle = (low + high) // 2
        if chance < 1 - events.at_least[start + middle + 1] / events.at_least[start]:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _asked(course: Course, policy: tuple[int, int, Floats], facts: Ints, period: int) -> int:
    """The order of a compiled policy."""
    (address, lead_time, table), position = policy, 0
    for entry in range(len(course.is_stock)):
        position += course.is_stock[entry] * facts[entry]
    return call_at(address, (facts, lead_time, position, period // course.review_period, table))


@inlined
def _made_allowed(program: Program, facts: Ints, place: int, wanted: int) -> int:
    order, most = (
        allowed(wanted, program.pack, program.least),
        largest_decision(program, facts, place),
    )
    if order > most:
        order = most - most % program.pack if most >= program.least else 0
    return order


@inlined
def _draw_events(program: Program, course: Course, stage: int, stream: Any, facts: Ints) -> None:
    for k in range(course.drawn_edges[stage], course.drawn_edges[stage + 1]):
        event, counter = course.drawn[k], stream
        if course.streams[event]:
            counter = bits_at(stream ^ EVENTS_SALT) + np.uint64(course.streams[event]) * STRIDE
        facts[program.first_event + event] = _drawn(program.events, event, facts, bits_at(counter))


@inlined
def _play_once(program: Program, stage: int, facts: Ints, counts: Floats) -> None:
    """Move the state in `facts` on by one stage, and put its counts into `counts`."""
    if call_at(program.plays[stage], (facts, program.numbers, counts, facts, 0, facts, counts)):
        facts[-1] = stage
        raise FailedCallError


@lean_kernel
def play_turns(
    program: Program,
    course: Course,
    policy: tuple[int, int, Floats],
    turns: tuple[int, int],
    runs: tuple[Ints, Any, Floats],
    decisions: Ints,
    facts: Ints,
) -> None:
    """Play each run from the first of `turns`, counted over all periods, up to the second.

    `policy` is a compiled one's address, lead time and table. With no address, `decisions` are
    taken. They are made ones that are allowed, in place. With no turn to play, only that is done,
    for the turn that each state is in.
    """
    (first, end), (states, streams, totals) = turns, runs
    width, a_period, only_decides = len(course.is_stock), len(course.seen), first == end
    counts = row(totals, len(states))  # a further row, to work in
    for run in range(len(states)):
        if only_decides:
            first = states[run, -1] if a_period > 1 else 0
            end = first + 1
        period, turn = first // a_period % len(course.weights), first % a_period
        for column in range(course.seen.shape[1]):
            facts[course.seen[turn, column]] = states[run, column]
        for _ in range(first, end):
            streams[run] += STRIDE if turn == 0 else np.uint64(0)
            facts[-2], is_due = period % course.parts, period % course.review_period == 0
            last_decision = course.decided_edges[course.stage_edges[turn + 1]]
            for stage in range(course.stage_edges[turn], course.stage_edges[turn + 1]):
                for k in range(course.decided_edges[stage], course.decided_edges[stage + 1]):
                    place, order = course.decided[k], 0
                    if is_due:
                        order = (
                            _asked(course, policy, facts, period)
                            if policy[0]
                            else decisions[run, place - width]
                        )
                        order = _made_allowed(program, facts, place, order)
                    facts[place] = decisions[run, place - width] = order
                if only_decides and course.decided_edges[stage + 1] == last_decision:
                    break
                _draw_events(program, course, stage, streams[run], facts)
                _play_once(program, stage, facts, counts)
                for count in range(len(counts)):
                    totals[run, count] += course.weights[period] * counts[count]
            turn = turn + 1 if turn + 1 < a_period else 0
            period += turn == 0
            if period == len(course.weights):
                period = 0
                if (
                    course.emptying
                    and uniform(bits_at(streams[run] ^ EMPTYING_SALT)) < course.emptying
                ):
                    for entry in range(width):
                        facts[entry] = 0
        if not only_decides:
            for column in range(course.seen.shape[1]):
                place = course.seen[turn, column]
                states[run, column] = facts[place] if place >= 0 else 0
            if a_period > 1:
                states[run, -1] = turn


@lean_kernel
def apply_to_rows(program: Program, call: int, rows: Ints, facts: Ints, counts: Floats) -> None:
    """Apply a call, numbered as in `facts`, to each row of facts in place.

    A stage moves the entries on, and a limit sets its decision to the largest.
    """
    for number in range(len(rows)):
        for place in range(rows.shape[1]):
            facts[place] = rows[number, place]
        if call < 0:
            facts[~call] = largest_decision(program, facts, ~call)
        else:
            _play_once(program, call, facts, counts)
        for place in range(rows.shape[1]):
            rows[number, place] = facts[place]
