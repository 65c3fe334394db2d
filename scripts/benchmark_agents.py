"""Measures the agents beside OpenSpiel's QLearner, and exits with 1 if a target is missed."""

import random
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pettingzoo
from open_spiel.python import rl_agent, rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from targets import Targets

import swap_agents as sa
from swap_agents.adapters.playable import open_spiel_game
from swap_agents.numerics import Floats

SEEDS = range(5)


class FixedOpponent:
    """Plays uniformly, or by a policy that is drawn once for each state."""

    def __init__(self, seed: int, uniform: bool) -> None:
        self._seed, self._uniform = seed, uniform
        self._random = random.Random(seed)
        self._policy: dict[tuple[float, ...], list[float]] = {}

    def step(self, time_step: Any) -> Any:
        if time_step.last():
            return None
        seat = time_step.current_player()
        legal = time_step.observations["legal_actions"][seat]
        state = tuple(time_step.observations["info_state"][seat])
        if state not in self._policy:
            draw = random.Random(f"{self._seed} {state}")
            self._policy[state] = [1 if self._uniform else draw.expovariate(1) for _ in legal]
        return rl_agent.StepOutput(self._random.choices(legal, self._policy[state])[0], None)


class Hedge:
    """Exponential weights, tuned for a known number of rounds."""

    def __init__(self, actions: int, rounds: int) -> None:
        self._total = np.zeros(actions)
        self._rate = np.sqrt(2 * np.log(actions) / rounds)

    def next_strategy(self) -> Floats:
        weights = np.exp(-self._rate * (self._total - self._total.min()))
        return np.append(1.0, weights / weights.sum())

    def observe_loss(self, loss: Floats) -> None:
        self._total += loss[1:]


def play(env: Any, agents: list[Any], episodes: int) -> float:
    total = 0.0
    for _ in range(episodes):
        time_step = env.reset()
        while not time_step.last():
            movers = (
                agents if time_step.is_simultaneous_move() else [agents[time_step.current_player()]]
            )
            time_step = env.step([agent.step(time_step).action for agent in movers])
        for agent in agents:
            agent.step(time_step)
        total += time_step.rewards[0]
    return total / episodes


def race(game: str, uniform: bool, episodes: int) -> dict[str, Floats]:
    """Each learner's mean return and seconds, for each seed. The time includes construction."""
    makers: dict[str, Callable[[Any, int], Any]] = {
        "ours": lambda env, seed: sa.OpenSpielAgent(env, 0, seed),
        "QLearner": lambda env, seed: QLearner(0, env.action_spec()["num_actions"]),
    }
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in makers}
    for seed in SEEDS:
        for name, make in makers.items():
            env = rl_environment.Environment(game)
            env.seed(seed)
            np.random.seed(seed)  # noqa: NPY002 (QLearner draws from it)
            started = time.perf_counter()
            mean = play(env, [make(env, seed), FixedOpponent(seed, uniform)], episodes)
            results[name].append((mean, time.perf_counter() - started))
    return {name: np.array(rows).T for name, rows in results.items()}


def classic_leduc(seed: int) -> float:
    env = pettingzoo.make("aec", "classic/leduc_holdem-v4")
    agent, draw, total = sa.PettingZooAgent(env, "player_0", seed), random.Random(seed), 0.0
    for episode in range(8000):
        env.reset(seed=8000 * seed + episode)
        for name in env.agent_iter():
            last: Any = env.last()
            if name == "player_0":
                total += last[1] * (episode >= 4000)
                env.step(agent.step(*last))
            else:
                env.step(
                    None
                    if last[2]
                    else draw.choice(np.flatnonzero(last[0]["action_mask"]).tolist())
                )
    return total / 4000


def manipulate(game: sa.Game, learner: Any) -> float:
    """What player 0 earns a round from 5,000 rounds of row 0 and then 5,000 of row 1."""
    earned = 0.0
    for row in [np.array([1.0, 1, 0])] * 5000 + [np.array([1.0, 0, 1])] * 5000:
        profile = [row, learner.next_strategy()]
        earned -= float(game.loss(0, profile) @ row)
        learner.observe_loss(game.loss(1, profile))
    return earned / 10_000


def self_play(name: str, seed: int) -> tuple[float, float]:
    """The gap of the first profile, and that of every tenth profile of 20,000 episodes."""
    game = sa.load_game(name)
    env = rl_environment.Environment(open_spiel_game(game))
    env.seed(seed)
    agents, profiles = [sa.OpenSpielAgent(game, player, seed) for player in range(2)], []
    for _ in range(2000):
        profiles.append([agent.policy("training") for agent in agents])
        play(env, agents, 10)
    first, last = (
        sa.equilibrium_gaps(game, np.full(count, 1 / count), profiles[:count])
        for count in (1, 2000)
    )
    return first.linear_swap.max(), last.linear_swap.max()


def memory_growth() -> float:
    env = rl_environment.Environment("leduc_poker")
    tracemalloc.start()
    agents = [sa.OpenSpielAgent(env, 0), FixedOpponent(0, uniform=True)]
    play(env, agents, 1000)
    early = tracemalloc.get_traced_memory()[0]
    play(env, agents, 9000)
    late = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return late / early


def main() -> int:
    targets = Targets()
    race("kuhn_poker", uniform=True, episodes=600)  # Loads the compiled code.
    for game, uniform, episodes in [
        ("kuhn_poker", True, 20_000),
        ("kuhn_poker", False, 10_000),
        ("leduc_poker", False, 10_000),
    ]:
        results = race(game, uniform, episodes)
        (ours, our_seconds), (theirs, their_seconds) = results["ours"], results["QLearner"]
        label = f"{game} against {'uniform play' if uniform else 'random policies'}:"
        targets.add(f"{label} our return", ours.mean(), at_least=0.44 if uniform else None)
        targets.add(f"{label} QLearner's", theirs.mean())
        targets.add(f"{label} our least lead", (ours - theirs).min(), at_least=0)
        targets.add(f"{label} time ratio", our_seconds.sum() / their_seconds.sum(), at_most=3)
    returns = [classic_leduc(seed) for seed in SEEDS]
    targets.add("classic/leduc_holdem: mean return", np.mean(returns), at_least=0.9)
    targets.add("classic/leduc_holdem: least return", min(returns), at_least=0.9)

    matrix = sa.load_game("manipulation_game")
    for name, learner, most in [
        ("Hedge", Hedge(3, 10_000), None),
        ("cfr", sa.make_learner(matrix, 1, "cfr"), None),
        ("response", sa.make_learner(matrix, 1, "response"), 0.05),
        ("guarded", sa.make_learner(matrix, 1), 0.05),
        ("guarded Hedge", sa.make_learner(matrix, 1, proposal=Hedge(3, 10_000)), 0.05),
    ]:
        targets.add(
            f"manipulator's earnings from {name}", manipulate(matrix, learner), at_most=most
        )
    for name in ("kuhn_poker", "biased_shapley"):
        first, last = np.mean([self_play(name, seed) for seed in SEEDS], axis=0)
        targets.add(f"{name} self-play: first gap", first)
        targets.add(f"{name} self-play: last gap", last, at_most=first)
    targets.add("memory after 10,000 episodes over that after 1,000", memory_growth(), at_most=1.05)
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
