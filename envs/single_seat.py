"""A Gymnasium env of one seat against given opponents, in a game or in a PettingZoo env."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv

from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.petting_zoo.guests import RandomPlayer
from swap_agents.adapters.petting_zoo.ledger import Ledger
from swap_agents.adapters.petting_zoo.loading import is_env
from swap_agents.adapters.petting_zoo.seating import Seating
from swap_agents.adapters.petting_zoo.seats import describe_seat, legal_actions
from swap_agents.envs.opponents import as_player, by_name, seat_named
from swap_agents.envs.seated_agents import unmasked
from swap_agents.envs.simulator import FORFEIT, RENDER_MODES, ObservationKind, RenderMode, Simulator
from swap_agents.errors import GameError, check_choice
from swap_agents.games.game import Game

SeatIllegal = Literal["replace", "raise", "forfeit"]


def _other_seats(opponents: Any, names: Sequence[Any], own: Any) -> dict[Any, Any]:
    """What was given for each other seat, or None. One policy may stand for all."""
    others = [name for name in names if name != own]
    if not isinstance(opponents, Mapping | Sequence):
        return dict.fromkeys(others, opponents)
    listed = opponents if isinstance(opponents, Mapping) else dict(enumerate(opponents))
    given = by_name(listed, names)
    if own in given and len(given) < len(names):
        raise ValueError(f"{own!r} is the env's own seat. Give the opponents under the others.")
    return {name: given.get(name) for name in others}


class _Seat(gymnasium.Env[Any, np.int64]):
    """One open seat of a Seating.

    Args:
        drawing: the parts that draw from the env's own generator.
    """

    _spec: EnvSpec | None = None

    def __init__(self, seating: Seating, name: Any, illegal: str, drawing: Sequence[Any]) -> None:
        check_choice("illegal", illegal, get_args(SeatIllegal))
        self._seating, self._name, self._illegal, self._drawing = seating, name, illegal, drawing
        self._legal: Sequence[int] = ()  # Empty if any action will do.
        self._under_way = False

    @property
    def nondeterministic(self) -> bool:
        """Agents and bots do not start afresh with a seed, and Gymnasium's tools ask."""
        return any(player.agent is not None for player in self._seating.players.values())

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """gymnasium.make sets its own, which knows nothing of the opponents."""
        flagged = spec and replace(spec, nondeterministic=True)
        self._spec = flagged if self.nondeterministic else spec

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        for part in self._drawing:
            part.random = self.np_random
        for attempt in range(1000):  # An episode that the seat never joins has nothing to show it.
            self._seating.reset(None if attempt else seed, options)
            if (seen := self._look(starting=True))[0] is not None:
                self._under_way = True
                return seen
        raise GameError(f"{self._name!r} took no part in 1,000 episodes in a row.")

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._under_way:
            raise gymnasium.error.ResetNeeded("No game is under way. Call reset.")
        seating, name, legal = self._seating, self._name, self._legal
        known = isinstance(action, int | np.integer) and int(action) in legal  # The quick case.
        if not (known or self.action_space.contains(action)):
            raise ValueError(f"{action!r} is not in {self.action_space}.")
        illegal = not known and bool(legal) and int(action) not in legal
        if illegal and self._illegal == "raise":
            raise ValueError(f"{name!r} may play {list(legal)} here, not {action!r}.")
        if forfeit := illegal and self._illegal == "forfeit":
            seating.finish((True, False))
        elif not seating.ledger.over:  # Or it ended before this seat's first turn.
            seating.step({name: int(self.np_random.choice(legal) if illegal else action)})
        self._under_way = not (forfeit or seating.ledger.over)
        ended, cut = seating.ledger.ends[name] if seating.ledger.over else (forfeit, False)
        observation, info = self._look()
        info["illegal_action"] = illegal
        return observation, seating.collect(name) + forfeit * FORFEIT, ended, cut, info

    def action_masks(self) -> NDArray[np.bool_]:
        """The legal actions, under the name that masking wrappers look for."""
        space: Any = self.action_space
        mask = np.full(space.n, not self._legal)
        mask[np.array(self._legal, int) - space.start] = True
        return mask

    def close(self) -> None:
        self._under_way = False
        self._seating.finish()

    def _look(self, starting: bool = False) -> tuple[Any, dict[str, Any]]:
        """The seat's observation and a new info. It also notes the legal actions."""
        raise NotImplementedError


class SeatEnv(_Seat):
    """What seat_env makes of a game."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012

    def __init__(self, simulator: Simulator, player: Any, opponents: Any, illegal: str) -> None:
        self.simulator, self.render_mode = simulator, simulator.render_mode
        names = simulator.player_names
        own = seat_named(player, names)
        others = _other_seats(opponents, names, own)
        players = {names.index(name): as_player(others[name], simulator, name) for name in others}
        super().__init__(Seating(simulator, players), names.index(own), illegal, [simulator])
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


class PettingZooSeat(_Seat):
    """What seat_env makes of a PettingZoo env."""

    def __init__(self, source: Any, player: Any, opponents: Any, illegal: str) -> None:
        own = seat_named(player, source.possible_agents)
        seat = describe_seat(source, own)
        players: dict[Any, Any] = {}
        for name, given in _other_seats(opponents, source.possible_agents, own).items():
            space = source.action_space(name)
            players[name] = RandomPlayer(space) if given is None else as_player(given, source, name)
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
    arguments = {"source": source, "player": player, "opponents": opponents, "illegal": illegal}
    env: SeatEnv | PettingZooSeat
    if not is_env(source):
        arguments |= {"observation": observation, "render_mode": render_mode, "zero_sum": zero_sum}
        simulator = Simulator(as_source(source, zero_sum), observation, render_mode)
        env = SeatEnv(simulator, player, opponents, illegal)
    elif observation not in ("auto", "state") or zero_sum:
        raise ValueError("A PettingZoo env has its own observations and payoffs.")
    elif render_mode not in (None, getattr(source, "render_mode", None)):
        raise ValueError("A PettingZoo env has its own render_mode.")
    else:
        env = PettingZooSeat(source, player, opponents, illegal)
    if env.nondeterministic:
        env.spec = EnvSpec("swap_agents/seat-v0", f"{__name__}:seat_env", kwargs=arguments)
    return env


# gymnasium.make reads the modes from here, to offer "ansi_list".
seat_env.metadata = SeatEnv.metadata  # type: ignore[attr-defined]
