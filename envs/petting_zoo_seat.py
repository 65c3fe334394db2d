"""A Gymnasium env of one seat of a PettingZoo env."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from swap_agents.adapters.petting_zoo.guests import RandomPlayer
from swap_agents.adapters.petting_zoo.seats import as_turn_env, describe_seat, legal_mask
from swap_agents.envs.seated_agents import with_agents


class PettingZooSeat(gymnasium.Env[Any, np.int64]):
    """What seat_env makes of a PettingZoo env."""

    def __init__(self, source: Any, player: Hashable, opponents: Any = None) -> None:
        names = list(source.possible_agents)
        by_number = player not in names and player in range(len(names))
        self._name = names[player] if by_number else player  # type: ignore[call-overload]
        describe_seat(source, self._name)
        if not isinstance(opponents, Mapping | None) or self._name in (opponents or ()):
            raise ValueError("Give the opponents as a dict, under the other seats' names.")
        unfilled = [name for name in names if name != self._name and name not in (opponents or ())]
        self._randoms = {name: RandomPlayer(source.action_space(name)) for name in unfilled}
        self._env = with_agents(as_turn_env(source), self._randoms | dict(opponents or {}))
        self.action_space = source.action_space(self._name)
        self.observation_space = source.observation_space(self._name)
        self.render_mode = self._env.render_mode
        self.metadata = {"render_fps": self._env.metadata.get("render_fps", 1)}
        self.metadata["render_modes"] = [self.render_mode] if self.render_mode else []
        self._mask: NDArray[np.bool_] | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        for player in self._randoms.values():
            player.random = self.np_random
        self._env.reset(seed=seed, options=options)
        observation, _, _, _, info = self._last()
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._mask is None:
            raise gymnasium.error.ResetNeeded("No game is under way. Call reset.")
        if not self.action_space.contains(action):
            raise ValueError(f"{action!r} is not in {self.action_space}.")
        first = int(self.action_space.start)  # type: ignore[attr-defined]
        replaced = bool(self._mask.any() and not self._mask[int(action) - first])
        if replaced:
            action = first + self.np_random.choice(np.flatnonzero(self._mask))
        self._env.step(int(action))
        observation, reward, ended, cut, info = self._last()
        return observation, float(reward), ended, cut, {**info, "illegal_action": replaced}

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions, under the name that masking wrappers look for."""
        mask = self._mask
        return legal_mask(None, None, self.action_space) if mask is None else mask.copy()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _last(self) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, ended, cut, info = self._env.last()
        self._mask = None if ended or cut else legal_mask(observation, info, self.action_space)
        if isinstance(self.observation_space, gymnasium.spaces.Discrete):
            observation = np.int64(observation)
        return copy.deepcopy(observation), reward, bool(ended), bool(cut), dict(info)
