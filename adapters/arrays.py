"""Normal-form games given as one payoff array per player."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters.builder import Limits, make_game
from swap_agents.adapters.sheet_labels import Labelled, Labels, Names
from swap_agents.adapters.sheets import Sheet, read_sheet
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.polytope import SequencePolytope

ONLY_STATE = "start"
MOST_PLAYERS = 30  # Each takes an axis of an array.


def from_tables(source: Any, limits: Limits, zero_sum: bool, labels: Labelled | None) -> Game:
    """From payoffs as users have them: by player or by cell, in lists, arrays or frames."""
    if hasattr(source, "payoff_matrices"):  # A nashpy.Game.
        return from_payoff_arrays(source.payoff_matrices, limits)
    names: set[Labels] = set()

    def read(table: Any, pairs: bool) -> Any:
        if not hasattr(table, "columns"):
            return table
        try:
            payoffs, found = read_sheet(Sheet.of_frame(table), pairs, labels)
        except GameError as error:
            raise GameError(f"Cannot read the DataFrame: {error}") from None
        rows, columns = (tuple(map(str, range(count))) for count in payoffs.shape[-2:])
        names.add((found[0] or rows, found[1] or columns))
        return payoffs

    if not isinstance(source, list | tuple):
        source = np.asarray(read(source, pairs=not zero_sum))
        source = source.tolist() if source.dtype == object else source
    elif not zero_sum and any(hasattr(each, "columns") for each in source):
        source = [read(each, pairs=False) for each in source]
    if len(names) > 1:
        raise GameError("The players' frames must have the same labels, in the same order.")
    if not zero_sum and _is_by_cell(source) and (cells := _table(0, source)).ndim > 2:
        source = np.moveaxis(cells, -1, 0)
    return from_payoff_arrays(source, limits, zero_sum, *names)


def _is_by_cell(source: Any) -> bool:
    """Whether the players' payoffs run along the last axis, as in a textbook's table."""
    try:
        table = np.asarray(source, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return False
    players = table.ndim - 1
    if players < 2 or table.shape[-1] != players or not table.size:
        return False
    if len(table) != players:
        return True
    rows = source
    for _ in range(players):
        if not isinstance(rows, list):
            return False
        rows = rows[0]
    if isinstance(rows, tuple) and not np.array_equal(table, np.moveaxis(table, -1, 0)):
        warnings.warn(
            f"Payoffs of shape {table.shape} can be read two ways. Tuples within lists are taken "
            "for the players' payoffs in one cell. For one table per player, pass np.array(...).",
            stacklevel=5,
        )
    return isinstance(rows, tuple)


def from_payoff_arrays(
    arrays: Any, limits: Limits, zero_sum: bool = False, labels: Sequence[Names] = ()
) -> Game:
    """The game in which arrays[i][a0, a1, ...] is player i's payoff."""
    if zero_sum:
        matrix = _table(0, arrays)
        if len(shape := matrix.shape) != 2:
            raise GameError(f"zero_sum takes one payoff matrix, not an array of shape {shape}.")
        arrays = [matrix, 0.0 - matrix.astype(np.float64)]
    if not hasattr(arrays, "__len__") or getattr(arrays, "ndim", 1) == 0:
        raise GameError("Give one payoff array per player, not a single number.")
    tables = [_table(player, array) for player, array in enumerate(arrays)]
    if not tables:
        raise GameError("Give one payoff array per player; the list is empty.")
    shape = tables[0].shape
    if any(table.shape != shape for table in tables):
        raise GameError(f"Payoff arrays must have one shape, not {[t.shape for t in tables]}.")
    if len(shape) != len(tables):
        raise GameError(
            f"Give one payoff array per player, with one axis per player; found {len(tables)} of "
            f"shape {shape}. To take one matrix as a zero-sum game, pass zero_sum=True "
            "(--zero-sum)."
        )
    if 0 in shape:
        raise GameError(f"Each player needs an action, but the payoffs have shape {shape}.")
    name = "x".join(map(str, shape)) + " normal-form game"
    limits.check(name, "max_sequences", max(shape) + 1, "sequences for one player")
    limits.check(name, "max_nodes", tables[0].size)
    for player, table in enumerate(tables):
        if not np.isfinite(table).all():
            where = tuple(np.argwhere(~np.isfinite(table))[0].tolist())
            found = f"player {player} gets {table[where]} at {where}"
            raise GameError(f"Payoffs must be finite, not NaN or infinity, but {found}.")
    payoffs = np.array(tables, dtype=np.float64).reshape(len(tables), -1)
    trees = tuple(map(_one_choice, shape, itertools.chain(labels, itertools.repeat(None))))
    sequences = np.indices(shape, dtype=np.int64).reshape(len(shape), -1).T + 1
    return make_game(name, trees, sequences, payoffs, np.ascontiguousarray)


def _one_choice(actions: int, names: Names) -> PlayerTree:
    polytope, labels = SequencePolytope.simplex(actions), (names,) if names else None
    return PlayerTree(polytope, (ONLY_STATE,), (tuple(range(actions)),), labels)


def is_payoff_table(game: Game) -> bool:
    """Whether a game came from from_payoff_arrays."""
    return game.nodes is None and all(tree.states == (ONLY_STATE,) for tree in game.trees)


def to_payoff_arrays(game: Game) -> Floats:
    """The inverse of from_payoff_arrays."""
    return game.entry_payoffs.reshape(game.players, *(count - 1 for count in game.sequences))


def _table(player: int, array: Any) -> Any:
    subject = f"The payoffs of player {player}"
    try:
        table = np.asarray(array)
        table = table.astype(np.float64) if table.dtype == object else table
    except (TypeError, ValueError, OverflowError) as error:
        raise GameError(f"{subject} are no array of numbers: {error}") from None
    if table.dtype.kind not in "biuf":
        raise GameError(f"{subject} must be real numbers, not {table.dtype}.")
    return table
