"""Plays a game for the envs, and says what each player sees."""

import copy
import operator
from bisect import bisect
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal, get_args

import numpy as np
from gymnasium import logger, spaces

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.loading import GameSource
from swap_agents.adapters.open_spiel import playable, recorded_game, sampled, tensors
from swap_agents.adapters.open_spiel.recipes import Portable, load_string
from swap_agents.adapters.open_spiel.sizing import state_numbers, tree_if_within
from swap_agents.adapters.open_spiel.time_steps import array_reader
from swap_agents.adapters.open_spiel.walk import CHANCE, SIMULTANEOUS, apply
from swap_agents.errors import GameError, check_choice
from swap_agents.games.game import Game

ObservationKind = Literal["auto", "state", "tensor"]
RenderMode = Literal["ansi", "human"]
RENDER_MODES = list(get_args(RenderMode))
Observation = dict[str, Any]
# The reward for an illegal action, as in PettingZoo's classic envs.
FORFEIT = -1.0
_MASK, _SEEN = np.dtype(np.int8), np.dtype(np.float32)
# What a copy makes again.
_LIVE = dict.fromkeys(["state", "_name_state", "_read", "_reseeded"])


class Simulator:
    """One game in progress, with the accounts of a Ledger. Chance moves by itself.

    A player with no move is offered action 0 alone, so that no mask is ever empty.

    Attributes:
        legal: each mover's actions.
        named: whether an info gives the name of the state.
        forfeits: whether an illegal action ends the game, rather than raising.
        watchers: by seat, the bots to tell of the others' moves.
    """

    def __init__(self, source: GameSource, observation: str, render_mode: str | None) -> None:
        check_choice("observation", observation, get_args(ObservationKind))
        if render_mode is not None:
            check_choice("render_mode", render_mode, RENDER_MODES)
        loaded, played = playable.open_playable(source)
        kind, self._portable = played.get_type(), Portable(played)
        if kind.dynamics == kind.Dynamics.MEAN_FIELD:
            raise GameError(f"{played} is a mean-field game, with no finite set of players.")
        self.repeated, self.render_mode = playable.is_repeated(played), render_mode
        self._loaded = playable.load_playable(played)[0] if self.repeated else loaded
        self.name = self._loaded.name if self._loaded else str(played).removesuffix("()")
        self.player_names = [f"player_{seat}" for seat in range(played.num_players())]
        self._numbers = self._number_states(observation)
        self._reader = None if self._numbers else tensors.tensor_reader(played)
        self._actions = max(1, played.num_distinct_actions())
        if self._reader and not played.num_distinct_actions() and not self._loaded:
            raise GameError(f"{self.name} does not number its actions.")
        self._size = getattr(played, f"{self._reader}_size")() if self._reader else 0
        # Only a tree's policies go by names, which in a large game cost more than a move.
        counted = self._numbers or self._loaded
        self.named = bool(counted or (observation == "tensor" and state_numbers(played, Limits())))
        self._pays_midway = kind.reward_model == kind.RewardModel.REWARDS
        self._moves: Any = None  # A list of those since the reset, for a copy to replay.
        self.random, self.forfeits = np.random.default_rng(), False
        self.watchers: dict[int, Any] = {}
        self.state: Any = None
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        """A repeated game is made again from its table. Any other may be recorded, if small."""
        source, saved = self.source, _LIVE.copy()
        remade = type(source).__module__ != "pyspiel" or self.repeated or load_string(source)
        if not remade and self.game:  # That loads it now, which a record could not do.
            kind, readers = source.get_type(), ("information_state_string", "observation_string")
            names = [each for each in readers if getattr(kind, f"provides_{each}")]
            needed = [*names[:1], *filter(None, [self._reader])]
            saved["_portable"] = recorded_game.record(source, needed)
        return self.__dict__ | saved

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulator":
        memo[id(self)] = twin = Simulator.__new__(Simulator)
        twin.__setstate__(copy.deepcopy(self.__dict__ | _LIVE, memo))
        return twin

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(saved)
        self._bind()
        if self._moves is not None:
            if sampled.is_sampled(self.source) and not self._reseeded:
                raise GameError(f"{self.name} makes its own draws. Copy its env before any reset.")
            self.state = self._initial_state()
            for move in self._moves:
                apply(self.state, move)

    @property
    def source(self) -> Any:
        """The pyspiel.Game."""
        return self._portable()

    @cached_property
    def game(self) -> Game | None:
        """As load_game gives it, or None if that refuses. For a repeated_game, the stage game."""
        return self._loaded or tree_if_within(self.source, Limits())

    def action_space(self) -> "spaces.Discrete[np.int64]":
        return spaces.Discrete(self._actions)

    def observation_space(self, player: int) -> spaces.Dict:
        low, high = (0, 1) if self._numbers or self.repeated else (-np.inf, np.inf)
        size = (len(self._numbers[player]) or 1) if self._numbers else self._size
        seen = spaces.Box(low, high, (size,), np.float32)
        mask = spaces.Box(0, 1, (self._actions,), np.int8)
        return spaces.Dict({"observation": seen, "action_mask": mask})

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        """Its owner seeds it, through random."""
        self._deal = int(self.random.integers(2**31)) if self._reseeded else 0
        self.state, self._moves = self._initial_state(), []
        self._paid = [0.0] * len(self.player_names)
        self.owed = dict(enumerate(self._paid))
        self._advance()
        if self.over:
            self.owed = dict(enumerate(self.state.returns()))

    def step(self, actions: Mapping[int, Any]) -> None:
        rewards = self.play({seat: self.checked(seat, actions[seat]) for seat in self.movers})
        if any(rewards):
            for seat, reward in enumerate(rewards):
                self.owed[seat] += reward

    def checked(self, player: int, action: Any) -> int | None:
        """The action's number, or None if it forfeits the game."""
        legal = self.legal.get(player)
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if number in (legal or [0]):
            return number
        if self.forfeits and 0 <= number < self._actions:
            return None if legal else 0
        raise ValueError(f"player_{player} may play {legal or [0]} here, not {action!r}.")

    def play(self, chosen: Mapping[int, Any]) -> list[float]:
        """Apply checked actions, and return what each player has earned since the last call."""
        state, seats = self.state, range(len(self._paid))
        if None in chosen.values():
            self._arrive({}, (True, True))
            return [FORFEIT if chosen.get(seat, 0) is None else 0.0 for seat in seats]
        if not self.over:
            movers = seats if self._mover == SIMULTANEOUS else self.movers
            self._apply([chosen.get(seat, -1) for seat in movers])
            self._advance()
        if self.repeated:  # Its returns take time in proportion to its length.
            return list(state.rewards())
        if not (self.over or self._pays_midway):
            return self._paid
        paid, self._paid = self._paid, state.returns()
        return list(map(operator.sub, self._paid, paid))

    def draw(self, odds: Iterable[tuple[int, float]]) -> int:
        actions, probabilities = zip(*odds, strict=True)
        totals = list(accumulate(probabilities))
        return int(actions[bisect(totals, self.random.random() * totals[-1])])

    def state_name(self, player: int) -> str:
        if player not in self._names:
            self._names[player] = self._name_state(self.state, player)
        return self._names[player]

    def observe(self, player: int) -> Observation:
        if self.state is None:
            raise RuntimeError("Call reset before anything else.")
        legal, mask = self.legal.get(player), np.zeros(self._actions, _MASK)
        entries = mask.data  # Far quicker to set than the array itself.
        for action in legal or (0,):
            entries[action] = 1
        if not self._numbers:
            return {"observation": self._read(self.state, player), "action_mask": mask}
        seen = np.zeros(len(self._numbers[player]) or 1, _SEEN)
        if legal:
            seen[self._numbers[player][self.state_name(player)]] = 1
        return {"observation": seen, "action_mask": mask}

    def info(self, player: int) -> dict[str, Any]:
        named = self.named and player in self.legal
        return {"information_state": self.state_name(player)} if named else {}

    def look(self, player: int) -> tuple[Observation, dict[str, Any]]:
        return self.observe(player), self.info(player)

    def render(self) -> str | None:
        """The whole state as text, hidden parts included."""
        if self.render_mode is None:
            logger.warn("Make the env with render_mode='ansi' or 'human' to render it.")
        elif self.render_mode == "human":
            print(self.state)
        return str(self.state) if self.render_mode == "ansi" else None

    def _number_states(self, observation: str) -> list[dict[str, int]] | None:
        """The places of the states in a one-hot, or None if the tensor is to be used."""
        if observation == "tensor" or self.repeated:
            return None
        if self._loaded is None:
            if (numbers := state_numbers(self.source, Limits())) or observation == "auto":
                return numbers
            self._loaded = playable.load_playable(self.source)[0]  # Or it says why not.
        return [tree.positions for tree in self._loaded.trees]

    def _bind(self) -> None:
        self._name_state = playable.namer(self._loaded, self.source)
        self._read: Any = self._reader and array_reader(self.source, self._reader, self._size)
        self._reseeded = sampled.reseeder(self.source)

    def _initial_state(self) -> Any:
        return (self._reseeded(self._deal) if self._reseeded else self.source).new_initial_state()

    def _apply(self, move: list[int]) -> None:
        if self._mover == SIMULTANEOUS:
            self.state.apply_actions(move)
        else:
            for seat, bot in self.watchers.items():
                if seat != self._mover:
                    bot.inform_action(self.state, self._mover, *move)
            self.state.apply_action(*move)
        self._moves.append(move)

    def _advance(self) -> None:
        state = self.state
        while not (over := state.is_terminal()):
            self._mover: int = state.current_player()
            if self._mover != CHANCE:
                break
            self._apply([self.draw(state.chance_outcomes())])
        if over:
            self._arrive({}, (True, False))
        elif self._mover != SIMULTANEOUS:
            self._arrive({self._mover: state.legal_actions(self._mover)})
        else:
            menus = map(state.legal_actions, range(len(self._paid)))
            self._arrive({seat: legal for seat, legal in enumerate(menus) if legal})
        if self.render_mode == "human":
            self.render()

    def _arrive(self, legal: dict[int, list[int]], end: tuple[bool, bool] | None = None) -> None:
        self.legal, self.movers, self.over = legal, list(legal), end is not None
        self.ends = dict.fromkeys(self.owed, end) if end else {}
        self._names: dict[int, str] = {}
