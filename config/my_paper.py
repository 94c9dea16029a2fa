"""A model and a policy of your own, which `my_paper.yaml` takes to tables and figures."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import lostsales


@dataclass
class RandomYield(lostsales.Model):
    """An order arrives after one period, but each unit only with the chance `reliability`."""

    demand: str
    penalty: float
    reliability: float
    maximum_order: int = 30

    def state_limits(self) -> dict[str, int]:
        return {"on_hand": 2 * self.maximum_order}

    def largest_order(self, state: np.ndarray) -> int:
        return 2 * self.maximum_order - state[0]  # so that the stock stays within its limit

    def events(self) -> dict:
        return {"arrived": lambda order: stats.binom(order, self.reliability)}

    def step(self, state: np.ndarray, order: int, demand: int, arrived: int) -> tuple:
        sold = min(state[0], demand)
        left = state[0] - sold
        return (left + arrived,), lostsales.Counts(lost=demand - sold, held=left)


@lostsales.tunable(level=range(5, 16), cap=range(3, 11))
def inflated(state: tuple, level: int, cap: int, system: RandomYield) -> int:
    """Order the shortfall from a level, up to a cap, and more for the units that will not come."""
    shortfall = min(max(level - state[0], 0), cap)
    return round(shortfall / system.reliability)
