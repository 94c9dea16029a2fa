"""Stock and demand as chances on a grid, which is coarser for larger items.

With a step of 1 a negative binomial is exact. Otherwise each chance is split between the two
nearest points, which keeps the mean.

**Arrays.** A `Chances` holds one distribution: `of[k]` is the chance of the amount low + k·step.
`dispersion` is a demand's variance over its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from lostsales.support.arrays import Floats
from lostsales.support.jit import inlined, inner_kernel

_NEGLIGIBLE = 1e-13


class Chances(NamedTuple):
    """The chance of each of the amounts low, low + step, …"""

    low: float
    step: float
    of: Floats


@inner_kernel
def grid_step(mean: float, dispersion: float, periods: float) -> float:
    """A step that is fine against the spread of this demand, which takes that many periods."""
    points_a_deviation = max(16, 3 * math.sqrt(periods))
    return max(math.sqrt(mean * dispersion) // points_a_deviation, dispersion // 64, 1.0)


@inlined
def _put(chances: Floats, place: float, chance: float) -> None:
    below = int(place)
    chances[below] += chance * (below + 1 - place)
    chances[below + 1] += chance * (place - below)


@inner_kernel
def certain(amount: float, step: float) -> Chances:
    """An amount that is known."""
    return Chances(amount, step, np.ones(1))


@inner_kernel
def demand(mean: float, dispersion: float, step: float) -> Chances:
    """The negative binomial of this mean and variance over mean."""
    if mean < _NEGLIGIBLE:
        return certain(0.0, step)
    deviation = math.sqrt(mean * dispersion)
    size = mean / (dispersion - 1)
    odds = 1 - 1 / dispersion
    low, high = max((mean - 7 * deviation) // 1, 0.0), mean + 7 * deviation + 14 * dispersion
    chances = np.zeros(int((high + step - low) / step) + 2)
    widest, first, chance = min(step, max(deviation, dispersion) // 4), low, 0.0
    while first < high:
        width = max(min(first // 32, widest), 1.0)  # so many amounts count as the one amid them
        amount = first + (width - 1) / 2
        if width == 1 and first > low:
            chance *= odds * (size + amount - 1) / amount
        else:
            ways = math.lgamma(size + amount) - math.lgamma(size) - math.lgamma(amount + 1)
            chance = math.exp(ways - size * math.log(dispersion) + amount * math.log(odds))
        _put(chances, (amount - low) / step, chance * width)
        first += width
    _normalise(chances)
    return Chances(low, step, chances)


@inner_kernel
def lumps(mean: float, periods: float, sizes: Floats, step: float) -> Chances:
    """Demand of this mean, where each period has at most one sale, of one of these sizes."""
    tries, size = max(math.ceil(periods - 1e-9), 1), _mean(sizes)
    if mean < _NEGLIGIBLE:
        return certain(0.0, step)
    # Where a sale in every period falls short of the mean, the sales are larger.
    chance = min(mean / (tries * size), 1.0)
    scale = mean / (tries * size * chance) / step
    chances = np.ones(1)
    for _ in range(tries):
        after = np.zeros(len(chances) + int(sizes[-1] * scale) + 2)
        for place in range(len(chances)):
            if chances[place] == 0:
                continue
            after[place] += chances[place] * (1 - chance)
            for one in sizes:
                _put(after, place + one * scale, chances[place] * chance / len(sizes))
        last = len(after) - 1
        while after[last] < _NEGLIGIBLE:
            last -= 1
        chances = after[: last + 1]
    return Chances(0.0, step, chances)


@inner_kernel
def _mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@inner_kernel
def _normalise(chances: Floats) -> None:
    total = 0.0
    for chance in chances:
        total += chance
    for place in range(len(chances)):
        chances[place] /= total


@inner_kernel
def after_demand(stock: Chances, wanted: Chances) -> Chances:
    """What is left, when demand beyond the stock is lost."""
    step, most = stock.step, stock.low + stock.step * (len(stock.of) - 1) - wanted.low
    low = max(stock.low - wanted.low - step * (len(wanted.of) - 1), 0.0)
    left = np.zeros(int(max(most - low, 0) / step) + 3)
    for held in range(len(stock.of)):
        place, rest = max((stock.low - wanted.low - low) / step + held, 0.0), 1.0
        for sold in range(min(math.ceil(place), len(wanted.of))):
            _put(left, place - sold, stock.of[held] * wanted.of[sold])
            rest -= wanted.of[sold]
        left[0] += stock.of[held] * max(rest, 0)
    first, last = 0, len(left) - 1
    while left[first] < _NEGLIGIBLE:
        first += 1
    while left[last] < _NEGLIGIBLE:
        last -= 1
    return Chances(low + first * step, step, left[first : last + 1])


@inner_kernel
def shortages(wanted: Chances) -> Chances:
    """Tabulate the expected demand beyond each amount, on the grid of `wanted`."""
    table, beyond = np.zeros(len(wanted.of)), 0.0
    for place in range(len(table) - 2, -1, -1):
        beyond += wanted.of[place + 1]
        table[place] = table[place + 1] + beyond * wanted.step
    return Chances(wanted.low, wanted.step, table)


@inner_kernel
def expected_shortage(table: Chances, stock: Chances, extra: float) -> float:
    """The expected demand beyond the stock and `extra`, from a table of `shortages`."""
    total = 0.0
    for held in range(len(stock.of)):
        place = (stock.low + extra - table.low) / table.step + held
        if place <= 0:
            total += stock.of[held] * (table.of[0] - place * table.step)
        elif place < len(table.of) - 1:
            below = int(place)
            fall = table.of[below] - table.of[below + 1]
            total += stock.of[held] * (table.of[below] - (place - below) * fall)
    return total


@inner_kernel
def expected(stock: Chances) -> float:
    """Return the mean of a distribution."""
    places = 0.0
    for held in range(len(stock.of)):
        places += held * stock.of[held]
    return stock.low + places * stock.step
