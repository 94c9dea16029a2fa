"""A model with two decisions: a slow supplier, and a dearer one who delivers at once.

Run it with `python examples/two_suppliers.py`. `docs/how-to/own-model.md` explains each part.
"""

from dataclasses import dataclass

import numpy as np

import lostsales


@dataclass
class TwoSuppliers(lostsales.Model):
    """A state is the stock on hand, and then the slow orders that are on their way."""

    demand: str
    lead_time: int
    penalty: float
    holding: float
    fast_cost: float
    most: int = 9  # in one order

    def state_limits(self) -> dict[str, int]:
        return {"on_hand": 3 * self.most} | {
            f"due_{k}": self.most for k in range(1, self.lead_time)
        }

    def decisions(self) -> dict[str, int]:
        return {"slow": self.most, "fast": self.most}

    def prices(self) -> dict[str, float]:
        return {"expedited": self.fast_cost}

    def step(self, state: np.ndarray, slow: int, fast: int, demand: int) -> tuple:
        left, following = max(state[0] + fast - demand, 0), np.append(state[1:], slow)
        following[0] = min(following[0] + left, 3 * self.most)  # the rest is turned away
        return following, lostsales.Counts(max(demand - state[0] - fast, 0), left, expedited=fast)


if __name__ == "__main__":
    model = TwoSuppliers("pmf:0.2,0.2,0.2,0.2,0.2", lead_time=2, penalty=95, holding=5, fast_cost=5)
    policy = lostsales.optimal_policy(model)
    print(f"The optimum is {policy.cost:.4f}. With no stock, (slow, fast) is {policy((0, 0))}.")
    print(f"It expedites {lostsales.evaluate(model, policy).counts['expedited']:.3f} a period.")
