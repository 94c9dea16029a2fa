"""Minimise a cost over whole numbers, with few evaluations."""

import itertools
from collections.abc import Callable
from functools import cache

Point = tuple[int, ...]
TIE = 1e-6  # exact costs are known to this share, so a smaller gain is no gain


def first_true(holds: Callable[[int], bool], guess: float, low: int, high: int) -> int:
    """The least x in [low, high] from which `holds` is true; it is taken to hold at `high`."""

    def holds_at(x: int) -> bool:
        return x >= high or (x >= low and holds(x))

    # Gallop until it fails at `left` and holds at `right`, then bisect.
    left = right = min(max(round(guess), low), high)
    stride = 1
    while not holds_at(right):
        left, right, stride = right, min(right + stride, high), 2 * stride
    while holds_at(left):
        left, right, stride = max(left - stride, low - 1), left, 2 * stride
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (left, middle) if holds_at(middle) else (middle, right)
    return right


def minimise(
    cost: Callable[[int], float], guess: float, low: int, high: int, patience: int = 1
) -> int:
    """The least minimiser in [low, high] of a cost that falls and then rises.

    For a bumpy or stepped cost, `patience` is how far to look before believing a slope.
    """
    cost = cache(cost)

    def stops_falling(x: int) -> bool:
        return cost(min(x + patience, high)) >= cost(x) * (1 - TIE)

    best = first_true(stops_falling, guess, low, high)
    if patience > 1:
        best = min(best, min(max(round(guess), low), high), key=cost)
        while True:
            near = min(range(max(best - patience, low), min(best + patience, high) + 1), key=cost)
            if cost(near) >= cost(best) * (1 - TIE):
                break
            best = near
    return best


def descend(
    cost: Callable[[Point], float], start: Point, moves: list[Point], stride: int, most: int
) -> Point:
    """A point that no move improves, by strides that halve down to 1, in about `most` tries."""
    best, least, tries = start, cost(start), 0
    while tries < most:
        before = best
        for move, sign in itertools.product(moves, (-1, 1)):
            while tries < most:
                tries += 1
                near = tuple(x + sign * stride * step for x, step in zip(best, move, strict=True))
                if cost(near) >= least * (1 - TIE):
                    break
                best, least = near, cost(near)
        if best == before and stride == 1:
            break
        stride = max(stride // 2, 1)
    return best
