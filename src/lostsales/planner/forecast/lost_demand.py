"""The demand that an empty shelf hid.

Where a period ends with an empty shelf, its sale s is only a lower bound on its demand D. The
estimate is E[D | D ≥ s], for a negative binomial D around the item's recent level. That level may
also have jumped when the item began to sell out. The chance of each size of jump follows by Bayes'
rule, from the whole run of periods that sold out, and from the first ordinary ones after it.

**Arrays.** All are items × periods. `usual` is what each period would sell at a level of 1.
"""

import math

import numpy as np

from lostsales.support.arrays import Floats, Mask
from lostsales.support.jit import inner_kernel, kernel

_JUMPS = np.array([1, 1.5, 2, 3, 4.5, 7])  # times the level
_JUMP_CHANCES = np.array([0.988, 0.004, 0.003, 0.003, 0.0015, 0.0005])
_DISCOUNT, _LONG_DISCOUNT = 0.9, 0.98  # a period, for the level and for its errors
_FIRST_DISPERSION, _LEAST_DISPERSION = 2.0, 1.001
_HINDSIGHT = 3  # periods
_MOST_COUNTED = 200  # a larger sale is counted in lots
_LEAST_CHANCE = 1e-9


@kernel
def estimate_lost(
    sales: Floats, usual: Floats, is_empty: Mask, lost: Floats, jumped: Floats
) -> None:
    """Fill in `lost`, and for each item the chance that it has `jumped` in a run that goes on."""
    for item in range(len(sales)):
        jumped[item] = _of_item(sales[item], usual[item], is_empty[item], lost[item])


@inner_kernel
def _of_item(sales: Floats, usual: Floats, is_empty: Mask, lost: Floats) -> float:
    sold = exposed = squares = expected = jumped = 0.0
    run_ends = 0
    for period in range(len(sales)):
        level = sold / max(exposed, 1e-9)
        if is_empty[period] and period >= run_ends and level > 0:
            run_ends = period + 1
            while run_ends < len(sales) and (is_empty[run_ends] or usual[run_ends] == 0):
                run_ends += 1
            dispersion = (squares + _FIRST_DISPERSION * level) / (expected + level)
            chances = _of_run(sales, usual, is_empty, lost, period, run_ends, level, dispersion)
            jumped = 1 - chances[0] if run_ends == len(sales) else 0.0
            factor = (chances * _JUMPS).sum()
            sold, level = sold * factor, level * factor
        demand = sales[period] + lost[period]
        if usual[period] > 0 and (sales[period] > 0 or not is_empty[period]):
            if level > 0:
                # One surprise must not widen the spread for long.
                error = min(
                    (demand - level * usual[period]) ** 2,
                    9
                    * max(squares / max(expected, 1e-9), _FIRST_DISPERSION)
                    * max(level * usual[period], demand),
                )
                squares = _LONG_DISCOUNT * squares + error
                expected = _LONG_DISCOUNT * expected + level * usual[period]
            sold, exposed = _DISCOUNT * sold + demand, _DISCOUNT * exposed + usual[period]
    return jumped


@inner_kernel
def _of_run(
    sales: Floats,
    usual: Floats,
    is_empty: Mask,
    lost: Floats,
    first: int,
    end: int,
    level: float,
    dispersion: float,
) -> Floats:
    """Fill in what was lost from `first` until `end`, and return the chance of each jump."""
    logs, demands = np.log(_JUMP_CHANCES), np.zeros((len(_JUMPS), end - first))
    for k, jump in enumerate(_JUMPS):
        spread = 1 + max(dispersion - 1, 0) * jump + (_LEAST_DISPERSION - 1)
        for period in range(first, min(end + _HINDSIGHT, len(sales))):
            mean = jump * level * usual[period]
            if period >= end and is_empty[period]:
                break
            if mean > 0 and period < end:
                chance, demands[k, period - first] = _at_least(sales[period], mean, spread)
                logs[k] += math.log(chance)
            elif mean > 0:
                logs[k] += _log_chance(sales[period], mean, spread)
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    for period in range(first, end):
        lost[period] = max((chances * demands[:, period - first]).sum() - sales[period], 0)
    return chances


@inner_kernel
def _log_chance(sale: float, mean: float, dispersion: float) -> float:
    size = mean / (dispersion - 1)
    ways = math.lgamma(size + sale) - math.lgamma(size) - math.lgamma(sale + 1)
    return ways - size * math.log(dispersion) + sale * math.log1p(-1 / dispersion)


@inner_kernel
def _at_least(sale: float, mean: float, dispersion: float) -> tuple[float, float]:
    """The chance that demand is at least the sale, and its mean if so."""
    lot = max(sale / _MOST_COUNTED, 1)
    mean, dispersion = mean / lot, max(dispersion / lot, _LEAST_DISPERSION)
    size, failure = mean / (dispersion - 1), 1 - 1 / dispersion
    chance, above, units_above = dispersion**-size, 1.0, mean
    for units in range(round(sale / lot)):
        above, units_above = above - chance, units_above - units * chance
        chance *= (size + units) / (units + 1) * failure
    if above < _LEAST_CHANCE:
        return _LEAST_CHANCE, sale
    return above, lot * units_above / above
