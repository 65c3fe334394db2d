"""Learns against random play in an AEC env. Any env with Discrete actions can take its place."""

import swap_agents as sa
from swap_agents.envs import aec_env

env = aec_env("kuhn_poker")
agent = sa.PettingZooAgent(env, "player_0", seed=0)
env.action_space("player_1").seed(0)
total = 0.0
for episode in range(5000):
    env.reset(seed=episode)
    for name in env.agent_iter():
        observation, reward, termination, truncation, info = env.last()
        if name == "player_0":
            total += reward
            env.step(agent.step(observation, reward, termination, truncation, info))
        elif termination or truncation:
            env.step(None)
        else:
            env.step(env.action_space(name).sample(observation["action_mask"]))
print(f"mean return {total / 5000:.3f}, swap regret {float(agent.certificate()):.3f}")
