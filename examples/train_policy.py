"""Train a small network in the vector environment, and print its exact gap to the optimum.

Run it with `python examples/train_policy.py`, after `pip install 'lostsales[rl]'`.
"""

import gymnasium
import numpy as np

import lostsales
import lostsales.gym

SYSTEM = lostsales.System("poisson:mean=5", lead_time=3, penalty=9)
HIDDEN, CANDIDATES, COPIES_EACH, KEPT, GENERATIONS, PERIODS = 4, 128, 8, 16, 40, 150
WEIGHTS = (SYSTEM.lead_time + 2) * HIDDEN + 1


class Network:
    """One hidden layer. With a row of weights for each observation, it is many networks at once."""

    def __init__(self, weights: np.ndarray) -> None:
        self.layer = weights[:, :-1].reshape(len(weights), HIDDEN, -1)
        self.bias = weights[:, -1]

    def predict(self, observations: np.ndarray) -> tuple[np.ndarray, None]:
        """The orders, in the form that `lostsales.compare` takes."""
        centred = (observations - SYSTEM.demand.mean) / 10
        inputs = (self.layer[:, :, :-2] * centred[:, None]).sum(axis=2) + self.layer[:, :, -2]
        orders = (
            SYSTEM.demand.mean + self.bias + 4 * (np.tanh(inputs) * self.layer[:, :, -1]).sum(1)
        )
        return np.round(np.clip(orders, 0, 10)) * (observations.sum(axis=1) < 40), None


def train() -> Network:
    """By the cross-entropy method: keep the best candidates, and draw new ones around them."""
    rng, mean, spread = np.random.default_rng(0), np.zeros(WEIGHTS), np.full(WEIGHTS, 0.5)
    envs = gymnasium.make_vec("lostsales/LostSales-v0", CANDIDATES * COPIES_EACH, system=SYSTEM)
    for _ in range(GENERATIONS):
        candidates = rng.normal(mean, spread, (CANDIDATES, WEIGHTS))
        networks = Network(np.repeat(candidates, COPIES_EACH, axis=0))
        # Every candidate meets the same demands, so that luck does not pick the best.
        observations, _ = envs.reset(
            seed=np.tile(rng.integers(2**32, size=COPIES_EACH), CANDIDATES)
        )
        returns = np.zeros(envs.num_envs)
        for _ in range(PERIODS):
            observations, rewards, *_ = envs.step(networks.predict(observations)[0])
            returns += rewards
        best = candidates[np.argsort(returns.reshape(CANDIDATES, -1).sum(axis=1))[-KEPT:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.01
    return Network(mean[None])


if __name__ == "__main__":
    print(lostsales.compare(SYSTEM, {"trained": train(), "best level": "base_stock"}))
