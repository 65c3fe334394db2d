"""Wraps an env for RLlib, checks it, and trains a table of values in it. It starts no Ray.

To train one of RLlib's own algorithms instead, give make_env to ray.tune.register_env.
"""

from collections import defaultdict

import numpy as np
from ray.rllib.env.wrappers.pettingzoo_env import PettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import swap_agents as sa
from swap_agents.envs import aec_env, with_agents

opponent = sa.OpenSpielAgent("leduc_poker", 1)
random = np.random.default_rng(0)
totals, visits = defaultdict(lambda: np.zeros(3)), defaultdict(lambda: np.ones(3))


def make_env(config):
    """RLlib's check and its default models ignore masks, so an illegal action must not raise."""
    game = aec_env("leduc_poker", illegal="forfeit")
    return PettingZooEnv(with_agents(game, {"player_1": config["opponent"]}))


def play(env, episodes, learning):
    """The mean return of a learner that averages what each action has earned."""
    returns = []
    for episode in range(episodes):
        observations, _ = env.reset(seed=None if episode else 0)
        moves, earned, over = [], 0.0, False
        while not over:
            state = observations["player_0"]["observation"].argmax()
            noise = random.normal(size=3) * (3 if learning else 1e-6) / np.sqrt(visits[state])
            action = int(np.argmax(totals[state] / visits[state] + noise))
            observations, rewards, terminations, _, _ = env.step({"player_0": action})
            moves.append((state, action))
            earned, over = earned + rewards["player_0"], terminations["__all__"]
        for state, action in moves if learning else ():
            totals[state][action] += earned
            visits[state][action] += 1
        returns.append(earned)
    return np.mean(returns)


env, uniform = make_env({"opponent": opponent}), make_env({"opponent": None})
check_multiagent_environments(uniform)
before = play(uniform, 3000, learning=False)
play(env, 5000, learning=True)
after = play(uniform, 3000, learning=False)
print(f"The table against random play: {before:.2f} before training, {after:.2f} after")
print("The opponent:", opponent.certificate())
