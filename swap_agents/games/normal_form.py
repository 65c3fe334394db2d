"""Games in which each player decides at most once."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture

_CHUNK = 256


def is_normal_form(game: Game) -> bool:
    return all(len(tree.states) <= 1 for tree in game.trees)


def action_counts(game: Game) -> tuple[int, ...]:
    """A player who never moves has one action."""
    return tuple(max(1, count - 1) for count in game.sequences)


def payoff_tables(game: Game) -> Floats:
    """Payoffs by joint action. One earned before a player's turn counts for each of its actions."""
    require_numbers(3 * game.players * math.prod(map(float, game.sequences)), "Its table")
    tables = np.zeros((game.players, *game.sequences))
    tables[:, *game.entry_sequences.T] = game.entry_payoffs
    for axis, count in enumerate(game.sequences, start=1):
        if count > 1:
            before, after = np.split(tables, [1], axis=axis)
            tables = before + after
    return tables


def by_action(table: NDArray[Any], player: int) -> NDArray[Any]:
    """A table over joint actions, with a row for each of the player's own."""
    return np.moveaxis(table, player, 0).reshape(table.shape[player], -1)


def joint_of(game: Game, mixture: Mixture) -> Floats:
    """The probability of each joint action. Pure strategies cost little."""
    shape = action_counts(game)
    require_numbers(2 * math.prod(map(float, shape)), "Its table")
    *others, last = (mixture.strategies(game, i)[:, -count:] for i, count in enumerate(shape))
    joint = np.zeros((math.prod(shape[:-1]), shape[-1]))
    for first in range(0, len(last), _CHUNK):
        part = slice(first, first + _CHUNK)
        masses = mixture.weights[part]
        components, cells = np.arange(len(masses)), np.zeros(len(masses), np.int64)
        for strategies in others:
            spread = sparse.csr_array(strategies[part])[components].tocoo()
            components, masses = components[spread.row], masses[spread.row] * spread.data
            cells = cells[spread.row] * strategies.shape[1] + spread.col
        used, rows = np.unique(cells, return_inverse=True)
        joint[used] += np.asarray(sparse.csr_array((masses, (rows, components))) @ last[part])
    return joint.reshape(shape)


def mixture_of(game: Game, joint: Floats) -> Mixture:
    """The inverse of joint_of. In a component, only the player with the most actions mixes."""
    mixer = game.players - 1 - int(np.argmax(joint.shape[::-1]))
    rows = np.moveaxis(joint, mixer, -1)
    masses = rows.sum(axis=-1, keepdims=True)
    *actions, _ = np.nonzero(masses)
    weights = masses[masses > 0]
    profiles = np.zeros((len(weights), game.players, max(game.sequences)))
    for player, column in zip(np.delete(range(game.players), mixer), actions, strict=True):
        profiles[range(len(weights)), player, column + (game.sequences[player] > 1)] = 1.0
    profiles[:, mixer, -joint.shape[mixer] :] = rows[*actions] / weights[:, np.newaxis]
    profiles[:, :, 0] = 1.0
    return Mixture(weights / weights.sum(), profiles)
