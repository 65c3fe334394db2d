"""Normal-form games given as one payoff array per player."""

from typing import Any

import numpy as np

from swap_agents.adapters.builder import Limits, payoff_ranges
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.player import PlayerTree
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.numerics import Floats

ONLY_STATE = "start"
MOST_PLAYERS = 30  # Each takes an axis of an array.


def from_payoff_arrays(arrays: Any, limits: Limits, zero_sum: bool = False) -> Game:
    """The game in which arrays[i][a0, a1, ...] is player i's payoff."""
    if zero_sum:
        matrix = _table(0, arrays)
        if matrix.ndim != 2:
            raise GameError(
                f"zero_sum takes one payoff matrix, not an array of shape {matrix.shape}."
            )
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
    if max(shape) + 1 > limits.max_sequences:
        raise limits.refusal(name, "max_sequences", "sequences for one player")
    if tables[0].size > limits.max_nodes:
        raise limits.refusal(name, "max_nodes", "nodes")
    for player, table in enumerate(tables):
        if not np.isfinite(table).all():
            where = tuple(np.argwhere(~np.isfinite(table))[0].tolist())
            raise GameError(
                f"Payoffs must be finite, not NaN or infinity, but player {player} gets "
                f"{table[where]} at {where}."
            )
    payoffs = np.array(tables, dtype=np.float64).reshape(len(tables), -1)
    trees = tuple(
        PlayerTree(SequencePolytope.simplex(actions), (ONLY_STATE,), (tuple(range(actions)),))
        for actions in shape
    )
    sequences = np.indices(shape, dtype=np.int64).reshape(len(shape), -1).T + 1
    return Game(
        name,
        trees,
        payoffs.shape[1],
        np.ascontiguousarray(sequences),
        np.ascontiguousarray(payoffs),
        payoff_ranges(name, payoffs),
    )


def is_payoff_table(game: Game) -> bool:
    """Whether a game came from from_payoff_arrays."""
    return game.nodes is None and all(tree.states == (ONLY_STATE,) for tree in game.trees)


def to_payoff_arrays(game: Game) -> Floats:
    """The inverse of from_payoff_arrays."""
    return game.entry_payoffs.reshape(game.players, *(count - 1 for count in game.sequences))


def _table(player: int, array: Any) -> Any:
    try:
        table = np.asarray(array)
        if table.dtype.kind == "O":
            table = table.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise GameError(
            f"The payoffs of player {player} are no array of numbers: {error}"
        ) from None
    if table.dtype.kind not in "biuf":
        raise GameError(f"The payoffs of player {player} must be real numbers, not {table.dtype}.")
    return table
