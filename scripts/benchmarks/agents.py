"""Measures the agents in small games, beside OpenSpiel's QLearner."""

import random
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pettingzoo
from open_spiel.python import rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from support.stock_loops import (
    FixedOpponent,
    play_open_spiel,
    play_petting_zoo,
    qlearner_grid,
    timed_return,
)
from support.targets import Targets

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.envs import with_agents

SEEDS = range(5)


def race(game: str, uniform: bool, episodes: int) -> dict[str, Floats]:
    """Each learner's mean return and seconds, for each seed. The time includes construction."""
    makers: dict[str, Callable[[int, int, int], Any]] = {
        "ours": lambda seat, actions, seed: sa.OpenSpielAgent(game, seat, seed),
        "from rewards": lambda seat, actions, seed: sa.OpenSpielAgent(
            game, seat, seed, use_rules=False
        ),
        "QLearner": lambda seat, actions, seed: QLearner(seat, actions),
    }
    grid = qlearner_grid(episodes)
    best = max(grid, key=lambda name: timed_return(game, grid[name], episodes, 99, uniform)[0])
    makers["tuned QLearner"] = grid[best]
    runs = [
        [timed_return(game, make, episodes, seed, uniform) for make in makers.values()]
        for seed in SEEDS
    ]
    return dict(zip(makers, np.transpose(runs, (1, 2, 0)), strict=True))


def classic_leduc(seed: int) -> float:
    env = pettingzoo.make("aec", "classic/leduc_holdem-v4")
    agents = {"player_0": sa.PettingZooAgent(env, "player_0", seed)}
    return float(play_petting_zoo(env, agents, range(8000 * seed, 8000 * (seed + 1)))[4000:].mean())


def memory_growth() -> float:
    env = rl_environment.Environment("leduc_poker")
    tracemalloc.start()
    agents = [sa.OpenSpielAgent(env, 0), FixedOpponent(1, 0)]
    play_open_spiel(env, agents, 1000)
    early = tracemalloc.get_traced_memory()[0]
    play_open_spiel(env, agents, 9000)
    late = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return late / early


def seated(wrapped: bool) -> tuple[float, float]:
    """Random play's late return in tictactoe's second seat, and the seconds for 3,000 episodes."""
    env = pettingzoo.make("aec", "classic/tictactoe-v3")
    agent = sa.PettingZooAgent(env, "player_1", 0)
    started = time.perf_counter()
    if not wrapped:
        returns = -play_petting_zoo(env, {"player_1": agent}, range(3000))
        return returns[2000:].mean(), time.perf_counter() - started
    outer, draw, returns = with_agents(env, {"player_1": agent}), random.Random(0), np.zeros(3000)
    for episode in range(3000):
        outer.reset(seed=episode)
        for _ in outer.agent_iter():
            seen, reward, termination, truncation, _ = outer.last()
            returns[episode] += reward
            legal = np.flatnonzero(seen["action_mask"]).tolist()
            outer.step(None if termination or truncation else draw.choice(legal))
    return returns[2000:].mean(), time.perf_counter() - started


def main() -> int:
    targets = Targets()
    classic_leduc(0)  # Loads the compiled code.
    by_hand, wrapped = np.min([[seated(False), seated(True)] for _ in range(3)], axis=0)
    targets.add("tictactoe: random play's return against a seated agent", wrapped[0], at_most=-0.85)
    targets.add("the wrapper's time over a loop by hand", wrapped[1] / by_hand[1], at_most=1.2)
    for game, uniform, episodes, released in [  # Returns may fall 3% below those of release 0.1.
        ("kuhn_poker", True, 20_000, 0.483),
        ("kuhn_poker", False, 10_000, 0.544),
        ("leduc_poker", False, 10_000, 1.83),
    ]:
        results = race(game, uniform, episodes)
        (ours, our_seconds), (theirs, their_seconds) = results["ours"], results["QLearner"]
        label = f"{game} against {'uniform play' if uniform else 'random policies'}:"
        targets.add(f"{label} our return", ours.mean(), at_least=0.97 * released)
        alone, seconds = results["from rewards"]
        targets.add(f"{label} from rewards alone", alone.mean(), at_least=0.97 * released)
        targets.add(f"{label} its time ratio", seconds.sum() / their_seconds.sum(), at_most=3)
        targets.add(f"{label} QLearner's", theirs.mean())
        targets.add(f"{label} the tuned QLearner's", results["tuned QLearner"][0].mean())
        targets.add(f"{label} our least lead", (ours - theirs).min(), at_least=0)
        targets.add(f"{label} time ratio", our_seconds.sum() / their_seconds.sum(), at_most=3)
    returns = [classic_leduc(seed) for seed in SEEDS]
    targets.add("classic/leduc_holdem: mean return", np.mean(returns), at_least=0.97 * 1.16)
    targets.add("classic/leduc_holdem: least return", min(returns), at_least=0.9)

    targets.add("memory after 10,000 episodes over that after 1,000", memory_growth(), at_most=1.05)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
