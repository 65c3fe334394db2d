"""Plays the episodes of one match between bots and rl_agents."""

import ctypes
import operator
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest, own_view
from swap_agents.adapters.playable import is_repeated
from swap_agents.agents.open_spiel_agent import OpenSpielAgent
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.numerics import Floats
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.entrants import Factory

CURVE_POINTS = 20
REFEREE = -1


def play_match(
    arena: Arena,
    game: Any,
    factories: Sequence[Factory],
    episodes: int,
    seed: int,
    announce: Callable[[int], None],
) -> dict[str, Any]:
    """Each seat's mean return, its learning curve and, in a matrix game, its swap regret.

    Args:
        announce: told which seat is about to run its own code.
    """
    seeds = (np.random.SeedSequence(seed).generate_state(len(factories) + 1) >> 1).tolist()
    chance = random.Random(seeds.pop())
    seats = []
    for seat, (factory, own_seed) in enumerate(zip(factories, seeds, strict=True)):
        announce(seat)
        seats.append(_seated(factory(game, seat, own_seed), game, seat))
    rewards, throws = [], []
    for _ in range(episodes):
        state = game.new_initial_state()
        for seat, player in enumerate(seats):
            announce(seat)
            player.restart()
        while not state.is_terminal():
            if state.is_simultaneous_node():
                throws.append(
                    [_move(player, seat, state, announce) for seat, player in enumerate(seats)]
                )
                announce(REFEREE)
                state.apply_actions(throws[-1])
                if arena.repetition:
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
        if not arena.repetition:
            rewards.append(state.returns())
        for seat, player in enumerate(seats):
            announce(seat)
            if hasattr(player, "inform_result"):
                player.inform_result(state)
    announce(REFEREE)
    paid = np.array(rewards)
    stretches = np.array_split(paid, min(CURVE_POINTS, len(paid)))
    measurable = is_normal_form(arena.game) and len(throws) == len(paid)
    return {
        "returns": (paid.sum(axis=0) / episodes).tolist(),
        "curves": np.transpose([stretch.mean(axis=0) for stretch in stretches]).tolist(),
        "swap_regrets": _swap_regrets(arena, np.array(throws)) if measurable else None,
    }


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


def _swap_regrets(arena: Arena, throws: Floats) -> list[float]:
    """Per round, of the actions that were really played."""
    tables = payoff_tables(arena.game)
    counts = np.zeros(tables.shape[1:])
    positions = [
        [tree.actions[0].index(action) if tree.states else 0 for action in column]
        for tree, column in zip(arena.game.trees, throws.T.tolist(), strict=True)
    ]
    np.add.at(counts, tuple(positions), 1 / len(throws))
    regrets = []
    for seat, table in enumerate(tables):
        played, paid = (
            np.moveaxis(part, seat, 0).reshape(table.shape[seat], -1) for part in (counts, table)
        )
        values = played @ paid.T
        regrets.append(float((values.max(axis=1) - values.diagonal()).sum()))
    return regrets


def _seated(player: Any, game: Any, seat: int) -> Any:
    if isinstance(player, pyspiel.Bot):
        return player
    if not callable(getattr(player, "step", None)):
        raise TypeError(f"it gave a {type(player).__name__}, not a pyspiel.Bot or an rl_agent")
    return _AgentSeat(player, game, seat)


class _AgentSeat:
    """Shows an rl_agent its own observation, and all its rewards since it last moved."""

    def __init__(self, agent: Any, game: Any, seat: int) -> None:
        self._agent, self._seat = OpenSpielGuest(agent, seat), seat
        self._needs_state = isinstance(agent, OpenSpielAgent) and not is_repeated(game)
        if self._needs_state:
            agent._called_off_turn = True  # It is told every reward here, so it need not warn.
        self.restart()

    def restart(self) -> None:
        self._paid: float | None = None

    def inform_action(self, state: Any, mover: int, action: int) -> None:
        """An rl_agent learns of moves only through its observations."""

    def step(self, state: Any) -> Any:
        return self._agent.ask(*self._news(state), evaluation=False)[0]

    def inform_result(self, state: Any) -> None:
        shown, reward = self._news(state)
        if reward is not None:  # QLearner breaks if told the end of a game that it sat out.
            self._agent.tell_end(shown, reward, evaluation=False)

    def _news(self, state: Any) -> tuple[Any, float | None]:
        paid = self._paid
        self._paid = 0.0 if paid is None else state.returns()[self._seat]
        reward = None if paid is None else self._paid - paid
        return own_view(state, self._seat, self._needs_state), reward
