"""The cheapest orders that meet every supplier's minimum, or wait, and keep within a budget."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lostsales.planner.decide.knapsack import Menu, cheapest, combined
from lostsales.support.arrays import Floats, Ints

_SMALL = 60  # items, up to which all of a supplier's combinations are tried under a budget
_COMBINATIONS = 4000
_SEARCHED = 12_000  # groups, over all suppliers


class SupplierTerms(NamedTuple):
    """A supplier's groups in a menu, in order, and the least value that it accepts."""

    groups: Ints
    minimum: float


class _Baskets(NamedTuple):
    """The orders that a supplier could get. `picks` gives the options of one, by its place."""

    values: Floats
    costs: Floats
    picks: Callable[[int], Ints]


def _part(menu: Menu, groups: Ints, ends: Ints) -> tuple[Menu, Ints]:
    """The menu of some groups, and its options' places in the whole."""
    counts = ends[groups] - menu.starts[groups]
    starts = counts.cumsum() - counts
    places = np.arange(counts.sum()) + (menu.starts[groups] - starts).repeat(counts)
    return Menu(menu.values[places], menu.costs[places], starts), places


def allocate(menu: Menu, suppliers: list[SupplierTerms], budget: float | None) -> tuple[Ints, Ints]:
    """Each group's option under the minimums alone, and under the budget too.

    A group is an item. Its first option is to order nothing, and its values do not fall.
    """
    ends = np.append(menu.starts[1:], len(menu.values))
    picks = menu.least(menu.costs, menu.groups)
    searched = int(np.clip(_SEARCHED // (10 * max(len(suppliers), 1)), 6, 24))
    parts = [_part(menu, supplier.groups, ends) for supplier in suppliers]
    for supplier, (part, places) in zip(suppliers, parts, strict=True):
        if 0 < menu.values[picks[supplier.groups]].sum() < supplier.minimum - 1e-9:
            picks[supplier.groups] = places[_met_or_waiting(part, supplier.minimum, searched)]
    if budget is None or menu.values[picks].sum() <= budget + 1e-9:
        return picks, picks

    # Under the budget a supplier is one group, whose options are whole orders.
    baskets = []
    for supplier, (part, places) in zip(suppliers, parts, strict=True):
        if len(menu.starts) <= _SMALL:
            baskets.append(_all_baskets(part, supplier.minimum, budget))
        else:
            own = np.searchsorted(places, picks[supplier.groups])
            baskets.append(_growing_baskets(part, supplier.minimum, own))
    bound = np.concatenate([np.empty(0, np.int64), *(supplier.groups for supplier in suppliers)])
    free = np.setdiff1d(np.arange(len(menu.starts)), bound)
    items, item_places = _part(menu, free, ends)
    starts = len(items.values) + np.cumsum([0, *(len(one.values) for one in baskets)])[:-1]
    whole = Menu(
        np.concatenate([items.values, *(one.values for one in baskets)]),
        np.concatenate([items.costs, *(one.costs for one in baskets)]),
        np.append(items.starts, starts),
    )
    chosen, within = cheapest(whole, budget), picks.copy()
    assert chosen is not None  # to order nothing is within any budget
    within[free] = item_places[chosen[: len(free)]]
    for number, place in enumerate(chosen[len(free) :] - starts):
        within[suppliers[number].groups] = parts[number][1][baskets[number].picks(place)]
    return picks, within


def _met_or_waiting(menu: Menu, minimum: float, searched: int) -> Ints:
    met = cheapest(menu._replace(values=-menu.values), -minimum, searched, 150 * searched)
    waits = met is None or menu.costs[menu.starts].sum() < menu.costs[met].sum()
    return menu.starts if met is None or waits else met


def _all_baskets(menu: Menu, minimum: float, budget: float) -> _Baskets:
    options = [
        some[menu.values[some] <= budget + 1e-9]
        for some in menu.options_of(np.arange(len(menu.starts)))
    ]
    values, costs, picks = combined(menu, options, _COMBINATIONS)
    allowed = np.flatnonzero(values >= minimum - 1e-9)
    picks = np.vstack([menu.starts, picks[allowed]])
    values = np.append(0, values[allowed])
    costs = np.append(menu.costs[menu.starts].sum(), costs[allowed])
    return _Baskets(values, costs, lambda place: picks[place])


def _growing_baskets(menu: Menu, minimum: float, own: Ints) -> _Baskets:
    """Nothing, the order with no budget (`own`), and those on the way to it, best saving first."""
    steps = [
        (slope, group, start, end)
        for group, (first, last) in enumerate(zip(menu.starts.tolist(), own.tolist(), strict=True))
        for slope, start, end in _hull(
            menu.values[first : last + 1].tolist(), menu.costs[first : last + 1].tolist(), first
        )
    ]
    groups, starts, ends = np.array([step[1:] for step in sorted(steps)], np.int64).reshape(-1, 3).T
    values = np.append(0, np.cumsum(menu.values[ends] - menu.values[starts]))
    costs = menu.costs[menu.starts].sum() + np.append(
        0, np.cumsum(menu.costs[ends] - menu.costs[starts])
    )
    taken = np.append(0, np.flatnonzero(values >= minimum - 1e-9))

    def picks(place: int) -> Ints:
        found = menu.starts.copy()
        np.maximum.at(found, groups[: taken[place]], ends[: taken[place]])
        return found

    return _Baskets(values[taken], costs[taken], picks)


def _hull(values: list[float], costs: list[float], first: int) -> list[tuple[float, int, int]]:
    """The edges of the lower convex hull of an item's options: each one's slope, start and end."""

    def slope(start: int, end: int) -> float:
        return (costs[end] - costs[start]) / max(values[end] - values[start], 1e-12)

    corners = [0]
    for option in range(1, len(values)):
        while len(corners) > 1 and slope(*corners[-2:]) >= slope(corners[-1], option):
            corners.pop()
        corners.append(option)
    return [(slope(start, end), first + start, first + end) for start, end in pairwise(corners)]
