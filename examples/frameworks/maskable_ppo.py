"""Trains MaskablePPO against an opponent that keeps learning."""

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import swap_agents as sa
from swap_agents.envs import aec_env, seat_env

GAME = "liars_dice(dice_sides=3)"


def score(player, name):
    """Our agents have predict too, so the same code evaluates both against random play."""
    env = Monitor(seat_env(GAME, name))
    env.reset(seed=0)
    return evaluate_policy(player, env, 1000, deterministic=False)[0]


opponent = sa.PettingZooAgent(aec_env(GAME), "player_0")
env = seat_env(GAME, "player_1", opponents={"player_0": opponent})
model = MaskablePPO("MultiInputPolicy", env, n_steps=512, learning_rate=2e-3, seed=0)
before = score(model, "player_1")
after = score(model.learn(5_000), "player_1")
print(f"PPO against random play: {before:.2f} before training, {after:.2f} after")
print(f"The opponent against random play: {score(opponent, 'player_0'):.2f}")
print("The opponent:", opponent.certificate())
