"""Chooses the adapter for a source."""

import os
import sys
from typing import Any, TypeAlias

import numpy as np

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.payoff_arrays import from_payoff_arrays
from swap_agents.errors import GameError
from swap_agents.games.game import Game

# Whatever load_game takes. pyspiel.Game has no type that a checker can name.
GameSource: TypeAlias = Any


def load_game(
    source: GameSource,
    *,
    max_sequences: int = Limits.max_sequences,
    max_nodes: int = Limits.max_nodes,
    max_depth: int = Limits.max_depth,
) -> Game:
    """Turn a finite game of perfect recall into sequence form.

    Args:
        source: an OpenSpiel load string or pyspiel.Game, one payoff array per player, or a game
            that is already loaded.
        max_sequences: the most sequences that one player may have.
        max_nodes: the most nodes that the tree may have.
        max_depth: the most moves that one play may have.

    Raises:
        GameError: the game is unknown, malformed, of imperfect recall or past a limit.
    """
    if isinstance(source, Game):
        return source
    limits = Limits(max_sequences, max_nodes, max_depth)
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim > 0):
        return from_payoff_arrays(source, limits)
    if isinstance(source, os.PathLike):
        source = os.fsdecode(source)
    if isinstance(source, str):
        suffix = source.lower()[-4:]
        if suffix in (".efg", ".nfg"):
            raise GameError(
                f"There is no reader for {suffix} files. OpenSpiel's own takes many of them: "
                f"give the game as '{suffix[1:]}_game(filename={source})'."
            )
        from swap_agents.adapters.open_spiel_loader import open_game

        source = open_game(source)
    if "pyspiel" in sys.modules and isinstance(source, sys.modules["pyspiel"].Game):
        from swap_agents.adapters.open_spiel_games import from_open_spiel

        return from_open_spiel(source, limits)
    raise GameError(
        "A game is an OpenSpiel load string, a pyspiel.Game or a list of one payoff array per "
        f"player, not {type(source).__name__}."
    )
