"""A Gymnasium env of one seat against given opponents."""

from collections.abc import Hashable
from typing import Any

from gymnasium.envs.registration import EnvSpec
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.petting_zoo.loading import is_env
from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.envs.gymnasium_seat import GymnasiumSeat, SeatIllegal, other_seats
from swap_agents.envs.opponents import as_player, seat_named
from swap_agents.envs.petting_zoo_seat import PettingZooSeat
from swap_agents.envs.simulator import RENDER_MODES, ObservationKind, RenderMode, Simulator
from swap_agents.games.game import Game


class SeatEnv(GymnasiumSeat):
    """What seat_env makes of a game."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012

    def __init__(
        self,
        source: GameSource,
        player: Hashable = 0,
        opponents: Any = None,
        observation: ObservationKind = "auto",
        render_mode: RenderMode | None = None,
        zero_sum: bool = False,
        illegal: SeatIllegal = "replace",
    ) -> None:
        self.simulator = simulator = Simulator(
            as_source(source, zero_sum), observation, render_mode
        )
        names = simulator.player_names
        own = seat_named(player, names)
        players = {
            names.index(name): as_player(given, simulator, name)
            for name, given in other_seats(opponents, names, own).items()
        }
        super().__init__(Seating(simulator, players), names.index(own), illegal, [simulator])
        self.render_mode = render_mode
        self.action_space = simulator.action_space()
        self.observation_space = simulator.observation_space(self._name)

    @property
    def game(self) -> Game | None:
        return self.simulator.game

    def render(self) -> str | None:
        return self.simulator.render()

    def _look(self, starting: bool = False) -> tuple[Any, dict[str, Any]]:
        self._legal = self.simulator.legal.get(self._name, ())
        return self.simulator.look(self._name)


def seat_env(
    source: GameSource | AECEnv | ParallelEnv,
    player: Hashable = 0,
    opponents: object = None,
    *,
    observation: ObservationKind = "auto",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
    illegal: SeatIllegal = "replace",
) -> SeatEnv | PettingZooSeat:
    """Make a Gymnasium env of one seat. The other players follow policies, or learn as they play.

    observation, render_mode and zero_sum are as for aec_env.

    Args:
        source: any source of a game, or a PettingZoo env.
        player: the seat's number or name.
        opponents: a dict as for with_agents, a list by seat, or an OpenSpiel policy for all
            players. Seats that are left out play uniformly.
        illegal: "replace" plays a random legal action in place of an illegal one, since Gymnasium's
            tools know nothing of masks, and info["illegal_action"] says so. "raise" and "forfeit"
            are as for aec_env.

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
        env = SeatEnv(**arguments, illegal=illegal)
    elif observation not in ("auto", "state") or zero_sum:
        raise ValueError("A PettingZoo env has its own observations and payoffs.")
    elif render_mode not in (None, getattr(source, "render_mode", None)):
        raise ValueError("A PettingZoo env has its own render_mode.")
    else:
        env = PettingZooSeat(**arguments, illegal=illegal)
    if env.nondeterministic:
        maker, arguments["illegal"] = f"{__name__}:seat_env", illegal
        env.spec = EnvSpec("swap_agents/seat-v0", maker, kwargs=arguments)
    return env


# gymnasium.make reads the modes from here, to offer "ansi_list".
seat_env.metadata = SeatEnv.metadata  # type: ignore[attr-defined]
