"""Sets made from other sets."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError
from swap_agents.sets.convex_set import MOST_VERTICES, ConvexSet, finite
from swap_agents.sets.positions import Position, lifted


class Product(ConvexSet):
    """One point from each set, joined end to end."""

    def __init__(self, *sets: ConvexSet) -> None:
        if not sets or not all(isinstance(each, ConvexSet) for each in sets):
            raise GameError("A product takes one or more convex sets.")
        self._sets = sets
        ends = np.cumsum([0, *(each.dimension for each in sets)]).tolist()
        self._slices = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.dimension = ends[-1]

    def minimize(self, direction: Floats) -> Floats:
        pairs = zip(self._sets, self._slices, strict=True)
        return np.concatenate([each.minimize(direction[part]) for each, part in pairs])

    def vertices(self) -> Floats | None:
        lists = [found for each in self._sets if (found := each.vertices()) is not None]
        if len(lists) < len(self._sets) or math.prod(map(len, lists)) > MOST_VERTICES:
            return None
        return np.array([np.concatenate(choice) for choice in itertools.product(*lists)])

    def factors(self) -> list[ConvexSet]:
        return [factor for each in self._sets for factor in each.factors()]

    def closed_form(self) -> Position | None:
        """C is a section of the product of the factors' own, which is in John's position."""
        parts = [each.position for each in self._sets]
        contacts = [part.contacts for part in parts if part.contacts is not None]
        if len(contacts) < len(parts):
            return None
        constants = np.concatenate([part.matrix[:, 0] for part in parts])
        matrix = np.column_stack([constants, block_diag(*(part.matrix[:, 1:] for part in parts))])
        radius = math.hypot(*(part.radius for part in parts))
        return Position("john", matrix, radius, block_diag(*contacts))


class AffineImage(ConvexSet):
    """The points matrix @ x + offset, for x in the source."""

    def __init__(
        self, source: ConvexSet, matrix: ArrayLike, offset: ArrayLike | None = None
    ) -> None:
        self._source, self._matrix = source, finite(matrix, 2, "matrix")
        self.dimension = len(self._matrix)
        self._offset = np.zeros(self.dimension) if offset is None else finite(offset, 1, "offset")
        if self._matrix.shape != (shape := (len(self._offset), source.dimension)):
            wanted = f"shape {shape} to fit the offset and the source"
            raise GameError(f"The matrix must have {wanted}, not {self._matrix.shape}.")

    def minimize(self, direction: Floats) -> Floats:
        return self._matrix @ self._source.minimize(direction @ self._matrix) + self._offset

    def vertices(self) -> Floats | None:
        found = self._source.vertices()
        return None if found is None else found @ self._matrix.T + self._offset

    def closed_form(self) -> Position | None:
        """If no two points have one image, the source's position carries over."""
        if len(self.corners) < len(self._source.corners):
            return None
        position, corners = self._source.position, self._source.corners
        images = lifted(corners @ self._matrix.T + self._offset) @ self.frame.T
        matrix = np.linalg.solve(images, lifted(corners) @ position.matrix.T).T @ self.frame
        return Position(position.kind, matrix, position.radius, position.contacts)

    def norm_bound(self, matrix: Floats) -> float:
        if self._offset.any():
            return super().norm_bound(matrix)
        return self._source.norm_bound(matrix @ self._matrix)
