"""Minimise a cost over a box of whole numbers, about which nothing is known."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lostsales.policies.tuning.search import TIE, Point

_SAMPLE, _SCANNED, _MOST_TRIES = 64, 8, 500  # points in all, along one axis, and in one descent


def cheapest(cost: Callable[[Point], float], points: Sequence[Point]) -> Point:
    """The first of the points that cost the least."""
    # The last are apt to be the largest, and so to show soonest that the work does not fit.
    costs = [cost(point) for point in reversed(points)][::-1]
    least = min(costs) * (1 + TIE)
    return next(point for point, found in zip(points, costs, strict=True) if found <= least)


def sample_of(sizes: Sequence[int]) -> list[Point]:
    """Some points that are spread over the box, from which to start."""
    free = sum(size > 1 for size in sizes)
    if (along := round(_SAMPLE ** (1 / free))) >= 3:
        return list(itertools.product(*(_spread(size, along) for size in sizes)))
    # Parameters of one kind tend to be high or low together, so the diagonal is tried too.
    shares = [np.full(len(sizes), (k + 0.5) / _SCANNED) for k in range(_SCANNED)]
    shares += list(np.random.default_rng(0).uniform(0.25, 0.9, (_SAMPLE - _SCANNED, len(sizes))))
    return sorted({tuple((share * sizes).astype(int).tolist()) for share in shares})


def _spread(size: int, count: int) -> list[int]:
    return sorted({int((k + 0.5) * size / count) for k in range(count)})


def local_minimum(
    cost: Callable[[Point], float], start: Point, sizes: Sequence[int], is_near: bool = False
) -> Point:
    """A point that no step along one or two axes improves. `cost` should remember its answers.

    Unless the start `is_near`, steps are long at first, and axes are scanned to leave a plateau.
    """
    best, strides = start, [1 if is_near else max(size // 8, 1) for size in sizes]
    tried: set[Point] = set()
    while len(tried) < _MOST_TRIES * math.sqrt(len(sizes)):
        is_last = max(strides) == 1
        moves = _steps(best, strides, in_pairs=is_last)
        for point in itertools.chain(moves, _scans(best, sizes) if is_last and not is_near else ()):
            if all(0 <= x < size for x, size in zip(point, sizes, strict=True)):
                tried.add(point)
                if cost(point) < cost(best) * (1 - TIE):
                    best = _onwards(cost, best, point, sizes)
                    break
        else:
            if is_last:
                break
            strides = [max(stride // 2, 1) for stride in strides]
    return best


def _onwards(
    cost: Callable[[Point], float], last: Point, point: Point, sizes: Sequence[int]
) -> Point:
    """Repeat a step for as long as it gains."""
    while True:
        further = tuple(2 * x - before for x, before in zip(point, last, strict=True))
        is_inside = all(0 <= x < size for x, size in zip(further, sizes, strict=True))
        if not (is_inside and cost(further) < cost(point) * (1 - TIE)):
            return point
        last, point = point, further


def _steps(point: Point, strides: Sequence[int], in_pairs: bool) -> Iterator[Point]:
    for count in (1, 2) if in_pairs else (1,):
        for axes in itertools.combinations(range(len(point)), count):
            for signs in itertools.product((-1, 1), repeat=count):
                moves = dict(zip(axes, signs, strict=True))
                yield tuple(x + moves.get(axis, 0) * strides[axis] for axis, x in enumerate(point))


def _scans(point: Point, sizes: Sequence[int]) -> Iterator[Point]:
    for axis, size in enumerate(sizes):
        for value in _spread(size, _SCANNED):
            yield (*point[:axis], value, *point[axis + 1 :])
