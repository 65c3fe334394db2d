"""Rounds of self-play. The baselines take many rounds in one compiled call."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from swap_agents.games.game import Forest, Game, add_loss
from swap_agents.games.mixture import pad
from swap_agents.geometry.fixed_point import RESIDUAL, fixed_point, krylov_fixed_point
from swap_agents.geometry.tree_passes import normalize, realize
from swap_agents.learners.deviation_regrets import fill_deviation, update_choices
from swap_agents.learners.methods import METHODS, build_learner, check_options
from swap_agents.learners.regret_matching import match_predicted_regrets, update_regrets
from swap_agents.learners.setting import Setting
from swap_agents.memory import require_numbers
from swap_agents.numerics import Floats, Indices, compiled
from swap_agents.solving.run import loss_cost, squares
from swap_agents.storage.state import Keys, Saved, Stateful, shares


class Engine(Stateful, ABC):
    """
    Attributes:
        profile: (players, most sequences) the next round's strategies.
    """

    SAVED: ClassVar[Keys] = {"profile": shares("profile")}

    profile: Floats
    round_cost: float
    weight_power = 0  # Round t counts with weight t to this power.

    def __init__(self, game: Game, alternating: bool) -> None:
        self._game = game
        self._alternating = alternating

    @abstractmethod
    def play(self, played: Floats) -> None:
        """Play one round for each entry of the array, and write that round's profile there."""


def make_engine(game: Game, method: str, alternating: bool | None = None, **options: Any) -> Engine:
    check_options(method, options)
    options.pop("certify", None)
    in_turns = METHODS[method].alternating if alternating is None else bool(alternating)
    engine: Engine
    if method == "ggm":
        engine = _FixedPointEngine(game, in_turns, **options)
    elif "cfr" in method:
        engine = _CounterfactualEngine(game, in_turns, method.endswith("+"), method == "pcfr+")
    else:
        engine = _LearnerEngine(game, in_turns, method, options)
    engine.weight_power = METHODS[method].weight_power
    return engine


class _LearnerEngine(Engine):
    SAVED: ClassVar[Keys] = {**Engine.SAVED, "learners": Saved("_learners")}

    def __init__(self, game: Game, alternating: bool, method: str, options: dict[str, Any]) -> None:
        super().__init__(game, alternating)
        if not isinstance(options.get("proposal", ""), str):
            raise ValueError("In self-play, a proposal must be given by name.")
        self._learners = tuple(
            build_learner(Setting.of_player(game, player), method, **options)
            for player in range(game.players)
        )
        self.profile = pad([learner.next_strategy() for learner in self._learners])
        self.round_cost = 70 * game.players + loss_cost(game) + 2e-3 * squares(game)

    def play(self, played: Floats) -> None:
        for record in played:
            record[:] = self.profile
            seen = self.profile if self._alternating else record
            for player, learner in enumerate(self._learners):
                learner.observe_checked(self._game.profile_loss(player, seen), estimated=False)
                self.profile[player, : learner.polytope.sequences] = learner.next_strategy()


class _CounterfactualEngine(Engine):
    SAVED: ClassVar[Keys] = {
        **Engine.SAVED,
        "behaviours": shares("_behaviours"),
        "regrets": Saved("_regrets"),
    }

    def __init__(self, game: Game, alternating: bool, plus: bool, predictive: bool) -> None:
        super().__init__(game, alternating)
        self._rules = 0.0 if plus else -math.inf, predictive
        self.profile, self._behaviours = uniform_play(game.forest)
        self._regrets = np.zeros(self.profile.shape)
        self.round_cost = 0.3 * game.players + loss_cost(game) + 0.015 * sum(game.sequences)

    def play(self, played: Floats) -> None:
        game = self._game
        _counterfactual_rounds(
            game.forest,
            game.entry_sequences,
            game.entry_payoffs,
            self._alternating,
            *self._rules,
            self.profile,
            self._behaviours,
            self._regrets,
            played,
        )


class _FixedPointEngine(Engine):
    """The players' matrices of choices and of regrets lie flat, so that one array holds all."""

    SAVED: ClassVar[Keys] = {**Engine.SAVED, "acting": Saved("_acting"), "asking": Saved("_asking")}

    def __init__(self, game: Game, alternating: bool, predictive: bool = True) -> None:
        super().__init__(game, alternating)
        require_numbers(3 * squares(game) + max(game.sequences) ** 2, "GGM", self)
        self._predictive = bool(predictive)
        self.profile, behaviours = uniform_play(game.forest)
        self._acting = np.zeros((game.players, 2, max(game.sequences) ** 2))
        self._asking = np.zeros((game.players, 2, max(game.forest[2]) ** 2))
        for row, behaviour, count in zip(self._acting, behaviours, game.sequences, strict=True):
            row[0, : count * count].reshape(count, count)[:] = behaviour[:count, np.newaxis]
        self._scratch = np.empty(max(game.sequences) ** 2)
        self.round_cost = fixed_point_round_cost(game)

    def play(self, played: Floats) -> None:
        game, turn = self._game, 0
        while turn < played.shape[0] * game.players:
            turn = _fixed_point_turns(
                game.forest,
                game.entry_sequences,
                game.entry_payoffs,
                self._alternating,
                self._predictive,
                self.profile,
                self._acting,
                self._asking,
                self._scratch,
                played,
                turn,
            )
            if turn < played.shape[0] * game.players:  # GMRES fell short.
                polytope = game.polytopes[turn % game.players]
                strategy = self.profile[turn % game.players, : polytope.sequences]
                deviation = self._scratch[: len(strategy) ** 2].reshape(len(strategy), -1)
                strategy[:] = fixed_point(polytope, deviation, strategy)
                turn += 1


def fixed_point_round_cost(game: Game) -> float:
    deep = any(polytope.parents.any() for polytope in game.polytopes)
    return 2 * game.players + loss_cost(game) + (6e-3 if deep else 3.5e-3) * squares(game)


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@compiled
def uniform_play(forest: Forest) -> tuple[Floats, Floats]:
    """The uniform profile, and its behaviour vectors."""
    all_parents, all_starts, sets = forest
    profile = np.zeros((len(sets), all_starts.max()))
    behaviours = np.zeros(profile.shape)
    for player in range(len(sets)):
        parents, starts = (
            all_parents[player, : sets[player]],
            all_starts[player, : sets[player] + 1],
        )
        behaviour = normalize(starts, np.zeros(starts[-1]))
        _copy(behaviour, behaviours[player])
        _copy(realize(parents, starts, behaviour), profile[player])
    return profile, behaviours


@compiled
def _counterfactual_rounds(
    forest: Forest,
    sequences: Indices,
    payoffs: Floats,
    alternating: bool,
    floor: float,
    predictive: bool,
    profile: Floats,
    behaviours: Floats,
    all_regrets: Floats,
    played: Floats,
) -> None:
    all_parents, all_starts, sets = forest
    for index in range(len(played)):
        for player in range(len(sets)):
            _copy(profile[player], played[index, player])
        for player in range(len(sets)):
            parents = all_parents[player, : sets[player]]
            starts = all_starts[player, : sets[player] + 1]
            loss = np.zeros(starts[-1])
            behaviour, regrets = behaviours[player, : len(loss)], all_regrets[player, : len(loss)]
            add_loss(
                sequences, payoffs[player], player, profile if alternating else played[index], loss
            )
            update_regrets(parents, starts, behaviour, loss, regrets, floor)
            if predictive:
                match_predicted_regrets(parents, starts, behaviour, loss, regrets)
            else:
                _copy(normalize(starts, regrets), behaviour)
            _copy(realize(parents, starts, behaviour), profile[player])


@compiled
def _fixed_point_turns(
    forest: Forest,
    sequences: Indices,
    payoffs: Floats,
    alternating: bool,
    predictive: bool,
    profile: Floats,
    acting: Floats,
    asking: Floats,
    scratch: Floats,
    played: Floats,
    first_turn: int,
) -> int:
    """Returns the turn whose fixed point is still to be found, or the number of turns."""
    all_parents, all_starts, sets = forest
    for turn in range(first_turn, len(played) * len(sets)):
        index, player = divmod(turn, len(sets))
        if player == 0:
            for each in range(len(sets)):
                _copy(profile[each], played[index, each])
        nodes = sets[player]
        parents, starts = all_parents[player, :nodes], all_starts[player, : nodes + 1]
        size = starts[-1]
        act = acting[player, 0, : size * size].reshape(size, size)
        act_regrets = acting[player, 1, : size * size].reshape(size, size)
        ask = asking[player, 0, : nodes * nodes].reshape(nodes, nodes)
        ask_regrets = asking[player, 1, : nodes * nodes].reshape(nodes, nodes)
        matrix, strategy = scratch[: size * size].reshape(size, size), profile[player, :size]
        loss = np.zeros(size)
        add_loss(
            sequences, payoffs[player], player, profile if alternating else played[index], loss
        )
        regrets = act_regrets, ask_regrets
        update_choices(parents, starts, loss, strategy, (act, ask), regrets, predictive, matrix)
        fill_deviation(parents, starts, (act, ask), matrix)
        point, residual = krylov_fixed_point(parents, starts, matrix, strategy)
        if not residual <= RESIDUAL:
            return turn
        _copy(point, strategy)
    return len(played) * len(sets)
