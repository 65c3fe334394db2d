"""PettingZoo envs of any game that loads."""

from typing import Any

import pyspiel
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.envs.simulator import (
    RENDER_MODES,
    Observation,
    ObservationKind,
    RenderMode,
    Simulator,
)


class _Info(dict[str, Any]):
    """Its text can be looked up but is not listed, since TorchRL makes tensors of all that is."""

    def __init__(self, text: dict[str, str] | None = None) -> None:
        self._text = text or {}

    def __missing__(self, key: str) -> str:
        return self._text[key]

    def __contains__(self, key: object) -> bool:
        return key in self._text or super().__contains__(key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, dict) and self._text | self == getattr(other, "_text", {}) | other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __bool__(self) -> bool:
        return bool(self._text or len(self))

    def __repr__(self) -> str:
        return repr(self._text | self)

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key, self._text.get(key, default))

    def copy(self) -> dict[str, Any]:
        return self._text | self


class _Table:
    """What the two APIs have in common."""

    def __init__(self, source: GameSource, observation: str, render_mode: str | None) -> None:
        self._simulator = Simulator(source, observation, render_mode)
        self.game = self._simulator.game
        self.render_mode = render_mode
        self.metadata = {"name": self.game.name, "render_modes": RENDER_MODES}
        self._seats = {f"player_{player}": player for player in range(self.game.players)}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.action_spaces: dict[str, spaces.Space[Any]] = {
            agent: self._simulator.action_space() for agent in self._seats
        }
        self.observation_spaces: dict[str, spaces.Space[Any]] = {
            agent: self._simulator.observation_space(seat) for agent, seat in self._seats.items()
        }

    @property
    def open_spiel_game(self) -> pyspiel.Game:
        """The pyspiel.Game that is played, for OpenSpiel's own loops."""
        return self._simulator.source

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def render(self) -> str | None:
        return self._simulator.render()

    def close(self) -> None:
        """There is nothing to release."""

    def _infos(self) -> dict[str, dict[str, Any]]:
        return {agent: _Info(self._simulator.info(seat)) for agent, seat in self._seats.items()}

    def _require_game(self) -> None:
        if not self.agents:
            raise RuntimeError("No game is under way. Call reset.")


class _TurnEnv(_Table, AECEnv[str, Observation, int | None]):  # type: ignore[misc]
    agent_selection: str

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._simulator.reset(seed)
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._skip_agent_selection = None
        self._start_move()

    def observe(self, agent: str) -> Observation:
        return self._simulator.observe(self._seats[agent])

    def step(self, action: int | None) -> None:
        self._require_game()
        agent = self.agent_selection
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        seat = self._seats[agent]
        self._chosen[seat] = self._simulator.checked(seat, action)
        self._cumulative_rewards[agent] = 0.0
        self._clear_rewards()
        if len(self._chosen) < len(self._movers):  # Simultaneous moves stay hidden till the last.
            self.agent_selection = self.possible_agents[self._movers[len(self._chosen)]]
            return
        self.rewards = dict(zip(self.agents, self._simulator.play(self._chosen), strict=True))
        self._accumulate_rewards()
        self.terminations = dict.fromkeys(self.agents, self._simulator.state.is_terminal())
        self._start_move()

    def _start_move(self) -> None:
        # Even a game that ends before anyone moves takes one step, in which it pays.
        self._movers = self._simulator.movers() or [0]
        self._chosen: dict[int, int] = {}
        self.agent_selection = self.possible_agents[self._movers[0]]
        self.infos = self._infos()


class _ParallelEnv(_Table, ParallelEnv[str, Observation, int]):  # type: ignore[misc]
    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        self._simulator.reset(seed)
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos()

    def step(self, actions: dict[str, int]) -> tuple[Any, Any, Any, Any, Any]:
        self._require_game()
        simulator, agents = self._simulator, self.possible_agents
        chosen = {
            seat: simulator.checked(seat, actions.get(agents[seat])) for seat in simulator.movers()
        }
        rewards = dict(zip(agents, simulator.play(chosen), strict=True))
        over = simulator.state.is_terminal()
        if over:  # In place, as in an AEC env, so that an agent can notice an end it was not shown.
            self.agents.clear()
        ends = dict.fromkeys(agents, over), dict.fromkeys(agents, False)
        return self._observations(), rewards, *ends, self._infos()

    def _observations(self) -> dict[str, Observation]:
        return {agent: self._simulator.observe(seat) for agent, seat in self._seats.items()}


def aec_env(
    source: GameSource,
    *,
    observation: ObservationKind = "state",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
) -> AECEnv[str, Observation, int | None]:
    """Make a PettingZoo AEC env of any game, with agents player_0, player_1 and so on.

    Simultaneous moves stay hidden until all are made. An illegal action raises ValueError.

    Args:
        observation: "state" is a one-hot of the player's information state, and zeros off its
            turn. "tensor" is OpenSpiel's own, which a repeated_game always gives.
        render_mode: either shows the whole state, hidden parts too.
        zero_sum: as for load_game.

    Returns:
        The env.

    Example:
        >>> from swap_agents.envs import aec_env
        >>> aec_env("kuhn_poker").possible_agents
        ['player_0', 'player_1']
    """
    return _TurnEnv(as_source(source, zero_sum), observation, render_mode)


def parallel_env(
    source: GameSource,
    *,
    observation: ObservationKind = "state",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
) -> ParallelEnv[str, Observation, int]:
    """Make a PettingZoo Parallel env of any game. The arguments are those of aec_env.

    The actions of players who are not to move are ignored. Every player is stepped on every turn,
    so it can count turns that the game might hide.

    Returns:
        The env.

    Example:
        >>> from swap_agents.envs import parallel_env
        >>> env = parallel_env("matrix_rps")
        >>> observations, infos = env.reset(seed=0)
        >>> env.step({"player_0": 0, "player_1": 1})[1]
        {'player_0': -1.0, 'player_1': 1.0}
    """
    return _ParallelEnv(as_source(source, zero_sum), observation, render_mode)
