"""Environments for any game that loads, and the adversary of the paper's lower bound.

The envs are registered on import as "swap_agents/game-v0" (PettingZoo) and "swap_agents/seat-v0"
(Gymnasium). Both take the game as the keyword source.
"""

import gymnasium as _gymnasium
import pettingzoo as _pettingzoo

from swap_agents.envs import former_pickles as _former_pickles  # noqa: F401
from swap_agents.envs.adversaries import LowerBoundAdversary
from swap_agents.envs.multi_agent import aec_env, parallel_env
from swap_agents.envs.seated_agents import with_agents
from swap_agents.envs.single_seat import PettingZooSeat, SeatEnv, seat_env

__all__ = ["LowerBoundAdversary", "PettingZooSeat", "SeatEnv"]
__all__ += ["aec_env", "parallel_env", "seat_env", "with_agents"]

if hasattr(_pettingzoo, "register"):  # Older releases have no registry.
    _pettingzoo.register("aec", "swap_agents/game-v0", aec_env)
    _pettingzoo.register("parallel", "swap_agents/game-v0", parallel_env)
_gymnasium.register("swap_agents/seat-v0", "swap_agents.envs.single_seat:seat_env")
