"""Self-play from rewards in a Parallel env."""

import swap_agents as sa
from swap_agents.envs import parallel_env

env = parallel_env("biased_shapley")
agents = {name: sa.PettingZooAgent(env, name, seed=0) for name in env.possible_agents}
total = 0.0
for episode in range(5000):
    observations, infos = env.reset(seed=episode)
    actions = {name: agents[name].step(observations[name], info=infos[name]) for name in env.agents}
    while env.agents:
        results = env.step(actions)
        # This call also tells each agent when it is done, which is when it learns.
        actions = {
            name: agents[name].step(*(part[name] for part in results)) for name in results[0]
        }
        total += results[1]["player_0"]
print(f"mean return {total / 5000:.3f}, swap regret {float(agents['player_0'].certificate()):.3f}")
