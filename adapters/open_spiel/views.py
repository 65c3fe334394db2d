"""What one player knows of an OpenSpiel game: its whole tree, or only a description."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from swap_agents._support.numerics import finite_array
from swap_agents.adapters.arrays import is_payoff_table
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.observations import Sight
from swap_agents.adapters.open_spiel import playable
from swap_agents.adapters.open_spiel.descriptions import Description
from swap_agents.adapters.open_spiel.sequence_form import from_open_spiel
from swap_agents.adapters.open_spiel.tensors import Tables, TensorLookup, observer
from swap_agents.errors import GameError, check_count
from swap_agents.games.game import Game, Terminals
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.storage.state import ABOUT_ONE, Snapshot


@dataclass
class View:
    """It can be saved, and read states and tensors without the pyspiel.Game.

    Attributes:
        source: the pyspiel.Game, if it is at hand.
        loaded: the game in sequence form, or the stage game of a repeated one, if it is at hand.
        whole: whether the player goes by that, rather than by observations.
        width: gives the length of the observations so far, or 0.
        terminals: with the player's own payoffs, if it uses the rules.
    """

    seat: int
    description: Description
    repeated: bool = False
    source: Any = None
    loaded: Game | None = None
    whole: bool = False
    tables: Tables = field(default_factory=list)
    width: Callable[[], int] = int
    terminals: Terminals | None = None
    # These are made from the first state shown.
    _namer: Any = None
    _observer: Any = None
    _kind: Any = None

    @classmethod
    def of(cls, record: Snapshot) -> "View":
        check_count("its player", record["player"], least=0)
        view = cls(record["player"], Description(**record["description"]), bool(record["repeated"]))
        view.description.check(view.seat, None)
        if record["game"] is not None:
            game = game_from_record(record["game"])
            if (highest := record.get("highest_payoffs")) is not None:
                game = replace(game, highest_payoffs=finite_array(highest, (game.players,)))
            view.loaded, view.whole, view.tables = game, True, record["tables"]
            view.lookup  # noqa: B018 (Damaged tables must show now.)
            if (saved := record.get("terminals")) is not None:
                view.terminals = _checked(game, *saved)
        return view

    def record(self) -> Snapshot:
        record: Snapshot = {"player": self.seat, "repeated": self.repeated, "tables": self.tables}
        record["game"] = game_record(self.game) if self.whole else None
        record["highest_payoffs"] = self.game.highest_payoffs if self.whole else None
        record["terminals"] = self.terminals and list(self.terminals)
        return record | {"description": asdict(self.description)}

    @property
    def game(self) -> Game:
        if self.loaded is None:
            self.loaded = from_open_spiel(self.open(), Limits())
        return self.loaded

    @cached_property
    def lookup(self) -> TensorLookup:
        return TensorLookup(self.game.trees[self.seat], self.tables)

    def read_rules(self) -> None:
        game, every = self.game, self.game.outcomes
        if every is None and is_payoff_table(game):
            every = Terminals(game.entry_sequences, np.ones(game.terminals), game.entry_payoffs.T)
        elif every is None:  # A game from a saved solution must be walked again.
            every = from_open_spiel(self.open(), playable.limits_for(game)).outcomes
        self.terminals = every and Terminals(*every[:2], every.payoffs[:, self.seat])

    def open(self) -> Any:
        if self.source is None:
            whole = self.whole
            self.source = playable.open_spiel_game(self.game) if whole else self.description.open()
        return self.source

    def match(self, other: Any, file: str) -> None:
        """Check that another view or source is of this game, and take what no file holds."""
        if isinstance(other, View) and other.whole == self.whole:
            played, given, description = other.source, other.loaded, other.description
        elif (source := other.source if isinstance(other, View) else other) is None:
            return
        else:
            given, played = playable.open_playable(source)
            description = Description.of(played)
            try:
                if self.whole:
                    limits = playable.limits_for(self.game)
                    given = playable.load_playable(given or played, None, limits)[0]
            except GameError as error:
                raise GameError(f"{file} is for another game: {self.game.name}.") from error
        if self.whole and given:
            self.loaded = matched(self.game, given, file)
        else:
            self.description.match(description, file)
        self.source = played

    def sight_of(self, observation: Any, legal: tuple[int, ...]) -> Sight:
        sight, width = Sight(observation, legal), self.width()
        within = 0 <= min(legal) <= max(legal) < self.description.actions
        if not within or width not in (0, len(sight.vector)):
            raise self.stranger()
        return sight

    def node_of(self, state: Any, legal: tuple[int, ...]) -> int:
        own = self.game.trees[self.seat]
        self._namer = self._namer or playable.namer(self.game, state.get_game())
        node = own.positions.get(self._namer(state, self.seat))
        if node is None or own.actions[node] != legal:
            raise self.stranger()
        return node

    def stranger(self) -> GameError:
        name = self.description.name or f"a game of {self.description.actions} actions"
        advice = "Make the agent and the environment from the same game."
        return GameError(f"This is no state of player {self.seat} in {name}. {advice}")

    def observe(self, state: Any) -> Any:
        self._observer = self._observer or observer(state.get_game(), self.width())
        return self._observer(state, self.seat)

    def return_so_far(self, state: Any) -> float:
        """Some games have no returns until they end."""
        kind = self._kind = self._kind or state.get_game().get_type()
        return state.returns()[self.seat] if kind.reward_model == kind.RewardModel.REWARDS else 0.0


def _checked(game: Game, sequences: Any, chances: Any, payoffs: Any) -> Terminals:
    """From a file. Compiled passes check no index."""
    shape, indices = (len(chances),), np.array(sequences, np.int64)
    chances, payoffs = finite_array(chances, shape), finite_array(payoffs, shape)
    shaped = indices.shape == (*shape, game.players)
    within = shaped and ((indices >= 0) & (indices < game.sequences)).all()
    if not (within and 0 < chances.max() <= ABOUT_ONE and np.abs(payoffs).max() <= 1e100):
        raise ValueError("its terminals do not fit the game")
    return Terminals(indices, chances, payoffs)
