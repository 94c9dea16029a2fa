"""Choose one option from each group, at the least cost whose values keep within a limit.

This is the multiple-choice knapsack. A price on value settles all groups but the few that are
nearly indifferent at that price, and those are searched (Dyer, Kayal and Walker, 1984; Pisinger,
1995, European Journal of Operational Research 83).
"""

from typing import NamedTuple

import numpy as np

from lostsales.support.arrays import Floats, Ints

_SLACK = 1e-9  # of a limit, for sums that only rounding puts past it
_HALVINGS = 30


class Menu(NamedTuple):
    """The options of all groups, end to end. `starts` has each group's first."""

    values: Floats
    costs: Floats
    starts: Ints

    @property
    def groups(self) -> Ints:
        """For each option, its group."""
        return np.arange(len(self.starts)).repeat(np.diff(self.starts, append=len(self.values)))

    def options_of(self, groups: Ints) -> list[Ints]:
        """For each of these groups, the places of its options."""
        ends = np.append(self.starts[1:], len(self.values))
        return [np.arange(self.starts[group], ends[group]) for group in groups]

    def least(self, scores: Floats, groups: Ints) -> Ints:
        """Each group's first option of the least score."""
        best = np.flatnonzero(scores == np.minimum.reduceat(scores, self.starts)[groups])
        return best[np.searchsorted(best, self.starts)]


class Combinations(NamedTuple):
    """Totals of one option from each of some groups. `picks` has a row of options for each."""

    values: Floats
    costs: Floats
    picks: Ints


def combined(
    menu: Menu, options: list[Ints], most: int, limit: float | None = None
) -> Combinations:
    """The cheapest combination for each total value, thinned to about `most` of them.

    With a `limit`, only those are kept that may stay within it and that no smaller one beats.
    """
    values, costs, picks = np.zeros(1), np.zeros(1), np.zeros((1, 0), np.int64)
    least_to_come = np.cumsum([0, *(menu.values[some].min() for some in options[:0:-1])])[::-1]
    for some, to_come in zip(options, least_to_come, strict=False):
        values = (values[:, None] + menu.values[some]).ravel().round(9)
        costs = (costs[:, None] + menu.costs[some]).ravel()
        kept = np.lexsort((costs, values))
        kept = kept[np.diff(values[kept], prepend=-np.inf) > 0]
        if limit is not None:
            kept = kept[values[kept] + to_come <= limit]
            kept = kept[np.diff(np.minimum.accumulate(costs[kept]), prepend=np.inf) < 0]
        if len(kept) > most:
            kept = _thinned(kept, values[kept], costs[kept], most)
        before, last = np.divmod(kept, len(some))
        values = values[kept]
        costs = costs[kept]
        picks = np.column_stack([picks[before], some[last]])
    return Combinations(values, costs, picks)


def _thinned(places: Ints, values: Floats, costs: Floats, most: int) -> Ints:
    """Keep about `most` of the options, one from each run of neighbours.

    That is the one furthest below the local line of cost against value.
    """
    runs = np.arange(len(places)) * most // len(places)
    starts = np.searchsorted(runs, np.arange(most))
    lowest = Menu(values, costs, starts).least(costs, runs)
    slopes = np.gradient(costs[lowest], values[lowest])[runs]
    best = Menu(values, costs, starts).least(costs - slopes * (values - values[starts][runs]), runs)
    return places[np.union1d(best, [0, len(places) - 1])]


def cheapest(menu: Menu, limit: float, searched: int = 24, most: int = 4000) -> Ints | None:
    """Each group's option, or None if even the least values pass the limit.

    At most `searched` groups are searched, with `most` combinations at a time.
    """
    groups, limit = menu.groups, limit + _SLACK * min(abs(limit), 1)
    if np.minimum.reduceat(menu.values, menu.starts).sum() > limit:
        return None

    def at(price: float) -> Ints:
        return menu.least(menu.costs + price * menu.values, groups)

    if menu.values[free := at(0)].sum() <= limit:
        return free
    low, high = -30.0, 30.0  # logarithms of the price
    picks = menu.least(menu.values, groups)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if menu.values[tried := at(np.exp(middle))].sum() <= limit:
            high, picks = middle, tried
        else:
            low = middle
    # An option that loses more at this price than the unused value is worth cannot be the best.
    scores = menu.costs + np.exp(high) * menu.values
    regrets = scores - np.minimum.reduceat(scores, menu.starts)[groups]
    is_possible = (
        regrets <= np.exp(high) * (limit - menu.values[picks].sum()) + regrets[picks].sum()
    )
    regrets[picks], is_possible[picks] = np.inf, True
    nearest = np.minimum.reduceat(np.where(is_possible, regrets, np.inf), menu.starts)
    core = np.argsort(nearest, kind="stable")[: min(searched, np.isfinite(nearest).sum())]
    settled = menu.values[picks].sum() - menu.values[picks[core]].sum()
    options = [some[is_possible[some]] for some in menu.options_of(core)]
    found = combined(menu, options, most, limit - settled)
    if len(found.costs) and found.costs[-1] < menu.costs[picks[core]].sum():
        picks[core] = found.picks[-1]
    return picks
