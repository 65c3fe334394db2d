"""The exact profile swap distance in a small game."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from swap_agents._support.numerics import Floats
from swap_agents._support.programs import Program
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import pad
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.sets.sequence_form import SequenceSet

_MOST_ENTRIES = 1_000_000


def pure_play(game: Game, player: int) -> tuple[Floats, Floats]:
    """A player's pure strategies, and the losses that the others' can cause."""
    pure = [found for each in game.polytopes if (found := SequenceSet(each).vertices()) is not None]
    if len(pure) < game.players or math.prod(map(len, pure)) * len(pure[player]) > _MOST_ENTRIES:
        raise GameError(f"{game.name} has too many pure strategies for an exact figure.")
    own, pure[player] = pure[player], pure[player][:1]
    profiles = np.array([pad(choice) for choice in itertools.product(*pure)])
    return own, game.profile_losses(player, profiles)


def distance_to_targets(
    game: Game, player: int, losses: Floats, strategies: Floats, preconditioned: bool
) -> float:
    """From the mean of (loss outer strategy) to the hull of (l outer best_response(l)).

    Here l ranges over the game's losses. Wolfe's method finds the nearest point; its oracle is an
    LP over each pure strategy's region of losses.
    """
    own, possible = pure_play(game, player)
    unit = float(game.payoff_ranges[player]) or 1.0
    coordinates = Coordinates(game.polytopes[player], preconditioned)
    corners = np.array([coordinates.of_loss(loss) for loss in possible]) / unit
    answers = own[:, coordinates.kept] * coordinates.scales
    played = strategies[:, coordinates.kept] * coordinates.scales
    mean = coordinates.of_losses(losses).T @ played / (len(losses) * unit)

    values = answers @ corners.T
    regions = sparse.block_diag([row - values for row in values], format="csr")
    program = Program(regions, -np.inf, 0.0, sizes=1.0)
    program.add_rows(np.ones((1, values.size)), 1.0, 1.0)
    points: list[Floats] = []
    residual = mean
    for _ in range(2000):
        gains = answers @ residual.T @ corners.T
        found = program.minimize(-gains.ravel()).point
        offset = (np.reshape(found, gains.shape) @ corners).T @ answers - mean
        if points and np.vdot(residual, residual + offset) <= 1e-8 * np.linalg.norm(residual):
            break
        points.append(offset.ravel())
        # With a row of ones the weights come out in proportion to those of the nearest point.
        system = np.vstack([np.transpose(points), np.ones(len(points))])
        weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=100_000)[0]
        residual = -(weights @ points).reshape(mean.shape) / weights.sum()
        points = [point for point, weight in zip(points, weights, strict=True) if weight > 0]
        if np.linalg.norm(residual) <= 1e-10:
            break
    return unit * float(np.linalg.norm(residual))
