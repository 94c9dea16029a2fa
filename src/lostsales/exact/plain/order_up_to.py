"""The exact long-run behaviour of an order-up-to level S.

**Notation.** Each order replaces the last period's sales, so the state is the last τ sales: the
oldest, z1, and the others, m. The stock on hand is what those leave of S. A sale s leads to the
state (m, s). With a mean demand μ, the mean loss ℓ(S) gives everything else: the mean stock is S -
(τ + 1)(μ - ℓ).

**The work.** States are in lexicographic order. For each m, the states (m, ·) are adjacent, and the
states (·, m) lie at one cursor for each z1. Running sums then make a step cost O(1) a state.

**Arrays.** `values` and `updated` have an entry for each state, after PAD unused ones. `rooms` has
S - sum(m) for each m, and `cursors` an entry for each z1 from 0 to S. The demand's tables are by
stock on hand.
"""

import numpy as np

from lostsales.demand.discrete import Tables
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import (
    DAMPED,
    NotConvergedError,
    Operator,
    iterate,
    require_fit,
)
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.exact.iteration.vectors import PAD, PlainStep, Step
from lostsales.exact.plain.sizes import chain_size, simplex
from lostsales.exact.plain.space import SLICE_STATES
from lostsales.model.classic import ClassicModel
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import kernel, lean_kernel
from lostsales.support.lanes import prefetch
from lostsales.support.rounding import rounding_share

_AHEAD = 16  # S + 1 cursors are more than the processor's own prefetcher follows
_LOSS_SHARE = 1e-7  # of the mean demand: the most error in ℓ, and so in the fill rate


@lean_kernel
def _sweep_losses(
    rooms: Ints, start: int, first_cursors: Ints, cursors: Ints, demand: Tables, step: PlainStep
) -> tuple[float, float]:
    """The blocks of `rooms` are read from `start`. `cursors` is scratch."""
    pmf, at_least, shortage = demand.pmf, demand.at_least, demand.shortage
    values, updated, weight, shift, repeats = step
    for _ in range(repeats):
        low, high, read = np.inf, -np.inf, np.uint64(PAD + start)
        for place in range(len(cursors)):
            cursors[place] = first_cursors[place]
        for room in rooms:
            partly_sold = 0.0
            for count in range(room + 1):
                # Unsigned indices spare numba's test for a negative one.
                on_hand, arrival = np.uint64(count), np.uint64(room - count)
                state, following = np.uint64(cursors[arrival]), values[read + on_hand]
                cursors[arrival] += 1
                prefetch(values, np.int64(state) + _AHEAD)
                prefetch(updated, np.int64(state) + _AHEAD)
                old = values[state]
                residual = shortage[on_hand] + partly_sold + at_least[on_hand] * following - old
                partly_sold += pmf[on_hand] * following
                low, high = min(low, residual), max(high, residual)
                updated[state] = old + weight * (residual - shift)
            read += np.uint64(room + 1)
        values, updated, shift = updated, values, low
    return low, high


@kernel
def _advance_distribution(
    rooms: Ints, cursors: Ints, pmf: Floats, at_least: Floats, now: Floats, following: Floats
) -> tuple[Floats, float]:
    """One damped step forward. Return the on-hand distribution of `now`, and the mass moved."""
    on_hand_chances, moved, write = np.zeros(len(cursors)), 0.0, PAD
    for room in rooms:
        with_more = 0.0
        for on_hand in range(room, -1, -1):
            chance = now[cursors[room - on_hand]]
            cursors[room - on_hand] += 1
            on_hand_chances[on_hand] += chance
            change = at_least[on_hand] * chance + pmf[on_hand] * with_more - now[write + on_hand]
            following[write + on_hand] = now[write + on_hand] + DAMPED * change
            with_more += chance
            moved += abs(change)
        write += room + 1
    return on_hand_chances, moved


@lean_kernel
def _list_rooms(level: int, sales: Ints, rooms: Ints) -> None:
    """Fill `rooms` with S - sum(m), for every m in order. `sales` is scratch for m."""
    room = level
    for block in range(len(rooms)):
        rooms[block] = room
        place = len(sales) - 1
        while room == 0 and place >= 0:
            room, sales[place] = sales[place], 0
            place -= 1
        if place >= 0:
            sales[place] += 1
            room -= 1


class LevelChain(Operator):
    """Expected lost sales under one level, as an operator."""

    def __init__(self, model: ClassicModel, level: int, resources: Resources) -> None:
        size = chain_size(model, level)
        self.key, self.label = f"level {level}", f"lost sales at level {level}"
        require_fit(
            f"the exact cost of level {level}", size.states, size.memory, size.seconds, resources
        )
        self.size, self.seconds = int(size.states), size.sweep_seconds
        self.lead_time, self.typical_sweeps = model.lead_time, typical_sweeps(model)
        self.most_stock = level
        self.tables = model.demand.tables(level)
        self.rooms = np.empty(int(simplex(level, model.lead_time - 1)), np.int32)
        _list_rooms(level, np.zeros(model.lead_time - 1, np.int64), self.rooms)
        self.slices = min(self.size // (4 * SLICE_STATES) + 1, len(self.rooms))
        self._parts = np.array_split(self.rooms, self.slices)
        self._edges = np.cumsum([0, *map(len, self._parts)])
        # written[k, z1]: the blocks of slice k that have a state with this z1
        counts = np.array([np.bincount(part, minlength=level + 1) for part in self._parts])
        written = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
        totals, sizes = written.sum(axis=0), written.sum(axis=1)
        self.cursors = PAD + (np.cumsum(totals) - totals) + (np.cumsum(written, axis=0) - written)
        self.cursors = np.ascontiguousarray(self.cursors)
        self._reads = np.cumsum(sizes) - sizes

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        rooms, cursors = self.rooms[self._edges[first] : self._edges[last]], self.cursors[first]
        start = self._reads[first]
        return _sweep_losses(rooms, start, cursors, cursors.copy(), self.tables, step.plain)

    def magnitude(self, step: Step) -> float:
        # The most is lost from the state whose stock is all in the newest order.
        return float(abs(step.values[PAD + self.cursors.shape[1] - 1]) + self.tables.shortage[0])


def _stock(model: ClassicModel, level: int, lost: float) -> float:
    return max(level - (model.lead_time + 1) * (model.demand.mean - lost), 0.0)


def cost_of_loss(model: ClassicModel, level: int, lost: Bracket) -> tuple[Bracket, float]:
    """Bounds on the cost, and the mean stock, that follow from bounds on the mean loss."""
    lower, upper = (
        model.holding * _stock(model, level, end) + model.penalty * end for end in sorted(lost)
    )
    # The stock is a difference of terms as large as the level, unless demand is certain.
    terms = upper + (model.holding * level if model.demand.variance else 0)
    rounding = rounding_share(level) * terms
    return Bracket(max(lower - rounding, 0), upper + rounding), _stock(model, level, lost.middle)


def _loss_without_solving(model: ClassicModel, level: int) -> Bracket:
    """Lemma 13's bounds, and the loss when each period may sell only its even share of S.

    These meet at low levels (Lemma 10), where the chain is periodic or nearly so.
    """
    periods = model.lead_time + 1
    backorders = float(model.lead_time_demand.shortage(level))
    rationed = float(model.demand.shortage(level / periods))
    return Bracket(backorders / periods, max(min(backorders, rationed), backorders / periods))


def mean_loss(
    model: ClassicModel, level: int, tolerance: float | None, resources: Resources
) -> Bracket:
    """Bounds on ℓ(S), close enough to give the cost within `tolerance`."""
    slope = model.penalty + (model.lead_time + 1) * model.holding

    def wanted_width(lost: Bracket) -> float:
        cost = model.holding * _stock(model, level, lost.lower) + model.penalty * lost.lower
        for_cost = (tolerance or model.default_tolerance(cost)) / slope if slope else np.inf
        return min(for_cost, _LOSS_SHARE * model.demand.mean)

    known = _loss_without_solving(model, level)
    if known.width <= wanted_width(known):
        return known
    return iterate(LevelChain(model, level, resources), wanted_width, resources, known).bracket


def on_hand_chances(model: ClassicModel, level: int, resources: Resources) -> Floats:
    """The long-run distribution of the stock on hand after the arrival, on 0, …, S.

    It starts from Lemma 11's even split of S, which matters only when the chain is reducible,
    and stops when a step moves less than 1e-12 of the probability.
    """
    if model.lead_time == 0 or model.demand.mean == 0:
        model.demand.tables(level)  # refuses an absurd level
        return np.append(np.zeros(level), 1.0)
    chain = LevelChain(model, level, resources)
    now, following = np.zeros(chain.size + 2 * PAD), np.zeros(chain.size + 2 * PAD)
    now[PAD + _even_split_state(level, model.lead_time)] = 1
    pmf, at_least = chain.tables.pmf, chain.tables.at_least
    for _ in range(int(resources.max_seconds / (chain.seconds + 1e-5))):
        resources.monitor.pulse()
        cursors = chain.cursors[0].copy()
        chances, moved = _advance_distribution(chain.rooms, cursors, pmf, at_least, now, following)
        if moved < 1e-12:
            return chances / chances.sum()
        now, following = following, now
    raise NotConvergedError(
        f"the stock under level {level} has not settled within max_seconds of "
        f"{resources.max_seconds:g}; raise that limit"
    )


def _even_split_state(level: int, lead_time: int) -> int:
    index, left = 0, level
    for remaining in range(lead_time, 0, -1):
        share = left // (remaining + 1)
        index += int(simplex(left, remaining) - simplex(left - share, remaining))
        left -= share
    return index
