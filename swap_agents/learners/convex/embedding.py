"""The coordinates of strategies and losses for a learner on a convex set."""

import math

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.sets.convex_set import ConvexSet
from swap_agents.sets.features import Features
from swap_agents.sets.positions import lifted, whitening


class Embedding:
    """Maps strategies and losses to the vectors in which distance is measured.

    Attributes:
        linear: (rank, 1 + dimension) takes (1, x) to its coordinates.
        loss_matrix: (rank, dimension) takes a loss to the shortest vector that prices differences
            of strategies as it does.
        round_losses: (dimension, rank) its image of the unit ball holds, up to constants, every
            loss with |loss @ x| <= 1 on the set.
        radius: bounds the norm of a strategy's linear coordinates.
        deviation_norm: bounds the Frobenius norm of identity minus any affine deviation.
        samples: with features, the coordinates of some points of the set.
        to_linear: with features, takes rows of coordinates to rows of linear coordinates.
    """

    def __init__(
        self, strategies: ConvexSet, preconditioned: bool, features: Features | None
    ) -> None:
        position, corners = strategies.position, lifted(strategies.corners)
        rank = len(corners)
        rounded = _orthonormal(corners @ position.matrix.T) @ position.matrix
        self.linear = rounded if preconditioned else _orthonormal(corners)
        self.round_losses = rounded[:, 1:].T
        back = np.linalg.solve(corners @ rounded.T, corners @ self.linear.T)
        stretches = np.linalg.svd(back, compute_uv=False)
        self.radius = position.radius * float(stretches[0])
        condition = float(stretches[0] / stretches[-1])
        self.deviation_norm = (math.sqrt(rank - 1) + position.radius) * condition
        edges = (corners[1:] - corners[0])[:, 1:]
        self.loss_matrix = np.linalg.pinv(edges @ self.linear[:, 1:].T, rtol=1e-14) @ edges

        self._features = features
        self._whitening = self.samples = self.to_linear = np.zeros((0, 0))
        if features is not None:
            count = len(features(strategies.corners[0]))
            directions = np.random.default_rng(0).normal(size=(50 + 4 * count, rank))
            points = (strategies.minimize(each @ rounded[:, 1:]) for each in directions)
            rows = np.array([features(point) for point in points])
            sizes = np.abs(rows).max(axis=0)
            sizes[sizes < 1e-9] = 1.0
            # The ridge keeps any direction that the samples have missed.
            ridged = np.vstack([rows / sizes, 0.1 * np.eye(count)])
            self._whitening = whitening(ridged) / sizes
            self.samples = rows @ self._whitening.T
            unframed = np.linalg.solve(corners @ strategies.frame.T, corners @ self.linear.T)
            # The first features are the frame's coordinates, each times the constant one.
            self.to_linear = np.linalg.inv(self._whitening).T[:, :rank] @ unframed

    def of_strategy(self, point: Floats) -> Floats:
        if self._features is None:
            return self.linear[:, 0] + self.linear[:, 1:] @ point
        return self._whitening @ self._features(point)

    def of_loss(self, loss: Floats) -> Floats:
        return np.asarray(self.loss_matrix @ loss)


def _orthonormal(rows: Floats) -> Floats:
    """An orthonormal basis of the span of independent rows."""
    return np.asarray(np.linalg.svd(rows, full_matrices=False)[2])
