"""Chooses the adapter for a source."""

import os
import re
import sys
from collections.abc import Sequence
from typing import Any, Protocol

from swap_agents.adapters import arrays, benchmark_games, game_files
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.sheet_labels import Labelled
from swap_agents.errors import GameError
from swap_agents.games.game import Game


class _Array(Protocol):
    def __array__(self) -> object: ...


class _OpenSpielGame(Protocol):
    def new_initial_state(self) -> object: ...


# Whatever load_game takes. A nashpy.Game, like a pyspiel.Game, is untyped and so fits too.
GameSource = Game | str | os.PathLike[str] | Sequence[Any] | _Array | _OpenSpielGame


def load_game(
    source: GameSource,
    *,
    zero_sum: bool = False,
    encoding: str | None = None,
    labels: Labelled | None = None,
    max_sequences: int = Limits.max_sequences,
    max_nodes: int = Limits.max_nodes,
    max_depth: int = Limits.max_depth,
    max_bytes: int = Limits.max_bytes,
) -> Game:
    """Turn a finite game of perfect recall into sequence form.

    Args:
        source: the load string of an OpenSpiel or benchmark game, a pyspiel.Game, the path of an
            .efg, .nfg, .npy, .npz or .csv file, one payoff array per player, a table of pairs, a
            DataFrame, a nashpy.Game, or a loaded game.
        zero_sum: the source is one matrix, of the first player's payoffs in a zero-sum game.
        encoding: of a text file. By default UTF-8, UTF-16 or Windows-1252, as it appears to be.
        labels: in a CSV file or a DataFrame, what the first column and the first row label: the
            "rows", the "columns", "both" or "none". A frame's own index and header always count.
            By default words are labels, and numbers that may be labels bring a warning or an error.
        max_sequences: the most sequences that one player may have.
        max_nodes: the most nodes that the tree may have.
        max_depth: the most moves that one play may have.
        max_bytes: the largest file to read.

    Raises:
        GameError: the game is unknown, malformed, of imperfect recall or past a limit.

    Returns:
        The game, which any function here takes in place of its source.

    Example:
        >>> import swap_agents as sa
        >>> sa.load_game("kuhn_poker")
        Game('kuhn_poker', sequences=(13, 13), terminals=30)
    """
    limits = Limits(max_sequences, max_nodes, max_depth, max_bytes)
    if labels is not None and not _may_have_labels(source):
        raise GameError("labels is for a CSV file or a DataFrame.")
    opened = open_source(source, limits, zero_sum, encoding, labels)
    if isinstance(opened, Game):
        return opened
    from swap_agents.adapters.open_spiel.sequence_form import from_open_spiel

    return from_open_spiel(opened, limits)


def as_source(source: Any, zero_sum: bool) -> Any:
    """For callers that may not want the tree. One matrix is small, so it is loaded now."""
    return load_game(source, zero_sum=True) if zero_sum else source


def open_source(
    source: Any, limits: Limits, zero_sum: bool = False, encoding: Any = None, labels: Any = None
) -> Any:
    """A loaded game, or a pyspiel.Game whose tree has not been walked yet."""
    tabular = hasattr(source, "__array__") or hasattr(source, "payoff_matrices")
    if isinstance(source, list | tuple) or (tabular and not isinstance(source, str)):
        return arrays.from_tables(source, limits, zero_sum, labels)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        return game_files.read_game_file(os.fsdecode(source), limits, zero_sum, encoding, labels)
    if zero_sum:
        raise GameError("zero_sum is for one payoff matrix: an array, or a NumPy or CSV file.")
    if isinstance(source, Game):
        return source
    if isinstance(source, str):
        return _open_text(source.strip(), limits)
    if "pyspiel" in sys.modules and isinstance(source, sys.modules["pyspiel"].Game):
        return source
    kinds = "a load string, a path, a pyspiel.Game or one payoff array per player"
    raise GameError(f"A game is {kinds}, not {type(source).__name__}.")


def _may_have_labels(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source).lower().endswith((".csv", ".tsv"))
    tables = source if isinstance(source, list | tuple) else [source]
    return any(hasattr(each, "columns") for each in tables)


def _is_path(text: str) -> bool:
    """A game's name has no dot or slash before its parameters."""
    return text.lower().endswith(game_files.SUFFIXES) or bool(re.match(r"[^(]*[./\\]", text))


def _repeated(stage: Any, name: str, text: str) -> Any:
    """OpenSpiel's repeated_game around one of our benchmark games."""
    import pyspiel

    from swap_agents.adapters.open_spiel.loader import OPEN_SPIEL_ERRORS, reason, silenced

    if not isinstance(stage, Game) or not arrays.is_payoff_table(stage):
        raise GameError(f"The stage of a repeated_game must be a matrix game, which {name} is not.")
    labels = [list(tree.action_labels(0)) for tree in stage.trees]
    try:
        with silenced():
            settings = pyspiel.game_parameters_from_string(re.sub(r"(?<=[(,]),|,(?=\))", "", text))
            settings.pop("name")
            payoffs = [each.ravel().tolist() for each in arrays.to_payoff_arrays(stage)]
            table = pyspiel.create_tensor_game(name, stage.name, labels, payoffs)
            return pyspiel.create_repeated_game(table, settings)
    except OPEN_SPIEL_ERRORS as error:
        raise GameError(f"OpenSpiel cannot repeat {stage.name}: {reason(error)}") from None


def _open_text(text: str, limits: Limits) -> Any:
    # OpenSpiel's own readers crash the process on some faults, so ours looks first.
    for path in re.findall(r"\b[en]fg_game\(filename=([^,()]+)\)", text):
        game_files.read_game_file(path, limits, zero_sum=False, encoding=None, labels=None)
    from swap_agents.adapters.open_spiel.loader import is_registered, open_game

    stage = re.search(r"(?<=[(,])stage_game=((\w+)(?:\([^()]*\))?)", text)
    if stage and text.startswith("repeated_game(") and not is_registered(stage[2]):
        return _repeated(_open_text(stage[1], limits), stage[2], text.replace(stage[0], ""))
    if text.partition("(")[0] in benchmark_games.BENCHMARK_GAMES and not is_registered(text):
        return benchmark_games.named_game(text, limits)
    return open_game(text, benchmark_games.BENCHMARK_GAMES)
