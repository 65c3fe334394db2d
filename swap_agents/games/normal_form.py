"""Games in which each player decides at most once."""

import math

import numpy as np

from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents.games.game import Game


def is_normal_form(game: Game) -> bool:
    return all(len(tree.states) <= 1 for tree in game.trees)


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
