"""PettingZoo envs of any game that loads."""

from typing import Any, Literal, get_args

import numpy as np
import pyspiel
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.envs.simulator import Observation, ObservationKind, RenderMode, Simulator
from swap_agents.errors import check_choice
from swap_agents.games.game import Game

Illegal = Literal["raise", "forfeit"]


class _Table:
    """What the two APIs have in common."""

    def __init__(self, simulator: Simulator, illegal: str, info: bool) -> None:
        check_choice("illegal", illegal, get_args(Illegal))
        self.simulator, self._informs, simulator.forfeits = simulator, info, illegal == "forfeit"
        self.render_mode = simulator.render_mode
        self.metadata = {"name": simulator.name, "render_modes": list(get_args(RenderMode))}
        self._seats = {name: seat for seat, name in enumerate(simulator.player_names)}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.action_spaces: Any = {agent: simulator.action_space() for agent in self._seats}
        seen = map(simulator.observation_space, self._seats.values())
        self.observation_spaces: Any = dict(zip(self._seats, seen, strict=True))

    @property
    def game(self) -> Game | None:
        return self.simulator.game

    @property
    def open_spiel_game(self) -> pyspiel.Game:
        """The pyspiel.Game that is played, for OpenSpiel's own loops."""
        return self.simulator.source

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def render(self) -> str | None:
        return self.simulator.render()

    def close(self) -> None:
        """There is nothing to release."""

    def _deal(self, seed: int | None) -> None:
        if seed is not None:
            self.simulator.random = np.random.default_rng(seed)
        self.simulator.reset()
        self.agents = list(self.possible_agents)

    def _infos(self) -> dict[str, dict[str, Any]]:
        infos: dict[str, dict[str, Any]] = {agent: {} for agent in self._seats}
        for seat in self.simulator.movers if self._informs else ():
            infos[self.possible_agents[seat]] = self.simulator.info(seat)
        return infos

    def _flags(self) -> tuple[dict[str, bool], dict[str, bool]]:
        terminated, truncated = self.simulator.ends.get(0, (False, False))
        return dict.fromkeys(self._seats, terminated), dict.fromkeys(self._seats, truncated)

    def _require_game(self) -> None:
        if not self.agents:
            raise RuntimeError("No game is under way. Call reset.")


class _TurnEnv(_Table, AECEnv[str, Observation, int | None]):  # type: ignore[misc]
    agent_selection: str

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._deal(seed)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._skip_agent_selection = None
        self._start_move()

    def observe(self, agent: str) -> Observation:
        return self.simulator.observe(self._seats[agent])

    def step(self, action: int | None) -> None:
        self._require_game()
        agent, simulator = self.agent_selection, self.simulator
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        seat, chosen = self._seats[agent], self._chosen
        chosen[seat] = simulator.checked(seat, action)
        self._cumulative_rewards[agent] = 0.0
        # Simultaneous moves stay hidden till the last.
        if len(chosen) < len(simulator.movers) and chosen[seat] is not None:
            self._clear_rewards()
            self.agent_selection = self.possible_agents[simulator.movers[len(chosen)]]
            return
        self.rewards = dict(zip(self.agents, simulator.play(chosen), strict=True))
        self._accumulate_rewards()
        if simulator.over:
            self.terminations, self.truncations = self._flags()
        self._start_move()

    def _start_move(self) -> None:
        self._chosen: dict[int, int | None] = {}
        # Even a game that ends before anyone moves takes one step, in which it pays.
        self.agent_selection = self.possible_agents[(self.simulator.movers or [0])[0]]
        self.infos = self._infos()
        if self.simulator.over and self.simulator.named and self._informs:
            # Tianshou needs the same keys from every call of last.
            self.infos = {agent: {"information_state": ""} for agent in self._seats}


class _ParallelEnv(_Table, ParallelEnv[str, Observation, int]):  # type: ignore[misc]
    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._deal(seed)
        return self._observations(), self._infos()

    def step(self, actions: dict[str, int]) -> tuple[Any, Any, Any, Any, Any]:
        self._require_game()
        simulator, agents, movers = self.simulator, self.possible_agents, self.simulator.movers
        chosen = {seat: simulator.checked(seat, actions.get(agents[seat])) for seat in movers}
        rewards = dict(zip(agents, simulator.play(chosen), strict=True))
        if simulator.over:  # In place, so that an agent can notice an end it was not shown.
            self.agents.clear()
        return self._observations(), rewards, *self._flags(), self._infos()

    def _observations(self) -> dict[str, Observation]:
        return {agent: self.simulator.observe(seat) for agent, seat in self._seats.items()}


def aec_env(
    source: GameSource,
    *,
    observation: ObservationKind = "auto",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
    illegal: Illegal = "raise",
    info: bool = True,
) -> AECEnv[str, Observation, int | None]:
    """Make a PettingZoo AEC env of any game, with agents player_0, player_1 and so on.

    Simultaneous moves stay hidden until all are made.

    Args:
        observation: "state" is a one-hot of the player's information state, and zeros off its
            turn. "tensor" is OpenSpiel's own, which a repeated_game always gives. "auto" is "state"
            within the limits of load_game, and "tensor" beyond them.
        render_mode: either shows the whole state, hidden parts too.
        zero_sum: as for load_game.
        illegal: with "raise" an illegal action is a ValueError. With "forfeit" it ends the game,
            and pays its player -1 and the others 0.
        info: False leaves each info empty, for trainers that take no text there.

    Returns:
        The env.

    Example:
        >>> from swap_agents.envs import aec_env
        >>> aec_env("kuhn_poker").possible_agents
        ['player_0', 'player_1']
    """
    return _TurnEnv(Simulator(as_source(source, zero_sum), observation, render_mode), illegal, info)


def parallel_env(
    source: GameSource,
    *,
    observation: ObservationKind = "auto",
    render_mode: RenderMode | None = None,
    zero_sum: bool = False,
    illegal: Illegal = "raise",
    info: bool = True,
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
    simulator = Simulator(as_source(source, zero_sum), observation, render_mode)
    return _ParallelEnv(simulator, illegal, info)
