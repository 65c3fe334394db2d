"""The exact profile swap regret and distance of a history, where vertices can be listed."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import nnls

from swap_agents._support.numerics import Floats, checked_vector
from swap_agents._support.programs import Program, ProgramError
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.mixture import pad
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.sets.positions import lifted, whitening
from swap_agents.sets.sequence_form import SequenceSet

_MOST_PROFILES, _MOST_ENTRIES = 1_000_000, 5_000_000
_OUTSIDE = "The history has a strategy or a loss from outside its set."
_Vectors = Sequence[ArrayLike]


def least_decomposed_regret(
    points: Floats, corners: Floats, losses: _Vectors, strategies: _Vectors
) -> float:
    """The least mean instantaneous regret of any play with the same mean of loss outer strategy.

    That regret is linear in the strategy and convex in the loss. So it is enough to give each
    vertex of the strategies one loss, a weighted sum of the corners of the losses.
    """
    suffered, plays = _checked(losses, strategies, points.shape[1])
    count, kinds = len(points), len(corners)
    if count * kinds * (count + points.shape[1] * corners.shape[1]) > _MOST_ENTRIES:
        raise GameError("There are too many pure strategies for the exact profile swap regret.")
    unit = float(np.abs(corners).max()) or 1.0
    sides = []
    for vertices, seen in ((lifted(points), lifted(plays)), (corners / unit, suffered / unit)):
        basis = whitening(vertices)
        sides.append((vertices @ basis.T, seen @ basis.T))
        if not np.allclose(sides[-1][1] @ np.linalg.pinv(basis).T, seen, atol=1e-7):
            raise ValueError(_OUTSIDE)
    (own, played), (theirs, met) = sides
    # The paper's moment holds the mean loss, but not the mean strategy.
    moment = np.append(played.T @ met / len(met), 1.0)
    sums = np.vstack([np.kron(own.T, theirs.T), np.ones(count * kinds)])
    values = points @ corners.T / unit
    gains = sparse.block_diag([row - values for row in values])
    worst = sparse.kron(sparse.eye_array(count), np.ones((count, 1)))
    blocks: list[list[Any]] = [[sparse.csr_array(sums), None], [gains, -worst]]
    rows = sparse.block_array(blocks)
    lowest, highest = (np.append(moment, np.full(count**2, each)) for each in (-np.inf, 0.0))
    costs = np.append(np.zeros(count * kinds), np.ones(count))
    program = Program(rows, lowest, highest, sizes=1.0, balanced=True)
    try:
        return unit * float(costs @ program.minimize(costs).point)
    except ProgramError as error:
        if error.status != "Infeasible":
            raise
        raise ValueError(_OUTSIDE) from None


def pure_play(game: Game, player: int) -> tuple[Floats, Floats]:
    """A player's pure strategies, and the losses that the others' can cause."""
    pure = [found for each in game.polytopes if (found := SequenceSet(each).vertices()) is not None]
    if len(pure) < game.players or math.prod(map(len, pure)) * len(pure[player]) > _MOST_PROFILES:
        raise GameError(f"{game.name} has too many pure strategies for an exact figure.")
    own, pure[player] = pure[player], pure[player][:1]
    profiles = np.array([pad(choice) for choice in itertools.product(*pure)])
    return own, game.profile_losses(player, profiles)


def distance_to_targets(
    game: Game, player: int, losses: _Vectors, strategies: _Vectors, preconditioned: bool
) -> float:
    """From the mean of (loss outer strategy) to the hull of (l outer best_response(l)).

    Here l ranges over the game's losses. Wolfe's method finds the nearest point; its oracle is an
    LP over each pure strategy's region of losses.
    """
    suffered, plays = _checked(losses, strategies, game.sequences[player])
    own, possible = pure_play(game, player)
    unit = float(game.payoff_ranges[player]) or 1.0
    coordinates = Coordinates(game.polytopes[player], preconditioned)
    corners = coordinates.of_losses(possible) / unit
    answers = own[:, coordinates.kept] * coordinates.scales
    played = plays[:, coordinates.kept] * coordinates.scales
    mean = coordinates.of_losses(suffered).T @ played / (len(losses) * unit)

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


def _checked(losses: _Vectors, strategies: _Vectors, size: int) -> tuple[Floats, Floats]:
    if len(losses) != len(strategies) or len(losses) == 0:
        counts = f"{len(losses)} and {len(strategies)}"
        raise ValueError(f"Give a loss for each strategy; there are {counts}.")
    suffered = np.array([checked_vector(loss, size, "loss") for loss in losses])
    return suffered, np.array([checked_vector(each, size, "strategy") for each in strategies])
