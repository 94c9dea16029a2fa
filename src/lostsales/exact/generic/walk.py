"""The one kernel of the generic solver, which walks through some states of a layer.

At each state it tries the decisions, and plays each one's outcomes. What it does with those is its
*task*. One kernel serves all tasks, since it then compiles only once.

Demand beyond the stock usually leads to one next state, at a cost that rises in a straight line.
Exploring finds the value of the last event from which that is so, which is the state's *tail*.
Later walks play only two values of the tail, and sum the rest exactly.

**Arrays.** `keys` is states × words. `tails`, `choices` and `values` have an entry for each state
of the layer, and `later` for each of the next. A *choice* is the decisions in mixed radix.
"""

from typing import Any, NamedTuple

import numpy as np

from lostsales.exact.generic.states import Coding, SetArrays, add, decode, number_of
from lostsales.model.own.machine_code import (
    LAST_COST,
    LAST_LATER,
    MEAN_COST,
    MEAN_LATER,
    PREVIOUS_COST,
)
from lostsales.model.own.program import FailedCallError, Program, first_chance, largest_decision
from lostsales.support.arrays import Floats, Ints, Places
from lostsales.support.jit import inlined, lean_kernel
from lostsales.support.pointers import call_at, row, view

# EXPLORE adds the next states to their set, and finds the tails. BACK_UP finds each state's value.
# SPREAD moves chances forward, from `values` to `later`.
EXPLORE, BACK_UP, SPREAD = range(3)
# Which decisions are tried: those in `choices`, those within one step of them, or all.
KEPT, NEAR, ALL = range(3)
NO_TAIL = 2**16 - 1
STRAIGHT = 1e-13  # how far a cost may lie off the line of a tail, as a share of it
_TIE = 1e-13
_NONE = np.empty(0)


class LayerMove(NamedTuple):
    """From one layer to the next.

    Attributes:
        stage, part: The number of the stage, and of the part of the demand's cycle.
        decided: The places of the decisions that are made.
        drawn, last_event: The numbers of the events before the last, and of that.
        width: How many of a state's facts are the model's entries.
    """

    stage: int
    part: int
    decided: Places
    drawn: Places
    last_event: int
    width: int
    coding: Coding
    next_coding: Coding


class Errand(NamedTuple):
    """What a walk is to do, for the states from `first` up to `last`.

    Attributes:
        tries: KEPT, NEAR or ALL.
        prices: Of the counts. `keep` is the factor on the next layer's values, and `emptied` is
            then added.
        reserve: The room that `following` must have before a choice is explored.
        has_tails: Whether `prices` are the model's own, for which the tails were found.
        old: If it is not empty, `values` get old + weight·(value - old - shift).
    """

    task: int
    tries: int
    prices: Floats
    values: Floats = _NONE
    later: Floats = _NONE
    keep: float = 1.0
    emptied: float = 0.0
    old: Floats = _NONE
    weight: float = 1.0
    shift: float = 0.0
    reserve: int = 0
    has_tails: bool = True
    first: int = 0
    last: int = 0


class Scratch(NamedTuple):
    """A walk's own arrays. `next_keys` and `costs` have room for all values of the last event.

    Attributes:
        kept, tops: For each of the stage's decisions, its value in `choices`, and the most to try.
        coding: As `play` takes it, and then the key of a next state whose facts are all 0.
        tally: The choices tried, the calls of `play`, the outcomes that they gave, and how many of
            those come before a tail's end.
    """

    facts: Ints
    copy: Ints
    kept: Ints
    tops: Ints
    previous: Ints
    coding: Ints
    tally: Ints
    next_keys: Ints
    costs: Floats
    counts: Floats
    sums: Floats


@inlined
def _play_wide(
    program: Program, move: LayerMove, prices: Floats, work: Scratch, count: int, words: int
) -> int:
    """Do what `play` does, for keys of several words."""
    facts, copy, coding = work.facts, work.copy, move.next_coding
    for outcome in range(count):
        key = view(work.next_keys, outcome * words, words)
        for place in range(len(facts)):
            copy[place] = facts[place]
        copy[program.first_event + move.last_event] += outcome
        if call_at(
            program.plays[move.stage], (copy, program.numbers, prices, key, 0, key, work.counts)
        ):
            return 1
        work.costs[outcome] = 0
        for k in range(len(prices)):
            work.costs[outcome] += prices[k] * work.counts[k]
        for k in range(len(coding.places)):
            earlier = key[coding.words[k]] if k and coding.words[k - 1] == coding.words[k] else 0
            key[coding.words[k]] = (
                earlier + (copy[coding.places[k]] - coding.lows[k]) * coding.strides[k]
            )
    return 0


@inlined
def _play(
    program: Program, move: LayerMove, prices: Floats, work: Scratch, count: int, words: int
) -> None:
    """Play `count` values of the last event, from that in `facts`, into `next_keys` and `costs`."""
    facts = work.facts
    if words == 1:
        arguments = (facts, program.numbers, prices, work.coding, count, work.next_keys, work.costs)
        failed = call_at(program.plays[move.stage], arguments)
    else:
        failed = _play_wide(program, move, prices, work, count, words)
    if failed:
        facts[-1] = move.stage
        raise FailedCallError


@inlined
def _explore_run(following: SetArrays, work: Scratch, count: int) -> int:
    """Add the next states. Return the outcome from which they are one, and the cost is straight."""
    keys, costs, words = work.next_keys, work.costs, following.keys.shape[1]
    place = count * words - 1
    while place >= words and keys[np.uint64(place)] == keys[np.uint64(place - words)]:
        place -= 1
    last_new = place if words == 1 else place // words
    for outcome in range(last_new + 1):
        add(following, keys, outcome)
    start, slope = count - 1, costs[count - 1] - costs[max(count - 2, 0)]
    while start > last_new:
        cost = costs[np.uint64(start)]
        if abs(cost - costs[np.uint64(start - 1)] - slope) > STRAIGHT * cost:
            break
        start -= 1
    return start


@inlined
def _sum_up(
    program: Program,
    move: LayerMove,
    following: SetArrays,
    errand: Errand,
    work: Scratch,
    chances: Floats,
) -> None:
    """Fill `sums` for the outcomes with these chances, as `expect` does where it can be used."""
    count, sums = len(chances), work.sums
    if errand.has_tails and len(following.bitmap):
        asked = (
            work.facts,
            program.numbers,
            errand.prices,
            work.coding,
            count,
            chances,
            following.bitmap,
            errand.later,
            sums,
        )
        call_at(program.expects[np.uint64(move.stage)], asked)
        return
    _play(program, move, errand.prices, work, count, following.keys.shape[1])
    mean_cost = mean_later = later = 0.0
    for k in range(count):
        later = errand.later[number_of(following, work.next_keys, k)]
        mean_cost, mean_later = (
            mean_cost + chances[k] * work.costs[k],
            mean_later + chances[k] * later,
        )
    sums[MEAN_COST], sums[MEAN_LATER], sums[LAST_LATER] = mean_cost, mean_later, later
    sums[LAST_COST], sums[PREVIOUS_COST] = work.costs[count - 1], work.costs[max(count - 2, 0)]


@inlined
def _last_event(
    program: Program,
    move: LayerMove,
    following: SetArrays,
    errand: Errand,
    work: Scratch,
    tail: int,
    reached: float,
) -> float:
    """Do the task for all values of the last event, given the other facts, of chance `reached`.

    Return the expected value; or when exploring, the least tail that would do.
    """
    events, facts, coding, sums = program.events, work.facts, move.next_coding, work.sums
    start, place = (
        first_chance(events, move.last_event, facts),
        np.uint64(program.first_event + move.last_event),
    )
    if len(coding.places) > move.width:  # the next state remembers decisions or events
        facts[place], work.coding[0] = 0, work.coding[-1]
        for k in range(move.width, len(coding.places)):
            work.coding[0] += facts[coding.places[k]] * coding.strides[k]
    value, result, is_last = 0, 0.0, False
    while not is_last:  # a run is values that can all occur
        run, facts[place] = events.runs[np.uint64(start + value)], value
        is_last = events.at_least[np.uint64(start + value + run)] == 0
        played = min(max(tail - value, 0) + 2, run) if is_last else run
        chances, end = (
            view(events.chances, start + value, played),
            np.uint64(start + value + played),
        )
        rest = events.at_least[end] if is_last else 0.0
        if run and errand.task == BACK_UP:
            _sum_up(program, move, following, errand, work, chances)
            cost = sums[MEAN_COST] + rest * sums[LAST_COST]
            if rest:
                cost += events.excess[end - np.uint64(1)] * (sums[LAST_COST] - sums[PREVIOUS_COST])
            result += reached * (cost + errand.keep * (sums[MEAN_LATER] + rest * sums[LAST_LATER]))
        elif run:
            _play(program, move, errand.prices, work, played, following.keys.shape[1])
            if errand.task == SPREAD:
                for k in range(played):
                    chance = chances[k] + (rest if k == played - 1 else 0.0)
                    errand.later[number_of(following, work.next_keys, k)] += reached * chance
            else:
                straight = _explore_run(following, work, run)
                result = value + straight if is_last and straight else 0
                work.tally[1] += 1
                work.tally[2] += run
                work.tally[3] += min(straight + 2, run) if is_last else run
        if not is_last:
            value += max(run, 1)
            work.coding[0] += work.coding[1] * max(run, 1)
    return result


@inlined
def _all_events(
    program: Program,
    move: LayerMove,
    following: SetArrays,
    errand: Errand,
    work: Scratch,
    tail: int,
    reached: float,
) -> float:
    """Do the same for all of the stage's events, given its decisions."""
    events, facts, first_event = program.events, work.facts, program.first_event
    outer, changing, result = len(move.drawn), 0, 0.0
    while changing >= 0:  # which leaves all events at 0 again
        chance = reached
        for k in range(outer):
            event = move.drawn[k]
            chance *= events.chances[
                first_chance(events, event, facts) + facts[first_event + event]
            ]
        if chance > 0:
            part = _last_event(program, move, following, errand, work, tail, chance)
            result = max(result, part) if errand.task == EXPLORE else result + part
        changing = outer - 1
        while changing >= 0:
            place = first_event + move.drawn[changing]
            if facts[place] < program.largest[place]:
                facts[place] += 1
                break
            facts[place], changing = 0, changing - 1
    return result


@inlined
def _restart(program: Program, move: LayerMove, errand: Errand, work: Scratch, first: int) -> None:
    """Give the decisions from the `first` on the least value to try, and find the most."""
    for k in range(first, len(move.decided)):
        place, least = move.decided[k], 0
        top = largest_decision(program, work.facts, place)
        if errand.tries == NEAR:
            top = min(top, max(work.kept[k] + program.pack, program.least))
            least = work.kept[k] - program.pack
            least = least if program.least <= least <= top else 0
        work.facts[place], work.tops[k] = least, top


@inlined
def _advance(program: Program, move: LayerMove, errand: Errand, work: Scratch) -> bool:
    """Go on to the next decisions to try. Say whether there are any."""
    for k in range(len(move.decided) - 1, -1, -1):
        larger = max(work.facts[move.decided[k]] + program.pack, program.least)
        if larger <= work.tops[k]:
            work.facts[move.decided[k]] = larger
            _restart(program, move, errand, work, k + 1)
            return True
    return False


@lean_kernel
def walk(
    program: Program,
    move: LayerMove,
    layer: tuple[Ints, Ints, Ints],
    following: SetArrays,
    errand: Errand,
    work: Scratch,
) -> tuple[int, float, float]:
    """Do the errand. `layer` is its keys, tails and choices.

    Return where it stopped, which is early if `following` is full, and the range of value - old.
    """
    (keys, tails, choices), facts, decided = layer, work.facts, move.decided
    low, high = np.inf, -np.inf
    for k in range(len(move.coding.places)):
        facts[move.coding.places[k]] = move.coding.lows[k]
    facts[-2] = move.part
    for number in range(errand.first, errand.last):
        state = np.uint64(number)
        reached = errand.keep * errand.values[state] if errand.task == SPREAD else 1.0
        if reached == 0:
            continue
        decode(move.coding, row(keys, number), work.previous, facts)
        tail = tails[state] if errand.has_tails and errand.task != EXPLORE else NO_TAIL
        if errand.tries != ALL and len(decided):
            choice: Any = np.int64(choices[state])
            for k in range(len(decided)):
                size = program.largest[decided[k]] + 1
                digit, choice = (choice, 0) if choice < size else (choice % size, choice // size)
                facts[decided[k]] = work.kept[k] = digit
        if errand.tries != KEPT:
            _restart(program, move, errand, work, 0)
        best, least_tail = np.inf, 0.0
        while True:
            if errand.task == EXPLORE and following.size[0] + errand.reserve > len(following.keys):
                return number, low, high
            value = _all_events(program, move, following, errand, work, tail, reached)
            if errand.task == EXPLORE:
                least_tail = max(least_tail, value)
                work.tally[0] += 1
            elif errand.tries != KEPT and value + _TIE * abs(value) < best and len(decided):
                choice = 0  # ties go to the first
                for k in range(len(decided) - 1, -1, -1):
                    choice = choice * (program.largest[decided[k]] + 1) + facts[decided[k]]
                choices[state] = choice
            best = value if value < best else best
            if errand.tries == KEPT or not _advance(program, move, errand, work):
                break
        if errand.task == EXPLORE:
            tails[state] = least_tail
        elif errand.task == BACK_UP:
            value = best + errand.emptied
            if len(errand.old):
                residual = value - errand.old[state]
                low, high = (
                    residual if residual < low else low,
                    residual if residual > high else high,
                )
                value = errand.old[state] + errand.weight * (residual - errand.shift)
            errand.values[state] = value
    return errand.last, low, high
