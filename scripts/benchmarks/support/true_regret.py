"""Plays a learner from rewards, and measures the regret of the strategies that it really used."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from open_spiel.python import rl_environment, rl_tools
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import swap_agents as sa
from support.hostile_opponents import OPPONENTS, Case, View, load
from swap_agents._support.numerics import Floats
from swap_agents.adapters.observations import Sight
from swap_agents.adapters.open_spiel.playable import namer, open_spiel_game
from swap_agents.envs import aec_env
from swap_agents.measures.regret import RegretMeter

# One of CLASSES; a method of ours with its exploration, and True if it has the rules; or "qlearner"
# with its step size and its first and last epsilon.
Entrant = tuple[Any, ...]
CLASSES = ("with the rules", "with the game", "without the game", "PettingZoo")


@dataclass(frozen=True)
class Outcome:
    """Per episode so far, in payoff units."""

    regret: float
    mean_return: float
    opponents_return: float
    certificate: sa.Certificate | None


class Table:
    """A stock loop, in which each seat is an agent, or a strategy that is drawn from."""

    def __init__(self, game: sa.Game, petting_zoo: bool, seed: int) -> None:
        self.game, self._petting_zoo, self._draw = game, petting_zoo, random.Random(seed)
        # By seat and information set: what an agent is shown there.
        self.shown: list[dict[int, Any]] = [{} for _ in game.trees]
        self.paths: list[list[int]] = []
        self.env: Any
        if petting_zoo:
            self.env = aec_env(game)
            self.env.reset(seed=seed)
        else:
            self.env = rl_environment.Environment(open_spiel_game(game))
            self.env.seed(seed)
            self._name_of = namer(game, self.env.game)

    def play(self, players: Sequence[Any]) -> list[float]:
        """One episode's returns."""
        self.paths = [[] for _ in players]
        return self._play_petting_zoo(players) if self._petting_zoo else self._play(players)

    def sights(self, seat: int) -> list[Sight]:
        """For each of a seat's information sets, found by random play."""
        tree, balanced = self.game.trees[seat], [each.balanced() for each in self.game.polytopes]
        while len(self.shown[seat]) < len(tree.states):
            self.play(balanced)
        shown = [self.shown[seat][node][0] for node in range(len(tree.states))]
        if not self._petting_zoo:
            shown = [np.asarray(each.observations["info_state"][seat]) for each in shown]
        return list(map(Sight, shown, tree.actions))

    def _play(self, players: Sequence[Any]) -> list[float]:
        time_step = self.env.reset()
        while not time_step.last():
            legal, state = time_step.observations["legal_actions"], self.env.get_state
            time_step = self.env.step(
                [
                    self._move(player, seat, self._name_of(state, seat), (time_step,))
                    for seat, player in enumerate(players)
                    if legal[seat]
                ]
            )
        for player in players:
            if not isinstance(player, np.ndarray):
                player.step(time_step)
        return list(time_step.rewards)

    def _play_petting_zoo(self, players: Sequence[Any]) -> list[float]:
        self.env.reset()
        returns = [0.0] * len(players)
        for name in self.env.agent_iter():
            seat, last, action = self.env.possible_agents.index(name), self.env.last(), None
            returns[seat] += last[1]
            if not last[2]:
                action = self._move(players[seat], seat, last[4]["information_state"], last)
            elif not isinstance(players[seat], np.ndarray):
                players[seat].step(*last)
            self.env.step(action)
        return returns

    def _move(self, player: Any, seat: int, state: str, shown: tuple[Any, ...]) -> int:
        tree = self.game.trees[seat]
        node = tree.positions[state]
        _, first, end = tree.polytope.spans[node]
        if isinstance(player, np.ndarray):
            action = self._draw.choices(tree.actions[node], player[first:end].tolist())[0]
        else:
            output = player.step(*shown)
            action = getattr(output, "action", output)
        self.shown[seat][node] = shown
        self.paths[seat].append(first + tree.actions[node].index(action))
        return int(action)


class WholeTree:
    def __init__(self, table: Table, seat: int, seed: int, **options: Any) -> None:
        self.agent: Any = sa.OpenSpielAgent(table.game, seat, seed, **options)

    def strategy(self, kind: str = "training") -> Floats:
        return np.asarray(self.agent._core.strategy(kind))


class Observing:
    """An agent that keys its policy by its own histories. They are read as the game's sets."""

    def __init__(self, table: Table, seat: int, seed: int, petting_zoo: bool) -> None:
        self.agent: Any
        if petting_zoo:
            self.agent = sa.PettingZooAgent(table.env, f"player_{seat}", seed)
        else:
            actions = table.env.game.num_distinct_actions()
            self.agent = sa.OpenSpielAgent(player_id=seat, num_actions=actions, seed=seed)
        self._polytope, self._sights = table.game.polytopes[seat], table.sights(seat)
        self._keys, histories = list[str](), [""]
        for sight, (parent, first, end) in zip(self._sights, self._polytope.spans, strict=True):
            self._keys.append(key := sight.after(histories[parent]))
            histories += [f"{key}:{each}" for each in range(end - first)]
        self._known: Any = None

    def strategy(self, kind: str = "training") -> Floats:
        core = self.agent._core
        learner = core.tree_learner
        if learner.polytope is not self._known:
            self._match(core)
        behaviour = learner.polytope.to_behaviour(core.strategy(kind))[self._sequences]
        for node in self._beyond:
            _, first, end = self._polytope.spans[node]
            move = core.tree.move(self._sights[node], self._keys[node])
            behaviour[first:end] = core.values.policy(move, exploring=kind == "training")
        return self._polytope.from_behaviour(behaviour)

    def _match(self, core: Any) -> None:
        self._known, self._beyond = core.tree_learner.polytope, list[int]()
        self._sequences = np.zeros(self._polytope.sequences, np.int64)
        for node, (_, first, end) in enumerate(self._polytope.spans):
            own = core.tree.starts.get(self._keys[node], np.inf)
            if own < self._known.sequences:
                self._sequences[first:end] = range(own, own + end - first)
            else:
                self._beyond.append(node)


class Tabular:
    """Its greedy actions change only where it has just been, so it is asked only there."""

    def __init__(self, table: Table, seat: int, episodes: int, *settings: Any) -> None:
        size, first, last = settings
        self._table, self._seat = table, seat
        self._epsilon = rl_tools.LinearSchedule(first, last, episodes)
        self.agent = QLearner(seat, table.env.game.num_distinct_actions(), size, self._epsilon)
        self._uniform = table.game.polytopes[seat].uniform_behaviour()
        self._greedy = self._uniform.copy()

    def strategy(self) -> Floats:
        table, epsilon = self._table, self._epsilon.value
        tree = table.game.trees[self._seat]
        for node in tree.polytope.owners[table.paths[self._seat] if table.paths else []]:
            odds = self.agent.step(*table.shown[self._seat][node], is_evaluation=True).probs
            self._greedy[slice(*tree.polytope.spans[node][1:])] = odds[list(tree.actions[node])]
        return tree.polytope.from_behaviour((1 - epsilon) * self._greedy + epsilon * self._uniform)


def seated(table: Table, seat: int, entrant: Entrant, episodes: int, seed: int) -> Any:
    """An agent, with a way to read the strategy that it will play next."""
    kind, *settings = entrant
    if kind == "qlearner":
        np.random.seed(seed + 10**6)  # noqa: NPY002 (It draws from this, and must not copy chance.)
        return Tabular(table, seat, episodes, *settings)
    if kind in CLASSES[2:]:
        return Observing(table, seat, seed, petting_zoo=kind == "PettingZoo")
    options = {"use_rules": kind == CLASSES[0]}
    if settings:
        options = {"method": kind, "exploration": settings[0], "use_rules": settings[1:] == [True]}
    return WholeTree(table, seat, seed, **options)


def play(case: Case, entrant: Entrant, lengths: Sequence[int], seed: int) -> list[Outcome]:
    """Play one learner against one opponent, and report after each of these many episodes."""
    game, seat = load(case.game), case.seat
    table, view = Table(game, entrant[0] == "PettingZoo", seed), View(game, seat, seed)
    learner, opponent = seated(table, seat, entrant, lengths[-1], seed), OPPONENTS[case.opponent]
    meter, totals, outcomes, answers = RegretMeter(view.learner), np.zeros(2), [], opponent(view)
    for episode in range(1, lengths[-1] + 1):
        view.strategy = learner.strategy()
        answer = next(answers)
        meter.add(view.loss_generators @ answer, view.strategy)
        totals += table.play([answer, learner.agent] if seat else [learner.agent, answer])
        view.path = table.paths[seat]
        if episode in lengths:
            said = None if isinstance(learner, Tabular) else learner.agent.certificate()
            means = totals[seat] / episode, totals[1 - seat] / episode
            outcomes.append(Outcome(meter.linear_swap_regret(), *means, said))
    return outcomes
