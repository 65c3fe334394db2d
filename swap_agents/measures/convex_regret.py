"""Exact swap regret on convex sets, for affine, polynomial and user-defined deviations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from swap_agents._support.numerics import FeatureMap, Floats, checked_vector
from swap_agents._support.programs import Program
from swap_agents.errors import GameError
from swap_agents.geometry.deviations import least_deviation_loss
from swap_agents.sets.convex_set import ConvexSet
from swap_agents.sets.features import Features
from swap_agents.sets.positions import lifted, whitening
from swap_agents.sets.sequence_form import SequenceSet
from swap_agents.sets.shapes import Box, Simplex

_MOST_VARIABLES = 300_000
_Rounds = Sequence[Any]


def average_swap_regret(
    strategies: ConvexSet, losses: _Rounds, plays: _Rounds, degree: int, features: FeatureMap | None
) -> float:
    points, totals = _losses_by_point(strategies.dimension, losses, plays)
    for total in totals if len(strategies.corners) <= strategies.dimension else ():
        strategies.width(total)  # It refuses a set that is too thin for these losses.
    if degree == 1 and features is None:
        return linear_regret(strategies, points, totals)
    mapping = Features(strategies, degree, features)
    least = _least_by_program(strategies, mapping, points, totals, True)
    return max(0.0, float(np.vdot(points, totals)) - least)


def linear_regret(strategies: ConvexSet, points: Floats, totals: Floats) -> float:
    """Of play at these points, each of which met this total loss."""
    return max(0.0, float(np.vdot(points, totals)) - _least_linear(strategies, points, totals))


def _losses_by_point(dimension: int, losses: _Rounds, plays: _Rounds) -> tuple[Floats, Floats]:
    """The distinct points played, and the mean of (loss times the point's probability)."""
    if len(losses) != len(plays) or len(losses) == 0:
        raise ValueError(f"Give a loss for each play; there are {len(losses)} and {len(plays)}.")
    totals: dict[bytes, Floats] = {}
    for loss, play in zip(losses, plays, strict=True):
        share = checked_vector(loss, dimension, "loss") / len(losses)
        is_mixture = isinstance(play, tuple) and np.ndim(play[-1]) == 2
        weights, points = play if is_mixture else ([1.0], [play])
        for weight, point in zip(weights, points, strict=True):
            key = checked_vector(point, dimension, "strategy").tobytes()
            totals[key] = totals.get(key, 0.0) + weight * share
    return np.frombuffer(b"".join(totals)).reshape(-1, dimension), np.array(list(totals.values()))


def _least_linear(strategies: ConvexSet, points: Floats, totals: Floats) -> float:
    if isinstance(strategies, SequenceSet):
        return least_deviation_loss(strategies.polytope, totals.T @ points)
    if isinstance(strategies, Simplex):
        return float((totals.T @ points).min(axis=0).sum())
    if isinstance(strategies, Box):  # Each output is a constant, or copies or mirrors one input.
        moment = totals.T @ lifted(points) @ strategies.position.matrix.T
        centre = (strategies.upper + strategies.lower) / 2
        reach = (strategies.upper - strategies.lower) / 2
        return float(centre @ moment[:, 0] - reach @ np.abs(moment).max(axis=1))
    return _least_by_program(strategies, Features(strategies, 1, None), points, totals, False)


def _least_by_program(
    strategies: ConvexSet, features: Features, points: Floats, totals: Floats, nonlinear: bool
) -> float:
    """Each vertex, and for nonlinear maps each point played, must go to a mixture of vertices."""
    vertices = strategies.vertices()
    if vertices is None:
        needs = "a simplex, a box, or a set whose vertices can be listed"
        raise GameError(f"Exact regret needs {needs}.")
    sources = np.unique(np.vstack([vertices, points]), axis=0) if nonlinear else vertices
    rows = np.array([features(source) for source in sources])
    basis = whitening(rows)
    rows, played = rows @ basis.T, np.array([features(point) for point in points]) @ basis.T
    least, first = 0.0, 0
    for factor in strategies.factors():
        part, first = slice(first, first + factor.dimension), first + factor.dimension
        corners = np.unique(vertices[:, part], axis=0)
        if len(rows) * len(corners) > _MOST_VARIABLES:
            raise GameError("The set is too large for the LP that gives exact regret.")
        # In the factor's frame the LP is well scaled, and coordinate 0 makes each mixture sum to 1.
        images = lifted(corners) @ factor.frame.T
        moment = (played.T @ totals[:, part] @ np.linalg.lstsq(images, corners)[0].T).T
        size, each = np.abs(moment).max() or 1.0, sparse.eye_array(len(rows))
        mapped = sparse.kron(sparse.eye_array(len(moment)), rows)
        mixed = sparse.vstack([sparse.kron(each, [axis]) for axis in images.T])
        blocks: Any = [[mapped, -mixed], [None, sparse.kron(each, np.ones((1, len(corners))))]]
        shares = len(rows) * len(corners)
        costs = np.append(moment / size, np.zeros(shares))
        sums = np.append(np.zeros(len(moment) * len(rows)), np.ones(len(rows)))
        floors = np.append(np.full(moment.size, -np.inf), np.zeros(shares))
        program = Program(sparse.block_array(blocks), sums, sums, floors, 1.0, balanced=True)
        least += float(size) * float(costs @ program.minimize(costs).point)
    return least
