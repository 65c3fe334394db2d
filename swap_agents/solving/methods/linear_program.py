"""Correlated equilibria of normal-form games, by LP."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from swap_agents._support.memory import require_numbers
from swap_agents._support.numerics import Floats
from swap_agents._support.programs import Program
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.normal_form import action_counts, by_action, payoff_tables
from swap_agents.solving.methods.interface import Bounded, Reading


def program_cost(game: Game) -> float:
    """A rough guess, in microseconds."""
    shape = action_counts(game)
    return 2000 + 0.01 * math.prod(shape) * sum(shape) * sum(count * count for count in shape) / 10


def best_correlated_equilibrium(
    game: Game, objective: Any, seconds: float, coarse: bool = False
) -> Bounded:
    """The equilibrium that maximises an objective, or any if that is None; its value; and a bound.

    Args:
        objective: "welfare", one weight per player's payoff, or one value per joint action.
    """
    require_numbers(8 * math.prod(action_counts(game)) * sum(game.sequences), "The linear program")
    tables = payoff_tables(game)
    values, gains = _values(objective, tables).ravel(), gain_rows(tables, coarse)
    rows = sparse.vstack([sparse.csr_array(np.ones((1, len(values)))), gains], format="csr")
    lowest, highest = np.full(rows.shape[0], -np.inf), np.zeros(rows.shape[0])
    lowest[0] = highest[0] = 1.0
    optimum = Program(rows, lowest, highest).minimize(np.median(values) - values, seconds)
    weights, stakes = optimum.point / optimum.point.sum(), (-optimum.prices[1:]).clip(0)
    used = np.flatnonzero(weights > 0)
    profiles = np.zeros((len(used), game.players, max(game.sequences)))
    profiles[:, :, 0] = 1.0
    for player, actions in enumerate(np.unravel_index(used, tables.shape[1:])):
        if game.sequences[player] > 1:
            profiles[range(len(used)), player, actions + 1] = 1.0
    best = Reading.of(game, "lp", "joint", Mixture(weights[used], profiles))
    return best, float(values @ weights), float((values - stakes @ gains).max())


def gain_rows(tables: Floats, coarse: bool) -> Any:
    """What each deviation gains on each joint action, as a sparse matrix."""
    gains = _fixed_gains if coarse else _swap_gains
    return sparse.vstack(list(map(gains, tables, range(len(tables)))), format="csr")


def _values(objective: Any, tables: Floats) -> Floats:
    if objective is None:
        return np.zeros(tables.shape[1:])
    given = np.asarray(objective)
    if given.dtype.kind in "biuf" and given.shape == tables.shape[1:] and np.isfinite(given).all():
        return given.astype(np.float64)
    others = f", 'entropy', 'gini' or a finite array of shape {tables.shape[1:]}"
    return np.tensordot(payoff_shares(objective, len(tables), others), tables, axes=1)


def payoff_shares(objective: Any, players: int, otherwise: str = "") -> Floats:
    """The objective's weight on each player's payoff."""
    if isinstance(objective, str) and objective == "welfare":
        return np.ones(players)
    given = np.asarray(objective)
    if given.dtype.kind in "biuf" and given.shape == (players,) and np.isfinite(given).all():
        return given.astype(np.float64)
    weights = f"{players} finite weights of the players' payoffs"
    raise ValueError(f"The objective must be 'welfare' or {weights}{otherwise}.")


def _fixed_gains(table: Floats, player: int) -> sparse.csr_array:
    """Row b gives what the player gains by always playing b."""
    rows = [np.take(table, [action], axis=player) - table for action in range(table.shape[player])]
    return sparse.csr_array(np.reshape(rows, (len(rows), -1)))


def _swap_gains(table: Floats, player: int) -> sparse.csr_array:
    """Row (a, b) gives what the player gains by playing b whenever it is told a."""
    count = table.shape[player]
    payoffs = by_action(table, player)
    cells = by_action(np.arange(table.size).reshape(table.shape), player)
    told, played = np.nonzero(~np.eye(count, dtype=np.bool_))
    starts = np.arange(len(told) + 1) * cells.shape[1]
    gains = payoffs[played] - payoffs[told]
    entries = gains.ravel(), cells[told].ravel(), starts
    return sparse.csr_array(entries, shape=(len(told), table.size))
