"""Plays the filled seats of an env, so that each gets every reward and one ending an episode."""

import time
import warnings
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

from swap_agents.adapters.endless import check_length
from swap_agents.adapters.petting_zoo.guests import Player

# By the id of an agent that follows one episode at a time, the seat in which it is playing.
_busy: WeakValueDictionary[int, Player] = WeakValueDictionary()


class Seating:
    """Endings wait until the whole episode is over, since an env may pay an agent that is done.

    Args:
        ledger: a Ledger, or a Simulator, which keeps the same accounts.
        timeout: for check_length, while no open seat gets a turn.
    """

    def __init__(self, ledger: Any, players: Mapping[Any, Player], timeout: float = 60.0) -> None:
        self.ledger, self.players, self._timeout = ledger, players, timeout
        self._chosen: dict[Any, Any] = {}  # Kept until the env takes them, as it may raise.
        self._under_way = self._begun = False
        self._seedings = 0

    def reset(self, seed: int | None, options: Any = None) -> None:
        self.finish()
        for player in self.players.values():
            if seed is not None and hasattr(player.agent, "reseed"):
                self._seedings += 1  # Or one seed for all episodes would repeat an agent's draws.
                player.agent.reseed(int(seed) << 32 | self._seedings)
            player.start()
        self.ledger.reset(seed, options)
        self._chosen, self._under_way, self._begun = {}, True, False
        self._play_on()

    def step(self, actions: Mapping[Any, Any]) -> None:
        """Play the open seats' actions, and go on until one of them is to move again."""
        self._step(actions)
        self._begun = True
        self._play_on()

    def collect(self, name: Any) -> float:
        """An agent's rewards since the last call."""
        owed: dict[Any, float] = self.ledger.owed
        reward, owed[name] = owed[name], 0.0
        return reward

    def finish(self, end: tuple[bool, bool] = (False, True)) -> None:
        """End the episode under way, if there is one. By default that is a truncation."""
        if not self._under_way:
            return
        ledger, self._under_way = self.ledger, False
        present = [name for name in self.players if name in ledger.owed]
        # Trainers reset twice in a row, and leave envs idle after a reset. That is no episode.
        counts = self._begun or ledger.over or end[0] or any(map(ledger.owed.get, present))
        for name in present:
            player = self.players[name]
            if counts or name in ledger.ends or (player.under_way and not player.abandon()):
                self._tell(name, *ledger.ends.get(name, end))
            player.under_way = False

    def _step(self, actions: Mapping[Any, Any]) -> None:
        for name in self.ledger.movers:
            if name in self.players and name not in self._chosen:
                self._chosen[name] = self._tell(name, False, False)
        self.ledger.step({**actions, **self._chosen})
        self._chosen = {}

    def _play_on(self) -> None:
        ledger, steps, started = self.ledger, 0, time.monotonic()
        while not ledger.over:
            for name in ledger.ends.keys() & ledger.movers if ledger.ends else ():
                end = ledger.ends.pop(name)  # It has come back, for an episode of its own.
                if name in self.players:
                    self._tell(name, *end)
            if not all(map(self.players.__contains__, ledger.movers)):
                return
            self._step({})
            check_length(steps := steps + 1, started, self._timeout)
        self.finish()

    def _tell(self, name: Any, terminated: bool, truncated: bool) -> Any:
        player, reward = self.players[name], self.collect(name)
        observation, info = (None, None) if player.blind else self.ledger.look(name)
        if not (player.concurrent or player.under_way):
            _claim(player)
        action = player.step(observation, reward, terminated, truncated, info)
        player.under_way, self._begun = not (terminated or truncated), self._begun or reward != 0
        return action


def _claim(player: Player) -> None:
    if _busy.get(id(player.agent), player).under_way:
        warnings.warn(
            f"One {type(player.agent).__name__} is playing two episodes at once, but its step "
            "takes no env_id to tell them apart. If it learns or remembers, give each env its own.",
            stacklevel=1,
        )
    _busy[id(player.agent)] = player
