"""A Gymnasium env of one seat against given opponents."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.petting_zoo.guests import PettingZooGuest
from swap_agents.adapters.petting_zoo.loading import is_env
from swap_agents.envs.opponents import Opponents
from swap_agents.envs.petting_zoo_seat import PettingZooSeat
from swap_agents.envs.simulator import (
    RENDER_MODES,
    Observation,
    ObservationKind,
    RenderMode,
    Simulator,
)


class SeatEnv(gymnasium.Env[Observation, np.int64]):
    """What seat_env makes of a game."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012

    def __init__(
        self,
        source: GameSource,
        player: int = 0,
        opponents: Any = None,
        observation: ObservationKind = "state",
        render_mode: RenderMode | None = None,
        zero_sum: bool = False,
    ) -> None:
        self._simulator = Simulator(as_source(source, zero_sum), observation, render_mode)
        self.game = self._simulator.game
        self.game.check_player(player)
        self._player = player
        self._opponents = Opponents(self._simulator, player, opponents)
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
        self._opponents.start()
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

    def render(self) -> str | None:
        return self._simulator.render()

    def _play(self, chosen: dict[int, int]) -> float:
        for mover in self._simulator.movers():
            if mover != self._player:
                chosen[mover] = self._opponents.choose(mover, self.np_random)
        return self._opponents.play(chosen)[self._player]

    def _play_others(self) -> float:
        reward = 0.0
        while not (
            self._simulator.state.is_terminal() or self._simulator.legal_actions(self._player)
        ):
            reward += self._play({})
        return reward


def seat_env(
    source: GameSource | AECEnv | ParallelEnv,
    player: Hashable = 0,
    opponents: object = None,
    *,
    observation: ObservationKind = "state",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
) -> SeatEnv | PettingZooSeat:
    """Make a Gymnasium env of one seat. The other players follow policies, or learn as they play.

    An illegal action is replaced by a random legal one, and info["illegal_action"] says so. The
    last three keywords are as for aec_env.

    Args:
        source: any source of a game, or a PettingZoo env.
        player: the seat's number, or its name in a PettingZoo env.
        opponents: an OpenSpiel policy for all players, or a list or dict that gives each other
            player's policy, bot or live agent under its number. In a repeated_game, a policy for
            the whole game sees the history. For a PettingZoo env, a dict of agents by name, as for
            with_agents. Seats that are left out play uniformly.

    Returns:
        The env. Its action_masks() serves masking wrappers.

    Example:
        >>> from swap_agents.envs import seat_env
        >>> observation, info = seat_env("kuhn_poker", player=1).reset(seed=0)
        >>> observation["action_mask"].tolist()
        [1, 1]
    """
    arguments: dict[str, Any] = {"source": source, "player": player, "opponents": opponents}
    env: SeatEnv | PettingZooSeat
    if not is_env(source):
        arguments |= {"observation": observation, "render_mode": render_mode, "zero_sum": zero_sum}
        env = SeatEnv(**arguments)
    elif (observation, render_mode, zero_sum) == ("state", None, False):
        env = PettingZooSeat(**arguments)
    else:
        raise ValueError("A PettingZoo env has its own observations and render_mode.")
    others = opponents.values() if isinstance(opponents, Mapping) else opponents
    if isinstance(others, Iterable) and any(map(PettingZooGuest.takes, others)):
        # Opponents that learn do not start afresh with a seed, and Gymnasium's tools ask.
        maker = f"{__name__}:seat_env"
        env.spec = EnvSpec("swap_agents/seat-v0", maker, nondeterministic=True, kwargs=arguments)
    return env
