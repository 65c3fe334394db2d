"""A Gymnasium env of one seat of a PettingZoo env."""

import copy
from collections.abc import Hashable
from typing import Any

import gymnasium
import numpy as np

from swap_agents.adapters.petting_zoo.guests import RandomPlayer
from swap_agents.adapters.petting_zoo.ledger import Ledger
from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.adapters.petting_zoo.seats import describe_seat, legal_actions
from swap_agents.envs.gymnasium_seat import GymnasiumSeat, SeatIllegal, other_seats
from swap_agents.envs.opponents import as_player, seat_named
from swap_agents.envs.seated_agents import unmasked


class PettingZooSeat(GymnasiumSeat):
    """What seat_env makes of a PettingZoo env."""

    def __init__(
        self, source: Any, player: Hashable, opponents: Any = None, illegal: SeatIllegal = "replace"
    ) -> None:
        own = seat_named(player, source.possible_agents)
        seat = describe_seat(source, own)
        players = {
            name: RandomPlayer(source.action_space(name))
            if given is None
            else as_player(given, source, name)
            for name, given in other_seats(opponents, source.possible_agents, own).items()
        }
        randoms = [each for each in players.values() if isinstance(each, RandomPlayer)]
        super().__init__(Seating(Ledger(source), players), own, illegal, randoms)
        self._env, self._actions = source, (seat["first_action"], seat["actions"])
        self.action_space = source.action_space(own)
        self.observation_space = source.observation_space(own)
        self.render_mode = getattr(source, "render_mode", None)
        self.metadata = {"render_fps": getattr(source, "metadata", {}).get("render_fps", 1)}
        self.metadata["render_modes"] = [self.render_mode] if self.render_mode else []

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        super().close()
        self._env.close()

    def _look(self, starting: bool = False) -> tuple[Any, dict[str, Any]]:
        ledger = self._seating.ledger
        observation, info = ledger.look(self._name)
        self._legal = () if ledger.over else legal_actions(observation, info, *self._actions)
        numbered = isinstance(self.observation_space, gymnasium.spaces.Discrete)
        if numbered and observation is not None:
            observation = np.int64(observation)
        elif starting and ledger.over:
            observation = unmasked(observation)
        return copy.deepcopy(observation), dict(info)
