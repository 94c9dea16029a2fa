"""What one period's demand does to a shelf of perishables, as `box_kernel` reads it."""

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.exact.extended.box_kernel import PeriodTables
from lostsales.model.definition import Counts
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Floats
from lostsales.support.lanes import WIDTH

_NEGLIGIBLE = 1e-200  # products of smaller chances would be subnormal, and slow


def period_tables(model: ExtendedModel, demand: Discrete, side: int) -> PeriodTables:
    """Tabulate what one period's demand does to the shelves with entries below `side`."""
    assert model.shelf_life
    most = model.shelf_life * (side - 1)
    tables = demand.tables(most)
    chances = _split(tables.pmf[: most + 1], model.freshest)
    stocks = np.add.outer(np.arange(most + 2 - side), np.arange(side))
    wasted = _wasted(chances, *stocks.shape)
    counts = Counts(tables.shortage[stocks], tables.surplus[stocks] - wasted, wasted)
    costs = np.append(model.cost(counts, 0), np.zeros(WIDTH))
    chances = chances[: len(stocks)]  # with more takers of the freshest, nothing is left
    exactly = np.zeros((len(chances), WIDTH + (most + 1 if model.freshest < 1 else 1) + WIDTH))
    exactly[:, WIDTH : WIDTH + chances.shape[1]] = chances
    at_most = exactly.cumsum(axis=1)
    return PeriodTables(exactly.ravel(), at_most.ravel(), costs, *exactly.shape, model.freshest < 1)


def _split(pmf: Floats, freshest: float) -> Floats:
    """The chance that j units of demand take the freshest stock (rows) and a the oldest."""
    if freshest == 0:
        chances = pmf[None].copy()
    elif freshest == 1:
        chances = pmf[:, None].copy()
    else:
        chances, binomial = np.zeros((len(pmf), len(pmf))), np.ones(1)
        for demand, chance in enumerate(pmf):
            takers = np.arange(demand + 1)
            chances[takers, demand - takers] = chance * binomial
            binomial = np.convolve(binomial, [1 - freshest, freshest])
    chances[chances < _NEGLIGIBLE] = 0
    return chances


def _wasted(chances: Floats, rows: int, side: int) -> Floats:
    """The expected waste, for each t (rows) and x₁.

    With x₁ = i + 1 rather than i, one more unit expires if a ≤ i and a + j ≤ i + t.
    """
    by_demand = np.zeros((side, rows + side))  # for each a, and each a + j
    j, a = np.nonzero(chances[:, :side])  # a + j is at most the largest stock
    by_demand[a, a + j] = chances[j, a]
    at_most = by_demand.cumsum(axis=0).cumsum(axis=1)
    i, t = np.arange(side - 1), np.arange(rows)[:, None]
    return np.column_stack([np.zeros(rows), at_most[i, i + t].cumsum(axis=1)])
