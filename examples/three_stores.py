"""A model in stages: a warehouse that supplies three stores. Every journey takes one period.

Run it with `python examples/three_stores.py`. `docs/how-to/own-model.md` explains each part.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

import lostsales
from lostsales import Counts


@dataclass
class Stores(lostsales.Model):
    """A state is the stock in each store, and then that in the warehouse."""

    stores: int = 3
    penalty: float = 9
    most_in_a_store: int = 10  # with what is on its way there

    def state_limits(self) -> dict[str, int]:
        limits = {f"store_{k}": self.most_in_a_store for k in range(self.stores)}
        return limits | {"warehouse": 7 * self.stores}

    def decisions(self) -> dict[str, int]:
        return {f"ship_{k}": 7 for k in range(self.stores)} | {"order": 5 * self.stores}

    def events(self) -> dict[str, str]:
        return {f"demand_{k}": "poisson:mean=3" for k in range(self.stores)}

    def prices(self) -> dict[str, float]:
        return {"stored": 0.5}

    def stages(self) -> list:
        stores = range(self.stores)
        return [
            *(partial(self.ship, store=k, units=f"ship_{k}") for k in stores),
            self.buy,
            *(partial(self.sell, store=k, units=f"ship_{k}", demand=f"demand_{k}") for k in stores),
        ]

    def largest_units(self, state: np.ndarray, store: int) -> int:
        return min(state[-1], self.most_in_a_store - state[store])

    def largest_order(self, state: np.ndarray) -> int:
        return 7 * self.stores - state[-1]

    def ship(self, state: np.ndarray, store: int, units: int) -> tuple:
        """1. The warehouse sends each store its shipment."""
        state[-1] -= units
        return state, Counts()

    def buy(self, state: np.ndarray, order: int) -> tuple:
        """2. It pays for the stock that is left, and orders for the next period."""
        stored = state[-1]
        state[-1] += order
        return state, Counts(stored=stored)

    def sell(self, state: np.ndarray, store: int, units: int, demand: int) -> tuple:
        """3. Each store meets its demand. Then its shipment arrives."""
        sold = min(state[store], demand)
        left = state[store] - sold
        state[store] = left + units
        return state, Counts(sold=sold, lost=demand - sold, held=left)


if __name__ == "__main__":
    print(lostsales.solve(Stores(), only="optimal", tolerance=1e-4))
