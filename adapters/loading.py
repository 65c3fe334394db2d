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
        source: the load string of an OpenSpiel or benchmark game, a pyspiel.Game, one payoff
            array per player, or a game that is already loaded.
        max_sequences: the most sequences that one player may have.
        max_nodes: the most nodes that the tree may have.
        max_depth: the most moves that one play may have.

    Raises:
        GameError: the game is unknown, malformed, of imperfect recall or past a limit.
    """
    limits = Limits(max_sequences, max_nodes, max_depth)
    opened = open_source(source, limits)
    if isinstance(opened, Game):
        return opened
    from swap_agents.adapters.open_spiel_games import from_open_spiel

    return from_open_spiel(opened, limits)


def open_source(source: GameSource, limits: Limits) -> Any:
    """A loaded game, or a pyspiel.Game whose tree has not been walked yet."""
    if isinstance(source, Game):
        return source
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim > 0):
        return from_payoff_arrays(source, limits)
    if isinstance(source, os.PathLike):
        source = os.fsdecode(source)
    if isinstance(source, str):
        return _open_text(source.strip(), limits)
    if "pyspiel" in sys.modules and isinstance(source, sys.modules["pyspiel"].Game):
        return source
    raise GameError(
        "A game is a load string, a pyspiel.Game or a list of one payoff array per player, "
        f"not {type(source).__name__}."
    )


def _open_text(text: str, limits: Limits) -> Any:
    suffix = text.lower()[-4:]
    if suffix in (".efg", ".nfg"):
        raise GameError(
            f"There is no reader for {suffix} files. OpenSpiel's own takes many of them: "
            f"give the game as '{suffix[1:]}_game(filename={text})'."
        )
    from swap_agents.adapters.open_spiel_loader import is_registered, open_game

    if is_registered(text):
        return open_game(text)
    from swap_agents.envs.benchmark_games import BENCHMARK_GAMES, named_game

    if text.partition("(")[0] in BENCHMARK_GAMES:
        return named_game(text, limits)
    return open_game(text, BENCHMARK_GAMES)
