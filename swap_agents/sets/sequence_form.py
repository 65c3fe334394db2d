"""A game's strategies and losses as convex sets."""

import numpy as np
from scipy import sparse

from swap_agents._support.numerics import Floats
from swap_agents.geometry.coordinates import Coordinates
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.sets.convex_set import MOST_VERTICES, ConvexSet
from swap_agents.sets.positions import Position


class SequenceSet(ConvexSet):
    def __init__(self, polytope: SequencePolytope) -> None:
        self.polytope, self.dimension = polytope, polytope.sequences

    def minimize(self, direction: Floats) -> Floats:
        return self.polytope.minimize(direction)

    def vertices(self) -> Floats | None:
        found = np.eye(1, self.dimension)
        for parent, first, end in self.polytope.spans:
            reached = found[:, parent] > 0
            if len(found) + reached.sum() * (end - first - 1) > MOST_VERTICES:
                return None
            choices = [found[reached] + unit for unit in np.eye(end - first, self.dimension, first)]
            found = np.vstack([found[~reached], *choices])
        return found

    def closed_form(self) -> Position:
        coordinates = Coordinates(self.polytope)
        matrix = np.zeros((coordinates.size, 1 + self.dimension))
        matrix[range(coordinates.size), 1 + coordinates.kept] = coordinates.scales
        return Position("john", matrix, coordinates.strategy_norm)


class GeneratedSet(ConvexSet):
    """The losses y @ generators, for y in another player's polytope."""

    def __init__(self, adversary: SequencePolytope, generators: sparse.csr_array) -> None:
        self._adversary, self._generators = SequenceSet(adversary), generators.toarray()
        self.dimension = generators.shape[1]

    def minimize(self, direction: Floats) -> Floats:
        return np.asarray(self._adversary.minimize(self._generators @ direction) @ self._generators)
