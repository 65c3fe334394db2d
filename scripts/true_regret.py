"""Plays a learner from rewards, and measures the regret of the strategies that it really used."""

import random
from dataclasses import dataclass
from typing import Any

import numpy as np
from open_spiel.python import rl_environment, rl_tools
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import swap_agents as sa
from swap_agents._support.numerics import Floats
from swap_agents.adapters.open_spiel.playable import namer, open_spiel_game
from swap_agents.measures.regret import RegretMeter

# A method of ours with its exploration, or a QLearner's step size and first and last epsilon.
Entrant = tuple[str, float | None] | tuple[str, float, float, float]
_SWITCH_EVERY = 1500


@dataclass(frozen=True)
class Outcome:
    regret: float
    best_estimate: float | None
    opponents_return: float


class _Ours:
    def __init__(self, game: sa.Game, seat: int, seed: int, method: Any, exploration: Any) -> None:
        self.agent = sa.OpenSpielAgent(game, seat, seed, method=method, exploration=exploration)
        self._read = self.agent.strategy_reader(game.trees[seat])

    def strategy(self, visited: dict[int, Any]) -> Floats:
        assert self._read is not None
        return self._read()


class _Tabular:
    """Its greedy actions change only where it has just been, so it is asked only there."""

    def __init__(self, game: sa.Game, seat: int, episodes: int, *settings: Any) -> None:
        size, first, last = settings
        self._tree, self._epsilon = game.trees[seat], rl_tools.LinearSchedule(first, last, episodes)
        count = open_spiel_game(game).num_distinct_actions()
        self.agent = QLearner(seat, count, size, self._epsilon)
        self._uniform = self._tree.polytope.to_behaviour(self._tree.polytope.uniform())
        self._greedy = self._uniform.copy()

    def strategy(self, visited: dict[int, Any]) -> Floats:
        polytope, epsilon = self._tree.polytope, self._epsilon.value
        for node, time_step in visited.items():
            odds = self.agent.step(time_step, is_evaluation=True).probs
            self._greedy[polytope.starts[node] : polytope.starts[node + 1]] = odds[
                list(self._tree.actions[node])
            ]
        return polytope.from_behaviour((1 - epsilon) * self._greedy + epsilon * self._uniform)


def play(name: str, opponent: str | float, entrant: Entrant, episodes: int, seed: int) -> Outcome:
    """Play one learner against one opponent, and measure its true regret.

    Args:
        opponent: "fixed", "switching" or "best response"; or, in the manipulation game, the
            share of the episodes after which the optimiser changes rows.
    """
    game, seat = sa.load_game(name), int(not isinstance(opponent, str))
    env, other = rl_environment.Environment(open_spiel_game(game)), game.trees[1 - seat]
    env.seed(seed)
    np.random.seed(seed + 10**6)  # noqa: NPY002 (QLearner draws from it, and must not copy chance)
    policies, draw, name_of = (
        np.random.default_rng(seed),
        random.Random(seed),
        namer(game, env.game),
    )
    learner: Any = (
        _Tabular(game, seat, episodes, *entrant[1:])
        if entrant[0] == "qlearner"
        else _Ours(game, seat, seed, *entrant[:2])
    )
    meter, visited, earned = RegretMeter(game.polytopes[seat]), dict[int, Any](), 0.0
    profile = [polytope.uniform() for polytope in game.polytopes]
    for episode in range(episodes):
        profile[seat], visited = learner.strategy(visited), {}
        if not isinstance(opponent, str):
            profile[0] = np.array([1.0, 1, 0] if episode < opponent * episodes else [1.0, 0, 1])
        elif opponent == "best response":
            profile[1] = other.polytope.best_response(game.loss(1, profile))
        elif episode == 0 or (opponent == "switching" and episode % _SWITCH_EVERY == 0):
            profile[1] = other.polytope.repair(policies.exponential(size=len(profile[1])))
        meter.add(game.loss(seat, profile), profile[seat])
        time_step = env.reset()
        while not time_step.last():
            actions = []
            for mover in (
                each for each in range(2) if time_step.observations["legal_actions"][each]
            ):
                node = game.trees[mover].positions[name_of(env.get_state, mover)]
                if mover == seat:
                    visited[node] = time_step
                    actions.append(learner.agent.step(time_step).action)
                else:
                    masses = profile[mover][other.polytope.starts[node] :][
                        : len(other.actions[node])
                    ]
                    actions += draw.choices(other.actions[node], masses.tolist())
            time_step = env.step(actions)
        learner.agent.step(time_step)
        earned += time_step.rewards[1 - seat]
    estimate = learner.agent.certificate().best_estimate if isinstance(learner, _Ours) else None
    return Outcome(meter.linear_swap_regret(), estimate, earned / episodes)
