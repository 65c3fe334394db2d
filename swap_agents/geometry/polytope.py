"""One player's sequence-form polytope."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swap_agents._support.compiling import in_place
from swap_agents._support.numerics import Floats, Indices, checked_vector
from swap_agents.geometry import tree_passes


class SequencePolytope:
    """The strategies x >= 0 with x[0] = 1 whose mass is conserved at each information set.

    Args:
        parents: (information sets,) the sequence that leads to each information set.
        sizes: (information sets,) their numbers of actions. Sequences are numbered from 1 in
            this order, and a parent must come before the sequences below it.
    """

    def __init__(self, parents: ArrayLike, sizes: ArrayLike) -> None:
        self.parents: Indices = np.array(parents, dtype=np.int64)
        self.sizes: Indices = np.array(sizes, dtype=np.int64)
        if self.parents.ndim != 1 or self.parents.shape != self.sizes.shape:
            raise ValueError("Give one parent and one size for each information set.")
        self.starts: Indices = np.cumsum(np.append(1, self.sizes))
        if np.any((self.sizes < 1) | (self.parents < 0) | (self.parents >= self.starts[:-1])):
            raise ValueError("Each information set needs an action, and a parent before it.")
        self.sequences = int(self.starts[-1])

    @classmethod
    def simplex(cls, actions: int) -> "SequencePolytope":
        return cls([0], [actions])

    def prefix(self, sets: int) -> "SequencePolytope":
        """The tree as it was with its first information sets only."""
        return SequencePolytope(self.parents[:sets], self.sizes[:sets])

    def path_to(self, sequence: int) -> list[int]:
        """The sequences that lead to this one, itself included and the empty one not."""
        path = []
        while sequence:
            path.append(sequence)
            sequence = self.before[sequence]
        return path[::-1]

    @cached_property
    def before(self) -> list[int]:
        """For each sequence, the one that it extends."""
        return [0, *np.repeat(self.parents, self.sizes).tolist()]

    @cached_property
    def owners(self) -> Indices:
        """Each sequence's information set, and -1 for the empty one."""
        return np.append(-1, np.repeat(np.arange(len(self.sizes)), self.sizes))

    @cached_property
    def spans(self) -> list[tuple[int, int, int]]:
        """Each information set's parent, first sequence and end, for passes too rare to compile."""
        starts = self.starts.tolist()
        return list(zip(self.parents.tolist(), starts, starts[1:], strict=False))

    def vector(self, values: ArrayLike, name: str) -> Floats:
        """A checked copy of one finite number per sequence."""
        return checked_vector(values, self.sequences, name)

    def best_response(self, loss: ArrayLike) -> Floats:
        """The linear-optimization oracle.

        Returns:
            A pure strategy x that minimises loss @ x. Ties go to the first action.

        Example:
            >>> import swap_agents as sa
            >>> sa.load_game("matrix_rps").polytopes[0].best_response([0, 0, -1, 1])
            array([1., 0., 1., 0.])
        """
        return self.minimize(self.vector(loss, "loss"))

    def minimize(self, loss: Floats) -> Floats:
        """best_response, without the check."""
        tree_passes.best_response(self.parents, self.starts, strategy := loss.astype(np.float64))
        return strategy

    def least_loss(self, loss: Floats) -> float:
        return tree_passes.least_loss(self.parents, self.starts, loss.astype(np.float64))

    def loss_range(self, loss: Floats) -> tuple[float, float]:
        return self.least_loss(loss), -tree_passes.least_loss(self.parents, self.starts, -loss)

    def from_behaviour(self, behaviour: Floats) -> Floats:
        strategy = np.empty(self.sequences)
        tree_passes.realize(self.parents, self.starts, behaviour, strategy)
        return strategy

    def to_behaviour(self, strategy: Floats) -> Floats:
        """The probability of each sequence's last action; uniform where the strategy never goes."""
        tree_passes.normalize(self.starts, behaviour := strategy.astype(np.float64), behaviour)
        return behaviour

    def repair(self, strategy: Floats) -> Floats:
        """Put a strategy that rounding has moved back in the polytope."""
        return self.from_behaviour(self.to_behaviour(strategy))

    def uniform_behaviour(self) -> Floats:
        return self.to_behaviour(np.zeros(self.sequences))

    def uniform(self) -> Floats:
        """Pick uniformly at every information set.

        Returns:
            That strategy.

        Example:
            >>> import swap_agents as sa
            >>> sa.load_game("matrix_pd").polytopes[0].uniform()
            array([1. , 0.5, 0.5])
        """
        return self.from_behaviour(self.uniform_behaviour())

    def balanced(self) -> Floats:
        """The strategy whose least likely sequence is as likely as can be."""
        return self.repair(self.exclusive_leaves())

    def exclusive_leaves(self) -> Floats:
        """For each sequence, the most leaves below it of which no pure strategy reaches two."""
        counts = [1.0] * self.sequences
        for parent, first, end in reversed(self.spans):
            counts[parent] = max(counts[parent], sum(counts[first:end]))
        return np.array(counts)

    def decompose(self, strategy: Floats) -> tuple[Floats, Floats]:
        """Weights (k,) and pure strategies (k, sequences) that average to a strategy."""
        left, weights, vertices = strategy.copy(), list[float](), list[Floats]()
        while True:  # Each pass empties a sequence.
            vertex = np.eye(1, self.sequences)[0]
            weight = _peel(self.parents, self.starts, -left, vertex)
            if weight <= 1e-15:
                return np.array(weights) / sum(weights), np.array(vertices)
            weights.append(weight)
            vertices.append(vertex)
            left -= weight * vertex

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """The matrix F for which the polytope is {x >= 0 : F x = (1, 0, ..., 0)}."""
        rows = np.arange(1, len(self.parents) + 1)
        signs = np.append(np.ones(self.sequences), -np.ones(len(rows)))
        cells = np.append(self.owners + 1, rows), np.append(np.arange(self.sequences), self.parents)
        return sparse.csr_array((signs, cells), shape=(len(rows) + 1, self.sequences))

    def contains(self, strategies: Floats, tolerance: float = 1e-9) -> bool:
        """Whether a strategy, or every row of a matrix, is in the polytope."""
        residual = self.constraints @ strategies.T
        residual[0] -= 1
        return bool(np.all(strategies >= -tolerance) and np.all(np.abs(residual) <= tolerance))

    @cached_property
    def leaves(self) -> Indices:
        """The sequences with no information set below them."""
        return np.setdiff1d(np.arange(self.sequences, dtype=np.int64), self.parents)

    @cached_property
    def leaf_counts(self) -> list[float]:
        """For each sequence, the leaves at or below it."""
        counts: list[float] = np.isin(range(self.sequences), self.leaves).astype(float).tolist()
        for parent, first, end in reversed(self.spans):
            counts[parent] += sum(counts[first:end])
        return counts

    @cached_property
    def set_shares(self) -> Floats:
        """The information sets below a sequence divide its share, in proportion to their leaves."""
        counts, shares = self.leaf_counts, [1.0] * self.sequences
        for parent, first, end in self.spans:
            share = shares[parent] * sum(counts[first:end]) / counts[parent]
            shares[first:end] = [share] * (end - first)
        return np.array(shares)[self.starts[:-1]]


@in_place
def _peel(parents: Indices, starts: Indices, negated: Floats, strategy: Floats) -> float:
    """Mark the pure strategy that follows the largest masses, and return the least mass on it."""
    most = negated[0]
    for node in range(len(parents)):
        if strategy[parents[node]] > 0:
            best = tree_passes.set_least(starts, node, negated)
            strategy[best], most = 1.0, max(most, negated[best])
    return -most  # type: ignore[no-any-return]
