"""What an agent needs to know of a game whose tree it does not keep."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from swap_agents.adapters.open_spiel.loader import open_game
from swap_agents.adapters.open_spiel.recipes import load_string
from swap_agents.errors import GameError, check_count


@dataclass(frozen=True)
class Description:
    """Plain data, so that it can be saved.

    Attributes:
        name: None if the agent was told only the number of actions.
        text: the load string, if there is one.
        longest: the most moves in an episode.
        pays_off_turn: whether a player can be paid while another is to move.
        highest: the most that any player's return can be, if the game says.
    """

    actions: int
    name: str | None = None
    text: str | None = None
    players: int | None = None
    longest: int | None = None
    pays_off_turn: bool = False
    highest: float | None = None

    def __post_init__(self) -> None:
        check_count("num_actions", self.actions)
        numbers = all(isinstance(each, int | None) for each in (self.players, self.longest))
        numbers &= isinstance(self.highest, float | None)
        if not (numbers and all(isinstance(each, str | None) for each in (self.name, self.text))):
            raise ValueError("its description of the game is damaged")

    @classmethod
    def of(cls, source: Any) -> "Description":
        kind, players = source.get_type(), source.num_players()
        in_turns = kind.dynamics == kind.Dynamics.SEQUENTIAL and players > 1
        name, text = str(source).removesuffix("()"), load_string(source)
        actions, longest = source.num_distinct_actions(), source.max_game_length()
        pays_off_turn = in_turns and kind.reward_model == kind.RewardModel.REWARDS
        highest = float(source.max_utility()) if abs(source.max_utility()) <= 1e100 else None
        return cls(actions, name, text, players, longest, pays_off_turn, highest)

    @classmethod
    def unknown(cls, num_actions: Any) -> "Description":
        if num_actions is None:
            raise ValueError("Give the agent its game, or else num_actions.")
        return cls(int(num_actions) if isinstance(num_actions, Integral) else num_actions)

    def check(self, player: int, num_actions: int | None) -> None:
        if self.players is not None and player >= self.players:
            raise GameError(f"{self.name} has players 0 to {self.players - 1}, not {player!r}.")
        if num_actions not in (None, self.actions):
            raise GameError(f"{self.name} has {self.actions} actions, not {num_actions!r}.")

    def match(self, other: "Description", file: str) -> None:
        named = None not in (self.name, other.name)
        if self.actions != other.actions or (named and self._settings() != other._settings()):
            ours, theirs = self.name or "number of actions", other.name or other.actions
            raise GameError(f"{file} is for another game: its {ours} differs from {theirs}.")

    def open(self) -> Any:
        if self.text is None:
            advice = "Give it when you make the agent, or to load_agent."
            raise GameError(f"This needs the game itself. {advice}")
        return open_game(self.text)

    def _settings(self) -> Any:
        """The same whether or not a load string spells out the defaults."""
        if self.text is None:
            return self.name, self.players
        source = self.open()
        return source.get_type().short_name, source.get_parameters()
