"""A trained policy is fixed, so a learner can exploit it. The guard then takes over."""

import numpy as np
from pettingzoo.classic.tictactoe import tictactoe
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy

import swap_agents as sa
from swap_agents.envs import seat_env, with_agents

model = MaskablePPO(
    "MultiInputPolicy",
    seat_env(tictactoe.env(), "player_1"),
    n_steps=512,
    learning_rate=2e-3,
    seed=0,
)
before = evaluate_policy(model, model.get_env(), 300, deterministic=False)[0]
after = evaluate_policy(model.learn(8_000), model.get_env(), 300, deterministic=False)[0]
print(f"PPO against random play: {before:.2f} before training, {after:.2f} after")

board = tictactoe.env()
for label, player in [
    ("alone", model),
    ("guarded", sa.PettingZooAgent(board, "player_1", proposal=model)),
]:
    env, rival = with_agents(board, {"player_1": player}), sa.PettingZooAgent(board, "player_2")
    returns = []
    for _ in range(2000):
        env.reset()
        for _ in env.agent_iter():
            observation, reward, termination, truncation, info = env.last()
            env.step(rival.step(observation, reward, termination, truncation, info))
        returns.append(-reward)
    print(f"PPO {label}, against a learner: {np.mean(returns[1000:]):.2f}")
