"""A model of your own: each unit ordered arrives with some chance, and the rest never come.

Run it with `python examples/random_yield.py`. `docs/how-to/own-model.md` explains each part.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import lostsales


@dataclass
class RandomYield(lostsales.Model):
    """The lead time is one period, so a state is just the stock on hand."""

    demand: str
    chance: float
    penalty: float
    holding: float = 1
    maximum_order: int = 30  # and the most stock. Raising it changes neither optimum below

    def state_limits(self) -> dict[str, int]:
        return {"on_hand": self.maximum_order}

    def largest_order(self, state: np.ndarray) -> int:
        return self.maximum_order - state[0]  # so that the stock stays within its limit

    def events(self) -> dict:
        # The parameter's name says that the chances depend on the order.
        return {"arrived": lambda order: stats.binom.pmf(range(order + 1), order, self.chance)}

    def step(self, state: np.ndarray, order: int, demand: int, arrived: int) -> tuple:
        # 1. Demand is met as far as the stock goes, and the rest of it is lost.
        on_hand = state[0]
        sold = min(on_hand, demand)
        left = on_hand - sold
        # 2. What arrives of the order is on the shelf for the next period.
        return (left + arrived,), lostsales.Counts(lost=demand - sold, held=left)


if __name__ == "__main__":
    for model in (
        RandomYield("poisson:mean=3", chance=0.8, penalty=9),
        RandomYield("poisson:mean=2", chance=0.6, penalty=19),
    ):
        optimum = lostsales.solve(model, only="optimal", tolerance=1e-8)
        print(f"{model}\nThe optimum is {optimum.optimal_cost:.6f}, and policies compare so:")
        print(lostsales.compare(model), end="\n\n")
