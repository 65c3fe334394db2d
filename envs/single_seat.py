"""A Gymnasium env of one seat against given opponents."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from swap_agents.adapters.loading import GameSource
from swap_agents.adapters.policies import opponent_strategies
from swap_agents.envs.simulator import RENDER_MODES, Observation, Simulator


class SeatEnv(gymnasium.Env[Observation, np.int64]):
    """See seat_env."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012

    def __init__(
        self,
        source: GameSource,
        player: int = 0,
        opponents: Any = None,
        observation: str = "state",
        render_mode: str | None = None,
    ) -> None:
        self._simulator = Simulator(source, observation, render_mode)
        self.game = self._simulator.game
        self.game.check_player(player)
        self._player = player
        strategies = (
            [polytope.uniform() for polytope in self.game.polytopes]
            if opponents is None
            else opponent_strategies(self.game, player, opponents)
        )
        self._policies = [
            tree.to_policy(strategy)
            for tree, strategy in zip(self.game.trees, strategies, strict=True)
        ]
        self.render_mode = render_mode
        self.action_space = self._simulator.action_space()
        self.observation_space = self._simulator.observation_space(player)
        self._owed = 0.0
        self._under_way = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._simulator.reset(self.np_random)
        self._owed, self._under_way = self._play_others(), True
        return self._simulator.observe(self._player), self._simulator.info(self._player)

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._under_way:
            raise gymnasium.error.ResetNeeded("No game is under way. Call reset.")
        if not self.action_space.contains(action):
            raise ValueError(f"{action!r} is not in {self.action_space}.")
        simulator = self._simulator
        # Gymnasium's tools know nothing of masks, so an illegal action must not raise.
        legal = simulator.legal_actions(self._player) or [0]
        replaced = int(action) not in legal
        own = int(self.np_random.choice(legal)) if replaced else int(action)
        reward = self._owed + self._play({self._player: own}) + self._play_others()
        self._owed, self._under_way = 0.0, not simulator.state.is_terminal()
        info = {**simulator.info(self._player), "illegal_action": replaced}
        return simulator.observe(self._player), reward, not self._under_way, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions, under the name that masking wrappers look for."""
        return np.array(self._simulator.observe(self._player)["action_mask"], dtype=np.bool_)

    def render(self) -> Any:
        return self._simulator.render()

    def _play(self, chosen: dict[int, int]) -> float:
        actions = {}
        for mover in self._simulator.movers():
            if mover == self._player:
                actions[mover] = chosen[mover]
            else:
                entry = self._policies[mover][self._simulator.state_name(mover)]
                actions[mover] = int(self.np_random.choice(list(entry), p=list(entry.values())))
        return self._simulator.play(actions)[self._player]

    def _play_others(self) -> float:
        reward = 0.0
        while not (
            self._simulator.state.is_terminal() or self._simulator.legal_actions(self._player)
        ):
            reward += self._play({})
        return reward


def seat_env(
    source: GameSource,
    player: int = 0,
    opponents: Any = None,
    *,
    observation: str = "state",
    render_mode: str | None = None,
) -> SeatEnv:
    """A Gymnasium env in which the other players follow fixed policies.

    An illegal action is replaced by a random legal one, and info["illegal_action"] says so.

    Args:
        opponents: an OpenSpiel policy for all players, or a list or dict that gives each other
            player's policy under its number. By default they play uniformly.
    """
    return SeatEnv(source, player, opponents, observation, render_mode)
