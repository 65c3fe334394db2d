"""Trains MaskablePPO against an opponent that keeps learning."""

from pettingzoo.classic.tictactoe import tictactoe
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import swap_agents as sa
from swap_agents.envs import seat_env

board = tictactoe.env()
opponent = sa.PettingZooAgent(board, "player_2")
env = seat_env(board, "player_1", opponents={"player_2": opponent})
model = MaskablePPO("MultiInputPolicy", env, n_steps=512, seed=0).learn(10_000)
print("The opponent:", opponent.certificate())

# Our agents have predict too, so the same code evaluates both against random play.
for name, player in (("player_1", model), ("player_2", opponent)):
    mean = evaluate_policy(player, Monitor(seat_env(tictactoe.env(), name)), 200)[0]
    print(f"{name} against random play: {mean:.2f}")
