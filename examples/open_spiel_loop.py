"""Learns Kuhn poker from rewards, in a stock rl_environment loop."""

from open_spiel.python import rl_environment
from open_spiel.python.algorithms.random_agent import RandomAgent

import swap_agents as sa

env = rl_environment.Environment("kuhn_poker")
agents = [sa.OpenSpielAgent(env.game, player_id=0, seed=0), RandomAgent(1, num_actions=2)]
total = 0.0
for _ in range(5000):
    time_step = env.reset()
    while not time_step.last():
        mover = agents[time_step.observations["current_player"]]
        time_step = env.step([mover.step(time_step).action])
    for agent in agents:
        agent.step(time_step)
    total += time_step.rewards[0]
print(f"mean return {total / 5000:.3f}, swap regret {float(agents[0].certificate()):.3f}")
