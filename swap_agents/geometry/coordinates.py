"""The Euclidean coordinates in which the response-based learner measures distance.

docs/theory.md proves the bounds that are stated here.
"""

import math
from functools import cached_property

import numpy as np

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.geometry.tree_passes import sequences_of, set_total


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
        sets, sequences = len(polytope.parents), polytope.sequences
        self.kept = polytope.leaves if preconditioned else np.arange(sequences, dtype=np.int64)
        self.size = len(self.kept)
        if preconditioned:
            self.scales = _john_scales(polytope)[self.kept]
            self.strategy_norm = math.sqrt(self.size)
            self.loss_norm = 1.0
            self.deviation_norm = math.sqrt(sequences - sets - 1) + self.strategy_norm
        else:
            self.scales = np.ones(sequences)
            self.strategy_norm = math.sqrt(-polytope.least_loss(-self.scales))
            self.loss_norm = math.sqrt(polytope.exclusive_leaves()[0])
            self.deviation_norm = math.sqrt(sequences - 1) * self.loss_norm
        squares = np.zeros(sequences)
        squares[self.kept] = self.scales**2
        self._curvatures, self._set_curvatures = _curvatures(polytope, squares)

    def of_strategy(self, strategy: Floats) -> Floats:
        return self.scales * strategy[self.kept]

    def of_loss(self, loss: Floats) -> Floats:
        """The shortest vector that prices each difference of two strategies as the loss does."""
        slopes, vector = np.empty(len(loss)), np.empty(self.size)
        project_loss(self.projection, loss.astype(np.float64), slopes, vector)
        return vector

    def of_losses(self, losses: Floats) -> Floats:
        vectors, projection = np.empty((len(losses), self.size)), self.projection
        slopes = np.empty(self.polytope.sequences)
        for loss, vector in zip(np.array(losses, np.float64, order="C"), vectors, strict=True):
            project_loss(projection, loss, slopes, vector)
        return vectors

    def to_strategies(self, vectors: Floats) -> Floats:
        """The inverse of of_strategy, for rows that are sums of multiples of strategies."""
        masses = np.empty((len(vectors), self.polytope.sequences))
        _rows_to_sequences(self.projection, np.ascontiguousarray(vectors), masses)
        return masses

    def to_directions(self, vectors: Floats) -> Floats:
        """For rows v along the polytope, the directions z with loss @ z = of_loss(loss) @ v."""
        directions = self.to_strategies(vectors)
        directions[:, 0] = 0.0
        return directions

    @cached_property
    def projection(self) -> "Projection":
        """What compiled passes need of the coordinates."""
        tree, curvatures = self.polytope, (self._curvatures, self._set_curvatures)
        return tree.parents, tree.starts, self.kept, self.scales, *curvatures


Projection = tuple[Indices, Indices, Indices, Floats, Floats, Floats]


def _john_scales(polytope: SequencePolytope) -> Floats:
    counts, scales = polytope.leaf_counts, [1.0] * polytope.sequences
    for parent, first, end in polytope.spans:
        total = sum(counts[first:end])
        scales[first:end] = [scales[parent] * math.sqrt(total / each) for each in counts[first:end]]
    return np.array(scales)


def _curvatures(polytope: SequencePolytope, squares: Floats) -> tuple[Floats, Floats]:
    """The least squared norm that carries unit mass through each sequence and information set."""
    curvatures, set_curvatures = squares.tolist(), []
    for parent, first, end in reversed(polytope.spans):
        set_curvatures.append(1 / sum(1 / each for each in curvatures[first:end]))
        curvatures[parent] += set_curvatures[-1]
    return np.array(curvatures), np.array(set_curvatures[::-1])


@in_place
def project_loss(projection: Projection, loss: Floats, slopes: Floats, vector: Floats) -> None:
    """Minimise |z|^2 / 2 - loss @ z over the polytope's directions z, and write z's coordinates.

    The loss is used up, and the slopes, one for each information set, are scratch space.
    """
    parents, starts, _, _, curvatures, set_curvatures = projection
    for node in range(len(parents) - 1, -1, -1):
        total = 0.0
        for sequence in sequences_of(starts, node):
            total += loss[sequence] / curvatures[sequence]
        slopes[node] = total * set_curvatures[node]
        loss[parents[node]] += slopes[node]
    loss[0] = 0.0
    for node in range(len(parents)):
        price = set_curvatures[node] * loss[parents[node]] - slopes[node]
        for sequence in sequences_of(starts, node):
            loss[sequence] = (loss[sequence] + price) / curvatures[sequence]
    to_coordinates(projection, loss, vector)


@in_place
def to_coordinates(projection: Projection, strategy: Floats, vector: Floats) -> None:
    _, _, kept, scales, _, _ = projection
    for position in range(len(kept)):
        vector[position] = scales[position] * strategy[kept[position]]


@in_place
def to_sequences(projection: Projection, vector: Floats, masses: Floats) -> None:
    parents, starts, kept, scales, _, _ = projection
    for position in range(len(kept)):
        masses[kept[position]] = vector[position] / scales[position]
    for node in range(len(parents) - 1, -1, -1):
        masses[parents[node]] = set_total(starts, node, masses)


@in_place
def _rows_to_sequences(projection: Projection, vectors: Floats, masses: Floats) -> None:
    for row in range(len(vectors)):
        to_sequences(projection, vectors[row], masses[row])
