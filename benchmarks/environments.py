"""Steps a second in the Gymnasium environments, on one core, with the actions already chosen."""

import gymnasium
import numpy as np
from measure import best_time, show

import lostsales.gym  # noqa: F401  (it registers the environment)
from lostsales import System

_ID, _STEPS = "lostsales/LostSales-v0", 2002  # two episodes, with their resets


def rate(system: System, copies: int) -> float:
    """One copy means the single environment."""
    if copies == 1:
        env, action = gymnasium.make(_ID, system=system), 5
    else:
        env, action = gymnasium.make_vec(_ID, copies, system=system), np.full(copies, 5)
    env.reset(seed=0)
    return copies * _STEPS / best_time(lambda: [env.step(action)[1] for _ in range(_STEPS)])


if __name__ == "__main__":
    systems = {
        "Poisson(5), τ = 4": System("poisson:mean=5", 4, 9),
        "Poisson(5), τ = 10": System("poisson:mean=5", 10, 9),
        "A cycle with packs, τ = 4": System("cycle:poisson:mean=3;poisson:mean=9", 4, 9, pack=2),
    }
    rows = [[name, *(rate(one, n) / 1e6 for n in (1, 1024))] for name, one in systems.items()]
    show(["System", "Million steps a second, single", "1,024 copies"], rows)
