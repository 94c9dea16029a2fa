"""Gymnasium environments. Importing this registers "lostsales/LostSales-v0".

gymnasium.make("lostsales/LostSales-v0", system=system)
gymnasium.make_vec("lostsales/LostSales-v0", num_envs=1024, system=system)
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "lostsales.gym needs Gymnasium; install it with: pip install 'lostsales[rl]'",
        name=error.name,
    ) from error

from lostsales.gym.environments import EPISODE_STEPS, LostSalesEnv, LostSalesVectorEnv

__all__ = ["LostSalesEnv", "LostSalesVectorEnv"]

gymnasium.register(
    "lostsales/LostSales-v0",
    entry_point="lostsales.gym.environments:LostSalesEnv",
    vector_entry_point="lostsales.gym.environments:LostSalesVectorEnv",
    max_episode_steps=EPISODE_STEPS,
)
