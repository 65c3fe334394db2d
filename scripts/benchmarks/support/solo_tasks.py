"""Small tasks for one agent, each of which needs one of its mechanisms. Higher is better."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import pyspiel
from gymnasium import spaces

import swap_agents as sa

# Maps a state and an action to the next state, the reward, and whether the episode has ended.
Dynamics = Callable[[int, int], tuple[int, float, bool]]


def frozen_lake(seed: int, episodes: int = 10_000) -> float:
    """The share of evaluation episodes that reach the goal. The best policy's is about 0.74."""
    env = gymnasium.make("FrozenLake-v1")
    env.reset(seed=seed)
    agent = sa.GymnasiumAgent(env, seed)

    def reaches(is_evaluation: bool) -> float:
        result: tuple[Any, ...] = env.reset()[0], 0.0
        while (action := agent.step(*result, is_evaluation=is_evaluation)) is not None:
            result = env.step(action)
        return float(result[1])

    for _ in range(episodes):
        reaches(is_evaluation=False)
    return float(np.mean([reaches(is_evaluation=True) for _ in range(1000)]))


def tit_for_tat(seed: int, games: int = 20) -> float:
    """A bot's mean pay for a turn, from its first game of 200 turns on. Cooperation pays 3."""
    stage = pyspiel.create_matrix_game([[3, 0], [5, 1]], [[3, 5], [0, 1]])
    game = pyspiel.create_repeated_game(stage, {"num_repetitions": 200})
    bot, returns = sa.OpenSpielBot(game, 0, seed, round="episode"), []
    for _ in range(games):
        state, last = game.new_initial_state(), 0
        while not state.is_terminal():
            state.apply_actions([move := bot.step(state), last])
            last = move
        bot.inform_result(state)
        returns.append(state.returns()[0] / 200)
    return float(np.mean(returns))


def late_return(seed: int, dynamics: Dynamics, length: int, episodes: int) -> tuple[float, str]:
    """Over the second half of the episodes, and what the agent then counts as a round."""
    agent, returns = sa.GymnasiumAgent(spaces.Discrete(2), seed), np.zeros(episodes)
    for episode in range(episodes):
        state, reward, ended = 0, 0.0, False
        for _ in range(length):
            state, reward, ended = dynamics(state, agent.step(state, reward) or 0)
            returns[episode] += reward
            if ended:
                break
        agent.step(state, reward, ended, not ended)
    return float(returns[episodes // 2 :].mean()), agent.round


def corridor(seed: int) -> float:
    """Each of six steps costs about 1, and the last pays 10. Waiting is free."""
    random = np.random.default_rng(seed)

    def walk(cell: int, move: int) -> tuple[int, float, bool]:
        arrived = cell + move == 6
        return cell + move, 10 if arrived else random.normal(-move, 0.3 * (seed % 2)), arrived

    return late_return(seed, walk, 10, 600)[0]


def unannounced_dilemma(seed: int) -> float:
    """Against tit-for-tat that errs, where round="auto" must find that moves have consequences."""
    random = np.random.default_rng(seed)

    def throw(last: int, defect: int) -> tuple[int, float, bool]:
        theirs = last // 2 ^ (random.random() < 0.1)
        return 2 * defect + theirs, [[3, 0], [5, 1]][defect][theirs], False

    return late_return(seed, throw, 30, 150)[0] / 30


def late_change(seed: int) -> float:
    """Two arms trade places after 10,000 pulls. The mean pay of the next 2,000."""
    agent, random = sa.GymnasiumAgent(spaces.Discrete(2), seed), np.random.default_rng(seed)
    pays = []
    for pull in range(12_000):
        pays.append(random.normal(0.3 if agent.step(0) == (pull < 10_000) else 0.0, 0.2))
        agent.step(0, pays[-1], True)
    return float(np.mean(pays[10_000:]))


def pennies_as_steps(seed: int) -> float:
    """1 if round="auto" takes repeated matching pennies for what it is."""
    random = np.random.default_rng(seed)

    def throw(last: int, move: int) -> tuple[int, float, bool]:
        theirs = int(random.random() < 0.3)
        return 1 + theirs, 1 if move == theirs else -1, False

    return float(late_return(seed, throw, 10, 200)[1] == "step")


def floats(seed: int) -> float:
    """In one endless episode, the share of right answers to whether a number is far from 0."""
    agent, wins = sa.GymnasiumAgent(spaces.Discrete(2), seed), [0.0]
    for point in np.random.default_rng(seed).normal(size=(2000, 2)):
        wins.append(float(agent.step(point, wins[-1]) == (abs(point[0]) > 0.67)))
    return float(np.mean(wins[1300:]))


def maze_as_episodes(seed: int) -> float:
    """The share of ten short runs in which round="auto" does not take a maze for repeated play."""
    random = np.random.default_rng(seed)

    def slide(cell: int, move: int) -> tuple[int, float, bool]:
        return cell + move + int(random.random() < 0.5), random.normal(-1, 0.3), cell > 6

    return float(np.mean([late_return(seed, slide, 10, 8)[1] != "step" for _ in range(10)]))
