"""Evaluates an equilibrium policy in a Gymnasium env of one seat, against uniform play."""

import numpy as np

import swap_agents as sa
from swap_agents.envs import seat_env

policy = sa.solve("kuhn_poker", method="pcfr+", form="average", tolerance=1e-4).policies[0][1]
env = seat_env("kuhn_poker", player=1)
random = np.random.default_rng(0)
total = 0.0
for episode in range(5000):
    observation, info = env.reset(seed=episode)
    done = False
    while not done:
        odds = policy[info["information_state"]]
        action = random.choice(list(odds), p=list(odds.values()))
        observation, reward, done, _, info = env.step(action)
        total += reward
print(f"mean return {total / 5000:.3f}")
