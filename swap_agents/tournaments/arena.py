"""The game of a tournament, in a form that can travel to workers."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import pyspiel

from swap_agents.adapters.gambit_writer import played_nodes
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.adapters.open_spiel_loader import load_string, open_game
from swap_agents.adapters.payoff_arrays import is_payoff_table
from swap_agents.adapters.playable import NO_LIMITS, is_repeated, load_playable, open_spiel_game
from swap_agents.games.game import Game
from swap_agents.games.nodes import GameTree
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.games.records import game_record


@dataclass(frozen=True, eq=False)
class Arena:
    """
    Attributes:
        game: that of one round; for a repeated_game, the stage game.
        repetition: the parameters of a repeated_game, without its stage.
        digest: tells games apart.
    """

    name: str
    game: Game
    repetition: dict[str, Any] | None
    repeated_string: str | None
    digest: str

    @classmethod
    def of(cls, source: GameSource) -> "Arena":
        game, played = load_playable(source)
        name, repetition, text = game.name, None, None
        if is_repeated(played):
            name, parameters = str(played), played.get_parameters()
            text = load_string(played) if parameters.pop("stage_game", None) else None
            repetition = parameters
        elif game.open_spiel_string is None and game.nodes is None and not is_payoff_table(game):
            game = _rebuilt(game, played)
        content = json.dumps([{**game_record(game), "name": None}, repetition], sort_keys=True)
        return cls(name, game, repetition, text, hashlib.sha256(content.encode()).hexdigest()[:16])

    @property
    def throws(self) -> int:
        """The rounds in one episode."""
        return 1 if self.repetition is None else int(self.repetition["num_repetitions"])

    def open(self) -> Any:
        """The pyspiel.Game that entrants play."""
        if self.repeated_string is not None:
            return open_game(self.repeated_string)
        source = open_spiel_game(self.game)
        return (
            source
            if self.repetition is None
            else pyspiel.create_repeated_game(source, self.repetition)
        )


def _rebuilt(game: Game, played: Any) -> Game:
    """OpenSpiel cannot send a game that was made in memory to another process."""
    if is_normal_form(game) and played.new_initial_state().is_simultaneous_node():
        return load_game(payoff_tables(game))
    tree, waiting = GameTree(game.players), list[int]()
    for node in played_nodes(game):
        number = tree.add(node, waiting.pop() if waiting else None)
        waiting += [number] * len(getattr(node, "labels", ()))
    return from_game_tree(game.name, tree, NO_LIMITS)
