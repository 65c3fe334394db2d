"""Correlated equilibria of normal-form games, by LP."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from swap_agents._support.programs import Program
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.memory import require_numbers
from swap_agents.numerics import Floats
from swap_agents.solving.run import Reading


def program_cost(game: Game) -> float:
    """A rough guess, in microseconds."""
    shape = _shape(game)
    return 2000 + 0.01 * math.prod(shape) * sum(shape) * sum(count * count for count in shape) / 10


def best_correlated_equilibrium(game: Game, objective: Any, seconds: float) -> Reading:
    """The equilibrium that maximises an objective, or any if that is None.

    Args:
        objective: "welfare", one weight per player's payoff, or one value per joint action.
    """
    if not is_normal_form(game):
        raise GameError(
            f"An objective needs a normal-form game, but a player of {game.name} has several "
            "information states."
        )
    shape = _shape(game)
    require_numbers(8 * math.prod(shape) * sum(shape), "The linear program")
    tables = payoff_tables(game)
    values = _values(objective, tables).ravel()
    rows = sparse.vstack(
        [sparse.csr_array(np.ones((1, len(values)))), *map(_swap_gains, tables, range(len(shape)))],
        format="csr",
    )
    lowest, highest = np.full(rows.shape[0], -np.inf), np.zeros(rows.shape[0])
    lowest[0] = highest[0] = 1.0
    weights = Program(rows, lowest, highest).minimize(np.median(values) - values, seconds).point
    used = np.flatnonzero(weights > 0)
    profiles = np.zeros((len(used), game.players, max(game.sequences)))
    profiles[:, :, 0] = 1.0
    for player, actions in enumerate(np.unravel_index(used, shape)):
        if game.sequences[player] > 1:
            profiles[range(len(used)), player, actions + 1] = 1.0
    return Reading.of(game, "lp", "joint", Mixture(weights[used] / weights[used].sum(), profiles))


def _shape(game: Game) -> tuple[int, ...]:
    return tuple(max(1, count - 1) for count in game.sequences)


def _values(objective: Any, tables: Floats) -> Floats:
    if objective is None:
        return np.zeros(tables.shape[1:])
    if isinstance(objective, str) and objective == "welfare":
        return np.asarray(tables.sum(axis=0))
    given = np.asarray(objective)
    if given.dtype.kind in "biuf" and np.isfinite(given).all():
        if given.shape == tables.shape[1:]:
            return given.astype(np.float64)
        if given.shape == tables.shape[:1]:
            return np.tensordot(given, tables, axes=1)
    raise ValueError(
        f"The objective must be 'welfare', {len(tables)} finite weights of the players' payoffs, "
        f"or a finite array of shape {tables.shape[1:]}."
    )


def _swap_gains(table: Floats, player: int) -> sparse.csr_array:
    """Row (a, b) gives what the player gains by playing b whenever it is told a."""
    count = table.shape[player]
    payoffs = np.moveaxis(table, player, 0).reshape(count, -1)
    cells = np.moveaxis(np.arange(table.size).reshape(table.shape), player, 0).reshape(count, -1)
    told, played = np.nonzero(~np.eye(count, dtype=np.bool_))
    starts = np.arange(len(told) + 1) * cells.shape[1]
    gains = payoffs[played] - payoffs[told]
    return sparse.csr_array(
        (gains.ravel(), cells[told].ravel(), starts), shape=(len(told), table.size)
    )
