"""Plays the episodes of one match in a PettingZoo env."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from open_spiel.python.rl_environment import StepType, TimeStep

from swap_agents._support.numerics import Floats
from swap_agents.adapters.observations import Sight
from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest
from swap_agents.adapters.petting_zoo.guests import Player, RandomPlayer, as_stepper
from swap_agents.adapters.petting_zoo.ledger import Ledger
from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.adapters.petting_zoo.seats import legal_mask
from swap_agents.agents.frontends.observing import PettingZooAgent

REFEREE = -1
_Makers = Sequence[Callable[[Any, Any, int], Any]]
_Announce = Callable[[int], None]


def built_in(source: Any) -> Callable[[Any, Any, int], Any]:
    """The factory of "random", "qlearner" or one of our methods."""
    if source == "random":
        return lambda env, name, seed: RandomPlayer(env.action_space(name), seed)
    if source == "qlearner":
        return lambda env, name, seed: _QLearner(env.action_space(name))
    return lambda env, name, seed: PettingZooAgent(env, name, seed, method=source)


def play_episodes(
    env: Any, makers: _Makers, seeds: list[int], episodes: int, announce: _Announce, timeout: float
) -> Floats:
    """(episodes, seats) the returns. The last of the seeds is the env's."""
    players = {}
    for seat, name in enumerate(env.possible_agents):
        announce(seat)
        stepper = as_stepper(makers[seat](env, name, seeds[seat]), env, name, "match")
        players[name] = _Refereed(stepper, env.action_space(name), seat, announce)
    seating = Seating(Ledger(env), players, timeout)
    returns = np.zeros((episodes, len(players)))
    announce(REFEREE)
    for episode, seed in enumerate(np.random.default_rng(seeds[-1]).integers(2**31, size=episodes)):
        seating.reset(int(seed))  # With no seat open, this plays to the end.
        returns[episode] = [player.earned for player in players.values()]
    return returns


class _Refereed(Player):
    """An entrant, whose calls are announced and whose actions are checked."""

    def __init__(self, player: Player, space: Any, seat: int, announce: _Announce) -> None:
        self._player, self._space, self._seat, self._announce = player, space, seat, announce

    def start(self) -> None:
        self.earned = 0.0

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        self.earned += reward
        space, self._player.under_way = self._space, self.under_way
        mask = None if ended or cut else legal_mask(observation, info, space)
        self._announce(self._seat)
        action = self._player.step(observation, reward, ended, cut, info)
        if mask is not None and not (
            space.contains(action) and (mask[action - space.start] or not mask.any())
        ):
            legal = (np.flatnonzero(mask) + space.start).tolist()
            raise ValueError(f"illegal action {action!r}; the legal ones were {legal}")
        self._announce(REFEREE)
        return None if mask is None else int(action)


class _QLearner:
    """OpenSpiel's, with each observation as a state."""

    def __init__(self, space: Any) -> None:
        from open_spiel.python.algorithms.tabular_qlearner import QLearner

        self._space, self._guest = space, OpenSpielGuest(QLearner(0, int(space.n)), 0)
        self._moved = False

    def step(self, observation: Any, reward: Any, ended: bool, cut: bool, info: Any) -> Any:
        over = ended or cut
        legal = [] if over else np.flatnonzero(legal_mask(observation, info, self._space)).tolist()
        seen = {"info_state": [Sight(observation, ()).key], "legal_actions": [legal or [0]]}
        shown, paid = TimeStep(seen, None, None, StepType.MID), np.asarray(reward).item()
        moved, self._moved = self._moved, not over
        if not over:
            action = self._guest.ask(shown, paid if moved else None, False)[0]
            return int(self._space.start + action)
        return self._guest.tell_end(shown, paid, False) if moved else None
