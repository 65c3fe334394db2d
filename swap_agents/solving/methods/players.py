"""The players of self-play. The baselines' steps are taken many rounds to one compiled call."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from swap_agents._support.compiling import compiled, in_place
from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats, clear, copy_into
from swap_agents.games.game import Game, add_loss, tree_of
from swap_agents.games.mixture import pad
from swap_agents.geometry.fixed_point import fixed_point, krylov_fixed_point
from swap_agents.learners.baselines.deviation_regrets import fill_deviation, update_choices
from swap_agents.learners.baselines.regret_matching import match_regrets
from swap_agents.learners.interface import Learner
from swap_agents.learners.methods import CFR_RULES, METHODS, build_learner, check_options
from swap_agents.learners.setting import Setting
from swap_agents.measures.gaps import GameArrays
from swap_agents.solving.methods.interface import loss_cost, squares
from swap_agents.storage.state import Stateful, keyed, shares

# Whether the players alternate, their profile, the rounds to fill, and room for a loss.
_Play = tuple[bool, Floats, Floats, Floats]
# The arrays and rules of _CFRPlayers, and those of _GGMPlayers.
_CFR = tuple[Floats, Floats, bool, bool]
_GGM = tuple[Floats, Floats, Floats, bool]


class Players(Stateful, ABC):
    """All the players of a game, each learning from the others' strategies.

    Attributes:
        profile: (players, most sequences) the next round's strategies.
        weight_power: round t counts with weight t to this power.
    """

    SAVED = keyed(shares("profile"))
    profile: Floats
    round_cost: float
    weight_power = 0

    def __init__(self, game: Game, alternating: bool) -> None:
        self._game = game
        self._alternating = alternating
        self._loss = np.empty(max(game.sequences))

    @abstractmethod
    def play(self, played: Floats) -> None:
        """Play one round for each entry of the array, and write that round's profile there."""


def make_players(game: Game, method: str, options: dict[str, Any]) -> Players:
    options = dict(options)
    in_turns = options.pop("alternating", None)
    check_options(method, options)
    in_turns = METHODS[method].alternating if in_turns is None else bool(in_turns)
    players: Players
    if method == "ggm":
        players = _GGMPlayers(game, in_turns, bool(options.get("predictive", True)))
    elif method in CFR_RULES:
        players = _CFRPlayers(game, in_turns, CFR_RULES[method])
    else:
        players = LearnerPlayers(game, in_turns, method, options)
    players.weight_power = METHODS[method].weight_power
    return players


def build_learners(game: Game, method: str, options: dict[str, Any]) -> tuple[Learner, ...]:
    if not isinstance(options.get("proposal", ""), str):
        raise ValueError("In self-play, a proposal must be given by name.")
    settings = (Setting.of_player(game, player) for player in range(game.players))
    return tuple(build_learner(setting, method, **options) for setting in settings)


class LearnerPlayers(Players):
    SAVED = Players.SAVED | keyed("_learners")

    def __init__(self, game: Game, alternating: bool, method: str, options: dict[str, Any]) -> None:
        super().__init__(game, alternating)
        self._learners = build_learners(game, method, options)
        self.profile = pad([learner.next_strategy() for learner in self._learners])
        self.round_cost = 70 * game.players + loss_cost(game) + 2e-3 * squares(game)

    def play(self, played: Floats) -> None:
        for record in played:
            record[:] = self.profile
            seen = self.profile if self._alternating else record
            for player, learner in enumerate(self._learners):
                learner.observe_checked(self._game.profile_loss(player, seen), estimated=False)
                self.profile[player, : learner.polytope.sequences] = learner.next_strategy()


class _CFRPlayers(Players):
    SAVED = Players.SAVED | keyed(shares("_behaviours"), "_regrets")

    def __init__(self, game: Game, alternating: bool, rules: tuple[bool, bool]) -> None:
        super().__init__(game, alternating)
        self.profile, self._behaviours = (each.copy() for each in game.uniform_play)
        self._rules, self._regrets = rules, np.zeros(self.profile.shape)
        self.round_cost = 0.3 * game.players + loss_cost(game) + 0.015 * sum(game.sequences)

    def play(self, played: Floats) -> None:
        cfr = self._behaviours, self._regrets, *self._rules
        play = self._alternating, self.profile, played, self._loss
        _take_turns(self._game.arrays, play, 0, cfr, None)


class _GGMPlayers(Players):
    """The players' matrices of choices and of regrets lie flat, so that one array holds all."""

    SAVED = Players.SAVED | keyed("_acting", "_asking")

    def __init__(self, game: Game, alternating: bool, predictive: bool) -> None:
        super().__init__(game, alternating)
        require_numbers(3 * squares(game) + max(game.sequences) ** 2, "GGM", self)
        self._predictive = predictive
        self.profile, behaviours = (each.copy() for each in game.uniform_play)
        self._acting = np.zeros((game.players, 2, max(game.sequences) ** 2))
        self._asking = np.zeros((game.players, 2, max(game.forest[2]) ** 2))
        for row, behaviour, count in zip(self._acting, behaviours, game.sequences, strict=True):
            row[0, : count * count].reshape(count, count)[:] = behaviour[:count, np.newaxis]
        self._scratch = np.empty(max(game.sequences) ** 2)
        self.round_cost = ggm_round_cost(game)

    def play(self, played: Floats) -> None:
        game, turn = self._game, -1
        ggm = self._acting, self._asking, self._scratch, self._predictive
        play = self._alternating, self.profile, played, self._loss
        while (turn := _take_turns(game.arrays, play, turn + 1, None, ggm)) >= 0:
            polytope = game.polytopes[turn % game.players]
            strategy = self.profile[turn % game.players, : polytope.sequences]
            deviation = self._scratch[: len(strategy) ** 2].reshape(len(strategy), -1)
            strategy[:] = fixed_point(polytope, deviation, strategy)


def ggm_round_cost(game: Game) -> float:
    deep = any(polytope.parents.any() for polytope in game.polytopes)
    return 2 * game.players + loss_cost(game) + (6e-3 if deep else 3.5e-3) * squares(game)


@in_place
def _take_turns(
    game: GameArrays, play: _Play, first_turn: int, cfr: _CFR | None, ggm: _GGM | None
) -> int:
    """Returns a turn at which GMRES fell short, or -1. The method that is None is not compiled."""
    (forest, sequences, payoffs), (alternating, profile, played, scratch) = game, play
    players = len(profile)
    for turn in range(first_turn, len(played) * players):
        record, player = played[turn // players], turn % players
        for each in range(0 if player else players):
            copy_into(record[each], profile[each])
        parents, starts = tree_of(forest, player)
        size = starts[-1]
        loss, strategy = scratch[:size], profile[player, :size]
        clear(loss)
        add_loss(sequences, payoffs[player], player, profile if alternating else record, loss)
        if cfr is not None:
            matcher = parents, starts, cfr[0][player, :size], cfr[1][player], cfr[2], cfr[3]
            match_regrets(matcher, loss, strategy)
        if ggm is not None:
            acting, asking, sets = ggm[0][player], ggm[1][player], len(parents)
            choices = _square(acting[0], size), _square(asking[0], sets)
            regrets = _square(acting[1], size), _square(asking[1], sets)
            matrix = _square(ggm[2], size)
            update_choices(parents, starts, (choices, regrets, ggm[3], matrix), loss, strategy)
            fill_deviation(parents, starts, choices, matrix)
            if not krylov_fixed_point(parents, starts, matrix, strategy):
                return turn
    return -1


@compiled
def _square(flat: Floats, side: int) -> Floats:
    return flat[: side * side].reshape(side, side)
