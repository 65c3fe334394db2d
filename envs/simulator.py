"""Plays a game for the envs, and says what each player sees."""

import copy
import operator
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from gymnasium import logger, spaces

from swap_agents.adapters.loading import GameSource
from swap_agents.adapters.open_spiel.playable import is_repeated, load_playable, namer
from swap_agents.adapters.open_spiel.recipes import Portable, load_string
from swap_agents.adapters.open_spiel.recorded_game import RecordedGame
from swap_agents.adapters.open_spiel.tensors import tensor_reader
from swap_agents.adapters.open_spiel.walk import apply
from swap_agents.errors import check_choice

ObservationKind = Literal["state", "tensor"]
RenderMode = Literal["ansi", "human"]
RENDER_MODES = list(get_args(RenderMode))
Observation = dict[str, Any]


def _itself(game: RecordedGame) -> RecordedGame:
    return game


class Simulator:
    """One game in progress. Chance moves by itself.

    A player with no move is offered action 0 alone, so that no mask is ever empty.

    Args:
        observation: "state" marks the player's information state, and is all 0 off its turn.
            "tensor" is OpenSpiel's own. A repeated_game always gives its tensor.
    """

    def __init__(self, source: GameSource, observation: str, render_mode: str | None) -> None:
        check_choice("observation", observation, get_args(ObservationKind))
        if render_mode is not None:
            check_choice("render_mode", render_mode, RENDER_MODES)
        self.game, played = load_playable(source)
        self._portable, self.repeated = Portable(played), is_repeated(played)
        self._moves: list[Any] | None = None  # Since the reset, so that a copy can replay them.
        self._render_mode = render_mode
        self._name_state = namer(self.game, played)
        self._reader = tensor_reader(played) if observation == "tensor" or self.repeated else None
        self._actions = max(1, self.source.num_distinct_actions())
        self._random = np.random.default_rng()
        self._paid = np.zeros(self.game.players)
        self.state: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "state": None, "_name_state": None, "_portable": self._to_send}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulator":
        twin, saved = Simulator.__new__(Simulator), {**self.__dict__, "state": None}
        twin.__setstate__(copy.deepcopy(saved, memo))
        return twin

    @property
    def _to_send(self) -> Any:
        """A repeated game is made again from its table. Any other may be recorded."""
        source = self.source
        if type(source).__module__ != "pyspiel" or self.repeated or load_string(source):
            return self._portable
        kind, readers = source.get_type(), ("information_state_string", "observation_string")
        names = [each for each in readers if getattr(kind, f"provides_{each}")]
        return partial(_itself, RecordedGame(source, [*names[:1], *filter(None, [self._reader])]))

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(saved)
        self._name_state, moves = namer(self.game, self.source), self._moves
        if moves is not None:
            self.state, self._moves = self.source.new_initial_state(), []
            for move in moves:
                self._apply(move)

    @property
    def source(self) -> Any:
        """The pyspiel.Game."""
        return self._portable()

    def action_space(self) -> "spaces.Discrete[np.int64]":
        return spaces.Discrete(self._actions)

    def observation_space(self, player: int) -> spaces.Dict:
        if self._reader is None:
            seen = spaces.Box(0, 1, (self._states(player),), np.float32)
        else:
            size = getattr(self.source, f"{self._reader}_size")()
            low, high = (0, 1) if self.repeated else (-np.inf, np.inf)
            seen = spaces.Box(low, high, (size,), np.float32)
        mask = spaces.Box(0, 1, (self._actions,), np.int8)
        return spaces.Dict({"observation": seen, "action_mask": mask})

    def reset(self, seed: int | np.random.Generator | None) -> None:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        self.state, self._moves = self.source.new_initial_state(), []
        self._paid[:] = 0.0
        self._play_chance()

    def legal_actions(self, player: int) -> list[int]:
        """Empty off the player's turn."""
        if self.state is None:
            raise RuntimeError("Call reset before anything else.")
        return [] if self.state.is_terminal() else list(self.state.legal_actions(player))

    def movers(self) -> list[int]:
        return [player for player in range(self.game.players) if self.legal_actions(player)]

    def checked(self, player: int, action: Any) -> int:
        legal = self.legal_actions(player) or [0]
        try:
            number = operator.index(action)
        except TypeError:
            number = None
        if number is None or number not in legal:
            raise ValueError(f"player_{player} may play {legal} here, not {action!r}.")
        return number

    def play(self, actions: Mapping[int, int]) -> list[float]:
        """Apply the movers' actions, and return what each player has earned since the last call."""
        if self.state.is_simultaneous_node():
            self._apply([actions.get(player, -1) for player in range(self.game.players)])
        elif not self.state.is_terminal():
            self._apply([actions[self.state.current_player()]])
        self._play_chance()
        if self.repeated:  # Its returns take time in proportion to its length.
            return list(self.state.rewards())
        returns = np.array(self.state.returns(), dtype=np.float64)
        rewards: list[float] = (returns - self._paid).tolist()
        self._paid = returns
        return rewards

    def state_name(self, player: int) -> str:
        return self._name_state(self.state, player)

    def observe(self, player: int) -> Observation:
        legal = self.legal_actions(player)
        mask = np.zeros(self._actions, np.int8)
        mask[legal or 0] = 1
        if self._reader is not None:
            seen = np.array(getattr(self.state, self._reader)(player), np.float32)
        else:
            seen = np.zeros(self._states(player), np.float32)
            if legal:
                seen[self.game.trees[player].positions[self.state_name(player)]] = 1
        return {"observation": seen, "action_mask": mask}

    def info(self, player: int) -> dict[str, Any]:
        return {"information_state": self.state_name(player)} if self.legal_actions(player) else {}

    def render(self) -> str | None:
        """The whole state as text, hidden parts included."""
        if self._render_mode is None:
            logger.warn("Make the env with render_mode='ansi' or 'human' to render it.")
            return None
        if self._render_mode == "ansi":
            return str(self.state)
        print(self.state)
        return None

    def _apply(self, move: list[int]) -> None:
        assert self._moves is not None
        apply(self.state, move)
        self._moves.append(move)

    def _states(self, player: int) -> int:
        return max(1, len(self.game.trees[player].states))

    def _play_chance(self) -> None:
        while self.state.is_chance_node():
            actions, probabilities = zip(*self.state.chance_outcomes(), strict=True)
            totals = np.cumsum(probabilities)
            drawn = np.searchsorted(totals, self._random.random() * totals[-1], side="right")
            self._apply([actions[drawn]])
        if self._render_mode == "human":
            self.render()
