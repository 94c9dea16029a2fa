"""The Bellman operator of any graph of states.

    (Tg)(s) = min over the choices c of s, of reward(c) + Σ chance · g(target), over the links of c

With one choice a state it gives a policy's long-run mean reward, and with all of them the optimum.
Where periods differ, T goes once round the cycle, backwards. Only the states of period 0 are then
iterated, and the entries of the others hold work in progress.

**Arrays.** `values` and `updated` have an entry for each state, after PAD unused ones. `rewards`
has one for each choice. `_Layout` says how choices and links are stored.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import Converged, Operator, iterate
from lostsales.exact.iteration.size import typical_sweeps
from lostsales.exact.iteration.vectors import PAD, PlainStep, Step
from lostsales.exact.listed.graph import StateGraph
from lostsales.model.resources import Resources
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import lean_kernel
from lostsales.support.pointers import view

_TIE = 1e-13


class _Layout(NamedTuple):
    """The graph as the kernel reads it. Its indices are unsigned, which spares a test on each.

    The choices of period t are visits[period_edges[t] : period_edges[t + 1]], with those of each
    state together. In the same way `link_edges` gives each choice's links.
    """

    visits: Ints
    period_edges: Ints
    owners: Ints  # each choice's state, and then a number that is no state's
    link_edges: Ints
    targets: Ints
    rows: Ints
    chances: Floats


@lean_kernel
def _sweep(
    layout: _Layout, rewards: Floats, step: PlainStep, best: Ints | None
) -> tuple[float, float]:
    """Take one step of the iteration, and return the least and the greatest residual.

    If `best` is an array, it gets each state's best choice. Ties go to the first.
    """
    visits, period_edges, owners, link_edges, targets, rows, chances = layout
    values, updated, weight, shift, repeats = step
    old, new = view(values, PAD, len(values) - PAD), view(updated, PAD, len(values) - PAD)
    one = np.uint64(1)
    for _ in range(repeats):
        low, high, least = np.inf, -np.inf, np.inf
        for period in range(len(period_edges) - 2, -1, -1):
            for visit in range(period_edges[period], period_edges[period + 1]):
                choice = visits[visit]
                link, end, place = link_edges[choice], link_edges[choice + one], rows[choice]
                state, value = owners[choice], rewards[choice]
                while link < end:
                    value += chances[place] * old[targets[link]]
                    link, place = link + one, place + one
                if best is not None and value + _TIE * abs(value) < least:
                    best[state] = choice
                least = value if value < least else least
                if owners[choice + one] == state:
                    continue
                if period > 0:
                    old[state] = least
                else:
                    residual = least - old[state]
                    low, high = min(low, residual), max(high, residual)
                    new[state] = old[state] + weight * (residual - shift)
                least = np.inf
        old, new, shift = new, old, low
    return low, high


def _edges(lengths: Ints) -> Ints:
    edges = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=edges[1:])
    return edges.view(np.uint64)


class ListedBellman(Operator):
    """The operator of `graph`, for whichever rewards `settle` is given."""

    key = ""  # no checkpoints: a user's policy or model cannot be recognised again

    def __init__(self, graph: StateGraph, label: str, resources: Resources) -> None:
        self.graph, self.label, self._resources = graph, label, resources
        self.size, self.seconds = len(graph.states), 1e-9 * graph.work
        self.lead_time, self.typical_sweeps = (
            graph.model.settling_periods,
            typical_sweeps(graph.model),
        )
        self.most_stock, self._periods = graph.most_demand, graph.model.periods
        periods = graph.periods[graph.owners]
        self._layout = _Layout(
            np.argsort(periods, kind="stable").view(np.uint64),
            _edges(np.bincount(periods)),
            np.append(graph.owners, self.size).astype(np.uint32),
            _edges(graph.links.lengths),
            graph.links.targets.view(np.uint32),
            graph.links.rows.view(np.uint64),
            graph.links.chances,
        )

    def settle(self, rewards: Floats, wanted_width: Callable[[Bracket], float]) -> Converged:
        """Bound the least long-run mean a period of a reward, from 0 up, for each choice."""
        self._rewards, self._dearest = rewards / self._periods, float(rewards.max())
        return iterate(self, wanted_width, self._resources, Bracket(0.0, self._dearest))

    def best_orders(self, settled: Converged) -> Ints:
        """The order in each state. Ties go to the smaller one."""
        values = (settled.values or self.start()[0]).entries
        best = np.zeros(self.size, np.int64)
        _sweep(self._layout[:], self._rewards, (values, values.copy(), 1.0, 0.0, 1), best)
        return self.graph.orders[best]

    def sweep(self, first: int, last: int, step: Step) -> tuple[float, float]:
        # Plain tuples are far quicker to pass to a kernel than named ones.
        return _sweep(self._layout[:], self._rewards, step.plain[:], None)

    def magnitude(self, step: Step) -> float:
        return float(np.abs(step.values).max()) * self._periods + self._dearest
