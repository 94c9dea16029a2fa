"""State limits tighter than Morton's, and what a solve within them proves.

Let C(w) be the optimal cost under limits w. Two policies that face the same demand can be mixed:
average their cumulative orders and sales with weights θ and 1 - θ, add one uniform number, and
round down. Every limit bounds a difference of two such sums by a whole number, so the result is
feasible for the averaged limits, and costs at most the average. Mixing a truly optimal policy,
which lies within Morton's limits M, with one inside `inner` = `outer` - 1 gives

    C(M) ≥ C(outer) - n·(C(inner) - C(outer)),    n = max(M - outer).

So two small solves bound the unrestricted optimum from both sides. How `inner` was guessed
affects only how tight the bounds are, never whether they hold.
"""

import math
from collections.abc import Callable

import numpy as np

from lostsales.exact.iteration.bracket import Bracket
from lostsales.support.arrays import Ints


def tidy(limits: Ints, morton: Ints) -> Ints:
    """Lower each limit to Morton's, and to the limits after it, which already imply that."""
    return np.minimum.accumulate(np.minimum(limits, morton)[::-1])[::-1].copy()


def reach(outer: Ints, morton: Ints) -> int:
    """n: the most that any of Morton's limits lies beyond `outer`."""
    return int((morton - outer).max())


def certify(inner: Bracket, outer: Bracket, steps: int) -> Bracket:
    """Bounds on the unrestricted optimum, from two nested solves and n = `steps`."""
    lower = outer.lower - steps * max(inner.upper - outer.lower, 0)
    return Bracket(lower, outer.upper)


def _from_empty(policy: Callable[[Ints], Ints], lead_time: int) -> tuple[Ints, int]:
    """The sums of the first 1, …, τ + 1 orders, and the final position, when nothing sells.

    Orders are largest from an empty system, so these are the limits that the policy attains.
    """
    state = [0] * lead_time
    orders: list[int] = []
    while len(orders) <= lead_time or any(state[1:]) or orders[-1]:
        orders.append(int(policy(np.array([state]))[0]))
        state = [*state, orders[-1]]
        state[:2] = [state[0] + state[1]]
    return np.cumsum(orders[: lead_time + 1]), state[0]


def attained(policy: Callable[[Ints], Ints], morton: Ints) -> Ints:
    """The limits that a policy attains."""
    windows, position = _from_empty(policy, len(morton))
    return tidy(np.append(windows[: len(morton) - 1], position), morton)


def extrapolate(pilot: Callable[[Ints], Ints], pilot_morton: Ints, morton: Ints) -> Ints:
    """Guess the limits that the optimal policy attains, from that of a shorter lead time."""
    lead_time, half = len(pilot_morton), len(pilot_morton) // 2
    windows, position = _from_empty(pilot, lead_time)
    pace = (windows[-1] - windows[half]) / (lead_time - half)
    further = windows[-1] + np.ceil(pace * np.arange(1, len(morton))).astype(np.int64)
    # The position outgrows the orders' pace, but not Morton's limit. A spare unit costs a few
    # percent, and a missing one a whole rung.
    with_morton = morton[-1] - pilot_morton[-1]
    position += min(math.ceil((pace * (len(morton) - lead_time) + with_morton) / 2), with_morton)
    return tidy(np.append(np.append(windows, further)[: len(morton) - 1], position), morton)


def tighten(limits: Ints, morton: Ints) -> Ints:
    """One less in each window of some size. The last unit of a window is rarely of any use."""
    windows = limits[:-1]
    return tidy(np.append(windows - (windows > 3), limits[-1]), morton)
