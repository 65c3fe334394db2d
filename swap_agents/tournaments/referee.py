"""Plays the episodes of one match between bots and rl_agents."""

import ctypes
import json
import operator
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import pyspiel

from swap_agents._support.numerics import Floats
from swap_agents.adapters.endless import check_length
from swap_agents.adapters.open_spiel.bots import as_bot
from swap_agents.games.game import Game
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.measures.gaps import measure_joint
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.entrants import Entrant, Factory
from swap_agents.tournaments.petting_zoo_matches import REFEREE, play_episodes
from swap_agents.tournaments.ratings import episodes_won
from swap_agents.tournaments.tree_regret import MOST_SEQUENCES, TreeRegret

CURVE_POINTS = 20


@dataclass(frozen=True)
class Match:
    """One line-up, to be played once.

    Attributes:
        number: counts the matches of one line-up.
        timeout: the seconds that an entrant may take over one call, and for check_length.
    """

    arena: Arena
    lineup: tuple[Entrant, ...]
    number: int
    episodes: int
    seed: int
    timeout: float

    @property
    def names(self) -> list[str]:
        return [entrant.name for entrant in self.lineup]

    @property
    def own_seed(self) -> int:
        """It does not depend on who else is in the tournament, or on the order of play."""
        text = json.dumps([self.seed, self.names, self.number])
        return int.from_bytes(sha256(text.encode()).digest()[:8])


def play_match(
    match: Match, game: Any, factories: Sequence[Factory], announce: Callable[[int], None]
) -> dict[str, Any]:
    """Each seat's mean return, its learning curve and, in a small game, its swap regret.

    Args:
        announce: told which seat is about to run its own code.
    """
    arena, episodes, seed, timeout = match.arena, match.episodes, match.own_seed, match.timeout
    seeds = (np.random.SeedSequence(seed).generate_state(len(factories) + 1) >> 1).tolist()
    if arena.petting_zoo:
        returns = play_episodes(game, factories, seeds, episodes, announce, timeout)
        return _summary(returns, episodes, None)
    chance, seats = random.Random(seeds.pop()), []
    for seat, (factory, own_seed) in enumerate(zip(factories, seeds, strict=True)):
        announce(seat)
        seats.append(as_bot(factory(game, seat, own_seed), game, seat))
    tree, by_throws = arena.game, arena.throws is not None
    if tree is not None and is_normal_form(tree):
        by_throws |= game.new_initial_state().is_simultaneous_node() and game.max_game_length() == 1
    small = tree is not None and not by_throws and max(tree.sequences) <= MOST_SEQUENCES
    watch = TreeRegret(tree, game, seats) if tree and small else None
    rewards, throws = [], []
    for _ in range(episodes):
        # Only the steps beyond the game's own bound suggest that it has no end.
        state, steps, started = game.new_initial_state(), -game.max_game_length(), time.monotonic()
        for seat, player in enumerate(seats):
            announce(seat)
            player.restart()
        if watch is not None:
            watch.add_episode(announce)
        while not state.is_terminal():
            check_length(steps := steps + 1, started, timeout)
            if state.is_simultaneous_node():
                throws.append([_move(bot, seat, state, announce) for seat, bot in enumerate(seats)])
                announce(REFEREE)
                state.apply_actions(throws[-1])
                if arena.throws:
                    rewards.append(state.rewards())
                continue
            mover = state.current_player()
            if state.is_chance_node():
                action = chance.choices(*zip(*state.chance_outcomes(), strict=True))[0]
            else:
                action = _move(seats[mover], mover, state, announce)
            for seat, player in enumerate(seats):
                if seat != mover:
                    announce(seat)
                    player.inform_action(state, mover, action)
            announce(REFEREE)
            state.apply_action(action)
        if not arena.throws:
            rewards.append(state.returns())
        for seat, player in enumerate(seats):
            announce(seat)
            if hasattr(player, "inform_result"):
                player.inform_result(state)
    announce(REFEREE)
    if tree is not None and by_throws:
        return _summary(np.array(rewards), episodes, _swap_regrets(tree, np.array(throws)))
    return _summary(np.array(rewards), episodes, watch.regrets() if watch else None)


def _summary(paid: Floats, episodes: int, regrets: list[float] | None) -> dict[str, Any]:
    stretches = np.array_split(paid, min(CURVE_POINTS, len(paid)))
    returns, wins = (paid.sum(axis=0) / episodes).tolist(), episodes_won(paid, episodes)
    curves = np.transpose([stretch.mean(axis=0) for stretch in stretches]).tolist()
    return {"returns": returns, "curves": curves, "swap_regrets": regrets, "wins": wins}


def seed_globals(seed: int) -> None:
    """QLearner draws from NumPy's global generator, and the RoShamBo bots from libc's."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    ctypes.CDLL(None).srandom(seed)


def _move(player: Any, seat: int, state: Any, announce: Callable[[int], None]) -> int:
    legal = state.legal_actions(seat)
    if not legal:
        return int(pyspiel.INVALID_ACTION)
    announce(seat)
    moves = state.move_number()
    action = player.step(state)
    if state.move_number() != moves:
        raise ValueError("it changed the state that it was shown")
    if not hasattr(action, "__index__") or operator.index(action) not in legal:
        raise ValueError(f"illegal action {action!r}; the legal ones were {legal}")
    return operator.index(action)


def _swap_regrets(game: Game, throws: Floats) -> list[float]:
    """Per round, of the actions that were really played."""
    tables = payoff_tables(game)
    counts = np.zeros(tables.shape[1:])
    positions = [
        [tree.actions[0].index(action) if tree.states else 0 for action in column]
        for tree, column in zip(game.trees, throws.T.tolist(), strict=True)
    ]
    np.add.at(counts, tuple(positions), 1 / len(throws))
    return list(measure_joint(tables, counts)[1].linear_swap.tolist())
