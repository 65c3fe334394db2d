"""The Euclidean coordinates in which the response-based learner measures distance.

docs/theory.md proves the bounds that are stated here.
"""

import math

import numpy as np

from swap_agents._support.compiling import compiled
from swap_agents._support.numerics import Floats, Indices, copy_into
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import exclusive_leaves, set_total


class Coordinates:
    """Maps strategies and losses to vectors with the same inner products, up to a constant.

    Preconditioned coordinates are the leaf sequences, scaled towards John's position. Plain
    coordinates are all sequences as they are.

    Attributes:
        kept: (size,) the sequence behind each coordinate.
        scales: (size,) its scale.
        strategy_norm: bounds the norm of a strategy.
        loss_norm: bounds the norm of a loss whose values on the polytope lie within 1 of a centre.
        deviation_norm: bounds the Frobenius norm of identity minus any linear deviation.
    """

    def __init__(self, polytope: SequencePolytope, preconditioned: bool = True) -> None:
        self.polytope = polytope
        self.preconditioned = preconditioned
        parents, starts, sequences = polytope.parents, polytope.starts, polytope.sequences
        self.kept = polytope.leaves if preconditioned else np.arange(sequences, dtype=np.int64)
        self.size = len(self.kept)
        is_leaf = np.zeros(sequences)
        is_leaf[polytope.leaves] = 1.0
        if preconditioned:
            self.scales = _john_scales(parents, starts, is_leaf)[self.kept]
            self.strategy_norm = math.sqrt(self.size)
            self.loss_norm = 1.0
            self.deviation_norm = math.sqrt(sequences - len(parents) - 1) + self.strategy_norm
        else:
            self.scales = np.ones(sequences)
            self.strategy_norm = math.sqrt(-polytope.least_loss(-self.scales))
            self.loss_norm = math.sqrt(exclusive_leaves(parents, starts)[0])
            self.deviation_norm = math.sqrt(sequences - 1) * self.loss_norm
        squares = np.zeros(sequences)
        squares[self.kept] = self.scales**2
        self._curvatures, self._set_curvatures = _curvatures(parents, starts, squares)

    def of_strategy(self, strategy: Floats) -> Floats:
        return self.scales * strategy[self.kept]

    def of_loss(self, loss: Floats) -> Floats:
        """The shortest vector that prices each difference of two strategies as the loss does."""
        return project_loss(self.projection, loss)

    @property
    def projection(self) -> "Projection":
        """What compiled passes need of the coordinates."""
        tree, curvatures = self.polytope, (self._curvatures, self._set_curvatures)
        return tree.parents, tree.starts, self.kept, self.scales, *curvatures


Projection = tuple[Indices, Indices, Indices, Floats, Floats, Floats]


@compiled
def _john_scales(parents: Indices, starts: Indices, is_leaf: Floats) -> Floats:
    counts = is_leaf.copy()
    set_counts = np.empty(len(parents))
    for node in range(len(parents) - 1, -1, -1):
        set_counts[node] = set_total(starts, node, counts)
        counts[parents[node]] += set_counts[node]
    scales = np.empty(len(counts))
    scales[0] = 1.0
    for node in range(len(parents)):
        for sequence in range(starts[node], starts[node + 1]):
            scales[sequence] = scales[parents[node]] * np.sqrt(set_counts[node] / counts[sequence])
    return scales


@compiled
def _curvatures(parents: Indices, starts: Indices, squares: Floats) -> tuple[Floats, Floats]:
    """The least squared norm that carries unit mass through each sequence and information set."""
    curvatures = squares.copy()
    set_curvatures = np.empty(len(parents))
    for node in range(len(parents) - 1, -1, -1):
        total = 0.0
        for sequence in range(starts[node], starts[node + 1]):
            total += 1.0 / curvatures[sequence]
        set_curvatures[node] = 1.0 / total
        curvatures[parents[node]] += set_curvatures[node]
    return curvatures, set_curvatures


@compiled
def project_loss(projection: Projection, loss: Floats) -> Floats:
    """Minimise |z|^2 / 2 - loss @ z over the polytope's directions z, in two passes."""
    parents, starts, _, _, curvatures, set_curvatures = projection
    slopes = loss.copy()
    set_slopes = np.empty(len(parents))
    for node in range(len(parents) - 1, -1, -1):
        total = 0.0
        for sequence in range(starts[node], starts[node + 1]):
            total += slopes[sequence] / curvatures[sequence]
        set_slopes[node] = total * set_curvatures[node]
        slopes[parents[node]] += set_slopes[node]
    direction = np.zeros(len(loss))
    for node in range(len(parents)):
        price = set_curvatures[node] * direction[parents[node]] - set_slopes[node]
        for sequence in range(starts[node], starts[node + 1]):
            direction[sequence] = (slopes[sequence] + price) / curvatures[sequence]
    return to_coordinates(projection, direction)


@compiled
def project_losses(projection: Projection, losses: Floats) -> Floats:
    rows = np.empty((len(losses), len(projection[2])))
    for row in range(len(losses)):
        copy_into(rows[row], project_loss(projection, losses[row]))
    return rows


@compiled
def to_coordinates(projection: Projection, strategy: Floats) -> Floats:
    _, _, kept, scales, _, _ = projection
    vector = np.empty(len(kept))
    for position in range(len(kept)):
        vector[position] = scales[position] * strategy[kept[position]]
    return vector


@compiled
def to_sequences(projection: Projection, vector: Floats) -> Floats:
    """The inverse of to_coordinates, for any multiple of a strategy or sum of such."""
    parents, starts, kept, scales, _, _ = projection
    masses = np.zeros(starts[-1])
    for position in range(len(kept)):
        masses[kept[position]] = vector[position] / scales[position]
    for node in range(len(parents) - 1, -1, -1):
        masses[parents[node]] = set_total(starts, node, masses)
    return masses


@compiled
def project_loss_transposed(projection: Projection, vector: Floats) -> Floats:
    """For a vector along the polytope, the direction z with loss @ z = of_loss(loss) @ vector."""
    direction = to_sequences(projection, vector)
    direction[0] = 0.0
    return direction
